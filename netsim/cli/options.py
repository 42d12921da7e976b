"""Arguments and options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

if TYPE_CHECKING:
    from netsim.scenario.schema import Scenario

ScenarioName = Annotated[str, Argument(metavar="SCENARIO", help="A TOML file, or the name of a built-in scenario.")]
Directory = Annotated[
    Path | None, Option("--output", "-o", metavar="DIR", help="Where results go. By default, a folder under runs/.")
]
Assignments = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Override a key, such as links.max_isl_km=2000.")
]
Catalogue = Annotated[
    str | None, Option(metavar="FILE", help="Fly this TLE or OMM file in place of the constellation.")
]
Gateways = Annotated[str | None, Option(metavar="FILE", help="Use this site list in place of the gateways.")]
Workers = Annotated[int | None, Option(metavar="N", help="Processes to use. By default all cores, where that pays.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler: its address, or its scheduler file.")
]
NoReport = Annotated[bool, Option("--no-report", help="Skip report.html and the figures.")]
Force = Annotated[bool, Option("--force", help="Replace what netsim wrote there before.")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]


def load(name: str, assignments: list[str] | None, catalogue: str | None, gateways: str | None) -> "Scenario":
    from netsim.scenario.load import load_scenario
    from netsim.scenario.overrides import parse_assignments

    overrides: dict[str, Any] = {}
    if catalogue is not None:
        overrides["constellation"] = [{"kind": "catalogue", "file": catalogue}]
    if gateways is not None:
        overrides["gateways"] = {"kind": "file", "file": gateways}
    return load_scenario(name, overrides | parse_assignments(assignments or []))


def directory(output: Path | None, scenario_name: str, suffix: str = "") -> Path:
    return output.expanduser() if output else Path("runs", Path(scenario_name).stem + suffix)
