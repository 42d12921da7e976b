import json
import math
from pathlib import Path

import ephem
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from sgp4.api import Satrec
from sgp4.io import verify_checksum

import netsim
from tests.helpers import OUTSIDE, cli, outside_data, scenario_file, small, world

GRID = {
    "links.isl": "grid",
    "gateways": None,
    "time": {"duration_s": 180, "step_s": 60},
    "routing.strategies": "dijkstra-latency",
}


def test_positions_and_graphml(tmp_path):
    overrides = {"pairs.0.from": {"name": "=<a>\x07", "lat_deg": 5, "lon_deg": 5}}
    path, snapshot = scenario_file(tmp_path, overrides), world(overrides).snapshot(2)
    cli("export", path, "--format", "positions", "-o", "p.csv")
    table = pd.read_csv("p.csv", engine="pyarrow")
    assert ",".join(table) == "time_s,node,kind,name,x_km,y_km,z_km" and table["name"][506] == "'=<a>\\x07"
    assert (table[table["time_s"] == 120].iloc[:, 4:].to_numpy() == snapshot.positions_km).all()
    assert "already exists" in cli("export", path, "--format", "positions", "-o", "p.csv", status=2).stderr
    cli("export", path, "--format", "graphml", "--at", 120, "-o", "g.graphml")
    graph = nx.read_graphml("g.graphml", node_type=int)
    assert dict(graph.edges) == dict(snapshot.graph.edges) and graph.nodes[506]["kind"] == "endpoint"
    assert "runs from 0 to 240" in cli("export", path, "--format", "graphml", "--at", 999, "-o", "h", status=2).stderr


def test_czml(tmp_path):
    overrides = GRID | {"failures.0": {"kind": "nodes", "nodes": [5], "start_s": 60, "end_s": 120}}
    cli("export", scenario_file(tmp_path, overrides), "--format", "czml", "-o", "scene.czml")
    packets = {packet["id"]: packet for packet in json.loads(Path("scene.czml").read_text())}
    assert next(iter(packets)) == "document" and packets["document"]["version"] == "1.0"
    samples = np.reshape(packets["node-7"]["position"]["cartesian"], (-1, 4))
    assert samples[2] == pytest.approx([120, *(1000 * world(overrides).snapshot(2).positions_km[7])], abs=0.06)
    assert len(packets["node-5"]["availability"]) == 2
    path = netsim.run(small(overrides)).routes["path"][0]
    assert packets["route-0-isr-dijkstra-latency-0"]["polyline"]["positions"]["references"] == [
        f"node-{n}#position" for n in path
    ]


def test_czml_places_every_node_for_as_long_as_it_is_shown(tmp_path):
    path = netsim.run(small(GRID)).routes.query("time_s == 60")["path"].iloc[0]
    overrides = GRID | {"failures.0": {"kind": "nodes", "nodes": [int(path[1])], "start_s": 100}}
    cli("export", scenario_file(tmp_path, overrides), "--format", "czml", "-o", "scene.czml")
    packets = {packet["id"]: packet for packet in json.loads(Path("scene.czml").read_text())}
    failed = packets[f"node-{path[1]}"]
    assert "T00:02:00" in failed["availability"].split("/")[1]
    samples = np.reshape(failed["position"]["cartesian"], (-1, 4))
    assert samples[2] == pytest.approx([120, *(1000 * world(GRID).snapshot(2).positions_km[path[1]])], abs=0.06)
    label = packets[f"node-{path[0]}"]["label"]
    assert label["horizontalOrigin"] == "LEFT" and label["pixelOffset"]["cartesian2"][0] > 5


def tables(folder):
    """Yield the whole forwarding table at each time."""
    state = {}
    for path in sorted(Path(folder).glob("dynamic*/fstate_*"), key=lambda path: int(path.stem.split("_")[1])):
        for line in path.read_text().splitlines():
            node, destination, *rest = map(int, line.split(","))
            state[node, destination] = rest
        yield dict(state)


def test_hypatia_tables_follow_the_shortest_paths(tmp_path):
    cli("export", scenario_file(tmp_path, GRID), "--format", "hypatia", "-o", "state")
    title, *lines = Path("state/tles.txt").read_text().splitlines()
    verify_checksum(*lines[1::3], *lines[2::3])
    assert title == "16 16" and Satrec.twoline2rv(*lines[1:3]).inclo == pytest.approx(np.radians(65))
    routes = netsim.run(small(GRID | {"constellation.0.propagator": "sgp4"})).routes
    states = list(tables("state"))
    assert len(states) == 3 and len(states[0]) == 260 * 4 - 4
    for row in routes[routes["time_s"] < 180].itertuples():
        assert [states[int(row.time_s) // 60][node, row.path[-1]][0] for node in row.path[:-1]] == row.path[1:].tolist()


def test_hypatia_tables_of_str(tmp_path):
    overrides = GRID | {"gateways": {"kind": "bpp", "count": 150}, "routing.modes": "str", "links.isl": "range"}
    cli("export", scenario_file(tmp_path, overrides), "--format", "hypatia", "-o", "state")
    assert Path("state/isls.txt").read_text() == ""
    assert len(Path("state/ground_stations.txt").read_text().splitlines()) == 154
    routes = netsim.run(small(overrides | {"constellation.0.propagator": "sgp4"})).routes.query("time_s < 180")
    states = list(tables("state"))
    assert len(states[0]) == 410 * 154 - 154 and routes["available"].any()
    for row in routes[routes["available"]].itertuples():
        hops = [states[int(row.time_s) // 60][node, row.path[-1]] for node in row.path[:-1]]
        assert hops == [[node, 0, 0] for node in row.path[1:]]


def range_m(satellite, lat_deg, lon_deg, elevation_m, date):
    observer = ephem.Observer()
    observer.lat, observer.lon, observer.elevation = str(lat_deg), str(lon_deg), elevation_m
    observer.epoch = observer.date = date
    satellite.compute(observer)
    return satellite.range


def isl_m(a, b, date):
    near, far = range_m(a, 0, 0, 0, date), range_m(b, 0, 0, 0, date)
    return math.sqrt(near**2 + far**2 - 2 * near * far * math.cos(ephem.separation(a, b)))


@pytest.mark.parametrize(
    "links", [{"links.min_elevation_deg": 25}, {"links.max_stl_km": 1800, "links.max_isl_km": 2000}]
)
def test_no_link_is_longer_under_pyephem_than_the_state_says(tmp_path, links):
    southern = {"pairs": [{"from": "Hobart", "to": "Punta Arenas"}, {"from": "Cape Town", "to": "Christchurch"}]}
    cli("export", scenario_file(tmp_path, GRID | links | southern), "--format", "hypatia", "-o", "state")
    lines = Path("state/tles.txt").read_text().splitlines()[1:]
    satellites = [ephem.readtle(*lines[k : k + 3]) for k in range(0, len(lines), 3)]
    stations = pd.read_csv("state/ground_stations.txt", header=None).iloc[:, 2:5].to_numpy()
    stated = dict(line.split("=") for line in Path("state/description.txt").read_text().split())
    for index, table in enumerate(tables("state")):
        date = ephem.Date(ephem.Date("2026/1/1") + index * ephem.minute)
        used = {tuple(sorted([node, hop])) for (node, _), (hop, *_) in table.items() if hop >= 0}
        ground_m = [range_m(satellites[a], *stations[b - 256], date) for a, b in used if b >= 256]
        isls_m = [isl_m(satellites[a], satellites[b], date) for a, b in np.loadtxt("state/isls.txt", dtype=int)]
        assert max(ground_m) < float(stated["max_gsl_length_m"]) and max(isls_m) < float(stated["max_isl_length_m"])


@pytest.mark.parametrize(
    ("overrides", "reason"),
    [
        ({"links.isl": "range"}, "fixed list"),
        ({"links.polar_cutoff_deg": 60}, "never switch off"),
        ({"failures.0.share": 0.1}, "no failures"),
        ({"time.start": "1999-12-31"}, "20xx"),
        ({"routing.modes": "str", "gateways": {"kind": "bpp", "motion": "resample"}}, "stay where they are"),
    ],
)
def test_hypatia_refuses_what_it_cannot_express(tmp_path, overrides, reason):
    assert (
        reason
        in cli(
            "export", scenario_file(tmp_path, GRID | overrides), "--format", "hypatia", "-o", "state", status=2
        ).stderr
    )
    assert not Path("state").exists()


@outside_data
def test_hypatia_export_matches_hypatia(tmp_path):
    theirs = OUTSIDE / "data/hypatia/fstate_example"
    overrides = GRID | {
        "time": {"duration_s": 240, "step_s": 80},
        "constellation": [{"kind": "catalogue", "file": theirs / "tles.txt"}],
        "links": {"isl": "file", "isl_file": theirs / "isls.txt", "max_stl_km": 1260, "max_isl_km": 5442.9582030362869},
        "pairs": [],
        "all_pairs.file": theirs / "ground_stations.txt",
    }
    cli("export", scenario_file(tmp_path, overrides), "--format", "hypatia", "-o", "state")
    for name in (path.relative_to(theirs) for path in theirs.rglob("*.txt")):
        if name.name == "ground_stations.txt":  # Hypatia's x, y and z are on WGS-72
            ours, other = (pd.read_csv(folder / name, header=None) for folder in (Path("state"), theirs))
            pd.testing.assert_frame_equal(ours, other, rtol=1e-6)
        elif not name.name.startswith("fstate"):
            assert Path("state", name).read_bytes() == (theirs / name).read_bytes(), name
    built = world(overrides)
    for index, (ours, other) in enumerate(zip(tables("state"), tables(theirs), strict=True)):
        assert ours.keys() == other.keys()
        positions = built.snapshot(index).positions_km

        def length_km(table, node, destination, positions=positions):
            hop = table[node, destination][0]
            return np.linalg.norm(positions[node] - positions[hop]) + (
                hop != destination and length_km(table, hop, destination)
            )

        for key in (key for key in ours if ours[key] != other[key]):
            assert length_km(ours, *key) == pytest.approx(length_km(other, *key), abs=1e-3)
