"""The two phases that decide how a circular shell looks from the ground.

One phase is the longitude of the planes' nodes, and the other is the position of the satellites along their orbits.
A lattice looks the same after a shift by one plane or by one slot, so both phases are periodic, and span a small cell.
Unless the ground track repeats, time visits this cell evenly. So a mean over all time equals a mean over the cell.
"""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from orbits.types import FloatArray

EARTH_TURN_RAD_S = 7.2921158553e-5  # This is relative to the equinox, from which nodes are measured.
LONGEST_REPEAT_DAYS = 10
PARTS_PER_SIDE = 6
TIMES_AT_ONCE = 100_000


@dataclass(frozen=True)
class PhaseCell:
    """The cell of one shell.

    ``node_rad_s`` and ``track_rad_s`` are its rates in space. The shell looks the same after a turn of 1/``planes``
    about the Earth's axis, if its satellites then move on by ``phasing``/``planes`` of a slot. A shell with no such
    symmetry has one plane and one slot here, however many it flies.
    """

    node_rad_s: float
    track_rad_s: float
    planes: int = 1
    slots: int = 1
    phasing: int = 0

    @property
    def _westward_rad_s(self) -> float:
        """How fast the nodes move over the ground."""
        return EARTH_TURN_RAD_S - self.node_rad_s

    def phases(self, times_s: FloatArray) -> FloatArray:
        """Return a row of two numbers from 0 to 1 for each time. Equal rows mean equal views of the shell."""
        node_turns = -self._westward_rad_s * times_s / math.tau
        track_turns = self.track_rad_s * times_s / math.tau
        # F and F − P give the same shell. The one nearer to 0 makes the cell least skewed.
        skew = self.phasing - self.planes * round(self.phasing / self.planes)
        across = self.planes * node_turns
        along = self.slots * track_turns - skew * node_turns
        return np.column_stack([across, along]) % 1

    def parts_seen(self, times_s: FloatArray) -> int:
        """Cut the cell into `PARTS_PER_SIDE`² equal parts, and count those that some times visit."""
        is_seen = np.zeros((PARTS_PER_SIDE, PARTS_PER_SIDE), dtype=bool)
        for block in np.array_split(times_s, len(times_s) // TIMES_AT_ONCE + 1):
            across, along = np.minimum(self.phases(block) * PARTS_PER_SIDE, PARTS_PER_SIDE - 1).astype(int).T
            is_seen[across, along] = True
        return int(is_seen.sum())

    def repeat(self, span_s: float) -> Fraction | None:
        """Return the orbits over the days after which the ground track repeats, or None if it does not.

        It counts as repeating if, within ``span_s``, it drifts by less than the gap between two of its passes.
        """
        orbits_per_day = self.track_rad_s / self._westward_rad_s
        nearest = Fraction(orbits_per_day).limit_denominator(LONGEST_REPEAT_DAYS)
        days = span_s * self._westward_rad_s / math.tau
        gaps_crossed = abs(orbits_per_day - nearest) * nearest.denominator * days
        return nearest if gaps_crossed < 1 else None
