"""Positions between whole minutes, from a polynomial through SGP4's at the minutes around them.

SGP4's velocities are not quite the slopes of its positions, so only positions are used. They also tell how good the
polynomial is: its error is about a two-hundredth of their sixth difference.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from orbits.types import FloatArray, IntArray

KNOT_S = 60.0
LONGEST_STEP_S = 20.0  # With longer steps, the knots would save little.
OFFSETS = np.arange(-2, 4)  # The six knots, counted from the one at or before the time.
# A low circular orbit has 0.6 m, and an error of 3 mm. A jump that stays below this limit is under 0.15 m, of which
# about half shows as an error.
MOST_SIXTH_DIFFERENCE_KM = 0.0015
_SIXTH_DIFFERENCE = np.array([(-1) ** k * math.comb(6, k) for k in range(7)], dtype=float)
_POWERS_TO_WEIGHTS = np.linalg.inv(np.vander(OFFSETS, increasing=True))


class Minute(NamedTuple):
    """The knots of one minute, with a row for each, and the satellites that cannot be interpolated."""

    knots_km: FloatArray
    rough: IntArray

    @classmethod
    def number(cls, minute: int, at_knot: Callable[[int], FloatArray]) -> "Minute":
        """``at_knot`` gives all positions at a whole minute, with NaN where there is none."""
        knots_km = np.array([at_knot(minute + offset).ravel() for offset in range(-3, 4)])
        difference_km = np.linalg.norm((_SIXTH_DIFFERENCE @ knots_km).reshape(-1, 3), axis=1)
        return cls(knots_km[1:], np.flatnonzero(~(difference_km <= MOST_SIXTH_DIFFERENCE_KM)))

    def positions_km(self, share: float) -> FloatArray:
        """Return the positions after a share of the minute."""
        weights = share ** np.arange(len(OFFSETS)) @ _POWERS_TO_WEIGHTS
        return np.asarray(np.einsum("k,kn->n", weights, self.knots_km).reshape(-1, 3))
