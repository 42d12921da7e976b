"""Link rules: which satellites have an ISL. A rule narrows the links that range and line of sight allow."""

import math
import re
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Protocol

import numpy as np

from netsim.scenario.checks import ring_length_km
from netsim.scenario.nodes import WalkerShell
from netsim.scenario.schema import LinksTable, Scenario
from netsim.world.fleet import Fleet
from netsim.world.inputs import InputLog
from orbits.errors import InputError, quoted
from orbits.readers.source import Source
from routing.types import IntArray

if TYPE_CHECKING:
    from routing.network.network import Snapshot

NO_LINKS: IntArray = np.empty((0, 2), dtype=np.int64)


class IslRule(Protocol):
    """Chooses ISLs."""

    def __call__(self, possible: "Snapshot") -> IntArray:
        """Return the ISLs, one ``a < b`` a row, given the snapshot in which all in range and in sight are linked."""


@dataclass(frozen=True, eq=False)
class FixedIsls:
    """A fixed list. ``rings`` are exempt from range; the others also stop beyond ``polar_cutoff_deg``."""

    others: IntArray
    rings: IntArray
    polar_cutoff_deg: float | None = None

    def __call__(self, possible: "Snapshot") -> IntArray:
        works = possible.linked(*self.others.T)
        if self.polar_cutoff_deg is not None:
            limit = math.sin(math.radians(self.polar_cutoff_deg))
            works &= (np.abs(possible.directions[self.others, 2]) <= limit).all(axis=1)
        unlimited = replace(possible, limits=replace(possible.limits, max_isl_km=1e9, clearance_km=0.0))
        return np.vstack([self.rings[unlimited.linked(*self.rings.T)], self.others[works]])


@dataclass(frozen=True)
class NearestIsls:
    """Take the possible links from the shortest up, each if both its ends still have a free terminal."""

    terminals: int

    def __call__(self, possible: "Snapshot") -> IntArray:
        from routing.network.kernels.links import claim_terminals, lengths_km
        from routing.network.network import Cuts

        free = np.full(len(possible.satellites), self.terminals)
        open_nodes, chosen = possible.alive(possible.satellites), [NO_LINKS]
        # Listing all possible links would be slow. Widening in steps gives the same order, among ever fewer nodes.
        done_km, reach_km = -1.0, possible.limits.clearance_km * math.sqrt(4 * self.terminals / len(free))
        while done_km < possible.limits.max_isl_km and len(open_nodes) > 1:
            reach_km = min(reach_km, possible.limits.max_isl_km)
            step = replace(possible, limits=replace(possible.limits, max_isl_km=reach_km), cuts=Cuts())
            near = step.isls_among(open_nodes)
            length_km = lengths_km(possible.positions_km, *near.T)
            order = np.lexsort((near[:, 1], near[:, 0], length_km))
            near = near[order[length_km[order] > done_km]]
            claim_terminals(near, free, accepted := np.empty(len(near), dtype=bool))
            chosen.append(near[accepted])
            open_nodes, done_km, reach_km = open_nodes[free[open_nodes] > 0], reach_km, 2 * reach_km
        links = np.vstack(chosen)
        return links[possible.linked(*links.T)]  # a failed link keeps its terminals


def _distinct(links: IntArray) -> IntArray:
    return np.unique(np.sort(links[links[:, 0] != links[:, 1]], axis=1), axis=0)


def plus_grid(shell: WalkerShell) -> tuple[IntArray, IntArray]:
    """Return a shell's in-plane rings, and its links from each slot to the same slot of the next plane.

    Planes that go all the way round close up. There the phase has advanced by F slots, so slot s of the last plane
    meets slot s + F of the first. Any other spacing leaves a seam.
    """
    number = np.arange(shell.count).reshape(shell.planes, shell.per_plane)
    rings = np.column_stack([number.ravel(), np.roll(number, -1, axis=1).ravel()])
    closes = shell.planes > 1 and abs(360 - shell.planes * shell.spacing_deg) < shell.spacing_deg / 2
    planes = np.vstack([number, np.roll(number[0], -shell.phasing)]) if closes else number
    return _distinct(rings), _distinct(np.column_stack([planes[:-1].ravel(), planes[1:].ravel()]))


def read_isl_file(source: Source, satellites: int, warnings: list[str]) -> IntArray:
    """Read lines of two satellite numbers, in the file's order. A header and # comments may stand among them."""
    links: dict[tuple[int, int], None] = {}
    count = 0
    for number, line in enumerate(source.text(warnings).split("\n"), 1):
        cells = [cell for cell in re.split(r"[\s,;\"]+", line.partition("#")[0]) if cell]
        if not cells or (not count and not any(re.fullmatch(r"[-+.\d]+", cell) for cell in cells)):
            continue
        where = f"{source.path}: line {number}"
        if len(cells) != 2 or not all(re.fullmatch(r"[0-9]{1,12}", cell) for cell in cells):
            raise InputError(f'{where}: {quoted(line)} is not two satellite numbers, such as "0 1".')
        a, b = sorted(map(int, cells))
        if a == b:
            raise InputError(f"{where}: satellite {a} is linked to itself. Remove the line.")
        if b >= satellites:
            raise InputError(f"{where}: there is no satellite {b}; they are numbered 0 to {satellites - 1}.")
        links[a, b] = None
        count += 1
    if not links:
        raise InputError(f'{source.path}: it lists no link. Give lines of two satellite numbers, such as "0 1".')
    if count > len(links):
        warnings.append(f"{source.path}: {count - len(links):,} lines repeat a link, which works both ways anyway.")
    return np.array(list(links), dtype=np.int64)


def _grid(scenario: Scenario, earth_km: float, input_log: InputLog) -> FixedIsls:
    rings, others, first = [], [], 0
    for index, shell in enumerate(scenario.constellation):
        assert shell.kind == "walker"  # the scenario's checks saw to it
        ring, across = plus_grid(shell)
        rings.append(ring + first)
        others.append(across + first)
        first += shell.count
        if (length_km := ring_length_km(shell, earth_km)) > scenario.links.max_isl_km:
            input_log.warnings.append(
                f"constellation.{index}: +Grid keeps its in-plane links, though at {length_km:,.0f} km they are longer "
                "than links.max_isl_km. The range still applies between planes."
            )
    return FixedIsls(np.vstack(others), np.vstack(rings), scenario.links.polar_cutoff_deg)


def _from_file(file: str, fleet: Fleet, input_log: InputLog) -> FixedIsls:
    moved, shift = fleet.renumbering, ""
    if moved:
        shift = (
            "Records that are filtered out, skipped or merged renumber the satellites that links.isl_file names. The "
            f"first to move is {moved.name}, from {moved.counted} to {moved.node}."
        )
    try:
        links = read_isl_file(input_log.open(file), len(fleet.alive), input_log.warnings)
    except InputError as error:
        raise InputError(f"{error} {shift}".strip()) from None
    if moved and links.max() >= moved.node:
        input_log.warnings.append(f"{shift} Check that the file counts only those that fly.")
    return FixedIsls(links, NO_LINKS)


def build_isl_rule(scenario: Scenario, fleet: Fleet, earth_km: float, input_log: InputLog) -> IslRule | None:
    """Return the scenario's rule, or None if every possible ISL exists."""
    links = scenario.links
    for key, rule in ("terminals", "nearest"), ("polar_cutoff_deg", "grid"), ("isl_file", "file"):
        if links.isl != rule and getattr(links, key) != LinksTable.model_fields[key].default:
            input_log.warnings.append(f'links.{key} has no effect unless links.isl = "{rule}".')
    if links.isl == "grid":
        return _grid(scenario, earth_km, input_log)
    if links.isl == "nearest":
        return NearestIsls(links.terminals)
    if links.isl == "file" and links.isl_file:
        return _from_file(links.isl_file, fleet, input_log)
    return None if links.isl == "range" else FixedIsls(NO_LINKS, NO_LINKS)
