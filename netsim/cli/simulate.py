"""The commands that compute."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from netsim.cli.options import Json, ScenarioOptions, WorkOptions, directory
from netsim.cli.terminal import progress_bar, reporting, say, show

if TYPE_CHECKING:
    from analysis.report.page import Page
    from netsim.studies.study import Setting


def _say_where(folder: Path, work: WorkOptions) -> None:
    from netsim.results.stored import REPORT

    say(["", f"Results: {folder}"])
    if not work.no_report:
        say([f"Report: {(folder / REPORT).absolute()}"])


def run(chosen: ScenarioOptions, work: WorkOptions) -> None:
    """Simulate a scenario over time, and compare the strategies."""
    with reporting(resumable=True):
        from netsim.world.world import build_world

        world = build_world(chosen.load())  # bad input is refused before the slow imports
        folder = directory(work.output, chosen.scenario)
        from analysis.report.comparison import comparison_tables, theory_tables
        from analysis.report.words.run import run_answer
        from netsim.simulate.pool import open_pool
        from netsim.simulate.run import run_world

        with open_pool(work.workers, work.scheduler) as pool, progress_bar("Routing") as progress:
            done = run_world(world, folder, pool, report=not work.no_report, force=work.force, progress=progress)
        show(comparison_tables(done.summary, wide=False) + theory_tables(done.summary, wide=False))
        say(run_answer(done.verdict, done.manifest["facts"]))
        _say_where(folder, work)


def predict(chosen: ScenarioOptions, as_json: Json = False) -> None:
    """Give the theory's answer, without simulating."""
    with reporting():
        from analysis.report.predictions import prediction_tables, prediction_verdicts
        from netsim.theory.caveats import announced_theory
        from netsim.world.world import build_world

        scenario = chosen.load()
        rows = announced_theory(build_world(scenario)).rows_with_choices()
        if as_json:
            print(json.dumps(rows, indent=2, allow_nan=False))
        else:
            show(prediction_tables(rows))
            say(prediction_verdicts(rows, scenario.channel.price_ratio))


def _study(study: "Callable[[Setting], Page]", folder: Path, work: WorkOptions) -> None:
    from netsim.simulate.pool import open_pool
    from netsim.studies.study import Setting

    with open_pool(work.workers, work.scheduler) as pool, progress_bar("Working") as progress:
        page = study(Setting(folder, pool, progress, not work.no_report, work.force))
    show(page.sections[0].tables)
    say(page.answer)
    _say_where(folder, work)


def sweep(
    chosen: ScenarioOptions,
    *,
    vary: Annotated[
        list[str],
        Option(
            metavar="KEY=VALUES",
            help="A list a,b,c or a range start:stop:step. Repeat for a grid; KEY1+KEY2 ties keys.",
        ),
    ],
    theory_only: Annotated[bool, Option("--theory-only", help="Predict, and do not simulate.")] = False,
    work: WorkOptions,
) -> None:
    """Vary any keys of a scenario, over lists or ranges."""
    with reporting(resumable=True):
        from netsim.studies.grid import parse_grid

        grid = parse_grid(vary)
        base = chosen.load()
        from netsim.studies.sweep import run_sweep

        folder = directory(work.output, chosen.scenario, "-sweep")
        _study(lambda setting: run_sweep(base, grid, theory_only, setting), folder, work)


def validate(
    chosen: ScenarioOptions,
    *,
    pairs: Annotated[int | None, Option(metavar="N", help="Sample this many routes over the globe instead.")] = None,
    tolerance: Annotated[str, Option(metavar="SHARE", help="The error that you accept, as 0.05 or 5%.")] = "5%",
    work: WorkOptions,
) -> None:
    """Test the theory against rising realism, one assumption at a time."""
    with reporting(resumable=True):
        base = chosen.load()
        from netsim.studies.validate import parse_tolerance, run_validation

        share = parse_tolerance(tolerance)
        folder = directory(work.output, chosen.scenario, "-validation")
        _study(lambda setting: run_validation(base, pairs, share, setting), folder, work)


def paper(
    *,
    quick: Annotated[bool, Option("--quick", help="Fewer points and draws, so wider intervals.")] = False,
    catalogue: Annotated[
        str | None, Option(metavar="FILE", help="Also test the theory on this TLE or OMM file.")
    ] = None,
    work: WorkOptions,
) -> None:
    """Reproduce the paper's figures, and check each of its claims."""
    with reporting(resumable=True):
        from netsim.studies.paper import run_paper

        folder = directory(work.output, "paper", "-claims")
        _study(lambda setting: run_paper(quick, catalogue, setting), folder, work)
