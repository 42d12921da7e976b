"""Small-scale fading: the distribution of the power gain W."""

from dataclasses import dataclass
from functools import cache
from typing import Protocol

import numpy as np

from routing.types import FloatArray

UNIFORMS_PER_DRAW = 3


class Fading(Protocol):
    """A distribution of W."""

    @property
    def mean(self) -> float:
        """The mean of W."""

    def draw(self, uniforms: FloatArray) -> FloatArray:
        """Turn three rows of independent uniform numbers into one W a column."""

    def __hash__(self) -> int: ...


@dataclass(frozen=True)
class ShadowedRician:
    """A line of sight of Gamma-distributed power (mean ``omega``, shape ``n0``) plus scatter of power 2·``b0``."""

    omega: float
    b0: float
    n0: float

    @property
    def mean(self) -> float:
        return 2 * self.b0 + self.omega

    def draw(self, uniforms: FloatArray) -> FloatArray:
        from scipy.special import gammaincinv

        direct = gammaincinv(self.n0, uniforms[0]) * self.omega / self.n0
        scatter = -2 * self.b0 * np.log(uniforms[1])
        return np.asarray(direct + scatter + 2 * np.sqrt(direct * scatter) * np.cos(np.pi * uniforms[2]))


@dataclass(frozen=True)
class PointingError:
    """``W = a0·U^(1/eta²)·cos θ``, where the beam's deviation θ is Rayleigh with scale ``jitter_rad``."""

    eta: float
    a0: float
    jitter_rad: float

    @property
    def mean(self) -> float:
        return self.a0 * self.eta**2 / (1 + self.eta**2) * (1 - self.jitter_rad**2)

    def draw(self, uniforms: FloatArray) -> FloatArray:
        deviation = self.jitter_rad * np.sqrt(-2 * np.log(uniforms[1]))
        return np.asarray(self.a0 * uniforms[0] ** (1 / self.eta**2) * np.cos(deviation))


@cache
def representative_gains(fading: Fading) -> tuple[FloatArray, FloatArray]:
    """Return values of W and their probabilities, for averaging a rate over the fading.

    They are the means of slices of a low-discrepancy sample. The slices are thinnest in deep fades, where the
    logarithm of the rate bends most.
    """
    count = 2**16
    steps = np.arange(count) + 0.5
    gains = np.sort(fading.draw(np.array([steps / count, steps * (5**0.5 - 1) / 2 % 1, steps * 2**0.5 % 1])))
    edges = np.unique((np.linspace(0, 1, 65) ** 2 * count).astype(int))
    sizes = np.diff(edges)
    return np.add.reduceat(gains, edges[:-1]) / sizes * fading.mean / gains.mean(), sizes / count
