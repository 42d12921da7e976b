"""Each two series of a run, head to head in one measure, over all pairs."""

import math
from typing import NamedTuple

import numpy as np

from analysis.statistics.intervals import Sampling, ratio_of_means
from analysis.statistics.measures import Measure
from analysis.statistics.numbers import exceeds
from analysis.statistics.routes import Routes
from routing.types import FloatArray


class Lead(NamedTuple):
    """By how much one series is better than another, with the 95 % interval. 0.29 is 29 % more, or 29 % lower."""

    share: float
    low: float
    high: float


class PairwiseTotals:
    """Running totals, which take a run a few pairs at a time.

    Each array is indexed by two series: the one that is measured, and its rival. Only rows that count for both enter.
    """

    def __init__(self, measure: Measure, series: int, sampling: Sampling) -> None:
        self.measure = measure
        self._sampling = sampling
        self._pooled: FloatArray = np.zeros((1, series, series))  # grows to a row for each pool of snapshots
        self.rows = np.zeros((series, series), dtype=np.int64)
        self.pairs = np.zeros((series, series), dtype=np.int64)
        self.pairs_won = np.zeros((series, series), dtype=np.int64)

    def add(self, routes: Routes) -> None:
        """Take all series of some pairs."""
        counts = np.concatenate([self.measure.read(batch)[1] for batch in routes.batches()], axis=2)
        by_pool, by_pair = [], np.zeros((routes.pairs, *self.rows.shape))
        for batch in routes.batches():
            own = batch.place
            values = np.where(counts[:, :, own], self.measure.read(batch)[0], 0.0)
            pooled = []
            for rival in routes.series:
                both = counts[:, :, own] & counts[:, :, [rival]]
                shared = values * both
                pooled.append(self._sampling.pool(np.einsum("tps->ts", shared)))
                by_pair[:, own, rival] = shared.sum(axis=0)
                self.rows[own, rival] += both.sum(axis=(0, 1))
                self.pairs[own, rival] += both.any(axis=0).sum(axis=0)
            by_pool.append(np.stack(pooled, axis=-1))
        self._pooled = self._pooled + np.concatenate(by_pool, axis=1)
        self.pairs_won += self._better(by_pair).sum(axis=0)

    def _better(self, totals: FloatArray) -> np.ndarray:
        rivals = totals.swapaxes(-1, -2)
        return np.asarray(exceeds(totals, rivals) if self.measure.higher_is_better else exceeds(rivals, totals))

    @property
    def beats(self) -> np.ndarray:
        """Whether a series is better than its rival, however little."""
        return self._better(self._pooled.sum(axis=0))

    def mean(self, series: int, rival: int) -> float:
        """Return a series' mean on the rows that it shares with a rival; NaN if there are none."""
        rows = int(self.rows[series, rival])
        return float(self._pooled[:, series, rival].sum()) / rows if rows else math.nan

    def lead(self, series: int, rival: int) -> Lead:
        """Return the lead as a ratio of means, so that its interval holds the variance of both."""
        own, other = self._pooled[:, [series], rival], self._pooled[:, [rival], series]
        if self.rows[series, rival] and not own.any() and not other.any():
            return Lead(0.0, math.nan, math.nan)
        estimate, width = (float(value[0]) for value in ratio_of_means(own, other, self._sampling.pooled))
        # A ratio cannot fall below 0 and is skewed, so its interval is made symmetric in the logarithm.
        spread = math.exp(min(width / estimate, 700)) if estimate else 1 + width
        low, high = estimate / spread, estimate * spread
        if self.measure.higher_is_better:
            return Lead(estimate - 1, low - 1, high - 1)
        return Lead(1 - estimate, 1 - high, 1 - low)
