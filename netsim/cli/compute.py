"""The commands that compute."""

import json
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from netsim.cli.options import PAIR_JOINT, Json, ScenarioOptions, WorkOptions, directory
from netsim.cli.terminal import progress_bar, reporting, say, say_what_fits, show

if TYPE_CHECKING:
    from netsim.parallel.tasks import Pool
    from netsim.results.stored import StoredRun
    from netsim.simulate.setting import RunOptions
    from netsim.studies.study import Outcome

SHOWN_AGAIN = "This was run before, so these are its stored results. --force computes them again."


def _where(folder: Path, work: WorkOptions) -> list[str]:
    from netsim.results.stored import REPORT

    lines = [f"Results: {folder}"]
    if not work.no_report:
        lines.append(f"Report: {(folder / REPORT).absolute()}")
    return lines


def _setting(folder: Path, work: WorkOptions, pool: "Pool", progress: Callable[[float], None]) -> "RunOptions":
    from netsim.simulate.setting import RunOptions

    return RunOptions(folder, pool, progress, not work.no_report, not work.no_figures, work.force, work.output is None)


def _show_run(run: "StoredRun", work: WorkOptions, in_full: bool) -> None:
    from analysis.run.gateways import gain_sentences
    from analysis.run.tables import comparison_tables, short_table, theory_tables
    from analysis.run.text import run_answer

    summary = run.full_summary
    answer = run_answer(run.verdict, run.manifest["facts"], gain_sentences(summary, run.table("comparisons")))
    where = _where(run.files.folder or Path(), work)
    if in_full:
        show(comparison_tables(summary, wide=False) + theory_tables(summary, wide=False))
        say([*answer, "", *where])
    else:
        say_what_fits(short_table(summary), answer, where)


def _complete_report(run: "StoredRun", folder: Path, work: WorkOptions, pool: "Pool") -> None:
    """Add the page or the figures to a finished run, if they are wanted now and were not made then."""
    from netsim.results.stored import REPORT
    from netsim.simulate.drawing import FIGURES
    from netsim.studies.reports import add_figures, rebuild_page

    figures = [name for name in run.manifest["files"] if name.startswith(f"{FIGURES}/")]
    lacks_figures = not work.no_figures and not (figures and all(map(run.files.exists, figures)))
    if not work.no_report and (lacks_figures or not run.files.exists(REPORT)):
        page = rebuild_page(folder, not work.no_figures)
        if lacks_figures:
            add_figures(page, folder, pool)


def run(
    chosen: ScenarioOptions,
    *,
    to: Annotated[
        str | None, Argument(metavar="[TO]", help="With it, SCENARIO is a place: `run London Sydney`.")
    ] = None,
    full: Annotated[bool, Option("--full", help="Print each pair's table, and the theory's.")] = False,
    work: WorkOptions,
) -> None:
    """Simulate a scenario over time, and compare the strategies."""
    with reporting(resumable=True):
        from netsim.scenario.load import DEFAULT_SCENARIO
        from netsim.world.inputs import InputLog
        from netsim.world.world import build_world

        if to is not None:
            chosen = replace(
                chosen, scenario=DEFAULT_SCENARIO, ends=[chosen.scenario + PAIR_JOINT + to, *(chosen.ends or [])]
            )
        world = build_world(chosen.load())  # bad input is refused before the slow imports
        from netsim.parallel.pool import open_pool
        from netsim.results.stored import StoredRun
        from netsim.simulate.run import run_into_folder
        from netsim.store.output import AlreadyFinished

        with open_pool(work.workers, work.scheduler) as pool, ExitStack() as bar:

            def answer(done: "StoredRun") -> None:
                bar.close()
                _show_run(done, work, full)

            progress = bar.enter_context(progress_bar("Routing"))
            setting = _setting(directory(work.output, chosen.scenario), work, pool, progress)
            try:
                run_into_folder(world, setting, on_answer=answer)
            except AlreadyFinished as finished:
                stored = StoredRun.open(finished.folder)
                InputLog(stored.manifest["warnings"], [SHOWN_AGAIN]).announce()
                answer(stored)
                _complete_report(stored, finished.folder, work, pool)


def predict(chosen: ScenarioOptions, as_json: Json = False) -> None:
    """Give the theory's answer, without simulating."""
    with reporting():
        from analysis.questions.prediction import judge_pairs, prediction_sentences, prediction_tables
        from netsim.theory.caveats import announced_theory
        from netsim.world.world import build_world

        scenario = chosen.load()
        rows = announced_theory(build_world(scenario)).rows_with_plans()
        if as_json:
            print(json.dumps(rows, indent=2, allow_nan=False))
        else:
            show(prediction_tables(rows))
            say(prediction_sentences(judge_pairs(rows), rows[0]["refined_method"], scenario.channel.price_ratio))


def _show_again(folder: Path, work: WorkOptions) -> bool:
    """Print a finished study as it was printed then, unless a report is wanted that it does not have."""
    from analysis.report.tables import Table
    from netsim.results.stored import REPORT
    from netsim.store.manifest import read_manifest
    from netsim.world.inputs import InputLog

    manifest = read_manifest(folder)
    if "printed" not in manifest or not (work.no_report or REPORT in manifest["files"]):
        return False
    InputLog(manifest["warnings"], [SHOWN_AGAIN]).announce()
    show(Table(*table) for table in manifest["printed"]["tables"])
    say([*manifest["printed"]["answer"], "", *_where(folder, work)])
    return True


def run_study(study: "Callable[[RunOptions], Outcome]", folder: Path, work: WorkOptions) -> None:
    """Run a study with a progress bar, print its answer, and then draw its figures."""
    from netsim.parallel.pool import open_pool
    from netsim.store.output import AlreadyFinished
    from netsim.studies.reports import add_figures

    with open_pool(work.workers, work.scheduler) as pool:
        try:
            with progress_bar("Working") as progress:
                page, folder = study(_setting(folder, work, pool, progress))
        except AlreadyFinished as finished:
            if _show_again(finished.folder, work):
                return
            raise
        show(page.sections[0].tables)
        say([*page.answer, "", *_where(folder, work)])
        if not work.no_report and not work.no_figures:
            add_figures(page, folder, pool)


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
        run_study(lambda setting: run_sweep(base, grid, theory_only, setting), folder, work)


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
        run_study(lambda setting: run_validation(base, pairs, share, setting), folder, work)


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
        run_study(lambda setting: run_paper(quick, catalogue, setting), folder, work)


MEASURE_HELP = "satellites, gateways, or a summary column's mean over pairs. Two objectives give a front."


def design(
    chosen: ScenarioOptions,
    *,
    vary: Annotated[
        list[str] | None, Option(metavar="KEY=VALUES", help="A key to choose, and its values, as for sweep.")
    ] = None,
    minimize: Annotated[list[str] | None, Option(metavar="MEASURE", help=MEASURE_HELP)] = None,
    maximize: Annotated[list[str] | None, Option(metavar="MEASURE", help="The same, to make large.")] = None,
    require: Annotated[
        list[str] | None, Option(metavar="LIMIT", help="What every pair needs, such as 'availability>=0.99'.")
    ] = None,
    budget: Annotated[
        int | None,
        Option(metavar="N", help="Designs to try, by default 200 a mode. With --place-gateways, gateways to build."),
    ] = None,
    mode: Annotated[str | None, Option(metavar="NAME", help="Judge this mode. By default, search each.")] = None,
    strategy: Annotated[
        str | None, Option(metavar="NAME", help="Judge this strategy. By default, each design's best.")
    ] = None,
    place_gateways: Annotated[bool, Option("--place-gateways", help="Choose sites for gateways.")] = False,
    candidates: Annotated[
        str | None, Option(metavar="FILE", help="The sites to choose from. By default, a grid over the land.")
    ] = None,
    work: WorkOptions,
) -> None:
    """Find the smallest constellation, or the fewest gateways, that meets a target."""
    with reporting(resumable=True):
        from netsim.studies.design.request import Request
        from netsim.studies.design.study import run_design
        from netsim.studies.grid import MOST_DESIGNS, parse_grid

        grid = parse_grid(vary or [], MOST_DESIGNS)
        request = Request(
            grid, minimize or (), maximize or (), require or (), budget, mode, strategy, place_gateways, candidates
        )
        folder = directory(work.output, chosen.scenario, "-design")
        run_study(lambda setting: run_design(chosen.load, request, setting), folder, work)
