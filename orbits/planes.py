"""Finding the shells and planes of a catalogue, which only lists satellites one by one."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from orbits.elements import Elements
from orbits.types import FloatArray, IntArray

MINUTES_A_DAY = 1440

# Satellites share a plane if a chain of others joins them in steps no larger than these. Operators hold their
# planes far more tightly, and space them more widely.
INCLINATION_STEP_DEG = 0.1
ALTITUDE_STEP_KM = 2.0
NODE_STEP_DEG = 0.6
FEWEST_IN_A_PLANE = 4
# OneWeb flies each plane of its one shell 4 km above another, so that they never collide.
SHELL_STEP_KM = 5.0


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
        rows.append((record.inclination_deg, record.altitude_km, node_deg, along_deg))
    return np.array(rows).reshape(-1, 4)


def _chains(values: FloatArray, step: float, period: float | None = None) -> list[IntArray]:
    """Split values wherever they leave a gap wider than ``step``, and return the places of each part's values."""
    order = np.argsort(values, kind="stable")
    parts = np.split(order, np.flatnonzero(np.diff(values[order]) > step) + 1)
    if period and len(parts) > 1 and values[order[0]] + period - values[order[-1]] <= step:
        parts[0] = np.concatenate([parts.pop(), parts[0]])
    return parts


def _planes(elements: FloatArray, members: IntArray) -> list[IntArray]:
    """Split a group at its gaps in inclination, node and altitude, again and again until none is left."""
    whole, waiting = [], [members]
    while waiting:
        group = waiting.pop()
        if len(group) < FEWEST_IN_A_PLANE:
            continue
        inclination, altitude, node, _ = elements[group].T
        splits = (
            _chains(inclination, INCLINATION_STEP_DEG),
            _chains(altitude, ALTITUDE_STEP_KM),
            _chains(node, NODE_STEP_DEG, 360),
        )
        parts = next((parts for parts in splits if len(parts) > 1), None)
        if parts:
            waiting += [group[part] for part in parts]
        else:
            whole.append(group)
    return whole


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


def find_shells(records: Sequence[Elements], days: float) -> list[list[Plane]]:
    """Return the shells at a time, the largest first, each as its planes from west to east.

    Spares, and satellites on their way up or down, are in none.
    """
    elements = _mean_elements(records, days)
    flying = np.flatnonzero(np.isfinite(elements).all(axis=1))
    planes = [_plane(elements, members) for members in _planes(elements, flying)]
    inclinations = np.array([plane.inclination_deg for plane in planes])
    altitudes = np.array([plane.altitude_km for plane in planes])
    shells = []
    for tilted_alike in _chains(inclinations, INCLINATION_STEP_DEG) if planes else []:
        for part in _chains(altitudes[tilted_alike], SHELL_STEP_KM):
            shells.append(_eastward([planes[k] for k in tilted_alike[part]]))
    return sorted(shells, key=lambda shell: -sum(len(plane.members) for plane in shell))
