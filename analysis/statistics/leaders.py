"""The best rows among the means of several runs, as in a sweep or a comparison."""

from collections.abc import Mapping, Sequence
from typing import Any, TypedDict

import pandas as pd

from analysis.statistics.accuracy import values_at
from analysis.statistics.means import PAIR, SERIES, over_pairs
from analysis.statistics.measures import MEASURES
from analysis.statistics.numbers import exceeds


class Leader(TypedDict):
    """The row with the best mean, and how many others are level with it. ``at`` has its keys, mode and strategy."""

    at: dict[str, Any]
    mean: float
    availability: float
    ties: int


class RunsVerdict(TypedDict):
    """Several runs compared. ``ratio`` is the most efficient row over the best of ``second``, on pairs both serve."""

    shared_pairs: int
    leaders: dict[str, Leader]
    second: str | None
    ratio: float | None
    pairs_compared: int


def leader(means: pd.DataFrame, column: str, highest: bool, keys: Sequence[str]) -> Leader | None:
    """Return the best row that has any route, if one has."""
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


def leaders(means: pd.DataFrame, measures: Sequence[str], keys: Sequence[str]) -> dict[str, Leader]:
    """Return the best row in each measure that any row has."""
    found = {name: leader(means, MEASURES[name].column, MEASURES[name].column_is_gain, keys) for name in measures}
    return {name: best for name, best in found.items() if best}


def judge_runs(summaries: Mapping[str, pd.DataFrame], measures: Sequence[str]) -> tuple[pd.DataFrame, RunsVerdict]:
    """Return each run's means over the pairs that all have, or over its own if they share none, and the verdict."""
    shared = set.intersection(*(set(rows[PAIR].itertuples(index=False, name=None)) for rows in summaries.values()))
    rows = pd.concat([summary.assign(run=label) for label, summary in summaries.items()], ignore_index=True)
    if shared:
        rows = rows[pd.MultiIndex.from_frame(rows[PAIR]).isin(shared)].reset_index(drop=True)
    means = over_pairs(rows, ["run"])
    first = means.groupby(SERIES)["mean_efficiency"].transform("first")
    means["change"] = means["mean_efficiency"] / first.where(first > 0) - 1

    best = leaders(means, measures, ["run"])
    verdict = RunsVerdict(shared_pairs=len(shared), leaders=best, second=None, ratio=None, pairs_compared=0)
    top = best.get("efficiency")
    second = top and leader(means[means["run"] != top["at"]["run"]], "mean_efficiency", True, ["run"])
    if top and second:
        by_pair = rows.pivot(index=PAIR, columns=["run", *SERIES], values="mean_efficiency")
        own, other = (by_pair[tuple(row["at"].values())] for row in (top, second))
        both = (own > 0) & (other > 0)
        verdict["second"] = second["at"]["run"]
        verdict["pairs_compared"] = int(both.sum())
        verdict["ratio"] = float(own[both].sum() / other[both].sum()) if both.any() else None
    return means, verdict
