"""The answer to a question about one pair, as `netsim route` prints it."""

import pandas as pd

from analysis.report.tables import SERIES, Table, figure, pair_label, share, tabulate
from analysis.report.wording import series_name
from analysis.statistics.means import fastest_of_most_available
from analysis.text import counted, number, percent


def question_table(summary: pd.DataFrame, scenario_name: str) -> Table:
    first = summary.iloc[0]
    title = f"{pair_label(first['source'], first['destination'])} on {scenario_name}"
    fibre = ""
    if first["ground_km"] > 0:  # "any gateway" is at no distance
        title += f": {first['ground_km']:,.0f} km"
        fibre = f"One way by fibre over the great circle: {number(first['fibre_latency_ms'])} ms. "
    columns = SERIES | {
        "Available": share("availability"),
        "One-way ms": figure("latency_p50_ms"),
        "Round trip ms": figure("mean_rtt_ms"),
        "Hops": figure("mean_hops"),
        "bit/J": figure("mean_efficiency"),
    }
    snapshots = counted(first["snapshots"], "snapshot")
    note = f"{fibre}One-way latency is the median and the round trip the mean, over the routes found in {snapshots}."
    return tabulate(title, summary, columns, 2, note)


def question_sentence(summary: pd.DataFrame) -> str:
    """Hold the fastest of the most available against fibre. One with fewer routes may have only the easy ones."""
    if not summary["availability"].any():
        reason = str(summary.filter(like="failed_").sum().idxmax()).removeprefix("failed_")
        return f"There is never a route, most often because of {reason}."
    best = fastest_of_most_available(summary, "latency_p50_ms")
    sentence = (
        f"{series_name(best)} has a route {percent(best['availability'])} of the time, and takes "
        f"{number(best['latency_p50_ms'])} ms one way"
    )
    if best["fibre_latency_ms"] > 0:
        saving = 1 - best["latency_p50_ms"] / best["fibre_latency_ms"]
        sentence += f": {percent(abs(saving))} {'less' if saving > 0 else 'more'} than fibre"
    by_mode = summary.groupby("mode", sort=False)["availability"].max()
    never = " and ".join(str(mode).upper() for mode in by_mode.index[by_mode == 0])
    return f"{sentence}; {never} never has a route." if never else f"{sentence}."
