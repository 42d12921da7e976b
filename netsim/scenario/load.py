"""Read a scenario from a file, a built-in name or a dictionary."""

import logging
import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from netsim.scenario.base import MAX_SCENARIO_BYTES
from netsim.scenario.checks import CHECKS
from netsim.scenario.mistakes import describe
from netsim.scenario.overrides import with_overrides
from netsim.scenario.schema import Scenario, mistakes_error
from netsim.scenario.shorthand import walker_table
from orbits.errors import InputError, did_you_mean
from orbits.readers.catalogue import catalogue_format
from orbits.readers.nesting import check_depth, check_toml
from orbits.readers.source import MAX_FILE_BYTES, Source

DEFAULT_SCENARIO = "starlink"

ScenarioSource = str | os.PathLike[str] | Mapping[str, Any] | Scenario


def _locate(source: str | os.PathLike[str]) -> Path:
    path = Path(os.path.expanduser(source))
    built_in = builtin_scenarios()
    if os.path.exists(path) and not os.path.isdir(path):
        return path
    name = str(source).lower()
    if name in built_in:
        return built_in[name]
    raise InputError(
        f"{source}: no such scenario file, and no built-in scenario of that name.{did_you_mean(name, built_in)} "
        "`netsim scenarios` lists them. A catalogue file or a shell such as 53:1584/72/1@550 will do too."
    )


BORROWED_KEYS = f"Everything else is taken from the scenario {DEFAULT_SCENARIO}."


def _flying(name: str, shell: dict[str, Any]) -> dict[str, Any]:
    """Return the default scenario with another constellation."""
    return _read(builtin_scenarios()[DEFAULT_SCENARIO]) | {
        "name": name,
        "description": BORROWED_KEYS,
        "constellation": [shell],
    }


def _read(path: Path) -> dict[str, Any]:
    """Return a scenario file's keys. A catalogue in its place is flown in the default scenario."""
    warnings: list[str] = []
    may_be_catalogue = path.suffix.lower() != ".toml"
    source = Source.open(path, MAX_FILE_BYTES if may_be_catalogue else MAX_SCENARIO_BYTES)
    text = source.text(warnings)
    if may_be_catalogue and catalogue_format(text):
        return _flying(path.stem, {"kind": "catalogue", "file": str(path.absolute())})
    if len(text) > MAX_SCENARIO_BYTES:
        raise InputError(f"{path}: larger than {MAX_SCENARIO_BYTES // 2**20} MiB, which is the limit for a scenario.")
    for warning in warnings:
        logging.getLogger("netsim").warning(warning)
    check_toml(path, text)
    try:
        return tomllib.loads(text)
    except ValueError as error:
        line = re.search(r"at line (\d+)", str(error))  # Before Python 3.14, tomllib gives the line only in this form.
        number = int(line[1]) if line else text.rstrip().count("\n") + 1
        hint = source.syntax_hint(text, number)
        if not hint and re.search(r'"[^"]*\\', text.split("\n")[number - 1]):
            hint = " Write a Windows path in single quotes."
        raise InputError(f"{path}: not valid TOML: {error}.{hint}") from None


def _validate(data: dict[str, Any], origin: str, folder: Path) -> Scenario:
    context = {"folder": folder, "has_endpoint_file": "endpoints" in data}
    mistakes, broken = [], set()
    if data.get("gateways") == {}:
        del data["gateways"]
    try:
        scenario = Scenario.model_validate(data, context=context)
    except ValidationError as error:
        mistakes = [describe(found) for found in error.errors()[:1000]]
        broken = {found["loc"][0] for found in error.errors()}
        # The tables that are sound can still be checked against each other.
        sound = {"constellation": [], **{key: value for key, value in data.items() if key not in broken}}
        scenario = Scenario.model_validate(sound, context=context)
    mistakes += [mistake for check, tables in CHECKS if not tables & broken for mistake in check(scenario)]
    if mistakes:
        raise mistakes_error(origin, mistakes)
    scenario._origin, scenario._folder = origin, folder
    return scenario


def load_scenario(source: ScenarioSource, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read a scenario, change some of its keys, and check it.

    Parameters
    ----------
    source : path, str, dict or Scenario
        A TOML file, the name of a built-in scenario, a dictionary shaped like the file, or another scenario. A
        catalogue file, or a shell such as ``"53:1584/72/1@550"``, stands for the scenario "starlink" with those
        satellites.
    overrides : dict, optional
        Values by dotted key, such as ``"links.max_isl_km"``. None puts a key back to its default.

    Returns
    -------
    Scenario

    Raises
    ------
    InputError
        With every mistake that was found.

    Examples
    --------
    >>> netsim.load_scenario("starlink", {"constellation.0.altitude_km": 600}).constellation[0].altitude_km
    600.0
    """
    data: Mapping[str, Any]
    files: tuple[Path, ...] = ()
    if isinstance(source, Scenario):
        if not overrides:
            return source
        data = source.model_dump(by_alias=True, exclude_none=True)  # Unlike `to_dict`, this keeps given functions.
        origin = source._origin
        folder = source._folder
        files = source._files
        if "duration_s" not in source.time.model_fields_set:
            del data["time"]["duration_s"]  # Its default follows time.sampling, which may be about to change.
    elif isinstance(source, Mapping):
        data = source
        origin = "scenario"
        folder = Path.cwd()
    elif walker := None if os.path.exists(source) else walker_table(str(source)):
        data, origin, folder = _flying(str(source), walker), str(source), Path.cwd()
    else:
        path = _locate(source)
        origin = str(source)
        folder = path.absolute().parent
        files = (path.absolute(),)
        data = {"name": path.stem} | _read(path)
    for given in data, overrides:
        check_depth(origin, given)
    changed = with_overrides(data, overrides or {})
    check_depth(origin, changed)  # A dotted key adds a level for each of its parts.
    scenario = _validate(changed, origin, folder)
    scenario._files = files
    return scenario


def builtin_scenarios() -> dict[str, Path]:
    """Return their files by name. A wheel has them inside the package, and a checkout beside it."""
    package = Path(__file__).parent.parent
    folder = package / "builtin" if (package / "builtin").is_dir() else package.parent / "scenarios"
    return dict(sorted((path.stem, path) for path in folder.glob("*.toml")))
