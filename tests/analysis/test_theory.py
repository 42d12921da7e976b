from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import netsim
from analysis.theory.availability import cap_overlap, predicted_availability, relay_probability
from analysis.theory.crossover import crossover_price
from analysis.theory.distributions import contact_angle_cdf, contact_angle_pdf, hop_angle_pdf, second_stretch
from analysis.theory.efficiency import ideal_efficiency, mean_hop_cost, predicted_efficiency
from routing.network.modes import Mode
from routing.planning.planner import Plan, PlannerSettings, make_plan
from routing.types import Hop
from tests.helpers import case_id, paper, world
from tests.reference import REFERENCE

LOW, HIGH = (world({"channel.preset": preset}, "paper").model for preset in ("paper", "ka-laser"))


def nearest_to_pole(count, draws, rng):
    """Return the nearest of some uniform points to the pole: the largest of their uniform heights."""
    z = rng.uniform(-1, 1, (draws, count)).max(axis=1) if count <= 1000 else 2 * rng.beta(count, 1, draws) - 1
    turn = rng.uniform(0, 2 * np.pi, draws)
    return np.column_stack([np.sqrt(1 - z * z) * np.cos(turn), np.sqrt(1 - z * z) * np.sin(turn), z])


@pytest.mark.parametrize("case", REFERENCE["cases"], ids=case_id)
def test_predictions_match_the_reference(case):
    (row,) = netsim.predict(paper(case)).to_dict("records")
    assert row["efficiency"] == pytest.approx(case["predicted_efficiency"], rel=1e-3)
    assert row["availability"] == pytest.approx(case["predicted_availability"], rel=1e-3)
    assert row["ideal_efficiency"] == pytest.approx(case["ideal_efficiency_within_plan_hops"], rel=1e-3)


@pytest.mark.parametrize("count", [10, 1000, 1_000_000])
@pytest.mark.parametrize("ideal", [0.0, 0.002, 0.3])
def test_distributions_and_costs_match_monte_carlo(count, ideal):
    points = nearest_to_pole(count, 8000, np.random.default_rng(count))
    contact, hop = np.arccos(points[:, 2]), np.arccos(points @ [np.sin(ideal), 0, np.cos(ideal)])
    assert stats.kstest(contact, lambda x: contact_angle_cdf(x, count)).pvalue > 0.001
    assert integrate.quad(contact_angle_pdf, 0, contact[0], (count,))[0] == pytest.approx(
        contact_angle_cdf(contact[0], count)
    )
    for model in replace(LOW, satellites=count), replace(HIGH, satellites=count):
        costs = model.cost_j_per_bit(Hop.UPLINK, model.length_km(Hop.UPLINK, hop))
        assert abs(mean_hop_cost(model, Hop.UPLINK, ideal, "end") - costs.mean()) < 4 * stats.sem(costs)
    for place, kind in [("end", Hop.UPLINK), ("bounce", Hop.UPLINK)] + [("isl", Hop.ISL)] * (
        ideal > 0.1 and count > 10
    ):
        stretched = model.angle(kind, second_stretch(model, place, ideal) * model.length_km(kind, hop))
        edges = np.linspace(*np.quantile(stretched, [0.1, 0.7]), 400)
        assert integrate.trapezoid(hop_angle_pdf(edges, ideal, model, place), edges) == pytest.approx(0.6, abs=0.025)


@pytest.mark.parametrize(
    ("a", "b", "distance"), [(0.4, 0.4, 0.5), (0.2, 0.6, 0.5), (0.2, 0.6, 0.1), (0.3, 0.3, 0.7), (1.5, 1.2, 2)]
)
def test_relay_existence_matches_monte_carlo(a, b, distance):
    points = nearest_to_pole(1, 400_000, np.random.default_rng(0))
    inside = (points[:, 2] > np.cos(a)) & (points @ [np.sin(distance), 0, np.cos(distance)] > np.cos(b))
    exists = inside.reshape(-1, 20).any(axis=1)
    assert abs(relay_probability(a, b, distance, 20) - exists.mean()) <= 4 * stats.sem(exists) + 1e-12


def test_tiny_caps_overlap_like_discs():
    assert cap_overlap(1e-6, 1e-6, 1e-6) == pytest.approx(1e-12 * (2 * np.pi / 3 - np.sqrt(3) / 2), rel=1e-6, abs=0)


def test_a_lone_relay_exists_as_often_as_predicted():
    overrides = {
        "constellation.0.count": 40,
        "pairs.0.to": {"lat_deg": 0, "lon_deg": 12},
        "planner.max_hops_isr": 2,
        "gateways": None,
    }
    overrides |= {"routing.strategies": "dijkstra-hops", "time.duration_s": 999}
    direct, built = netsim.run(netsim.load_scenario("paper", overrides)).routes["hops"] == 2, world(overrides, "paper")
    plan = replace(make_plan(LOW, Mode.ISR, built.spans[0], built.planner), hops=2)
    assert abs(predicted_availability(built.model, plan) - direct.mean()) < 4 * stats.sem(direct)


@pytest.mark.parametrize("model", [LOW, HIGH], ids=["low", "high"])
def test_ideal_bound_matches_a_general_optimiser(model):
    def cost(ends, hops):
        step = (1.5 - sum(ends)) / (hops - 2)
        up, down, isl = (
            model.cost_j_per_bit(kind, model.length_km(kind, angle))
            for kind, angle in zip(Hop, [*ends, step], strict=True)
        )
        return np.log(up + down + (hops - 2) * isl) + 1e3 * max(step - model.isl_angle, 0)

    bounds = [(0, model.stl_angle)] * 2
    best = min(optimize.differential_evolution(cost, bounds, (hops,), seed=1, tol=1e-7).fun for hops in range(4, 8))
    assert ideal_efficiency(model, Mode.ISR, 1.5, 7) == pytest.approx(np.exp(-best), rel=1e-3)


@pytest.mark.parametrize("mode", [Mode.ISR, Mode.STR])
@pytest.mark.parametrize("span", [1e-4, 0.3, np.pi])
def test_with_a_million_satellites_relays_are_where_they_are_wanted(mode, span):
    model = replace(LOW, satellites=10**6, gateways=10**6)
    # The limit needs the bound's own margin of 0, and hops that are long against the satellites' spacing of 25 km.
    plan = make_plan(model, mode, span, PlannerSettings(margin=0, grid=200, max_hops_isr=3 + int(4 * span)))
    assert predicted_efficiency(model, plan) == pytest.approx(ideal_efficiency(model, mode, span, plan.hops), rel=1e-3)
    assert predicted_availability(model, plan) == 1


@pytest.mark.parametrize(("satellites", "cap", "price"), [(1000, 17, 2.40), (2000, 17, 2.91), (1000, None, 4.0)])
def test_price_crossovers_match_a_separate_implementation(satellites, cap, price):
    model = replace(LOW, shell_km=6871.0)
    found = crossover_price(replace(model, satellites=satellites), model, np.pi, PlannerSettings(max_hops_isr=cap))
    assert found == pytest.approx(price, rel=0.01)


def share_with_a_relay(count, reach, distance):
    """Draw sets of uniform points, and return how many have a point within reach of two places, with its error."""
    points = nearest_to_pole(1, 5000 * count, np.random.default_rng(0))
    inside = (points[:, 2] > np.cos(reach)) & (points @ [np.sin(distance), 0, np.cos(distance)] > np.cos(reach))
    exists = inside.reshape(-1, count).any(axis=1)
    return pytest.approx(exists.mean(), abs=4 * stats.sem(exists))


def test_a_plan_of_two_hops_needs_one_satellite_in_view_of_both_ends():
    model = replace(LOW, satellites=40, limits=replace(LOW.limits, max_isl_km=500))
    plan = Plan(Mode.ISR, 2, (0.1, 0.2), planned_efficiency=1, margin=0)
    assert predicted_availability(model, plan) == share_with_a_relay(40, model.stl_angle, 0.3)


def test_with_satellites_everywhere_a_bounce_needs_only_its_gateway():
    model = replace(LOW, satellites=1_000_000, gateways=30)
    plan = Plan(Mode.STR, 4, (0.1, 0.2), planned_efficiency=1, margin=0)
    assert predicted_availability(model, plan) == share_with_a_relay(30, model.stl_angle, 0.3)
