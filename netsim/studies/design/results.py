"""A design study for a program: run, and read back."""

import json
import tempfile
from functools import partial
from pathlib import Path

import pandas as pd

from netsim.parallel.tasks import Pool
from netsim.results.design import DesignResults
from netsim.results.stored import VERDICT
from netsim.scenario.load import ScenarioSource, load_scenario
from netsim.simulate.setting import RunOptions
from netsim.studies.design.finish import BEST, GATEWAYS, TABLE
from netsim.studies.design.request import Request
from netsim.studies.design.study import run_design
from netsim.studies.reports import add_figures
from netsim.studies.study import Outcome
from orbits.errors import InputError


def _table(path: Path) -> pd.DataFrame:
    """Only an empty cell is missing: a site may well be called NA."""
    return pd.read_csv(path, keep_default_na=False, na_values=[""])


def _read(outcome: Outcome, request: Request, path: Path | None) -> DesignResults:
    page, folder = outcome
    verdict = json.loads((folder / VERDICT).read_bytes())
    best = load_scenario(folder / BEST) if verdict["winner"] else None
    gateways = _table(folder / GATEWAYS) if request.place_gateways else None
    return DesignResults(best, _table(folder / TABLE), gateways, verdict, page.answer, page.warnings, path)


def design_results(
    source: ScenarioSource, request: Request, folder: Path | None, pool: Pool, report: bool, figures: bool, force: bool
) -> DesignResults:
    """Without a folder, the study has a temporary one."""
    load = partial(load_scenario, source)
    if folder is not None:
        outcome = run_design(load, request, RunOptions(folder, pool, report=report, figures=figures, force=force))
        if report and figures:
            add_figures(*outcome, pool)
        return _read(outcome, request, folder)
    if request.place_gateways:
        raise InputError("placing gateways needs an output directory, as the best scenario names its gateways.csv.")
    with tempfile.TemporaryDirectory() as temporary:
        results = _read(run_design(load, request, RunOptions(Path(temporary), pool, report=False)), request, None)
    if results.best:
        results.best._folder, results.best._files = load()._folder, ()  # where the user's own modules still are
    return results
