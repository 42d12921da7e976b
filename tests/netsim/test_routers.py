"""Users' own routers: classes with state, options, and what comes of a bad route."""

import functools
import sys
import threading
from pathlib import Path

import pandas as pd
import pytest

import netsim
from netsim.results.pages import page_of
from netsim.simulate.job import Extra, build_job
from tests.helpers import cli, scenario_file, small, world

ONE = {"routing.strategies": "dijkstra-latency", "time": {"duration_s": 600, "step_s": 20}}
GRID = ONE | {"links.isl": "grid", "gateways": None}

STICKY = '''
import os

class Held(tuple):
    pass

class Sticky:
    """Keep a route until one of its links is gone, or it is older than a limit."""

    def __init__(self, rng, limit_s=1000):
        self.held, self.rng, self.limit_s = {}, rng, limit_s

    def route(self, snapshot, source, destination, mode):
        if snapshot.time_s == 400 and os.path.exists("stop"):
            raise KeyboardInterrupt
        with open(f"asked-{os.getpid()}", "a") as log:
            print(snapshot.time_s, file=log)
        held = self.held.get((source, destination))
        path, until_s = held if isinstance(held, Held) else (None, 0)
        if not path or snapshot.time_s >= until_s or not snapshot.linked(path[:-1], path[1:]).all():
            path = snapshot.shortest_path(source, destination, mode)
            self.held[source, destination] = Held([path, snapshot.time_s + self.limit_s * self.rng.random()])
        return path
'''


@pytest.fixture(autouse=True)
def many_chunks(monkeypatch):
    monkeypatch.setattr("netsim.simulate.chunking.CHUNK_LEAST_WORK", 3000)


def rows_of(router, overrides=GRID, **options):
    routes = netsim.run(small(overrides), strategies={"mine": router}, **{"workers": 1} | options).routes
    return (routes[routes["strategy"] == name].reset_index(drop=True) for name in ("mine", "dijkstra-latency"))


class Whole:
    def route(self, snapshot, source, destination, mode):
        return snapshot.shortest_path(source, destination, mode)


class HopByHop:
    def next_hop(self, snapshot, node, destination, mode):
        path = snapshot.shortest_path(node, destination, mode)
        return path and path[1]


class Together:
    def route_all(self, snapshot, demands, mode):
        return [snapshot.shortest_path(source, destination, mode) for source, destination, _ in demands]


@pytest.mark.parametrize("router", [Whole, HopByHop, Together, Whole(), functools.partial(Whole)])
def test_each_kind_of_router_can_equal_dijkstra(router):
    mine, dijkstra = rows_of(router, ONE | {"pairs.2": {"from": "Lima", "to": {"lat_deg": -90, "lon_deg": 0}}})
    assert mine.drop(columns=["strategy", "failure"]).equals(dijkstra.drop(columns=["strategy", "failure"]))
    assert (mine["failure"] == "no_coverage").equals(dijkstra["failure"] == "no_coverage") and mine["failure"].any()


def test_a_class_is_made_once_a_mode_and_shown_the_snapshots_in_order():
    made = []

    class Watching:
        def __init__(self):
            made.append(self)
            self.shown = []

        def route_all(self, snapshot, demands, mode):
            self.shown.append((mode, snapshot.time_s, [demand.rate_bps for demand in demands]))
            return [None] * len(demands)

    netsim.run(small(ONE | {"capacity.total_gbps": 4}), strategies={"mine": Watching}, workers=1)
    expected = [[(mode, 20 * k, [2e9, 2e9]) for k in range(31)] for mode in ("isr", "str")]
    assert [router.shown for router in made] == expected


def asked():
    logs = list(Path().glob("asked-*"))
    times = [float(line) for log in logs for line in log.read_text().split()]
    for log in logs:
        log.unlink()
    return len(logs), min(times)


def test_state_gives_the_same_rows_on_any_workers_and_after_a_stop(tmp_path, monkeypatch):
    Path("sticky.py").write_text(STICKY)
    strategies = ["sticky:Sticky", "stable-latency", "link-state", "greedy"]
    more = {"routing.strategies": strategies, "routing.stable_horizon_s": 250, "capacity": {}, "coverage.grid_deg": 30}
    path = scenario_file(tmp_path, ONE | more | {"routing.options.sticky:Sticky.limit_s": 200})
    with monkeypatch.context() as patch:
        patch.setattr("netsim.simulate.chunking.CHUNK_LEAST_WORK", 10**9)
        unbroken = netsim.run(path, workers=1)
    assert unbroken.manifest["chunks"] == 1 and asked() == (1, 0)
    assert not unbroken.routes.equals(netsim.run(netsim.load_scenario(path, {"seed": 2}), workers=1).routes)

    Path("stop").touch()
    cli("run", path, "-o", "out", "--no-report", "--workers", 1, status=130)
    assert len(list(Path("out/checkpoints").iterdir())) == 1
    Path("stop").unlink()
    asked()
    del sys.modules["sticky"]  # as in a new process, its classes are made anew
    resumed = netsim.run(path, "out", workers=2, report=False)
    assert asked()[1] > 300 and not Path("out/checkpoints").exists()
    for name in "summary", "capacity", "coverage":
        pd.testing.assert_frame_equal(resumed.table(name), unbroken.table(name))
    assert resumed.routes.equals(unbroken.routes)
    assert resumed._stored.chunks("frames").astype(str).equals(unbroken._stored.chunks("frames").astype(str))

    assert netsim.run(path, workers=2).routes.equals(unbroken.routes) and asked()[0] == 2


def test_a_lost_checkpoint_costs_only_time(tmp_path):
    Path("sticky.py").write_text(STICKY)
    path = scenario_file(tmp_path, GRID | {"routing.strategies": "sticky:Sticky"})
    Path("stop").touch()
    cli("run", path, "-o", "out", "--no-report", "--workers", 1, status=130)
    Path("stop").unlink()
    next(Path("out/checkpoints").iterdir()).write_bytes(b"cut")
    assert netsim.run(path, "out", workers=1, report=False).routes.equals(netsim.run(path, workers=1).routes)


def test_stable_strategies_have_chunks_of_the_usual_size(monkeypatch):
    monkeypatch.undo()
    assert len(build_job(world(base="starlink-operator"), Extra.NOTHING).chunks) > 10
    job = build_job(world({"all_pairs.cities": 100, "time.step_s": 1}, "starlink-operator"), Extra.NOTHING)
    assert max(map(len, job.chunks)) * len(job.world.pairs) * len(job.series) <= 50_000


def test_state_that_cannot_be_pickled():
    class Locking(Whole):
        def __init__(self):
            self.lock = threading.Lock()

    assert next(rows_of(Locking))["available"].all()
    with pytest.raises(netsim.InputError, match=r"mine: its state cannot be pickled .*lock"):
        rows_of(Locking, output="out")


def test_loops_and_broken_links_are_counted():
    class Frozen:
        def route(self, snapshot, source, destination, mode):
            return vars(self).setdefault(str(source), snapshot.shortest_path(source, destination, mode))

    class Circling:
        def next_hop(self, snapshot, node, destination, mode):
            return snapshot.neighbours(node, mode)[0]

    class Leaping:
        def next_hop(self, snapshot, node, destination, mode):
            return destination

    class Stuck:
        def next_hop(self, snapshot, node, destination, mode):
            return None

    run = netsim.run(small(GRID), strategies={own.__name__: own for own in (Frozen, Circling, Leaping, Stuck)})
    failures = run.routes.groupby("strategy")["failure"].agg(lambda own: set(own.dropna()))
    assert failures[["Circling", "Leaping", "Stuck"]].tolist() == [{"loop"}, {"broken_link"}, {"dead_end"}]
    frozen = run.routes.query("strategy == 'Frozen' and source == 'London'")
    first = frozen["path"].iloc[0]
    holds = [snapshot.linked(first[:-1], first[1:]).all() for snapshot in netsim.snapshots(small(GRID))]
    assert frozen["available"].tolist() == holds and failures["Frozen"] == {"broken_link"}
    assert run.summary["failed_loop"].sum() == (run.routes["failure"] == "loop").sum() == 62
    (chart,) = (chart for chart in page_of(run._stored).charts if chart.name == "failure-reasons")
    assert chart.data.set_index("strategy").loc["Circling", "failed_loop"] == 1


class Faulty:
    def __init__(self, fault=None):
        self.fault = 1 / 0 if fault == "start" else fault

    def route_all(self, snapshot, demands, mode):
        if self.fault == "raise":
            snapshot.shortest_path(-1, 0, mode)
        gateway = [[source, 0, snapshot.gateways[0], 1, destination] for source, destination, _ in demands]
        return {"few": [None], "gateway": gateway, "ends": [[0, 1]] * 2}.get(self.fault)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fault": "start"}, r"ZeroDivisionError.*test_routers.py, line \d+"),
        ({"fault": "raise"}, r"no node -1.*test_routers.py, line \d+"),
        ({"fault": "few"}, "1 answers, not a list with a path or None for each of the 2"),
        ({"fault": "gateway"}, "London to Cairo, isr, at 0 s.*passes through a gateway"),
        ({"fault": "ends"}, "does not lead from"),
        ({}, "it returned None"),
        ({"falt": 1}, "routing.options.mine.falt: .* Did you mean 'fault'"),
    ],
)
def test_faults_stop_the_run(options, message):
    with pytest.raises(netsim.InputError, match=message):
        rows_of(Faulty, ONE | {"routing.options.mine": options})


@pytest.mark.parametrize(
    ("overrides", "router", "message"),
    [
        ({"time": {"sampling": "long-run"}}, Whole, "keeps state from step to step.*stateless = True"),
        ({}, dict, "none of the methods"),
        ({"routing.options.mien.x": 1}, Whole, "Did you mean 'mine'"),
        ({"routing.strategies": "link-state", "routing.options.link-state.delay_s": -1}, Whole, "from 0 up"),
        ({"routing.strategies": "grid-forwarding"}, Whole, 'links.isl = "grid"'),
        ({}, lambda snapshot, source, destination, mode, k: None, "mine.k: missing"),
    ],
)
def test_refusals(overrides, router, message):
    with pytest.raises(netsim.InputError, match=message):
        rows_of(router, ONE | overrides)


def test_a_stateless_class_and_a_function_get_the_same_draws_however_the_work_is_cut(monkeypatch):
    def noisy(snapshot, source, destination, mode, rng, spread):
        delay_ms = snapshot.links(mode).delay_ms
        return snapshot.shortest_path(source, destination, mode, delay_ms + spread * rng.random(len(delay_ms)))

    class Noisy:
        stateless = True

        def __init__(self, rng, spread):
            self.route = functools.partial(noisy, rng=rng, spread=spread)

        route = noisy

    overrides = GRID | {"time": {"sampling": "long-run", "samples": 20}, "routing.options.mine.spread": 30}
    mine, dijkstra = rows_of(noisy, overrides)
    monkeypatch.setattr("netsim.simulate.chunking.CHUNK_LEAST_WORK", 10**9)
    assert mine.equals(next(rows_of(Noisy, overrides))) and (mine["latency_ms"] > dijkstra["latency_ms"]).any()


def remembering():
    held = {}
    return lambda snapshot, source, destination, mode: held.update({source: snapshot.time_s})


class Counting:
    def __init__(self):
        self.seen = 0

    def __call__(self, *_):
        self.seen += 1


class Sharing:
    times = []  # noqa: RUF012

    def route(self, snapshot, *_):
        self.times.append(snapshot.time_s)


@pytest.mark.parametrize(
    ("router", "name"), [(remembering(), "held"), (Counting(), "seen"), (Sharing, "times"), (Whole().route, None)]
)
def test_state_in_the_wrong_place_gets_a_warning(router, name):
    notices = netsim.run(small(GRID), strategies={"mine": router})._stored.notices
    warnings = [notice.text for notice in notices if notice.code == "hidden-state"]
    assert [f"between calls ({name})" in text and "write a class" in text for text in warnings] == [True] * bool(name)


def test_a_sweep_of_an_option_plots_loss_against_staleness(tmp_path):
    path = scenario_file(tmp_path, GRID | {"routing.strategies": "link-state"})
    cli("sweep", path, "--vary", "routing.options.link-state.update_s=0,100,300", "-o", "out", "--workers", 1)
    loss = pd.read_csv("out/figures/loss.csv")["stale_share"]
    rows = pd.read_csv("out/sweep.csv").groupby("routing.options.link-state.update_s")
    assert loss.to_numpy() == pytest.approx(rows["failed_broken_link"].mean().to_numpy() / 31)
    assert loss[0] == 0 < loss[1] < loss[2]


def test_validate_reads_each_input_once(tmp_path, monkeypatch):
    Path("sites.csv").write_text("name,lat,lon\nA,45,20\nB,30,30\n")
    overrides = GRID | {"routing.strategies": "grid-forwarding", "all_pairs.file": "sites.csv", "time.duration_s": 0}
    path, reads = scenario_file(tmp_path, overrides | {"pairs": []}), []
    read = netsim.world.inputs.read_table
    monkeypatch.setattr("netsim.world.inputs.read_table", lambda *given: reads.append(given) or read(*given))
    cli("validate", path, "-o", "out", "--no-report", "--workers", 1)
    table = pd.read_csv("out/validation.csv")
    assert len(reads) == 1 and table["rung"].nunique() > 4
    assert table.query("strategy == 'grid-forwarding'")["rung"].tolist() == [7]
