"""Routes that react to load, several paths, link loads, and the bound on the demand."""

import itertools
import random
from collections import Counter
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import netsim
from benchmarks.traffic import exact_multiple
from tests.helpers import WALKER, cli, notices_of, scenario_file, small

TRAFFIC = {
    "constellation": [WALKER | {"planes": 10, "per_plane": 12, "altitude_km": 1200}],
    "gateways": {"kind": "land", "count": 30},
    "links": {"isl": "grid", "max_isl_km": 5000, "max_stl_km": 4200},
    "channel.preset": "ka-laser",
    "pairs": None,
    "all_pairs.cities": 8,
    "time.duration_s": 0,
    "routing.modes": "isr",
    "routing.strategies": ["dijkstra-latency", "load-aware"],
    "capacity": {"isl_gbps": 1, "ground_link_gbps": 50, "bound_snapshots": 0},
}


def allowed_graph(snapshot, source, mode):
    links = snapshot.links(mode)
    graph = nx.DiGraph()
    for a, b, delay_ms in zip(links.source.tolist(), links.target.tolist(), links.delay_ms, strict=True):
        if a == source or a not in snapshot.endpoints:
            graph.add_edge(a, b, weight=delay_ms)
    return graph


@pytest.mark.parametrize("engine", ["arrays", "networkx"])
@pytest.mark.parametrize(("mode", "isl"), [("isr", "grid"), ("hybrid", "range"), ("str", "grid")])
def test_several_paths_against_networkx(mode, isl, engine):
    keys = TRAFFIC | {"links.isl": isl, "routing.engine": engine, "gateways.count": 60, "links.max_isl_km": 3500}
    snapshot = next(netsim.snapshots(small(keys)))
    source, destination = snapshot.endpoints[0], snapshot.endpoints[5]
    graph = allowed_graph(snapshot, source, mode)
    expected = list(itertools.islice(nx.shortest_simple_paths(graph, source, destination, "weight"), 12))
    assert snapshot.shortest_paths(source, destination, mode, 12) == expected

    found = snapshot.shortest_paths(source, destination, mode, 99, disjoint=True)
    for path in found:
        assert path == nx.dijkstra_path(graph, source, destination)
        graph.remove_edges_from([*itertools.pairwise(path), *itertools.pairwise(path[::-1])])
    assert len(found) > 1 and not nx.has_path(graph, source, destination)


@pytest.mark.parametrize("seed", range(8))
def test_flows_keep_to_the_rates_and_are_fair(seed):
    rng = random.Random(seed)
    both_ways, limit = bool(seed % 2), rng.choice([None, 3])
    rules = {"paths": rng.choice([2, 3]), "disjoint": rng.random() < 0.5, "both_ways": both_ways, "link_loads": True}
    rules |= {"ground_limit_gbps": limit, "total_gbps": rng.choice([None, 29]), "bound_snapshots": 0}
    rules |= rng.choice([{}, {"isl_gbps": 2, "ground_link_gbps": 1}])
    mode = rng.choice(["isr", "hybrid"])
    keys = {"capacity": rules, "routing.modes": mode, "pairs": [{"from": "Apia", "to": {"any": "gateway"}}]}
    scenario = small(TRAFFIC | keys | {"routing.strategies": rng.choice(["load-aware", "dijkstra-hops"])})
    run, graph = netsim.run(scenario, workers=1), next(netsim.snapshots(scenario)).graph
    flows, routes = run.table("flows"), run.routes.set_index(["source", "destination"])
    by_pair = flows.groupby(["source", "destination"], sort=False)
    assert by_pair["throughput_bps"].sum().to_numpy() == pytest.approx(routes["throughput_bps"].to_numpy())
    assert list(map(list, flows.query("rank == 1")["path"])) == list(map(list, routes["path"]))
    asked_bps = 1e9 if rules["total_gbps"] else np.inf
    assert (routes["throughput_bps"] <= asked_bps * (1 + 1e-9)).all()

    def resources(flow):
        hops = list(itertools.pairwise(flow.path.tolist()))
        hops += [hop[::-1] for hop in hops] * both_ways
        limited = [own for a, b in hops if limit and max(a, b) >= 120 for own in (("sends", a), ("gets", b))]
        return [*hops, *limited, ("asks", flow.source, flow.destination)]

    def size_bps(resource):
        return {"asks": asked_bps, "sends": 3e9, "gets": 3e9}.get(resource[0]) or graph.edges[resource]["rate_bps"]

    loads, highest = Counter(), Counter()
    levels = flows["throughput_bps"] * by_pair["rank"].transform("size")
    for flow, level in zip(flows.itertuples(), levels, strict=True):
        for resource in resources(flow):
            loads[resource] += flow.throughput_bps
            highest[resource] = max(highest[resource], level)
    assert all(load <= size_bps(resource) * (1 + 1e-9) for resource, load in loads.items())
    for flow, level in zip(flows.itertuples(), levels, strict=True):  # each is the largest on something that is full
        assert any(loads[own] > size_bps(own) * 0.999999 and level > highest[own] * 0.999999 for own in resources(flow))

    table = run.table("link_loads").set_index(["from_node", "to_node"])
    assert table["load_bps"].to_dict() == pytest.approx({own: v for own, v in loads.items() if type(own[0]) is int})
    assert table["rate_bps"].tolist() == pytest.approx(list(map(size_bps, table.index)))
    net = table["load_bps"].groupby("from_node").sum().sub(table["load_bps"].groupby("to_node").sum(), fill_value=0)
    assert net[net.index < 120].abs().max() < 1


def test_load_aware_relieves_the_busiest_link_and_serves_every_pair():
    keys = TRAFFIC | {"all_pairs.cities": 16, "time.duration_s": 120, "capacity.link_loads": True}
    run = netsim.run(small(keys), workers=1)
    peaks = {}
    for name, own in run.routes.groupby("strategy"):
        isls = Counter((row.time_s, *hop) for row in own.itertuples() for hop in itertools.pairwise(row.path[1:-1]))
        peaks[name] = pd.Series(isls).groupby(level=0).max()
        assert own["available"].all()
    assert (peaks["load-aware"] <= 0.6 * peaks["dijkstra-latency"]).all()
    stated = run.summary.query("strategy == 'load-aware'")["mean_peak_utilisation"].iloc[0]
    assert stated == pytest.approx(peaks["load-aware"].mean() / 120)

    shared = netsim.run(small(keys), workers=2)
    for name in "capacity", "link_loads":
        pd.testing.assert_frame_equal(shared.table(name), run.table(name))
    reference = netsim.run(small(TRAFFIC | {"routing.engine": "networkx"}), workers=1)
    pd.testing.assert_frame_equal(reference.routes, netsim.run(small(TRAFFIC), workers=1).routes)


@pytest.mark.parametrize(("mode", "rates"), [("isr", (1, 50)), ("hybrid", (3, 1))])
def test_the_multiples_and_their_bound_against_highs(mode, rates):
    rules = {"isl_gbps": rates[0], "ground_link_gbps": rates[1], "paths": 3, "link_loads": True}
    scenario = small(TRAFFIC | {"capacity": rules, "routing.modes": mode, "all_pairs.cities": 6})
    run, snapshot = netsim.run(scenario, workers=1), next(netsim.snapshots(scenario))
    flows = run.table("flows").query("strategy == 'dijkstra-latency'")
    ends = np.array([path[[0, -1]] for path in flows.query("rank == 1")["path"]])
    exact = exact_multiple(snapshot, mode, ends, np.full(15, 1e9 / 15))
    found = run.table("capacity").iloc[0]
    assert exact * (1 - 1e-6) <= found["demand_multiple_bound"] <= 1.1 * exact

    hops = [set(itertools.pairwise(path.tolist())) for path in flows["path"]]
    links = sorted(set().union(*hops))
    pair = flows.groupby(["source", "destination"]).ngroup().to_numpy()
    best_split = linprog(
        [0] * len(flows) + [-1],
        A_ub=[[link in own for own in hops] + [0] for link in links],
        b_ub=[snapshot.graph.edges[link]["rate_bps"] / 1e9 for link in links],
        A_eq=[[*(pair == k), -1 / 15] for k in range(15)],
        b_eq=np.zeros(15),
    )
    assert found["demand_multiple"] == pytest.approx(-best_split.fun) and found["demand_multiple"] <= exact * 1.000001


def test_the_report_gives_the_second_path_and_a_sweep_the_trade_off(tmp_path):
    rules = {"capacity.paths": 2, "capacity.disjoint": True, "capacity.bound_snapshots": 1, "links.max_stl_km": 2300}
    cli("run", scenario_file(tmp_path, TRAFFIC | rules), "-o", "out", "--workers", 1)
    latency = netsim.open_run("out").table("flows").query("strategy == 'dijkstra-latency'")
    latency = latency.pivot(index=["source", "destination"], columns="rank", values="latency_ms")
    page = Path("out/report.html").read_text().replace("\u00a0", " ")
    assert 0 < latency[2].isna().mean() < 1 and f"{100 * latency[2].isna().mean():.1f} % of the routes have no" in page
    assert f"it is {(latency[2] - latency[1]).mean():#.3g} ms slower" in page
    assert all(
        words in page for words in ("Where the network is full", "against the bound", "most often the bottleneck")
    )

    key = "routing.options.load-aware.detour_ms"
    cli("sweep", scenario_file(tmp_path, TRAFFIC), "--vary", f"{key}=0,8", "-o", "swept", "--workers", 1)
    curve = pd.read_csv("swept/figures/load-latency.csv").set_index(["strategy", key]).drop(columns="mode")
    assert curve.loc["load-aware", 0].tolist() == curve.loc["dijkstra-latency", 0].tolist()
    assert np.sign(curve.loc["load-aware"].diff().iloc[1]).tolist() == [1, -1]


def test_demands_and_sizes_that_make_no_sense():
    listed = {"capacity": {"demand": "file", "file": "demands.csv", "bound_snapshots": 0}, "time.duration_s": 0}
    for rows, message in ("0", "every demand is 0"), ("-1", "line 2: the demand is negative"), ("", "is missing"):
        Path("demands.csv").write_text(f"from,to,gbps\nLondon,Cairo,{rows}\n")
        with pytest.raises(netsim.InputError, match=message):
            netsim.run(small(listed))
    Path("demands.csv").write_text("from,to,gbps\nLondon,Cairo,0\nLima,Toronto,1\n")
    assert ": 1 of the pairs" in notices_of(listed | {"routing.strategies": "load-aware"})["zero-demands"]
    with pytest.raises(netsim.InputError, match=r"capacity\.link_loads: up to about .* rows"):
        netsim.run(small(TRAFFIC | {"capacity.link_loads": True, "time.duration_s": 1e8}))
