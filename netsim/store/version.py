"""The versions that results are stamped with."""

import platform
from contextlib import suppress

__version__ = "0.3.0"

PACKAGES = (
    "numpy",
    "scipy",
    "networkx",
    "numba",
    "skyfield",
    "sgp4",
    "pandas",
    "pyarrow",
    "matplotlib",
    "itur",
    "optuna",
)


def versions() -> dict[str, str]:
    from importlib import metadata  # This is slow to import, and every command imports this module.

    found = {"netsim": __version__, "python": platform.python_version()}
    for package in PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    return found
