"""Planning a route: the number of hops and the ideal relay positions (the paper's Algorithms 1 and 2)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from routing.network.modes import Mode
from routing.planning.model import UniformModel
from routing.types import BoolArray, FloatArray, Hop, IntArray

CANDIDATES_PER_BLOCK = 8192

Stretch = Callable[[FloatArray, FloatArray], FloatArray]


@dataclass(frozen=True)
class PlannerSettings:
    """The settings of the search for a plan.

    ``margin`` is the paper's ε, from 0 to below 1, and ``grid`` is the number of steps over which an angle is searched.
    Without a cap on the hops, the paper's Remark 1 ends the search.
    """

    margin: float = 0.3
    grid: int = 20
    max_hops_isr: int | None = None
    max_hops_str: int | None = None


@dataclass(frozen=True)
class Plan:
    """A planned route.

    ``angles`` are the central angles in radians of an uplink, a downlink and, if there is one, an ISL.
    ``planned_efficiency`` is in bit/J, and ``margin`` is the ε that the plan meets.
    """

    mode: Mode
    hops: int
    angles: tuple[float, ...]
    planned_efficiency: float
    margin: float

    @property
    def relay_angles(self) -> FloatArray:
        """The angle of each ideal relay from the source, along the great circle (Propositions 1 and 2).

        In STR the uplink's angle θ1 and the downlink's θ2 alternate. In ISR relay k is at θ1 + k·θ3, counting from k =
        0.
        """
        if not self.mode.uses_isls or self.hops == 2:
            return np.cumsum(np.resize(self.angles, self.hops - 1))
        return self.angles[0] + self.angles[2] * np.arange(self.hops - 1, dtype=float)


class _Best(NamedTuple):
    """The best plan for some spans (rows) and hop counts (columns). Its cost is infinite if none is feasible."""

    cost: FloatArray
    angles: FloatArray
    meets_remark: BoolArray


def _least(cost: FloatArray, *values: FloatArray) -> list[FloatArray]:
    """Return the least cost along the last axis, and the values that stand at it."""
    pick = np.argmin(cost, axis=-1)[..., None]
    return [np.take_along_axis(np.broadcast_to(array, cost.shape), pick, axis=-1)[..., 0] for array in (cost, *values)]


class _Search:
    """Plans several spans at once. Arrays are indexed by span, hop count and grid point."""

    def __init__(self, model: UniformModel, spans: FloatArray, grid: int, margin: float) -> None:
        self.model = model
        self.spans = spans[:, None, None]
        self.margin = margin
        self.steps = np.linspace(0, 1, grid + 1)

    def hop(self, kind: Hop, angle: FloatArray, stretch: Stretch) -> FloatArray:
        """Return the cost of a stretched hop, or infinity if its angle exceeds (1 − ε) times the largest possible."""
        model = self.model
        ideal_km = model.length_km(kind, angle)
        length_km = ideal_km * stretch(angle, ideal_km)
        longest_km = model.length_km(kind, (1 - self.margin) * model.max_angle(kind))
        return np.where(length_km <= longest_km, model.cost_j_per_bit(kind, length_km), np.inf)

    def bounce(self, up: FloatArray, down: FloatArray, stretch: Stretch) -> FloatArray:
        return self.hop(Hop.UPLINK, up, stretch) + self.hop(Hop.DOWNLINK, down, stretch)

    def growth(self, kind: Hop, angle: FloatArray, stretch: Stretch) -> FloatArray:
        """Return how much stretching adds to a hop's central angle, which Remark 1 limits."""
        ideal_km = self.model.length_km(kind, angle)
        return self.model.angle(kind, ideal_km * stretch(angle, ideal_km)) - angle

    def two_hops(self) -> tuple[FloatArray, FloatArray]:
        up = self.steps * np.minimum(self.model.stl_angle, self.spans)
        cost, *angles = _least(self.bounce(up, self.spans - up, self.model.end_hop_stretch), up, self.spans - up)
        return cost[:, 0], np.column_stack([*angles, np.zeros_like(cost)])

    def str_plans(self, rows: IntArray, hops: IntArray) -> _Best:
        model = self.model
        bounce = 2 * self.spans[rows] / hops[:, None]
        up = self.steps * np.minimum(model.stl_angle, bounce)
        down = bounce - up
        middle_bounces = hops[:, None] / 2 - 1
        cost = self.bounce(up, down, model.end_hop_stretch)
        cost = cost + middle_bounces * self.bounce(up, down, model.bounce_hop_stretch)
        cost, up, down = _least(cost, up, down)
        angles = np.stack([up, down, np.zeros_like(up)], axis=-1)
        return _Best(
            cost,
            angles,
            self.growth(Hop.UPLINK, angles[..., :2], model.bounce_hop_stretch).max(axis=-1) < bounce[..., 0],
        )

    @cached_property
    def isr_ends(self) -> list[FloatArray]:
        """ISR's grid of first and last angles, with their cost. Points that suit no span are left out."""
        first = self.steps[:, None] * np.minimum(self.model.stl_angle, self.spans)
        last = self.steps * np.minimum(self.model.stl_angle, self.spans - first)
        cost = self.bounce(first, last, self.model.end_hop_stretch)
        keep = np.isfinite(cost.min(axis=0))
        keep[0, 0] = True  # The grid must not be empty.
        return [np.broadcast_to(values, cost.shape)[:, keep][:, None] for values in (first, last, cost)]

    def isr_plans(self, rows: IntArray, hops: IntArray) -> _Best:
        model, isls = self.model, hops[:, None] - 2
        first, last, ends_cost = (values[rows] for values in self.isr_ends)
        # At 0, α3 is infinite, so no such plan is chosen.
        step = np.maximum((self.spans[rows] - first - last) / isls, 1e-9)
        cost, *chosen = _least(ends_cost + isls * self.hop(Hop.ISL, step, model.isl_stretch), first, last, step)
        angles = np.stack(chosen, axis=-1)
        growth = self.growth(Hop.UPLINK, angles[..., :2], model.end_hop_stretch).max(axis=-1)
        return _Best(cost, angles, np.maximum(growth, self.growth(Hop.ISL, chosen[2], model.isl_stretch)) < chosen[2])


def _cheapest(
    model: UniformModel, mode: Mode, spans: FloatArray, settings: PlannerSettings, margin: float
) -> list[Plan | None]:
    search = _Search(model, spans, settings.grid, margin)
    cost, angles = search.two_hops()
    hops = np.full(len(spans), 2)
    if mode.uses_isls:
        plans_with = search.isr_plans
        stride = 1
        cap = settings.max_hops_isr
    else:  # Every uplink has a downlink, so the number of hops is even.
        plans_with = search.str_plans
        stride = 2
        cap = settings.max_hops_str if model.gateways else 2
    # Remark 1 is broken when ideal positions are a quarter of the mean contact angle apart, which bounds the search.
    most = np.full(
        len(spans), cap or stride * (4 * spans / math.sqrt(math.pi / max(model.satellites, model.gateways)) + 4)
    )
    count, rows = 2 + stride, np.arange(len(spans))
    while (most[rows] >= count).any():
        rows = rows[most[rows] >= count]
        block = max(CANDIDATES_PER_BLOCK // (len(rows) * len(search.steps) ** 2), 1) * stride**2
        counts = count + stride * np.arange(block)
        best = plans_with(rows, counts)
        feasible = np.isfinite(best.cost) & (counts <= most[rows, None])
        found_before = np.isfinite(cost[rows, None]) | (feasible.cumsum(axis=1) > feasible)
        stopped = (feasible & found_before & ~best.meets_remark & (cap is None)).cumsum(axis=1) > 0
        allowed = np.where(feasible & ~stopped, best.cost, np.inf)
        better = np.flatnonzero(allowed.min(axis=1) < cost[rows])
        pick = better, allowed[better].argmin(axis=1)
        cost[rows[better]], angles[rows[better]], hops[rows[better]] = (
            allowed[pick],
            best.angles[pick],
            counts[pick[1]],
        )
        count = counts[-1] + stride
        rows = rows[~stopped[:, -1]]
    return [
        Plan(mode, size, tuple(plan_angles[: 3 if mode.uses_isls and size > 2 else 2]), 1 / total, margin)
        if total < math.inf
        else None
        for size, plan_angles, total in zip(hops.tolist(), angles.tolist(), cost.tolist(), strict=True)
    ]


def make_plans(model: UniformModel, mode: Mode, spans: FloatArray, settings: PlannerSettings) -> list[Plan | None]:
    """Return the cheapest plan for each angle between two endpoints, or None where no plan is feasible.

    It minimises Σ cost(α·l(θ_i)) over the number of hops and their angles θ_i, which add up to Θ (Algorithms 1 and 2).
    α is the scaling factor of Lemma 2. A plan is feasible if every stretched hop spans at most (1 − ε)·θmax.
    If no plan keeps the margin ε, the search is repeated with ε = 0.

    Parameters
    ----------
    model : UniformModel
        The numbers of nodes, the altitude, the ranges and the cost models.
    mode : Mode
        ISR or STR.
    spans : array
        The angle Θ of each pair in radians, from 0 to π.
    settings : PlannerSettings
        The margin, the grid and any cap on the hops.
    """
    plans: list[Plan | None] = [None] * len(spans)
    batch = max(4 * CANDIDATES_PER_BLOCK // (settings.grid + 1) ** 2, 1)
    for margin in dict.fromkeys([settings.margin, 0.0]) if model.satellites else ():
        # The searches for similar spans end together.
        missing = [k for k in np.argsort(spans).tolist() if plans[k] is None]
        for start in range(0, len(missing), batch):
            chosen = missing[start : start + batch]
            for k, plan in zip(chosen, _cheapest(model, mode, spans[chosen], settings, margin), strict=True):
                plans[k] = plan
    return plans


def make_plan(model: UniformModel, mode: Mode, span: float, settings: PlannerSettings) -> Plan | None:
    """Return the plan of `make_plans` for one angle."""
    return make_plans(model, mode, np.array([span], dtype=float), settings)[0]
