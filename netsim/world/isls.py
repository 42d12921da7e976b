"""A scenario's ISL rule, with the lists of links that it needs."""

import re

import numpy as np

from netsim.scenario.checks import ring_length_km
from netsim.scenario.nodes import WalkerShell
from netsim.scenario.schema import LinksTable, Scenario
from netsim.world.fleet import Fleet
from netsim.world.inputs import InputLog
from orbits.errors import InputError, quoted
from orbits.readers.source import Source
from routing.network.isl_rules import NO_LINKS, FixedIsls, IslRule, NearestIsls
from routing.types import IntArray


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
        length_km = ring_length_km(shell, earth_km)
        if length_km > scenario.links.max_isl_km:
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
