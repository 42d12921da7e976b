"""The probability that a planned route exists (the paper's Lemma 3, and its Theorems 1 and 2)."""

import math

from analysis.theory.distributions import second_stretch
from routing.planning.model import UniformModel
from routing.planning.planner import Plan
from routing.types import Hop


def cap_overlap(a: float, b: float, distance: float) -> float:
    """Return the solid angle A that two spherical caps share, in steradians.

    A = 2·α·(1 − cos a) + 2·β·(1 − cos b) − 2·E.
    Take the triangle of the two centres and one point where the caps' edges cross.
    α and β are its angles at the centres, and E is its area, by L'Huilier's formula.
    This is exact. It replaces the approximation in Lemma 3, which divides by zero for equal caps.

    Parameters
    ----------
    a, b : float
        The angular radii of the caps, from 0 to π/2.
    distance : float
        The angle between their centres, from 0 to π.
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
    """Return the probability that a relay exists between two nodes (Lemma 3).

    P = 1 − (1 − A/4π)^n, where A is the `cap_overlap` of the two nodes' ranges.

    Parameters
    ----------
    a, b : float
        The largest angle over which each node can reach a relay, from 0 to π/2.
    distance : float
        The angle between the two nodes, from 0 to π.
    count : int
        The number n of possible relays, at least 0. They are independent and uniform on the sphere.
    """
    return -math.expm1(count * math.log1p(-cap_overlap(a, b, distance) / (4 * math.pi)))


def predicted_availability(model: UniformModel, plan: Plan) -> float:
    """Return the probability that a planned route exists (Theorem 1 for STR, and Theorem 2 for ISR).

    It is a product with one `relay_probability` for each of the N − 1 relays. Write P(d) for that probability if the
    relay's two neighbours are the angle d apart, and θ1, θ2 and θ3 for the planned uplink, downlink and ISL.

    - N = 2: P(θ1 + θ2).
    - ISR: P(θ1 + w) · P(θ2 + w) · P(2w)^(N − 3), where w is θ3 stretched by √α3.
    - STR: P(θ1 + g2) · P(θ2 + g1) · P(g1 + g2)^(N/2 − 2) for the satellites, times P(s1 + s2)^(N/2 − 1) for the
    gateways.
      Here g is θ stretched by α2/α1, and s is θ stretched by α1.

    The printed exponents count one ISR relay too many, and swap satellites and gateways.

    Parameters
    ----------
    model : UniformModel
        The numbers of nodes, and the ranges of the links.
    plan : Plan
        The number of hops N, at least 2 and even for STR, and the planned angles.
    """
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
