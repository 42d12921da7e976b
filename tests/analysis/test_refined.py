import numpy as np
import pytest

import netsim
from analysis.theory.fields import Density
from orbits.shells import RedrawnShell


def shell(count, altitude_km, inclination_deg):
    return {
        "kind": "inclined",
        "count": count,
        "altitude_km": altitude_km,
        "inclination_deg": inclination_deg,
        "motion": "resample",
    }


def relay(overrides, draws=1200):
    scenario = netsim.load_scenario("paper", {"routing.strategies": "relay", "time.duration_s": draws - 1} | overrides)
    return netsim.run(scenario, workers=1).summary.set_index("mode")


def test_a_mixture_has_the_mass_of_its_satellites():
    tilt, rng = np.radians(np.repeat([30.0, 53.0, 97.6], 100_000)), np.random.default_rng(0)
    drawn, density = (
        RedrawnShell(np.ones(len(tilt)), tilt).positions_km(None, rng),
        Density.of(np.ones(len(tilt)), tilt),
    )
    for latitude in np.radians([0, 29, 55, 88]):
        count = (drawn @ [np.cos(latitude), 0, np.sin(latitude)] > np.cos(0.2)).sum()
        assert abs(density.cap_mass(np.array(latitude), np.array(0.2)) - count) < 4 * np.sqrt(count)


def test_uniform_targets():
    summary = relay({"channel.processing_delay_ms": 0.5}, 2500)
    assert summary["refined_latency_ms"].to_numpy() == pytest.approx(summary["mean_latency_ms"].to_numpy(), rel=0.01)
    errors = summary["refined_error"].abs()
    assert errors["isr"] < 0.01 and errors["str"] < 0.03


def test_inclined_shells_also_where_the_arc_leaves_the_band():
    pairs = [{"from": "London", "to": "Tokyo"}, {"from": "Quito", "to": "Nairobi"}]
    summary = relay({"constellation": [shell(1200, 550, 53), shell(400, 900, 43)], "gateways": None, "pairs": pairs})
    assert summary["refined_error"].abs().max() < 0.03 < summary["predicted_error"].abs().min()


def test_known_gateways_and_an_ocean():
    pairs = [{"from": "Madrid", "to": "Johannesburg"}, {"from": "Lima", "to": "Sydney"}]
    summary = relay({"gateways": {"kind": "land", "count": 400}, "routing.modes": "str", "pairs": pairs})
    assert abs(summary["refined_error"].iloc[0]) < 0.03
    assert summary["refined_availability"].to_numpy() == pytest.approx(summary["availability"].to_numpy(), abs=0.01)
    assert summary["predicted_availability"].iloc[1] > 0.9 > summary["availability"].iloc[1]


def test_sparse_availability_where_theorem_2_fails():
    (row,) = relay({"constellation.0.count": 300, "gateways": None}).to_dict("records")
    assert row["refined_availability"] == pytest.approx(row["availability"], abs=0.05)
    assert row["predicted_availability"] > row["availability"] + 0.15


def test_high_snr():
    summary = relay({"channel.preset": "ka-laser"}, 500)
    assert summary["refined_error"].abs().max() < 0.01 and summary["predicted_error"].abs().max() < 0.05
