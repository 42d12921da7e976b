import itertools
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import netsim
from routing.strategies.stable import _lightest
from tests.helpers import small

GRID = {
    "links.isl": "grid",
    "gateways": None,
    "time": {"duration_s": 900, "step_s": 15},
    "routing.stable_tolerance": 0.1,
}


@pytest.mark.parametrize(
    ("objective", "column", "power"), [("latency", "latency_ms", 1), ("energy", "efficiency_bit_per_j", -1)]
)
def test_held_routes_keep_the_tolerance_and_change_less(objective, column, power):
    run = netsim.run(small(GRID | {"routing.strategies": [f"dijkstra-{objective}", f"stable-{objective}"]}))
    exact, held = (run.routes[column].to_numpy().reshape(-1, 2) ** power).T
    assert (held / exact).max() <= 1.1 + 1e-9 and (held / exact).min() >= 1 - 1e-12
    changes = run.summary["route_changes"].to_numpy().reshape(-1, 2).sum(axis=0)
    assert changes[1] < changes[0]


def test_no_sequence_of_admissible_routes_changes_less():
    scenario = small(GRID | {"routing.strategies": "stable-latency", "pairs": [{"from": "London", "to": "Cairo"}]})
    changes, holdable = -1, set()
    for snapshot in netsim.snapshots(scenario):
        routes = nx.shortest_simple_paths(snapshot.graph, *snapshot.endpoints, weight="delay_ms")
        delays = ((tuple(path), nx.path_weight(snapshot.graph, path, "delay_ms")) for path in routes)
        best, optimum = next(delays)
        admissible = {
            best,
            *(path for path, _ in itertools.takewhile(lambda own, most=1.1 * optimum: own[1] <= most, delays)),
        }
        changes += not holdable & admissible
        holdable = (holdable & admissible) or admissible
    assert netsim.run(scenario).summary["route_changes"][0] == changes


def test_results_do_not_depend_on_chunks(monkeypatch):
    scenario = small(GRID | {"routing.strategies": "stable-latency", "routing.stable_horizon_s": 200})
    whole = netsim.run(scenario)
    monkeypatch.setattr("netsim.simulate.chunking.CHUNK_ROWS", 1)
    cut = netsim.run(scenario)
    assert cut.manifest["chunks"] > whole.manifest["chunks"]
    pd.testing.assert_frame_equal(cut.routes, whole.routes)


def test_more_candidate_nodes_than_32_bits_can_pair():
    chain = np.arange(50_000)
    query = SimpleNamespace(source=0, destination=chain[-1])
    assert (_lightest(query, chain[:-1], chain[1:], np.ones(len(chain) - 1)) == chain[:-1]).all()
