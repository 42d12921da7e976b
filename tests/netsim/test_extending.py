"""A new metric, kind of shell, cost model or predictor takes its own code and one line, and then appears everywhere."""

import json
import math
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
import pytest

import netsim
from analysis.metrics import METRICS, Metric
from analysis.theory.predictors import PREDICTORS, Predictor
from netsim.results.pages import page_of
from netsim.scenario.shells import SHELL_KINDS, Altitude, Count, ShellKeys
from orbits.earth import directions
from orbits.shells import Shell
from routing.channel.cost import CostModel
from routing.channel.presets import PRESETS
from routing.network.engines.isl_cost import compiled_isl_cost
from routing.types import Hop
from tests.helpers import cli, scenario_file, small

pytestmark = pytest.mark.usefixtures("registries")

BASE = {"time.duration_s": 120, "routing.strategies": ["relay", "greedy", "dijkstra-energy"], "theory.max_pairs": 0}
MASKS = {"links.min_elevation_deg": [0, 10]}


def page_text(results):
    page = page_of(results._stored)
    tables = [[table.title, *table.header] for section in page.sections for table in section.tables]
    marks = [mark.label for chart in page.charts for panel in chart.panels for mark in panel.marks]
    return json.dumps([page.answer, tables, marks, [chart.title for chart in page.charts]])


def test_a_made_up_metric():
    METRICS["mean_hop_km"] = Metric.mean_over_routes(
        "mean_hop_km", "hop length", "km", False, lambda routes: routes["length_km"] / np.maximum(routes["hops"], 1)
    )

    run = netsim.run(small(BASE | {"report.rank_by": "mean_hop_km"}), workers=1)
    keys = ["source", "destination", "mode", "strategy"]
    routes = run.routes.assign(hop_km=run.routes["length_km"] / run.routes["hops"])
    expected = routes.groupby(keys, sort=False)["hop_km"].mean()
    assert run.summary["mean_hop_km"].to_numpy() == pytest.approx(expected.to_numpy(), nan_ok=True)

    verdict = run.verdict
    by_series = routes.pivot(index=["time_s", *keys[:2]], columns=keys[2:], values="hop_km")
    both = by_series[[tuple(verdict[side].values()) for side in ("winner", "runner_up")]].dropna().mean()
    assert [verdict["winner_mean"], verdict["runner_up_mean"]] == pytest.approx(both.tolist())
    assert verdict["winner_mean"] < verdict["runner_up_mean"]
    assert (
        "mean-hop-km" in run.figures()
        and "Hop length (km)" in page_text(run)
        and "best in hop length" in page_text(run)
    )

    sweep = netsim.sweep(small(BASE), vary=MASKS, workers=1)
    means = sweep.summary.groupby([*MASKS, "mode", "strategy"])["mean_hop_km"].mean()
    assert sweep.verdict["leaders"]["mean_hop_km"]["mean"] == pytest.approx(means.min())
    assert "mean-hop-km" in sweep.figures() and "Hop length (km)" in page_text(sweep)

    design = netsim.design(small(BASE | {"time.samples": 8}), vary=MASKS, minimize="mean_hop_km", mode="isr", workers=1)
    assert design.designs["mean_hop_km"].idxmin() == design.verdict["winner"]["row"]
    assert "hop length" in design.answer[0] and "km" in design.answer[0]


class FibonacciShell(Shell):
    """Satellites that stand still over the ground, spread evenly on a spiral."""

    def __init__(self, count, radius_km):
        self.radius_km = np.full(count, radius_km)
        self.inclination_rad = None

    def positions_km(self, instant, rng):
        number = np.arange(self.count) + 0.5
        return self.radius_km[:, None] * directions(1 - 2 * number / self.count, math.pi * (1 + 5**0.5) * number)


class FibonacciKeys(ShellKeys):
    kind: Literal["fibonacci"]
    count: Count
    altitude_km: Altitude

    def build(self, context):
        return FibonacciShell(self.count, context.earth.radius_km + self.altitude_km)


def test_a_made_up_kind_of_shell():
    SHELL_KINDS["fibonacci"] = FibonacciKeys
    netsim.Scenario.model_rebuild(force=True)  # Only a test registers a kind after scenarios have been loaded.

    shell = {"kind": "fibonacci", "count": 300, "altitude_km": 1000}
    scenario = small(BASE | {"constellation": [shell], "theory.max_pairs": 1})
    assert scenario.to_dict()["constellation"] == [shell]
    run = netsim.run(scenario, workers=1)
    assert (run.summary["route_changes"] == 0).all() and run.summary["refined_efficiency"].notna().any()
    assert run.verdict["winner"] and run.table("nodes")["name"][299] == "sat 0-299" and "route-map" in run.figures()

    counts = {"constellation.0.count": [3, 300]}
    assert (
        netsim.sweep(scenario, vary=counts, workers=1).verdict["leaders"]["availability"]["at"]["constellation.0.count"]
        == 300
    )
    few = netsim.load_scenario(scenario, {"time.samples": 4})
    assert (
        netsim.design(few, vary=counts, require="availability>=0.9", mode="isr", workers=1).best.constellation[0].count
        == 300
    )
    rungs = netsim.validate(netsim.load_scenario(scenario, {"routing.modes": "isr"}), workers=1).summary["rung"]
    assert rungs.unique().tolist() == [1, 2, 3, 4, 5]

    for keys, cause in (
        ({"links.isl": "grid"}, 'of kind "fibonacci"'),
        ({"constellation.0.cont": 3}, "Did you mean 'count'"),
    ):
        with pytest.raises(netsim.InputError, match=cause):
            netsim.load_scenario(scenario, keys)
    assert (
        "flies TLEs"
        in cli(
            "export", scenario_file(Path(), {"constellation": [shell]}), "--format", "hypatia", "-o", "out", status=2
        ).stderr
    )


class FourthPowerLoss(CostModel):
    def snr(self, length_km):
        return super().snr(length_km) * (1000 / np.maximum(length_km, 1)) ** 2


class CircuitPower(CostModel):
    """Each hop also costs a fixed energy, so that the best routes have fewer hops."""

    def cost_j_per_bit(self, rate_bps):
        return super().cost_j_per_bit(rate_bps) + 500


@pytest.mark.parametrize("cost_model", [FourthPowerLoss, CircuitPower])
def test_a_made_up_cost_model(cost_model):
    PRESETS["mine"] = PRESETS["paper"]._replace(cost_model=cost_model)

    dense = BASE | {"constellation": [{"kind": "bpp", "count": 500, "altitude_km": 800}], "time.duration_s": 60}
    scenario = small(dense | {"channel.preset": "mine"})
    run, usual = netsim.run(scenario, workers=1), netsim.run(small(dense), workers=1)
    by_networkx = netsim.run(netsim.load_scenario(scenario, {"routing.engine": "networkx"}), workers=1)
    pd.testing.assert_frame_equal(run.routes, by_networkx.routes)
    optimal = (run.routes["strategy"] == "dijkstra-energy") & (run.routes["mode"] == "isr")
    assert (run.routes["path"][optimal].map(tuple) != usual.routes["path"][optimal].map(tuple)).any()
    relay = run.summary.query("strategy == 'relay' and mode == 'isr'")
    assert (relay["predicted_efficiency"] != usual.summary["predicted_efficiency"][relay.index]).all()

    presets = {"channel.preset": ["paper", "mine"]}
    sweep = netsim.sweep(scenario, vary=presets, workers=1)
    assert sweep.summary["mean_efficiency"].tolist() == [
        *usual.summary["mean_efficiency"],
        *run.summary["mean_efficiency"],
    ]
    design = netsim.design(
        netsim.load_scenario(scenario, {"time.samples": 2}),
        vary=presets,
        maximize="mean_efficiency",
        mode="isr",
        workers=1,
    )
    assert design.designs["mean_efficiency"].nunique() == 2 and "Preset mine" in str(page_of(run._stored).sections)


def test_the_built_in_cost_models_use_the_compiled_search():
    assert all(
        compiled_isl_cost(preset.build(Hop.ISL, {}, price=5), 3000.0).weight.energy for preset in PRESETS.values()
    )


@pytest.mark.parametrize("strategy", ["relay", "greedy"])
def test_a_made_up_predictor(strategy):
    def formula(environment, case):
        if case.mode == "isr":
            return {"mean_efficiency": 0.002 / case.central_angle_rad, "mean_hops": environment.model.satellites / 32}
        return None

    PREDICTORS["guess"] = Predictor.from_formula("guess", formula, ["mean_efficiency", "mean_hops"], strategy)

    run = netsim.run(small(BASE), workers=1)
    rows = run.summary[run.summary["guess_mean_efficiency"].notna()]
    assert rows[["mode", "strategy"]].drop_duplicates().values.tolist() == [["isr", strategy]]
    errors = 0.002 * 6371 / rows["ground_km"] / rows["mean_efficiency"] - 1
    assert rows["guess_mean_efficiency_error"].to_numpy() == pytest.approx(errors.to_numpy(), rel=1e-4)
    assert rows["guess_mean_hops_error"].tolist() == pytest.approx((8 / rows["mean_hops"] - 1).tolist())
    score = run.verdict["theory"][0]["guess"]
    assert [score["scored"], score["lowest_error"]] == pytest.approx([2, errors.min()], rel=1e-4)
    assert all(
        words in page_text(run)
        for words in (
            f"the prediction guess {'on' if strategy == 'relay' else 'of greedy on'}",
            "Guess: error",
            "Mean hop count: theory",
        )
    )

    sweep = netsim.sweep(small(BASE), vary=MASKS, workers=1)
    assert sweep.verdict["theory"][0]["guess"]["scored"] == 4 and "Guess: efficiency" in page_text(sweep)
    assert netsim.sweep(small(BASE), vary=MASKS, theory_only=True, workers=1).summary["guess_mean_hops"].count() == 4

    random_shell = {"constellation": [{"kind": "bpp", "count": 256, "altitude_km": 1000}], "routing.modes": "isr"}
    validation = netsim.validate(small(BASE | random_shell), workers=1)
    assert validation.verdict["modes"][0]["accuracy"]["guess"]["scored"] == 2 and "Guess: worst" in page_text(
        validation
    )

    planes = {"constellation.0.planes": [12, 16]}
    design = netsim.design(
        small(BASE | {"time.samples": 2}),
        vary=planes,
        maximize="guess_mean_hops",
        mode="isr",
        strategy=strategy,
        workers=1,
    )
    assert design.designs["guess_mean_hops"].tolist() == [6, 8]
