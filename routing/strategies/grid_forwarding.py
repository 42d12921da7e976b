"""Forwarding on +Grid by plane and slot numbers, with no tables.

It uses only what a user's router can, so it serves as an example of one that decides hop by hop.
"""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from routing.strategies.strategy import Need, Strategy

if TYPE_CHECKING:
    from routing.network.snapshot import Snapshot


class Shape(NamedTuple):
    """A shell's grid. Slot s of its last plane meets slot s + ``twist`` of its first; at a seam that is None."""

    planes: int
    slots: int
    twist: int | None

    def hops(self, planes_on: int, slots_on: int) -> int:
        """Return the fewest hops to a satellite that is so many planes and slots further on."""
        # A route may also go round the other way, or several times: each lap moves it along by the twist.
        most_laps = 0 if self.twist is None else 1 + self.slots // self.planes
        fewest = []
        for laps in range(-most_laps, most_laps + 1):
            along = (slots_on - laps * (self.twist or 0)) % self.slots
            fewest.append(abs(planes_on + laps * self.planes) + min(along, self.slots - along))
        return min(fewest)


def shape_of(snapshot: "Snapshot", shell: int, mode: str) -> Shape:
    members = np.flatnonzero(snapshot.shell == shell)
    planes = int(snapshot.plane[members].max()) + 1
    slots = int(snapshot.slot[members].max()) + 1
    twists = set()
    for node in members[snapshot.plane[members] == planes - 1]:
        for other in snapshot.neighbours(node, mode).tolist():
            if planes > 1 and other in snapshot.satellites and snapshot.plane[other] == 0:
                twists.add(int(snapshot.slot[other] - snapshot.slot[node]) % slots)
    if planes == 2:
        twists.discard(0)  # Those are the ordinary links between the two planes.
    return Shape(planes, slots, max(twists, default=None))


class GridForwarding:
    """Go to the neighbour that is the fewest hops, on a whole grid, from a satellite that sees the destination.

    A packet carries the nodes that it has passed, and never returns to one. That takes it round a missing link.
    """

    def __init__(self) -> None:
        self.shapes: dict[int, Shape] = {}
        self.passed: set[int] = set()
        self.exits: list[int] = []

    def next_hop(self, snapshot: "Snapshot", node: int, destination: int, mode: str) -> int | None:
        if node in snapshot.endpoints:  # A new packet starts here.
            self.passed = set()
            self.exits = snapshot.neighbours(destination, mode).tolist()
        if node in self.exits:
            return destination
        self.passed.add(node)

        def remoteness(satellite: int) -> tuple[float, float]:
            distance_km = math.dist(snapshot.positions_km[satellite], snapshot.positions_km[destination])
            return self.hops_left(snapshot, satellite, mode), distance_km

        neighbours = snapshot.neighbours(node, mode).tolist()
        choices = [other for other in neighbours if other in snapshot.satellites and other not in self.passed]
        return min(choices, key=remoteness, default=None)

    def hops_left(self, snapshot: "Snapshot", satellite: int, mode: str) -> float:
        shell, plane, slot = snapshot.shell, snapshot.plane, snapshot.slot
        its_shell = int(shell[satellite])
        if its_shell not in self.shapes:
            self.shapes[its_shell] = shape_of(snapshot, its_shell, mode)
        offsets = [
            (plane[e] - plane[satellite], slot[e] - slot[satellite]) for e in self.exits if shell[e] == its_shell
        ]
        return min(
            (self.shapes[its_shell].hops(int(planes), int(slots)) for planes, slots in offsets), default=math.inf
        )


STRATEGY = Strategy("grid-forwarding", GridForwarding, Need.GRID, "hops", colour="#0B6B1B")
