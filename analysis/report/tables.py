"""Tables of formatted text, for both the report and the terminal."""

import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from analysis.numbers import ROUNDING, finite, rarely_fails
from analysis.text import counted, number, percent

if TYPE_CHECKING:
    import pandas as pd

    from analysis.metrics import Metric

Record = Mapping[Hashable, Any]
Cell = Callable[[Record], str]

WIDEST_USEFUL_INTERVAL = 0.05  # This is for an availability of 0 or 100 %.
BOUND_NOTE = "The ideal bound holds for the plan's hop count. A strategy that uses more hops may exceed it."


class Table(NamedTuple):
    """A table of text. The first ``labels`` columns are text, and the others are numbers, which are aligned right.

    ``note`` is printed below the table. ``best`` has the row and the column of each cell that is marked as the best.
    ``group`` names the choice of the selector that shows it, if only one does.
    A long table that ``folds`` starts collapsed on the page.
    """

    title: str
    header: list[str]
    rows: list[list[str]]
    labels: int
    note: str = ""
    best: frozenset[tuple[int, int]] = frozenset()
    group: str = ""
    folds: bool = True


@dataclass(frozen=True)
class NumberCell:
    """A cell that shows one column of numbers. For a metric, the metric's definition says which direction is better."""

    column: str
    write: Cell
    higher_is_better: bool | None = None

    def __call__(self, row: Record) -> str:
        return self.write(row)


def records(data: "pd.DataFrame") -> list[Record]:
    """Return the rows of a table as dictionaries. For a wide table this is many times faster than `to_dict`."""
    return [dict(zip(data.columns.tolist(), row, strict=True)) for row in data.to_numpy(dtype=object).tolist()]


def merit(data: "pd.DataFrame", column: str, higher_is_better: bool | None = None) -> "pd.Series[float]":
    """Return values that are highest for the best rows of a column, and NaN for the rows that cannot be the best."""
    from analysis.metrics import all_metrics  # This imports NumPy, which `netsim --help` does not need.

    metric = all_metrics().get(column)
    direction = {True: 1, False: -1, None: float("nan")}[metric.higher_is_better if metric else higher_is_better]
    scores = direction * data[column].astype(float)
    if "availability" not in data:
        return scores
    if metric and metric.is_flattered_by_outages:
        return scores.where(rarely_fails(data["availability"]))
    return scores.where(data["availability"] > 0)


def _best_cells(data: "pd.DataFrame", cells: list[Cell]) -> frozenset[tuple[int, int]]:
    best = set()
    for place, cell in enumerate(cells):
        if isinstance(cell, NumberCell):
            scores = merit(data, cell.column, cell.higher_is_better)
            is_best = (scores - scores.max()).abs() <= ROUNDING * abs(scores.max())
            if is_best.sum() < scores.count():  # If all rows that compete are equal, none is marked.
                best |= {(row, place) for row, marked in enumerate(is_best) if marked}
    return frozenset(best)


def tabulate(
    title: str, data: "pd.DataFrame", columns: Mapping[str, Cell], labels: int, note: str = "", marks_best: bool = True
) -> Table:
    """Format some columns of a DataFrame. If the rows are strategies, the best value of each column is marked."""
    cells = list(columns.values())
    rows = [[cell(row) for cell in cells] for row in records(data)]
    best = _best_cells(data, cells) if marks_best and STRATEGY_CELL in cells else frozenset()
    if AVAILABILITY_CELL in cells:
        note = " ".join(filter(None, [note, *_short_run_notes(data)]))
    return Table(title, list(columns), rows, labels, note, best)


def number_cell(column: str, scale: float = 1.0, higher_is_better: bool | None = None) -> Cell:
    return NumberCell(column, lambda row: number(row[column] * scale), higher_is_better)


def metric_cell(metric: "Metric", column: str | None = None) -> Cell:
    """Write a metric, or a ``column`` that predicts it, in the unit of the metric's heading."""
    column = column or metric.column
    return share_cell(column) if metric.is_share else number_cell(column, metric.scale)


def count_cell(column: str) -> Cell:
    return NumberCell(column, lambda row: f"{row[column]:,.0f}" if row[column] % 1 == 0 else number(row[column]))


def share_cell(column: str, signed: bool = False, higher_is_better: bool | None = None) -> Cell:
    return NumberCell(column, lambda row: percent(row[column], signed), higher_is_better)


def text_cell(column: str) -> Cell:
    return lambda row: str(row[column])


def with_margin(column: str) -> Cell:
    """Write a mean with its interval, as a share of the mean."""

    def cell(row: Record) -> str:
        value = row[column]
        high = row.get(f"{column}_high", float("nan"))
        if not (value > 0 and high >= value):
            return number(value)
        margin = high / value - 1
        return f"{number(value)} ±{percent(margin, decimals=2 if margin < 0.001 else 1)}"

    return NumberCell(column, cell)


def with_range(column: str, signed: bool = False) -> Cell:
    """Write a share with its interval."""

    def cell(row: Record) -> str:
        low, high = row.get(f"{column}_low"), row.get(f"{column}_high")
        if finite(low) is None:
            return percent(row[column], signed)
        high_end = "∞" if finite(high) is None else percent(high, signed, unit="")
        return f"{percent(row[column], signed)} ({percent(low, signed, unit='')} to {high_end})"

    return NumberCell(column, cell)


def _without_useful_interval(row: Record) -> str:
    """Return "no outage" or "no route" if a row always has that, but the run is too short to say more."""
    width = row.get("availability_high", math.nan) - row.get("availability_low", math.nan)
    return {0: "no route", 1: "no outage"}.get(row["availability"], "") if width > WIDEST_USEFUL_INTERVAL else ""


def _availability(row: Record) -> str:
    always = _without_useful_interval(row)
    return f"{percent(row['availability'])} ({always})" if always else with_range("availability")(row)


def _short_run_notes(data: "pd.DataFrame") -> list[str]:
    snapshots = {_without_useful_interval(row): row["snapshots"] for row in records(data)}
    notes = [
        f"{always.capitalize()} in {counted(round(count), 'snapshot')}; too short to bound rare ones."
        for always, count in snapshots.items()
        if always
    ]
    return [*notes, "summary.csv has the intervals."] if notes else []


def pair_label(source: str, destination: str) -> str:
    return f"{source} → {destination}"


PAIR_CELL: dict[str, Cell] = {"Pair": lambda row: pair_label(row["source"], row["destination"])}
MODE_CELL: dict[str, Cell] = {"Mode": lambda row: str(row["mode"]).upper()}
STRATEGY_CELL = text_cell("strategy")
AVAILABILITY_CELL: Cell = NumberCell("availability", _availability)
SERIES_CELLS: dict[str, Cell] = MODE_CELL | {"Strategy": STRATEGY_CELL}
