"""What a new user types first."""

import json
import os
import shlex
from pathlib import Path

import pytest
from pyproj import Geod

import netsim
from tests.helpers import cli, made_up_elements, scenario_file, small, tle_text

BRIEF = "--for", "2min", "--set", "theory.max_pairs=0", "--set", "routing.strategies=dijkstra-latency"
UNDRAWN = "--workers", 1, "--no-report"


def test_route_gives_the_figures_of_the_run_that_it_suggests():
    question = "route", "-33.9,151.2", "London", "--on", "65:256/16/3@1000", "--for", "5min"
    more = "--set", "channel.rtt_overhead_ms=7", "--set", "fibre.route_factor=1.5", "--set", "theory.max_pairs=0"
    rows = json.loads(cli(*question, *more, "--json").stdout)
    printed = cli(*question, *more).stdout
    assert os.listdir() == []

    cli(*shlex.split(printed.partition("For a full run: netsim")[2]), "-o", "out", *UNDRAWN)
    routes = netsim.open_run("out").routes.query("strategy == 'dijkstra-latency'")
    ground_km = Geod(a=6371, b=6371).inv(151.2, -33.9, -0.12574, 51.50853)[2]
    assert [row["mode"] for row in rows] == ["isr", "str"]
    row, own = rows[0], routes.query("mode == 'isr'")
    assert len(own) == 6 and row["availability"] == own["available"].mean()
    assert row["latency_p50_ms"] == pytest.approx(own["latency_ms"].median())
    assert row["mean_rtt_ms"] == pytest.approx(2 * own["latency_ms"].mean() + 7)
    assert row["fibre_latency_ms"] == pytest.approx(1.5 * ground_km * 1.468 / 299.792458, rel=2e-3)
    assert f"{own['latency_ms'].mean():.1f} ms one way" in printed


@pytest.mark.parametrize(("text", "seconds"), [("90min", 5400), ("2h", 7200), ("1d", 86400), ("1h 30m", 5400)])
def test_durations(text, seconds):
    assert small({"time.duration_s": text}).time.duration_s == seconds


@pytest.mark.parametrize("text", ["2 fortnights", "h", "-2h", "2h and"])
def test_what_is_no_duration(text):
    with pytest.raises(netsim.InputError, match="duration"):
        small({"time.duration_s": text})


def test_walker_notation():
    (shell,) = netsim.load_scenario("53:1584/72/1").constellation
    assert (shell.inclination_deg, shell.planes, shell.per_plane, shell.phasing) == (53, 72, 22, 1)
    assert small({"constellation": "86.4:66/6/2@780"}).constellation[0].altitude_km == 780
    assert "shared evenly" in cli("predict", "53:100/7/1", status=2).stderr


def test_places_or_a_catalogue_in_place_of_a_scenario():
    Path("sky.tle").write_text(tle_text(made_up_elements(30)))
    cli("run", "sky.tle", "--pair", "Rome", "-1.3,36.8", "--pair", "Oslo", "Lima", *BRIEF, *UNDRAWN)
    run = netsim.open_run("runs/sky")
    assert run.manifest["facts"]["satellites"] == 30
    assert run.summary["destination"].unique().tolist() == ["-1.3,36.8", "Lima"]
    cli("run", "London", "Sydney", *BRIEF, *UNDRAWN, "-o", "two")
    assert netsim.open_run("two").summary["destination"].unique().tolist() == ["Sydney"]


def test_a_repeated_command_shows_its_results_and_a_changed_one_moves_on(tmp_path):
    command = "run", scenario_file(tmp_path), *BRIEF, "--workers", 1, "--no-figures"
    first = cli(*command)
    stored = Path("runs/scenario/routes/part-00000000.parquet").stat().st_mtime_ns
    again = cli(*command)
    assert again.stdout == first.stdout and "run before" in again.stderr
    assert Path("runs/scenario/report.html").exists() and not Path("runs/scenario/figures").exists()
    assert "runs/scenario-2" in cli(*command, "--set", "seed=2").stdout
    assert "run before" in cli(*command, "--set", "seed=2").stderr
    cli(*command[:-1])
    assert Path("runs/scenario/figures/hops.csv").exists()
    assert Path("runs/scenario/routes/part-00000000.parquet").stat().st_mtime_ns == stored


@pytest.mark.parametrize(
    ("typed", "hint"),
    [
        ("altitude=600", "constellation.0.altitude_km=600"),
        ("constellation[0].planes=60", "constellation.0.planes=60"),
        ("links.max_isl_km=2000km", "links.max_isl_km=2000"),
        ("duration=2h", "time.duration_s=2h"),
        ("links.isl grid", "links.isl=grid"),
    ],
)
def test_a_bad_set_gets_a_hint_that_works(typed, hint):
    assert cli("predict", "starlink", "--set", typed, status=2).stderr.endswith(f"Try: --set {hint}\n")


def test_the_summary_fits_a_small_terminal(tmp_path, monkeypatch):
    monkeypatch.setattr("typer.testing._NamedTextIOWrapper.isatty", lambda self: True, raising=False)
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setenv("LINES", "24")
    lines = cli("run", scenario_file(tmp_path), "-o", "out", *UNDRAWN).stdout.splitlines()
    assert len(lines) < 24 and all(part in " ".join(lines) for part in ("is the most efficient", "-71 dB"))
