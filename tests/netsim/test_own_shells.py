"""The Cox model, and shells whose positions come from the user's function."""

import math

import numpy as np
import pytest
from numpy.polynomial import polynomial

import netsim
from analysis.validation.text import validation_answer
from tests.helpers import small, world

COX = {"kind": "cox", "planes": 6, "count": 60, "altitude_km": 1000}


def chance_of_none_in_view(planes, count, cap_rad):
    """Return N!·[z^N] E[exp(z·(1 − f) / K)]^K, where f is the share of a random plane that lies in the cap.

    A plane passes the cap's centre at an angle whose sine is uniform.
    """
    cosines = np.sqrt(1 - ((np.arange(200_000) + 0.5) / 200_000) ** 2)
    outside = 1 - np.arccos(np.minimum(math.cos(cap_rad) / cosines, 1)) / math.pi
    series = [np.mean(outside**k) / planes**k / math.factorial(k) for k in range(count + 1)]
    return math.factorial(count) * polynomial.polypow(series, planes)[count]


def test_the_chance_that_a_cox_shell_has_no_satellite_in_view():
    own = world({"constellation": [COX | {"motion": "resample"}], "time.duration_s": 60 * 3999, "earth": "sphere"})
    cap_rad = math.acos(6371 / 7371)
    positions_km = np.array([own.satellites_km(sample) for sample in own.samples])
    none_in_view = (positions_km < 7371 * math.cos(cap_rad)).all(axis=1).mean()  # These are three sites, on the axes.
    expected = chance_of_none_in_view(6, 60, cap_rad)
    assert abs(none_in_view - expected) < 3 * math.sqrt(expected / 4000)
    assert expected > 4 * ((1 + math.cos(cap_rad)) / 2) ** 60  # That is the chance for independent satellites.


def test_a_cox_shell_keeps_its_planes():
    snapshot = world({"constellation": [COX | {"inclination_deg": 50}]}).snapshot(3)
    for plane in range(6):
        _, sizes, axes = np.linalg.svd(snapshot.positions_km[:60][snapshot.plane == plane])
        assert sizes[2] < 1e-6 and abs(axes[2, 2]) == pytest.approx(math.cos(math.radians(50)))


def test_validation_shows_the_clustering():
    shell = COX | {"planes": 8, "count": 600, "motion": "resample"}
    keys = {"constellation": [shell], "routing.modes": "isr", "routing.strategies": "relay", "time.duration_s": 6000}
    study = netsim.validate(small(keys), workers=1)
    clustering = study.verdict["modes"][0]["clustering"]
    assert max(clustering["share"]) < -0.1 and min(clustering["error_with"]) > max(clustering["error_without"])
    assert "The clustering's share" in " ".join(validation_answer(study.verdict))


def scattered(time_s, rng):
    directions = rng.normal(size=(200, 3))
    return 7571 * directions / np.linalg.norm(directions, axis=1, keepdims=True)


def as_shell(function, count=200):
    return {"constellation": [{"kind": "function", "function": function, "count": count}]}


def test_a_function_that_copies_a_walker_shell_gives_its_routes():
    walker = world()

    def copied(time_s, rng):
        return np.vstack([walker.satellites_km(walker.samples[0]._replace(time_s=time_s)), np.full(3, np.nan)])

    own, usual = netsim.run(small(as_shell(copied, 257)), workers=1), netsim.run(small(), workers=1)
    assert own.routes["efficiency_bit_per_j"].tolist() == pytest.approx(usual.routes["efficiency_bit_per_j"].tolist())
    assert not own.manifest["facts"]["independent_snapshots"] and world(as_shell(scattered)).fleet.redrawn


@pytest.mark.parametrize(
    ("function", "keys", "message"),
    [
        (lambda t, rng: scattered(t, rng).T, {}, r"shape \(3, 200\). The shape must be \(200, 3\)"),
        (lambda t, rng: scattered(t, rng) * (0.5 if t else 1), {}, r"\(at 60 s\): row 0, at .* under the ground"),
        (lambda t, rng: scattered(t, rng) * 1000, {}, "not in metres"),
        (lambda t, rng: scattered(t, rng) * [1, 1, np.nan], {}, "is not finite"),
        (lambda t, rng: scattered(t, rng) * np.nan, {}, "every row is NaN"),
        (lambda t, rng: None, {}, "not an array of numbers"),
        (lambda t, rng: 1 / 0, {}, r"ZeroDivisionError.*test_own_shells.py, line"),
        (scattered, {"links.isl": "grid"}, "needs the planes"),
        (scattered, {"links.attach": "longest"}, "satellites that orbit"),
        (scattered, {"report.rank_by": "stability"}, "satellites that orbit"),
        (scattered, {"failures": [{"kind": "plane", "plane": 0}]}, "no Walker shell"),
    ],
)
def test_wrong_positions_and_features_that_need_orbits_are_refused(function, keys, message):
    with pytest.raises(netsim.InputError, match=message):
        netsim.run(small(as_shell(function) | keys), workers=1)
