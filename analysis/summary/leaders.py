"""The best rows among the means of several runs, as in a sweep or a comparison of runs."""

from collections.abc import Mapping, Sequence
from typing import Any, TypedDict

import pandas as pd

from analysis.metrics import ranked_metrics
from analysis.numbers import exceeds
from analysis.summary.accuracy import values_at
from analysis.summary.means import PAIR, SERIES, over_pairs


class Leader(TypedDict):
    """The row with the best mean. ``at`` has its keys, mode and strategy, and ``ties`` counts the rows equal to it."""

    at: dict[str, Any]
    mean: float
    availability: float
    ties: int


class RunsVerdict(TypedDict):
    """The comparison of several runs.

    ``ratio`` divides the highest efficiency by the highest of the run ``second``, on the pairs that both serve.
    """

    shared_pairs: int
    leaders: dict[str, Leader]
    second: str | None
    ratio: float | None
    pairs_compared: int


def leader(means: pd.DataFrame, column: str, highest: bool, keys: Sequence[str]) -> Leader | None:
    """Return the best row among those that have any route, or None if there is no such row."""
    if column not in means:
        return None
    rows = means[(means["availability"] > 0) & means[column].notna()]
    if rows.empty:
        return None
    values = rows[column]
    position = int(values.argmax() if highest else values.argmin())
    best = float(values.iloc[position])
    level = ~exceeds(values, best) & ~exceeds(best, values)
    return Leader(
        at=values_at(rows, position, [*keys, *SERIES]),
        mean=best,
        availability=float(rows["availability"].iloc[position]),
        ties=int(level.sum()) - 1,
    )


def leaders(means: pd.DataFrame, criteria: Sequence[str], keys: Sequence[str]) -> dict[str, Leader]:
    """Return the best row by each criterion for which some row has a value."""
    metrics = {name: ranked_metrics()[name].metric for name in criteria}
    best = {name: leader(means, metric.column, bool(metric.higher_is_better), keys) for name, metric in metrics.items()}
    return {name: row for name, row in best.items() if row}


def judge_runs(summaries: Mapping[str, pd.DataFrame], criteria: Sequence[str]) -> tuple[pd.DataFrame, RunsVerdict]:
    """Return the means of each run, and the verdict.

    The means are over the pairs that all runs have. If they have none in common, each run uses its own pairs.
    """
    shared = set.intersection(*(set(rows[PAIR].itertuples(index=False, name=None)) for rows in summaries.values()))
    rows = pd.concat([summary.assign(run=label) for label, summary in summaries.items()], ignore_index=True)
    if shared:
        rows = rows[pd.MultiIndex.from_frame(rows[PAIR]).isin(shared)].reset_index(drop=True)
    means = over_pairs(rows, ["run"])
    first = means.groupby(SERIES)["mean_efficiency"].transform("first")
    means["change"] = means["mean_efficiency"] / first.where(first > 0) - 1

    best = leaders(means, criteria, ["run"])
    verdict = RunsVerdict(shared_pairs=len(shared), leaders=best, second=None, ratio=None, pairs_compared=0)
    top = best.get("efficiency")
    second = top and leader(means[means["run"] != top["at"]["run"]], "mean_efficiency", True, ["run"])
    if top and second:
        by_pair = rows.pivot(index=PAIR, columns=["run", *SERIES], values="mean_efficiency")
        best_run, second_run = (by_pair[tuple(row["at"].values())] for row in (top, second))
        both = (best_run > 0) & (second_run > 0)
        verdict["second"] = second["at"]["run"]
        verdict["pairs_compared"] = int(both.sum())
        verdict["ratio"] = float(best_run[both].sum() / second_run[both].sum()) if both.any() else None
    return means, verdict
