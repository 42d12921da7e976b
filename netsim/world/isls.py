"""A scenario's ISL rule, with the lists of links that it needs."""

import re
from typing import NamedTuple

import numpy as np

from netsim.scenario.checks import ring_length_km
from netsim.scenario.nodes import WalkerShell
from netsim.scenario.schema import ISL_RULES, LinksTable, Scenario
from netsim.world.chosen_isls import Chooser, catalogue_grid, user_isls
from netsim.world.fleet import Fleet, grid_places
from netsim.world.inputs import InputLog
from orbits.errors import InputError, quoted
from orbits.readers.source import Source
from routing.network.isl_rules import NO_LINKS, FixedIsls, IslRule, NearestIsls, distinct_links
from routing.types import IntArray

RING = (0, 1)  # the offset of the next satellite in the plane


def lattice_links(shell: WalkerShell, planes_on: int, slots_on: int) -> IntArray:
    """Return the links from each satellite of a shell to the one so many planes and slots further on.

    Planes that go all the way round close up. There the phase has advanced by F slots, so slot s of the last plane
    meets slot s + F of the first. Any other spacing leaves a seam.
    """
    satellite = np.arange(shell.count)
    plane, slot = np.divmod(satellite, shell.per_plane)
    laps, other_plane = np.divmod(plane + planes_on, shell.planes)
    other = other_plane * shell.per_plane + (slot + slots_on + laps * shell.walker_f) % shell.per_plane
    closes = shell.planes > 1 and abs(360 - shell.planes * shell.spacing_deg) < shell.spacing_deg / 2
    return distinct_links(np.column_stack([satellite, other])[closes | (laps == 0)])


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


def _grid(scenario: Scenario, fleet: Fleet, earth_km: float, input_log: InputLog) -> FixedIsls:
    """Return the links of the Walker shells. A catalogue's are added each time that they are chosen."""
    links = scenario.links
    rings, others = [NO_LINKS], [NO_LINKS]
    for index, (shell, span) in enumerate(zip(scenario.constellation, fleet.spans, strict=True)):
        if shell.kind != "walker":
            continue
        for offset in links.offsets:
            (rings if offset == RING else others).append(span.start + lattice_links(shell, *offset))
        length_km = ring_length_km(shell, earth_km)
        if RING in links.offsets and length_km > links.max_isl_km:
            input_log.warnings.append(
                f"constellation.{index}: +Grid keeps its in-plane links, though at {length_km:,.0f} km they are longer "
                "than links.max_isl_km. The range still applies between planes."
            )
    ring_links, other_links = np.vstack(rings), distinct_links(np.vstack(others))
    is_a_ring = np.isin(other_links @ (1 << 32, 1), ring_links @ (1 << 32, 1))  # an offset can come round to one
    places = grid_places(scenario, fleet)
    plane = places.shell * len(fleet.alive) + places.plane
    return FixedIsls(other_links[~is_a_ring], ring_links, links.polar_cutoff_deg, plane)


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


def _idle_key_warnings(scenario: Scenario) -> list[str]:
    links = scenario.links
    gridded = {shell.kind for shell in scenario.constellation} if links.isl == "grid" else set()
    conditions = {
        "terminals": (links.isl == "nearest" or "catalogue" in gridded, 'isl = "nearest", or a catalogue\'s "grid"'),
        "polar_cutoff_deg": (links.isl == "grid", 'isl = "grid"'),
        "isl_file": (links.isl == "file", 'isl = "file"'),
        "offsets": ("walker" in gridded, 'isl = "grid" on a Walker shell'),
        "replan_s": (links.isl not in ISL_RULES or "catalogue" in gridded, 'isl is a catalogue\'s "grid", or your own'),
        "attach_s": (links.attach != "any", 'attach is "highest" or "longest"'),
    }
    return [
        f"links.{key} has no effect unless links.{condition}."
        for key, (is_used, condition) in conditions.items()
        if not is_used and getattr(links, key) != LinksTable.model_fields[key].default
    ]


class Isls(NamedTuple):
    """``rule`` is None if every possible ISL exists. If there is a ``chooser``, its links join a fixed list."""

    rule: IslRule | None
    chooser: Chooser | None = None


def build_isls(scenario: Scenario, fleet: Fleet, earth_km: float, input_log: InputLog) -> Isls:
    links = scenario.links
    input_log.warnings += _idle_key_warnings(scenario)
    if links.isl == "range":
        return Isls(None)
    if links.isl == "grid":
        chooser = catalogue_grid(scenario, fleet, input_log) if fleet.has_catalogue else None
        return Isls(_grid(scenario, fleet, earth_km, input_log), chooser)
    if links.isl == "nearest":
        return Isls(NearestIsls(links.terminals))
    if links.isl == "file" and links.isl_file:
        return Isls(_from_file(links.isl_file, fleet, input_log))
    return Isls(FixedIsls(NO_LINKS, NO_LINKS), None if links.isl == "none" else user_isls(scenario, input_log))
