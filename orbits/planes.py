"""Finding the shells and planes of a catalogue, which only lists satellites one by one."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from orbits.elements import Elements
from orbits.types import FloatArray, IntArray

MINUTES_A_DAY = 1440

# Satellites fly alike if a chain of others joins them in steps no larger than these. Operators hold their orbits far
# more tightly.
INCLINATION_STEP_DEG = 0.1
ALTITUDE_STEP_KM = 2.0
# Most operators fill their planes, and hold the nodes of one plane closer than this step.
NODE_STEP_DEG = 0.6
FEWEST_IN_A_RING = 4
# Other shells have thin or loose planes. There, the step is a share of the shell's own spacing between planes.
SHARE_OF_SPACING = 0.25
FEWEST_IN_A_THIN_SHELL = 8
# OneWeb flies each plane of its one shell 4 km above another, so that they never collide.
SHELL_STEP_KM = 5.0
# Orbits with a smaller inclination form one ring, wherever their nodes are.
EQUATORIAL_DEG = 1.0


class Plane(NamedTuple):
    """Its satellites, by their place in the catalogue and in order along the orbit, and their median elements."""

    members: IntArray
    inclination_deg: float
    altitude_km: float
    node_deg: float


def _mean_elements(records: Sequence[Elements], days: float) -> FloatArray:
    """Return rows of inclination, altitude, node and angle from the node, all at one time."""
    rows = []
    for record in records:
        satrec = record.satrec()
        satrec.sgp4_tsince((days - record.epoch_days) * MINUTES_A_DAY)  # This leaves the mean elements of that time.
        node_deg = math.degrees(satrec.Om) % 360
        along_deg = math.degrees(satrec.om + satrec.mm) % 360
        if record.inclination_deg < EQUATORIAL_DEG:
            rows.append((0.0, record.altitude_km, 0.0, (node_deg + along_deg) % 360))
        else:
            rows.append((record.inclination_deg, record.altitude_km, node_deg, along_deg))
    return np.array(rows).reshape(-1, 4)


def _chains(values: FloatArray, step: float, period: float | None = None) -> list[IntArray]:
    """Split values wherever they leave a gap wider than ``step``, and return the places of each part's values."""
    order = np.argsort(values, kind="stable")
    parts = np.split(order, np.flatnonzero(np.diff(values[order]) > step) + 1)
    if period and len(parts) > 1 and values[order[0]] + period - values[order[-1]] <= step:
        parts[0] = np.concatenate([parts.pop(), parts[0]])
    return parts


def _groups(elements: FloatArray, members: IntArray, node_step_deg: float) -> list[IntArray]:
    """Split satellites at their gaps in inclination, altitude and node, again and again until none is left.

    Groups that are too small for a ring are left out.
    """
    whole, waiting = [], [members]
    while waiting:
        group = waiting.pop()
        if len(group) < FEWEST_IN_A_RING:
            continue
        inclination, altitude, node, _ = elements[group].T
        splits = (
            _chains(inclination, INCLINATION_STEP_DEG),
            _chains(altitude, ALTITUDE_STEP_KM),
            _chains(node, node_step_deg, 360),
        )
        parts = next((parts for parts in splits if len(parts) > 1), None)
        if parts:
            waiting += [group[part] for part in parts]
        else:
            whole.append(group)
    return whole


def _spacing_deg(nodes_deg: FloatArray) -> float:
    """Return the usual gap between planes: half of the circle lies in gaps that are at least this wide.

    The widest gap does not count, because it may be a seam.
    """
    ordered = np.sort(nodes_deg)
    gaps = np.sort(np.diff(ordered, append=ordered[0] + 360))[:-1]
    return float(gaps[np.searchsorted(np.cumsum(gaps), gaps.sum() / 2)])


def _planes(elements: FloatArray, shell: IntArray) -> list[IntArray]:
    """Return the planes of some satellites that have the same inclination and altitude."""
    rings = _groups(elements, shell, NODE_STEP_DEG)
    _, altitude, node, _ = elements[shell].T
    # Satellites on their way up or down also form chains, but they do not hold one altitude.
    is_holding = np.abs(altitude - np.median(altitude)) <= ALTITUDE_STEP_KM / 2
    most = len(shell) / 2
    if sum(map(len, rings)) >= most or is_holding.sum() < max(most, FEWEST_IN_A_THIN_SHELL):
        return rings
    step_deg = max(SHARE_OF_SPACING * _spacing_deg(node[is_holding]), NODE_STEP_DEG)
    return [shell[is_holding][part] for part in _chains(node[is_holding], step_deg, 360)]


def _plane(elements: FloatArray, members: IntArray) -> Plane:
    inclination, altitude, node, along = elements[members].T
    from_first = (node - node[0] + 180) % 360 - 180  # A plane may lie across 0°.
    node_deg = round(float(node[0] + np.median(from_first)), 6) % 360
    return Plane(members[np.argsort(along)], float(np.median(inclination)), float(np.median(altitude)), node_deg)


def _eastward(planes: list[Plane]) -> list[Plane]:
    """Order planes by their nodes. If there is a seam, start just after it."""
    planes = sorted(planes, key=lambda plane: plane.node_deg)
    nodes = np.array([plane.node_deg for plane in planes])
    gaps_before = np.diff(nodes, prepend=nodes[-1] - 360)
    start = int(np.argmax(gaps_before)) if gaps_before.max() > 1.5 * np.median(gaps_before) else 0
    return planes[start:] + planes[:start]


def has_rings(shell: Sequence[Plane]) -> bool:
    """Tell whether most satellites of a shell are in planes that are full enough to be linked as rings."""
    sizes = [len(plane.members) for plane in shell]
    return 2 * sum(size for size in sizes if size >= FEWEST_IN_A_RING) >= sum(sizes)


def find_shells(records: Sequence[Elements], days: float) -> list[list[Plane]]:
    """Return the shells at a time, the largest first, each as its planes from west to east.

    Spares, and satellites on their way up or down, are in none.
    """
    elements = _mean_elements(records, days)
    flying = np.flatnonzero(np.isfinite(elements).all(axis=1))
    flying_alike = _groups(elements, flying, node_step_deg=360)
    planes = [_plane(elements, members) for shell in flying_alike for members in _planes(elements, shell)]
    inclinations = np.array([plane.inclination_deg for plane in planes])
    altitudes = np.array([plane.altitude_km for plane in planes])
    shells = []
    for tilted_alike in _chains(inclinations, INCLINATION_STEP_DEG) if planes else []:
        for part in _chains(altitudes[tilted_alike], SHELL_STEP_KM):
            shell = [planes[k] for k in tilted_alike[part]]
            if has_rings(shell):  # Then a few satellites between its rings are spares.
                shell = [plane for plane in shell if len(plane.members) >= FEWEST_IN_A_RING]
            shells.append(_eastward(shell))
    return sorted(shells, key=lambda shell: -sum(len(plane.members) for plane in shell))
