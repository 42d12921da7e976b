"""95 % confidence intervals for series of snapshots.

In every array, time runs along the first axis, and each column is one series.
"""

from dataclasses import dataclass, replace

import numpy as np

from routing.types import BoolArray, FloatArray, IntArray

CONFIDENCE = 0.95
BLOCK_COUNTS = (32, 16, 8, 4)
CORRELATION_TIMES_PER_BLOCK = 10
# A satellite passes over a ground site in about this time.
PASS_S = 600.0
MAX_POOLS = 1024


@dataclass(frozen=True, eq=False)
class Sampling:
    """How the snapshots of a run were taken.

    ``step_s`` is None if they have no order in time. They are ``independent`` if each is a fresh random draw.
    ``shifts`` has the group of each long-run sample. Each group gives an estimate of its own.
    With several ``replications``, a series has all snapshots of the first, then all of the second, and so on.
    """

    step_s: float | None
    independent: bool
    shifts: IntArray | None = None
    replications: int = 1

    @property
    def of_one_replication(self) -> "Sampling":
        return replace(self, replications=1)

    @property
    def shares_times(self) -> bool:
        """Whether all replications see the same moments of the same orbits, so that they share an error of time."""
        return not self.independent and self.shifts is None

    def pool(self, series: FloatArray) -> FloatArray:
        """Sum the snapshots into a few pools, which keep all that an interval needs. No pool spans two replications."""
        if self.replications > 1:
            return np.concatenate(list(map(self.of_one_replication.pool, np.split(series, self.replications))))
        if self.shifts is not None:
            return np.array([series[self.shifts == shift].sum(axis=0) for shift in range(self.shifts.max() + 1)])
        pools = min(len(series), MAX_POOLS)
        return np.add.reduceat(series, np.arange(pools) * len(series) // pools, axis=0)

    @property
    def pooled(self) -> "Sampling":
        """The sampling of the series that `pool` returns."""
        return Sampling(None, not self.shares_times, replications=self.replications)


def ratio(top: FloatArray, bottom: FloatArray) -> FloatArray:
    """Divide, with NaN where the divisor is 0."""
    return np.asarray(top / np.where(bottom == 0, np.nan, bottom))


def _variance_between(sums: FloatArray, sizes: IntArray) -> FloatArray:
    """Estimate the variance of a mean from independent groups of snapshots. ``sums`` are of centred values."""
    return np.asarray((sums**2 / sizes[:, None]).sum(axis=0) / (len(sizes) - 1) / sizes.sum())


def _block_variance(centred: FloatArray, blocks: int) -> FloatArray:
    """Estimate the variance of the mean from the means of consecutive blocks."""
    edges = np.arange(blocks + 1) * len(centred) // blocks
    return _variance_between(np.add.reduceat(centred, edges[:-1], axis=0), np.diff(edges))


def _variance_over_replications(series: FloatArray, sampling: Sampling) -> tuple[FloatArray, FloatArray]:
    """Return the variance of the mean over several replications, and its degrees of freedom.

    The spread of the replications' means covers everything that is drawn afresh.
    It misses the error of looking at the same times in every replication, so that error is added.
    This is the analysis of variance with two crossed random effects, with Satterthwaite's degrees of freedom.
    """
    count = sampling.replications
    by_replication = series.reshape(count, -1, series.shape[1])
    between_draws = by_replication.mean(axis=1).var(axis=0, ddof=1) / count
    if not sampling.shares_times or by_replication.shape[1] < 2:
        return between_draws, np.full(series.shape[1], count - 1.0)

    shared = by_replication.mean(axis=0)
    over_time, freedom_of_time = mean_variance(shared, sampling.of_one_replication)
    # The noise that is special to each replication is in both variances, and must count only once.
    residual = sum(mean_variance(values - shared, sampling.of_one_replication)[0] for values in by_replication)
    over_time = np.maximum(over_time - residual / (count * (count - 1)), 0)
    variance = between_draws + over_time
    share_of_draws = np.nan_to_num(ratio(between_draws, variance))
    return variance, 1 / (share_of_draws**2 / (count - 1) + (1 - share_of_draws) ** 2 / freedom_of_time)


def mean_variance(series: FloatArray, sampling: Sampling) -> tuple[FloatArray, FloatArray]:
    """Return the variance of each column's mean, and the degrees of freedom of that estimate.

    For correlated snapshots we use the method of batch means.
    We use the largest number of blocks for which a block spans at least ten autocorrelation times, but at least four.
    The autocorrelation time is estimated twice, from the lag-1 correlation and from the shortest blocks. The longer
    counts.
    """
    if sampling.replications > 1:
        return _variance_over_replications(series, sampling)
    count, columns = series.shape
    if count < 2:
        return np.full(columns, np.nan), np.ones(columns)
    centred = series - series.mean(axis=0)
    if sampling.shifts is not None:
        sizes = np.bincount(sampling.shifts)
        return _variance_between(sampling.pool(centred), sizes), np.full(columns, len(sizes) - 1.0)
    squares = np.einsum("ij,ij->j", centred, centred)
    naive = squares / (count - 1) / count
    if sampling.independent or count <= BLOCK_COUNTS[-1]:
        return naive, np.full(columns, count - 1.0)
    options = [blocks for blocks in BLOCK_COUNTS if blocks <= count]
    variances = np.array([_block_variance(centred, blocks) for blocks in options])
    lag1 = np.clip(np.einsum("ij,ij->j", centred[1:], centred[:-1]) / np.maximum(squares, 1e-300), 0, 0.9999)
    correlation_time = np.maximum((1 + lag1) / (1 - lag1), variances[0] / np.maximum(naive, 1e-300))
    too_short = count / np.array(options)[:, None] < CORRELATION_TIMES_PER_BLOCK * correlation_time
    choice = np.minimum(too_short.sum(axis=0), len(options) - 1)
    return variances[choice, np.arange(columns)], np.array(options)[choice] - 1.0


def _t_quantile(freedom: FloatArray) -> FloatArray:
    from scipy.special import stdtrit  # Slow to import, and every command imports this module.

    distinct, where = np.unique(freedom, return_inverse=True)
    return np.asarray(stdtrit(distinct, (1 + CONFIDENCE) / 2)[where])


def half_width(series: FloatArray, sampling: Sampling) -> FloatArray:
    """Return half the width of the interval for each column's mean; NaN for a single snapshot."""
    variance, freedom = mean_variance(series, sampling)
    return _t_quantile(freedom) * np.sqrt(variance)


def section_half_width(estimates: FloatArray) -> FloatArray:
    """Return half the width of the interval of any statistic, from its values on independent groups of samples."""
    return half_width(estimates, Sampling(None, independent=True))


def ratio_of_means(top: FloatArray, bottom: FloatArray, sampling: Sampling) -> tuple[FloatArray, FloatArray]:
    """Return mean(top) / mean(bottom) for each column, and its half-width by the delta method."""
    scale = bottom.mean(axis=0)
    estimate = ratio(top.mean(axis=0), scale)
    width = ratio(half_width(top - np.nan_to_num(estimate) * bottom, sampling), scale)
    return estimate, np.where(np.count_nonzero(bottom, axis=0) > 1, width, np.nan)


def _effective_trials(happened: BoolArray, sampling: Sampling) -> FloatArray:
    """Return the number of independent snapshots that would give a share the same variance (Korn and Graubard)."""
    count = len(happened)
    share = happened.mean(axis=0)
    if (sampling.independent and sampling.replications == 1) or count < 2:
        return np.full(len(share), float(count))
    variance, freedom = mean_variance(happened.astype(float), sampling)
    inflation = (_t_quantile(freedom) / _t_quantile(np.array([count - 1.0]))) ** 2
    snapshots_per_trial = np.nan_to_num(ratio(count * variance * inflation, share * (1 - share)))
    if sampling.replications > 1:
        # Replications may agree by luck, so they are never worth more than the trials within them.
        one = sampling.of_one_replication
        within = [_effective_trials(part, one) for part in np.split(happened, sampling.replications)]
        most = np.mean(within, axis=0) if sampling.shares_times else np.sum(within, axis=0)
        return np.asarray(np.clip(count / np.maximum(snapshots_per_trial, 1e-300), 1, most))
    if sampling.step_s is None:
        # Long-run samples lie on a lattice, which is more precise than independent draws.
        # But the groups may agree by luck, or because the rarer state is almost never seen.
        # So we assume that a state that is seen n times has an error of at least n^(1/4) in its count.
        rarer = np.maximum(count * np.minimum(share, 1 - share), 1)
        return np.asarray(count / np.maximum(snapshots_per_trial, rarer**-0.5))
    # With few outages, the autocorrelation time is poorly estimated.
    # So we average the estimate with the duration of a satellite's pass, which gets the weight of one outage.
    outages = (happened[1:] != happened[:-1]).sum(axis=0) / 2
    correlation_time = (outages * snapshots_per_trial + PASS_S / sampling.step_s) / (outages + 1)
    return np.asarray(count / np.clip(correlation_time, 1, count))


def share_interval(happened: BoolArray, sampling: Sampling) -> tuple[FloatArray, FloatArray]:
    """Return the Clopper-Pearson interval of the share of true snapshots. It is not empty at 0 or 100 %."""
    from scipy.special import betaincinv

    share = happened.mean(axis=0)
    trials = _effective_trials(happened, sampling)
    hits = share * trials
    tail = (1 - CONFIDENCE) / 2
    low = betaincinv(np.maximum(hits, 1e-300), trials - hits + 1, tail)
    high = betaincinv(hits + 1, np.maximum(trials - hits, 1e-300), 1 - tail)
    return np.where(share == 0, 0.0, low), np.where(share == 1, 1.0, high)
