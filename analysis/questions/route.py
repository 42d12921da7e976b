"""The answer of `netsim route`: how fast and how reliably traffic gets from one place to another."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from analysis.report.tables import SERIES_CELLS, Table, number_cell, pair_label, share_cell, tabulate
from analysis.report.wording import capitalised, mode_name, series_name
from analysis.run.verdict import commonest_failure
from analysis.summary.means import fastest_of_most_available
from analysis.text import counted, number, percent


def question_table(summary: pd.DataFrame, scenario_name: str) -> Table:
    first = summary.iloc[0]
    title = f"{pair_label(first['source'], first['destination'])} on {scenario_name}"
    fibre = ""
    if first["ground_km"] > 0:  # The destination "any gateway" has no distance.
        title += f": {first['ground_km']:,.0f} km"
        fibre = f"One way by fibre over the great circle: {number(first['fibre_latency_ms'])} ms. "
    columns = SERIES_CELLS | {
        "Available": share_cell("availability"),
        "One-way ms": number_cell("latency_p50_ms"),
        "Round trip ms": number_cell("mean_rtt_ms"),
        "Hops": number_cell("mean_hops"),
        "bit/J": number_cell("mean_efficiency"),
    }
    snapshots = counted(first["snapshots"], "snapshot")
    note = f"{fibre}One-way latency is the median and the round trip the mean, over the routes found in {snapshots}."
    return tabulate(title, summary, columns, 2, note)


class RouteVerdict(NamedTuple):
    """``best`` is the summary's row of the fastest among the most available series, or None if there is no route.

    A series with fewer routes is not considered, because it may have found only the easy ones.
    """

    best: Mapping[Any, Any] | None
    modes_without_route: list[str]
    commonest_failure: str | None


def judge_route(summary: pd.DataFrame) -> RouteVerdict:
    best = fastest_of_most_available(summary, "latency_p50_ms") if summary["availability"].any() else None
    by_mode = summary.groupby("mode", sort=False)["availability"].max()
    return RouteVerdict(best, list(by_mode.index[by_mode == 0]), commonest_failure(summary))


def question_sentence(verdict: RouteVerdict) -> str:
    """Say how available and how fast the best series is, and compare it with fibre."""
    best = verdict.best
    if best is None:
        return f"There is never a route, most often because of {verdict.commonest_failure}."
    sentence = (
        f"{capitalised(series_name(best, in_full=True))} has a route {percent(best['availability'])} of the time, and "
        f"takes {number(best['latency_p50_ms'])} ms one way"
    )
    if best["fibre_latency_ms"] > 0:
        saving = 1 - best["latency_p50_ms"] / best["fibre_latency_ms"]
        sentence += f": {percent(abs(saving))} {'less' if saving > 0 else 'more'} than fibre"
    never = " and ".join(mode_name(mode, in_full=True) for mode in verdict.modes_without_route)
    return f"{sentence}; {never} never has a route." if never else f"{sentence}."
