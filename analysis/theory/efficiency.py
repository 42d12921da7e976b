"""The efficiency of a planned route (the paper's Theorems 3 and 4), and the ideal bound (its Proposition 3)."""

from collections.abc import Callable

import numpy as np

from analysis.theory.distributions import HopPlace, second_stretch
from routing.network.modes import Mode
from routing.planning.model import UniformModel
from routing.planning.planner import Plan
from routing.planning.scaling import displaced_lengths_km
from routing.types import FloatArray, Hop

ZOOMS = 7
ZOOM_NODES = 9


def mean_hop_cost(model: UniformModel, kind: Hop, ideal: float, place: HopPlace) -> float:
    """Return the mean cost of one hop in J/bit: ∫ f(θ)·cost(l(θ)) dθ, where f is Lemma 4's `hop_angle_pdf`.

    Parameters
    ----------
    model : UniformModel
        It gives the number of satellites and the cost model.
    kind : Hop
        An uplink, a downlink or an ISL.
    ideal : float
        The planned angle of the hop, from 0 to π.
    place : {"end", "bounce", "isl"}
        A first or last hop, a middle hop of STR, or an ISL.
    """
    length_km, weights = displaced_lengths_km(ideal, model.satellites, model.radii_km(kind))
    return float(model.cost_j_per_bit(kind, second_stretch(model, place, ideal) * length_km) @ weights)


def predicted_efficiency(model: UniformModel, plan: Plan) -> float:
    """Return the paper's prediction of a route's efficiency, in bit/J (Theorem 3 for STR, and Theorem 4 for ISR).

    It is 1 over the sum of the `mean_hop_cost` c of the N hops:

    - ISR: 1 / (c_up + c_down + (N − 2)·c_isl).
    - STR: 1 / (c_up + c_down + (N/2 − 1)·(c′_up + c′_down)), where c′ is the cost of a middle hop.

    The printed theorems add efficiencies in place of costs, which is wrong by a factor of 3 for ISR.

    Parameters
    ----------
    model : UniformModel
        The numbers of nodes, the altitude and the cost models.
    plan : Plan
        The number of hops N, at least 2, and their planned angles.
    """

    def bounce(place: HopPlace) -> float:
        up = mean_hop_cost(model, Hop.UPLINK, plan.angles[0], place)
        return up + mean_hop_cost(model, Hop.DOWNLINK, plan.angles[1], place)

    cost = bounce("end")
    if plan.hops > 2 and plan.mode.uses_isls:
        cost += (plan.hops - 2) * mean_hop_cost(model, Hop.ISL, plan.angles[2], "isl")
    elif plan.hops > 2:
        cost += (plan.hops / 2 - 1) * bounce("bounce")
    return 1 / cost


def _minimum(cost: Callable[[FloatArray], FloatArray], low: FloatArray, high: FloatArray) -> FloatArray:
    """Return the minimum of a function over each interval, by grids that zoom in on their best point.

    ``cost`` is called with one more axis than ``low`` and ``high`` have.
    """
    for _ in range(ZOOMS):
        grid = low[..., None] + (high - low)[..., None] * np.linspace(0, 1, ZOOM_NODES)
        values = cost(grid)
        best = np.argmin(values, axis=-1)[..., None]
        low = np.take_along_axis(grid, np.maximum(best - 1, 0), axis=-1)[..., 0]
        high = np.take_along_axis(grid, np.minimum(best + 1, ZOOM_NODES - 1), axis=-1)[..., 0]
    return np.asarray(values.min(axis=-1))


def ideal_efficiency(model: UniformModel, mode: Mode, span: float, max_hops: int) -> float | None:
    """Return the ideal bound in bit/J (Proposition 3), or None if the hops cannot reach.

    It is 1 / min Σ cost(l(θ_i)), over the number of hops and their angles θ_i, which add up to Θ and are within range.
    So every relay stands exactly where it is wanted.
    If cost grows as l², more ISLs always help. So the bound holds only for routes of at most ``max_hops`` hops.

    Parameters
    ----------
    model : UniformModel
        The altitude, the ranges and the cost models.
    mode : Mode
        ISR or STR.
    span : float
        The angle Θ between the endpoints, from 0 to π.
    max_hops : int
        The largest number of hops, at least 2.
    """
    stl, isl = model.stl_angle, model.isl_angle

    def hop(kind: Hop, angle: FloatArray) -> FloatArray:
        return model.cost_j_per_bit(kind, model.length_km(kind, angle))

    def bounce(angle: FloatArray) -> FloatArray:
        """Return the least cost of going up and coming down over an angle."""
        low = np.maximum(angle - stl, 0)
        high = np.minimum(angle, stl)
        return _minimum(lambda up: hop(Hop.UPLINK, up) + hop(Hop.DOWNLINK, angle[..., None] - up), low, high)

    bounces = np.arange(1, (max_hops // 2 if mode.uses_gateways else 1) + 1)
    bounces = bounces[span / bounces <= 2 * stl]
    costs = list(bounces * bounce(span / bounces))
    isls = np.arange(1, max_hops - 1 if mode.uses_isls else 1)
    isls = isls[span - isls * isl <= 2 * stl]
    if len(isls):
        # For each count of ISLs the unknown is the angle that the two ground links cover together.
        low = np.maximum(span - isls * isl, 0)
        high = np.full(len(isls), min(2 * stl, span))
        count = isls[:, None]
        costs += list(_minimum(lambda ends: bounce(ends) + count * hop(Hop.ISL, (span - ends) / count), low, high))
    return float(1 / min(costs)) if costs else None
