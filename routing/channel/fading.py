"""Small-scale fading: the distribution of the power gain W, from the paper's channel model."""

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
        """Turn three rows of independent uniform numbers, between 0 and 1, into one value of W for each column."""

    def __hash__(self) -> int: ...


@dataclass(frozen=True)
class ShadowedRician:
    """The fading of a ground link: a shadowed line of sight, plus scattered power.

    W = X + Y + 2·√(X·Y)·cos φ, where X is Gamma-distributed, Y is exponential, and φ is uniform. The mean is 2·b0 + Ω.

    Attributes
    ----------
    omega : float
        The mean power Ω of the line of sight X, at least 0.
    b0 : float
        Half the mean power of the scatter Y, above 0.
    n0 : float
        The shape of the Gamma distribution, above 0. A larger value means less shadowing.
    """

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
    """The fading of a laser link whose beam is not exactly on its target.

    W = A0·U^(1/η²)·cos θ, where U is uniform and θ has a Rayleigh distribution. The mean is A0·η²/(1 + η²)·(1 − ς²).
    The paper's printed density integrates to cos θ and not to 1. This form has the mean that the paper uses.

    Attributes
    ----------
    eta : float
        The ratio η of the beam's width to the pointing error, above 0.
    a0 : float
        The gain A0 with perfect pointing, above 0.
    jitter_rad : float
        The scale ς of the beam's deviation θ, at least 0 and much less than 1.
    """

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
