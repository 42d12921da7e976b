"""Importing what a scenario names as ``module:name``."""

import contextlib
import importlib
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

from netsim.plugins.local_modules import forget_other_versions, is_installed, modules_on_disk
from netsim.scenario.schema import Scenario, refuse
from orbits.errors import did_you_mean


def described(error: BaseException) -> str:
    """Name an error, and the last line of the user's own that it came through."""
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if not is_installed(frame.filename)]
    place = f" ({frames[-1].filename}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {error}{place}"


def module_folders(scenario: Scenario) -> list[str]:
    """Return where a scenario's own modules are looked for."""
    return [str(scenario._folder), str(Path.cwd())]


def import_named(scenario: Scenario, key: str, name: str, is_usable: Callable[[Any], bool]) -> Any:
    """Import ``module:name``, looking beside the scenario file, in this folder, and among installed packages."""
    module_name, _, attribute = name.partition(":")
    folders = module_folders(scenario)
    forget_other_versions(modules_on_disk(module_name, folders))
    sys.path[:0] = folders
    try:
        importlib.invalidate_caches()
        with contextlib.redirect_stdout(sys.stderr):
            module = importlib.import_module(module_name)
    except (Exception, SystemExit) as error:
        cause = f"cannot import {module_name!r}: {described(error)}"
        raise refuse(scenario, f"{key}: {cause}. Modules are looked for beside the scenario file.") from error
    finally:
        for folder in folders:
            sys.path.remove(folder)
    given = getattr(module, attribute, None)
    if not is_usable(given):
        hint = did_you_mean(attribute, dir(module))
        if module_name in ("routing", "analysis", "orbits", "netsim"):
            hint = f" netsim has a package called {module_name}, which hides your file. Rename the file."
        raise refuse(scenario, f"{key}: {module_name} has no function {attribute!r}, nor a class.{hint}")
    return given
