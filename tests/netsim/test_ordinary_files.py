"""Files as people really have them, from the command line to the satellites and sites that fly."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from skyfield.api import EarthSatellite, load
from skyfield.framelib import itrs

import netsim
from netsim.messages import Level, of_level
from netsim.scenario.load import builtin_scenarios
from netsim.world.building import build_world
from orbits.clock import from_sgp4_days
from tests.helpers import FIXTURES, by_code, cli, made_up_elements, small, tle_text, world


def inspected(name, *options):
    return json.loads(cli("inspect", FIXTURES / name, "--json", *options).stdout)


def fixture_world(name, overrides=None):
    return build_world(netsim.load_scenario(FIXTURES / f"{name}-a.toml", overrides))


def catalogue(name, records, **keys):
    Path(name).write_text(tle_text(records))
    return {"kind": "catalogue", "file": name, **keys}


@pytest.mark.parametrize(
    ("name", "places"),
    {
        "hemisphere-column-a.csv": [(-31.25, -64.5, 0), (12.5, 8.75, 0)],
        "split-dms-a.csv": [(36.75, -101.5, 0), (-22.26, -47.125, 0)],
        "west-header-a.csv": [(43.5, -95.25, 0), (34.75, -112.5, 0)],
        "lost-elevation-a.csv": [(46.5, 8.25, 3100)],
        "thousands-point-a.csv": [(47.25, 11.5, 2150)],
        "packed-dms-a.csv": [(43.5, -95.25, 0)],
        "kml-a.kml": [(43.5, -95.25, 0), (-32.25, 148.5, 310)],
        "xml-sites-a.xml": [(43.5, -95.25, 0), (-32.25, 148.5, 0)],
    }.items(),
)
def test_sites(name, places):
    found = inspected(name)
    assert np.allclose([(site["lat_deg"], site["lon_deg"], site["elevation_m"]) for site in found["records"]], places)
    assert [site["name"] for site in found["records"]] == ["Ash", "Birch"][: len(places)]
    assert found["warnings"] == []


def test_inspect_says_which_column_is_what():
    expected = {"name": "Name", "latitude": "Breite", "longitude": "Länge", "elevation": "Höhe"}
    assert inspected("thousands-point-a.csv")["columns"] == expected
    assert "from 'N/S'" in cli("inspect", FIXTURES / "hemisphere-column-a.csv").stdout


@pytest.mark.parametrize(
    ("name", "numbers"),
    {
        "shared-number-a.tle": [99999, 99999],
        "compressed-a.zip": [70011, 70012, 70013],
        "wrapped-elements-a.json": [70005],
        "signed-integer-a.kvn": [70003],
        "empty-segment-a.xml": [70003],
    }.items(),
)
def test_catalogues(name, numbers):
    found = inspected(name)
    assert ([record["id"] for record in found["records"]], found["skipped"]) == (numbers, [])


@pytest.mark.parametrize(
    ("command", "name", "cause"),
    [
        ("inspect", "other-format-a.oem", "OEM ephemeris. SGP4 needs mean elements, as TLE or OMM"),
        ("inspect", "isl-shift-a.txt", "neither a catalogue (TLE or OMM) nor a site list"),
        ("inspect", "shift-jis-a.json", "its encoding, which is not UTF-8"),
        ("inspect", "checksum-a.tle", "check_checksums = false"),
        ("run", "nbsp-a.toml", "a no-break space (U+00A0)"),
    ],
)
def test_refusals_name_the_cause(command, name, cause):
    assert cause in cli(command, FIXTURES / name, status=2).stderr


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("name = “demo”".encode(), "typographic quote"),
        ("seed = −1\n".encode(), "typographic minus"),
        ('name = "能代"\n'.encode("shift-jis"), "encoding"),
    ],
)
def test_toml_that_only_looks_right(data, cause):
    Path("scenario.toml").write_bytes(data)
    with pytest.raises(netsim.InputError, match=cause):
        netsim.load_scenario("scenario.toml")


def test_unchecked_checksums():
    shell = {"kind": "catalogue", "file": FIXTURES / "checksum-a.tle", "check_checksums": False}
    own = world({"constellation": [shell]})
    assert own.names[0] == "DEMO" and "wrong checksum" in by_code(own.notices)["input-file"]
    assert inspected("checksum-a.tle", "--ignore-checksums")["count"] == 1


@pytest.mark.parametrize(
    ("name", "places"),
    {
        "wrong-city": [(59.94, 30.31), (60.17, 24.94)],
        "refused-region": [(52.37, 4.89), (37.57, 126.98)],
        "refused-city": [(51.77, 19.47), (51.10, 17.03)],
    }.items(),
)
def test_cities(name, places):
    assert np.allclose([site[1:3] for site in fixture_world(name).endpoints], places, atol=0.006)


def test_the_note_names_a_second_city():
    assert "For Hyderabad, Pakistan" in by_code(world({"pairs.0.from": "Hyderabad"}).notices)["city-found"]


def test_a_history_flies_on_its_nearest_set():
    own = fixture_world("history", {"time.duration_s": 10 * 86400, "time.step_s": 43_000})
    assert own.snapshot(0).positions_km[0] == pytest.approx([6686.5, -1034.4, -9.5], abs=0.06)
    lines, timescale = (FIXTURES / "history-a.tle").read_text().splitlines(), load.timescale()
    sets = EarthSatellite(*lines[1:3]), EarthSatellite(*lines[4:6])
    for flown in own, pickle.loads(pickle.dumps(own)):
        for number in 20, 0, 10, 11, 3:  # in no order; the second set takes over between 10 and 11
            moment = timescale.utc(2026, 4, 10, 12, 0, 43_000 * number)
            expected = sets[number > 10].at(moment).frame_xyz(itrs).km
            assert flown.snapshot(number).positions_km[0] == pytest.approx(expected, abs=0.02)


def test_a_history_is_never_stale_between_its_epochs():
    (record,) = made_up_elements(1)
    history = [record._replace(epoch_days=record.epoch_days + 20 * k) for k in range(3)]
    times = {"time.start": from_sgp4_days(record.epoch_days), "time.step_s": 86400}
    shells = {"constellation": [catalogue("history.tle", history)]}
    for days, is_stale in (50, False), (56, True):
        notices = by_code(world(shells | times | {"time.duration_s": days * 86400}).notices)
        assert ("old-elements" in notices) == is_stale


def test_overlapping_catalogues_fly_each_object_once():
    own = fixture_world("overlap")
    assert own.names[: own.satellite_count] == ("RING-1", "RING-2", "RING-3", "RING-4")
    assert "'RING-3'" in by_code(own.notices)["objects-in-two-shells"]


def test_one_file_under_two_filters():
    records = made_up_elements(30)
    shells = [catalogue("all.tle", records), catalogue("all.tle", records, name_pattern="TEST-1")]
    twice, once = (netsim.run(small({"constellation": own, "theory.max_pairs": 1})) for own in (shells, shells[:1]))
    assert twice.manifest["facts"]["satellites"] == 30 and twice.summary.equals(once.summary)


@pytest.mark.parametrize(
    "change", [{"inclination_deg": 60.2}, {"revolutions_per_day": 14.49, "epoch_days": 28000.5}, {"raan_deg": 0.0}]
)
def test_generated_files_that_count_alike_are_different_satellites(change):
    first, second = made_up_elements(6, bstar=0.0), made_up_elements(6, bstar=0.0, **change)
    assert world({"constellation": [catalogue("a.tle", first), catalogue("b.tle", second)]}).satellite_count == 12


def test_renumbering_under_an_isl_file():
    assert "first to move is 'RING-1', from 1 to 0" in by_code(fixture_world("isl-shift").notices)["input-file"]
    assert not of_level(fixture_world("isl-shift", {"constellation.0.min_altitude_km": None}).notices, Level.WARNING)
    records = made_up_elements(4)
    links = {"links.isl": "file", "links.isl_file": FIXTURES / "isl-shift-a.txt"}
    for text in tle_text([records[0], *records]), tle_text(records).replace(" 36.0000", " 37.0000"):
        Path("own.tle").write_text(text)
        shell = {"kind": "catalogue", "file": "own.tle", "skip_bad": True}
        assert "from 2 to 1" in by_code(world(links | {"constellation": [shell]}).notices)["input-file"]


@pytest.mark.parametrize(
    "text",
    [
        (FIXTURES / "two-way-demand-a.csv").read_text(),
        "from,to,gbps\nAsh,Ash,0\nAsh,Birch,0.5\nBirch,Ash,0.25\nBirch,Birch,0",
        ";Ash;Birch\nAsh;0;0,5\nBirch;0,25;-",
        json.dumps({"Ash": {"Ash": 0, "Birch": 0.5}, "Birch": {"Ash": 0.25}}),
        json.dumps(
            {"demands": [{"from": "Ash", "to": "Birch", "gbps": 0.5}, {"from": "Birch", "to": "Ash", "gbps": 0.25}]}
        ),
    ],
    ids=range(5),
)
def test_demands_both_ways(text):
    Path("demands").write_text(text)
    run = netsim.run(netsim.load_scenario(FIXTURES / "two-way-demand-a.toml", {"capacity.file": "demands"}))
    carried = run.routes[["source", "destination", "throughput_bps"]].to_numpy().tolist()
    assert carried == [["Ash", "Birch", pytest.approx(5e8)], ["Birch", "Ash", pytest.approx(2.5e8)]]


def test_a_range_that_hides_a_shell():
    assert "35,786 km" in by_code(fixture_world("out-of-reach").notices)["short-ground-range"]
    high = {"constellation.0.altitude_km": 2000, "links.min_elevation_deg": 10}
    warning = by_code(world(high).notices)["short-ground-range"]
    # On a sphere, a cap's area grows as the slant range squared, less the altitude squared.
    to_mask_km = np.sqrt(8371**2 - (6371 * np.cos(np.radians(10))) ** 2) - 6371 * np.sin(np.radians(10))
    assert f"only {100 * (3000**2 - 2000**2) / (to_mask_km**2 - 2000**2):.0f} %" in warning
    assert not of_level(world(high | {"links.max_stl_km": 4500}).notices, Level.WARNING)


@pytest.mark.parametrize("name", builtin_scenarios())
def test_built_in_shells_are_in_reach(name):
    assert "short-ground-range" not in by_code(build_world(netsim.load_scenario(name)).notices)
