"""The answer of `netsim route`: how fast and how reliably traffic gets from one place to another."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from analysis.report.tables import SERIES_CELLS, Table, number_cell, pair_label, share_cell, tabulate
from analysis.report.wording import capitalised, for_this_draw, mode_name, series_name
from analysis.run.verdict import commonest_failure
from analysis.summary.means import fastest_of_most_available
from analysis.text import counted, number, percent
from routing.network.modes import Mode
from routing.types import Failure


def question_table(summary: pd.DataFrame, scenario_name: str, shows_efficiency: bool) -> Table:
    first = summary.iloc[0]
    title = f"{pair_label(first['source'], first['destination'])} on {scenario_name}"
    fibre = ""
    if first["ground_km"] > 0:  # The destination "any gateway" has no distance.
        title += f": {first['ground_km']:,.0f} km"
        fibre = f"One way by fibre over the great circle: {number(first['fibre_latency_ms'])} ms. "
    columns = SERIES_CELLS | {
        "Available": share_cell("availability"),
        "One-way ms": number_cell("mean_latency_ms"),
        "Round trip ms": number_cell("mean_rtt_ms"),
        "Hops": number_cell("mean_hops"),
    }
    if shows_efficiency:
        columns["bit/J"] = number_cell("mean_efficiency")
    note = f"{fibre}The table has means over the routes found in {counted(first['snapshots'], 'snapshot')}."
    return tabulate(title, summary, columns, 2, note)


class RouteVerdict(NamedTuple):
    """``best`` is the summary's row of the fastest among the most available series, or None if there is no route.

    A series with fewer routes is not considered, because it may have found only the easy ones.
    ``failures`` has the commonest failure of each mode that never has a route.
    """

    best: Mapping[Any, Any] | None
    failures: dict[str, Failure]


def judge_route(summary: pd.DataFrame) -> RouteVerdict:
    best = fastest_of_most_available(summary, "mean_latency_ms") if summary["availability"].any() else None
    failures = {
        str(mode): Failure(str(commonest_failure(rows)))
        for mode, rows in summary.groupby("mode", sort=False)
        if not rows["availability"].any()
    }
    return RouteVerdict(best, failures)


def _latency(best: Mapping[Any, Any]) -> str:
    text = f"takes {number(best['mean_latency_ms'])} ms one way"
    if best["fibre_latency_ms"] > 0:
        saving = 1 - best["mean_latency_ms"] / best["fibre_latency_ms"]
        text += f": {percent(abs(saving))} {'less' if saving > 0 else 'more'} than fibre"
    return text


def _cause(mode: str, failure: Failure) -> str:
    """Say in words why a mode finds no route, and give the name under which a run counts that failure."""
    if failure is Failure.NO_COVERAGE:
        return f"an end sees no satellite ({failure})"
    if failure is Failure.LINK_BUDGET:
        return f"every path has a link whose SNR is below channel.min_snr_db ({failure})"
    if failure is Failure.NO_PATH:
        relays = "laser links" if not Mode(mode).uses_gateways else "satellites and gateways"
        return f"no chain of {relays} joins the two ends ({failure})"
    return f"the strategy fails with {failure}"


def question_sentences(verdict: RouteVerdict, unreachable: Sequence[str], fixed_draws: Sequence[str]) -> list[str]:
    """Say how available and how fast the best series is, compare it with fibre, and say why a mode has no route."""
    best = verdict.best
    if best is None:
        causes = dict.fromkeys(_cause(*entry) for entry in verdict.failures.items())
        return [" ".join([f"There is never a route, most often because {' or '.join(causes)}.", *unreachable])]
    name = capitalised(series_name(best, in_full=True))
    sentences = [f"{name} has a route {percent(best['availability'])} of the time, and {_latency(best)}."]
    sentences += [
        f"{capitalised(mode_name(mode, in_full=True))} never has a route, most often because {_cause(mode, failure)}."
        for mode, failure in verdict.failures.items()
    ]
    if fixed_draws:
        sentences.append(f"The table holds {for_this_draw(fixed_draws)}.")
    return [" ".join(sentences)]


def grid_sentence(on_grid: RouteVerdict) -> str:
    """Say what becomes of the answer if each satellite has four lasers in place of unlimited ones."""
    opening, best = "With +Grid, so four lasers per satellite,", on_grid.best
    if best is None:
        return f"{opening} there is no route over laser links."
    outages = f" has a route {percent(best['availability'])} of the time, and" if best["availability"] < 1 else ""
    return f"{opening} {mode_name(best['mode'])}{outages} {_latency(best)}."
