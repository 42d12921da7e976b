"""Tables of formatted text, for the report and for the terminal alike."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from analysis.statistics.numbers import ROUNDING
from analysis.text import number, percent

if TYPE_CHECKING:
    import pandas as pd

Record = Mapping[Hashable, Any]
Cell = Callable[[Record], str]

BOUND_NOTE = "The ideal bound is for the plan's hop count. With more hops, Dijkstra or another strategy may pass it."
# Where rows are rival strategies, the best of these columns is marked: the highest (1), or the lowest (−1).
BEST = dict.fromkeys(["availability", "mean_efficiency", "share_of_optimum", "throughput_bps", "of_bound"], 1)
BEST |= dict.fromkeys(["mean_throughput_bps", "mean_route_lifetime_s", "predicted_efficiency"], 1)
BEST |= dict.fromkeys(["mean_latency_ms", "latency_p50_ms", "own_latency_p50_ms", "latency_p95_ms", "rtt_ms"], -1)
BEST |= dict.fromkeys(["mean_hops", "stretch", "route_changes", "handovers", "jitter_ms", "longest_outage_s"], -1)


class Table(NamedTuple):
    """The first ``labels`` columns are text; the others are figures, set flush right. A ``note`` stands below.

    ``best`` has the row and the column of each marked cell. ``group`` names its pair, if it is one pair's.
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
class Figures:
    """A cell that shows one ``column`` of numbers."""

    column: str
    write: Cell

    def __call__(self, row: Record) -> str:
        return self.write(row)


def _best_cells(data: "pd.DataFrame", cells: list[Cell]) -> frozenset[tuple[int, int]]:
    routed = data["availability"] > 0 if "availability" in data else True  # with no route, nothing ever changes
    best = set()
    for place, cell in enumerate(cells):
        if isinstance(cell, Figures) and cell.column in BEST:
            scores = (BEST[cell.column] * data[cell.column]).where(data[cell.column].notna() & routed)
            is_best = (scores - scores.max()).abs() <= ROUNDING * abs(scores.max())
            if is_best.sum() < scores.count():  # if all are level, none stands out
                best |= {(row, place) for row, marked in enumerate(is_best) if marked}
    return frozenset(best)


def tabulate(title: str, data: "pd.DataFrame", columns: Mapping[str, Cell], labels: int, note: str = "") -> Table:
    rows = [[cell(row) for cell in columns.values()] for row in data.to_dict("records")]
    best = _best_cells(data, list(columns.values())) if "Strategy" in columns else frozenset()
    return Table(title, list(columns), rows, labels, note, best)


def figure(column: str, scale: float = 1.0) -> Cell:
    return Figures(column, lambda row: number(row[column] * scale))


def whole(column: str) -> Cell:
    return Figures(column, lambda row: f"{row[column]:,.0f}" if row[column] % 1 == 0 else number(row[column]))


def share(column: str, signed: bool = False) -> Cell:
    return Figures(column, lambda row: percent(row[column], signed))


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

    return Figures(column, cell)


def with_range(column: str, signed: bool = False) -> Cell:
    """Write a share with its interval."""

    def cell(row: Record) -> str:
        low, high = (percent(row.get(column + end), signed).removesuffix("\u00a0%") for end in ("_low", "_high"))
        return percent(row[column], signed) + ("" if low == "–" else f" ({low} to {high.replace('–', '∞')})")

    return Figures(column, cell)


def pair_label(source: str, destination: str) -> str:
    return f"{source} → {destination}"


PAIR: dict[str, Cell] = {"Pair": lambda row: pair_label(row["source"], row["destination"])}
MODE: dict[str, Cell] = {"Mode": lambda row: str(row["mode"]).upper()}
SERIES: dict[str, Cell] = MODE | {"Strategy": text("strategy")}
