"""The cost of an ISL in a form that compiled code can compute, because compiled code cannot call a cost model."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from routing.channel.cost import SHORTEST_HOP_KM, CostModel
from routing.network.kernels.search import IslWeight, weigh
from routing.types import FloatArray

ROUNDING_SLACK = 1 - 1e-9
# A cost such as 1 / log2(1 + SNR) has rounding errors of 1e-8 at the paper's SNR, and no polynomial can follow those.
# So the first of these relative errors that the cost's own precision allows is used.
TOLERANCES = (1e-12, 1e-9, 1e-6)
MOST_PIECES = 8192
DEGREE = 7
# These are Chebyshev points from −1 to 1. A polynomial passes through every second one, and is tested on all.
PLACES = -np.cos(np.linspace(0, math.pi, 2 * DEGREE + 1))
BOUND_PROBES = 16_384


class CompiledCost(NamedTuple):
    """The cost as a weight. No ISL costs less for each km than ``least_per_km``, reached at ``cheapest_km``."""

    weight: IslWeight
    cheapest_km: float
    least_per_km: float


def _by_formula(cost_model: CostModel, range_km: float) -> IslWeight | None:
    """Return the terms of the free-space formula, if it agrees with the cost model."""
    weight = IslWeight(cost_model.priced_power_w * math.log(2) / cost_model.bandwidth_hz, cost_model.snr_at_1_km)
    lengths_km = np.geomspace(SHORTEST_HOP_KM, range_km, 256)
    uncompiled_weigh = getattr(weigh, "py_func", weigh)
    by_formula = [uncompiled_weigh(weight, length_km**2) for length_km in lengths_km.tolist()]
    agrees = not cost_model.own_cost and np.allclose(by_formula, cost_model.cost_at(lengths_km), rtol=1e-12, atol=0)
    return weight if agrees else None


def _pieces(cost_at: Callable[[FloatArray], FloatArray], range_km: float, tolerance: float) -> FloatArray | None:
    """Halve the intervals of length until a polynomial follows the cost on each. Return None if that takes too many."""
    starts_km, widths_km = np.zeros(1), np.array([range_km])
    rows: list[FloatArray] = []
    while len(starts_km):
        if len(starts_km) + sum(map(len, rows)) > MOST_PIECES:
            return None
        costs = cost_at(starts_km[:, None] + widths_km[:, None] * (PLACES + 1) / 2)
        rises = costs - costs[:, :1]
        coefficients = np.linalg.solve(np.vander(PLACES[::2]), rises[:, ::2].T).T
        errors = np.abs(coefficients @ np.vander(PLACES, DEGREE + 1).T - rises).max(axis=1)
        coefficients[:, -1] += costs[:, 0]
        # An error is also accepted if rounding the length could cause it. This ends the halving at a jump in the cost.
        by_rounding = TOLERANCES[0] * range_km * rises[:, -1] / widths_km
        fits = errors <= tolerance * costs[:, 0] + by_rounding
        rows.append(np.column_stack([starts_km, widths_km, coefficients])[fits])
        starts_km, widths_km = starts_km[~fits], widths_km[~fits] / 2
        starts_km, widths_km = np.concatenate([starts_km, starts_km + widths_km]), np.tile(widths_km, 2)
    pieces = np.vstack(rows)
    return pieces[np.argsort(pieces[:, 0])]


def _by_pieces(cost_model: CostModel, range_km: float) -> IslWeight | None:
    found = (_pieces(cost_model.cost_at, range_km, tolerance) for tolerance in TOLERANCES)
    return next((IslWeight(pieces=pieces) for pieces in found if pieces is not None), None)


@lru_cache(maxsize=16)
def compiled_isl_cost(cost_model: CostModel, range_km: float) -> CompiledCost | None:
    """Return the cost of the ISLs up to a range, or None if it is too irregular. The engine then lists all ISLs."""
    weight = _by_formula(cost_model, range_km) or _by_pieces(cost_model, range_km)
    if weight is None:
        return None
    # The cost never falls. So from one of these lengths to the next, it is at least the cost at the first of the two.
    lengths_km = np.concatenate([[0], np.geomspace(range_km / 1000, range_km, BOUND_PROBES)])
    least, up_to_km = ROUNDING_SLACK * cost_model.cost_at(lengths_km[:-1]), lengths_km[1:]
    per_km2 = float(np.min((least - least[0])[1:] / up_to_km[1:] ** 2))
    weight = weight._replace(floor_per_hop=float(least[0] - per_km2 * up_to_km[0] ** 2), floor_per_km2=per_km2)
    cheapest = int(np.argmin(least / up_to_km))
    return CompiledCost(weight, float(up_to_km[cheapest]), float(least[cheapest] / up_to_km[cheapest]))
