"""Load-aware routing against Dijkstra, and the bound on the demand against the exact optimum."""

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import block_diag, csr_array, hstack, identity

import netsim
from benchmarks.harness import ALL_PAIRS, Bench, Rows, cpu_s

BOTH = {"routing.strategies": ["dijkstra-latency", "load-aware"], "channel.preset": "ka-laser"}
SMALL = {
    "constellation": "65:144/12/3@1200",
    "links": {"isl": "grid", "max_isl_km": 5000, "max_stl_km": 4200},
    "gateways": {"kind": "land", "count": 40},
    "time": {"duration_s": 0},
}


def exact_multiple(snapshot, mode: str, ends, demand_bps) -> float:
    """Solve the maximum concurrent flow with HiGHS. Each source's demands are one commodity."""
    links = snapshot.links(mode)
    count, nodes, unit = len(links.source), len(snapshot.names), float(np.median(links.rate_bps))
    every = np.arange(count)
    outflow = csr_array(
        (np.repeat([1.0, -1.0], count), (np.r_[links.source, links.target], np.r_[every, every])), (nodes, count)
    )
    sources = np.unique(ends[:, 0])
    supply = np.zeros((len(sources), nodes))
    for (source, destination), bps in zip(ends, demand_bps / np.mean(demand_bps), strict=True):
        supply[np.searchsorted(sources, source), [source, destination]] += bps, -bps
    may_use = (links.source < snapshot.endpoints.start) | (links.source == sources[:, None])
    finite = np.isfinite(links.rate_bps)
    result = linprog(
        np.r_[np.zeros(may_use.size), -1],
        A_ub=hstack([identity(count)] * len(sources) + [csr_array((count, 1))]).tocsr()[finite],
        b_ub=links.rate_bps[finite] / unit,
        A_eq=hstack([block_diag([outflow] * len(sources)), csr_array(-supply.reshape(-1, 1))]),
        b_eq=np.zeros(supply.size),
        bounds=np.c_[np.zeros(may_use.size + 1), np.r_[np.where(may_use, np.inf, 0).ravel(), np.inf]],
        method="highs-ipm",
    )
    return -result.fun * unit / np.mean(demand_bps)


def _seconds_a_snapshot(keys: dict) -> float:
    short, long = (netsim.load_scenario(ALL_PAIRS, keys | {"time.duration_s": 60 * steps}) for steps in (0, 2))
    return (cpu_s(lambda: netsim.run(long, workers=1)) - cpu_s(lambda: netsim.run(short, workers=1))) / 2


def load_aware(bench: Bench) -> Rows:
    rows = [
        ["`load-aware` divided by `dijkstra-latency`", "Busiest link", "Latency", "Throughput", "CPU time per snapshot"]
    ]
    for name, capacity, cities in (
        ("100 cities, ISLs are the bottleneck", {"isl_gbps": 10, "ground_link_gbps": 10_000}, 100),
        ("100 cities, `ka-laser`", {}, 100),
        ("The same, both ways", {"both_ways": True}, 100),
        ("30 cities, `ka-laser`", {}, 30),
    ):
        keys = BOTH | {"capacity": capacity | {"bound_snapshots": 0}, "all_pairs.cities": cities}
        sampled = netsim.load_scenario(ALL_PAIRS, keys | {"time": {"sampling": "long-run", "samples": 8}})
        means = netsim.run(sampled).summary.groupby("strategy").mean(numeric_only=True)
        ratios = (means.loc["load-aware"] / means.loc["dijkstra-latency"])[
            ["mean_peak_utilisation", "mean_latency_ms", "mean_throughput_bps"]
        ]
        seconds = _seconds_a_snapshot(keys | {"routing.strategies": "load-aware"})
        rows.append([name, *(f"{ratio:.2f}×" for ratio in ratios), f"{seconds:.2f} s"])
    four = _seconds_a_snapshot({"capacity": {"paths": 4, "bound_snapshots": 0}})
    print(f"\nThe four shortest paths of 4,950 pairs take {four:.1f} s per snapshot.")
    return rows


def bound(bench: Bench) -> Rows:
    rows = [["Bottleneck, on 12×12 with 20 cities", "Mode", "Bound / optimum", "`load-aware` / optimum"]]
    for name, rates in ("ISLs", (1, 100)), ("Ground links", (100, 1)):
        for mode in "isr", "hybrid":
            capacity = dict(zip(["isl_gbps", "ground_link_gbps"], rates, strict=True))
            keys = BOTH | {"capacity": capacity, "routing.modes": mode, "all_pairs.cities": 20}
            scenario = netsim.load_scenario(SMALL, keys)
            run = netsim.run(scenario)
            ends = np.array([path[[0, -1]] for path in run.routes.query("strategy == 'load-aware'")["path"]])
            exact = exact_multiple(next(netsim.snapshots(scenario)), mode, ends, np.full(len(ends), 1e9 / len(ends)))
            found = run.table("capacity").iloc[-1][["demand_multiple_bound", "demand_multiple"]]
            rows.append([name, mode, *(f"{multiple / exact:.3f}×" for multiple in found)])
    return rows
