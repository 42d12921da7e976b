"""Grids on catalogues, motifs, and users' own links."""

import itertools
import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import netsim
from orbits.clock import sgp4_days
from tests.helpers import FIXTURES, OUTSIDE, WALKER, cli, notices_of, outside_data, small, tle_text, world

CATALOGUES = OUTSIDE / "data" / "catalogues"
FASTEST = {"routing.strategies": "dijkstra-latency", "gateways": None}


def links_of(snapshot):
    links = snapshot.links("isr")
    is_isl = (links.source < links.target) & (links.target < len(snapshot.satellites))
    return set(zip(links.source[is_isl].tolist(), links.target[is_isl].tolist(), strict=True))


def as_catalogue(shell, order):
    fleet = world({"constellation": [shell | {"propagator": "sgp4"}]}).fleet
    records = [record._replace(name=f"S{k}", id=k + 1) for k, record in enumerate(fleet.shells[0].as_sgp4.elements)]
    assert records[0].epoch_days == sgp4_days(fleet.start)
    Path("shell.tle").write_text(tle_text([records[k] for k in order]))
    return [{"kind": "catalogue", "file": "shell.tle"}]


@pytest.mark.parametrize("terminals", [3, 4])
@pytest.mark.parametrize("more", [{}, {"pattern": "star", "inclination_deg": 87, "planes": 8, "per_plane": 32}])
def test_a_shuffled_walker_shell_gets_its_planes_back(more, terminals):
    shell = WALKER | more
    order = np.random.default_rng(0).permutation(256)
    links = {"isl": "grid", "terminals": terminals, "max_isl_km": 5000}
    snapshot = next(netsim.snapshots(small({"constellation": as_catalogue(shell, order), "links": links})))
    plane, slot = np.divmod(order, shell["per_plane"])
    assert (snapshot.plane == plane).all()

    a, b = np.transpose(list(links_of(snapshot)))
    planes_apart = np.abs(plane[a] - plane[b])
    assert set(planes_apart.tolist()) == ({0, 1} if more else {0, 1, 15})  # a star has a seam
    in_plane = planes_apart == 0
    assert in_plane.sum() == 256 and set(np.abs(slot[a] - slot[b])[in_plane]) == {1, shell["per_plane"] - 1}
    degrees = np.bincount(np.concatenate([a, b]))
    assert degrees.max() == terminals and degrees.mean() > terminals - 0.5


@outside_data
@pytest.mark.parametrize(("name", "planes"), [("iridium-next", 6), ("oneweb", 12)])
def test_real_stars_have_their_planes_and_a_seam(name, planes):
    file = CATALOGUES / f"{name}_2026-07-24.tle"
    found = json.loads(cli("inspect", file, "--json").stdout)
    (shell,) = found["grid"]
    assert len(shell["planes"]) == planes and shell["count"] + len(found["in_no_plane"]) == found["count"]
    keys = {"constellation": [{"kind": "catalogue", "file": file}], "links": {"isl": "grid", "max_isl_km": 5000}}
    snapshot = next(netsim.snapshots(small(keys)))
    assert {abs(snapshot.plane[a] - snapshot.plane[b]) for a, b in links_of(snapshot)} == {0, 1}


@outside_data
def test_real_starlink_has_lasting_links_and_short_routes():
    shell = {"kind": "catalogue", "file": CATALOGUES / "starlink_2026-07-24.tle"}
    keys = {"constellation": [shell], "links": {"isl": "grid", "min_elevation_deg": 25}, "time.duration_s": 300}
    own = world(keys | FASTEST | {"pairs": [{"from": "London", "to": "Singapore"}]})
    before, after = own.snapshot(4), own.snapshot(5)  # across a new choice
    assert len(links_of(before) & links_of(after)) > 0.95 * len(links_of(before))
    assert np.bincount(np.ravel(list(links_of(after)))).max() == 4
    path = after.shortest_path(*after.endpoints, "isr")
    assert len(path) <= 21 and np.linalg.norm(np.diff(after.positions_km[path], axis=0), axis=1).sum() < 1.3 * 10_850


def test_motifs_half_slots_and_the_first_node():
    shell = WALKER | {"planes": 20, "per_plane": 20, "phasing": "half-slot", "raan_deg": 30, "propagator": "kepler"}
    links = {"isl": "grid", "offsets": [[1, 1], [-1, 1], [0, 2]], "max_isl_km": 1e5, "grazing_altitude_km": 0}
    snapshot = next(netsim.snapshots(small({"constellation": [shell], "links": links})))
    expected = {
        tuple(sorted([20 * plane + slot, 20 * ((plane + on) % 20) + (slot + along) % 20]))
        for plane, slot, (on, along) in itertools.product(range(20), range(20), links["offsets"])
    }
    assert links_of(snapshot) == expected

    x, y, z = snapshot.positions_km[[0, 20, 40]].T
    assert np.degrees(np.arcsin(z / 7378.137 / np.sin(np.radians(65)))) == pytest.approx([0, 9, 0], abs=1e-9)
    unturned = next(netsim.snapshots(small({"constellation": [shell | {"raan_deg": 0}]}))).positions_km[0]
    assert np.degrees(np.arctan2(y[0], x[0]) - np.arctan2(unturned[1], unturned[0])) % 360 == pytest.approx(30)


def test_half_slots_are_sampled_over_their_whole_cell():
    cell_world = world({"constellation.0.phasing": "half-slot", "constellation.0.propagator": "kepler"})
    cell = cell_world.fleet.cells[0]
    times_s = np.arange(1.0, 3e6, 7)
    offsets = np.abs((cell.phases(times_s) + 0.5) % 1 - 0.5).max(axis=1)
    again = cell_world.samples[0]._replace(time_s=times_s[offsets.argmin()])
    first, later = (cell_world.satellites_km(sample) for sample in (cell_world.samples[0], again))
    assert np.linalg.norm(first[:, None] - later, axis=2).min(axis=1).max() < 50


@pytest.mark.parametrize("name", ["hypatia-kuiper", "hypatia-starlink"])
def test_hypatias_published_round_trips(name):
    published = {"Manila": [25, 48], "Istanbul": [47, 70], "Paris": [85, 117]}
    for source, own in netsim.run(name, workers=1).routes.groupby("source"):
        assert (2 * own["latency_ms"].agg(["min", "max"])).round().tolist() == published[source]


@pytest.fixture
def wiring():
    Path("wiring.py").write_text(
        "def rings(snapshot):\n"
        "    step = 1 + int(snapshot.time_s // 120) % 2\n"
        "    yield from ((k, (k + 16 * step) % 256) for k in snapshot.satellites)\n"
        "    yield from ((k, k - k % 16 + (k + 1) % 16) for k in snapshot.satellites)\n"
        "    yield 0, 8\n"
        "def wrong(snapshot): return [(0, 256)]\n"
        "def ragged(snapshot): return [(0, 1), (2,)]\n"
        "def broken(snapshot): return 1 / 0\n"
    )
    yield
    sys.modules.pop("wiring", None)


def test_a_function_chooses_the_links_and_netsim_checks_them(wiring):
    keys = FASTEST | {"links": {"isl": "wiring:rings", "replan_s": 120, "max_isl_km": 7000}}
    seen = list(map(links_of, netsim.snapshots(small(keys))))
    assert [((0, 16) in own, (0, 32) in own) for own in seen] == [(True, False)] * 2 + [(False, True)] * 2 + [
        (True, False)
    ]
    assert not any((0, 8) in own for own in seen) and " of 513 links are down" in notices_of(keys)["links-down"]
    alone, shared = (netsim.run(small(keys), workers=count).routes for count in (1, 2))
    pd.testing.assert_frame_equal(alone, shared)


@pytest.mark.parametrize(
    ("name", "message"),
    [("wrong", "numbered 0 to 255"), ("ragged", "not pairs"), ("broken", "wiring.py, line 8"), ("no", "no function")],
)
def test_a_faulty_function_is_named(wiring, name, message):
    with pytest.raises(netsim.InputError, match=f"links.isl: .*{message}"):
        netsim.run(small({"links.isl": f"wiring:{name}"}), workers=1)


def test_strategies_that_do_not_suit_the_rule_are_named():
    keys = {"routing.strategies": ["relay-detour", "dijkstra-hops"], "time.duration_s": 0}
    assert "relay-detour" in notices_of(keys | {"links.isl": "grid"})["unsuitable-links"]
    assert "unsuitable-links" not in notices_of(keys)


@pytest.mark.parametrize(("name", "sizes"), [("equatorial-ring-a.csv", [8]), ("thin-planes-a.csv", [2] * 24)])
def test_an_equatorial_ring_and_thin_planes(name, sizes):
    (shell,) = json.loads(cli("inspect", FIXTURES / name, "--json").stdout)["grid"]
    assert [plane["count"] for plane in shell["planes"]] == sizes


def test_satellites_of_thin_planes_are_linked_to_those_that_fly_with_them():
    shell = {"kind": "catalogue", "file": FIXTURES / "thin-planes-a.csv"}
    own = world({"constellation": [shell], "links": {"isl": "grid", "max_isl_km": 6000}})
    links = [set(map(tuple, own.network(step).isls.tolist())) for step in range(5)]
    # The shell is so sparse that the Earth soon hides some neighbours, but most links outlast a minute.
    assert all(len(now & later) >= 0.9 * len(now) for now, later in itertools.pairwise(links))
    assert all(
        2 <= np.bincount(np.ravel(list(now))).min() <= np.bincount(np.ravel(list(now))).max() <= 4 for now in links
    )


@outside_data
@pytest.mark.parametrize(
    ("name", "planes", "placed"), [("o3b", 1, 30), ("globalstar", 8, 24), ("iridium-next", 6, 67), ("oneweb", 12, 642)]
)
def test_the_planes_of_real_constellations(name, planes, placed):
    (shell,) = json.loads(cli("inspect", OUTSIDE / f"data/catalogues/{name}_2026-07-24.tle", "--json").stdout)["grid"]
    assert (len(shell["planes"]), shell["count"]) == (planes, placed)


@outside_data
def test_kuiper_has_lasting_links():
    shell = {"kind": "catalogue", "file": OUTSIDE / "data/catalogues/kuiper_2026-07-24.tle"}
    own = world({"constellation": [shell | {"min_altitude_km": 625, "max_altitude_km": 635}], "links.isl": "grid"})
    now, later = (set(map(tuple, own.network(step).isls.tolist())) for step in (0, 1))
    assert (np.bincount(np.ravel(list(now))) >= 2).sum() >= 0.9 * own.satellite_count
    assert len(now & later) >= 0.95 * len(now)
