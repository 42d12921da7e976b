"""Sweeps and validations from Python: in memory, in a directory, and as an earlier release stored them."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import netsim
from tests.helpers import ROOT, cli, scenario_file, small

RANDOM = {"constellation": [{"kind": "bpp", "count": 250, "altitude_km": 1000}], "time.duration_s": 120}
QUICK = RANDOM | {"routing.strategies": ["relay", "dijkstra-latency"]}
OLD_STUDIES = ROOT / "tests" / "data" / "studies-0.2.0"


def fewest_hops(snapshot, source, destination, mode):
    return snapshot.shortest_path(source, destination, mode, weight="hops")


def test_a_sweep_is_the_runs_of_its_points():
    study = netsim.sweep(small(QUICK), vary={"seed": np.array([3, 4])}, strategies={"mine": fewest_hops}, workers=1)
    assert study.path is None and not list(Path().iterdir())
    for seed in 3, 4:
        run = netsim.run(small(QUICK | {"seed": seed}), strategies={"mine": fewest_hops}, workers=1)
        rows = study.summary[study.summary["seed"] == seed].drop(columns="seed").reset_index(drop=True)
        pd.testing.assert_frame_equal(rows, run.summary)


STUDIES = {
    "sweep": (["--vary", "links.max_stl_km=2500,3000"], {"vary": {"links.max_stl_km": [2500, 3000]}}, "sweep.csv"),
    "validate": (["--pairs", "2", "--tolerance", "10%"], {"pairs": 2, "tolerance": 0.1}, "validation.csv"),
}


@pytest.mark.parametrize("kind", STUDIES)
def test_python_and_the_command_give_the_same_study(kind, tmp_path):
    flags, arguments, table = STUDIES[kind]
    cli(kind, scenario_file(tmp_path, QUICK), *flags, "-o", "out", "--workers", "1")
    stored, in_memory = netsim.open_study("out"), getattr(netsim, kind)(small(QUICK), **arguments, workers=1)
    pd.testing.assert_frame_equal(in_memory.summary, stored.summary)
    from_csv = pd.read_csv(f"out/{table}")
    pd.testing.assert_frame_equal(
        stored.summary.select_dtypes("number"), from_csv[stored.summary.select_dtypes("number").columns]
    )
    assert in_memory.verdict == stored.verdict == json.loads(Path("out/verdict.json").read_text())
    assert in_memory.warnings == stored.warnings and stored.path == Path("out")
    assert (
        set(in_memory.figures()) == set(stored.figures()) == {path.stem for path in Path("out/figures").glob("*.png")}
    )
    assert "<table" in in_memory._repr_html_() and in_memory.write_report("page.html").stat().st_size > 100_000
    with pytest.raises(netsim.InputError, match="open_study"):
        netsim.open_run("out")


def test_a_key_with_both_numbers_and_words():
    keys = {"time.duration_s": 0, "routing.strategies": "dijkstra-latency"}
    study = netsim.sweep(
        small(keys), "out", vary={"constellation.0.phasing": [1, "half-slot"]}, workers=1, figures=False
    )
    assert study.summary["constellation.0.phasing"].unique().tolist() == ["1", "half-slot"] and study.figures()


@pytest.mark.parametrize(
    ("study", "arguments", "cause"),
    [
        (netsim.sweep, {"vary": {}}, "^vary: there is no key"),
        (netsim.sweep, {"vary": ["seed=1,2"]}, "^vary must map keys"),
        (netsim.sweep, {"vary": {"seed": []}}, "^vary seed: there is no value"),
        (netsim.sweep, {"vary": {"sead": [1]}}, "^vary sead=1: .*Did you mean 'seed'"),
        (netsim.sweep, {"vary": {"seed": range(200), "planner.grid": range(1, 100)}}, "^vary: 19,800 points"),
        (
            netsim.sweep,
            {"vary": {"seed": [1]}, "theory_only": True, "strategies": {"a": fewest_hops}},
            "theory_only=True",
        ),
        (netsim.sweep, {"vary": {"seed": [1]}, "workers": 0}, "^workers must be"),
        (netsim.validate, {"pairs": 0}, "^pairs must be"),
        (netsim.validate, {"pairs": [("Rome", "Oslo")]}, "^pairs must be"),
        (netsim.validate, {"tolerance": 5}, "^tolerance=5"),
        (netsim.design, {"vary": {"seed": [1]}, "require": "availabilty>0.5"}, "^require: no metric"),
        (netsim.design, {"vary": {"seed": [1]}}, "minimize='satellites'"),
    ],
)
def test_errors_name_arguments_and_not_flags(study, arguments, cause):
    with pytest.raises(netsim.InputError, match=cause) as refusal:
        study(small(QUICK), **arguments)
    assert "--" not in str(refusal.value)


def test_a_taken_directory_is_refused_in_the_users_own_terms():
    netsim.sweep("paper", "out", vary={"seed": [1]}, theory_only=True, report=False)
    with pytest.raises(netsim.InputError, match="another output, or add force=True"):
        netsim.sweep("paper", "out", vary={"seed": [2]}, theory_only=True, report=False)
    assert (
        "another -o, or add --force"
        in cli("sweep", "paper", "--vary", "seed=2", "--theory-only", "-o", "out", status=2).stderr
    )


@pytest.mark.parametrize(("kind", "table"), [("sweep", "sweep"), ("validate", "validation"), ("design", "designs")])
def test_a_study_of_the_last_release_opens(kind, table):
    study = netsim.open_study(OLD_STUDIES / kind)
    written = pd.read_csv(OLD_STUDIES / kind / f"{table}.csv", dtype={"source": str})
    pd.testing.assert_frame_equal(study.summary.select_dtypes("number"), written.select_dtypes("number"))
    assert (
        study.verdict == json.loads((OLD_STUDIES / kind / "verdict.json").read_text())
        and "<table" in study._repr_html_()
    )
    if kind == "design":
        with pytest.raises(netsim.InputError, match="without the data of its figures"):
            study.figures()
    else:
        assert study.summary[["source", "destination"]].iloc[0].tolist() == ["NA", "=1+1"]
        assert study.figures() and study.write_report("old.html").exists()


def test_a_damaged_verdict_is_named():
    netsim.sweep("paper", "out", vary={"seed": [1]}, theory_only=True, report=False)
    Path("out/verdict.json").write_text("{}")
    with pytest.raises(netsim.InputError, match=r"verdict\.json: not readable \(it lacks the key"):
        netsim.open_study("out").figures()
