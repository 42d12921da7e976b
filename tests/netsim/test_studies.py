from pathlib import Path

import pandas as pd
import pytest

import netsim
from netsim.studies.grid import parse_grid
from netsim.studies.rungs import build_rungs
from netsim.world.inputs import InputFiles
from tests.helpers import cli, made_up_elements, scenario_file, small, tle_text, world


def test_grids():
    grid = parse_grid(["a=0.1:0.3:0.1,5", "b+c=1..3", 'd=[1,2],"x,y",z', "time.start=2026-01-01T00:00:00Z"])
    assert list(grid.values())[:3] == [[0.1, 0.2, 0.3, 5], [1, 2, 3], [[1, 2], "x,y", "z"]]
    assert grid["time.start"][0].year == 2026


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["seed"], "KEY=a,b,c"),
        (["seed=3:1"], "never gets"),
        (["seed=1:1e12"], "limit is 10,000"),
        (["seed=1:200", "planner.grid=1:200"], "40,000 points"),
        (["seed=1", "seed=2"], "twice"),
        (["planner.margin=0.1,7"], "planner.margin=7"),
    ],
)
def test_a_bad_grid_is_refused_before_any_work(options, message):
    assert message in cli("sweep", "paper", "-o", "out", *(f"--vary={option}" for option in options), status=2).stderr
    assert not Path("out").exists()


def test_a_sweep_equals_its_single_runs(tmp_path):
    fixed = {"routing.strategies": ["relay", "dijkstra-energy"], "routing.modes": "isr"}
    vary = "--vary", "failures.0.share=0,0.2", "--vary", "links.isl=range,nearest"
    cli("sweep", scenario_file(tmp_path, fixed), *vary, "-o", "out", "--workers", 1)
    table = pd.read_csv("out/sweep.csv")
    alone = netsim.run(small(fixed | {"failures.0.share": 0.2})).summary
    point = table[(table["failures.0.share"] == 0.2) & (table["links.isl"] == "range")]
    for column in "mean_efficiency", "availability", "predicted_efficiency":
        assert point[column].to_numpy() == pytest.approx(alone[column].to_numpy(), nan_ok=True)
    assert len(table) == 16 and Path("out/figures/efficiency-map.pdf").exists() and not Path("out/points").exists()


def test_a_sweep_of_theory_finds_the_crossover():
    result = cli("sweep", "paper", "--theory-only", "--vary", "channel.price_ratio=10:12", "-o", "out", "--no-report")
    assert "between price ratio = 11 and 12" in result.stdout
    alone = netsim.predict(netsim.load_scenario("paper", {"channel.price_ratio": 12}))
    assert pd.read_csv("out/sweep.csv")["predicted_efficiency"][4:].to_numpy() == pytest.approx(
        alone["efficiency"].to_numpy()
    )


def test_a_point_with_no_plan_is_a_row():
    cli("sweep", "paper", "--theory-only", "--vary", "constellation.0.count=20,1000", "-o", "out", "--workers", 1)
    table = pd.read_csv("out/sweep.csv")
    assert table["planned_hops"].isna().tolist() == [True, True, False, False]
    assert (table["predicted_efficiency"] > 0).equals(table["planned_hops"].notna())


def test_a_sweep_of_the_tolerance_plots_changes_against_cost(tmp_path):
    overrides = {
        "links.isl": "grid",
        "gateways": None,
        "time.step_s": 10,
        "routing.strategies": ["dijkstra-latency", "stable-latency"],
    }
    cli(
        "sweep",
        scenario_file(tmp_path, overrides),
        "--vary",
        "routing.stable_tolerance=0,0.3",
        "-o",
        "out",
        "--workers",
        1,
    )
    changes = pd.read_csv("out/figures/stability-latency.csv")["route_changes"]
    assert changes[0] == changes[1] > changes[3]


def test_rungs_that_do_not_apply_are_skipped():
    Path("sky.tle").write_text(tle_text(made_up_elements(9)))
    inclined = {"constellation.0.kind": "inclined", "constellation.0.inclination_deg": 50}
    for base, overrides, rungs in [
        ("paper", {}, [1]),
        ("paper", inclined | {"channel.fading": "sampled"}, [1, 3, 8]),
        (
            "paper",
            {"constellation": [{"kind": "catalogue", "file": "sky.tle"}], "gateways.motion": "fixed"},
            [1, 2, 3, 4, 6],
        ),
        ("starlink-grid", {}, [1, 2, 3, 4, 5, 7]),
    ]:
        ladder = build_rungs(top := world(overrides, base), InputFiles())
        assert [rung.number for rung in ladder] == rungs
        assert all(rung.world.satellite_count == top.satellite_count for rung in ladder)
        lowest = ladder[0].world.scenario
        assert (lowest.earth, lowest.links.isl, lowest.links.min_elevation_deg, lowest.constellation[0].kind) == (
            "sphere",
            "range",
            0,
            "bpp",
        )


def test_validation_blames_the_lattice_on_the_equator():
    pair = "pairs=[{from={lat_deg=0, lon_deg=0}, to={lat_deg=0, lon_deg=90}}]"
    options = [pair, "constellation.0.phasing=1", "routing.strategies=relay", "gateways.kind=none", "time.step_s=30"]
    result = cli("validate", "starlink", *(f"--set={option}" for option in options), "-o", "out", "--workers", 1)
    table = pd.read_csv("out/validation.csv").set_index("rung")
    assert table["refined_error"][[1, 3]].abs().max() < 0.03 and abs(table["refined_error"][4]) < 0.01
    assert table["random_phase_error"][4] == pytest.approx(-0.4, abs=0.03)
    assert table["refined_method"][[3, 4]].tolist() == ["random-phases", "phase-average"]
    assert 1 + table["step"].sum() == pytest.approx(table["mean_efficiency"][5] / table["predicted_efficiency"][5])
    assert "cannot be trusted to within 5 %" in result.stdout and "The largest step is rung 4" in result.stdout
    assert "lattice's share" in result.stdout
    for name in "waterfall-pair1", "error-latitude", "contact-angles-pair1", "hop-lengths-pair1", "map-isr-refined":
        assert Path(f"out/figures/{name}.png").exists()


def test_errors_are_plotted_below_a_rung_with_no_route(tmp_path):
    overrides = {"links.isl": "nearest", "links.terminals": 1, "gateways": None, "routing.strategies": "relay"}
    path = scenario_file(tmp_path, overrides | {"pairs": [{"from": "London", "to": "Singapore"}]})
    assert "never finds a route" in cli("validate", path, "-o", "out", "--workers", 1).stdout
    assert pd.read_csv("out/figures/error-latitude.csv")["predicted_error"].notna().all()
    assert "no route above rung 5" in Path("out/report.html").read_text(encoding="utf-8")


def test_validation_on_sampled_pairs(tmp_path):
    path = scenario_file(tmp_path, {"links.isl": "grid", "routing.strategies": "greedy"})
    result = cli("validate", path, "--pairs", 2, "--tolerance", "0.5", "-o", "out", "--no-report", "--workers", 1)
    assert len(pd.read_csv("out/validation.csv")) == 7 * 2 * 2 * 2 and "within 50 %" in result.stdout
    assert "--tolerance" in cli("validate", path, "--tolerance", "5", "-o", "other", status=2).stderr


def test_the_paper():
    summary = cli("paper", "--quick", "-o", "out", "--workers", 1).stdout.splitlines()[2]
    claims = pd.read_csv("out/claims.csv").set_index("id")
    found_by_others = {  # each with how far a quick run's noise, or their rounding, may put it
        "error-str": (0.016, 0.015),
        "error-isr": (0.036, 0.017),
        "crossover-same-satellites-isr-capped": (2.40, 0.02),
        "crossover-same-devices-isr-capped": (2.91, 0.02),
        "crossover-same-satellites-isr": (4.0, 0.05),
        "ideal-bound-str": (0.81, 0.02),
        "ideal-bound-isr": (0.55, 0.02),
    }
    for name, (value, noise) in found_by_others.items():
        assert claims["value"][name] == pytest.approx(value, abs=noise), name
    assert claims["holds"][
        ["strategies-str", "strategies-isr", "high-orbit-isr-capped", "lower-bound-str", "repair"]
    ].all()
    assert not claims["holds"][
        ["strategies-isr-capped", "lower-bound-isr", "sampled-fading-isr", "uniform-model-walker"]
    ].any()
    # The first figure is above the stated 1.54 %, and the interval of a quick run reaches below it.
    assert claims["value"]["error-str"] > 0.0154 and claims["outcome"]["error-str"] == "inconclusive"
    assert set(claims["claim_id"][claims["outcome"] == "fails"]) == {"lower-bound-isr"}
    assert (
        "90 %" in claims["depends_on"]["ideal-bound-isr"]
        and "cap" in claims["depends_on"]["crossover-same-devices-isr"]
    )
    assert "altitude" in claims["depends_on"]["same-devices-isr"]
    assert claims["value"]["error-str-larger-margin"] == pytest.approx(0.0055, abs=0.012)
    assert claims["value"]["sampled-fading-isr-capped-repeated"] == pytest.approx(0.033, abs=0.1)
    counts = claims.drop_duplicates("claim_id")["claim_outcome"].value_counts()
    assert f"paper's {counts.sum()} claims, {counts['holds']} hold, 1 fails, {counts['depends']} depend" in summary
    assert claims["outcome"]["ideal-bound-isr"] == "depends" and claims["holds"].equals(claims["outcome"] == "holds")
    assert len(list(Path("out/figures").glob("*.pdf"))) == 6 and "inferred" in Path("out/report.html").read_text(
        encoding="utf-8"
    )
