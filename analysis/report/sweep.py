"""The report of a sweep."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.report.chart import Chart, by_mode, groups, legend, log_if_wide, points, shortened
from analysis.report.comparison import common_routes_note
from analysis.report.operations import coarse_step_note
from analysis.report.page import Page, Section
from analysis.report.style import AVAILABILITY, EFFICIENCY, LATENCY, PAPER_THEORY, REFINED_THEORY, colour
from analysis.report.tables import SERIES, Cell, Table, figure, share, tabulate, text, whole
from analysis.report.words.several import sweep_answer
from analysis.statistics.common import predicted_rows
from analysis.statistics.operations import OBJECTIVE_MEASURES, extra_cost, holding_strategies
from analysis.statistics.sweep import SweepMeans, SweepVerdict
from analysis.text import counted, number
from routing.strategies.registry import OPTIMUM
from routing.strategies.strategy import Strategy

LISTED_ROWS = 60
CHARTED_SLICES = 4
TOLERANCE_KEY = "routing.stable_tolerance"
THEORY_LINES = {"predicted": ("paper's theory", PAPER_THEORY, "--"), "refined": ("refined theory", REFINED_THEORY, "-")}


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
)


def _label_ticks(axis: Any, values: list[Any]) -> None:
    step = -(-len(values) // 8)
    axis.set_ticks(
        range(0, len(values), step), [shortened(str(value)[-40:], 14) for value in values[::step]], fontsize=9
    )


def _lines(quantity: _Quantity, key: str, rows: pd.DataFrame, suffix: str, group: str) -> Chart:
    def draw(figure: Figure, data: pd.DataFrame) -> None:
        choices = [] if data[key].dtype.kind in "iuf" else list(data[key].unique())
        data = data.assign(x=data[key].map(choices.index) if choices else data[key]).sort_values("x", kind="stable")
        for axes, own in by_mode(figure, data, key, quantity.label):
            for name, series in groups(own, "strategy") if quantity.simulated in own else ():
                style: dict[str, Any] = {"color": colour(name), "label": name, "linestyle": "none" if choices else "-"}
                points(axes, series["x"], series, quantity.simulated, quantity.scale, linewidth=1, **style)
            relay = predicted_rows(own)
            for theory, (label, shade, dashes) in THEORY_LINES.items():
                column = f"{theory}_{quantity.name}"
                if column in relay:
                    axes.plot(relay["x"], quantity.scale * relay[column], dashes, color=shade, marker=".", label=label)
            if quantity.name == "availability":
                axes.set_ylim(-3, 103)
            elif quantity.name == "loss":
                axes.set_ylim(bottom=-0.03 * axes.get_ylim()[1])
            else:
                log_if_wide(axes, own[quantity.columns(own)[:1]].to_numpy(dtype=float))
            if choices:
                _label_ticks(axes.xaxis, choices)
        legend(figure)

    data = rows[[key, "mode", "strategy", *quantity.columns(rows)]]
    return Chart(
        quantity.name + suffix, quantity.name.capitalize(), data, draw, "", group, 1.9 + 1.9 * rows["mode"].nunique()
    )


def _heat_map(quantity: _Quantity, keys: list[str], rows: pd.DataFrame, suffix: str, group: str) -> Chart:
    column = quantity.columns(rows)[0]
    strategy = rows["strategy"].iloc[0]

    def draw(figure: Figure, data: pd.DataFrame) -> None:
        across, up = (list(data[key].unique()) for key in keys)
        limits = quantity.scale * data[column].min(), quantity.scale * data[column].max()
        limits = (0, 100) if quantity.name == "availability" else limits
        for axes, own in by_mode(figure, data, keys[0], shortened(keys[1], 30)):
            grid = np.full((len(up), len(across)), np.nan)
            grid[own[keys[1]].map(up.index), own[keys[0]].map(across.index)] = quantity.scale * own[column]
            image = axes.imshow(grid, origin="lower", aspect="auto", cmap="cividis", vmin=limits[0], vmax=limits[1])
            _label_ticks(axes.xaxis, across)
            _label_ticks(axes.yaxis, up)
            axes.grid(visible=False)
            for (row, place), value in np.ndenumerate(grid) if max(grid.shape) <= 7 else ():
                shade = "black" if value > sum(limits) / 2 else "white"
                axes.text(place, row, number(value), ha="center", va="center", fontsize=8, color=shade)
        figure.colorbar(image, ax=figure.axes, label=quantity.label)

    data = rows.loc[rows["strategy"] == strategy, [*keys, "mode", "strategy", column]]
    title = f"{quantity.name.capitalize()} of {strategy}"
    if column.startswith("predicted"):
        title += " (paper's theory)"
    return Chart(f"{quantity.name}-map{suffix}", title, data, draw, "", group, 1.4 + 2.2 * rows["mode"].nunique())


def _trade_off(strategy: Strategy, rows: pd.DataFrame, suffix: str, group: str) -> Chart:
    objective = str(strategy.objective)
    optimum = OPTIMUM[strategy.objective]
    column, _ = OBJECTIVE_MEASURES[objective]

    def one(axes: Axes, own: pd.DataFrame) -> None:
        held, exact = (own[own["strategy"] == name] for name in (strategy.name, optimum))
        extra = 100 * extra_cost(objective, held, exact if len(exact) else held.sort_values(TOLERANCE_KEY))
        axes.plot(extra, held["route_changes"], "o-", color=colour(strategy.name), label=strategy.name)
        for x, y, tolerance in zip(extra, held["route_changes"], held[TOLERANCE_KEY], strict=True):
            axes.annotate(f"{100 * tolerance:g} %", (x, y), (5, 5), textcoords="offset points", fontsize=8)
        if len(exact):
            axes.plot(0, exact["route_changes"].iloc[0], "s", color=colour(optimum), label=optimum, zorder=3)
        axes.margins(0.1)
        axes.set_ylim(bottom=0)

    def draw(figure: Figure, data: pd.DataFrame) -> None:
        for axes, own in by_mode(figure, data, f"Extra {objective} (%)", "Route changes (count)"):
            one(axes, own)
        legend(figure)

    data = rows[[TOLERANCE_KEY, "mode", "strategy", "route_changes", column]]
    title = f"Route changes against {objective}"
    caption = "Each point is labelled with its tolerance."
    return Chart(
        f"stability-{objective}{suffix}", title, data, draw, caption, group, 1.9 + 1.9 * rows["mode"].nunique()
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
    columns = {"Available": share("availability")} | _efficiencies(means) | {"Latency (ms)": figure("mean_latency_ms")}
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
            _trade_off(strategy, *part) for part in parts for strategy in holding_strategies(part[0]["strategy"])
        ]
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
    return Page(name, subtitle, sweep_answer(verdict), sections, notes=notes)
