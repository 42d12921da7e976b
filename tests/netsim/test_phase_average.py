"""The refined prediction on lattices, against plain steps through time."""

import json
from pathlib import Path

import pytest

import netsim
from analysis.report.tables import BOUND_NOTE
from tests.helpers import SMALL, WALKER, cli, made_up_elements, notices_of, small, tle_text

SIXTY_DAYS = {"time": {"duration_s": 60 * 86400, "step_s": 1699}, "routing.strategies": "relay", "theory.max_pairs": 1}
ONE_PAIR = {"pairs": SMALL["pairs"][:1]}
RANDOM = {"kind": "inclined", "count": 100, "altitude_km": 900, "inclination_deg": 50}


@pytest.mark.parametrize(
    "overrides",
    [
        {},
        {"constellation.0.pattern": "star", "constellation.0.inclination_deg": 87, "gateways": None},
        {"constellation.1": WALKER | {"altitude_km": 800, "planes": 9}, "gateways": None},
        {"constellation.1": RANDOM, "gateways": None},
        {"links.isl": "grid", "links.max_isl_km": 4000, "gateways": None, "pairs.0.to": "Rome"},
        {"failures.0.share": 0.1, "channel": {"preset": "ka-laser", "processing_delay_ms": 1}, "gateways": None},
    ],
    ids=["delta", "star", "two shells", "mixed", "grid", "losses"],
)
def test_it_matches_sixty_days(overrides):
    summary = netsim.run(small(SIXTY_DAYS | ONE_PAIR | overrides), workers=1).summary
    for row in summary.to_dict("records"):
        assert row["refined_method"] == "phase-average" and row["availability"] > 0.5
        assert abs(row["refined_error"]) < 0.01 and abs(row["refined_availability"] - row["availability"]) < 0.01
        assert row["refined_latency_ms"] == pytest.approx(row["mean_latency_ms"], rel=0.01)
        assert row["refined_mean_error"] == pytest.approx(row["refined_mean_efficiency"] / row["mean_efficiency"] - 1)


def test_a_pairs_prediction_depends_neither_on_the_others_nor_on_the_run():
    isr = {"gateways": None, "theory.max_pairs": 2}
    both = netsim.predict(small(isr))
    timed = {"failures.0": {"share": 0.5, "start_s": 60}, "channel.fading": "sampled", "time.duration_s": 600}
    alone = netsim.predict(small(isr | timed | {"pairs": SMALL["pairs"][1:]}))
    assert alone["refined_efficiency"][0] == both["refined_efficiency"][1]
    left_out = "simulation over phases leaves out sampled fading, and failures that start"
    assert left_out in notices_of(timed | {"routing.strategies": "relay"})["prediction-leaves-out"]


def test_each_kind_of_shell_says_its_method():
    Path("sky.tle").write_text(tle_text(made_up_elements(150)))
    catalogue = {"kind": "catalogue", "file": "sky.tle"}
    for shells, method in (
        ([RANDOM | {"count": 500}, catalogue], "random-phases"),
        ([WALKER, catalogue], "phase-average"),
    ):
        table = netsim.predict(small({"constellation": shells, "gateways": None, "theory.max_pairs": 1}))
        assert table["refined_method"][0] == method and table["refined_method"].isna()[1]
        assert 3500 / 299.8 < table["refined_latency_ms"][0] < 2 * 3500 / 299.8  # London is 3,500 km from Cairo


def test_predict_says_where_str_has_no_route():
    ocean = "--set", 'pairs=[{from="New York", to="London"}]'
    printed = cli("predict", "starlink", *ocean).stdout
    header = next(line for line in printed.splitlines() if line.startswith("Mode")).split("  ")
    headings = [cell.strip() for cell in header if cell]
    assert "STR has no route" in printed and "wins" not in printed and len(set(headings)) == len(headings)
    assert "(phase-average)" in printed and BOUND_NOTE in printed
    by_str = json.loads(cli("predict", "starlink", "--json", *ocean).stdout)[1]
    assert (by_str["refined_availability"], by_str["refined_latency_ms"]) == (0, None)


def test_one_relay_is_a_tie_between_the_modes():
    near = "--set", "pairs.0.to={lat_deg=0, lon_deg=1}"
    assert "the modes tie" in cli("predict", "paper", *near).stdout
    assert json.loads(cli("predict", "paper", "--json", *near).stdout)[0]["winner"] is None
