"""Charts of a run over time, and of its distributions."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.report.chart import Chart, by_mode, groups, legend
from analysis.report.style import EFFICIENCY, LATENCY, colour
from analysis.report.tables import pair_label

CHARTED_PAIRS = 4
QUANTITIES = {"efficiency": ("Efficiency", EFFICIENCY), "latency_ms": ("Latency", LATENCY)}


def charted(table: pd.DataFrame) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """Yield a file suffix, a label and the rows, for each of the first few pairs and for the mean of all."""
    each = groups(table[table["source"].notna()], ["source", "destination"])
    for index, (pair, rows) in enumerate(each[:CHARTED_PAIRS], 1):
        yield f"pair{index}", pair_label(*pair), rows
    overall = table[table["source"].isna()]
    if len(overall):
        yield "all", "mean of all pairs", overall


def _height(rows: pd.DataFrame) -> float:
    return 1.7 + 1.9 * rows["mode"].nunique()


def _mark_outages(axes: Axes, rows: pd.DataFrame, step: float) -> None:
    """Draw a strip for each strategy under the curves, darker where more of the routes are missing."""
    down = [(name, own) for name, own in groups(rows, "strategy") if (own["availability"] < 1 - 1e-9).any()]
    low, high = axes.get_ylim()
    lane = 0.045 * (high - low)
    for index, (name, own) in enumerate(down, 1):
        out = own[own["availability"] < 1 - 1e-9]
        spans = [(time - step / 2, step) for time in out["time_s"] / 60]
        shades = [(colour(name), 1 - 0.75 * min(up, 1)) for up in out["availability"]]
        axes.broken_barh(spans, (low - index * lane, 0.8 * lane), facecolors=shades, linewidth=0)
    if down:
        axes.set_yticks([tick for tick in axes.get_yticks() if max(low, 0) <= tick <= high])
        axes.set_ylim(low - (len(down) + 0.3) * lane, high)


def time_chart(column: str, suffix: str, group: str, timeline: pd.DataFrame) -> Chart:
    title, label = QUANTITIES[column]

    def draw(figure: Figure, data: pd.DataFrame) -> None:
        minutes = np.unique(data["time_s"]) / 60
        for axes, rows in by_mode(figure, data, "Time (min)", label):
            for name, own in groups(rows, "strategy"):
                values = own[column].where(own["availability"] > 0)
                alone = (values.shift(1).isna() & values.shift(-1).isna()).tolist()
                style = {"marker": "o", "markersize": 2.5, "markevery": alone, "linewidth": 1.1}
                axes.plot(own["time_s"] / 60, values, color=colour(name), label=name, **style)  # type: ignore[arg-type]
            if rows["availability"].max() == 0:
                axes.set(ylim=(0, 1), yticks=[])
                axes.text(0.5, 0.5, "no route at any time", ha="center", transform=axes.transAxes, color="#555555")
            _mark_outages(axes, rows, minutes[1] - minutes[0] if len(minutes) > 1 else 1.0)
        legend(figure)

    data = timeline[["mode", "strategy", "time_s", "availability", column]]
    caption = ""
    if (data["availability"] < 1).any():
        caption = "Strips under the curves mark each strategy's outages."
        if column == "latency_ms" and timeline["source"].isna().all():
            caption += " The curves are on common routes."
    return Chart(f"{title.lower()}-time-{suffix}", f"{title} over time", data, draw, caption, group, _height(data))


def distribution_chart(column: str, suffix: str, group: str, quantiles: pd.DataFrame) -> Chart:
    title, label = QUANTITIES[column]

    def draw(figure: Figure, data: pd.DataFrame) -> None:
        for axes, rows in by_mode(figure, data, label, "Snapshots below (%)"):
            for name, own in groups(rows, "strategy"):
                # Outages count as slower than any route, or a strategy with only the easy routes would look best.
                reach = own["availability"] if column == "latency_ms" else 1
                axes.plot(own[column], own["percent"] * reach, color=colour(name), label=name)
            axes.set_ylim(0, 102)
        legend(figure)

    data = quantiles[["mode", "strategy", "percent", column, "availability"]]
    caption = "An outage counts as 0." if column == "efficiency" else "Each curve ends at its availability."
    name = f"{title.lower()}-distribution-{suffix}"
    return Chart(name, f"Distribution of {title.lower()}", data, draw, caption, group, _height(data))
