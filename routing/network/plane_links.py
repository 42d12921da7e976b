"""A grid for satellites that fly in planes, but not on an exact lattice."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from routing.network.isl_rules import NO_LINKS, distinct_links
from routing.types import BoolArray, FloatArray, IntArray

if TYPE_CHECKING:
    from routing.network.network import Network

# Real planes hold unequal numbers, so links to the next plane leave terminals idle. Those try the planes after it,
# as far as this.
NEIGHBOUR_DEG = 14.0
MOST_NEIGHBOURS = 4
# A gap of this many usual spacings is a seam: the planes beside it fly in opposite directions, or far apart.
SEAM_SPACINGS = 2.5
WIDEST_GAP_DEG = 100.0
CANDIDATES = 3  # Each satellite considers so many of the nearest satellites in a plane.


def eastern_neighbours(nodes_deg: FloatArray) -> list[IntArray]:
    """Return the neighbours to the east of each plane of a shell, the nearest first."""
    ahead_deg = (nodes_deg[None, :] - nodes_deg[:, None]) % 360
    np.fill_diagonal(ahead_deg, np.inf)
    gaps_deg = ahead_deg.min(axis=1)
    widest_deg = min(SEAM_SPACINGS * float(np.median(gaps_deg)), WIDEST_GAP_DEG)
    reach_deg = np.maximum(np.where(gaps_deg <= widest_deg, gaps_deg, 0), NEIGHBOUR_DEG)
    nearest = np.argsort(ahead_deg, axis=1, kind="stable")[:, :MOST_NEIGHBOURS]
    return [candidates[ahead_deg[plane, candidates] <= reach_deg[plane]] for plane, candidates in enumerate(nearest)]


def _in_order(positions_km: FloatArray, members: IntArray) -> IntArray:
    """Return a plane's live satellites in order round their orbit."""
    members = members[np.isfinite(positions_km[members, 0])]
    points_km = positions_km[members]
    _, axes = np.linalg.eigh(points_km.T @ points_km)  # The first is the plane's normal.
    return np.asarray(members[np.argsort(np.arctan2(points_km @ axes[:, 1], points_km @ axes[:, 2]))])


@dataclass(frozen=True, eq=False)
class PlaneLinks:
    """Links each satellite to its two neighbours in its plane, and to one in the plane on each side, shortest first.

    ``planes`` has the satellites of each plane, and ``east`` the numbers of each plane's eastern neighbours.
    With three ``terminals``, the satellites of a plane point east and west in turn.
    """

    planes: Sequence[IntArray]
    east: Sequence[IntArray]
    terminals: int

    def __call__(self, possible: "Network") -> IntArray:
        from routing.network.kernels.links import claim_terminals, lengths_km
        from routing.network.network import Cuts

        positions_km = possible.positions_km
        rings = [_in_order(positions_km, members) for members in self.planes]
        fore_and_aft = [np.column_stack([ring, np.roll(ring, -1)]) for ring in rings]

        count = len(possible.satellites)
        looks = np.ones((2, count), dtype=bool)  # The first row is for the east, and the second for the west.
        if self.terminals == 3:
            for ring in rings:
                looks[0, ring[1::2]] = looks[1, ring[::2]] = False
        free = looks.ravel().astype(np.int64)
        uncut = replace(possible, cuts=Cuts())  # A failed link keeps its terminals.
        chosen = [NO_LINKS, *fore_and_aft]
        for rank in range(MOST_NEIGHBOURS):
            across = np.vstack([NO_LINKS, *self._candidates(positions_km, rings, rank, free.reshape(2, -1) > 0)])
            across = across[uncut.linked(*across.T)]
            across = across[np.argsort(lengths_km(positions_km, *across.T), kind="stable")]
            accepted = np.empty(len(across), dtype=bool)
            # The western satellite uses its eastern terminal, and the eastern one its western terminal.
            terminals = across + np.array([0, count])
            claim_terminals(terminals, free, accepted)
            chosen.append(across[accepted])
        return distinct_links(np.vstack(chosen))

    def _candidates(
        self, positions_km: FloatArray, rings: list[IntArray], rank: int, is_free: BoolArray
    ) -> Iterator[IntArray]:
        """Yield rows of a satellite, and one of the nearest in its plane's neighbour of some rank."""
        for ring, neighbours in zip(rings, self.east, strict=True):
            if rank < len(neighbours):
                free_members = ring[is_free[0, ring]]
                others = rings[neighbours[rank]]
                others = others[is_free[1, others]]
                closeness = positions_km[free_members] @ positions_km[others].T
                nearest = np.argsort(-closeness, axis=1)[:, :CANDIDATES]
                yield np.column_stack([np.repeat(free_members, nearest.shape[1]), others[nearest].ravel()])
