"""Links for a shell whose planes hold too few satellites for rings."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from routing.network.isl_rules import NO_LINKS, distinct_links
from routing.types import FloatArray, IntArray

if TYPE_CHECKING:
    from routing.network.network import Network

COMPANIONS = 12  # Each satellite considers so many others.


def companions(now_km: FloatArray, quarter_orbit_later_km: FloatArray) -> IntArray:
    """Return pairs of satellites of one shell that fly together, the closest pair first.

    Two satellites that only cross are near now, but far apart a quarter of an orbit later. On circular orbits of one
    period, the mean of these two squared distances is the mean over the whole orbit.
    """
    from scipy.spatial import cKDTree  # This is slow to import.

    states = np.hstack([now_km, quarter_orbit_later_km])
    flying = np.flatnonzero(np.isfinite(states).all(axis=1))
    if len(flying) < 2:
        return NO_LINKS
    _, nearest = cKDTree(states[flying]).query(states[flying], min(COMPANIONS + 1, len(flying)))
    others = flying[np.asarray(nearest)]
    pairs = distinct_links(np.column_stack([np.repeat(flying, others.shape[1]), others.ravel()]))
    distances = np.linalg.norm(states[pairs[:, 0]] - states[pairs[:, 1]], axis=1)
    return np.asarray(pairs[np.argsort(distances, kind="stable")])


@dataclass(frozen=True, eq=False)
class CompanionLinks:
    """Takes the ``candidates`` in their order, each if it is possible and both its ends have a free terminal."""

    candidates: IntArray
    terminals: int

    def __call__(self, possible: "Network") -> IntArray:
        from routing.network.kernels.links import claim_terminals
        from routing.network.network import Cuts

        uncut = replace(possible, cuts=Cuts())  # A failed link keeps its terminals.
        links = self.candidates[uncut.linked(*self.candidates.T)]
        accepted = np.empty(len(links), dtype=bool)
        claim_terminals(links, np.full(len(possible.satellites), self.terminals), accepted)
        return distinct_links(links[accepted])
