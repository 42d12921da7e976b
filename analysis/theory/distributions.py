"""The distributions of the contact angle, and of the central angle of a hop (the paper's Lemma 4)."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from routing.planning.model import UniformModel
from routing.types import FloatArray, Hop

HopPlace = Literal["end", "bounce", "isl"]

BEARING_NODES = 64
NEGLIGIBLE_EXPONENT = 40.0


def _void(haversine: FloatArray, count: int) -> FloatArray:
    """Return (1 − h)^n: the probability that a cap with the share h of the sphere holds none of n uniform points."""
    return np.asarray(np.exp(count * np.log1p(-np.minimum(haversine, 1 - 1e-16))))


def contact_angle_cdf(angle: ArrayLike, count: int) -> FloatArray:
    """Return the probability that the nearest of n uniform points is within an angle ψ of a given point.

    F(ψ) = 1 − ((1 + cos ψ) / 2)^n. The paper uses this in the proof of Lemma 2.

    Parameters
    ----------
    angle : array
        The contact angle ψ, from 0 to π.
    count : int
        The number of points n, at least 1.
    """
    return 1 - _void(np.sin(np.asarray(angle) / 2) ** 2, count)


def contact_angle_pdf(angle: ArrayLike, count: int) -> FloatArray:
    """Return the density of the contact angle, per radian.

    f(ψ) = (n/2)·sin ψ·((1 + cos ψ) / 2)^(n − 1). It is the derivative of `contact_angle_cdf`, and has its parameters.
    """
    angle = np.asarray(angle)
    return np.asarray(count / 2 * np.sin(angle) * _void(np.sin(angle / 2) ** 2, count - 1))


def _density_over_sine(angle: FloatArray, ideal: float, count: int) -> FloatArray:
    """Integrate the density of the nearest point along the circle at ``angle`` from the hop's fixed end."""
    spread = np.maximum(np.sin(angle) * np.sin(ideal), 1e-300)[..., None]
    widest = 2 * np.arcsin(np.sqrt(np.minimum(NEGLIGIBLE_EXPONENT / count / spread, 1)))
    nodes, weights = np.polynomial.legendre.leggauss(BEARING_NODES)
    haversine = np.sin((angle[..., None] - ideal) / 2) ** 2 + spread * np.sin(widest * (nodes + 1) / 4) ** 2
    return np.asarray(count / (4 * np.pi) * (widest * _void(haversine, count - 1)) @ weights)


def second_stretch(model: UniformModel, place: HopPlace, ideal: float) -> float:
    """Return the factor by which a hop grows because its second end also moves to a real node (Lemma 4).

    It is 1 for the first and the last hop, α2/α1 for a middle hop of STR, and √α3 for an ISL.
    The paper prints α1 for STR, which is right only if there are as many gateways as satellites.

    Parameters
    ----------
    model : UniformModel
        It gives the scaling factors α of Lemma 2.
    place : {"end", "bounce", "isl"}
        Which of those three kinds of hop it is.
    ideal : float
        The planned angle of the hop, from 0 to π.
    """
    if place == "isl":
        return float(np.sqrt(model.isl_stretch(ideal)))
    return float(model.bounce_hop_stretch(ideal) / model.end_hop_stretch(ideal)) if place == "bounce" else 1.0


def hop_angle_pdf(angle: ArrayLike, ideal: float, model: UniformModel, place: HopPlace = "end") -> FloatArray:
    """Return the density, per radian, of the angle θ of a hop that was planned with the angle θ0 (Lemma 4).

    One end is fixed, and the other moves from its ideal position to the nearest of n satellites. So
    f(θ) = n·sin θ / 4π · ∫ ((1 + cos ψ) / 2)^(n − 1) dφ, over the bearing φ from 0 to 2π,
    where cos ψ = cos θ·cos θ0 + sin θ·sin θ0·cos φ.
    This is exact for a first or last hop. The length of a middle hop is then multiplied by `second_stretch`.

    Parameters
    ----------
    angle : array
        The angle θ, from 0 to π.
    ideal : float
        The planned angle θ0, from 0 to π.
    model : UniformModel
        It gives the number of satellites n, and the radii.
    place : {"end", "bounce", "isl"}
        A first or last hop, a middle hop of STR, or an ISL.
    """
    angle = np.asarray(angle, dtype=float)
    kind = Hop.ISL if place == "isl" else Hop.UPLINK
    stretch = second_stretch(model, place, ideal)
    unstretched_km = model.length_km(kind, angle) / stretch
    density = _density_over_sine(model.angle(kind, unstretched_km), ideal, model.satellites)
    return np.where(unstretched_km >= model.length_km(kind, 0), density * np.sin(angle) / stretch**2, 0.0)
