"""What a snapshot offers to routers, against its own NetworkX graph."""

import pickle

import networkx as nx
import numpy as np
import pytest

import netsim
from tests.helpers import WALKER, small

ATTRIBUTE = {"latency": "delay_ms", "energy": "cost_j_per_bit"}


def first_snapshot(overrides):
    failures = [{"share": 0.1}, {"of": "isls", "share": 0.1}]
    return next(netsim.snapshots(small({"failures": failures} | overrides)))


def usable(snapshot, mode):
    def allowed(a, b):
        kinds = {snapshot.kind(a), snapshot.kind(b)}
        return "endpoint" in kinds or ("gateway" in kinds) == (mode == "str")

    return nx.subgraph_view(snapshot.graph, filter_edge=allowed)


@pytest.mark.parametrize("mode", ["isr", "str"])
@pytest.mark.parametrize("rule", ["range", "grid"])
@pytest.mark.parametrize("engine", ["arrays", "networkx"])
def test_against_networkx(mode, rule, engine):
    snapshot = first_snapshot({"links.isl": rule, "routing.engine": engine})
    graph, links, rng = nx.DiGraph(usable(snapshot, mode)), snapshot.links(mode), np.random.default_rng(1)
    listed = list(zip(links.source.tolist(), links.target.tolist(), strict=True))
    assert sorted(listed) == sorted(graph.edges)
    for name in "length_km", "delay_ms", "rate_bps", "cost_j_per_bit":
        assert getattr(links, name) == pytest.approx([graph.edges[link][name] for link in listed])
    for node in range(len(snapshot.names)):
        assert snapshot.neighbours(node, mode).tolist() == (sorted(graph[node]) if node in graph else [])

    own = np.where(rng.random(len(listed)) < 0.1, np.inf, rng.integers(0, 4, len(listed)))
    nx.set_edge_attributes(graph, dict(zip(listed, own.tolist(), strict=True)), "own")
    ends = [tuple(snapshot.endpoints[:2]), *rng.choice(list(graph), (5, 2), replace=False).tolist()]
    for source, destination in ends:
        first = snapshot.shortest_path(source, destination, mode) or []
        for weight, attribute in (*ATTRIBUTE.items(), ("hops", "one"), (own, "own")):
            for nodes, barred in ([], []), (first[1:-1], []), ([], [first[1::-1]] if first else []):
                hidden = {*nodes, *snapshot.endpoints} - {source, destination}
                hidden_links = [*map(tuple, barred), *(tuple(link[::-1]) for link in barred)]
                left = nx.restricted_view(graph, hidden, hidden_links)
                least = nx.single_source_dijkstra_path_length(left, source, weight=attribute).get(destination, np.inf)
                path = snapshot.shortest_path(source, destination, mode, weight, [*nodes, *barred])
                steps = [left.edges[link].get(attribute, 1) for link in nx.utils.pairwise(path)] if path else [np.inf]
                assert sum(steps) == pytest.approx(least)


def test_planes_and_slots():
    shells = [WALKER, {"kind": "bpp", "count": 3, "altitude_km": 900}, WALKER | {"planes": 4}]
    snapshot = pickle.loads(pickle.dumps(first_snapshot({"constellation": shells})))
    for node in snapshot.satellites:
        shell, plane, slot = snapshot.shell[node], snapshot.plane[node], snapshot.slot[node]
        assert (plane, slot) == (-1, -1) if shell == 1 else snapshot.names[node] == f"sat {shell}-{plane}-{slot}"


def test_bad_arguments():
    snapshot = first_snapshot({})
    source, destination = snapshot.endpoints[:2]
    ones = np.ones(len(snapshot.links("isr").source))
    for arguments, message in [
        ((source, 10**6, "isr"), "no node 1000000"),
        ((source, destination, "both"), "not one of isr, str"),
        ((source, destination, "isr", "delay"), "latency, energy, hops"),
        ((source, destination, "isr", ones[1:]), "shape"),
        ((source, destination, "isr", -ones), "negative"),
        ((source, destination, "isr", ones * np.nan), "NaN"),
        ((source, destination, "isr", "latency", [-1]), "no node -1"),
    ]:
        with pytest.raises(ValueError, match=message):
            snapshot.shortest_path(*arguments)
    with pytest.raises(ValueError, match="read-only"):
        snapshot.links("isr").delay_ms[0] = 0
