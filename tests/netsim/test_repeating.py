"""A repeated command never shows stale results, and every command that netsim prints does the same work again."""

import errno
import html
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import netsim
from netsim.store.lock import LOCK, locked
from netsim.studies.grid import as_grid, as_options, parse_grid
from tests.helpers import cli, scenario_file, small

QUICK = {"routing.strategies": "dijkstra-latency", "time": {"duration_s": 60, "samples": 8}, "gateways": None}
NO_FLOCK = f"""
import fcntl, sys, time
from pathlib import Path
def flock(*_):
    raise OSError({errno.ENOSYS}, "not implemented")
fcntl.flock = flock
from netsim.store.lock import locked
with locked(Path("out")):
    print("locked", flush=True)
    time.sleep(60)
"""


def two_tracks(first="out", second="back"):
    for folder, latitude in ("out", 10), ("back", 50):
        Path(folder).mkdir(exist_ok=True)
        Path(folder, "t.csv").write_text(f"time_s,lat,lon\n0,{latitude},20\n600,{latitude + 1},20\n")
    ends = {"A": first, "B": second}
    return QUICK | {"pairs": [{"from": {"name": n, "track": f"{f}/t.csv"}, "to": "Cairo"} for n, f in ends.items()]}


@pytest.mark.parametrize(
    "command", [["run"], ["sweep", "--vary", "seed=1"], ["design", "--vary", "seed=1", "--minimize", "satellites"]]
)
@pytest.mark.parametrize("swapped", ["paths", "contents"])
def test_swapped_files_are_other_work(tmp_path, command, swapped):
    def keys(first, second):
        lists = {"endpoints.file": f"{first}/t.csv", "gateways": {"kind": "file", "file": f"{second}/t.csv"}}
        tracks = two_tracks(first, second)
        return QUICK | lists if command[0] == "design" else tracks  # A design cannot have tracks.

    arguments = command[0], scenario_file(tmp_path, keys("out", "back")), *command[1:], "-o", "results", "--no-report"
    cli(*arguments)
    if swapped == "paths":
        scenario_file(tmp_path, keys("back", "out"))
    else:
        for old, new in ("out", "aside"), ("back", "out"), ("aside", "back"):
            os.rename(old, new)
    assert "already holds a finished" in cli(*arguments, status=2).stderr


def test_a_deleted_file_is_written_again_or_named(tmp_path):
    path = scenario_file(tmp_path, QUICK)
    cli(*(run := ("run", path, "-o", "out", "--no-report")))
    before = Path("out/summary.csv").read_bytes()
    Path("out/summary.csv").unlink()
    assert "summary.csv" in cli(*run).stderr and Path("out/summary.csv").read_bytes() == before
    cli(*(design := ("design", path, "--vary", "seed=1", "--minimize", "satellites", "-o", "best", "--no-report")))
    Path("best/best.toml").unlink()
    assert "has lost best.toml. Add --force" in cli(*design, status=2).stderr


def test_a_lock_without_flock_names_its_owner_and_ends_with_sigterm(monkeypatch):
    def flock(*_):
        raise OSError(errno.ENOSYS, "not implemented")

    monkeypatch.setattr("fcntl.flock", flock)
    with subprocess.Popen([sys.executable, "-c", NO_FLOCK], stdout=subprocess.PIPE) as owner:
        owner.stdout.readline()
        refusal = rf"process {owner.pid} on the host .* out/\.netsim\.lock.* safe to remove"
        with pytest.raises(netsim.InputError, match=refusal), locked(Path("out")):
            pass
        owner.terminate()
    assert owner.returncode == -signal.SIGTERM and not Path("out", LOCK).exists()


@pytest.mark.parametrize(
    ("table", "command"),
    [
        ("summary", ["run"]),
        ("sweep", ["sweep", "--vary", 'pairs.0.to="London, CA","Paris, FR"', "--vary", "routing.modes=['isr']"]),
        ("designs", ["design", "--place-gateways", "--budget", "1", "--mode", "hybrid", "--minimize", "mean_rtt_ms"]),
    ],
)
def test_the_command_on_a_page_gives_the_same_table(tmp_path, monkeypatch, table, command):
    monkeypatch.setattr("netsim.studies.design.sites.land_grid", lambda spacing_deg: [])
    Path("sites.csv").write_text("name,lat,lon,use\nA,20,25,yes\nB,40,25,yes\nC,30,25,no\n")
    keys = two_tracks() | {"gateways": {"kind": "file", "file": "sites.csv", "where": {"use": "yes"}}}
    if table == "designs":
        keys["pairs"] = [{"from": "Oslo", "to": "Cairo"}]
    cli(command[0], scenario_file(tmp_path, keys), *command[1:], "-o", "first", "--no-figures")
    page = Path("first/report.html").read_text()
    printed = html.unescape(re.findall(r"and run: netsim (.*?) -o DIR", page)[-1])
    Path("scenario.toml").write_text(html.unescape(re.findall(r"<pre[^>]*>(.*?)</pre>", page, re.S)[-1]))
    cli(*shlex.split(printed), "-o", "second", "--no-report")
    assert pd.read_csv(f"first/{table}.csv").equals(pd.read_csv(f"second/{table}.csv"))


def test_the_full_run_of_a_route_leaves_out_the_demands_of_other_pairs(tmp_path):
    Path("demands.csv").write_text("from,to,gbps\nLondon,Cairo,1\n")
    path = scenario_file(tmp_path, QUICK | {"capacity": {"demand": "file", "file": "demands.csv", "isl_gbps": 3}})
    printed = cli("route", "-33.9,151.2", "Paris, FR", "--on", path).stdout.partition("For a full run: netsim")[2]
    cli(*shlex.split(printed), "-o", "out", "--no-report")
    assert netsim.open_run("out").manifest["scenario"]["capacity"]["isl_gbps"] == 3


def test_the_command_that_init_prints():
    printed = cli("init", "iridium", "-o", "my plan.toml").stdout.partition("then run: netsim")[2]
    assert shlex.split(printed) == ["run", "my plan.toml", "-o", "runs/my plan"]


VALUES = st.text("ab1:,'\" =[]{}\\#.", max_size=6) | st.integers() | st.floats(allow_nan=False) | st.booleans()


@given(st.lists(VALUES | st.lists(VALUES) | st.dictionaries(st.text("a ."), VALUES), min_size=1, unique_by=repr))
def test_varied_values_are_printed_as_they_are_read(values):
    assert parse_grid(as_options({"key": values})) == {"key": values}


@pytest.mark.parametrize("values", [range(10**10), "1:11000", "1:6000,7000:13000", iter(int, 1)])
def test_too_many_values_are_refused_before_they_are_listed(values):
    with pytest.raises(netsim.InputError, match="the limit is 10,000 for one key"):
        as_grid({"seed": values}, 10**15)


def test_moved_files_are_the_same_work(tmp_path):
    netsim.run(small(two_tracks()), "results", report=False, workers=1)
    shutil.copytree("out", "moved")
    assert (
        "run before" in cli("run", scenario_file(tmp_path, two_tracks("moved")), "-o", "results", "--no-report").stderr
    )
