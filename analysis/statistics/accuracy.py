"""How close each prediction came to the simulation, as data."""

from collections.abc import Sequence
from typing import Any, TypedDict

import pandas as pd

from analysis.statistics.intervals import ratio
from analysis.statistics.means import PAIR

TOLERANCE = 0.05
# Both are against `mean_efficiency`, the figure that is printed.
ERRORS = {"paper": "predicted_error", "refined": "refined_mean_error"}
AVAILABILITIES = {"paper": "predicted_availability", "refined": "refined_availability"}


class Miss(TypedDict):
    """One row's prediction of availability beside its simulation. ``where`` has the row's pair and other keys."""

    where: dict[str, Any]
    predicted: float
    simulated: float


class Score(TypedDict):
    """One prediction over some rows. Errors are of the mean efficiency, on the ``scored`` rows that have both figures.

    ``availability`` is the worst miss, if any is beyond both the tolerance and the simulation's interval.
    """

    scored: int
    within: int
    lowest_error: float | None
    highest_error: float | None
    worst_at: dict[str, Any] | None
    availability: Miss | None


class Accuracy(TypedDict):
    """Both predictions for one mode. ``unrouted`` of its ``rows`` never had a route."""

    mode: str
    tolerance: float
    rows: int
    unrouted: int
    refined_methods: list[str]
    paper: Score
    refined: Score


def error_columns(table: pd.DataFrame, name: str, predicted: str, simulated: str) -> dict[str, Any]:
    """Return a prediction over a simulated column, less 1, with the interval that the simulation's own implies."""
    prediction = table[predicted].to_numpy(dtype=float)
    ends = {"": "", "_low": "_high", "_high": "_low"}
    return {name + own: ratio(prediction, table[simulated + other].to_numpy()) - 1 for own, other in ends.items()}


def with_errors(summary: pd.DataFrame) -> pd.DataFrame:
    """Add the errors of a summary's predictions of efficiency."""
    return summary.assign(
        **error_columns(summary, "predicted_error", "predicted_efficiency", "mean_efficiency"),
        **error_columns(summary, "refined_error", "refined_efficiency", "long_run_efficiency"),
        **error_columns(summary, "refined_mean_error", "refined_mean_efficiency", "mean_efficiency"),
    )


def values_at(rows: pd.DataFrame, position: int, columns: Sequence[str]) -> dict[str, Any]:
    """Return some cells of one row as plain data."""
    (record,) = rows[list(columns)].iloc[[position]].to_dict("records")
    return {str(key): value for key, value in record.items()}


def _worst_availability(rows: pd.DataFrame, column: str, tolerance: float, keys: Sequence[str]) -> Miss | None:
    predicted = rows[column]
    simulated = rows["availability"]
    outside = (predicted < rows["availability_low"]) | (predicted > rows["availability_high"])
    gap = (predicted - simulated).abs().where(outside, 0)
    if gap.max() <= tolerance:
        return None
    worst = int(gap.argmax())
    return Miss(
        where=values_at(rows, worst, keys),
        predicted=float(predicted.iloc[worst]),
        simulated=float(simulated.iloc[worst]),
    )


def _score(rows: pd.DataFrame, theory: str, tolerance: float, keys: Sequence[str]) -> Score:
    errors = rows[ERRORS[theory]]
    scored = int(errors.count())
    return Score(
        scored=scored,
        within=int((errors.abs() <= tolerance).sum()),
        lowest_error=float(errors.min()) if scored else None,
        highest_error=float(errors.max()) if scored else None,
        worst_at=values_at(rows, int(errors.abs().argmax()), keys) if scored else None,
        availability=_worst_availability(rows, AVAILABILITIES[theory], tolerance, keys),
    )


def accuracy_by_mode(summary: pd.DataFrame, tolerance: float = TOLERANCE, keys: Sequence[str] = ()) -> list[Accuracy]:
    """Score the rows that have predictions. ``keys`` are the columns that, beside the pair, tell rows apart."""
    predicted = summary[summary["predicted_efficiency"].notna()]
    return [
        Accuracy(
            mode=str(mode),
            tolerance=tolerance,
            rows=len(rows),
            unrouted=int((rows["availability"] == 0).sum()),
            refined_methods=sorted(rows["refined_method"].dropna().unique()),
            paper=_score(rows, "paper", tolerance, [*PAIR, *keys]),
            refined=_score(rows, "refined", tolerance, [*PAIR, *keys]),
        )
        for mode, rows in predicted.groupby("mode", sort=False)
    ]
