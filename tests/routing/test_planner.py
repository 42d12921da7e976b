import numpy as np
import pytest

from netsim.world.building import build_world
from routing.geometry import Arc
from routing.network.modes import Mode
from routing.planning.planner import PlannerSettings, make_plan, make_plans
from tests.helpers import case_id, paper, world
from tests.reference import REFERENCE

MODEL = world(base="paper").model


def test_scaling_factors_match_the_reference():
    for row in REFERENCE["scaling_factors_1000_satellites_1000_gateways_1000_km"]:
        stretches = {"alpha1": MODEL.end_hop_stretch, "alpha2": MODEL.bounce_hop_stretch, "alpha3": MODEL.isl_stretch}
        for name, stretch in stretches.items():
            assert stretch(row["angle"]) == pytest.approx(row[name], rel=1e-3)


@pytest.mark.parametrize("case", REFERENCE["cases"], ids=case_id)
def test_plans_match_the_reference(case):
    built = build_world(paper(case))
    plan = make_plan(built.model, Mode(case["mode"]), np.pi, built.planner)
    assert plan.hops == case["plan"]["hops"]
    assert plan.angles == pytest.approx(case["plan"]["angles"], rel=1e-3)
    assert plan.planned_efficiency == pytest.approx(case["plan"]["planned_efficiency"], rel=1e-3)


@pytest.mark.parametrize("mode", [Mode.ISR, Mode.STR])
def test_plans_span_their_arc_however_they_are_batched(mode):
    spans = np.random.default_rng(0).uniform(1e-4, np.pi, 90)
    for span, plan in zip(spans, make_plans(MODEL, mode, spans, PlannerSettings()), strict=True):
        assert plan == make_plan(MODEL, mode, span, PlannerSettings())
        assert len(plan.relay_angles) == plan.hops - 1
        assert plan.relay_angles[-1] + plan.angles[1] == pytest.approx(span)


def test_the_margin_is_dropped_before_giving_up():
    assert make_plan(MODEL, Mode.ISR, np.pi, PlannerSettings(max_hops_isr=9)).margin == 0
    assert make_plan(MODEL, Mode.ISR, np.pi, PlannerSettings(max_hops_isr=5)) is None


@pytest.mark.parametrize("mode", [Mode.ISR, Mode.STR])
def test_high_snr_wants_the_fewest_hops_that_reach(mode):
    model = world({"channel.preset": "ka-laser", "channel.isl.power_dbw": 10}, "paper").model
    plan = make_plan(model, mode, np.pi, PlannerSettings())
    fewer = make_plan(model, mode, np.pi, PlannerSettings(**{f"max_hops_{mode}": plan.hops - 2}))
    assert plan.hops < make_plan(MODEL, mode, np.pi, PlannerSettings()).hops
    assert fewer is None or fewer.margin == 0


def test_arcs_between_antipodes():
    assert Arc.between(np.array([0, 2.0, 0]), np.array([0, -2.0, 0])).points(np.pi / 2) == pytest.approx([-1, 0, 0])
    assert Arc.between(np.array([0, 0, 1.0]), np.array([0, 0, -1.0])).points(np.pi / 2) == pytest.approx([1, 0, 0])
