"""A tree of bounding boxes over the satellites."""

from typing import NamedTuple

import numpy as np

from routing.network.kernels import inlined, kernel
from routing.types import FloatArray, IntArray

LEAF_SIZE = 16
SAMPLED_POINTS = 16


class Boxes(NamedTuple):
    """A complete binary tree, with box 1 as root and boxes 2k and 2k + 1 under box k.

    Box k holds ``members[spans[k, 0]:spans[k, 1]]``, whose positions are the same rows of ``points_km``.
    ``bounds_km[k]`` is its lower corner and then its upper one, and ``leaf[row]`` the smallest box of a row.
    """

    members: IntArray
    points_km: FloatArray
    spans: IntArray
    bounds_km: FloatArray
    leaf: IntArray


def build_boxes(positions_km: FloatArray, members: IntArray) -> Boxes:
    """Return the tree over some of the nodes."""
    leaves = 1 << max((len(members) - 1) // LEAF_SIZE, 0).bit_length()
    spans = np.zeros((2 * leaves, 2), dtype=np.int64)
    leaf = np.zeros(len(positions_km), dtype=np.int64)
    boxes = Boxes(members.copy(), np.take(positions_km, members, axis=0), spans, np.empty((2 * leaves, 6)), leaf)
    _fit(boxes)
    return boxes


@inlined
def _widest_axis(points_km: FloatArray, start: int, stop: int) -> int:
    """Judge by a few of the points, which is enough to keep the boxes small."""
    widest, most_km = 0, -1.0
    for axis in range(3):
        low, high = np.inf, -np.inf
        for row in range(start, stop, 1 + (stop - start) // SAMPLED_POINTS):
            low, high = min(low, points_km[row, axis]), max(high, points_km[row, axis])
        if high - low > most_km:
            widest, most_km = axis, high - low
    return widest


@inlined
def _split(members: IntArray, points_km: FloatArray, start: int, middle: int, stop: int) -> None:
    """Put the lower points, along the widest axis, before ``middle``, by Hoare's selection."""
    axis = _widest_axis(points_km, start, stop)
    first, last = start, stop - 1
    while first < last:
        pivot = points_km[middle, axis]
        i, j = first, last
        while i <= j:
            while points_km[i, axis] < pivot:
                i += 1
            while points_km[j, axis] > pivot:
                j -= 1
            if i <= j:
                members[i], members[j] = members[j], members[i]
                for k in range(3):
                    points_km[i, k], points_km[j, k] = points_km[j, k], points_km[i, k]
                i, j = i + 1, j - 1
        if j < middle:
            first = i
        if middle < i:
            last = j


@kernel
def _fit(boxes: Boxes) -> None:
    members, points_km, spans, bounds, leaf = boxes
    leaves = len(spans) // 2
    spans[1, 1] = len(members)
    for box in range(1, leaves):
        middle = (spans[box, 0] + spans[box, 1]) // 2
        _split(members, points_km, spans[box, 0], middle, spans[box, 1])
        spans[2 * box, 0], spans[2 * box, 1] = spans[box, 0], middle
        spans[2 * box + 1, 0], spans[2 * box + 1, 1] = middle, spans[box, 1]
    for box in range(2 * leaves - 1, 0, -1):
        for axis in range(3):
            low, high = np.inf, -np.inf
            if box < leaves:
                low = min(bounds[2 * box, axis], bounds[2 * box + 1, axis])
                high = max(bounds[2 * box, axis + 3], bounds[2 * box + 1, axis + 3])
            else:
                for row in range(spans[box, 0], spans[box, 1]):
                    low, high = min(low, points_km[row, axis]), max(high, points_km[row, axis])
                    leaf[row] = box
            bounds[box, axis], bounds[box, axis + 3] = low, high


@inlined
def gap_km2(bounds_km: FloatArray, box: int, x: float, y: float, z: float) -> float:
    """Return the squared distance from a point to the nearest point of a box."""
    dx = max(bounds_km[box, 0] - x, x - bounds_km[box, 3], 0.0)
    dy = max(bounds_km[box, 1] - y, y - bounds_km[box, 4], 0.0)
    dz = max(bounds_km[box, 2] - z, z - bounds_km[box, 5], 0.0)
    return float(dx * dx + dy * dy + dz * dz)
