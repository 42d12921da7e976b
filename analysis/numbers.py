"""Comparing numbers in spite of rounding errors. This module imports nothing slow, because every command uses it."""

import math
from collections.abc import Mapping
from typing import Any, TypeVar

Key = TypeVar("Key")

ROUNDING = 1e-9
WEAK_SNR = 0.1  # Below this, absolute rates and efficiencies are not realistic, and only their ratios mean anything.
COMPARABLE_AVAILABILITY = 0.95  # As a share of the highest availability.


def exceeds(a: Any, b: Any) -> Any:
    """Tell whether ``a`` is above ``b`` by more than rounding. Both may be arrays, and neither may be negative."""
    return a > b * (1 + ROUNDING)


def sole_best(scores: Mapping[Key, float]) -> Key | None:
    """Return the key with the highest score, or None if that is 0 or is shared."""
    best = max(scores, key=lambda key: scores[key])
    alone = all(exceeds(scores[best], score) for key, score in scores.items() if key != best)
    return best if alone and scores[best] > 0 else None


def finite(value: Any) -> float | None:
    """Return a number as Python's own, or None in place of NaN and infinity."""
    return float(value) if value is not None and math.isfinite(value) else None


def rarely_fails(availability: Any) -> Any:
    """Tell which series find nearly as many routes as the most available one. Only their latencies can be ranked."""
    return (availability > 0) & (availability >= COMPARABLE_AVAILABILITY * availability.max())
