"""Every answer says what it assumes, and a sensitivity analysis says whether it survives."""

import json
import re
from pathlib import Path

import pandas as pd
import pytest

import netsim
from analysis.report.html import page_html
from analysis.run.sensitivity import reversed_lead, sensitivity_sentences
from analysis.summary.means import over_pairs
from netsim.results.pages import comparison_page, page_of
from netsim.scenario.overrides import parse_assignments
from tests.helpers import cli, scenario_file, small

DIJKSTRA = {"routing.strategies": ["dijkstra-energy", "dijkstra-latency"], "time.duration_s": 120}
ROW = ["source", "destination", "mode", "strategy"]


@pytest.mark.parametrize(
    "command",
    [
        ["run"],
        ["predict"],
        ["sweep", "--vary", "links.min_elevation_deg=0,5"],
        ["validate", "--set", "constellation=[{kind='bpp',count=200,altitude_km=1000}]", "--pair", "Rome", "Oslo"],
        ["design", "--vary", "constellation.0.planes=15,16", "--minimize", "satellites", "--set", "time.samples=2"],
    ],
    ids=lambda command: command[0],
)
def test_each_command_begins_with_its_assumptions(command, tmp_path):
    stores = command[0] != "predict"
    scenario = scenario_file(tmp_path, {"routing.strategies": "relay", "time.duration_s": 60})
    lines = cli(
        command[0], scenario, *command[1:], *["-o", "out", "--no-figures", "--workers", 1] * stores
    ).stdout.splitlines()
    assert [number for number, line in enumerate(lines) if line.startswith("Assumes: ")] == [1]
    assert all(part in lines[1] for part in ("3,000 km", "250 invented gateways", "-71 dB"))
    assert ("price ratio 5" in lines[1]) == (command[0] != "design")
    if stores:
        assert "Assumes: " + json.loads(Path("out/verdict.json").read_text())["assumptions"] == lines[1]
        assert Path("out/report.html").read_text(encoding="utf-8").count("Assumes: ") == 1


def test_a_varied_key_has_no_single_value():
    vary = {"gateways.count": [10, 20], "channel.price_ratio": [1]}
    assumptions = netsim.sweep(small(), vary=vary, theory_only=True, workers=1).verdict["assumptions"]
    assert "250" not in assumptions and "ratio 5" not in assumptions and assumptions.count("varied") == 2


def test_route_says_what_it_borrows_and_what_a_grid_would_do():
    question = ["route", "Madrid", "Johannesburg", "--on", "53:1584/72/39", "--for", "5min"]
    printed = cli(*question).stdout
    assert all(part in printed for part in ("delta", "550 km", "scenario starlink", "1,000 invented gateways"))
    options = re.search(r"For \+Grid: (.*)", printed)[1].split()
    on_grid, _ = json.loads(cli(*question, *options, "--json").stdout)
    assert float(re.search(r"With \+Grid.* takes (\S+) ms", printed)[1]) == pytest.approx(
        on_grid["mean_latency_ms"], abs=0.05
    )
    assert on_grid["mean_rtt_ms"] == 2 * on_grid["mean_latency_ms"]
    assert not re.search(r"Hops +bit/J", printed)

    Path("sites.csv").write_text("lat,lon\n10,10\n")
    printed = cli(*question, "--gateways", "sites.csv", "--set", "channel.preset=ka-laser").stdout
    assert "the gateways of sites.csv" in printed and re.search(r"Hops +bit/J", printed)
    assert "latitude 78.0°" in cli("route", "78,15", "London", "--for", "0").stdout


@pytest.mark.parametrize("rank_by", ["efficiency", "latency"])
def test_each_standard_variation_is_a_plain_run_with_that_change(rank_by):
    keys = DIJKSTRA | {"report.rank_by": rank_by, "replications": 2 if rank_by == "latency" else 1}
    run = netsim.run(small(keys | {"sensitivity": {}}), workers=1)
    table = run.table("sensitivity")
    varied = {changes.split("=")[0].split(".")[-1] for changes in table["changes"]}
    of_energy = {"preset", "price_ratio"} if rank_by == "efficiency" else set()
    assert varied == {"isl", "min_elevation_deg", "count", "phasing"} | of_energy
    for row in table.dropna(subset="lead").iloc[::3].itertuples():
        plain = netsim.run(small(keys | parse_assignments(row.changes.split())), workers=1).verdict
        if {plain["winner"]["strategy"], plain["runner_up"]["strategy"]} == {run.verdict["winner"]["strategy"]}:
            assert row.reverses == (plain["winner"] != run.verdict["winner"] and plain["lead"] > 0)
            assert (reversed_lead(row.lead, rank_by) if row.reverses else row.lead) == pytest.approx(plain["lead"])
    assert (table["reverses"] == (table["lead"] < 0))[table["lead"].notna()].all()
    held = ((table["lead"] > 0) | (table["runner_up_availability"] == 0) & (table["winner_availability"] > 0)).sum()
    assert f"leads in {held} of {len(table)} variations" in sensitivity_sentences(run.verdict)[0]
    assert page_of(run._stored).sections[0].charts[0].name == "sensitivity"


def test_the_first_screen_of_the_demo_is_short_and_says_that_a_grid_reverses_it():
    result = cli(
        "run",
        "starlink",
        "--sensitivity",
        "--for",
        "4min",
        "--set",
        "theory.max_pairs=0",
        "--replications",
        2,
        "--no-figures",
        "--workers",
        1,
    )
    assert re.search(r"with \+Grid, STR leads by \d+ %", result.stdout)
    assert len(result.stdout.split()) < 200 and "is London" not in result.stderr
    first_screen = Path("runs/starlink/report.html").read_text(encoding="utf-8").split("</header>")[0]
    assert "Assumes: unlimited lasers" in first_screen and "with +Grid, STR leads" in first_screen


def test_a_users_variations(tmp_path):
    (tmp_path / "in").mkdir()
    Path("in/far.csv").write_text("lat,lon\n-80,0\n")
    keys = DIJKSTRA | {"gateways": {"kind": "file", "file": "in/near.csv"}}
    Path("in/near.csv").write_text("lat,lon\n41,15\n15,-78\n")
    path = scenario_file(tmp_path / "in", keys)
    path.write_text(
        path.read_text() + '[sensitivity]\nvary = { gateways.file = ["far.csv"], "channel.price_ratio" = "1:2" }\n'
    )
    cli("run", path, "--sensitivity", "-o", "out", "--no-figures")
    table = pd.read_csv("out/sensitivity.csv")
    assert table["changes"].tolist() == ["gateways.file=far.csv", "channel.price_ratio=1", "channel.price_ratio=2"]
    assert any(name.endswith("far.csv") for name in netsim.open_run("out").manifest["inputs"])
    assert "sensitivity" in " ".join(netsim.sweep(path, vary={"seed": [1]}, workers=1).warnings)


@pytest.mark.parametrize(
    ("vary", "cause"),
    [
        ({"links.isl": ["gird"]}, "with links.isl=gird.*grid"),
        ({"links.isl": ["none"]}, "with links.isl=none"),
        ({"links.rnage": [1]}, "rnage"),
        ({"routing.modes": ["isr"]}, "decides what is compared"),
        ({"seed": []}, "no value"),
        ({"seed": [float("nan")]}, "finite"),
    ],
)
def test_a_bad_variation_is_refused_before_any_work(vary, cause):
    with pytest.raises(netsim.InputError, match=f"sensitivity.*{cause}"):
        netsim.run(small({"sensitivity.vary": vary}), "out")
    assert not Path("out").exists()


@pytest.mark.parametrize("seed", range(3))
def test_a_series_does_not_depend_on_what_else_was_run(seed):
    keys = {"seed": seed, "links.min_elevation_deg": 19}
    names = ["relay", "greedy", "deflection", "dijkstra-latency"]
    columns = ["availability", "mean_efficiency", "mean_latency_ms", "mean_rtt_ms", "mean_hops", "route_changes"]
    together = netsim.run(small(keys | {"routing.strategies": names}), workers=1)
    means = over_pairs(together.summary).set_index(["strategy", "mode"]).sort_index()
    assert means["availability"].min() < 1, "some routes must be missing"
    for name in names[seed::2]:
        swept = netsim.sweep(small(keys | {"routing.strategies": name}), vary={"gateways.count": [20, 250]}, workers=1)
        alone = over_pairs(swept.summary, ["gateways.count"]).query("`gateways.count` == 250").set_index("mode")
        pd.testing.assert_frame_equal(alone[columns], means.loc[name][columns])

    by_series = together.routes.pivot(index=["time_s", *ROW[:2]], columns=["strategy", "mode"], values="latency_ms")
    for (strategy, mode), latency in by_series.dropna(axis=1, how="all").items():
        optimum = by_series["dijkstra-latency", mode][latency.notna()]
        assert means.loc[(strategy, mode), "mean_latency_ms"] == pytest.approx(latency.mean())
        assert means.loc[(strategy, mode), "latency_excess"] == pytest.approx(
            latency.mean() / optimum.mean() - 1, abs=1e-9
        )


def test_a_tie_names_no_value_and_a_failing_series_is_not_the_fastest():
    study = netsim.sweep(
        small({"routing.strategies": "dijkstra-latency", "routing.modes": "isr"}), vary={"gateways.count": [10, 20]}
    )
    assert study.verdict["leaders"]["latency"]["at"] == {
        "gateways.count": None,
        "mode": "isr",
        "strategy": "dijkstra-latency",
    }

    # With a short range only the short pair has a route, and its latency is the lowest in the table.
    keys = {"routing.strategies": "dijkstra-latency", "routing.modes": "isr", "pairs.0.to": "Paris"}
    study = netsim.sweep(small(keys), vary={"links.max_isl_km": [1, 3000]})
    assert study.summary.groupby("links.max_isl_km")["mean_latency_ms"].mean().idxmin() == 1
    assert study.verdict["leaders"]["latency"]["at"]["links.max_isl_km"] == 3000
    table = page_of(study._stored).sections[0].tables[0]
    assert (0, table.header.index("Mean one-way latency (ms)")) not in table.best


def test_runs_with_different_budgets_are_not_divided():
    netsim.run(small(DIJKSTRA), "a", report=False)
    netsim.run(small(DIJKSTRA | {"channel.preset": "ka-laser", "routing.modes": "isr"}), "b", report=False)
    page = comparison_page([Path("a"), Path("b")])
    assert "link budget, paper against ka-laser" in page.answer[0] and " times " not in " ".join(page.answer)
    rows = page.sections[1].tables[0].rows
    assert [set(row[3:]) for row in rows if row[0] == "STR" and row[2] == "b"] == [{"–"}] * 2
    assert "±" in rows[0][4] and page_html(page, has_figures=False).count(b"Assumes: ") == 2


def test_a_strategy_that_often_fails_is_not_the_most_stable():
    keys = {"time.duration_s": 120, "time.step_s": 5, "report.rank_by": "stability"}
    keys["routing.strategies"] = ["greedy", "dijkstra-latency"]
    run = netsim.run(netsim.load_scenario("starlink-grid", keys), workers=1)
    means = over_pairs(run.summary).set_index("strategy")
    assert means["route_changes"].idxmin() == "greedy" and means["availability"]["greedy"] < 0.6
    assert run.verdict["winner"]["strategy"] == "dijkstra-latency"
