"""Paired comparisons of every two series of a run, over all pairs."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from analysis.numbers import exceeds
from analysis.statistics.intervals import Sampling, ratio_of_means
from analysis.statistics.routes import Routes
from routing.types import BoolArray, FloatArray

# Returns a value for each route, by snapshot, pair and series, and a mask of the routes that count.
RouteValues = Callable[[Routes], tuple[FloatArray, BoolArray]]


class Lead(NamedTuple):
    """By how much one series is better than another, with its 95 % interval. 0.29 means 29 % more, or 29 % less."""

    share: float
    low: float
    high: float


class PairwiseTotals:
    """The running totals from which any two series are compared. A run is added a few pairs at a time.

    Each array is indexed by two series: the one that is measured, and its rival.
    An entry includes only the routes that count for both, so that both means are over the same pairs and snapshots.
    """

    def __init__(self, read: RouteValues, higher_is_better: bool, series: int, sampling: Sampling) -> None:
        self._read = read
        self._higher_is_better = higher_is_better
        self._sampling = sampling
        self._pooled: FloatArray = np.zeros((1, series, series))  # It grows to a row for each pool of snapshots.
        self.rows = np.zeros((series, series), dtype=np.int64)
        self.pairs = np.zeros((series, series), dtype=np.int64)
        self.pairs_won = np.zeros((series, series), dtype=np.int64)

    def add(self, routes: Routes) -> None:
        """Add all series of some pairs."""
        counts = np.concatenate([self._read(batch)[1] for batch in routes.batches()], axis=2)
        by_pool, by_pair = [], np.zeros((routes.pairs, *self.rows.shape))
        for batch in routes.batches():
            place = batch.place
            values = np.where(counts[:, :, place], self._read(batch)[0], 0.0)
            pooled = []
            for rival in routes.series:
                both = counts[:, :, place] & counts[:, :, [rival]]
                shared = values * both
                pooled.append(self._sampling.pool(np.einsum("tps->ts", shared)))
                by_pair[:, place, rival] = shared.sum(axis=0)
                self.rows[place, rival] += both.sum(axis=(0, 1))
                self.pairs[place, rival] += both.any(axis=0).sum(axis=0)
            by_pool.append(np.stack(pooled, axis=-1))
        self._pooled = self._pooled + np.concatenate(by_pool, axis=1)
        self.pairs_won += self._better(by_pair).sum(axis=0)

    def _better(self, totals: FloatArray) -> np.ndarray:
        rivals = totals.swapaxes(-1, -2)
        return np.asarray(exceeds(totals, rivals) if self._higher_is_better else exceeds(rivals, totals))

    @property
    def beats(self) -> np.ndarray:
        """Whether each series is better than each rival, by more than rounding."""
        return self._better(self._pooled.sum(axis=0))

    def mean(self, series: int, rival: int) -> float:
        """Return a series' mean on the rows that it shares with a rival; NaN if there are none."""
        rows = int(self.rows[series, rival])
        return float(self._pooled[:, series, rival].sum()) / rows if rows else math.nan

    def lead(self, series: int, rival: int) -> Lead:
        """Return the lead of a series over a rival. It is a ratio of means, so the interval covers both."""
        values, rival_values = self._pooled[:, [series], rival], self._pooled[:, [rival], series]
        if self.rows[series, rival] and not values.any() and not rival_values.any():
            return Lead(0.0, math.nan, math.nan)
        estimate, width = (float(value[0]) for value in ratio_of_means(values, rival_values, self._sampling.pooled))
        # A ratio cannot fall below 0 and is skewed, so its interval is made symmetric in the logarithm.
        spread = math.exp(min(width / estimate, 700)) if estimate else 1 + width
        low, high = estimate / spread, estimate * spread
        if self._higher_is_better:
            return Lead(estimate - 1, low - 1, high - 1)
        return Lead(1 - estimate, 1 - high, 1 - low)
