"""Routing in low-Earth-orbit satellite networks: simulation, theory, and how far the two agree.

The names in ``__all__`` are the public API. They are imported on first use, so that the command starts quickly.
"""

import importlib
import sys
from typing import TYPE_CHECKING, Any

from netsim.shadowing import shadowing_message
from netsim.store.version import __version__

if TYPE_CHECKING:
    from netsim.api import predict, run, snapshots
    from netsim.scenario.load import load_scenario
    from netsim.scenario.schema import Scenario
    from netsim.simulate.run import Run, open_run
    from orbits.errors import InputError
    from routing.network.network import Snapshot

__all__ = [
    "InputError",
    "Run",
    "Scenario",
    "Snapshot",
    "__version__",
    "load_scenario",
    "open_run",
    "predict",
    "run",
    "snapshots",
]

_HOMES = {
    "InputError": "orbits.errors",
    "Run": "netsim.simulate.run",
    "Scenario": "netsim.scenario.schema",
    "Snapshot": "routing.network.network",
    "load_scenario": "netsim.scenario.load",
    "open_run": "netsim.simulate.run",
    "predict": "netsim.api",
    "run": "netsim.api",
    "snapshots": "netsim.api",
}

if _message := shadowing_message():
    if sys.argv[:1] == ["-m"] or sys.argv[0].endswith(("netsim", "netsim.exe")):  # the command: no traceback
        print(f"Error: {_message}", file=sys.stderr)
        raise SystemExit(2)
    raise ImportError(_message)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'netsim' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
