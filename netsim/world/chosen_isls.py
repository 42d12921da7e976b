"""ISLs that are chosen afresh from time to time: the grid of a catalogue, or the links of a user's function."""

import reprlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from netsim.messages import Notice
from netsim.plugins.functions import UserFunction
from netsim.scenario.schema import Scenario, refuse
from netsim.world.fleet import Fleet
from orbits.clock import Instant
from orbits.earth import orbital_period_s
from orbits.planes import Plane, has_rings
from routing.network.companion_links import CompanionLinks, companions
from routing.network.isl_rules import NO_LINKS, distinct_links
from routing.network.plane_links import PlaneLinks, eastern_neighbours
from routing.types import IntArray

if TYPE_CHECKING:
    from routing.network.snapshot import Snapshot

# A chooser gets a snapshot in which all satellites in range and in sight are linked. It returns rows of ``a < b``.
Chooser = Callable[["Snapshot"], IntArray]


@dataclass(frozen=True)
class CatalogueGrid:
    """The links of the shells that have rings, and of those whose planes are too thin for rings."""

    in_rings: PlaneLinks
    in_thin_shells: CompanionLinks

    def __call__(self, possible: "Snapshot") -> IntArray:
        return np.vstack([self.in_rings(possible.network), self.in_thin_shells(possible.network)])


def _companions(fleet: Fleet, index: int, planes: list[Plane]) -> IntArray:
    """Return the pairs that fly together in some planes of one catalogue, as node numbers."""
    catalogue, members = fleet.shells[index], np.concatenate([plane.members for plane in planes])
    times_s = 0.0, orbital_period_s(float(np.median(catalogue.radius_km[members]))) / 4
    unused_rng = np.random.default_rng(0)
    now_km, later_km = (catalogue.positions_km(Instant(fleet.start, time_s), unused_rng)[members] for time_s in times_s)
    return fleet.spans[index].start + members[companions(now_km, later_km)]


def catalogue_grid(scenario: Scenario, fleet: Fleet) -> tuple[CatalogueGrid | None, list[Notice]]:
    """Return the chooser of the grid among the planes of the catalogues, or None if there is no catalogue."""
    notices = []
    planes: list[IntArray] = []
    east: list[IntArray] = []
    candidates = [NO_LINKS]
    for index, span in enumerate(fleet.spans):
        shells = fleet.shells[index].found_planes
        if shells is None:
            continue
        placed = sum(len(plane.members) for shell in shells for plane in shell)
        if len(span) and not placed:
            raise refuse(
                scenario,
                f'links.isl: "grid" links planes, and no satellites of constellation.{index} share one. '
                'Use links.isl = "nearest" or "range".',
            )
        thin = [shell for shell in shells if not has_rings(shell)]
        candidates += [_companions(fleet, index, shell) for shell in thin]
        for shell in filter(has_rings, shells):
            east += [
                len(planes) + neighbours
                for neighbours in eastern_neighbours(np.array([plane.node_deg for plane in shell]))
            ]
            planes += [span.start + plane.members for plane in shell]
        text = (
            f"constellation.{index}: the grid links {placed:,} of {len(span):,} satellites, in "
            f"{sum(map(len, shells)):,} planes. The others are in none, and have no ISL."
        )
        if thin:
            text += (
                f" {sum(len(plane.members) for shell in thin for plane in shell):,} are in planes that are too thin "
                "for rings, and are linked to the satellites that fly with them."
            )
        notices.append(Notice.note("planes-found", text))
    terminals = scenario.links.terminals
    grid = CatalogueGrid(PlaneLinks(planes, east, terminals), CompanionLinks(np.vstack(candidates), terminals))
    return grid if notices else None, notices


def _as_list(answer: Any) -> Any:
    return list(answer) if hasattr(answer, "__iter__") and not isinstance(answer, np.ndarray) else answer


@dataclass(frozen=True)
class UserIsls:
    """The links that the user's function chooses."""

    function: UserFunction

    def __call__(self, possible: "Snapshot") -> IntArray:
        where = f"at {possible.time_s:g} s"
        listed = self.function.call(where, possible, read=_as_list)
        try:
            links = np.asarray(listed)
        except ValueError:  # The rows have different lengths.
            links = np.array(None)
        if links.shape == (0,):
            links = np.empty((0, 2), dtype=np.int64)
        if links.ndim != 2 or links.shape[1] != 2 or links.dtype.kind not in "iu":
            raise self.function.fault(where, f"it returned {reprlib.repr(listed)}, not pairs of satellite numbers")
        count = len(possible.satellites)
        wrong = links[(links.min(axis=1) < 0) | (links.max(axis=1) >= count) | (links[:, 0] == links[:, 1])]
        if len(wrong):
            raise self.function.fault(
                where,
                f"it links {wrong[0, 0]} to {wrong[0, 1]}, but a link joins two satellites, which are numbered 0 to "
                f"{count - 1}",
            )
        return distinct_links(links.astype(np.int64))
