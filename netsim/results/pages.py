"""Stored runs as the pages of `analysis.report`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import tomli_w

from analysis.report.page import Page
from analysis.run.comparison import build_runs_page
from analysis.run.data import RunData
from analysis.run.page import build_run_page
from analysis.summary.leaders import judge_runs
from netsim.results.stored import StoredRun
from netsim.scenario.overrides import without_folders
from orbits.errors import InputError
from orbits.sites import land_mask


def scenario_toml(scenario: Mapping[str, Any]) -> str:
    """Write a scenario for a page that will be shared, so without the folders of the user's machine."""
    return tomli_w.dumps(without_folders(dict(scenario)))


def _data(run: StoredRun) -> RunData:
    tables = {name: run.table(name) for name in run.manifest["tables"]}
    if run.upgraded:
        tables |= run.upgraded.tables
    toml = scenario_toml(run.manifest["scenario"])
    return RunData(run.manifest, tables, run.verdict, run.chunks("frames"), toml, land_mask())


def run_page(run: StoredRun) -> Page:
    return build_run_page(_data(run))


def comparison_page(folders: Sequence[Path]) -> Page:
    """Label each run by its folder's name, or by its whole path if two share a name."""
    labels = [folder.resolve().name for folder in folders]
    if len(set(labels)) < len(labels):
        labels = list(map(str, folders))
    if len({folder.resolve() for folder in folders}) < len(folders):
        raise InputError("the same run is given twice. Give different runs to compare, or one to rebuild its report.")
    runs = {label: _data(StoredRun.open(folder)) for label, folder in zip(labels, folders, strict=True)}
    criteria = list(next(iter(runs.values())).verdict["measures"])  # The first run's report.rank_by leads the answer.
    return build_runs_page(runs, *judge_runs({label: run.summary for label, run in runs.items()}, criteria))
