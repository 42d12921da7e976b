"""The gain of the hybrid mode, which uses both ISLs and gateways, over a mode that uses only one of them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.summary.means import PAIR, SERIES
from routing.network.modes import Mode
from routing.strategies.registry import OPTIMUM


class Gain(NamedTuple):
    """``mode`` against ``base``, both with one strategy.

    ``efficiency`` is a relative gain, on the pairs that both serve. ``saved_ms`` is one way, on the routes that both
    found, with each pair counting once.
    """

    mode: str
    base: str
    strategy: str
    availability: float
    base_availability: float
    efficiency: float
    saved_ms: float


def _saved_ms(comparisons: pd.DataFrame, mode: str, base: str, strategy: str) -> float:
    rows = comparisons[(comparisons["strategy_a"] == strategy) & (comparisons["strategy_b"] == strategy)]
    rows = rows[rows["mode_a"].isin([mode, base]) & rows["mode_b"].isin([mode, base]) & rows["source"].notna()]
    return float((rows["latency_difference_ms"] * np.where(rows["mode_a"] == base, 1, -1)).mean())


def gains(summary: pd.DataFrame, comparisons: pd.DataFrame) -> Iterator[Gain]:
    """Yield the gain of each strategy of a mixed mode on itself in each pure one."""
    if all(Mode(mode).is_pure for mode in summary["mode"].unique()):
        return
    rows = {series: of_series.set_index(PAIR) for series, of_series in summary.groupby(SERIES, sort=False)}
    for (mode, strategy), of_series in rows.items():
        for (base, other_strategy), other in rows.items():
            if other_strategy != strategy or Mode(str(mode)).is_pure or not Mode(str(base)).is_pure:
                continue
            both = (of_series["availability"] > 0) & (other["availability"] > 0)
            efficiency = of_series["mean_efficiency"][both].mean() / other["mean_efficiency"][both].mean() - 1
            names = str(mode), str(base), str(strategy)
            availabilities = of_series["availability"].mean(), other["availability"].mean()
            yield Gain(*names, *availabilities, efficiency, _saved_ms(comparisons, *names))


def best_gains(found: list[Gain]) -> list[tuple[Gain | None, Gain | None]]:
    """Return the gains of the latency-optimal and the energy-optimal strategy over each pure mode.

    These gains belong to the network, and not to a heuristic.
    """
    by_series = {(gain.base, gain.strategy): gain for gain in found}
    bases = dict.fromkeys(gain.base for gain in found)
    both = [(by_series.get((base, OPTIMUM["latency"])), by_series.get((base, OPTIMUM["energy"]))) for base in bases]
    return [of_base for of_base in both if any(of_base)]
