"""Making a table from rows of predictions. Replications are pooled in the way in which their routes are pooled."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from analysis.metrics import METRICS, Requires, all_metrics
from analysis.summary.means import PAIR, SERIES
from analysis.theory.predictors import predictors_in
from netsim.theory.predictions import PredictionRow

ROW_LABELS = [*PAIR, *SERIES]


def _pooled(metric: str, values: list[Any], availabilities: list[Any]) -> Any:
    """Pool the predictions of one metric. A replication in which no route is predicted has the value None."""
    known = [number for number, value in enumerate(values) if value is not None]
    if len({values[number] for number in known}) < 2 or isinstance(values[known[0]], str):
        return values[known[0]] if known else None
    numbers = np.array([values[number] for number in known], dtype=float)
    routes = np.array([1.0 if availabilities[number] is None else availabilities[number] for number in known])
    if metric == "long_run_efficiency" and routes.any():  # It is 1 divided by the mean cost of a route.
        return float(1 / np.average(1 / numbers[routes > 0], weights=routes[routes > 0]))
    is_over_routes = metric in METRICS and Requires.A_ROUTE in METRICS[metric].requires
    return float(np.average(numbers, weights=routes if is_over_routes and routes.any() else None))


def pooled_predictions(rows: Iterable[PredictionRow]) -> list[PredictionRow]:
    """Return one row for each pair and series, from the rows of all replications."""
    by_series: dict[tuple[str, ...], list[PredictionRow]] = defaultdict(list)
    for row in rows:
        by_series[tuple(row[label] for label in ROW_LABELS)].append(row)
    pooled = []
    for replications in by_series.values():
        row = dict(replications[0])
        columns = dict.fromkeys(column for other in replications for column in other)
        for predictor in predictors_in(columns) if len(replications) > 1 else ():
            availabilities = [other.get(predictor.columns.get("availability", "")) for other in replications]
            for metric, column in predictor.columns.items():
                if column in columns:
                    row[column] = _pooled(metric, [other.get(column) for other in replications], availabilities)
        pooled.append(row)
    return pooled


def prediction_table(rows: list[PredictionRow]) -> pd.DataFrame:
    """Return predictions as a table with every predictor's columns. A column that is not a metric holds text."""
    numeric = all_metrics()
    types = {
        column: float if column in numeric or metric in numeric else "string"
        for predictor in predictors_in(dict.fromkeys(column for row in rows for column in row))
        for metric, column in predictor.columns.items()
    }
    return pd.DataFrame(rows, columns=[*ROW_LABELS, *types]).astype(types)
