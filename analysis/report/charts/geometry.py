"""Arithmetic that both ways of drawing a chart need."""

import numpy as np

from analysis.report.charts.marks import Curve, Values
from routing.types import BoolArray, FloatArray


def numbers(values: Values) -> FloatArray:
    return np.atleast_1d(np.asarray(values, dtype=float))


def error_lengths(curve: Curve) -> FloatArray | None:
    """Return how far a curve's error bars reach below and above its points, if it has any."""
    if curve.low is None or curve.high is None:
        return None
    middle = numbers(curve.y)
    lengths = np.array([middle - numbers(curve.low), numbers(curve.high) - middle])
    return np.asarray(np.maximum(np.nan_to_num(lengths, posinf=0), 0))


def lone_points(curve: Curve) -> BoolArray:
    """Tell which points of a line have a gap on both sides, so that they would not show without a dot."""
    present = np.pad(np.isfinite(numbers(curve.y)), 1)
    return np.asarray(present[1:-1] & ~present[:-2] & ~present[2:])
