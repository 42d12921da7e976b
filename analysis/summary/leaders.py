"""The best rows among the means of several runs, as in a sweep or a comparison of runs."""

from collections.abc import Mapping, Sequence
from typing import Any, TypedDict

import pandas as pd

from analysis.metrics import Metric, ranked_metrics
from analysis.numbers import exceeds, rarely_fails
from analysis.summary.accuracy import values_at
from analysis.summary.means import PAIR, SERIES, over_pairs


class Leader(TypedDict):
    """The best mean. ``at`` has the keys, the mode and the strategy of its row, and ``ties`` counts the rows equal to
    it.

    No row wins an exact tie, so an entry of ``at`` is None if the tied rows differ in it.
    """

    at: dict[str, Any]
    mean: float
    availability: float
    ties: int


class RunsVerdict(TypedDict):
    """The comparison of several runs.

    ``ratio`` divides the highest efficiency by the highest of the run ``second``, on the pairs that both serve.
    Efficiencies are compared only if all runs ``share_a_budget``, because different link budgets differ by any factor.
    """

    shared_pairs: int
    share_a_budget: bool
    leaders: dict[str, Leader]
    second: str | None
    ratio: float | None
    pairs_compared: int


def leader(means: pd.DataFrame, metric: Metric, keys: Sequence[str]) -> Leader | None:
    """Return the best row among those that have any route, or None if there is no such row.

    A row that often fails cannot win in a metric that outages flatter.
    """
    if metric.column not in means:
        return None
    can_win = rarely_fails(means["availability"]) if metric.is_flattered_by_outages else means["availability"] > 0
    rows = means[can_win & means[metric.column].notna()]
    if rows.empty:
        return None
    values = rows[metric.column]
    best = float(values.max() if metric.higher_is_better else values.min())
    tied = rows[~exceeds(values, best) & ~exceeds(best, values)]
    first = values_at(tied, 0, [*keys, *SERIES])
    return Leader(
        at={key: value if tied[key].nunique() == 1 else None for key, value in first.items()},
        mean=best,
        availability=float(tied["availability"].min()),
        ties=len(tied) - 1,
    )


def leaders(means: pd.DataFrame, criteria: Sequence[str], keys: Sequence[str]) -> dict[str, Leader]:
    """Return the best row by each criterion for which some row has a value."""
    best = {name: leader(means, ranked_metrics()[name].metric, keys) for name in criteria}
    return {name: row for name, row in best.items() if row}


def judge_runs(
    summaries: Mapping[str, pd.DataFrame], criteria: Sequence[str], budgets: Mapping[str, Any]
) -> tuple[pd.DataFrame, RunsVerdict]:
    """Return the means of each run, and the verdict. ``budgets`` has something that identifies each link budget.

    The means are over the pairs that all runs have. If they have none in common, each run uses its own pairs.
    """
    shared = set.intersection(*(set(rows[PAIR].itertuples(index=False, name=None)) for rows in summaries.values()))
    rows = pd.concat([summary.assign(run=label) for label, summary in summaries.items()], ignore_index=True)
    if shared:
        rows = rows[pd.MultiIndex.from_frame(rows[PAIR]).isin(shared)].reset_index(drop=True)
    means = over_pairs(rows, ["run"])
    share_a_budget = all(budget == budgets[means["run"].iloc[0]] for budget in budgets.values())
    first = means.groupby(SERIES)["mean_efficiency"].transform("first")
    means["change"] = means["mean_efficiency"] / first.where((first > 0) & share_a_budget) - 1

    best = leaders(means, [name for name in criteria if share_a_budget or name != "efficiency"], ["run"])
    verdict = RunsVerdict(
        shared_pairs=len(shared), share_a_budget=share_a_budget, leaders=best, second=None, ratio=None, pairs_compared=0
    )
    top_run = best["efficiency"]["at"]["run"] if "efficiency" in best else None
    others = means[(means["run"] != top_run) & (means["mean_efficiency"] > 0)]
    if top_run is not None and len(others):
        by_pair = rows.pivot(index=PAIR, columns=["run", *SERIES], values="mean_efficiency")
        top, second = (
            values_at(part, int(part["mean_efficiency"].argmax()), ["run", *SERIES]) for part in (means, others)
        )
        best_run, second_run = by_pair[tuple(top.values())], by_pair[tuple(second.values())]
        both = (best_run > 0) & (second_run > 0)
        verdict["second"] = second["run"]
        verdict["pairs_compared"] = int(both.sum())
        verdict["ratio"] = float(best_run[both].sum() / second_run[both].sum()) if both.any() else None
    return means, verdict
