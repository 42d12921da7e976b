"""Points that fill a cube evenly, for averaging a function that repeats along each of its sides."""

import math
from functools import lru_cache

import numpy as np

from routing.types import FloatArray

MAX_STRIDES_TRIED = 512


@lru_cache(maxsize=16)
def lattice_points(count: int, dimensions: int) -> FloatArray:
    """Return a rank-1 lattice in the unit cube: point k is k times a vector of strides, over ``count``, modulo 1.

    Each stride is the one that gives the least worst-case error beside those already chosen (the
    component-by-component construction). In two dimensions, a Fibonacci number of points gives the Fibonacci lattice.
    """
    steps = np.arange(count)
    strides = [stride for stride in range(1, max(count // 2, 1) + 1) if math.gcd(stride, count) == 1]
    strides = strides[:: math.ceil(len(strides) / MAX_STRIDES_TRIED)]
    # The worst-case error is the mean, over the points, of a product with one such factor for each coordinate.
    share = steps / count
    factor = 1 + math.pi**2 * (share**2 - share + 1 / 6) / dimensions
    product = np.ones(count)
    columns = []
    for _ in range(dimensions):
        errors = [round(float(product @ factor[steps * stride % count]), 9) for stride in strides]
        column = steps * strides[errors.index(min(errors))] % count
        product *= factor[column]
        columns.append(column / count)
    return np.column_stack(columns)
