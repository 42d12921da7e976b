"""Whether a claim holds, fails, is left open by the simulation's interval, or depends on how it is read."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, Literal, NamedTuple

import numpy as np

from analysis.text import percent

Outcome = Literal["holds", "fails", "inconclusive", "depends"]


class Estimate(NamedTuple):
    """A figure with its 95 % interval."""

    value: float
    low: float
    high: float

    @classmethod
    def of(cls, row: Mapping[Any, Any], column: str) -> "Estimate":
        return cls(row[column], row[f"{column}_low"], row[f"{column}_high"])

    @classmethod
    def exact(cls, value: float) -> "Estimate":
        return cls(value, value, value)

    def minus(self, other: "Estimate") -> "Estimate":
        """Return a difference.

        The margins add in quadrature, which is conservative if the two runs share their draws.
        """
        value = self.value - other.value
        below = math.hypot(self.value - self.low, other.high - other.value)
        above = math.hypot(self.high - self.value, other.value - other.low)
        return Estimate(value, value - below, value + above)

    def over(self, other: "Estimate") -> "Estimate":
        """Return the ratio of two positive figures, as the difference of their logarithms."""
        top, bottom = (Estimate(*(math.log(max(end, 1e-300)) for end in estimate)) for estimate in (self, other))
        return Estimate(*map(math.exp, top.minus(bottom)))

    def lead_on(self, other: "Estimate") -> "Estimate":
        return Estimate(*(end - 1 for end in self.over(other)))

    def between(self, least: float, most: float = math.inf) -> Outcome:
        """A claim holds if the whole interval meets it, and fails if none of it does."""
        if least <= self.low and self.high <= most:
            return "holds"
        return "fails" if self.high < least or self.low > most else "inconclusive"

    def worded(self, signed: bool = True, decimals: int = 1) -> str:
        value, low, high = (percent(end, signed, decimals) for end in self)
        return f"{value} ({low} to {high})"


def exactly(holds: bool | np.bool_) -> Outcome:
    """Return the outcome of a test on theory alone, which has no interval."""
    return "holds" if holds else "fails"


def all_of(outcomes: Iterable[Outcome]) -> Outcome:
    found = set(outcomes)
    return "fails" if "fails" in found else "inconclusive" if "inconclusive" in found else "holds"


def over_readings(outcomes: Iterable[Outcome], has_our_threshold: bool) -> Outcome:
    """Return the outcome of a claim from those of its readings.

    A claim fails only if it fails however it is read, and by a threshold that is the paper's and not ours.
    """
    found = set(outcomes)
    if "fails" not in found:
        return all_of(found)
    return "fails" if found == {"fails"} and not has_our_threshold else "depends"
