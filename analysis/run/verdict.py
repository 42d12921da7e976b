"""The verdict of a run: which series wins by each criterion, by how much, how surely, and on which pairs."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NotRequired, TypedDict

import numpy as np
import pandas as pd

from analysis.metrics import ranked_metrics
from analysis.numbers import finite, rarely_fails
from analysis.statistics.pairwise import Lead, PairwiseTotals
from analysis.summary.accuracy import Accuracy, accuracy_by_mode, values_at
from analysis.summary.means import PAIR, SERIES, by_pair_and_series
from routing.strategies.registry import OPTIMUM
from routing.types import Failure, FloatArray


class Series(TypedDict):
    """One strategy in one mode."""

    mode: str
    strategy: str


class SeriesWithoutRoute(Series):
    """The pairs that a series never serves: their number, the first of them, and their commonest failure."""

    pairs: int
    example: dict[str, Any]
    failure: str


class Ranking(TypedDict):
    """The outcome by one criterion.

    The means and the lead are over the rows that count for both the winner and the runner-up.
    ``decided`` tells whether the whole interval of the lead lies above 0. ``tied`` lists the series that equal the
    winner.
    """

    winner: Series | None
    runner_up: Series | None
    lead: float | None
    lead_low: float | None
    lead_high: float | None
    decided: bool
    pairs_compared: int
    pairs_left_out: int
    pairs_won: int
    rows_compared: int
    winner_mean: float | None
    runner_up_mean: float | None
    winner_availability: float | None
    runner_up_availability: float | None
    tied: list[Series]
    unserved: list[SeriesWithoutRoute]


class VariationOutcome(TypedDict):
    """The base winner against the base runner-up, with one assumption changed. It is a row of sensitivity.csv.

    ``lead`` is negative where the answer ``reverses``. It is None if the two have no routes in common.
    """

    changes: str
    lead: float | None
    lead_low: float | None
    lead_high: float | None
    reverses: bool
    label: str
    pairs_compared: int
    winner_availability: float | None
    runner_up_availability: float | None


class Draws(TypedDict, total=False):
    """``fixed_draws`` names what is drawn only once in each of the ``replications``, such as "gateways"."""

    replications: int
    fixed_draws: list[str]


class Verdict(Ranking, Draws):
    """The ranking by ``rank_by``, the rankings by all criteria, and the ranking among the local strategies."""

    rank_by: str
    measures: dict[str, Ranking]
    local: Ranking | None
    local_share_of_optimum: float | None
    theory: list[Accuracy]
    commonest_failure: str | None
    # Verdicts from before netsim 0.3 lack the following keys.
    assumptions: NotRequired[str]

    sensitivity: NotRequired[list[VariationOutcome]]


def commonest_failure(rows: pd.DataFrame) -> str | None:
    """Return the commonest reason for a missing route in some rows of a summary, or None if no route is missing."""
    counts = {failure.value: rows[f"failed_{failure}"].sum() for failure in Failure if f"failed_{failure}" in rows}
    return max(counts, key=counts.__getitem__) if any(counts.values()) else None


@dataclass(frozen=True)
class _Competitors:
    """The series of a run, numbered in the order in which the summary first names them."""

    summary: pd.DataFrame

    @cached_property
    def series(self) -> list[Series]:
        names = self.summary[SERIES].drop_duplicates().itertuples(index=False)
        return [Series(mode=mode, strategy=strategy) for mode, strategy in names]

    def means(self, column: str) -> FloatArray:
        return np.asarray(by_pair_and_series(self.summary, column).mean(axis=0))

    @cached_property
    def availability(self) -> FloatArray:
        return self.means("availability")

    def ranked(self, totals: PairwiseTotals, candidates: Sequence[int]) -> list[int]:
        """Sort series by the number of others that beat them, and then by availability.

        Every two series are compared on their own common rows, so there is no single mean to sort by.
        """
        losses = totals.beats[list(candidates)].sum(axis=0)
        return sorted(candidates, key=lambda k: (self.availability[k] == 0, losses[k], -self.availability[k]))

    def contenders(self, totals: PairwiseTotals, criterion: str, candidates: Sequence[int]) -> list[int]:
        """Rank some series, of which one that often fails cannot win by a criterion that outages flatter.

        Such a series is left out if it would beat the winner, because it has found only the easy routes.
        """
        order = self.ranked(totals, candidates)
        is_reliable = rarely_fails(self.availability[order])
        if not ranked_metrics()[criterion].metric.is_flattered_by_outages or not is_reliable.any() or is_reliable[0]:
            return order
        winner = self.ranked(totals, np.array(order)[is_reliable].tolist())[0]
        return [winner, *(other for other in order if other != winner and not totals.beats[other, winner])]

    def by_mode(self, totals: PairwiseTotals, criterion: str) -> list[int]:
        """Rank the best of each mode, or the strategies if there is one mode."""
        modes: dict[str, list[int]] = {}
        for number, series in enumerate(self.series):
            modes.setdefault(series["mode"], []).append(number)
        orders = [self.contenders(totals, criterion, candidates) for candidates in modes.values()]
        return orders[0] if len(orders) == 1 else self.ranked(totals, [order[0] for order in orders])

    def unserved(self, number: int) -> list[SeriesWithoutRoute]:
        series = self.series[number]
        is_of_series = (self.summary["mode"] == series["mode"]) & (self.summary["strategy"] == series["strategy"])
        never = self.summary[is_of_series & (self.summary["availability"] == 0)]
        if never.empty:
            return []
        failure = str(commonest_failure(never))
        return [
            SeriesWithoutRoute(
                **self.series[number], pairs=len(never), example=values_at(never, 0, PAIR), failure=failure
            )
        ]

    def _equals(self, totals: PairwiseTotals, winner: int, other: int) -> bool:
        """Tell whether two series count on the same rows, and are equal on them."""
        same_rows = totals.rows[winner, winner] == totals.rows[winner, other] == totals.rows[other, other]
        return bool(same_rows and not totals.beats[winner, other] and not totals.beats[other, winner])

    def ranking(self, totals: PairwiseTotals, order: Sequence[int], candidates: Sequence[int]) -> Ranking:
        """Compare the first two series of ``order``. If there is only one, it is compared with itself."""
        winner, rival = order[0], order[:2][-1]
        has_winner = bool(self.availability[winner] > 0)
        has_rival = has_winner and rival != winner
        lead = totals.lead(winner, rival) if has_rival else Lead(math.nan, math.nan, math.nan)
        compared = int(totals.pairs[winner, rival]) if has_winner else 0
        if has_rival and compared and not totals.beats[winner, rival] and not totals.beats[rival, winner]:
            lead = lead._replace(share=0.0)  # Any remaining difference is rounding.
        others = [other for other in candidates if has_winner and other != winner]
        return Ranking(
            winner=self.series[winner] if has_winner else None,
            runner_up=self.series[rival] if has_rival else None,
            lead=finite(lead.share),
            lead_low=finite(lead.low),
            lead_high=finite(lead.high),
            decided=bool(totals.beats[winner, rival] and lead.low > 0),
            pairs_compared=compared,
            pairs_left_out=len(self.summary) // len(self.series) - compared,
            pairs_won=int(totals.pairs_won[winner, rival]),
            rows_compared=int(totals.rows[winner, rival]) if has_winner else 0,
            winner_mean=finite(totals.mean(winner, rival)) if has_winner else None,
            runner_up_mean=finite(totals.mean(rival, winner)) if has_rival else None,
            winner_availability=float(self.availability[winner]) if has_winner else None,
            runner_up_availability=float(self.availability[rival]) if has_rival else None,
            tied=[self.series[other] for other in others if self._equals(totals, winner, other)],
            unserved=[entry for number in dict.fromkeys([winner, rival]) for entry in self.unserved(number)],
        )

    def share_of_optimum(self, series: Series | None) -> float | None:
        """Return a series' mean efficiency divided by that of the optimum in its mode, if that was run."""
        if series is None:
            return None
        optimum = Series(mode=series["mode"], strategy=OPTIMUM["energy"])
        if optimum not in self.series:
            return None
        efficiency = self.means("mean_efficiency")
        return finite(efficiency[self.series.index(series)] / efficiency[self.series.index(optimum)])


def judge_run(
    summary: pd.DataFrame,
    totals: Mapping[str, PairwiseTotals],
    rank_by: str,
    local: Sequence[str],
    has_uniform_gateways: bool,
    draws: Draws,
) -> Verdict:
    """Return the verdict of a run. ``local`` names the strategies that need no view of the whole network."""
    competitors = _Competitors(summary)
    everyone = range(len(competitors.series))
    measures = {
        name: competitors.ranking(totals[name], competitors.by_mode(totals[name], name), everyone) for name in totals
    }

    local_series = [number for number in everyone if competitors.series[number]["strategy"] in local]
    among_local = None
    if 0 < len(local_series) < len(everyone):
        among_local = competitors.ranking(
            totals[rank_by], competitors.contenders(totals[rank_by], rank_by, local_series), local_series
        )
    return Verdict(
        rank_by=rank_by,
        **measures[rank_by],
        **draws,  # type: ignore[typeddict-item]  # mypy wrongly asks for the optional keys.
        measures=measures,
        local=among_local,
        local_share_of_optimum=competitors.share_of_optimum(among_local["winner"] if among_local else None),
        theory=accuracy_by_mode(summary, has_uniform_gateways),
        commonest_failure=commonest_failure(summary),
    )


def judge_variation(
    summary: pd.DataFrame, totals: PairwiseTotals, winner: Series, runner_up: Series, changes: str, label: str
) -> VariationOutcome:
    """Compare the winner and the runner-up of a run again, on the results of one of its variations."""
    competitors = _Competitors(summary)
    first, second = map(competitors.series.index, (winner, runner_up))
    ranking = competitors.ranking(totals, [first, second], [])
    has_no_route = competitors.availability[first] == 0 < competitors.availability[second]
    return VariationOutcome(
        changes=changes,
        lead=ranking["lead"],
        lead_low=ranking["lead_low"],
        lead_high=ranking["lead_high"],
        reverses=bool(totals.beats[second, first] or has_no_route),
        label=label,
        pairs_compared=ranking["pairs_compared"],
        winner_availability=float(competitors.availability[first]),
        runner_up_availability=float(competitors.availability[second]),
    )
