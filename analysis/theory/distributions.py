"""Distributions of the contact angle and of a hop's central angle (Lemma 4)."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from routing.planning.model import UniformModel
from routing.types import FloatArray, Hop

HopPlace = Literal["end", "bounce", "isl"]

BEARING_NODES = 64
NEGLIGIBLE_EXPONENT = 40.0


def _void(haversine: FloatArray, count: int) -> FloatArray:
    """Return the chance that a cap holds none of ``count`` points. Logarithms keep it finite for any count."""
    return np.asarray(np.exp(count * np.log1p(-np.minimum(haversine, 1 - 1e-16))))


def contact_angle_cdf(angle: ArrayLike, count: int) -> FloatArray:
    """Return the chance that the nearest of ``count`` uniform points is within a central angle, in radians."""
    return 1 - _void(np.sin(np.asarray(angle) / 2) ** 2, count)


def contact_angle_pdf(angle: ArrayLike, count: int) -> FloatArray:
    """Return the density, per radian, of the angle to the nearest of ``count`` uniform points."""
    angle = np.asarray(angle)
    return np.asarray(count / 2 * np.sin(angle) * _void(np.sin(angle / 2) ** 2, count - 1))


def _density_over_sine(angle: FloatArray, ideal: float, count: int) -> FloatArray:
    """Integrate the nearest point's density round the circle at ``angle`` from the hop's fixed end."""
    spread = np.maximum(np.sin(angle) * np.sin(ideal), 1e-300)[..., None]
    widest = 2 * np.arcsin(np.sqrt(np.minimum(NEGLIGIBLE_EXPONENT / count / spread, 1)))
    nodes, weights = np.polynomial.legendre.leggauss(BEARING_NODES)
    haversine = np.sin((angle[..., None] - ideal) / 2) ** 2 + spread * np.sin(widest * (nodes + 1) / 4) ** 2
    return np.asarray(count / (4 * np.pi) * (widest * _void(haversine, count - 1)) @ weights)


def second_stretch(model: UniformModel, place: HopPlace, ideal: float) -> float:
    """Return the factor that stands in for the move of a hop's other end: 1, α2/α1 or √α3."""
    if place == "isl":
        return float(np.sqrt(model.isl_stretch(ideal)))
    return float(model.bounce_hop_stretch(ideal) / model.end_hop_stretch(ideal)) if place == "bounce" else 1.0


def hop_angle_pdf(angle: ArrayLike, ideal: float, model: UniformModel, place: HopPlace = "end") -> FloatArray:
    """Return the density of the central angle of a hop planned at ``ideal``.

    ``place`` is "end" for a first or last hop, where this is exact, and "bounce" or "isl" for a middle hop.
    """
    angle = np.asarray(angle, dtype=float)
    kind = Hop.ISL if place == "isl" else Hop.UPLINK
    stretch = second_stretch(model, place, ideal)
    unstretched_km = model.length_km(kind, angle) / stretch
    density = _density_over_sine(model.angle(kind, unstretched_km), ideal, model.satellites)
    return np.where(unstretched_km >= model.length_km(kind, 0), density * np.sin(angle) / stretch**2, 0.0)
