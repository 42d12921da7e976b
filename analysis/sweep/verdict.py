"""A sweep's means and its verdict, as data."""

import itertools
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple, TypedDict

import pandas as pd

from analysis.run.verdict import Ranking
from analysis.statistics.accuracy import Accuracy, accuracy_by_mode
from analysis.statistics.leaders import Leader, leaders
from analysis.statistics.means import PAIR, SERIES, over_pairs
from analysis.statistics.measures import judged_measures
from analysis.statistics.numbers import sole_best
from analysis.statistics.operations import stale_share

REFINED = ["refined_efficiency", "refined_availability"]


class SweepPoint(TypedDict):
    """``mode`` is the one that wins, or None if that is open. A point with one mode is not ``contested``.

    Only a point whose snapshots are ``ordered`` in time has any churn.
    """

    at: dict[str, Any]
    ordered: bool
    contested: bool
    mode: str | None
    contest: Ranking | None


class SweepVerdict(TypedDict):
    """``first_change`` has the two points, along a lone key, between which the winning mode first changes."""

    rank_by: str
    simulated: bool
    leaders: dict[str, Leader]
    wins: dict[str, int]
    undecided: int
    first_change: list[dict[str, Any]] | None
    theory: list[Accuracy]
    points: list[SweepPoint]


class SweepMeans(NamedTuple):
    """Means over all pairs, and over the ``refined_pairs`` that have a refined prediction if those are fewer.

    Whichever has the refined columns has them on the same pairs as its other columns.
    """

    all_pairs: pd.DataFrame
    refined: pd.DataFrame | None
    refined_pairs: int


def sweep_means(table: pd.DataFrame, keys: Sequence[str]) -> SweepMeans:
    """Average sweep.csv over pairs. Here the refined efficiency counts outages as 0, like the simulated one."""

    def means(rows: pd.DataFrame) -> pd.DataFrame:
        if "mean_efficiency" in rows:
            simulated = over_pairs(rows, keys)
            lost = stale_share(simulated)
            varies_an_option = any(key.startswith("routing.options.") for key in keys)
            return simulated.assign(stale_share=lost) if lost.any() or varies_an_option else simulated
        rows = rows.astype({"planned_hops": float})  # NaN, like the other columns, where there is no plan
        return rows.groupby([*keys, *SERIES], sort=False).mean(numeric_only=True).reset_index()

    table = table.assign(refined_efficiency=table["refined_mean_efficiency"])
    lacking = table["predicted_efficiency"].notna() & table["refined_method"].isna()
    if not lacking.any():
        return SweepMeans(means(table), None, 0)
    covered = ~lacking.groupby([table[column] for column in PAIR]).transform("any")
    rows = table[covered & table["predicted_efficiency"].notna()].reset_index(drop=True)
    refined = means(rows) if len(rows) else None
    return SweepMeans(means(table).drop(columns=REFINED), refined, len(rows[PAIR].drop_duplicates()))


def simulated_point(at: dict[str, Any], contest: Ranking, ordered: bool) -> SweepPoint:
    """A mode wins if its lead is beyond chance, or if the other never has a route."""
    winner, rival = contest["winner"], contest["runner_up"]
    if winner is None or rival is None or winner["mode"] == rival["mode"]:
        return SweepPoint(at=at, ordered=ordered, contested=False, mode=None, contest=contest)
    wins = contest["decided"] or contest["runner_up_availability"] == 0
    return SweepPoint(at=at, ordered=ordered, contested=True, mode=winner["mode"] if wins else None, contest=contest)


def predicted_point(at: dict[str, Any], rows: pd.DataFrame) -> SweepPoint:
    """Compare the paper's predictions on the pairs that all modes serve, or on all pairs if there are none."""
    efficiency = rows["predicted_efficiency"].where(rows["refined_availability"] != 0, 0.0)
    by_mode = rows.assign(efficiency=efficiency).pivot(index=PAIR, columns="mode", values="efficiency")
    shared = (by_mode > 0).all(axis=1)
    totals = (by_mode[shared] if shared.any() else by_mode).sum()
    contested = len(totals) > 1 and bool(totals.any())
    best = sole_best({str(mode): total for mode, total in totals.items()})
    return SweepPoint(at=at, ordered=False, contested=contested, mode=best if contested else None, contest=None)


def _first_change(points: Sequence[SweepPoint]) -> list[dict[str, Any]] | None:
    won = [point for point in points if point["mode"] and len(point["at"]) == 1]
    return next(([a["at"], b["at"]] for a, b in itertools.pairwise(won) if a["mode"] != b["mode"]), None)


def judge_sweep(table: pd.DataFrame, means: pd.DataFrame, points: Sequence[SweepPoint], rank_by: str) -> SweepVerdict:
    """``table`` is sweep.csv, and ``means`` are its means over all pairs."""
    keys = list(points[0]["at"])
    simulated = "mean_efficiency" in table
    if simulated:
        best = leaders(means, judged_measures(rank_by, "mean_throughput_bps" in table), keys)
    else:
        renamed = {"predicted_efficiency": "mean_efficiency", "predicted_availability": "availability"}
        best = leaders(means.rename(columns=renamed), ["efficiency"], keys)
    wins = Counter(point["mode"] for point in points if point["contested"])
    modes = table["mode"].unique().tolist() if wins else []
    return SweepVerdict(
        rank_by=rank_by,
        simulated=simulated,
        leaders=best,
        wins={mode: wins[mode] for mode in modes},
        undecided=wins[None],
        first_change=_first_change(points),
        theory=accuracy_by_mode(table, keys=keys) if simulated else [],
        points=list(points),
    )
