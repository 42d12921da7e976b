"""How much longer a hop gets when one end moves to the nearest of n uniform points (the paper's Lemma 2)."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from routing.channel.cost import SHORTEST_HOP_KM
from routing.geometry import chord_km, haversine_km
from routing.types import FloatArray

RADIAL_NODES = 48
BEARING_NODES = 24
TABLE_NODES = 400


@lru_cache(maxsize=256)
def _contact_rule(count: int) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return a quadrature over the nearest of ``count`` points: its angle, its bearing's haversine, and weights.

    The nearest point is further than ψ with probability cos(ψ/2)^(2n) = exp(−x²). Integrating over x, up to where
    the tail is 1e-11, puts the nodes where the density is for any n.
    """
    nodes, weights = np.polynomial.legendre.leggauss(RADIAL_NODES)
    x = 2.5 * (nodes + 1)
    weights = np.repeat(weights * x * np.exp(-(x**2)), BEARING_NODES)
    bearing = (np.arange(BEARING_NODES) + 0.5) * np.pi / BEARING_NODES
    return (
        2 * np.arcsin(np.sqrt(-np.expm1(-(x**2) / count)))[:, None],
        np.sin(bearing / 2) ** 2,
        weights / weights.sum(),
    )


def displaced_lengths_km(angle: ArrayLike, count: int, radii_km: tuple[float, float]) -> tuple[FloatArray, FloatArray]:
    """Return the lengths of a hop whose one end has moved to the nearest point, and the probability of each length.

    If that point is at the contact angle ψ and the bearing φ, the hop's angle θ′ follows from
    sin²(θ′/2) = sin²((θ − ψ)/2) + sin θ·sin ψ·sin²(φ/2). The lengths are on a new last axis, over a quadrature in ψ and
    φ.

    Parameters
    ----------
    angle : array
        The ideal angle θ of the hop in radians, from 0 to π.
    count : int
        The number of points n, at least 1.
    radii_km : tuple of float
        The distances of the hop's two ends from the Earth's centre.
    """
    contact, bearing, weights = _contact_rule(count)
    ideal = np.asarray(angle, dtype=float)[..., None, None]
    haversine = np.sin((ideal - contact) / 2) ** 2 + np.sin(ideal) * np.sin(contact) * bearing
    return haversine_km(haversine.reshape(*haversine.shape[:-2], -1), *radii_km), weights


@dataclass(frozen=True, eq=False)
class ScalingTable:
    """The mean length of a hop with one moved end, by its ideal angle.

    The table holds the squared mean length minus the squared ideal length, which is nearly constant and interpolates
    well.
    """

    radii_km: tuple[float, float]
    angles: FloatArray
    excess_km2: FloatArray

    def factor(self, angle: ArrayLike, ideal_km: FloatArray | None = None) -> FloatArray:
        """Return a(θ, n) = E[l] / l(θ): the mean length over the ideal length, for an angle θ from 0 to π radians.

        A caller that has computed the ideal length may pass it.
        """
        ideal_km = np.maximum(chord_km(angle, *self.radii_km) if ideal_km is None else ideal_km, SHORTEST_HOP_KM)
        return np.asarray(np.sqrt(1 + np.interp(np.asarray(angle), self.angles, self.excess_km2) / ideal_km**2))


@lru_cache(maxsize=256)
def scaling_table(count: int, radius_a_km: float, radius_b_km: float) -> ScalingTable:
    """Return the table for ``count`` points. It is finest at angles as small as the spacing of the points."""
    spacing = count**-0.5
    angles = spacing * np.sinh(np.linspace(0, np.arcsinh(np.pi / spacing), TABLE_NODES))
    lengths_km, weights = displaced_lengths_km(angles, count, (radius_a_km, radius_b_km))
    excess = (lengths_km @ weights) ** 2 - chord_km(angles, radius_a_km, radius_b_km) ** 2
    return ScalingTable((radius_a_km, radius_b_km), angles, excess)
