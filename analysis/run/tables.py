"""The summary of a run as tables for people to read."""

import pandas as pd

from analysis.metrics import AVAILABILITY, EFFICIENCY, METRICS, Metric, Shown, shown_metrics
from analysis.report.tables import (
    BOUND_NOTE,
    PAIR_CELL,
    SERIES_CELLS,
    Cell,
    Table,
    count_cell,
    metric_cell,
    number_cell,
    pair_label,
    share_cell,
    tabulate,
    with_margin,
    with_range,
)
from analysis.report.wording import series_name
from analysis.summary.means import (
    columns_on_common_routes,
    fastest_of_most_available,
    over_pairs,
    relay_rows,
    round_trip_ms,
    where_most_available,
)
from analysis.text import counted, number
from analysis.theory.predictors import Predictor, predictors_of

LISTED_PAIRS = 8
LISTED_PREDICTIONS = 60
OVER_ALL_ROUTES = {
    "One way, over all its routes: median (ms)": "all_routes_latency_p50_ms",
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
    """Give the median over all routes. Common routes leave out the hard ones, which can be far slower."""
    fastest = fastest_of_most_available(rows, "all_routes_latency_p50_ms")
    median_ms = number(fastest["all_routes_latency_p50_ms"])
    return f" Over all its routes, {series_name(fastest)} has a one-way median of {median_ms} ms."


def _comparison(title: str, rows: pd.DataFrame, columns: dict[str, Cell], common_routes: str) -> Table:
    """Return a comparison. ``common_routes`` says which routes are compared, unless all are."""
    rows = rows.assign(rtt_ms=round_trip_ms(rows, "latency_p50_ms"))
    table = tabulate(title, where_most_available(rows, list(OVER_ALL_ROUTES.values())), columns, 2)
    if not common_routes:
        return table
    return table._replace(
        note=common_routes + _fastest_on_all(rows), short_note="Latency and hops are on common routes."
    )


def _columns(summary: pd.DataFrame, wide: bool) -> dict[str, Cell]:
    """Return the columns of the comparison. A terminal gets short headings, and fewer columns than the page."""
    columns: dict[str, Cell] = SERIES_CELLS | {
        "Available" if wide else "Avail.": with_range("availability") if wide else share_cell("availability"),
        EFFICIENCY.heading if wide else "bit/J": with_margin("mean_efficiency"),
        "Of optimum" if wide else "Of best": share_cell("share_of_optimum"),
        "Median one-way latency (ms)" if wide else "One-way ms": number_cell("latency_p50_ms"),
        "Median round trip (ms)" if wide else "Round trip": number_cell("rtt_ms", higher_is_better=False),
        "Hops": number_cell("mean_hops"),
    }
    if not wide:
        return columns
    for metric in shown_metrics(Shown.IN_RUNS, summary.columns):
        if metric not in (AVAILABILITY, EFFICIENCY):
            columns[metric.heading] = metric_cell(metric)
    return columns | {
        heading: number_cell(column, higher_is_better=False) for heading, column in OVER_ALL_ROUTES.items()
    }


def _with_both_medians(summary: pd.DataFrame) -> pd.DataFrame:
    return summary.assign(all_routes_latency_p50_ms=summary["latency_p50_ms"])


def mean_table(summary: pd.DataFrame, wide: bool) -> Table:
    """Return the means over all pairs."""
    means = over_pairs(_with_both_medians(summary))
    means = means.drop(columns=means.filter(regex="_(low|high)$").columns)  # The mean of intervals is not an interval.
    title = f"Mean over {counted(len(summary) // len(means), 'pair')} (summary.csv has each)"
    return _comparison(title, means, _columns(summary, wide), common_routes_note(means))


def comparison_tables(summary: pd.DataFrame, wide: bool) -> list[Table]:
    """Return a table for each pair, or one of means if there are many. A terminal gets fewer columns."""
    pairs = _with_both_medians(summary).groupby(["source", "destination"], sort=False)
    if pairs.ngroups > LISTED_PAIRS:
        return [mean_table(summary, wide)]
    tables = []
    for pair, rows in pairs:
        label = pair_label(*map(str, pair))
        common = rows.assign(**{column: rows[f"common_{column}"] for column in columns_on_common_routes()})
        table = _comparison(label, common, _columns(summary, wide), _pair_note(rows))
        fibre_ms = rows["fibre_latency_ms"].iloc[0]
        fibre = f"By fibre over the great circle, one way takes {number(fibre_ms)} ms." if fibre_ms >= 0 else ""
        tables.append(table._replace(note=f"{table.note} {fibre}".strip(), group=label))
    return tables


def short_table(summary: pd.DataFrame) -> Table:
    """Return the one table that fits a screen: that of the only pair, or else the means over all pairs."""
    is_one_pair = summary.groupby(["source", "destination"]).ngroups == 1
    return comparison_tables(summary, wide=False)[0] if is_one_pair else mean_table(summary, wide=False)


def _prediction_columns(metric: Metric, predictors: list[Predictor], wide: bool) -> dict[str, Cell]:
    """Return the columns of one simulated metric, each prediction of it, and their errors."""
    simulated = with_margin(metric.column) if metric.scale == 1 else metric_cell(metric)
    columns = {"Simulated": with_range(metric.column) if metric.is_share and wide else simulated}
    for predictor in predictors:
        columns[predictor.heading] = metric_cell(metric, predictor.columns[metric.column])
        error = predictor.error_columns.get(metric.column)
        if error:
            columns[f"{predictor.heading}: error"] = with_range(error, signed=True) if wide else share_cell(error, True)
    return columns


def theory_tables(summary: pd.DataFrame, wide: bool) -> list[Table]:
    """Return a table for each predicted metric, with the predictions beside the simulation."""
    most = LISTED_PREDICTIONS if wide else 2 * LISTED_PAIRS

    def table(title: str, rows: pd.DataFrame, columns: dict[str, Cell], note: str = "") -> Table:
        cut = f" (the first {most} of {len(rows):,} rows)" if len(rows) > most else ""
        return tabulate(title + cut, rows.head(most), PAIR_CELL | SERIES_CELLS | columns, 3, note, marks_best=False)

    tables = []
    for metric in dict.fromkeys([EFFICIENCY, *METRICS.values()]):
        predictors = predictors_of(metric.column, summary.columns)
        rows = summary[summary["strategy"].isin([predictor.strategy for predictor in predictors])]
        if len(rows) and metric.column in rows:
            tables.append(
                table(
                    f"{metric.heading}: theory against simulation", rows, _prediction_columns(metric, predictors, wide)
                )
            )
    if wide and len(relay_rows(summary)):
        plan = {
            "Planned hops": count_cell("planned_hops"),
            "Ideal bound at that hop count (bit/J)": number_cell("ideal_efficiency"),
        }
        tables.append(table("The plan", relay_rows(summary), plan, BOUND_NOTE))
    return tables
