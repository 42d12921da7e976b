import math
from datetime import UTC, datetime, timedelta
from importlib.resources import files

import numpy as np
import pytest
from scipy import stats
from skyfield.api import EarthSatellite, load
from skyfield.framelib import itrs

from netsim.world.samples import Sample
from orbits.clock import Instant, from_sgp4_days
from orbits.readers.catalogue import read_catalogue
from orbits.readers.source import Source
from orbits.sgp4_shell import Sgp4Shell
from orbits.shells import RedrawnShell, random_orbits
from orbits.walker import walker_orbits
from tests.helpers import OUTSIDE, made_up_elements, outside_data, tle_text, world

START = datetime(2026, 7, 23, 12, tzinfo=UTC)
TEN_METRES_KM = 0.01
STARLINK = OUTSIDE / "data/catalogues/starlink_2026-07-24.tle"


def one_set_each(records, start, duration_s):
    return Sgp4Shell([[record] for record in records], start, duration_s)


def at(shell, time_s, start=START, seed=0):
    return shell.positions_km(Instant(start, time_s), np.random.default_rng(seed))


def inertial(shell, time_s):
    return at(shell, time_s) @ Instant(START, time_s).earth_fixed(np.eye(3)).T


@pytest.mark.parametrize("propagator", ["kepler", "j2", "sgp4"])
@pytest.mark.parametrize(("earth", "radius_km"), [("sphere", 6371), ("wgs84", 6378.137)])
def test_a_550_km_shell_flies_at_550_km(propagator, earth, radius_km):
    built = world({"earth": earth, "constellation.0.altitude_km": 550, "constellation.0.propagator": propagator})
    radii = np.linalg.norm([built.nodes_at(Sample(time_s, 0))[0][:256] for time_s in range(0, 240, 30)], axis=-1)
    assert radii.mean() - radius_km == pytest.approx(550, abs=0.05)


def test_walker_planes_and_phasing():
    p = inertial(walker_orbits(6, 4, 7000, 50, phasing=2, j2=False), 0).reshape(6, 4, 3)
    normals = np.cross(p[:, 0], p[:, 1]) / 7000**2
    assert np.degrees(np.arccos(normals[:, 2])) == pytest.approx(50)
    assert np.degrees(np.arctan2(normals[:, 0], -normals[:, 1])) % 360 == pytest.approx(
        [0, 60, 120, 180, 240, 300], abs=1e-9
    )
    assert p[:, 0, 2] == pytest.approx(7000 * math.sin(math.radians(50)) * np.sin(np.radians(30 * np.arange(6))))


def test_kepler_repeats_after_one_period():
    shell = walker_orbits(2, 3, 7000, 50, j2=False)
    assert inertial(shell, math.tau * math.sqrt(7000**3 / 398600.4418)) == pytest.approx(inertial(shell, 0), abs=1e-6)


def test_j2_makes_a_known_orbit_sun_synchronous():
    p = inertial(walker_orbits(1, 4, 6378.137 + 800, 98.6), 10 * 86400)
    normal = np.cross(p[0], p[1])
    assert math.degrees(math.atan2(normal[0], -normal[1])) == pytest.approx(10 * 360 / 365.2422, rel=0.005)


# What a first-order theory leaves out is of the order of J2² times the 650,000 km of a day, which is 0.8 km. The
# coefficients of those terms, and of the J4 that SGP4 has, add up to about 20 at the equator.
SECOND_ORDER_KM_A_DAY = 20


def test_j2_follows_the_exact_circular_orbit_over_the_equator():
    radius_km = 6378.137 + 550
    gravity = 398600.4418 / radius_km**2 * (1 + 1.5 * 1.08262668e-3 * (6378.137 / radius_km) ** 2)
    angle = math.sqrt(gravity / radius_km) * 86400
    exact_km = radius_km * np.array([math.cos(angle), math.sin(angle), 0])
    assert np.linalg.norm(inertial(walker_orbits(1, 1, radius_km, 0), 86400) - exact_km) < SECOND_ORDER_KM_A_DAY


@pytest.mark.parametrize("inclination_deg", [0, 33, 53, 87.9, 97.6])
def test_j2_keeps_up_with_sgp4(inclination_deg):
    shell = walker_orbits(3, 8, 6378.137 + 590, inclination_deg)
    flown = one_set_each(shell.as_elements(START), START, 10 * 86400)
    # Over ten days SGP4's wobble of some kilometres within an orbit no longer counts.
    apart_km = np.linalg.norm(at(shell, 10 * 86400) - at(flown, 10 * 86400), axis=1)
    assert apart_km.max() / 10 < SECOND_ORDER_KM_A_DAY


@pytest.mark.parametrize("inclination_deg", [None, 53])
@pytest.mark.parametrize("redrawn", [False, True])
def test_random_shells_have_their_density_at_any_time(inclination_deg, redrawn):
    radius, tilt = np.full(5000, 7000.0), inclination_deg and np.full(5000, math.radians(inclination_deg))
    shell = RedrawnShell(radius, tilt) if redrawn else random_orbits(radius, tilt, np.random.default_rng(1))
    x, y, z = at(shell, 4321).T / 7000
    share = (1 + z) / 2 if tilt is None else 0.5 + np.arcsin(z / np.sin(tilt)) / np.pi
    assert stats.kstest(share, "uniform").pvalue > 0.001
    assert stats.kstest(np.arctan2(y, x) / math.tau % 1, "uniform").pvalue > 0.001


def assert_matches_skyfield(path, step):
    lines, timescale = path.read_text().splitlines(), load.timescale()
    shell = one_set_each(read_catalogue(Source.open(path)).records[::step], START, 86400)
    for time_s in 0, 1234.5, 86400:
        moment = timescale.from_datetime(START + timedelta(seconds=time_s))
        theirs = [
            EarthSatellite(*lines[k + 1 : k + 3]).at(moment).frame_xyz(itrs).km for k in range(0, len(lines), 3 * step)
        ]
        assert np.linalg.norm(at(shell, time_s) - theirs, axis=1).max() < TEN_METRES_KM


def test_catalogue_positions_match_skyfield(tmp_path):
    (path := tmp_path / "made-up.tle").write_text(tle_text(made_up_elements(5)))
    assert_matches_skyfield(path, 1)


@outside_data
def test_real_starlink_matches_skyfield():
    assert_matches_skyfield(STARLINK, 200)


def test_vallado_verification_set(tmp_path):
    (path := tmp_path / "vallado.tle").write_bytes((files("sgp4") / "SGP4-VER.TLE").read_bytes())
    records = {record.id: record for record in read_catalogue(Source.open(path)).records}
    compared, dead = 0, set()
    for line in (files("sgp4") / "tcppver.out").read_text().splitlines():
        cells = line.split()
        if cells[1] == "xx":
            if record := records.get(int(cells[0])):
                shell = one_set_each([record], epoch := from_sgp4_days(record.epoch_days), 1e6)
        elif record and 0 <= (time_s := 60 * float(cells[0])) <= 1e6:
            ours = at(shell, time_s, epoch)
            if np.isnan(ours).any():
                dead.add(record.id)
                continue
            assert (
                np.linalg.norm(ours - Instant(epoch, time_s).earth_fixed(np.array([cells[1:4]], float))) < TEN_METRES_KM
            )
            compared += 1
    assert compared > 450
    assert dead <= {22312, 28350, 28872, 29141}  # the set's cases of decay


def test_a_decayed_satellite_stays_dead_when_sgp4_revives_it():
    (record,) = made_up_elements(1, revolutions_per_day=16.0, bstar=5e-3, eccentricity=1e-4)
    days = np.arange(0, 200, 0.25)
    codes = np.array([record.satrec().sgp4_tsince(1440 * day)[0] for day in days])
    revived = days[(codes == 0) & (np.cumsum(codes) > 0)]
    assert len(revived), "this element set must show the fault"
    whole = one_set_each([record], START, 200 * 86400)
    for day in revived[:: len(revived) // 5 + 1]:
        later = START + timedelta(days=day)
        assert np.isnan(at(whole, day * 86400)).all()
        assert np.isnan(at(one_set_each([record], later, 0), 0, later)).all()
    assert np.isfinite(at(whole, 0)).all()


@outside_data
def test_real_starlink_after_thirty_days():
    records = read_catalogue(Source.open(STARLINK)).records
    start = from_sgp4_days(np.median([record.epoch_days for record in records]) + 30)
    radii = np.linalg.norm(at(one_set_each(records, start, 0), 0, start), axis=1)
    assert np.isnan(radii).sum() == 149 + 9
    assert np.nanmax(radii) < 7100
