"""Long-run sampling: its phases, its means, its intervals, and what it refuses."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize
from scipy.spatial import cKDTree

import netsim
from analysis.statistics.intervals import Sampling, half_width, share_interval
from netsim.world.samples import SHIFTS, Sample, lattice_points, long_run_samples
from tests.helpers import SMALL, WALKER, cli, made_up_elements, notices_of, scenario_file, small, tle_text, world

LONG_RUN = {"time.sampling": "long-run"}
QUICK = LONG_RUN | {"time.samples": 24, "routing.strategies": ["relay", "dijkstra-latency"]}
SPARSE = {
    "constellation": [
        WALKER | {"planes": 6, "per_plane": 13, "phasing": 1, "altitude_km": 1200, "inclination_deg": 55}
    ],
    "gateways": None,
    "links.max_isl_km": 5000,
    "links.min_elevation_deg": 15,
    "routing.strategies": "dijkstra-latency",
}


def test_a_fibonacci_number_of_points_gives_the_fibonacci_lattice():
    assert (89 * lattice_points(89, 2)).round().tolist() == [[k, 34 * k % 89] for k in range(89)]


@pytest.mark.parametrize(
    "shell",
    [
        {},
        {"phasing": 15},
        {"pattern": "star"},
        {"plane_spacing_deg": 20},
        {"propagator": "sgp4"},
        {"inclination_deg": 98},
    ],
    ids=str,
)
def test_times_with_the_same_phases_show_the_same_sky(shell):
    built = world({"constellation": [WALKER | shell], "gateways": None})
    times_s = np.random.default_rng(0).uniform(86400, 300 * 86400, 2_000_000)
    apart = np.abs((built.fleet.cells[0].phases(times_s) + 0.5) % 1 - 0.5).max(axis=1)

    def moved_km(time_s):
        start, later = (built.nodes_at(Sample(when, 0))[0][:256] for when in (0, time_s))
        return cKDTree(start).query(later)[0].max()

    # The nearest time is within a thousandth of the cell, and a star's cell is 46,000 km wide.
    assert moved_km(times_s[apart.argmin()]) < 50 and moved_km(times_s[apart.argmax()]) > 500


@pytest.mark.parametrize("count", [1, 7, 100, 20_000])
def test_any_count_gives_as_many_distinct_rising_times(count):
    samples = world(LONG_RUN | {"time.samples": count}).samples
    assert len(samples) == count and (np.diff(samples.times_s) > 0).all() and not samples[0].ordered
    assert np.ptp(np.bincount(samples.shifts)) <= 1 and samples.times_s[-1] <= samples.span_s


def test_samples_match_sixty_days_where_one_orbit_does_not():
    truth, sampled, orbit = (
        netsim.run(small(SPARSE | time), workers=1).summary
        for time in (
            {"time": {"duration_s": 60 * 86400, "step_s": 1009}},
            LONG_RUN | {"time.samples": 512},
            {"time.duration_s": 6600},
        )
    )
    for column in "mean_latency_ms", "long_run_efficiency":
        assert sampled[column].to_numpy() == pytest.approx(truth[column].to_numpy(), rel=0.01)
    assert sampled["availability"].to_numpy() == pytest.approx(truth["availability"].to_numpy(), abs=0.015)
    assert (orbit["mean_efficiency"] / truth["mean_efficiency"] - 1).abs().max() > 0.02


@pytest.mark.parametrize("shells", [1, 2])
def test_intervals_from_shifts_cover(shells, monkeypatch):
    """The distance from a site to its nearest satellite stands for a cost, and a limit on it for availability."""
    monkeypatch.setattr("netsim.world.samples.CANDIDATE_TIMES", 2**12)
    shell = SPARSE["constellation"][0]
    built = world(SPARSE | {"constellation": [shell, shell | {"altitude_km": 900, "planes": 5}][:shells]})
    sites_km = built.ground.positions_km

    def nearest_km(times_s):
        found = []
        for own in (shell._propagator for shell in built.fleet.shells):
            node, phase = (rate * times_s[:, None] for rate in own.rates_rad_s)
            node, phase = own.raan_rad + node - 7.2921158553e-5 * times_s[:, None], own.phase_rad + phase
            flat = np.sin(phase) * np.cos(own.tilt_rad)
            x = np.cos(phase) * np.cos(node) - flat * np.sin(node)
            y = np.cos(phase) * np.sin(node) + flat * np.cos(node)
            xyz = own.radius_km[0] * np.stack([x, y, np.sin(phase) * np.sin(own.tilt_rad)], axis=-1)
            squares = own.radius_km[0] ** 2 + (sites_km**2).sum(axis=1) - 2 * (xyz @ sites_km.T).max(axis=1)
            found.append(np.sqrt(squares))
        return np.min(found, axis=0)

    rng = np.random.default_rng(0)
    everything = np.vstack([nearest_km(rng.uniform(0, 1e9, 10_000)) for _ in range(10)])
    limit_km = np.quantile(everything, 0.8, axis=0)
    covered = []
    for _ in range(100):
        samples = long_run_samples(built.fleet, 0, 128, SHIFTS, rng)
        sampling, distances = Sampling(None, False, samples.shifts), nearest_km(samples.times_s)
        low, high = share_interval(distances < limit_km, sampling)
        error = np.abs(distances.mean(axis=0) - everything.mean(axis=0))
        covered.append([error < half_width(distances, sampling), (low < 0.8) & (high > 0.8)])
    coverage = np.mean(covered, axis=(0, 2))
    assert coverage.min() >= 0.9 and coverage.max() <= 0.99


def test_export_replays_the_worst_case(tmp_path):
    overrides = QUICK | {"gateways.motion": "resample"}
    routes = netsim.run(small(overrides)).routes
    worst = routes.loc[routes.query("mode == 'str'")["latency_ms"].idxmax()]
    path = scenario_file(tmp_path, overrides)
    cli("export", path, "--format", "positions", "--at", worst["time_s"], "-o", "p.csv")
    xyz = pd.read_csv("p.csv").set_index("node").loc[worst["path"], ["x_km", "y_km", "z_km"]]
    assert np.linalg.norm(np.diff(xyz, axis=0), axis=1).sum() == pytest.approx(worst["length_km"])
    assert [snapshot.time_s for snapshot in netsim.snapshots(path)] == routes["time_s"].unique().tolist()
    for name in "czml", "hypatia":
        assert "have no order" in cli("export", path, "--format", name, "-o", name, status=2).stderr


def test_a_catalogue_is_sampled_evenly_over_a_day_or_its_span():
    Path("sky.tle").write_text(tle_text(made_up_elements(20)))
    stepped = netsim.load_scenario(SMALL, {"time": None, "constellation": [{"kind": "catalogue", "file": "sky.tle"}]})
    for span_s, overrides in (86400, {}), (7200, {"time.duration_s": 7200}):
        times_s = world(QUICK | overrides, stepped).samples.times_s
        assert np.diff(times_s) == pytest.approx(span_s / 24) and 0 <= times_s[0] < times_s[-1] <= span_s
        assert ("short-sampling-span" in notices_of(QUICK | overrides, stepped)) == (span_s < 86400)


@pytest.mark.parametrize(
    ("overrides", "key"),
    [
        ({"routing.strategies": "stable-energy"}, "routing.strategies"),
        ({"failures.0": {"share": 0.1, "end_s": 60}}, "failures.0"),
        ({"report.rank_by": "stability"}, "report.rank_by"),
    ],
)
def test_what_needs_an_order_in_time_is_refused(overrides, key):
    with pytest.raises(netsim.InputError, match=f"{key}: .*no order in time"):
        small(LONG_RUN | overrides)


def test_the_report_leaves_churn_out_and_says_why():
    run = netsim.run(small(QUICK | {"capacity": {}, "pairs": SMALL["pairs"][:1]}))
    assert run.summary[["route_changes", "jitter_ms", "longest_outage_s"]].isna().all(axis=None)
    page = run.write_report("page.html").read_text(encoding="utf-8")
    assert "<h2>Churn</h2>" not in page and "no order in time" in page and "sample the long run" in page


def test_sweep_and_validate(tmp_path):
    path, options = scenario_file(tmp_path, QUICK), ("--no-report", "--workers", 1)
    printed = cli("sweep", path, "--vary", "time.sampling=steps,long-run", "-o", "swept", *options).stdout
    table = pd.read_csv("swept/sweep.csv").query("`time.sampling` == 'long-run'")
    alone = netsim.run(path).summary["mean_efficiency"].to_numpy()
    assert table["mean_efficiency"].to_numpy() == pytest.approx(alone) and "Route changes" not in printed
    cli("validate", path, "-o", "ladder", *options)
    table = pd.read_csv("ladder/validation.csv")
    assert set(table["snapshots"]) == {24} and table["mean_efficiency"][-8:].to_numpy() == pytest.approx(alone)


def test_a_repeating_ground_track_is_named():
    def orbits_a_day(altitude_km):
        return 86164.0905 / (2 * np.pi * np.sqrt((6378.137 + altitude_km) ** 3 / 398600.4418))

    repeating_km = optimize.brentq(lambda km: orbits_a_day(km) - 13.5, 500, 1500)
    shell = QUICK | {"constellation.0.propagator": "kepler", "routing.strategies": "greedy"}
    assert (
        "27 orbits in 2 days"
        in notices_of(shell | {"constellation.0.altitude_km": repeating_km})["repeating-ground-track"]
    )
    assert "repeating-ground-track" not in notices_of(shell | {"constellation.0.altitude_km": repeating_km + 3})


@pytest.mark.parametrize(
    ("name", "time", "warns"),
    [
        ("iridium", {}, True),
        ("iridium", {"time.duration_s": 86400, "time.step_s": 200}, False),
        ("starlink", {}, False),
    ],
)
def test_a_stepped_run_that_sees_too_little_says_so(name, time, warns):
    brief = {"routing.strategies": "dijkstra-hops", "routing.modes": "isr", "pairs": SMALL["pairs"][:1]}
    assert ("short-run" in notices_of(brief | time, name)) == warns


def test_keys_and_failures_without_effect_are_named():
    greedy = {"routing.strategies": "greedy"}
    assert "time.samples" in notices_of(greedy | {"time.samples": 10})["unused-key"]
    for window, warns in ((70, 120), True), ((70, 121), False), ((60, 61), False):
        failure = {"failures.0": {"share": 0.5, "start_s": window[0], "end_s": window[1]}}
        assert ("60 and 120 s" in notices_of(greedy | failure).get("unseen-failure", "")) == warns
    late = {"time.duration_s": 250, "failures.0": {"share": 0.5, "start_s": 245}}
    assert "at 240 s" in notices_of(greedy | late)["unseen-failure"]
