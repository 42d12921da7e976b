import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netsim
from routing.network.engines.arrays import ArrayEngine
from routing.network.engines.networkx import NetworkxEngine
from routing.network.modes import Mode
from routing.strategies.registry import BUILT_IN as ALL_STRATEGIES
from routing.strategies.relay import erase_loops
from routing.strategies.strategy import Need
from tests.helpers import case_id, paper, small, world
from tests.reference import REFERENCE

BUILT_IN = [name for name, strategy in ALL_STRATEGIES.items() if Need.GRID not in strategy.needs]

COLUMN = {"energy": "cost", "latency": "latency_ms", "hops": "hops"}
CHANNELS = [{}, {"preset": "ka-laser", "processing_delay_ms": 2}, {"isl": {"gain_db": 105}, "uplink": {"gain_db": 110}}]
RULES = [{"isl": "range"}, {"isl": "grid"}, {"isl": "nearest", "terminals": 3}, {"isl": "file", "isl_file": "isls.txt"}]


def random_network(seed, channel, rule, size):
    rng = np.random.default_rng(seed)
    with open("isls.txt", "w") as file:
        file.writelines(f"{a} {b}\n" for a, b in rng.integers(size, size=(12 * size, 2)) if a != b)
    shells = [{"kind": "bpp", "count": size // 2, "altitude_km": float(km)} for km in rng.uniform(400, 1600, 2)]
    places = [{"lat_deg": lat, "lon_deg": lon} for lat, lon in rng.uniform(-70, 70, (4, 2)).tolist()]
    overrides = {
        "seed": seed,
        "time.duration_s": 60,
        "gateways.count": 150,
        "links": rule | {"max_isl_km": rng.uniform(2000, 6000), "min_elevation_deg": rng.uniform(0, 12)},
        "channel": channel,
        "pairs": [{"from": a, "to": b} for a, b in itertools.combinations(places, 2)],
        "failures": [{"of": of, "share": 0.1} for of in ("satellites", "isls", "gateways")] * (seed % 2),
        "routing.strategies": BUILT_IN,
    }
    return small(overrides | ({} if rule["isl"] == "grid" else {"constellation": shells}))


@pytest.mark.parametrize("rule", RULES, ids=lambda rule: rule["isl"])
@pytest.mark.parametrize("seed", range(3))
def test_routes_on_random_networks(seed, rule):
    scenario = random_network(seed, CHANNELS[seed], rule, 240)
    routes = netsim.run(scenario).routes
    snapshots = {snapshot.time_s: snapshot for snapshot in netsim.snapshots(scenario)}
    found = (
        routes[routes["available"]].astype({"hops": int}).assign(cost=lambda table: 1 / table["efficiency_bit_per_j"])
    )
    assert len(found) > 20

    for row in found.itertuples():  # every route uses real links only, and obeys its mode
        graph, path = snapshots[row.time_s].graph, row.path.tolist()
        edges = [graph.edges[hop] for hop in itertools.pairwise(path)]
        expected = (
            ["uplink", *["isl"] * (row.hops - 2), "downlink"]
            if row.mode == "isr"
            else ["uplink", "downlink"] * (row.hops // 2)
        )
        assert [edge["kind"] for edge in edges] == expected and len(set(path)) == len(path)
        assert [graph.nodes[node]["name"] for node in path if graph.nodes[node]["kind"] == "endpoint"] == [
            row.source,
            row.destination,
        ]
        assert (row.cost, row.latency_ms) == pytest.approx(
            [sum(edge[key] for edge in edges) for key in ("cost_j_per_bit", "delay_ms")]
        )

    for _, rows in found.groupby(["time_s", "source", "destination", "mode"]):  # nothing beats Dijkstra
        for objective, column in COLUMN.items():
            assert rows.set_index("strategy")[column][f"dijkstra-{objective}"] <= rows[column].min() * (1 + 1e-12)

    reference = netsim.run(netsim.load_scenario(scenario, {"routing.engine": "networkx"})).routes
    assert reference["failure"].fillna("").equals(routes["failure"].fillna(""))
    assert reference["efficiency_bit_per_j"].to_numpy() == pytest.approx(
        routes["efficiency_bit_per_j"].to_numpy(), rel=1e-9
    )
    missing = routes[~routes["available"]]
    assert (
        missing["failure"].notna().all()
        and missing["length_km"].isna().all()
        and not missing["efficiency_bit_per_j"].any()
    )


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.sampled_from(CHANNELS), st.sampled_from([6, 60, 500]))
def test_pruned_search_equals_networkx(seed, channel, size):
    snapshot = next(netsim.snapshots(random_network(seed, channel, RULES[0], size)))
    first, *others = snapshot.endpoints
    sources, targets = (
        np.array([first, others[0], first, others[0]]),
        np.array([others[0], others[1], others[2], first]),
    )
    for objective in COLUMN:
        totals = []
        for engine in ArrayEngine(snapshot.network), NetworkxEngine(snapshot.network, snapshot.graph):
            route, *hops = engine.shortest_paths(sources, targets, Mode.ISR, objective).hops
            weights = np.bincount(route, snapshot.network.weights(*hops, objective), len(sources))
            totals.append(np.concatenate([weights, engine.distances(first, Mode.ISR, objective, True)]))
        assert totals[0] == pytest.approx(totals[1], rel=1e-12)


@pytest.mark.parametrize("case", REFERENCE["cases"], ids=case_id)
def test_monte_carlo_means_match_the_reference(case):
    for strategies, draws in (["relay", "relay-norepair"], 500), (["greedy", "deflection", "dijkstra-energy"], 50):
        overrides = {"routing.strategies": strategies, "time.duration_s": draws - 1, "theory.max_pairs": 0}
        for strategy, own in netsim.run(paper(case, overrides), workers=1).routes.groupby("strategy")[
            "efficiency_bit_per_j"
        ]:
            theirs = case["monte_carlo"][strategy]
            # few draws can miss rare outages
            spread = max(own.std(), theirs["standard_error"] * theirs["draws"] ** 0.5)
            assert abs(own.mean() - theirs["mean_efficiency"]) < 4 * np.hypot(
                spread / draws**0.5, theirs["standard_error"]
            )


def test_loops_are_erased_as_they_close():
    assert erase_loops([0, 1, 2, 1, 2, 3, 3, 4, 2, 5]) == [0, 1, 2, 5]


def test_each_failure_has_its_reason():
    def reasons(overrides):
        routes = netsim.run(small({"routing.modes": "isr", "routing.strategies": BUILT_IN} | overrides)).routes
        return routes.dropna(subset="failure").groupby("strategy")["failure"].agg(set).to_dict()

    assert reasons({"links.max_stl_km": 500}) == {name: {"no_coverage"} for name in BUILT_IN}
    assert reasons({"planner.max_hops_isr": 2})["relay"] == {"no_plan"}
    cut = reasons({"failures": [{"of": "isls", "share": 1}]})
    expected = {
        "relay": "repair_failed",
        "relay-norepair": "hop_not_linked",
        "greedy": "dead_end",
        "dijkstra-hops": "no_path",
    }
    assert {name: cut[name] for name in expected} == {name: {reason} for name, reason in expected.items()}


def test_a_detour_works_on_a_grid():
    summary = netsim.run(
        small({"links.isl": "grid", "routing.modes": "isr", "routing.strategies": "relay-detour"})
    ).summary
    assert (summary["availability"] == 1).all()


def test_a_graph_too_large_is_refused_before_it_is_built():
    with pytest.raises(ValueError, match="limit is 10,000,000"):
        _ = world({"constellation": [{"kind": "bpp", "count": 30_000, "altitude_km": 550}]}).snapshot(0).graph
