"""Replications, against plain runs with the same seeds, and their intervals against simulated truth."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

import netsim
from analysis.statistics.intervals import Sampling, half_width, ratio_of_means, share_interval
from tests.helpers import WALKER, cli, notices_of, scenario_file, small
from tests.verdicts import check_ranking

ROW = ["source", "destination", "mode", "strategy"]
RANDOM = {
    "constellation": [WALKER | {"planes": 8}, {"kind": "bpp", "count": 100, "altitude_km": 1200}],
    "failures": [{"share": 0.1}],
    "channel.fading": "sampled",
    "routing.strategies": ["relay", "dijkstra-latency", "stable-latency"],
    "capacity": {"bound_snapshots": 0},
    "coverage": {"grid_deg": 30},
    "report.rank_by": "stability",
}


def plain_runs(run, keys):
    return [netsim.run(small(keys | {"seed": seed}), workers=1) for seed in run.manifest["facts"]["replication_seeds"]]


def test_each_replication_is_a_plain_run_and_the_tables_pool_them():
    run = netsim.run(small(RANDOM | {"replications": 3}), workers=1)
    plain = plain_runs(run, RANDOM)
    assert run.manifest["facts"]["replication_seeds"][0] == small().seed
    for number, alone in enumerate(plain):
        routes = run.routes.query("replication == @number").reset_index(drop=True)
        pd.testing.assert_frame_equal(routes, alone.routes.assign(replication=number), check_dtype=False)
    assert not plain[0].routes["latency_ms"].equals(plain[1].routes["latency_ms"])

    for column in "availability", "mean_efficiency", "route_changes", "handovers", "outages", "mean_peak_utilisation":
        assert run.summary[column].tolist() == pytest.approx(
            np.mean([alone.summary[column] for alone in plain], axis=0)
        )
    pooled = run.routes.groupby(ROW, sort=False)["latency_ms"]
    assert run.summary["mean_latency_ms"].tolist() == pytest.approx(pooled.mean().tolist(), nan_ok=True)
    assert run.summary["latency_p50_ms"].tolist() == pytest.approx(pooled.median().tolist(), nan_ok=True)
    for table, column in ("coverage", "in_view"), ("timeline", "efficiency"):
        expected = np.mean([alone.table(table)[column] for alone in plain], axis=0)
        assert run.table(table)[column].tolist() == pytest.approx(expected)
    for measure, ranking in run.verdict["measures"].items():
        check_ranking(run.routes, measure, ranking)


def test_a_prediction_is_for_the_same_draws():
    keys = {"constellation": [{"kind": "bpp", "count": 300, "altitude_km": 1000}], "gateways.count": 120}
    keys |= {"routing.modes": "str", "routing.strategies": "relay", "theory.max_pairs": 1, "time.duration_s": 0}
    run = netsim.run(small(keys | {"replications": 2}), workers=1)
    rows = pd.concat(alone.summary.head(1) for alone in plain_runs(run, keys))
    pooled, shares = run.summary.iloc[0], rows["refined_availability"]
    assert rows["refined_mean_efficiency"].nunique() == 2
    assert pooled["refined_mean_efficiency"] == pytest.approx(rows["refined_mean_efficiency"].mean())
    assert pooled["refined_latency_ms"] == pytest.approx(np.average(rows["refined_latency_ms"], weights=shares))
    assert 1 / pooled["refined_efficiency"] == pytest.approx(np.average(1 / rows["refined_efficiency"], weights=shares))


def test_replications_resume_and_do_not_depend_on_the_workers(monkeypatch):
    scenario = small(RANDOM | {"replications": 3, "sensitivity.vary": {"gateways.count": [100]}})
    whole = netsim.run(scenario, workers=1)

    def interrupted(*arguments):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("netsim.simulate.execute.job_results", interrupted)
        netsim.run(scenario, "out", workers=1, report=False)
    sorted(Path("out/routes").iterdir())[1].unlink()
    resumed = netsim.run(scenario, "out", workers=2, report=False)
    pd.testing.assert_frame_equal(resumed.routes, whole.routes)
    assert resumed.verdict == whole.verdict and not Path("out/points").exists()


def two_way_series(draw_sd, shared_sd, replications):
    """Return 2,000 experiments of mean 0: an effect of the draw, an effect of the time, and noise."""
    rng = np.random.default_rng(0)
    over_time = signal.lfilter([0.8], [1, -0.6], rng.standard_normal((150, 2000)), axis=0)[50:]
    by_draw = draw_sd * rng.standard_normal((replications, 1, 2000))
    return (by_draw + shared_sd * over_time + 0.5 * rng.standard_normal((replications, 100, 2000))).reshape(-1, 2000)


@pytest.mark.parametrize(("draw_sd", "shared_sd"), [(1, 0.1), (0.3, 1), (0, 1), (0, 0)])
def test_intervals_cover_both_the_draws_and_the_times(draw_sd, shared_sd):
    series = two_way_series(draw_sd, shared_sd, 8)
    covered = np.abs(series.mean(axis=0)) < half_width(series, Sampling(60, False, replications=8))
    assert 0.92 < covered.mean() < 0.99


def test_one_draw_misses_the_true_lead_and_eight_cover_it():
    for replications, least, most in (1, 0.03, 0.2), (8, 0.9, 0.98):
        runner_up = 10 + two_way_series(1, 0.1, replications)
        lead, width = ratio_of_means(np.full(runner_up.shape, 13.0), runner_up, Sampling(60, False, None, replications))
        assert least < (np.abs(lead - 1.3) < width).mean() < most
    low, high = share_interval(two_way_series(1, 0.1, 8) > 0, Sampling(60, False, replications=8))
    assert ((low < 0.5) & (high > 0.5)).mean() > 0.9


def test_independent_replications_get_students_interval():
    series = two_way_series(1, 0, 5)[:, :1]
    low, high = stats.ttest_1samp(series.reshape(5, -1).mean(axis=1), 0).confidence_interval()
    assert half_width(series, Sampling(1, True, replications=5)) == pytest.approx((high - low) / 2)


def test_one_draw_is_named_and_needless_replications_get_a_warning(tmp_path):
    scenario = scenario_file(tmp_path)
    printed = cli("run", scenario, "--no-report").stdout
    assert "for this draw of the gateways" in printed and "--replications" in printed
    assert "this draw" not in cli("run", scenario, "--no-report", "--replications", 2).stdout
    assert "this draw" not in cli("run", scenario, "--no-report", "--set", "gateways.kind=cities").stdout
    assert "replications" in notices_of({"gateways.kind": "cities", "replications": 2})["unused-key"]
    assert "replications" in " ".join(netsim.sweep(small(), vary={"seed": [1, 2]}, workers=1).warnings)
    with pytest.raises(netsim.InputError, match="replications: 1,000 replications have 20,001,000 snapshots"):
        small({"replications": 1000, "time.duration_s": 20_000, "time.step_s": 1})


def test_studies_pool_the_same_replications():
    scenario = small({"replications": 2, "routing.strategies": "relay", "theory.max_pairs": 2, "time.duration_s": 60})
    scenario = netsim.load_scenario(scenario, {"constellation": [{"kind": "bpp", "count": 200, "altitude_km": 1000}]})
    columns = ["mean_efficiency", "mean_efficiency_high", "refined_mean_efficiency"]
    expected = netsim.run(scenario, workers=1).summary[columns]
    swept = netsim.sweep(scenario, vary={"replications": [2, 1]}, workers=1)
    pd.testing.assert_frame_equal(swept.summary[columns].head(len(expected)), expected)
    assert "for this draw" in swept.write_report("sweep.html").read_text(encoding="utf-8")
    rungs = netsim.validate(scenario, workers=1).summary
    assert (rungs["snapshots"] == 4).all()
    pd.testing.assert_frame_equal(rungs.tail(len(expected))[columns].reset_index(drop=True), expected)


def test_a_design_is_judged_on_all_replications():
    keys = {"replications": 3, "routing.modes": "str", "routing.strategies": "dijkstra-latency", "time.samples": 4}
    options = {"vary": {"gateways.count": [400]}, "minimize": "gateways", "require": "latency_p95_ms<=500"}
    netsim.design(small(keys), "out", workers=1, report=False, **options)
    (outcome,) = json.loads(Path("out/verdict.json").read_text())["winner"]["requirements"]
    run = netsim.run("out/best.toml", workers=1)
    of_pair = run.routes.set_index(["source", "destination"]).sort_index().loc[tuple(outcome["pair"])]
    assert outcome["value"] == pytest.approx(of_pair["latency_ms"].quantile(0.95))
    by_replication = of_pair.groupby("replication")["latency_ms"].quantile(0.95)
    low, high = stats.ttest_1samp(by_replication, 0).confidence_interval()
    assert outcome["high"] - outcome["low"] == pytest.approx(high - low)
    assert re.search(r"^replications = 3$", Path("out/best.toml").read_text(), re.MULTILINE)
