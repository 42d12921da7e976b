"""Arguments and options that several commands share. Each group is declared once, as a dataclass."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

if TYPE_CHECKING:
    from netsim.scenario.schema import Scenario

Force = Annotated[bool, Option("--force", help="Replace what netsim wrote there before.")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]


@dataclass(frozen=True)
class ScenarioOptions:
    """Which scenario, and what to change in it."""

    scenario: Annotated[str, Argument(metavar="SCENARIO", help="A TOML file, or the name of a built-in scenario.")]
    assignments: Annotated[
        list[str] | None, Option("--set", metavar="KEY=VALUE", help="Override a key, such as links.max_isl_km=2000.")
    ] = None
    catalogue: Annotated[
        str | None, Option(metavar="FILE", help="Fly this TLE or OMM file in place of the constellation.")
    ] = None
    gateways: Annotated[str | None, Option(metavar="FILE", help="Use this site list in place of the gateways.")] = None

    def load(self) -> "Scenario":
        from netsim.scenario.load import load_scenario
        from netsim.scenario.overrides import parse_assignments

        overrides: dict[str, Any] = {}
        if self.catalogue is not None:
            overrides["constellation"] = [{"kind": "catalogue", "file": self.catalogue}]
        if self.gateways is not None:
            overrides["gateways"] = {"kind": "file", "file": self.gateways}
        return load_scenario(self.scenario, overrides | parse_assignments(self.assignments or []))


@dataclass(frozen=True)
class WorkOptions:
    """Where the work runs, and where its results go."""

    output: Annotated[
        Path | None, Option("--output", "-o", metavar="DIR", help="Where results go. By default, a folder under runs/.")
    ] = None
    workers: Annotated[
        int | None, Option(metavar="N", help="Processes to use. By default all cores, where that pays.")
    ] = None
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler: its address, or its scheduler file.")
    ] = None
    no_report: Annotated[bool, Option("--no-report", help="Skip report.html and the figures.")] = False
    force: Force = False


def directory(output: Path | None, scenario_name: str, suffix: str = "") -> Path:
    return output.expanduser() if output else Path("runs", Path(scenario_name).stem + suffix)


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer a parameter that is one of these dataclasses as its fields, and gather them again for the call."""
    groups: dict[str, Any] = {}
    flat: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command).parameters.items():
        if dataclasses.is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            flat += inspect.signature(groups[name]).parameters.values()
        else:
            flat.append(parameter)

    @functools.wraps(command)
    def gathering(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(*(values.pop(field.name) for field in dataclasses.fields(group)))
        command(**values)

    by_name = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in flat]
    gathering.__signature__ = inspect.Signature(by_name)  # type: ignore[attr-defined]
    gathering.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return gathering
