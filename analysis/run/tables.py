"""A run's summary as the tables that people read."""

import pandas as pd

from analysis.report.tables import (
    BOUND_NOTE,
    MODE,
    PAIR,
    SERIES,
    Cell,
    Table,
    figure,
    pair_label,
    share,
    tabulate,
    whole,
    with_margin,
    with_range,
)
from analysis.report.wording import series_name
from analysis.statistics.means import (
    ON_COMMON_ROUTES,
    fastest_of_most_available,
    over_pairs,
    predicted_rows,
    round_trip_ms,
    where_most_available,
)
from analysis.text import counted, number

LISTED_PAIRS = 8
LISTED_PREDICTIONS = 60
OWN_ROUTES = {
    "One way, over all its routes: median (ms)": "own_latency_p50_ms",
    "95th pct. (ms)": "latency_p95_ms",
    "Stretch": "stretch",
}


def common_routes_note(means: pd.DataFrame) -> str:
    """Say which routes the latency and the hops of a table of means are taken on, unless that is all of them."""
    routed = means[means["availability"] > 0]
    if (routed["availability"] == 1).all():
        return ""
    fewest, most = routed.loc[routed["common_pairs"] > 0, "common_pairs"].agg(["min", "max"]).tolist()
    pairs = counted(most, "pair") if fewest == most else f"{fewest:,} to {most:,} pairs"
    note = f"Latency and hops are on common routes: {pairs}, at the snapshots when every strategy has a route."
    return note + _without_common_routes(routed["common_pairs"])


def _without_common_routes(counts: "pd.Series[int]") -> str:
    return " A dash marks a row that has none of them." if (counts == 0).any() else ""


def _pair_note(rows: pd.DataFrame) -> str:
    routed = rows[rows["availability"] > 0]
    if (routed["availability"] == 1).all():
        return ""
    common = routed["common_snapshots"].max()
    snapshots = counted(routed["snapshots"].max(), "snapshot")
    note = f"Latency and hops are on common routes: the {common:,} of {snapshots} at which these strategies have one."
    return note + _without_common_routes(routed["common_snapshots"])


def _fastest_on_all(rows: pd.DataFrame) -> str:
    """Give the figure that common routes hide: the hard routes can be far slower."""
    fastest = fastest_of_most_available(rows, "own_latency_p50_ms")
    median_ms = number(fastest["own_latency_p50_ms"])
    return f" Over all its routes, {series_name(fastest)} has a one-way median of {median_ms} ms."


def _comparison(title: str, rows: pd.DataFrame, columns: dict[str, Cell], note: str) -> Table:
    rows = rows.assign(rtt_ms=round_trip_ms(rows, "latency_p50_ms"))
    return tabulate(
        title, where_most_available(rows, list(OWN_ROUTES.values())), columns, 2, note and note + _fastest_on_all(rows)
    )


def _columns(wide: bool) -> dict[str, Cell]:
    columns: dict[str, Cell] = SERIES | {
        "Available" if wide else "Avail.": with_range("availability") if wide else share("availability"),
        "Efficiency (bit/J)" if wide else "bit/J": with_margin("mean_efficiency"),
        "Of optimum" if wide else "Of best": share("share_of_optimum"),
        "Median one-way latency (ms)" if wide else "One-way ms": figure("latency_p50_ms"),
        "Median round trip (ms)" if wide else "Round trip": figure("rtt_ms"),
        "Hops": figure("mean_hops"),
    }
    return columns | ({heading: figure(column) for heading, column in OWN_ROUTES.items()} if wide else {})


def _with_both_medians(summary: pd.DataFrame) -> pd.DataFrame:
    return summary.assign(own_latency_p50_ms=summary["latency_p50_ms"])


def mean_table(summary: pd.DataFrame, wide: bool) -> Table:
    """Return the means over all pairs."""
    means = over_pairs(_with_both_medians(summary))
    means = means.drop(columns=means.filter(regex="_(low|high)$").columns)  # intervals do not average
    title = f"Mean over {counted(len(summary) // len(means), 'pair')} (summary.csv has each)"
    return _comparison(title, means, _columns(wide), common_routes_note(means))


def comparison_tables(summary: pd.DataFrame, wide: bool) -> list[Table]:
    """Return a table for each pair, or one of means if there are many. A terminal gets fewer columns."""
    pairs = _with_both_medians(summary).groupby(["source", "destination"], sort=False)
    if pairs.ngroups > LISTED_PAIRS:
        return [mean_table(summary, wide)]
    tables = []
    for pair, rows in pairs:
        label = pair_label(*map(str, pair))
        common = rows.assign(**{column: rows[f"common_{column}"] for column in ON_COMMON_ROUTES})
        table = _comparison(label, common, _columns(wide), _pair_note(rows))
        fibre_ms = rows["fibre_latency_ms"].iloc[0]
        fibre = f"By fibre over the great circle, one way takes {number(fibre_ms)} ms." if fibre_ms >= 0 else ""
        tables.append(table._replace(note=f"{table.note} {fibre}".strip(), group=label))
    return tables


def short_table(summary: pd.DataFrame) -> Table:
    """Return the one table for a screen: that of the only pair, or else the means over all."""
    is_one_pair = summary.groupby(["source", "destination"]).ngroups == 1
    return comparison_tables(summary, wide=False)[0] if is_one_pair else mean_table(summary, wide=False)


def theory_tables(summary: pd.DataFrame, wide: bool) -> list[Table]:
    """Return the predictions beside the simulated `relay`, if it was run."""
    relay = predicted_rows(summary)
    most = LISTED_PREDICTIONS if wide else 2 * LISTED_PAIRS
    if relay.empty:
        return []
    interval = with_range if wide else share
    efficiency: dict[str, Cell] = {
        "Simulated": with_margin("mean_efficiency"),
        "Paper": figure("predicted_efficiency"),
        "Paper's error": interval("predicted_error", True),
        "Refined": figure("refined_mean_efficiency"),
        "Refined error": interval("refined_mean_error", True),
    }
    availability: dict[str, Cell] = {
        "Available": interval("availability", False),
        "Paper": share("predicted_availability"),
        "Refined": share("refined_availability"),
        "Mean one-way latency (ms)": figure("mean_latency_ms"),
        "Refined (ms)": figure("refined_latency_ms"),
    }
    cut = f" (the first {most} of {len(relay):,} rows)" if len(relay) > most else ""
    listed = relay.head(most)
    tables = [
        tabulate(f"Theory against relay selection: efficiency in bit/J{cut}", listed, PAIR | MODE | efficiency, 2),
        tabulate(
            f"Theory against relay selection: availability and latency{cut}", listed, PAIR | MODE | availability, 2
        ),
    ]
    if wide:
        plan = {
            "Planned hops": whole("planned_hops"),
            "Ideal bound at that hop count (bit/J)": figure("ideal_efficiency"),
        }
        tables.append(tabulate(f"The plan{cut}", listed, PAIR | MODE | plan, 2, BOUND_NOTE))
    return tables
