import itertools
from collections import Counter

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from skyfield.api import EarthSatellite, load, wgs84

import netsim
from orbits.readers.tle import format_tle
from tests.helpers import OUTSIDE, by_code, made_up_elements, outside_data, tle_text, world


def isls(snapshot):
    return {(a, b) for a, b, kind in snapshot.graph.edges(data="kind") if kind == "isl" and a < b}


def test_range_isls_match_a_walk_along_each_segment():
    shells = [{"kind": "bpp", "count": 40, "altitude_km": km} for km in (300, 4000)]
    snapshot = world({"constellation": shells, "links.max_isl_km": 9000}).snapshot(0)
    p, steps = snapshot.positions_km, np.linspace(0, 1, 500)[:, None]
    in_range = [(a, b) for a, b in itertools.combinations(range(80), 2) if np.linalg.norm(p[a] - p[b]) <= 9000]
    clear = {(a, b) for a, b in in_range if np.linalg.norm(p[a] + steps * (p[b] - p[a]), axis=1).min() >= 6378.137 + 80}
    assert isls(snapshot) == clear and len(clear) < len(in_range)


def test_ground_links_match_skyfield_elevations(tmp_path):
    records = [record._replace(raan_deg=7.0 * k % 360) for k, record in enumerate(made_up_elements(300))]
    (tmp_path / "sky.tle").write_text(tle_text(records))
    built = world(
        {
            "constellation": [{"kind": "catalogue", "file": "sky.tle"}],
            "links.min_elevation_deg": 10,
            "links.max_stl_km": 2200,
        }
    )
    snapshot, moment, site = built.snapshot(0), load.timescale().from_datetime(built.fleet.start), built.endpoints[0]
    views = [
        (EarthSatellite(*format_tle(r, 1)) - wgs84.latlon(site.lat_deg, site.lon_deg)).at(moment).altaz()
        for r in records
    ]
    seen = {k for k, (elevation, _, distance) in enumerate(views) if elevation.degrees >= 10 and distance.km <= 2200}
    assert set(snapshot.graph[snapshot.endpoints[0]]) == seen and len(seen) > 2


@pytest.mark.parametrize("mask_deg", [0, 25, 70])
def test_listing_ground_links_misses_none(mask_deg):
    shells = [{"kind": "bpp", "count": 400, "altitude_km": km} for km in (300, 2500)]
    lost = [{"share": 0.1}, {"of": "gateways", "share": 0.1}]
    links = {"min_elevation_deg": mask_deg, "max_stl_km": 9000}
    snapshot = world({"constellation": shells, "links": links, "failures": lost}).snapshot(0)
    every = np.array(list(itertools.product(snapshot.gateways, snapshot.satellites)))
    assert sorted(np.transpose(snapshot.network.gateway_links).tolist()) == every[snapshot.linked(*every.T)].tolist()


@pytest.mark.parametrize("phasing", [0, 1, 9, 15])
def test_a_delta_grid_wraps_to_the_right_neighbour(phasing):
    graph = (
        world(
            {
                "links.isl": "grid",
                "links.max_isl_km": 9000,
                "constellation.0.phasing": phasing,
                "constellation.0.per_plane": 32,
            }
        )
        .snapshot(0)
        .graph
    )
    across = [
        (b // 32 - a // 32, edge["length_km"])
        for a, b, edge in graph.edges(data=True)
        if edge["kind"] == "isl" and a // 32 < b // 32
    ]
    wrapped, usual = ([km for gap, km in across if gap == wanted] for wanted in (15, 1))
    assert (len(wrapped), len(usual)) == (32, 15 * 32)
    assert np.mean(wrapped) == pytest.approx(np.mean(usual), rel=1e-6)


def test_a_star_has_a_seam_a_polar_cutoff_and_whole_rings():
    snapshot = world({"links.max_isl_km": 3900}, "iridium").snapshot(3)
    rings = {(a, b) for a, b in isls(snapshot) if a // 11 == b // 11}
    across = isls(snapshot) - rings
    assert sorted(map(len, nx.cycle_basis(nx.Graph(rings)))) == [11] * 6
    assert {b // 11 - a // 11 for a, b in across} == {1}
    assert np.abs(snapshot.network.directions[np.array(list(across)), 2]).max() <= np.sin(np.radians(70))
    assert len(isls(world({"links.polar_cutoff_deg": None}, "iridium").snapshot(3))) == 66 + 55


@pytest.mark.parametrize("terminals", [1, 4])
def test_nearest_takes_links_from_the_shortest_up(terminals):
    shell = {"constellation": [{"kind": "inclined", "count": 300, "altitude_km": 800, "inclination_deg": 50}]}
    possible, used, expected = world(shell).snapshot(0), Counter(), set()
    for link in sorted(isls(possible), key=lambda link: possible.graph.edges[link]["length_km"]):
        if all(used[node] < terminals for node in link):
            used.update(link)
            expected.add(link)
    assert isls(world(shell | {"links.isl": "nearest", "links.terminals": terminals}).snapshot(0)) == expected


@pytest.mark.parametrize(
    ("line", "cause"), [("3 3", "itself"), ("0 256", "no satellite 256"), ("0 1 2", "not two"), ("0 -1", "not two")]
)
def test_isl_files(tmp_path, line, cause):
    (path := tmp_path / "isls.txt").write_text("a,b\n0 1\n2,1  # a comment\n0 8\n")
    overrides = {"links.isl": "file", "links.isl_file": path}
    assert isls(world(overrides).snapshot(0)) == {(0, 1), (1, 2)}  # 0 and 8 are on opposite sides of the Earth
    path.write_text(f"0 1\n{line}")
    with pytest.raises(netsim.InputError, match=f"line 2: .*{cause}"):
        world(overrides)


def test_dead_and_stale_satellites_are_reported(tmp_path):
    (tmp_path / "sky.tle").write_text(
        tle_text([*made_up_elements(3), *made_up_elements(1, id=9, revolutions_per_day=16.2, bstar=0.01)])
    )
    built = world({"constellation": [{"kind": "catalogue", "file": "sky.tle"}], "time.start": "2026-08-30"})
    notices = by_code(built.notices)
    assert "1 of 4" in notices["decayed-satellites"] and "14 days" in notices["old-elements"]
    assert 3 not in built.snapshot(0).graph and built.model.satellites == 3


def test_catalogue_filters(tmp_path):
    (tmp_path / "sky.tle").write_text(
        tle_text([*made_up_elements(3), *made_up_elements(1, id=9, name="GEO", revolutions_per_day=1.0)])
    )
    shell = {"kind": "catalogue", "file": "sky.tle"}
    assert "max_altitude_km" in by_code(world({"constellation": [shell]}).notices)["input-file"]
    assert world({"constellation": [shell | {"max_altitude_km": 2000}]}).satellite_count == 3
    assert world({"constellation": [shell | {"name_pattern": "test-[12]"}]}).snapshot(0).names[:3] == [
        "TEST-1",
        "TEST-2",
        "gateway 0",
    ]


@outside_data
def test_path_lengths_match_hypatia():
    folder = OUTSIDE / "data/hypatia/kuiper_630"
    theirs = pd.read_csv(folder / "paths.csv")
    scenario = {
        "time": {"duration_s": 200, "step_s": 10},
        "constellation": [{"kind": "catalogue", "file": folder / "tles.txt"}],
        "links": {"isl": "file", "isl_file": folder / "isls.txt", "max_stl_km": 1260},
        "routing": {"strategies": ["dijkstra-latency"]},
        "endpoints": {"file": folder / "ground_stations.txt"},
        "pairs": [{"from": a, "to": b} for a, b in theirs[["source", "destination"]].drop_duplicates().to_numpy()],
    }
    # Twice a ground link of Istanbul to Nairobi is within 200 m of the range, and UT1, which Hypatia leaves out, moves
    # it across. Those rows match once the range is moved by that much.
    borderline = (theirs["source"] == "Istanbul") & theirs["time_s"].isin([20, 200])
    for range_km, rows in (
        (1260, ~borderline),
        (1260.2, borderline & (theirs["time_s"] == 20)),
        (1259.8, borderline & (theirs["time_s"] == 200)),
    ):
        ours = netsim.run(netsim.load_scenario(scenario, {"links.max_stl_km": range_km})).routes
        both = theirs[rows].astype({"time_s": float}).merge(ours, on=["time_s", "source", "destination"])
        assert len(both) == rows.sum() and both["path_length_m"].notna().equals(both["available"])
        assert (1000 * both["length_km"] - both["path_length_m"]).abs().max() < 500
