"""The commands that read and write files."""

import json
import shlex
import tomllib
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from analysis.report.tables import Table
from netsim.cli.options import (
    FigureStyleName,
    Force,
    Json,
    NoFigures,
    ScenarioOptions,
    check_figure_style,
    directory,
    seconds_option,
)
from netsim.cli.terminal import progress_bar, reporting, say, show
from orbits.errors import InputError, did_you_mean, quoted


def report(
    runs: Annotated[
        list[Path], Argument(metavar="DIR...", help="One run to rebuild its report, or several to compare.")
    ],
    output: Annotated[
        Path | None,
        Option(
            "--output",
            "-o",
            metavar="PATH",
            help="A directory, or a lone .html file. Several runs go to runs/comparison.",
        ),
    ] = None,
    force: Force = False,
    no_figures: NoFigures = False,
    figure_style: FigureStyleName = None,
) -> None:
    """Rebuild a run's report, or compare several runs side by side."""
    with reporting():
        from netsim.parallel.pool import open_pool
        from netsim.results.pages import comparison_page, page_of
        from netsim.results.stored import REPORT, StoredResults
        from netsim.studies.reports import add_figures, is_lone_page, rebuild_page, write_page

        check_figure_style(figure_style, not no_figures and not (output and is_lone_page(output)))
        if len(runs) == 1 and (output is None or output.expanduser().resolve() == runs[0].resolve()):
            target = runs[0]
            page, path = rebuild_page(target, not no_figures), target / REPORT
        else:
            target = directory(output, "comparison")
            page = comparison_page(runs) if len(runs) > 1 else page_of(StoredResults.open(runs[0]))
            path = write_page(page, target, force, runs, not no_figures)
        say([*(line for setting in page.settings for line in setting.lines), *page.answer, ""])
        show(page.sections[1].tables if len(runs) > 1 else [])  # The first section has the keys that differ.
        say([f"Report: {path.absolute()}"], wrap=False)
        if not no_figures and not (path == target and is_lone_page(target)):
            with open_pool(None, None) as pool:
                add_figures(page, target, pool, figure_style)


def export(
    chosen: ScenarioOptions,
    format_name: Annotated[str, Option("--format", metavar="F", help="positions, graphml, czml, hypatia or netem.")],
    output: Annotated[
        Path, Option("--output", "-o", metavar="PATH", help="A file; for hypatia and netem, a directory.")
    ],
    at: Annotated[
        str | None, Option(metavar="TIME", help="One time, such as 90 or 2h, for positions and graphml.")
    ] = None,
    force: Annotated[bool, Option("--force", help="Replace the output if it exists.")] = False,
) -> None:
    """Write positions, a graph, a Cesium scene, Hypatia's state, or a trace for netem."""
    with reporting():
        from netsim.exports import export_scenario

        loaded = chosen.load()
        at_s = None if at is None else seconds_option("--at", at)
        with progress_bar("Exporting") as progress:
            export_scenario(loaded, format_name.lower(), output.expanduser(), at_s, force, progress)
        say([f"Wrote {output}"])


def _by_column(flag: str, assignments: list[str] | None) -> dict[str, list[str]]:
    values: dict[str, list[str]] = {}
    for assignment in assignments or []:
        column, equals, value = assignment.partition("=")
        if not equals or not value:
            raise InputError(f"{flag} {quoted(assignment)}: write it as COLUMN=VALUE.")
        values.setdefault(column, []).append(value)
    return values


def inspect(
    file: Annotated[Path, Argument(metavar="FILE", help="A catalogue, a site list, a track, pairs or demands.")],
    kind: Annotated[
        str | None,
        Option("--as", metavar="KIND", help="sites, track, pairs or demands. By default the header decides."),
    ] = None,
    where: Annotated[
        list[str] | None, Option(metavar="COLUMN=VALUE", help="Read only these rows, as the key where does.")
    ] = None,
    unit: Annotated[
        list[str] | None, Option(metavar="COLUMN=UNIT", help="State a column's unit, as the key units does.")
    ] = None,
    encoding: Annotated[str | None, Option(metavar="NAME", help="A table's code page, such as cp1250.")] = None,
    ignore_checksums: Annotated[
        bool, Option("--ignore-checksums", help="Read TLEs as check_checksums = false does.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Show what an input file holds, which column was taken for what, and what was skipped."""
    with reporting():
        from netsim.cli.inspection import describe_file, inspection_tables
        from orbits.readers.table import TableOptions

        units = {column: values[-1] for column, values in _by_column("--unit", unit).items()}
        options = TableOptions(_by_column("--where", where), units, encoding)
        found = describe_file(file.expanduser(), options, kind, check_checksums=not ignore_checksums)
        if as_json:
            print(json.dumps(found))
        else:
            show(inspection_tables(file, found))


def fetch(
    group: Annotated[str, Argument(metavar="GROUP", help="A CelesTrak group, such as starlink, oneweb or kuiper.")],
    output: Annotated[Path | None, Option("--output", "-o", metavar="FILE", help="By default GROUP.csv.")] = None,
    url: Annotated[str | None, Option(metavar="ADDRESS", help="A server to ask in place of CelesTrak.")] = None,
    force: Annotated[bool, Option("--force", help="Replace the file even if it is no catalogue.")] = False,
) -> None:
    """Download a constellation's current elements from CelesTrak, as OMM."""
    with reporting():
        from netsim.cli.inspection import is_catalogue
        from netsim.store.download import download, group_url
        from netsim.store.ownership import new_file
        from orbits.readers.source import Source

        address = group_url(group, url)
        path = (output or Path(f"{group}.csv")).expanduser()
        is_an_earlier_download = path.is_file() and is_catalogue(Source.open(path))
        target = new_file(path, force or is_an_earlier_download)  # Any refusal comes before the server is asked.
        found = download(address)
        with target as file:
            file.write(found.data)
        origin = "" if found.age_s is None else f", from the copy fetched {max(found.age_s, 0) / 60:,.0f} minutes ago"
        command = shlex.join(["netsim", "run", "starlink", "--catalogue", str(path)])
        say([f"Wrote {path}: {found.objects:,} objects{origin}. To simulate them: {command}"], wrap=False)


def scenarios() -> None:
    """List the built-in scenarios."""
    with reporting():
        from netsim.scenario.load import builtin_scenarios

        rows = [
            [name, tomllib.loads(path.read_text("utf-8"))["description"]] for name, path in builtin_scenarios().items()
        ]
        show([Table("", ["Name", "What it is"], rows, 2)])
        say(["Run one with `netsim run NAME -o DIR`, or copy it to edit with `netsim init NAME`."])


def init(
    name: Annotated[str, Argument(metavar="[NAME]", help="A built-in scenario.")] = "starlink",
    output: Annotated[Path | None, Option("--output", "-o", metavar="FILE", help="By default NAME.toml.")] = None,
    force: Annotated[bool, Option("--force", help="Replace the file if it exists.")] = False,
) -> None:
    """Write a built-in scenario out, to edit."""
    with reporting():
        from netsim.scenario.load import builtin_scenarios
        from netsim.store.ownership import new_file

        name = name.lower()
        known = builtin_scenarios()
        if name not in known:
            hint = did_you_mean(name, known)
            raise InputError(f"no built-in scenario is called {name!r}.{hint} Choose from {', '.join(known)}.")
        path = (output or Path(f"{name}.toml")).expanduser()
        with new_file(path, force) as file:
            file.write(known[name].read_bytes())
        command = shlex.join(["netsim", "run", str(path), "-o", f"runs/{path.stem}"])
        say([f"Wrote {path}. Edit it, then run: {command}"], wrap=False)
