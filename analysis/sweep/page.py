"""The report of a sweep."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis.report.charts.builders import by_mode, groups, is_wide, points, shortened
from analysis.report.charts.marks import Axis, Chart, ColourScale, Curve, Dash, HeatMap, Mark
from analysis.report.page import Page, Section
from analysis.report.style import (
    AVAILABILITY,
    EFFICIENCY,
    LATENCY,
    PAPER_THEORY,
    REFINED_THEORY,
    RISING,
    colour,
    palette,
)
from analysis.report.tables import SERIES, Cell, Table, figure, share, tabulate, text, whole
from analysis.report.wording import leader_tiles, series_name, setting, theory_tiles
from analysis.run.operations import coarse_step_note
from analysis.run.tables import common_routes_note
from analysis.statistics.means import predicted_rows
from analysis.statistics.operations import OBJECTIVE_MEASURES, extra_cost, stable_strategies
from analysis.sweep.text import sweep_answer
from analysis.sweep.verdict import SweepMeans, SweepVerdict
from analysis.text import counted, number
from routing.strategies.registry import OPTIMUM
from routing.strategies.strategy import Strategy

LISTED_ROWS = 60
CHARTED_SLICES = 4
TOLERANCE_KEY = "routing.stable_tolerance"
WRITTEN_CELLS = 7
THEORY_LINES: dict[str, tuple[str, str, Dash]] = {
    "predicted": ("paper's theory", PAPER_THEORY, "dash"),
    "refined": ("refined theory", REFINED_THEORY, "solid"),
}


class _Quantity(NamedTuple):
    name: str
    simulated: str
    label: str
    scale: float = 1.0

    def columns(self, table: pd.DataFrame) -> list[str]:
        wanted = [*(self.simulated + end for end in ("", "_low", "_high")), *(f"{t}_{self.name}" for t in THEORY_LINES)]
        return [column for column in wanted if column in table and table[column].notna().any()]


QUANTITIES = (
    _Quantity("efficiency", "mean_efficiency", EFFICIENCY),
    _Quantity("availability", "availability", AVAILABILITY, 100),
    _Quantity("latency", "mean_latency_ms", LATENCY),
    _Quantity("loss", "stale_share", "Lost to broken links or loops (%)", 100),
    _Quantity("throughput", "mean_throughput_bps", "Throughput a pair (Gbit/s)", 1e-9),
    _Quantity("utilisation", "mean_peak_utilisation", "Load on the busiest link (%)", 100),
)


def _named_axis(label: str, values: list[Any]) -> Axis:
    return Axis(label, -0.5, len(values) - 0.5, names=[shortened(str(value)[-40:], 14) for value in values])


def _value_axis(quantity: _Quantity, data: pd.DataFrame) -> Axis:
    if quantity.name == "availability":
        return Axis(quantity.label, -3, 103)
    if quantity.name == "loss":
        return Axis(quantity.label, -3, max(110 * data[quantity.simulated].max(), 10))
    return Axis(quantity.label, log=is_wide(data[quantity.columns(data)[:1]]))


def _lines(quantity: _Quantity, key: str, rows: pd.DataFrame, suffix: str, group: str) -> Chart:
    data = rows[[key, "mode", "strategy", *quantity.columns(rows)]]
    choices = [] if data[key].dtype.kind in "iuf" else list(data[key].unique())
    placed = data.assign(x=data[key].map(choices.index) if choices else data[key]).sort_values("x", kind="stable")
    colours = palette(data["strategy"])

    def curves(own: pd.DataFrame) -> list[Mark]:
        marks: list[Mark] = []
        for name, series in groups(own, "strategy") if quantity.simulated in own else ():
            style = {"colour": colours[name], "label": name, "dash": None if choices else "solid", "width": 1}
            marks.append(points(series["x"], series, quantity.simulated, quantity.scale, **style))
        relay = predicted_rows(own)
        for theory, (label, shade, dash) in THEORY_LINES.items():
            column = f"{theory}_{quantity.name}"
            if column in relay:
                y = quantity.scale * relay[column]
                marks.append(Curve(relay["x"], y, dash, symbol="circle", size=2.5, colour=shade, label=label))
        return marks

    panels = by_mode(placed, curves, _named_axis(key, choices) if choices else Axis(key), _value_axis(quantity, data))
    return Chart(quantity.name + suffix, quantity.name.capitalize(), data, panels, "", group)


def _heat_map(quantity: _Quantity, keys: list[str], rows: pd.DataFrame, suffix: str, group: str) -> Chart:
    column, strategy = quantity.columns(rows)[0], rows["strategy"].iloc[0]
    data = rows.loc[rows["strategy"] == strategy, [*keys, "mode", "strategy", column]]
    across, up = (list(data[key].unique()) for key in keys)

    def cells(own: pd.DataFrame) -> list[Mark]:
        grid = np.full((len(up), len(across)), np.nan)
        grid[own[keys[1]].map(up.index), own[keys[0]].map(across.index)] = quantity.scale * own[column]
        notes = [list(map(number, row)) for row in grid] if max(grid.shape) <= WRITTEN_CELLS else []
        return [HeatMap(range(len(across)), range(len(up)), grid, notes)]

    values = quantity.scale * data[column].fillna(0)
    low, high = (0, 100) if quantity.name == "availability" else (values.min(), values.max())
    title = f"{quantity.name.capitalize()} of {strategy}"
    if column.startswith("predicted"):
        title += " (paper's theory)"
    panels = by_mode(data, cells, _named_axis(keys[0], across), _named_axis(shortened(keys[1], 30), up))
    scale = ColourScale(quantity.label, low, high, RISING)
    return Chart(f"{quantity.name}-map{suffix}", title, data, panels, "", group, scale=scale)


def _trade_off(strategy: Strategy, rows: pd.DataFrame, suffix: str, group: str) -> Chart:
    objective, optimum = str(strategy.objective), OPTIMUM[strategy.objective]
    column, _ = OBJECTIVE_MEASURES[objective]
    data = rows[[TOLERANCE_KEY, "mode", "strategy", "route_changes", column]]

    def curves(own: pd.DataFrame) -> list[Mark]:
        held, exact = (own[own["strategy"] == name] for name in (strategy.name, optimum))
        extra = 100 * extra_cost(objective, held, exact if len(exact) else held.sort_values(TOLERANCE_KEY))
        notes = [f"{100 * tolerance:g} %" for tolerance in held[TOLERANCE_KEY]]
        name, changes = strategy.name, held["route_changes"]
        marks: list[Mark] = [Curve(extra, changes, symbol="circle", notes=notes, colour=colour(name), label=name)]
        if len(exact):
            changes = exact["route_changes"].head(1)
            marks.append(Curve([0], changes, None, symbol="square", size=6, colour=colour(optimum), label=optimum))
        return marks

    y = Axis("Route changes (count)", 0, 1.2 * (data["route_changes"].max() or 1))
    panels = by_mode(data, curves, Axis(f"Extra {objective} (%)"), y)
    caption = "Each point is labelled with its tolerance."
    return Chart(f"stability-{objective}{suffix}", f"Route changes against {objective}", data, panels, caption, group)


def _load_trade_off(key: str, rows: pd.DataFrame, suffix: str, group: str) -> Chart:
    """Return the busiest link's load against latency, along any key that trades one for the other."""
    data = rows[[key, "mode", "strategy", "mean_latency_ms", "mean_peak_utilisation"]]
    colours = palette(data["strategy"])

    def curves(own: pd.DataFrame) -> list[Mark]:
        marks: list[Mark] = []
        for name, series in groups(own, "strategy"):
            x, y = series["mean_latency_ms"], 100 * series["mean_peak_utilisation"]
            notes = list(map(str, series[key])) if y.nunique() > 1 else []
            marks.append(Curve(x, y, symbol="circle", notes=notes, colour=colours[name], label=name))
        return marks

    y = Axis("Load on the busiest link (%)", 0, 115 * (data["mean_peak_utilisation"].max() or 1))
    caption = f"Each point is labelled with its {key.rpartition('.')[2]}."
    return Chart(
        f"load-latency{suffix}", "Load against latency", data, by_mode(data, curves, Axis(LATENCY), y), caption, group
    )


def _slices(means: pd.DataFrame, fixed: list[str]) -> Iterator[tuple[pd.DataFrame, str, str]]:
    """Yield the rows, a file suffix and a label for the first few combinations of the keys that are not axes."""
    if not fixed:
        yield means, "", ""
    for index, (values, rows) in enumerate(groups(means, fixed)[:CHARTED_SLICES] if fixed else [], 1):
        yield rows, f"-{index}", ", ".join(f"{key} = {value}" for key, value in zip(fixed, values, strict=True))


def _table(title: str, means: pd.DataFrame, keys: list[str], columns: dict[str, Cell], note: str = "") -> Table:
    if len(means) > LISTED_ROWS:
        title = f"{title} The first {LISTED_ROWS} of {len(means):,} rows; sweep.csv has all".strip()
    labels = {key: text(key) for key in keys} | SERIES
    return tabulate(title, means.head(LISTED_ROWS), labels | columns, len(labels), note)


def _efficiencies(means: pd.DataFrame) -> dict[str, Cell]:
    headings = {
        "Efficiency (bit/J)": "mean_efficiency",
        "Paper (bit/J)": "predicted_efficiency",
        "Refined (bit/J)": "refined_efficiency",
    }
    return {
        name: figure(column) for name, column in headings.items() if column in means and means[column].notna().any()
    }


def _results(means: pd.DataFrame, keys: list[str], has_churn: bool) -> Table:
    if "mean_efficiency" not in means:
        columns = {"Hops": whole("planned_hops"), "Available": share("predicted_availability")}
        return _table("", means, keys, columns | _efficiencies(means))
    columns = (
        {"Available": share("availability")}
        | _efficiencies(means)
        | {"One-way latency (ms)": figure("mean_latency_ms")}
    )
    if "mean_throughput_bps" in means:
        columns["Throughput (Gbit/s)"] = figure("mean_throughput_bps", 1e-9)
    if "stale_share" in means:
        columns["Lost to broken links or loops"] = share("stale_share")
    note = common_routes_note(means)
    if has_churn:
        columns["Route changes"] = whole("route_changes")
        note = f"{note} {coarse_step_note(means)}".strip()
    return _table("", means, keys, columns, note)


def build_sweep_page(name: str, sweep: SweepMeans, verdict: SweepVerdict) -> Page:
    """Plot against the first key, and add heat maps over the first two. Every figure is a mean over pairs."""
    means = sweep.all_pairs
    keys = list(verdict["points"][0]["at"])
    quantities = [quantity for quantity in QUANTITIES if quantity.columns(means)]
    has_churn = all(point["ordered"] for point in verdict["points"])
    sections = [Section("Results", tables=[_results(means, keys, has_churn)])]
    if len(keys) > 1:
        maps = [
            _heat_map(q, keys[:2], *part)
            for part in _slices(means, keys[2:])
            for q in quantities[:2]
            if q.columns(part[0])
        ]
        sections.append(Section(f"Over {keys[0]} and {keys[1]}", charts=maps))
    lines = [_lines(quantity, keys[0], *part) for part in _slices(means, keys[1:]) for quantity in quantities]
    if keys[0] == TOLERANCE_KEY:
        parts = _slices(means, keys[1:])
        lines[:0] = [
            _trade_off(strategy, *part) for part in parts for strategy in stable_strategies(part[0]["strategy"])
        ]
    if keys[0].startswith("routing.options.") and "mean_peak_utilisation" in means:
        lines[:0] = [_load_trade_off(keys[0], *part) for part in _slices(means, keys[1:])]
    meaning = "Means over pairs. Bars are the means of the pairs' 95 % intervals. The theories predict relay selection."
    meaning += " Like the simulation, the refined efficiency counts an outage as 0. Latency is on common routes."
    sections.append(Section(f"Against {keys[0]}", [meaning], charts=lines))
    if sweep.refined is not None:
        scope = f"On the {counted(sweep.refined_pairs, 'pair')} with a refined prediction."
        sections[0].tables.append(_table(scope, sweep.refined, keys, _efficiencies(sweep.refined)))
        charts = [
            _lines(quantity, keys[0], rows, f"-refined{suffix}", group)
            for rows, suffix, group in _slices(sweep.refined, keys[1:])
            for quantity in quantities[:2]
        ]
        sections.append(Section("The refined prediction", [scope], charts=charts))
    slices = len(groups(means, keys[1:])) if keys[1:] else 1
    notes = []
    if slices > CHARTED_SLICES:
        notes.append(f"Line plots show the first {CHARTED_SLICES} of {slices:,} settings of the other keys.")
    subtitle = f"A sweep of {counted(len(verdict['points']), 'point')} over {', '.join(keys)}"
    if not verdict["simulated"]:
        subtitle += ", by theory alone"
    tiles = leader_tiles(verdict["leaders"], lambda at: f"{series_name(at)}, at {setting(at)}")
    tiles += theory_tiles(verdict["theory"])
    lead = lines[0].name if len(keys) == 1 else maps[0].name
    return Page(name, subtitle, sweep_answer(verdict), sections, notes=notes, tiles=tiles, lead=lead, chooser="Setting")
