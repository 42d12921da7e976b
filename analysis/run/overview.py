"""The charts of a run that show all pairs at once."""

import itertools

import numpy as np
import pandas as pd

from analysis.metrics import EFFICIENCY, LATENCY
from analysis.report.charts.builders import by_mode, groups, is_wide
from analysis.report.charts.marks import Axis, Chart, Curve, Mark, Panel, Symbol
from analysis.report.style import FIBRE, palette, predictor_colour
from analysis.report.tables import pair_label
from analysis.report.wording import series_name
from analysis.summary.means import PAIR, SERIES, rows_with_predictions
from analysis.text import listed, number
from analysis.theory.predictors import predictors_of
from routing.types import LIGHT_KM_PER_MS, FloatArray

FIBRE_ROWS = "fibre"
MOST_STEPS = 100


def _staircase(values: FloatArray, column: str) -> pd.DataFrame:
    """Return the corners of a cumulative distribution. A pair without a value counts as larger than all others."""
    known = np.sort(values[np.isfinite(values)])
    counts = np.unique(np.linspace(1, len(known), min(len(known), MOST_STEPS)).round().astype(int))
    tops = 100 * counts / len(values)
    bottoms = np.concatenate([[0.0], tops])[:-1]
    return pd.DataFrame({column: np.repeat(known[counts - 1], 2), "percent": np.column_stack([bottoms, tops]).ravel()})


def _of_fibre(rows: pd.DataFrame, column: str) -> FloatArray:
    fibre_ms = rows.groupby(["source", "destination"], sort=False)["fibre_latency_ms"].first().to_numpy(dtype=float)
    if column != "stretch":
        return np.asarray(fibre_ms)
    ground_km = rows.groupby(["source", "destination"], sort=False)["ground_km"].first().to_numpy(dtype=float)
    return np.asarray(fibre_ms * LIGHT_KM_PER_MS / np.where(ground_km > 0, ground_km, np.nan))


def pair_distribution(summary: pd.DataFrame, column: str) -> pd.DataFrame:
    """Return the distribution of a latency or a stretch for each mode and strategy, and in each mode that of fibre."""
    if column == "stretch":
        summary = summary[summary["ground_km"] > 0]  # A moving end, or "any gateway", has no fixed distance.
    parts = []
    for (mode, strategy), rows in summary.groupby(SERIES, sort=False):
        steps = _staircase(rows[column].to_numpy(dtype=float), column)
        parts.append(steps.assign(mode=str(mode), layer="satellites", strategy=str(strategy)))
    fibre = _staircase(_of_fibre(summary, column), column)
    parts += [fibre.assign(mode=mode, layer=FIBRE_ROWS, strategy="") for mode in summary["mode"].unique()]
    return pd.concat(parts, ignore_index=True)[["mode", "layer", "strategy", column, "percent"]]


MODE_SYMBOLS: tuple[Symbol, ...] = ("circle", "triangle-up", "square")
PLOTTED_ROWS = 1000
WIDEST_SPAN = 5


def across_pairs_chart(summary: pd.DataFrame, name: str, column: str, label: str) -> Chart:
    """Return the distribution over pairs of each pair's mean, with that of fibre beside it."""
    data = pair_distribution(summary, column)
    colours = palette(summary["strategy"])

    def curves(rows: pd.DataFrame) -> list[Mark]:
        marks: list[Mark] = []
        for (layer, strategy), of_curve in groups(rows, ["layer", "strategy"]):
            if layer == FIBRE_ROWS:
                marks.append(Curve(of_curve[column], of_curve["percent"], "dash", colour=FIBRE, label="fibre"))
            else:
                marks.append(Curve(of_curve[column], of_curve["percent"], colour=colours[strategy], label=strategy))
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
    return Chart(f"{name}-pairs", f"Distribution of the pairs' {name}", data, panels, caption)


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
    # These marks appear only in the legend, where each switches the points of its mode.
    for mode, symbol in zip(data["mode"].unique(), MODE_SYMBOLS, strict=False):
        marks.append(Curve([np.nan], [np.nan], None, symbol=symbol, size=6, label=mode.upper(), mode=mode))
    latency, efficiency = (data[column].dropna() for column in ("mean_latency_ms", "mean_efficiency"))
    x = Axis(LATENCY.heading, 0.9 * latency.min(), 1.1 * latency.max()) if len(latency) else Axis(LATENCY.heading)
    y = Axis(EFFICIENCY.heading, 0, 1.15 * (efficiency.max() or 1))
    caption = (
        "Up and to the left is better. Latency is over each strategy's own routes, and efficiency counts an "
        "outage as 0."
    )
    unrouted = [series_name(row) for row in data[data["availability"] == 0].to_dict("records")]
    if unrouted:
        caption += f" There is no point for {listed(unrouted)}, which never had a route."
    return Chart("efficiency-latency", "Efficiency against latency", data, [Panel(marks, x, y)], caption, "", 2.6)


def diagonal_charts(summary: pd.DataFrame) -> list[Chart]:
    """Return the predicted against the simulated efficiency, if a predicted strategy found any route."""
    routed = rows_with_predictions(summary[summary["mean_efficiency"] > 0])
    if routed.empty:
        return []
    predictors = predictors_of("mean_efficiency", summary)
    columns = ["mean_efficiency", *(predictor.columns["mean_efficiency"] for predictor in predictors)]
    data = routed[[*PAIR, "mode", *columns]].head(PLOTTED_ROWS)
    values = data[columns]
    ends = [0.9 * values[values > 0].min().min(), 1.1 * values.max().max()]
    marks = [Curve(ends, ends, "dash", 0.8, label="equal")]
    for mode, rows in groups(data, "mode"):
        tips = [f"{pair_label(*pair)}, {mode.upper()}" for pair in rows[PAIR].to_numpy()]
        for predictor, symbol in zip(predictors, itertools.cycle(MODE_SYMBOLS)):
            style = {"colour": predictor_colour(predictor, predictors), "label": predictor.label, "mode": mode}
            predicted = rows[predictor.columns["mean_efficiency"]]
            marks.append(Curve(rows["mean_efficiency"], predicted, None, symbol=symbol, size=5, tips=tips, **style))
    x, y = (Axis(f"{source} efficiency (bit/J)", log=is_wide(ends)) for source in ("Simulated", "Predicted"))
    caption = "Each point is one pair in one mode. On the diagonal, theory and simulation agree."
    if len(routed) > PLOTTED_ROWS:
        caption += f" These are the first {PLOTTED_ROWS:,} of {len(routed):,}."
    return [Chart("theory-diagonal", "Theory against simulation", data, [Panel(marks, x, y)], caption, "", 2.6)]
