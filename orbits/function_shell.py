"""A shell whose positions come from a function. Nothing is known about its orbits."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from orbits.clock import Instant
from orbits.errors import InputError
from orbits.shells import Shell
from orbits.types import BoolArray, FloatArray

# It gets the seconds since the start and a random generator, and returns what `Shell.positions_km` returns.
Positions = Callable[[float, np.random.Generator], FloatArray]


@dataclass(frozen=True, eq=False)
class FunctionShell(Shell):
    """``radius_km`` has the radii at the start. The theory takes the satellites as uniform over the sphere."""

    radius_km: FloatArray
    positions: Positions
    inclination_rad: FloatArray | None = None

    def positions_km(self, instant: Instant, rng: np.random.Generator) -> FloatArray:
        return self.positions(instant.time_s, rng)

    def in_orbit(self, time_s: float) -> BoolArray:
        return np.asarray(np.isfinite(self.positions(time_s, np.random.default_rng(0))[:, 0]))


class RedrawnFunctionShell(FunctionShell):
    """The shell of a function that draws random numbers, so that each snapshot is an independent draw."""

    is_redrawn = True


def function_shell(key: str, positions: Positions) -> FunctionShell:
    """Call a function for the start, to learn its radii and whether it draws random numbers."""
    rng = np.random.default_rng(0)
    state_before = rng.bit_generator.state
    radius_km = np.linalg.norm(positions(0.0, rng), axis=1)
    if np.isnan(radius_km).all():
        raise InputError(f"{key}: every row is NaN at 0 s. The plans need the altitude of at least one satellite.")
    kind = FunctionShell if rng.bit_generator.state == state_before else RedrawnFunctionShell
    return kind(np.nan_to_num(radius_km, nan=float(np.nanmedian(radius_km))), positions)
