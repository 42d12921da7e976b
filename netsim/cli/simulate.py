"""The commands that compute."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from netsim.cli import options as o
from netsim.cli.terminal import progress_bar, reporting, say, show

if TYPE_CHECKING:
    from collections.abc import Callable

    from analysis.report.page import Page
    from netsim.studies.study import Setting


def _say_where(folder: Path, report: bool) -> None:
    from netsim.simulate.run import REPORT

    say(["", f"Results: {folder}", *[f"Report: {(folder / REPORT).absolute()}"] * report])


def run(
    scenario: o.ScenarioName,
    output: o.Directory = None,
    assignments: o.Assignments = None,
    catalogue: o.Catalogue = None,
    gateways: o.Gateways = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    no_report: o.NoReport = False,
    force: o.Force = False,
) -> None:
    """Simulate a scenario over time, and compare the strategies."""
    with reporting(resumable=True):
        from netsim.world.world import build_world

        # Bad input is refused before the slow imports.
        world, folder = build_world(o.load(scenario, assignments, catalogue, gateways)), o.directory(output, scenario)
        from analysis.report.comparison import comparison_tables, theory_tables
        from analysis.report.words.run import run_answer
        from netsim.simulate.pool import open_pool
        from netsim.simulate.run import run_world

        with open_pool(workers, scheduler) as pool, progress_bar("Routing") as progress:
            done = run_world(world, folder, pool, report=not no_report, force=force, progress=progress)
        show(comparison_tables(done.summary, wide=False) + theory_tables(done.summary, wide=False))
        say(run_answer(done.verdict, done.manifest["facts"]))
        _say_where(folder, not no_report)


def predict(
    scenario: o.ScenarioName,
    assignments: o.Assignments = None,
    catalogue: o.Catalogue = None,
    gateways: o.Gateways = None,
    as_json: o.Json = False,
) -> None:
    """Give the theory's answer, without simulating."""
    with reporting():
        from analysis.report.predictions import prediction_tables, prediction_verdicts
        from netsim.theory.caveats import announced_theory
        from netsim.world.world import build_world

        loaded = o.load(scenario, assignments, catalogue, gateways)
        rows = announced_theory(build_world(loaded)).rows_with_choices()
        if as_json:
            print(json.dumps(rows, indent=2, allow_nan=False))
        else:
            show(prediction_tables(rows))
            say(prediction_verdicts(rows, loaded.channel.price_ratio))


def _study(
    study: "Callable[[Setting], Page]",
    folder: Path,
    workers: int | None,
    scheduler: str | None,
    report: bool,
    force: bool,
) -> None:
    from netsim.simulate.pool import open_pool
    from netsim.studies.study import Setting

    with open_pool(workers, scheduler) as pool, progress_bar("Working") as progress:
        page = study(Setting(folder, pool, progress, report, force))
    show(page.sections[0].tables)
    say(page.answer)
    _say_where(folder, report)


def sweep(
    scenario: o.ScenarioName,
    vary: Annotated[
        list[str],
        Option(
            metavar="KEY=VALUES",
            help="A list a,b,c or a range start:stop:step. Repeat for a grid; KEY1+KEY2 ties keys.",
        ),
    ],
    output: o.Directory = None,
    theory_only: Annotated[bool, Option("--theory-only", help="Predict, and do not simulate.")] = False,
    assignments: o.Assignments = None,
    catalogue: o.Catalogue = None,
    gateways: o.Gateways = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    no_report: o.NoReport = False,
    force: o.Force = False,
) -> None:
    """Vary any keys of a scenario, over lists or ranges."""
    with reporting(resumable=True):
        from netsim.studies.grid import parse_grid

        grid, base = parse_grid(vary), o.load(scenario, assignments, catalogue, gateways)
        from netsim.studies.sweep import run_sweep

        folder = o.directory(output, scenario, "-sweep")
        _study(
            lambda setting: run_sweep(base, grid, theory_only, setting),
            folder,
            workers,
            scheduler,
            not no_report,
            force,
        )


def validate(
    scenario: o.ScenarioName,
    output: o.Directory = None,
    pairs: Annotated[int | None, Option(metavar="N", help="Sample this many routes over the globe instead.")] = None,
    tolerance: Annotated[str, Option(metavar="SHARE", help="The error that you accept, as 0.05 or 5%.")] = "5%",
    assignments: o.Assignments = None,
    catalogue: o.Catalogue = None,
    gateways: o.Gateways = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    no_report: o.NoReport = False,
    force: o.Force = False,
) -> None:
    """Test the theory against rising realism, one assumption at a time."""
    with reporting(resumable=True):
        base, folder = (
            o.load(scenario, assignments, catalogue, gateways),
            o.directory(output, scenario, "-validation"),
        )
        from netsim.studies.validate import parse_tolerance, run_validation

        share = parse_tolerance(tolerance)
        _study(
            lambda setting: run_validation(base, pairs, share, setting),
            folder,
            workers,
            scheduler,
            not no_report,
            force,
        )


def paper(
    output: o.Directory = None,
    quick: Annotated[bool, Option("--quick", help="Fewer points and draws, so wider intervals.")] = False,
    catalogue: Annotated[
        str | None, Option(metavar="FILE", help="Also test the theory on this TLE or OMM file.")
    ] = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    no_report: o.NoReport = False,
    force: o.Force = False,
) -> None:
    """Reproduce the paper's figures, and check each of its claims."""
    with reporting(resumable=True):
        from netsim.studies.paper import run_paper

        folder = o.directory(output, "paper", "-claims")
        _study(lambda setting: run_paper(quick, catalogue, setting), folder, workers, scheduler, not no_report, force)
