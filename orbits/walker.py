"""Walker shells: evenly spaced satellites in evenly spaced planes."""

import itertools
import math
from functools import cached_property

import numpy as np

from orbits.clock import Instant
from orbits.phases import PhaseCell
from orbits.sgp4_shell import Sgp4Shell
from orbits.shells import CircularShell, ElementSets, Shell, secular_rates_rad_s
from orbits.types import FloatArray, IntArray


def walker_orbits(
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
    """Return the orbits of a Walker shell. Satellite number ``plane * per_plane + slot`` is in that plane and slot.

    Plane p has its node at raan + p·spacing. The satellite in slot s has the phase 2π·(s/S + F·p/(P·S)).

    Parameters
    ----------
    planes, per_plane : int
        The number of planes P, and of satellites S in each, both at least 1.
    radius_km, inclination_deg : float
        The distance from the Earth's centre, and the inclination from 0 to 180.
    phasing : int
        Walker's F, from 0 to P − 1.
    half_slot : bool
        Whether the satellites of every second plane are half a slot further on, as in Hypatia.
    raan_deg, plane_spacing_deg : float
        The node of the first plane, and the angle between planes. By default that is 360°/P, which gives a delta
        pattern.
    j2 : bool
        Whether the orbits precess with the Earth's oblateness.
    """
    count = planes * per_plane
    plane, slot = np.divmod(np.arange(count), per_plane)
    return CircularShell(
        radius_km=np.full(count, float(radius_km)),
        inclination_rad=np.full(count, math.radians(inclination_deg)),
        tilt_rad=np.full(count, math.radians(inclination_deg)),
        raan_rad=math.radians(raan_deg) + plane * math.radians(plane_spacing_deg or 360 / planes),
        phase_rad=math.tau * ((slot + half_slot * (plane % 2) / 2) / per_plane + phasing * plane / count),
        rates_rad_s=secular_rates_rad_s(radius_km, math.radians(inclination_deg), j2),
    )


class WalkerShell(Shell):
    """A lattice whose satellites a ``propagator`` moves.

    ``phasing`` is Walker's F. ``plane_period`` is the number of planes after which the pattern of slots repeats.
    """

    is_lattice = True

    def __init__(
        self, propagator: CircularShell | Sgp4Shell, per_plane: int, phasing: int, spacing_deg: float, plane_period: int
    ) -> None:
        self.radius_km = propagator.radius_km
        self.inclination_rad = propagator.inclination_rad
        self._propagator = propagator
        self._plane_count = propagator.count // per_plane
        self._per_plane = per_plane
        self._phasing = phasing
        self._spacing_deg = spacing_deg
        self._plane_period = plane_period

    def positions_km(self, instant: Instant, rng: np.random.Generator) -> FloatArray:
        return self._propagator.positions_km(instant, rng)

    def names(self, shell_number: int) -> list[str]:
        places = itertools.product(range(self._plane_count), range(self._per_plane))
        return [f"sat {shell_number}-{plane}-{slot}" for plane, slot in places]

    @cached_property
    def phase_cell(self) -> PhaseCell:
        rates_rad_s, planes = self._propagator.rates_rad_s, self._plane_count
        if math.isclose(planes * self._spacing_deg, 360) and planes % self._plane_period == 0:
            return PhaseCell(*rates_rad_s, planes // self._plane_period, self._per_plane, self._phasing)
        # A star pattern, or an uneven spacing, looks the same only after a whole turn about the Earth's axis.
        return PhaseCell(*rates_rad_s, slots=self._per_plane)

    @property
    def planes(self) -> list[IntArray]:
        return list(np.arange(self.count).reshape(-1, self._per_plane))

    def grid_links(self, planes_on: int, slots_on: int) -> IntArray:
        """If the planes go all the way round the Earth, the last plane is linked to the first.

        There the phase has advanced by F slots, so slot s of the last plane meets slot s + F of the first.
        Any other spacing leaves a seam without links.
        """
        planes, per_plane = self._plane_count, self._per_plane
        satellite = np.arange(self.count)
        plane, slot = np.divmod(satellite, per_plane)
        laps, other_plane = np.divmod(plane + planes_on, planes)
        other = other_plane * per_plane + (slot + slots_on + laps * self._phasing) % per_plane
        has_no_seam = planes > 1 and abs(360 - planes * self._spacing_deg) < self._spacing_deg / 2
        return np.asarray(np.column_stack([satellite, other])[has_no_seam | (laps == 0)])

    @property
    def as_sgp4(self) -> ElementSets | None:
        return self._propagator.as_sgp4
