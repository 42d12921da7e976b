"""The probability that the paper's Algorithm 3 repairs a hop that is too long, and the cost of the repaired hop."""

from typing import NamedTuple

import numpy as np

from analysis.theory.fields import Cells, Density, Field
from routing.channel.cost import SHORTEST_HOP_KM
from routing.geometry import central_angle, unit
from routing.planning.model import UniformModel
from routing.types import LIGHT_KM_PER_MS, FloatArray, Hop

LENS_CELLS = 89
BOUNCE_CELLS = 34


class Gap(NamedTuple):
    """Examples of one broken hop, a row each: its two ends, and the ideal positions to which those were nearest.

    No node of an end's kind is nearer to its ideal position. That empty region makes the hop long and hard to repair.
    """

    senders: Cells
    receivers: Cells
    sender_ideal: FloatArray
    receiver_ideal: FloatArray


def hop_length_km(a: Cells, b: Cells, cosine: FloatArray) -> FloatArray:
    """Return the root mean square length between cells.

    It is √(E[a²] + E[b²] − 2·E[a]·E[b]·cos θ), for radii a and b in km.
    """
    own_a, own_b = a.radius_km**2 + a.variance_km2, b.radius_km**2 + b.variance_km2
    return np.sqrt(np.maximum(own_a + own_b - 2 * a.radius_km * b.radius_km * cosine, SHORTEST_HOP_KM**2))


def _cosine(a: Cells, b: Cells) -> FloatArray:
    return np.asarray(np.einsum("...i,...i", a.directions, b.directions))


def additive_values(model: UniformModel, kind: Hop, length_km: FloatArray) -> FloatArray:
    """Return what adds up along a route, on a new first axis: J/bit, the delay l/c in ms, and 1 for the hop count."""
    delay_ms = length_km / LIGHT_KM_PER_MS + model.channel.processing_delay_ms
    return np.stack([model.cost_j_per_bit(kind, length_km), delay_ms, np.ones_like(delay_ms)])


def _cost(model: UniformModel, kind: Hop, a: Cells, b: Cells) -> FloatArray:
    return additive_values(model, kind, hop_length_km(a, b, _cosine(a, b)))


def _outside_void(cells: Cells, end: Cells, ideal: FloatArray) -> Cells:
    """Remove the cells that are known to be empty, because they are nearer to the ideal position than ``end`` is."""
    return cells._replace(mass=cells.mass * (cells.directions @ ideal <= (end.directions @ ideal)[:, None] + 1e-12))


def _deviation(gap: Gap, cells: Cells) -> FloatArray:
    normal = np.cross(gap.senders.directions, gap.receivers.directions)
    return np.asarray(np.abs(np.einsum("kij,kj->ki", cells.directions, normal)))


def _first_found(mass: FloatArray, deviation: FloatArray, cost: FloatArray) -> FloatArray:
    """Return each row's mean `additive_values` of the best existing candidate.

    The best has the least deviation. The mean is conditional on some candidate existing.
    """
    order = np.argsort(deviation, axis=1)
    mass = np.take_along_axis(mass, order, axis=1)
    cost = np.take_along_axis(cost, order[None], axis=2)
    chance = np.exp(mass - mass.cumsum(axis=1)) * -np.expm1(-mass)
    return np.asarray((chance * cost).sum(axis=2) / np.maximum(chance.sum(axis=1), 1e-300))


def add_satellite(model: UniformModel, satellites: Density, kind: Hop, gap: Gap) -> tuple[FloatArray, FloatArray]:
    """Return the probability and the `additive_values` of ISR's repair, for each example of a broken hop.

    The repair adds a satellite that both ends can reach. Its probability is 1 − (1 − m/n)^n, as in Lemma 3.
    Here m is the mean number of satellites in the lens where the two ranges overlap, outside the regions known to be
    empty.
    ``kind`` is the kind of the broken hop.
    """
    first = kind if kind is Hop.UPLINK else Hop.ISL
    second = kind if kind is Hop.DOWNLINK else Hop.ISL
    reach_a, reach_b = model.max_angle(first), model.max_angle(second)
    a, b = gap.senders.directions, gap.receivers.directions
    apart = np.clip(central_angle(a, b), 1e-9, np.pi - 1e-9)
    # We search the smallest cap around the lens. It is centred on the hop, and reaches the tips of the lens.
    low = np.maximum(apart - reach_b, -reach_a)
    high = np.minimum(apart + reach_b, reach_a)
    along = (low + high) / 2
    centres = unit(np.sin(apart - along)[:, None] * a + np.sin(along)[:, None] * b)
    turned = (np.cos(reach_b) - np.cos(reach_a) * np.cos(apart)) / np.sin(apart)
    tip = np.arccos(np.clip(np.cos(reach_a) * np.cos(along) + np.sin(along) * turned, -1, 1))
    contained = apart <= abs(reach_a - reach_b)
    radius = np.maximum(np.where(contained, 0, tip), (high - low) / 2)

    cells = satellites.within(centres, radius, LENS_CELLS)
    if kind is not Hop.UPLINK:
        cells = _outside_void(cells, gap.senders, gap.sender_ideal)
    if kind is not Hop.DOWNLINK:
        cells = _outside_void(cells, gap.receivers, gap.receiver_ideal)
    senders = gap.senders.pick(np.s_[:, None])
    receivers = gap.receivers.pick(np.s_[:, None])
    mass = cells.mass * (_cosine(senders, cells) >= np.cos(reach_a)) * (_cosine(cells, receivers) >= np.cos(reach_b))
    cost = _cost(model, first, senders, cells) + _cost(model, second, cells, receivers)
    return 1 - satellites.void(mass.sum(axis=1)), _first_found(mass, _deviation(gap, cells), cost)


def add_bounce(
    model: UniformModel, satellites: Density, gateways: Field, kind: Hop, gap: Gap
) -> tuple[FloatArray, FloatArray]:
    """Return the probability and the `additive_values` of STR's repair, for each example of a broken hop.

    The repair adds a satellite that the ground end reaches, and a gateway that both satellites reach.
    Its probability is 1 − (1 − m/n)^n, where m is the mean number of such satellites that have such a gateway.
    ``kind`` is the kind of the broken hop: an uplink or a downlink.
    """
    ends = (gap.senders, gap.sender_ideal), (gap.receivers, gap.receiver_ideal)
    (ground, ground_ideal), (fleet, sky_ideal) = ends if kind is Hop.UPLINK else ends[::-1]
    reach = np.full(len(ground.mass), model.stl_angle)
    above = _outside_void(satellites.within(ground.directions, reach, BOUNCE_CELLS), fleet, sky_ideal)
    below = _outside_void(gateways.within(fleet.directions, reach, BOUNCE_CELLS), ground, ground_ideal)
    rows = above.pick(np.s_[:, :, None])
    columns = below.pick(np.s_[:, None])
    linked = above.directions @ below.directions.swapaxes(1, 2) >= np.cos(model.stl_angle)

    # Count the satellites that would find a gateway, as if each searched alone. That is exact for known gateways.
    # For random ones it is an upper bound, as is the same count from the gateways' side.
    served = above.mass * (1 - gateways.void((linked * columns.mass).sum(axis=2)))
    chance = 1 - satellites.void(served.sum(axis=1))
    if isinstance(gateways, Density):
        serving = below.mass * (1 - satellites.void((linked * rows.mass).sum(axis=1)))
        chance = np.minimum(chance, 1 - gateways.void(serving.sum(axis=1)))

    back = Hop.DOWNLINK if kind is Hop.UPLINK else Hop.UPLINK
    outer = _cost(model, kind, ground.pick(np.s_[:, None, None]), rows)
    cost = outer + _cost(model, back, rows, columns) + _cost(model, kind, columns, fleet.pick(np.s_[:, None, None]))
    deviation = _deviation(gap, above)[:, :, None] + _deviation(gap, below)[:, None]
    flat = (values.reshape(*values.shape[:-2], -1) for values in (linked * rows.mass * columns.mass, deviation, cost))
    return chance, _first_found(*flat)
