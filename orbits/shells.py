"""The definition of a shell of satellites, and the random shells.

Walker shells are in `orbits.walker`, and catalogues in `orbits.sgp4_shell`.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import ClassVar, Protocol

import numpy as np

from orbits.clock import DAY_S, Instant, sgp4_days, turned_east
from orbits.earth import EQUATORIAL_RADIUS_KM, J2, MU_KM3_S2, directions
from orbits.elements import Elements
from orbits.phases import PhaseCell
from orbits.planes import Plane
from orbits.types import BoolArray, FloatArray, IntArray


class Shell(ABC):
    """Satellites that are propagated together.

    A new kind of shell has to give only `radius_km`, `inclination_rad` and `positions_km`.
    The other members have defaults that assume no structure. Callers ask these members, and never test for a kind.

    Attributes
    ----------
    radius_km : array
        Each satellite's mean distance from the Earth's centre.
    inclination_rad : array or None
        Each satellite's inclination, or None if the shell is uniform over the sphere.
        Together with the radii, this gives the density that the refined prediction uses.
    """

    radius_km: FloatArray
    inclination_rad: FloatArray | None

    is_redrawn: ClassVar[bool] = False  # Each snapshot is an independent draw, and nothing orbits.
    has_random_phases: ClassVar[bool] = False  # The satellites are independent, as stochastic geometry assumes.
    is_lattice: ClassVar[bool] = False  # The satellites are evenly spaced in evenly spaced planes.
    is_clustered: ClassVar[bool] = False  # The satellites have random phases, but they share random planes.

    @abstractmethod
    def positions_km(self, instant: Instant, rng: np.random.Generator) -> FloatArray:
        """Return an Earth-fixed row for each satellite, which is NaN if the satellite has decayed.

        ``rng`` is different for each snapshot. Only a shell that is redrawn uses it.
        """

    @property
    def count(self) -> int:
        return len(self.radius_km)

    def names(self, shell_number: int) -> list[str]:
        return [f"sat {shell_number}-{number}" for number in range(self.count)]

    def in_orbit(self, time_s: float) -> BoolArray:
        """Tell which satellites are in orbit, so many seconds after the start."""
        return np.ones(self.count, dtype=bool)

    @property
    def phase_cell(self) -> PhaseCell | None:
        """The two phases that decide how the shell looks from the ground, or None if it never repeats."""
        return None

    @property
    def planes(self) -> list[IntArray]:
        """The satellites of each plane, in the order of their slots. A satellite may be in no plane."""
        return []

    @property
    def found_planes(self) -> list[list[Plane]] | None:
        """The planes that were found from element sets, by altitude and inclination, or None without such sets."""
        return None

    def grid_links(self, planes_on: int, slots_on: int) -> IntArray:
        """Return a row for each fixed link from a satellite to the one that is so many planes and slots further on."""
        return np.empty((0, 2), dtype=np.int64)

    @property
    def as_sgp4(self) -> "ElementSets | None":
        """The element sets on which the shell flies, or None if it is not propagated with SGP4."""
        return None


class ElementSets(Protocol):
    """Satellites that fly on element sets."""

    elements: tuple[Elements, ...]

    def changes_sets(self, duration_s: float) -> bool:
        """Tell whether any satellite switches to another element set within a duration."""


def secular_rates_rad_s(radius_km: float, inclination_rad: float, j2: bool) -> tuple[float, float]:
    """Return the rates at which a circular orbit's node turns, and at which a satellite moves on from that node.

    With the mean motion n = √(μ/a³) and k = 1.5·J2·(Re/r)², the two rates are −n·k·cos i and n·(1 + k·(4·cos²i − 1)).
    These are Brouwer's secular rates, to first order in J2. The paper has no orbits.

    Parameters
    ----------
    radius_km : float
        The mean distance r from the Earth's centre, above the Earth's radius Re.
    inclination_rad : float
        The inclination i, from 0 to π.
    j2 : bool
        Whether to include the Earth's oblateness. Without it k is 0, and the orbit is Kepler's.
    """
    cos = math.cos(inclination_rad)
    bulge = 1.5 * J2 * (EQUATORIAL_RADIUS_KM / radius_km) ** 2 if j2 else 0.0
    # Brouwer's rates are for the mean semi-major axis, which differs from the distance flown by up to 10 km.
    axis_km = radius_km / (1 - bulge * (3 * cos**2 - 1) / 2)
    motion = math.sqrt(MU_KM3_S2 / axis_km**3)
    return -motion * bulge * cos, motion * (1 + bulge * (4 * cos**2 - 1))


@dataclass(frozen=True, eq=False)
class CircularShell(Shell):
    """Circular orbits that all turn at the same rates.

    ``tilt_rad`` has the inclinations, also for a shell that is uniform over the sphere.
    ``phase_rad`` is the angle from the ascending node at the start. ``rates_rad_s`` are those of the node and of the
    phase.
    """

    radius_km: FloatArray
    inclination_rad: FloatArray | None
    tilt_rad: FloatArray
    raan_rad: FloatArray
    phase_rad: FloatArray
    rates_rad_s: tuple[float, float]

    has_random_phases = True

    @property
    def phase_cell(self) -> PhaseCell:
        return PhaseCell(*self.rates_rad_s)

    def _inertial_km(self, phase: FloatArray) -> FloatArray:
        along = self.radius_km * np.cos(phase)
        across = self.radius_km * np.sin(phase)
        flat = across * np.cos(self.tilt_rad)
        cos, sin = np.cos(self.raan_rad), np.sin(self.raan_rad)
        return np.column_stack([along * cos - flat * sin, along * sin + flat * cos, across * np.sin(self.tilt_rad)])

    @cached_property
    def _axes_km(self) -> tuple[FloatArray, FloatArray]:
        """Each satellite's position at the start, and a quarter of an orbit later. Any position is a sum of the two."""
        return self._inertial_km(self.phase_rad), self._inertial_km(self.phase_rad + math.pi / 2)

    def positions_km(self, instant: Instant, rng: np.random.Generator) -> FloatArray:
        node_rate, phase_rate = self.rates_rad_s
        start_km, quarter_km = self._axes_km
        flown = phase_rate * instant.time_s
        in_plane_km = math.cos(flown) * start_km + math.sin(flown) * quarter_km
        return turned_east(in_plane_km, node_rate * instant.time_s - instant.sidereal_rad)

    def as_elements(self, epoch: datetime) -> list[Elements]:
        """Return drag-free element sets whose mean distance under SGP4 is each orbit's radius."""
        orbits = list(zip(self.radius_km.tolist(), np.degrees(self.tilt_rad).tolist(), strict=True))
        motions = {orbit: _sgp4_motion(*orbit) for orbit in set(orbits)}
        angles = np.degrees([self.raan_rad, self.phase_rad]).T % 360
        return [
            Elements("", None, sgp4_days(epoch), motions[orbit], 0.0, orbit[1], raan, 0.0, phase, 0.0)
            for orbit, (raan, phase) in zip(orbits, angles.tolist(), strict=True)
        ]


def mean_radius_km(revolutions_per_day: float, inclination_deg: float) -> float:
    """Return the mean distance at which SGP4 flies a circular orbit."""
    satrec = Elements("", None, 20000.0, revolutions_per_day, 0.0, inclination_deg, 0.0, 0.0, 0.0, 0.0).satrec()
    return float(np.mean([math.hypot(*satrec.sgp4_tsince(1440 / revolutions_per_day * k / 16)[1]) for k in range(16)]))


def _sgp4_motion(radius_km: float, inclination_deg: float) -> float:
    """Return the revolutions a day that make SGP4 fly at a radius. Kepler's value misses by kilometres."""
    motion = math.sqrt(MU_KM3_S2 / radius_km**3) * DAY_S / math.tau
    for _ in range(3):
        motion *= (mean_radius_km(motion, inclination_deg) / radius_km) ** 1.5
    return motion


@dataclass(frozen=True, eq=False)
class RedrawnShell(Shell):
    """Satellites that are placed afresh for each snapshot, on their inclinations or else uniformly (a BPP)."""

    radius_km: FloatArray
    inclination_rad: FloatArray | None

    is_redrawn = True
    has_random_phases = True

    def positions_km(self, instant: Instant, rng: np.random.Generator) -> FloatArray:
        longitude, share = rng.random((2, len(self.radius_km)))
        longitude *= math.tau
        tilt = self.inclination_rad
        z = 2 * share - 1 if tilt is None else np.sin(tilt) * np.sin(math.tau * share)
        return self.radius_km[:, None] * directions(z, longitude)


def random_orbits(radius_km: FloatArray, inclination_rad: FloatArray | None, rng: np.random.Generator) -> CircularShell:
    """Return circular orbits of one radius, with random nodes and phases.

    With no inclinations the orbits' normals are uniform, so the satellites are uniform at every instant.
    """
    raan, phase, share = rng.random((3, len(radius_km)))
    tilt = np.arccos(2 * share - 1) if inclination_rad is None else inclination_rad
    rates = secular_rates_rad_s(float(radius_km[0]), 0.0, j2=False)
    return CircularShell(radius_km, inclination_rad, tilt, math.tau * raan, math.tau * phase, rates)
