import numpy as np
import pytest
from scipy import integrate, special

import netsim
from routing.channel.fading import representative_gains
from routing.types import Hop
from tests.helpers import small, world
from tests.reference import REFERENCE

CHANNEL = world().channel


@pytest.mark.parametrize("kind", Hop)
def test_budgets_match_the_reference(kind):
    snr, name = CHANNEL[kind].snr(1000.0), kind.name.lower()
    assert 10 * np.log10(snr) == pytest.approx(REFERENCE["snr_db_at_1000_km"][name], abs=1e-3)
    assert 1 / CHANNEL[kind].cost_at(1000.0) == pytest.approx(REFERENCE["hop_efficiency_at_1000_km"][name], rel=1e-3)


def shadowed_rician_pdf(w, omega=1.29, b0=0.158, n0=19.4):
    """Abdi and others' closed form."""
    scale = 2 * b0 * n0 + omega
    return (
        (2 * b0 * n0 / scale) ** n0
        / (2 * b0)
        * np.exp(-w / (2 * b0))
        * special.hyp1f1(n0, 1, omega * w / (2 * b0 * scale))
    )


def pointing_pdf(w, eta=1.00526, a0=3.2120):
    return eta**2 * w ** (eta**2 - 1) / a0 ** (eta**2)


@pytest.mark.parametrize(
    ("kind", "pdf", "top"), [(Hop.UPLINK, shadowed_rician_pdf, 30), (Hop.ISL, pointing_pdf, 3.2120)]
)
def test_fading_follows_its_density(kind, pdf, top):
    draws = CHANNEL[kind].fading.draw(np.random.default_rng(0).random((3, 100_000)))
    for level in 0.2, 1.0, 2.5:
        assert (draws < level).mean() == pytest.approx(integrate.quad(pdf, 0, level)[0], abs=0.006)
    gains, weights = representative_gains(CHANNEL[kind].fading)
    for snr in 1e-7, 1.0, 1e3:
        exact = integrate.quad(lambda w, snr=snr: np.log1p(snr * w) / snr * pdf(w), 0, top)[0]
        assert np.log1p(snr * gains) @ weights / snr == pytest.approx(exact, rel=1e-3)


def test_fading_changes_costs_but_not_routes():
    strategies = {"routing.strategies": ["dijkstra-latency", "dijkstra-hops"], "channel.preset": "ka-laser"}
    mean, ergodic, sampled = (
        netsim.run(small(strategies | {"channel.fading": f})).routes.dropna(subset="hops")
        for f in ("mean", "ergodic", "sampled")
    )
    assert mean["path"].map(tuple).equals(ergodic["path"].map(tuple)) and mean["path"].map(tuple).equals(
        sampled["path"].map(tuple)
    )
    assert (ergodic["efficiency_bit_per_j"] < mean["efficiency_bit_per_j"]).all()  # Jensen's inequality
    assert (sampled["efficiency_bit_per_j"] != mean["efficiency_bit_per_j"]).all()
    same_path = sampled.groupby(["time_s", sampled["path"].map(tuple)])["efficiency_bit_per_j"]
    assert same_path.size().max() >= 2 and same_path.nunique().max() == 1


def test_ka_laser_budget_in_decibels():
    channel = world({"channel.preset": "ka-laser"}).channel
    free_space_db = 92.45 + 20 * np.log10(1000 * 28.5)
    by_hand = 68.4 - free_space_db + 40.9 - 2 + 228.6 - 10 * np.log10(535.9 * 500e6)
    assert 10 * np.log10(channel.uplink.snr(1000.0)) == pytest.approx(by_hand, abs=0.05)
