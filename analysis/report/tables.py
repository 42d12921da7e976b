"""Tables of formatted text, for the report and for the terminal alike."""

from collections.abc import Callable, Hashable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from analysis.text import number, percent

if TYPE_CHECKING:
    import pandas as pd

Record = Mapping[Hashable, Any]
Cell = Callable[[Record], str]

BOUND_NOTE = "The ideal bound is for the plan's hop count. With more hops, Dijkstra or another strategy may pass it."


class Table(NamedTuple):
    """The first ``labels`` columns are text; the others are figures, set flush right. A ``note`` stands below."""

    title: str
    header: list[str]
    rows: list[list[str]]
    labels: int
    note: str = ""


def tabulate(title: str, data: "pd.DataFrame", columns: Mapping[str, Cell], labels: int, note: str = "") -> Table:
    rows = [[cell(row) for cell in columns.values()] for row in data.to_dict("records")]
    return Table(title, list(columns), rows, labels, note)


def figure(column: str, scale: float = 1.0) -> Cell:
    return lambda row: number(row[column] * scale)


def whole(column: str) -> Cell:
    return lambda row: f"{row[column]:,.0f}" if row[column] % 1 == 0 else number(row[column])


def share(column: str, signed: bool = False) -> Cell:
    return lambda row: percent(row[column], signed)


def text(column: str) -> Cell:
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

    return cell


def with_range(column: str, signed: bool = False) -> Cell:
    """Write a share with its interval."""

    def cell(row: Record) -> str:
        low, high = (percent(row.get(column + end), signed).removesuffix("\u00a0%") for end in ("_low", "_high"))
        return percent(row[column], signed) + ("" if low == "–" else f" ({low} to {high.replace('–', '∞')})")

    return cell


def pair_label(source: str, destination: str) -> str:
    return f"{source} → {destination}"


PAIR: dict[str, Cell] = {"Pair": lambda row: pair_label(row["source"], row["destination"])}
MODE: dict[str, Cell] = {"Mode": lambda row: str(row["mode"]).upper()}
SERIES: dict[str, Cell] = MODE | {"Strategy": text("strategy")}
