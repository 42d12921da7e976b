"""Results are never lost, and never stale."""

import json
import os
import shutil
import tempfile
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from unittest import mock

import pandas as pd
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

import netsim
from netsim.exports import export_scenario
from netsim.store.staging import STAGING
from tests.helpers import FIXTURES, cli, scenario_file, small

TINY = {"routing.strategies": "dijkstra-latency", "links.isl": "grid", "gateways": None, "time.duration_s": 120}
VARIANTS = [
    TINY,
    TINY | {"constellation.0.altitude_km": 1100, "time.duration_s": 60, "coverage.grid_deg": 30},
    TINY | {"constellation.0.altitude_km": 1200, "time.duration_s": 180},
]


class Killed(BaseException):
    pass


@contextmanager
def killed_after(changes):
    """Let so many changes reach the disk, and none after them: not even those of clean-up code."""
    left = [changes]

    def counted(function):
        def change(*arguments, **options):
            left[0] -= 1
            if left[0] < 0:
                raise Killed
            return function(*arguments, **options)

        return change

    patches = {name: counted(getattr(os, name)) for name in ("replace", "unlink", "link", "rmdir", "mkdir")}
    with mock.patch.multiple(os, **patches), suppress(Killed):
        yield left


@pytest.fixture(autouse=True)
def a_chunk_for_each_snapshot(monkeypatch):
    monkeypatch.setattr("netsim.simulate.chunking.CHUNK_ROWS", 2)


def scenario(variant):
    """Variants 3 and 4 have the same keys, but the contents of their two files are swapped."""
    if variant < len(VARIANTS):
        return small(VARIANTS[variant])
    for name, latitude in zip("ab" if variant == 3 else "ba", (10, 50), strict=True):
        Path(f"{name}.csv").write_text(f"time_s,lat,lon\n0,{latitude},20\n600,{latitude + 1},20\n")
    return small(TINY | {"pairs": [{"from": {"track": f"{name}.csv"}, "to": "Cairo"} for name in "ab"]})


def run(variant, folder="out", force=False):
    return netsim.run(scenario(variant), folder, workers=1, report=False, force=force)


@cache
def in_memory(variant):
    return run(variant, None)


def stored_variant(folder):
    """Return which scenario a directory's finished results are of, having checked all their rows."""
    try:
        found = netsim.open_run(folder)
    except netsim.InputError:
        return None
    (variant,) = (k for k in range(5) if in_memory(k).manifest["fingerprint"] == found.manifest["fingerprint"])
    assert found.routes.equals(in_memory(variant).routes) and found.summary.equals(in_memory(variant).summary)
    assert len(pd.read_parquet(found.path / "routes")) == len(found.routes)
    return variant


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file() and "lock" not in path.name}


class Directory(RuleBasedStateMachine):
    """One output directory, and all that a user may do to it."""

    def __init__(self):
        super().__init__()
        self.folder = Path(tempfile.mkdtemp(dir="."), "out")
        self.may_hold = {None}
        self.forced = set()

    @rule(variant=st.integers(0, 4), force=st.booleans(), changes=st.integers(0, 160) | st.just(10**6))
    def run_or_be_killed(self, variant, force, changes):
        before = stored_variant(self.folder)
        self.forced |= {variant} if force else set()
        self.may_hold = {before} | ({variant} if before is None or variant in self.forced else set())
        with killed_after(changes):
            try:
                run(variant, self.folder, force)
                self.may_hold = {variant}
            except netsim.InputError as error:
                assert not force and "force=True" in str(error)
                self.may_hold = {before}

    @precondition(lambda self: stored_variant(self.folder) is not None)
    @rule(changes=st.integers(0, 60) | st.just(10**6))
    def report_into_it(self, changes):
        with (
            killed_after(changes),
            mock.patch.multiple("netsim.studies.reports", page_of=mock.DEFAULT, page_html=lambda *_: b"page"),
        ):
            cli("report", self.folder, "-o", self.folder, "--force", "--no-figures")

    @precondition(lambda self: (self.folder / "manifest.json").exists())
    @rule(name=st.sampled_from(["", "manifest.json", "routes/part-00000000.parquet"]))
    def export_over_it(self, name):
        with pytest.raises(netsim.InputError, match="never replace"):
            export_scenario(small(TINY), "positions" if name else "hypatia", self.folder / name, None, True, print)

    @invariant()
    def nothing_is_lost_or_mixed(self):
        assert stored_variant(self.folder) in self.may_hold


Directory.TestCase.settings = settings(max_examples=15, stateful_step_count=8)
TestDirectory = Directory.TestCase


def test_a_kill_at_any_change_leaves_one_run_or_the_other_and_resumes():
    run(0, "old")
    shutil.copytree("old", "counted")
    with killed_after(10**6) as left:
        run(1, "counted", force=True)
    seen = []
    for changes in range(0, 10**6 - left[0], 7):
        shutil.copytree("old", folder := f"out-{changes}")
        with killed_after(changes):
            run(1, folder, force=True)
        seen.append(stored_variant(folder))
        run(1, folder, force=True)
        assert stored_variant(folder) == 1 and not Path(folder, STAGING).exists()
    assert seen == sorted(seen) and set(seen) == {0, 1}


@pytest.mark.parametrize("force", [[], ["--force"]])
def test_a_forced_run_resumes(tmp_path, force):
    run(0)
    with killed_after(45):
        run(2, force=True)
    assert "Resuming" in cli("run", scenario_file(tmp_path, VARIANTS[2]), "-o", "out", "--no-report", *force).stderr
    assert stored_variant("out") == 2


def test_replacing_without_hard_links(monkeypatch):
    run(2)
    monkeypatch.setattr(os, "link", mock.Mock(side_effect=PermissionError))
    run(1, force=True)
    assert stored_variant("out") == 1


def test_a_faulty_strategy_costs_nothing():
    run(0)
    before = contents("out")
    with pytest.raises(netsim.InputError, match="NameError"):
        netsim.run(small(TINY), "out", strategies={"mine": lambda *_: typo}, force=True)  # noqa: F821
    assert contents("out") == before


def test_no_output_replaces_an_input_or_another_kind_of_result(tmp_path):
    path = scenario_file(tmp_path, TINY)
    run(0)
    run(1, "other")
    cli("export", path, "--format", "hypatia", "-o", "state")
    before = contents(".")
    for arguments in [
        ("report", "out", "-o", "other"),
        ("report", "out", "other", "-o", "out"),
        ("sweep", path, "--vary", "seed=1,2", "-o", "out"),
        ("run", path, "-o", "state"),
        ("init", "-o", "out/summary.csv"),
        ("export", path, "--format", "positions", "-o", path),
        ("export", path, "--format", "czml", "-o", "out/tables/../verdict.json"),
        ("export", path, "--format", "hypatia", "-o", "state", "--set", "endpoints.file=state/ground_stations.txt"),
    ]:
        assert "Choose another -o" in cli(*arguments, "--force", status=2).stderr
    with pytest.raises(netsim.InputError, match="part of the results"):
        netsim.open_run("out").write_report("out/summary.csv")
    assert contents(".") == before


def test_routes_that_were_moved_and_linked_back():
    run(2)
    shutil.move("out/routes", "archive")
    Path("out/routes").symlink_to(Path("archive").absolute())
    archived = contents("archive")
    assert stored_variant("out") == 2
    run(1, force=True)
    assert stored_variant("out") == 1 and contents("archive") == archived


def test_another_runs_chunk_is_neither_read_nor_resumed():
    run(0)
    run(2, "other")
    shutil.copy("other/routes/part-00000001.parquet", "out/routes")
    with pytest.raises(netsim.InputError, match="is from another run"):
        _ = netsim.open_run("out").routes
    manifest = json.loads(Path("out/manifest.json").read_text())
    Path("out/manifest.json").write_text(json.dumps(manifest | {"complete": False}))
    with pytest.raises(netsim.InputError, match=r"00001\.parquet is from another run"):
        run(0)
    Path("out/routes/part-00000001.parquet").write_bytes(b"cut")
    Path("out/frames/part-00000002.parquet").unlink()
    assert (
        len(run(0)._stored.chunks("frames")) == len(in_memory(0)._stored.chunks("frames"))
        and stored_variant("out") == 0
    )


def test_a_sweep_checks_every_point_first():
    shell = {"kind": "catalogue", "file": FIXTURES / "overlap-a.tle"}
    path = scenario_file(Path(), {"constellation": [shell]})
    refusal = cli("sweep", path, "--vary", "constellation.0.min_altitude_km=0,100,900", "-o", "out", status=2).stderr
    assert "min_altitude_km=900" in refusal and "none of the 3 objects" in refusal and not Path("out").exists()


def test_a_sweep_writes_its_table_before_its_page(monkeypatch):
    arguments = "sweep", "paper", "--theory-only", "--vary", "constellation.0.count=20,1000", "-o", "out"
    with monkeypatch.context() as patch, pytest.raises(Killed):
        patch.setattr("netsim.results.pages.build_sweep_page", mock.Mock(side_effect=Killed))
        cli(*arguments)
    assert pd.read_csv("out/sweep.csv")["planned_hops"].isna().tolist() == [True, True, False, False]
    cli(*arguments)
    assert Path("out/report.html").exists()
