import json
import os
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pytest

import netsim
from tests.helpers import ROOT, cli, made_up_elements, scenario_file, small, tle_text

ISR = {"routing.modes": "isr", "routing.strategies": "dijkstra-hops", "time.duration_s": 1200}
MODULE = """
import networkx as nx

def fewest(snapshot, source, destination, mode):
    return nx.shortest_path(snapshot.graph.subgraph([*snapshot.satellites, source, destination]), source, destination)
"""


def test_the_public_names():
    expected = {
        "InputError",
        "Run",
        "Scenario",
        "Snapshot",
        "__version__",
        "load_scenario",
        "open_run",
        "predict",
        "run",
        "snapshots",
    }
    assert expected <= set(netsim.__all__) and all(getattr(netsim, name) for name in netsim.__all__)
    assert all((ROOT / package / "py.typed").exists() for package in ("netsim", "orbits", "routing", "analysis"))


def test_own_strategies_work_with_workers(tmp_path, monkeypatch):
    (tmp_path / "inner").mkdir()
    (tmp_path / "inner/my_routes.py").write_text(MODULE)
    monkeypatch.setattr("netsim.simulate.chunking.CHUNK_ROWS", 12)
    path = scenario_file(tmp_path / "inner", ISR | {"routing.strategies": ["dijkstra-hops", "my_routes:fewest"]})

    def never(snapshot, source, destination, mode):
        raise nx.NetworkXNoPath

    routes = netsim.run(path, strategies={"never": never}, workers=2).routes
    hops = routes.pivot(index=["time_s", "source"], columns="strategy", values="hops")
    assert hops["my_routes:fewest"].equals(hops["dijkstra-hops"]) and hops["dijkstra-hops"].notna().all()
    assert set(routes.loc[routes["strategy"] == "never", "failure"]) == {"no_path"}


def test_two_scenarios_may_have_modules_of_one_name(tmp_path):
    for name, code, availability in ("a", MODULE, 1), ("b", "def fewest(*_): return None", 0):
        (folder := tmp_path / name).mkdir()
        (folder / "twin.py").write_text(code)
        path = scenario_file(folder, ISR | {"routing.strategies": "twin:fewest", "time.duration_s": 0})
        assert (netsim.run(path).summary["availability"] == availability).all()


@pytest.mark.parametrize(
    ("strategy", "message"),
    [
        (lambda snapshot, a, b, mode: [a, 0, b], "uses a link that does not exist, from node 506 to node 0"),
        (lambda snapshot, a, b, mode: [a, -1, b], "node -1, which does not exist"),
        (lambda snapshot, a, b, mode: [b, a], "does not lead from"),
        (lambda snapshot, a, b, mode: 7, "not a list of node numbers"),
        (lambda snapshot, a, b, mode: 1 / 0, r"raised ZeroDivisionError.*test_api.py, line"),
        (lambda snapshot, a, b, mode: nx.shortest_path(snapshot.graph, a, b, "delay_ms"), "uses an ISL"),
    ],
)
def test_a_wrong_route_is_caught(strategy, message):
    with pytest.raises(netsim.InputError, match=f"strategy mine .*{message}"):
        netsim.run(small({"routing.strategies": [], "routing.modes": "str"}), strategies={"mine": strategy})


def test_a_strategy_that_asks_for_too_large_a_graph_is_refused():
    crowded = small(ISR | {"constellation": [{"kind": "bpp", "count": 50_000, "altitude_km": 550}]})
    with pytest.raises(netsim.InputError, match="edges, and the limit is 10,000,000"):
        netsim.run(crowded, strategies={"mine": lambda snapshot, a, b, mode: nx.shortest_path(snapshot.graph, a, b)})


def test_a_run_in_memory_writes_its_report_as_one_file():
    path = netsim.run(small(ISR | {"pairs": [{"from": "London", "to": "Cairo"}]})).write_report("new/page.html")
    page = path.read_text(encoding="utf-8")
    assert os.listdir("new") == ["page.html"] and "Cairo" in page and "plotly" in page and "figures/" not in page


@pytest.mark.parametrize("name", ["analysis", "routing"])
def test_a_script_that_shadows_a_package_is_named(name):
    Path(f"{name}.py").write_text("import netsim\n")
    for arguments in [f"{name}.py"], ["-m", "netsim", "scenarios"]:
        done = subprocess.run(
            [sys.executable, *arguments], capture_output=True, text=True, env=os.environ | {"PYTHONPATH": str(ROOT)}
        )
        assert done.returncode and f"{name}.py shadows netsim's own package" in done.stderr


def test_predict():
    result = cli("predict", "starlink", "--json", "--set", "theory.max_pairs=1")
    rows = json.loads(result.stdout)
    assert {
        "source",
        "destination",
        "mode",
        "ideal_efficiency",
        "efficiency",
        "availability",
        "refined_efficiency",
    } < rows[0].keys()
    assert {"hops", "angles", "planned_efficiency"} < rows[0]["plan"].keys() and len(rows) == 8
    assert "lattice" in result.stderr and "first 1 of 4 pairs" in result.stderr
    capped = "--set", "planner.max_hops_isr=17", "--set", "constellation.0.altitude_km=500"
    assert (
        "STR wins at price ratio 5" in (text := cli("predict", "paper", *capped).stdout)
        and "changes at price ratio 2.4" in text
    )
    assert json.loads(cli("predict", "paper", "--json", "--set", "constellation.0.count=10").stdout)[0]["plan"] is None


def test_inspect():
    Path("sky").write_text(tle_text(made_up_elements(3)).replace(" 36.0000", " 37.0000"))
    found = json.loads(cli("inspect", "sky", "--json").stdout)
    assert (found["kind"], found["count"], found["skipped"][0]["where"]) == ("catalogue", 2, "line 6")
    assert (
        found["records"][1].items() >= {"name": "TEST-2", "id": 70_002, "epoch": "2026-07-23T12:00:00.000000Z"}.items()
    )
    assert "bad checksum" in (text := cli("inspect", "sky").stdout) and "60.0" in text
    Path("sites").write_text("name,lat,lon\n[red]\x1b,1,2\n")
    assert json.loads(cli("inspect", "sites", "--json").stdout)["records"][0]["lon_deg"] == 2
    assert "[red]\\x1b" in cli("inspect", "sites").stdout
    Path("sky").write_text("No GP data found")
    assert "failed download" in cli("inspect", "sky", status=2).stderr
