"""Speed and memory of `netsim run`, as ratios to baselines measured in the same run."""

import gc
import itertools
import math

import netsim
from benchmarks import baselines
from benchmarks.harness import ALL_PAIRS, STARLINK_SIZE, Bench, Rows, cpu_s


def _row(work: str, ours_s: float, networkx_s: float, scipy_s: float | None) -> list[str]:
    against = (f"{1000 * own:,.0f} ms ({own / ours_s:,.1f}×)" if own else "" for own in (networkx_s, scipy_s))
    return [work, f"{1000 * ours_s:.1f} ms", *against]


def _paper() -> dict:
    return netsim.load_scenario("paper", {"routing.strategies": "relay"}).to_dict()


def peers(bench: Bench) -> Rows:
    gc.disable()  # collections would slow the building of NetworkX graphs, and flatter the ratios
    rows = [["Work, in CPU time a snapshot", "netsim", "NetworkX", "SciPy"]]
    for work, scenario, energy, many in (
        (f"{bench.starlink_label}, one pair, dijkstra-energy", bench.starlink(), True, 330),
        ("72×22 +Grid, 4,950 pairs, dijkstra-latency", ALL_PAIRS, False, 330),
    ):
        snapshot = next(netsim.snapshots(scenario)).network
        if energy:  # the baselines must be solving the same problem
            cost = 1 / netsim.run(netsim.load_scenario(scenario, {"time.duration_s": 0})).summary["mean_efficiency"][0]
            assert math.isclose(baselines.with_scipy(snapshot, energy)[0, -1], cost, rel_tol=1e-9)
        networkx_s = cpu_s(lambda: baselines.with_networkx(snapshot, energy))  # noqa: B023
        scipy_s = cpu_s(lambda: baselines.with_scipy(snapshot, energy), 3 if energy else 20)  # noqa: B023
        rows.append(_row(work, bench.per_snapshot(scenario, 30, many)[0], networkx_s, scipy_s))
    draws = [snapshot.network for snapshot in itertools.islice(netsim.snapshots("paper"), 10)]
    networkx_s = cpu_s(lambda: [baselines.networkx_graph(draw, True) for draw in draws]) / len(draws)
    gc.enable()
    ours_s, usage = bench.per_snapshot(_paper(), 1000, 10_000)
    return [
        *rows,
        _row(f"The paper, relay, both modes (10,000 draws: {usage.cpu_s:.0f} s in all)", ours_s, networkx_s, None),
    ]


def scaling(bench: Bench) -> Rows:
    rows = [["Growth", "Before", "After", "Ratio", "Memory before", "Memory after"]]

    def add(growth: str, before: float, after: float, unit: str, memory: tuple[float, float]) -> None:
        rows.append([growth, f"{before:.1f} {unit}", f"{after:.1f} {unit}", f"{after / before:.1f}×"])
        rows[-1] += [f"{megabytes:.0f} MB" for megabytes in memory]

    small_s, small = bench.per_snapshot(bench.starlink(STARLINK_SIZE), 30, 330)
    large_s, large = bench.per_snapshot(bench.starlink(10 * STARLINK_SIZE), 4, 44)
    add(
        "10× the satellites (107,780), a snapshot",
        1000 * small_s,
        1000 * large_s,
        "ms",
        (small.memory_mb, large.memory_mb),
    )
    for work, scenario, count in ("4,950 pairs", ALL_PAIRS, 144), ("the paper", _paper(), 5000):
        short, long = (bench.run(scenario, snapshots, "--workers", 1) for snapshots in (count, 10 * count))
        growth = f"10× the snapshots ({work}, to {10 * count:,}), with the report"
        add(growth, short.cpu_s, long.cpu_s, "s", (short.memory_mb, long.memory_mb))
    return rows


def workers(bench: Bench) -> Rows:
    scenario = bench.starlink() | {"gateways": {"kind": "land", "count": 300}, "routing": {}}
    one, two = (bench.run(scenario, 1441, "--no-report", "--workers", count).wall_s for count in (1, 2))
    work = f"A day of {bench.starlink_label} at 60 s, one pair, both modes, five strategies"
    return [
        ["Work, in wall time", "1 worker", "2 workers", "Ratio"],
        [work, f"{one:.0f} s", f"{two:.0f} s", f"{one / two:.2f}×"],
    ]
