"""Shells of satellites: Walker lattices and random shells. Catalogues are in `sgp4_shell`.

Every shell answers ``positions_km(instant, rng)`` with one Earth-fixed row a satellite, NaN for a dead one.
Only a shell that is redrawn for each snapshot uses ``rng``.
"""

import math
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Protocol

import numpy as np

from orbits.clock import DAY_S, Instant, sgp4_days, turned_east
from orbits.earth import EQUATORIAL_RADIUS_KM, J2, MU_KM3_S2, directions
from orbits.elements import Elements
from orbits.types import FloatArray


class Shell(Protocol):
    """Satellites that are propagated together."""

    @property
    def radius_km(self) -> FloatArray:
        """Each satellite's mean distance from the Earth's centre."""

    @property
    def inclination_rad(self) -> FloatArray | None:
        """Each satellite's inclination, or None if the shell is uniform over the sphere by construction."""

    def positions_km(self, instant: Instant, rng: np.random.Generator) -> FloatArray:
        """Return the Earth-fixed positions."""


def secular_rates_rad_s(radius_km: float, inclination_rad: float, j2: bool) -> tuple[float, float]:
    """Return how fast a circular orbit's node turns, and how fast a satellite moves on from that node.

    ``radius_km`` is the mean distance flown. The rates are Brouwer's, to first order in J2.
    """
    cos = math.cos(inclination_rad)
    bulge = 1.5 * J2 * (EQUATORIAL_RADIUS_KM / radius_km) ** 2 if j2 else 0.0
    # Brouwer's rates are for the mean semi-major axis, which differs from the distance flown by up to 10 km.
    axis_km = radius_km / (1 - bulge * (3 * cos**2 - 1) / 2)
    motion = math.sqrt(MU_KM3_S2 / axis_km**3)
    return -motion * bulge * cos, motion * (1 + bulge * (4 * cos**2 - 1))


@dataclass(frozen=True, eq=False)
class CircularShell:
    """Circular orbits that all turn alike. ``phase_rad`` is the angle from the ascending node at the start.

    ``rates_rad_s`` are those of the node and of the phase.
    """

    radius_km: FloatArray
    tilt_rad: FloatArray
    raan_rad: FloatArray
    phase_rad: FloatArray
    rates_rad_s: tuple[float, float]
    uniform: bool = False

    @property
    def inclination_rad(self) -> FloatArray | None:
        return None if self.uniform else self.tilt_rad

    def _inertial_km(self, phase: FloatArray) -> FloatArray:
        along = self.radius_km * np.cos(phase)
        across = self.radius_km * np.sin(phase)
        flat = across * np.cos(self.tilt_rad)
        cos, sin = np.cos(self.raan_rad), np.sin(self.raan_rad)
        return np.column_stack([along * cos - flat * sin, along * sin + flat * cos, across * np.sin(self.tilt_rad)])

    @cached_property
    def _axes_km(self) -> tuple[FloatArray, FloatArray]:
        """Each satellite's place at the start, and a quarter of an orbit on. All its places are blends of the two."""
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
class RedrawnShell:
    """Satellites placed afresh for each snapshot: on their inclinations, or uniformly if there are none."""

    radius_km: FloatArray
    inclination_rad: FloatArray | None

    def positions_km(self, instant: Instant, rng: np.random.Generator) -> FloatArray:
        longitude, share = rng.random((2, len(self.radius_km)))
        longitude *= math.tau
        tilt = self.inclination_rad
        z = 2 * share - 1 if tilt is None else np.sin(tilt) * np.sin(math.tau * share)
        return self.radius_km[:, None] * directions(z, longitude)


def walker_shell(
    planes: int,
    per_plane: int,
    radius_km: float,
    inclination_deg: float,
    *,
    phasing: int = 0,
    half_slot: bool = False,
    raan_deg: float = 0.0,
    plane_spacing_deg: float | None = None,
    j2: bool = True,
) -> CircularShell:
    """Return a Walker shell, numbered ``plane * per_plane + slot``. The default spacing makes a delta.

    With ``half_slot``, every other plane's satellites are half a slot further on.
    """
    count = planes * per_plane
    plane, slot = np.divmod(np.arange(count), per_plane)
    return CircularShell(
        radius_km=np.full(count, float(radius_km)),
        tilt_rad=np.full(count, math.radians(inclination_deg)),
        raan_rad=math.radians(raan_deg) + plane * math.radians(plane_spacing_deg or 360 / planes),
        phase_rad=math.tau * ((slot + half_slot * (plane % 2) / 2) / per_plane + phasing * plane / count),
        rates_rad_s=secular_rates_rad_s(radius_km, math.radians(inclination_deg), j2),
    )


def random_orbits(radius_km: FloatArray, inclination_rad: FloatArray | None, rng: np.random.Generator) -> CircularShell:
    """Return circular orbits of one radius, with random nodes and phases.

    With no inclinations the orbits' normals are uniform, so the satellites are uniform at every instant.
    """
    raan, phase, share = rng.random((3, len(radius_km)))
    tilt = np.arccos(2 * share - 1) if inclination_rad is None else inclination_rad
    rates = secular_rates_rad_s(float(radius_km[0]), 0.0, j2=False)
    return CircularShell(radius_km, tilt, math.tau * raan, math.tau * phase, rates, uniform=inclination_rad is None)
