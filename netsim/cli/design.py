"""The command that searches for a design."""

from typing import Annotated

from typer import Option

from netsim.cli.options import ScenarioOptions, WorkOptions, directory
from netsim.cli.simulate import run_study
from netsim.cli.terminal import reporting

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
