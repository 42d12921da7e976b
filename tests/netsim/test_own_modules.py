"""A strategy that is spread over several of the user's files."""

import sys
from pathlib import Path

import pytest

import netsim
from tests.helpers import cli, scenario_file

ROUTER = """
import helper
from rules.limits import MOST_HOPS

def route(snapshot, source, destination, mode):
    from late import WEIGHT
    path = helper.shortest(snapshot.graph, source, destination, WEIGHT)
    if snapshot.time_s > 100 and helper.should_stop():
        raise KeyboardInterrupt
    return path if len(path) <= MOST_HOPS else None
"""
HELPER = """
import functools, os
import networkx as nx

def shortest(graph, source, destination, weight):
    hidden = {node for node, kind in graph.nodes(data="kind") if kind == "endpoint"} - {source, destination}
    return nx.shortest_path(nx.restricted_view(graph, hidden, []), source, destination, weight)

@functools.cache
def flag():
    return "stop"

def should_stop():
    return os.path.exists(flag())
"""
FILES = {
    "router.py": ROUTER,
    "helper.py": HELPER,
    "late.py": "WEIGHT = 'delay_ms'",
    "rules/limits.py": "MOST_HOPS = 99",
}


@pytest.fixture
def scenario(monkeypatch):
    monkeypatch.setattr("netsim.simulate.chunking.CHUNK_ROWS", 4)
    for name, text in FILES.items():
        Path("mine", name).parent.mkdir(parents=True, exist_ok=True)
        Path("mine", name).write_text(text)
    overrides = {"routing.strategies": ["dijkstra-latency", "router:route"], "links.isl": "grid", "gateways": None}
    yield scenario_file(Path("mine"), overrides)
    for name in "router", "helper", "late", "rules", "rules.limits":
        sys.modules.pop(name, None)


def test_its_modules_travel_to_workers(scenario):
    routes = netsim.run(scenario, workers=2).routes
    assert routes["available"].all() and routes["latency_ms"][::2].tolist() == routes["latency_ms"][1::2].tolist()


@pytest.mark.parametrize(
    ("name", "command"),
    [*((name, ["run"]) for name in FILES), ("helper.py", ["sweep", "--vary", "seed=1,2"])],
)
def test_an_edit_to_any_of_them_stops_a_resume(scenario, name, command):
    arguments = *command, scenario, "-o", "out", "--no-report", "--workers", 1
    Path("stop").touch()
    cli(*arguments, status=130)
    Path("stop").unlink()
    Path("mine", name).write_text(FILES[name] + "\n# edited")
    assert f"has changed: {Path('mine', name).absolute()}." in cli(*arguments, status=2).stderr
    Path("mine", name).write_text(FILES[name])
    cli(*arguments)


def test_an_edit_counts_in_the_same_python(scenario):
    assert netsim.run(scenario).routes["available"].all()
    Path("mine/rules/limits.py").write_text("MOST_HOPS = 1")
    assert not netsim.run(scenario).routes["available"][1::2].any()
