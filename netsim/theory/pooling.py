"""Pooling the predictions of several replications in the way in which their routes are pooled."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np

from analysis.metrics import METRICS, Requires
from analysis.summary.means import PAIR, SERIES
from analysis.theory.predictors import PREDICTORS
from netsim.theory.predictions import PredictionRow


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
        by_series[tuple(row[label] for label in (*PAIR, *SERIES))].append(row)
    pooled = []
    for replications in by_series.values():
        row = dict(replications[0])
        for predictor in PREDICTORS.values() if len(replications) > 1 else ():
            availabilities = [other.get(predictor.columns.get("availability", "")) for other in replications]
            for metric, column in predictor.columns.items():
                if column in row:
                    row[column] = _pooled(metric, [other[column] for other in replications], availabilities)
        pooled.append(row)
    return pooled
