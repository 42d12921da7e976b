"""`netsim sweep`: one run, or one prediction, for each point of a grid."""

import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from analysis.sweep.page import build_sweep_page
from analysis.sweep.verdict import SweepPoint, judge_sweep, predicted_point, simulated_point, sweep_means
from netsim.parallel.tasks import SharedPayload, Task
from netsim.results.stored import VERDICT
from netsim.scenario.load import load_scenario
from netsim.scenario.schema import Scenario
from netsim.simulate.job import Job, check_job, prepare
from netsim.simulate.setting import RunOptions
from netsim.simulate.summary import prediction_table
from netsim.studies.grid import Grid, as_cell, as_options, as_overrides, grid_points
from netsim.studies.study import Outcome, Study, open_study
from netsim.theory.caveats import check_theory, plan_warnings, prediction_warnings
from netsim.theory.predictions import Theory
from netsim.world.checks import short_run_warnings
from netsim.world.inputs import InputFiles, InputLog
from netsim.world.world import World, build_world
from orbits.errors import InputError
from routing.strategies.registry import RELAY

TABLE = "sweep.csv"

Keys = dict[str, Any]


@contextmanager
def _blaming(point: Keys) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        values = ", ".join(f"{key}={as_cell(value)}" for key, value in point.items())
        raise InputError(f"--vary {values}: {error}") from None


def _checked(
    base: Scenario, points: list[Keys], theory_only: bool, files: InputFiles
) -> tuple[list[Scenario], InputLog]:
    """Return each point's scenario, and the files that they read. All that can be refused is refused now."""
    scenarios = []
    for point in points:
        with _blaming(point):
            scenarios.append(load_scenario(base, as_overrides(point)))
    input_log = InputLog()
    for point, scenario in zip(points, scenarios, strict=True):
        with _blaming(point):
            world = build_world(scenario, files)
            if not theory_only:
                check_job(world)
            else:
                check_theory(world)
        input_log.notes = input_log.notes or world.input_log.notes
        input_log.inputs |= world.input_log.inputs
    return scenarios, input_log


def _predict(world: World, _: None) -> tuple[pd.DataFrame, list[str]]:
    theory = Theory(world)
    rows = theory.rows(range(len(world.pairs)), {RELAY, *world.scenario.routing.strategies})
    table = prediction_table(rows).astype({"planned_hops": "Int64"})
    return table, world.input_log.warnings + plan_warnings(theory) + prediction_warnings(world)


def _predicted(
    study: Study, scenarios: list[Scenario], keys: list[Keys], files: InputFiles
) -> Iterator[tuple[int, pd.DataFrame, SweepPoint]]:
    count = len(scenarios)
    worlds = (build_world(scenario, files) for scenario in scenarios)
    tasks = (Task(k, _predict, SharedPayload(own, own.modules), None, count - k - 1) for k, own in enumerate(worlds))
    for done, (number, (table, warnings)) in enumerate(study.setting.pool.results(tasks), 1):
        study.hear(warnings)
        study.setting.progress(done / count)
        yield number, table, predicted_point(keys[number], table)


def _simulated(
    study: Study, scenarios: list[Scenario], keys: list[Keys], files: InputFiles, rank_by: str
) -> Iterator[tuple[int, pd.DataFrame, SweepPoint]]:
    def jobs() -> Iterator[Job]:
        for scenario in scenarios:
            world = build_world(load_scenario(scenario, {"coverage": None, "report.rank_by": rank_by}), files)
            yield prepare(world, keeps_frames=False)
            study.hear(world.input_log.warnings + short_run_warnings(world))

    for number, job, tables, verdict, _ in study.simulate(jobs(), len(scenarios)):
        ordered = job.world.samples[0].ordered
        yield number, tables["summary"], simulated_point(keys[number], verdict["measures"][rank_by], ordered)


def _idle_warnings(grid: Grid, tables: list[pd.DataFrame]) -> list[str]:
    """Name the keys whose values all give the same rows, whatever the other keys are."""
    numbers = np.arange(len(tables)).reshape([len(values) for values in grid.values()])
    warnings = []
    for axis, (key, values) in enumerate(grid.items()):
        lines = np.moveaxis(numbers, axis, -1).reshape(-1, len(values)).tolist()
        if len(values) > 1 and all(tables[first].equals(tables[other]) for first, *others in lines for other in others):
            cause = "Another key may override it, or it may not apply here."
            if key.startswith(("coverage", "report")):
                cause = f"Nothing in {TABLE} depends on it."
            warnings.append(f"--vary {key} has no effect: all its values give the same rows. {cause}")
    return warnings


def run_sweep(base: Scenario, grid: Grid, theory_only: bool, setting: RunOptions) -> Outcome:
    """Check every point before running any. All points share the seed, so that their differences are not noise."""
    points = grid_points(grid)
    files = InputFiles()
    scenarios, input_log = _checked(base, points, theory_only, files)
    options = {"vary": {key: list(map(as_cell, values)) for key, values in grid.items()}, "theory_only": theory_only}
    keys = [{key: as_cell(value) for key, value in point.items()} for point in points]
    rank_by = base.report.rank_by
    if theory_only and rank_by != "efficiency":
        input_log.warnings.append("report.rank_by has no effect with --theory-only, which ranks by efficiency.")
        rank_by = "efficiency"
    with open_study("sweep", base, options, input_log, [TABLE, VERDICT], setting) as study:
        if theory_only:
            found = _predicted(study, scenarios, keys, files)
        else:
            found = _simulated(study, scenarios, keys, files, rank_by)
        _, tables, outcomes = zip(*sorted(found, key=lambda result: result[0]), strict=True)
        study.hear(_idle_warnings(grid, list(tables)))
        labels = pd.DataFrame(keys)
        labels = labels.loc[labels.index.repeat(list(map(len, tables)))].reset_index(drop=True)
        table = pd.concat([labels, pd.concat(tables, ignore_index=True)], axis=1)
        study.write_tables({TABLE: table})
        means = sweep_means(table, list(grid))
        verdict = judge_sweep(table, means.all_pairs, outcomes, rank_by)
        page = build_sweep_page(base.name, means, verdict)
        flags = [f"--vary {shlex.quote(option)}" for option in as_options(grid)]
        if theory_only:
            flags.append("--theory-only")
        page.sections.append(study.repeat(" ".join(flags)))
        return study.finish(page, verdict)
