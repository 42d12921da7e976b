"""Properties of the design that the rest of the code relies on."""

import dataclasses
from pathlib import Path

import numpy as np
import pytest

import netsim
from netsim.parallel.pool import LocalPool
from netsim.simulate.execute import simulate
from netsim.simulate.job import Extra, build_job
from netsim.simulate.summary import job_results
from netsim.store.chunks import chunk_name, parquet_bytes, read_parquet
from netsim.store.files import MemoryFiles
from netsim.studies.publishing import RunOptions, publish
from netsim.studies.run import run_work
from orbits.shells import Shell
from tests.helpers import WALKER, cli, made_up_elements, small, tle_text, world

COUNTING_ROUTER = """
calls = []
def route(snapshot, source, destination, mode):
    calls.append(source)
    return snapshot.shortest_path(source, destination, mode)
"""


def test_route_warns_of_old_elements_whatever_the_file_is_called():
    Path("prediction.tle").write_text(tle_text(made_up_elements(50)))
    warnings = cli(
        "route", "Rome", "Oslo", "--on", "prediction.tle", "--for", "60", "--set", "time.start=2026-10-01"
    ).stderr
    assert "prediction.tle: 50 of 50 element sets" in warnings


def test_route_shows_the_warnings_that_arise_while_it_runs():
    Path("counting.py").write_text(COUNTING_ROUTER)
    assert "changes its state" in cli("route", "Rome", "Oslo", "--for", "60", "--strategy", "counting:route").stderr


def test_route_does_not_warn_of_predictions_that_it_does_not_show():
    assert "prediction" not in cli("route", "Rome", "Oslo", "--for", "60", "--strategy", "relay").stderr


def changeable_parts(value, path):
    """Yield the path of each list, dictionary and writeable array in a value. Caches are private, and are skipped."""
    if isinstance(value, list | dict | set) or (isinstance(value, np.ndarray) and value.flags.writeable):
        yield path
    elif isinstance(value, tuple):
        for number, part in enumerate(value):
            yield from changeable_parts(part, f"{path}[{number}]")
    elif dataclasses.is_dataclass(value) or isinstance(value, Shell):
        for name, part in vars(value).items():
            if not name.startswith("_") and name != "found_planes":
                yield from changeable_parts(part, f"{path}.{name}")


def test_nothing_can_change_a_world():
    Path("ship.csv").write_text("time_s,lat,lon\n0,40,5\n200,40.1,5\n")
    Path("sky.tle").write_text(tle_text(made_up_elements(5)))
    keys = {
        "constellation": [WALKER, {"kind": "catalogue", "file": "sky.tle"}],
        "pairs.2": {"from": {"track": "ship.csv"}, "to": {"any": "gateway"}},
        "failures": [{"share": 0.1}, {"kind": "region", "lat_deg": 0, "lon_deg": 0, "radius_km": 500}],
    }
    for built in world(keys), world({"links.isl": "grid", "time.sampling": "long-run", "time.samples": 4}):
        notices = built.notices
        publish(run_work(built), RunOptions(LocalPool(1)))
        assert list(changeable_parts(built, "world")) == [] and built.notices is notices
        with pytest.raises(dataclasses.FrozenInstanceError):
            built.notices = ()


@pytest.mark.parametrize("extras", [Extra.GLOBE, Extra.DEMAND_BOUND])
def test_the_globe_and_the_demand_bound_are_independent(extras):
    keys = {"capacity": {}, "time.duration_s": 0, "routing.strategies": "dijkstra-latency", "routing.modes": "isr"}
    files = MemoryFiles()
    (done,) = simulate(
        [build_job(world(keys), extras | Extra.DETAIL_TABLES)], 1, LocalPool(1), files_for=lambda *_: files
    )
    assert files.exists(chunk_name("frames", 0)) == (extras is Extra.GLOBE)
    assert done.tables["capacity"]["demand_multiple_bound"].notna().all() == (extras is Extra.DEMAND_BOUND)


def test_routes_in_another_order_are_refused():
    job, files = build_job(world({"routing.strategies": ["greedy", "dijkstra-latency"]}), Extra.NOTHING), MemoryFiles()
    list(simulate([job], 1, LocalPool(1), files_for=lambda *_: files))
    routes = read_parquet(files.read(chunk_name("routes", 0)))
    for order in [1, 0, *range(2, len(routes))], [4, 5, 6, 7, 0, 1, 2, 3, *range(8, len(routes))]:
        files.write(chunk_name("routes", 0), parquet_bytes(routes.take(order)))
        with pytest.raises(netsim.InputError, match="not in the order"):
            job_results(job, files, [])


def test_design_does_not_advise_steps_which_it_never_uses():
    scenario = small({"failures": [{"share": 0.1, "start_s": 60}]})
    with pytest.raises(netsim.InputError, match="Remove start_s") as refusal:
        netsim.design(scenario, vary={"seed": [1]}, minimize="satellites")
    assert "steps" not in str(refusal.value)
