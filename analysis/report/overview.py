"""Charts that take in all pairs at once."""

import numpy as np
import pandas as pd

from analysis.report.charts.common import by_mode, groups, is_wide
from analysis.report.charts.marks import Axis, Chart, Curve, Mark, Panel, Symbol
from analysis.report.style import EFFICIENCY, FIBRE, LATENCY, category, palette
from analysis.report.tables import pair_label
from analysis.statistics.across_pairs import FIBRE_ROWS, pair_distribution
from analysis.statistics.common import PAIR, predicted_rows
from analysis.text import number

MODE_SYMBOLS: tuple[Symbol, ...] = ("circle", "triangle-up", "square")
PLOTTED_ROWS = 1000
WIDEST_SPAN = 5
THEORIES = {"predicted_efficiency": "paper's theory", "refined_mean_efficiency": "refined prediction"}


def across_pairs_chart(summary: pd.DataFrame, name: str, column: str, label: str) -> Chart:
    """Return the distribution over pairs of each pair's mean, with that of fibre beside it."""
    data = pair_distribution(summary, column)
    colours = palette(summary["strategy"])

    def curves(rows: pd.DataFrame) -> list[Mark]:
        marks: list[Mark] = []
        for (layer, strategy), own in groups(rows, ["layer", "strategy"]):
            if layer == FIBRE_ROWS:
                marks.append(Curve(own[column], own["percent"], "dash", colour=FIBRE, label="fibre"))
            else:
                marks.append(Curve(own[column], own["percent"], colour=colours[strategy], label=strategy))
        return marks

    caption = "Each pair counts with its mean over its own routes. A curve ends at the share of pairs that have any."
    if column == "stretch":
        caption += " Fibre's is the stretch at which light in space would take as long as it does."
    values = data[column].dropna()
    x = Axis(label)
    if len(values):
        # Two sites in one town have a stretch in the hundreds, which would squeeze all the others into a line.
        highest = min(values.max(), WIDEST_SPAN * values.median())
        x = Axis(label, 0.96 * values.min(), 1.04 * highest)
        if highest < values.max():
            caption += f" The axis stops short of the highest, {number(values.max())}."
    panels = by_mode(data, curves, x, Axis("Pairs below (%)", 0, 102))
    return Chart(f"{name}-pairs", f"{name.capitalize()} across all pairs", data, panels, caption)


def trade_off_chart(means: pd.DataFrame) -> Chart:
    """Return efficiency against latency, a point for each mode and strategy."""
    data = means[["mode", "strategy", "mean_latency_ms", "mean_efficiency", "availability"]]
    colours = palette(data["strategy"])
    marks = []
    for (mode, rows), symbol in zip(groups(data, "mode"), MODE_SYMBOLS, strict=False):
        for row in rows.to_dict("records"):
            name = row["strategy"]
            place = [row["mean_latency_ms"]], [row["mean_efficiency"]]
            style = {"colour": colours[name], "label": name, "mode": mode}
            marks.append(Curve(*place, None, symbol=symbol, size=8, tips=[mode.upper()], **style))
    for mode, symbol in zip(data["mode"].unique(), MODE_SYMBOLS, strict=False):  # for the legend alone
        marks.append(Curve([np.nan], [np.nan], None, symbol=symbol, size=6, label=mode.upper(), mode=mode))
    latency, efficiency = (data[column].dropna() for column in ("mean_latency_ms", "mean_efficiency"))
    x = Axis(LATENCY, 0.9 * latency.min(), 1.1 * latency.max()) if len(latency) else Axis(LATENCY)
    y = Axis(EFFICIENCY, 0, 1.15 * (efficiency.max() or 1))
    caption = "Up and to the left is better. Latency is on common routes, and efficiency counts an outage as 0."
    return Chart("efficiency-latency", "Efficiency against latency", data, [Panel(marks, x, y)], caption, "", 2.6)


def diagonal_charts(summary: pd.DataFrame) -> list[Chart]:
    """Return the predictions against the simulation, if relay selection found any route."""
    relay = predicted_rows(summary)
    routed = relay[relay["mean_efficiency"] > 0]
    if routed.empty:
        return []
    data = routed[[*PAIR, "mode", "mean_efficiency", *THEORIES]].head(PLOTTED_ROWS)
    values = data[["mean_efficiency", *THEORIES]]
    ends = [0.9 * values[values > 0].min().min(), 1.1 * values.max().max()]
    marks = [Curve(ends, ends, "dash", 0.8, label="equal")]
    for mode, rows in groups(data, "mode"):
        tips = [f"{pair_label(*pair)}, {mode.upper()}" for pair in rows[PAIR].to_numpy()]
        for index, (column, label) in enumerate(THEORIES.items()):
            style = {"colour": category(1 - index), "label": label, "mode": mode}
            symbol = MODE_SYMBOLS[index]
            marks.append(Curve(rows["mean_efficiency"], rows[column], None, symbol=symbol, size=5, tips=tips, **style))
    x, y = (Axis(f"{source} efficiency (bit/J)", log=is_wide(ends)) for source in ("Simulated", "Predicted"))
    caption = "A point for each pair and mode. On the diagonal, theory and simulation agree."
    if len(routed) > PLOTTED_ROWS:
        caption += f" These are the first {PLOTTED_ROWS:,} of {len(routed):,}."
    return [Chart("theory-diagonal", "Theory against simulation", data, [Panel(marks, x, y)], caption, "", 2.6)]
