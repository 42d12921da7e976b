"""The main table of a run, a sweep or a validation, with few enough columns for a page of a paper."""

import pandas as pd

from analysis.metrics import AVAILABILITY, EFFICIENCY, LATENCY, METRICS, ranked_metrics
from analysis.report.keys import key_name
from analysis.report.tables import (
    SERIES_CELLS,
    Cell,
    Table,
    metric_cell,
    pair_label,
    tabulate,
    text_cell,
    with_margin,
)
from analysis.summary.means import PAIR, over_pairs, rows_with_predictions
from analysis.sweep.verdict import SweepVerdict, comparable_predictors, prediction_in_figures, sweep_means
from analysis.text import counted
from analysis.validation.page import rung_table

MOST_ROWS = 50  # More do not fit a page.
MEANING = "Efficiency counts an outage as 0, and latency is the mean over each row's own routes."


def _scope(rows: pd.DataFrame) -> str:
    pairs = rows[PAIR].drop_duplicates()
    return pair_label(*pairs.iloc[0]) if len(pairs) == 1 else f"means over {counted(len(pairs), 'pair')}"


def _simulated_columns(rank_by: str) -> dict[str, Cell]:
    metrics = [AVAILABILITY, EFFICIENCY, LATENCY, METRICS["mean_hops"], ranked_metrics()[rank_by].metric]
    return {metric.heading: metric_cell(metric) for metric in metrics}


def run_table(name: str, summary: pd.DataFrame, rank_by: str) -> Table:
    columns, note = SERIES_CELLS | _simulated_columns(rank_by), MEANING
    means = over_pairs(summary)
    if len(means) == len(summary):  # The mean of several pairs' intervals would not be an interval.
        columns |= {metric.heading: with_margin(metric.column) for metric in (EFFICIENCY, LATENCY)}
        note += " The margins are 95 % intervals."
    return tabulate(f"The routing strategies in {name}: {_scope(summary)}.", means, columns, 2, note)


def sweep_table(name: str, rows: pd.DataFrame, verdict: SweepVerdict) -> Table:
    keys = list(verdict["points"][0]["at"])
    means = sweep_means(rows, keys).all_pairs
    labels = {key_name(key).heading: text_cell(key) for key in keys} | SERIES_CELLS
    columns = _simulated_columns(verdict["rank_by"]) if verdict["simulated"] else {}
    for metric in [EFFICIENCY] if verdict["simulated"] else [EFFICIENCY, AVAILABILITY, LATENCY]:
        for predictor in comparable_predictors(metric, means):
            column = prediction_in_figures(predictor, metric)
            if column in means and means[column].notna().any():
                columns[f"{metric.heading} by {predictor.label}"] = metric_cell(metric, column)
    note = MEANING if verdict["simulated"] else "Nothing was simulated."
    if len(means) > MOST_ROWS:
        note += f" These are the first {MOST_ROWS} of {len(means):,} rows; sweep.csv has all."
    title = f"A sweep of {name}: {_scope(rows)}."
    return tabulate(title, means.head(MOST_ROWS), labels | columns, len(labels), note, marks_best=False)


def validation_table(name: str, rows: pd.DataFrame) -> Table:
    pairs = counted(len(rows[PAIR].drop_duplicates()), "pair")
    title = f"The size of the error in efficiency on each rung of {name}, over {pairs}."
    return rung_table(rows_with_predictions(rows))._replace(title=title)
