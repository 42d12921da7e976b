"""The paper's rule for outliers of sampled fading, which drops costs more than three standard deviations from the
mean.
"""

from collections.abc import Sequence

import numpy as np

from routing.types import FloatArray, IntArray

RESAMPLES = 200
# The paper does not say whether the rule is repeated. These are the prefixes of the columns for each reading.
ONCE, REPEATED = "trimmed", "retrimmed"

RouteHops = tuple[IntArray, FloatArray]  # The kinds and the costs of the hops of one route.


def without_outliers(costs: FloatArray, repeats: bool) -> FloatArray:
    """Apply the rule once. If it ``repeats``, apply it to what is left until nothing more is dropped."""
    while True:
        kept = costs[np.abs(costs - costs.mean()) <= 3 * costs.std()]
        if not repeats or len(kept) == len(costs):
            return np.asarray(kept)
        costs = kept


def _trimmed(routes: Sequence[RouteHops], repeats: bool) -> tuple[float, float]:
    """Return the efficiency after the rule, and the share of the hops that it drops."""
    kinds, costs = map(np.concatenate, zip(*routes, strict=True))
    total, dropped = 0.0, 0
    for kind in np.unique(kinds):
        of_kind = costs[kinds == kind]
        kept = without_outliers(of_kind, repeats)
        total += len(of_kind) * kept.mean()
        dropped += len(of_kind) - len(kept)
    return len(routes) / total, dropped / len(costs)


def three_sigma_rule(routes: Sequence[RouteHops], rng: np.random.Generator) -> dict[str, float]:
    """Return the efficiency of some routes after the rule, both applied once and repeated.

    The rule is applied within each kind of hop. A route then costs its mean number of such hops times the mean of the
    remaining costs. The interval is a bootstrap over the routes.
    """
    resamples = [
        [routes[k] for k in picks] for picks in rng.integers(len(routes), size=(RESAMPLES, len(routes))).tolist()
    ]
    columns: dict[str, float] = {}
    for prefix, repeats in (ONCE, False), (REPEATED, True):
        efficiency, share = _trimmed(routes, repeats)
        low, high = np.percentile([_trimmed(resample, repeats)[0] for resample in resamples], [2.5, 97.5])
        columns |= {
            f"{prefix}_share": share,
            f"{prefix}_efficiency": efficiency,
            f"{prefix}_efficiency_low": min(low, efficiency),
            f"{prefix}_efficiency_high": max(high, efficiency),
        }
    return columns
