"""The orbit-based random model of Choi and Baccelli (arXiv 2212.03549), with fixed numbers of planes and satellites.

The planes are random. Each satellite lies on a plane that is chosen at random, at a random phase.
Their density is that of independent satellites, but satellites of one plane cluster along its great circle.
"""

import math
from dataclasses import dataclass

import numpy as np

from orbits.clock import Instant
from orbits.shells import CircularShell, Shell, random_orbits
from orbits.types import FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class CoxShell(CircularShell):
    """One draw of the model, whose satellites then orbit. ``plane`` has the number of each satellite's plane."""

    plane: IntArray

    has_random_phases = False
    is_clustered = True

    @property
    def planes(self) -> list[IntArray]:
        in_order = np.lexsort([self.phase_rad, self.plane])
        return np.split(in_order, np.cumsum(np.bincount(self.plane))[:-1])


def cox_orbits(
    planes: int, radius_km: FloatArray, inclination_rad: FloatArray | None, rng: np.random.Generator
) -> CoxShell:
    """Draw satellites of one radius and one inclination. With no inclination, the planes' normals are uniform."""
    tilts = None if inclination_rad is None else np.full(planes, inclination_rad[0])
    orbits = random_orbits(np.full(planes, radius_km[0]), tilts, rng)
    plane = rng.integers(planes, size=len(radius_km))
    phase_rad = math.tau * rng.random(len(radius_km))
    tilt_rad, raan_rad = orbits.tilt_rad[plane], orbits.raan_rad[plane]
    return CoxShell(radius_km, inclination_rad, tilt_rad, raan_rad, phase_rad, orbits.rates_rad_s, plane)


@dataclass(frozen=True, eq=False)
class RedrawnCoxShell(Shell):
    """A new draw of the planes and the satellites for each snapshot."""

    radius_km: FloatArray
    inclination_rad: FloatArray | None
    plane_count: int

    is_redrawn = True
    is_clustered = True

    def positions_km(self, instant: Instant, rng: np.random.Generator) -> FloatArray:
        return cox_orbits(self.plane_count, self.radius_km, self.inclination_rad, rng).positions_km(instant, rng)
