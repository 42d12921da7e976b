"""The shape of a run's routes, which is all that its statistics need beside the rows themselves."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analysis.statistics.intervals import Sampling
from routing.network.modes import Mode
from routing.types import IntArray

SHOWN_PAIRS = 8


def evenly(count: int, most: int) -> IntArray:
    """Return at most ``most`` of the numbers below ``count``, evenly spread, with the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)


@dataclass(frozen=True, eq=False)
class Layout:
    """Rows run by snapshot, pair and series, through ``chunks`` files. ``measures`` are those to be judged."""

    snapshots: int
    pair_names: list[tuple[str, str]]
    series: list[tuple[Mode, str]]
    chunks: int
    sampling: Sampling
    measures: tuple[str, ...]

    @cached_property
    def shown_pairs(self) -> IntArray:
        return evenly(len(self.pair_names), SHOWN_PAIRS)
