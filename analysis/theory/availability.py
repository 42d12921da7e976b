"""The chance that a planned route exists (Lemma 3, Theorems 1 and 2)."""

import math

from analysis.theory.distributions import second_stretch
from routing.planning.model import UniformModel
from routing.planning.planner import Plan
from routing.types import Hop


def cap_overlap(a: float, b: float, distance: float) -> float:
    """Return the solid angle shared by caps of angular radii ``a`` and ``b``, each at most a hemisphere.

    It is two sectors less twice the triangle of the centres and one crossing. Half-angle formulas and L'Huilier's
    keep it precise for small caps.
    """
    if distance >= a + b:
        return 0.0
    if distance <= abs(a - b):
        return 4 * math.pi * math.sin(min(a, b) / 2) ** 2
    half = (a + b + distance) / 2
    parts = [max(half - side, 0.0) for side in (0, a, b, distance)]
    whole, less_a, less_b, less_distance = map(math.sin, parts)
    at_a = 2 * math.atan2(math.sqrt(less_a * less_distance), math.sqrt(whole * less_b))
    at_b = 2 * math.atan2(math.sqrt(less_b * less_distance), math.sqrt(whole * less_a))
    triangle = 4 * math.atan(math.sqrt(math.prod(math.tan(part / 2) for part in parts)))
    return max(4 * at_a * math.sin(a / 2) ** 2 + 4 * at_b * math.sin(b / 2) ** 2 - 2 * triangle, 0.0)


def relay_probability(a: float, b: float, distance: float, count: int) -> float:
    """Return the chance that one of ``count`` uniform points is within ``a`` of one node and ``b`` of another."""
    return -math.expm1(count * math.log1p(-cap_overlap(a, b, distance) / (4 * math.pi)))


def predicted_availability(model: UniformModel, plan: Plan) -> float:
    """Return the product, over a plan's relays, of the chance that one exists between its two neighbours."""
    stl, isl, satellites = model.stl_angle, model.isl_angle, model.satellites
    up, down = plan.angles[:2]

    def stretched(kind: Hop, angle: float, factor: float) -> float:
        return float(model.angle(kind, factor * model.length_km(kind, angle)))

    if plan.hops == 2:
        return relay_probability(stl, stl, up + down, satellites)
    if plan.mode.uses_isls:
        step = stretched(Hop.ISL, plan.angles[2], second_stretch(model, "isl", plan.angles[2]))
        ends = math.prod(relay_probability(stl, isl, end + step, satellites) for end in (up, down))
        return ends * relay_probability(isl, isl, 2 * step, satellites) ** (plan.hops - 3)
    g1, g2 = (stretched(Hop.UPLINK, angle, second_stretch(model, "bounce", angle)) for angle in (up, down))
    s1, s2 = (stretched(Hop.UPLINK, angle, float(model.end_hop_stretch(angle))) for angle in (up, down))
    return (
        relay_probability(stl, stl, up + g2, satellites)
        * relay_probability(stl, stl, down + g1, satellites)
        * relay_probability(stl, stl, g1 + g2, satellites) ** (plan.hops // 2 - 2)
        * relay_probability(stl, stl, s1 + s2, model.gateways) ** (plan.hops // 2 - 1)
    )
