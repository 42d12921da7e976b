"""A chart as a Matplotlib figure."""

import io
import math
import textwrap
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, ListedColormap, Normalize, to_rgba
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import Formatter

from analysis.report.charts.builders import shortened
from analysis.report.charts.marks import (
    Axis,
    Band,
    Bars,
    Chart,
    ColourScale,
    Curve,
    HeatMap,
    Panel,
    error_lengths,
    lone_points,
    numbers,
)
from analysis.report.style import LAND, SEA
from analysis.text import printable

WIDTH_IN = 5.8
FRAME_HEIGHT_IN = 1.6  # The room for the title, the lower axis and the legend.
DOTS_PER_INCH = 170
TRUETYPE = 42  # IEEE and ACM refuse Matplotlib's default, which is Type 3
MOST_NAMES_ACROSS = 8
WORLD = (-180, 180, -90, 90)
DASHES = {"solid": "-", "dash": "--", "dot": ":", None: "none"}
SYMBOLS = {"circle": "o", "square": "s", "diamond-open": "D", "x": "x", "triangle-up": "^", None: "o"}


class NotebookFigure(Figure):
    """A figure that a notebook displays, whether or not pyplot has been set up there."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=110)
        return picture.getvalue()


class OneFormat(Formatter):
    """Writes all the ticks of an axis with the same power of ten and as many decimals."""

    def __init__(self, log: bool) -> None:
        self._log = log

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{x:g}"

    def format_ticks(self, values: list[float]) -> list[str]:
        if self._log:
            return [f"1e{math.log10(value):.0f}" for value in values]
        largest = max(map(abs, values), default=0.0)
        power = 0 if largest == 0 or 0.05 <= largest < 1e6 else math.floor(math.log10(largest))
        scaled = np.array(values) / 10.0**power
        decimals = next((k for k in range(9) if np.allclose(scaled.round(k), scaled, rtol=0, atol=1e-9)), 9)
        return [f"{value:z,.{decimals}f}" + (f"e{power}" if power else "") for value in scaled]


def _curve(axes: Axes, curve: Curve) -> Any:
    x, y = numbers(curve.x), numbers(curve.y)
    style: dict[str, Any] = {"color": curve.colour, "linestyle": DASHES[curve.dash], "linewidth": curve.width}
    if curve.symbol:
        style |= {"marker": SYMBOLS[curve.symbol], "markersize": curve.size}
        style["fillstyle"] = "none" if curve.symbol.endswith("open") else "full"
    elif lone_points(curve).any():
        style |= {"marker": "o", "markersize": 2.5, "markevery": lone_points(curve).tolist()}
    for note, place in zip(curve.notes, zip(x, y, strict=True), strict=False):
        axes.annotate(printable(note), place, (5, 5), textcoords="offset points", fontsize=8)
    errors = error_lengths(curve)
    return axes.plot(x, y, **style)[0] if errors is None else axes.errorbar(x, y, errors, capsize=2, **style)


def _bars(axes: Axes, bars: Bars) -> Any:
    places = numbers(bars.places)
    colours = [to_rgba(bars.colour, opacity) for opacity in np.broadcast_to(numbers(bars.opacity), places.shape)]
    draw = axes.bar if bars.upright else axes.barh
    hatching: dict[str, Any] = {"hatch": 3 * bars.hatch, "edgecolor": "white"} if bars.hatch else {"linewidth": 0}
    drawn = draw(places, numbers(bars.lengths), bars.thickness, numbers(bars.base), color=colours, **hatching)
    if bars.notes:
        axes.bar_label(drawn, list(bars.notes), padding=3, fontsize=8)
    return drawn


def _colours(scale: ColourScale) -> ScalarMappable:
    return ScalarMappable(Normalize(scale.low, scale.high), LinearSegmentedColormap.from_list("", list(scale.colours)))


def _cells(axes: Axes, cells: HeatMap, scale: ColourScale) -> None:
    x, y, values = numbers(cells.x), numbers(cells.y), np.asarray(cells.values, dtype=float)
    half_x, half_y = ((centres[1] - centres[0]) / 2 if len(centres) > 1 else 0.5 for centres in (x, y))
    extent = x[0] - half_x, x[-1] + half_x, y[0] - half_y, y[-1] + half_y
    colours = _colours(scale)
    style: dict[str, Any] = {"cmap": colours.cmap, "norm": colours.norm, "alpha": cells.opacity}
    axes.imshow(values, extent=extent, origin="lower", aspect=axes.get_aspect(), **style)
    axes.grid(visible=False)
    for row, notes in enumerate(cells.notes):
        for column, note in enumerate(notes):
            is_dark = values[row, column] <= (scale.low + scale.high) / 2
            axes.text(x[column], y[row], note, ha="center", va="center", fontsize=8, color="w" if is_dark else "k")


def _set_axis(axes: Axes, which: str, axis: Axis) -> None:
    drawn = axes.xaxis if which == "x" else axes.yaxis
    drawn.set_label_text(printable(axis.label))
    if axis.log:
        axes.set(**{f"{which}scale": "log"})
        axes.minorticks_off()
    if axis.names:
        step = math.ceil(len(axis.names) / MOST_NAMES_ACROSS) if axis.label else 1
        slant: dict[str, Any] = {"rotation": 20, "ha": "right"} if which == "x" and not axis.label else {}
        drawn.set_ticks(range(0, len(axis.names), step), axis.names[::step], fontsize=9, **slant)
        drawn.grid(visible=False)
    else:
        drawn.set_major_formatter(OneFormat(axis.log))
        if which == "x" and not axis.log:
            axes.locator_params(axis="x", nbins=6)
    if axis.low is not None or axis.high is not None:
        axes.set(**{f"{which}lim": (axis.low, axis.high)})


def _draw_panel(axes: Axes, panel: Panel, scale: ColourScale | None, legend: dict[str, Any]) -> None:
    axes.set_title(printable(panel.title), loc="left", fontsize=10)
    axes.grid(color="#e6e6e6")
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)
    if panel.land is not None:
        axes.imshow(panel.land, extent=WORLD, cmap=ListedColormap([SEA, LAND]), interpolation="nearest")
        axes.grid(visible=False)
    for mark in panel.marks:
        drawn = None
        if isinstance(mark, Curve):
            drawn = _curve(axes, mark)
        elif isinstance(mark, Bars):
            drawn = _bars(axes, mark)
        elif isinstance(mark, Band):
            span = axes.axvspan if mark.axis == "x" else axes.axhspan
            drawn = span(mark.low, mark.high, color=mark.colour, linewidth=0, zorder=0)
        elif isinstance(mark, HeatMap) and scale:
            _cells(axes, mark, scale)
        # Bars that are named on their axis need no legend, where it cannot be clicked.
        is_named = isinstance(mark, Bars) and bool(mark.notes)
        if mark.label and not is_named:
            legend.setdefault(shortened(mark.label), drawn)
    if panel.land is not None and any(isinstance(mark, HeatMap) for mark in panel.marks):
        axes.contour(panel.land[::2, ::2], [0.5], extent=WORLD, origin="upper", colors="#333333", linewidths=0.4)
    if panel.message:
        axes.text(0.5, 0.5, panel.message, ha="center", transform=axes.transAxes, color="#555555")
    _set_axis(axes, "x", panel.x)
    _set_axis(axes, "y", panel.y)


def figure(chart: Chart) -> Figure:
    """Return a chart's panels one above the other."""
    height_in = FRAME_HEIGHT_IN + chart.panel_height_in * len(chart.panels)
    drawn = NotebookFigure(figsize=(WIDTH_IN, height_in), layout="constrained")
    title = f"{chart.title}: {shortened(chart.group, 70)}" if chart.group else chart.title
    drawn.suptitle(textwrap.fill(printable(title), 58), fontsize=11, fontweight="bold")
    legend: dict[str, Any] = {}
    column = drawn.subplots(len(chart.panels), sharex=True, squeeze=False)[:, 0]
    for axes, panel in zip(column, chart.panels, strict=True):
        _draw_panel(axes, panel, chart.scale, legend)
    for axes in column[:-1]:
        axes.set_xlabel("")
    if chart.scale:
        below: dict[str, Any] = {"location": "bottom", "shrink": 0.7, "aspect": 30}
        placing = {} if chart.panels[0].land is None else below
        drawn.colorbar(_colours(chart.scale), ax=list(column), label=chart.scale.label, **placing)
    if legend:
        columns = min(3, max(62 // (max(map(len, legend)) + 4), 1))
        drawn.legend(legend.values(), legend, loc="outside lower center", ncols=columns, frameon=False, fontsize=9)
    for text in drawn.findobj(Text):
        text.set_parse_math(False)  # A site may be called $x$.
    return drawn


def images(chart: Chart, formats: Sequence[str]) -> dict[str, bytes]:
    """Return a chart's files, by their suffixes."""
    files = {}
    with warnings.catch_warnings(), rc_context({"pdf.fonttype": TRUETYPE}):
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        drawn = figure(chart)
        layout = drawn.get_layout_engine()
        if layout:  # We lay the figure out once. With a layout engine, each saving would draw it twice.
            layout.execute(drawn)
            drawn.set_layout_engine(None)
        for suffix in formats:
            undated = {"CreationDate": None} if suffix == "pdf" else {"Software": None}
            file = io.BytesIO()
            drawn.savefig(file, format=suffix, dpi=DOTS_PER_INCH, metadata=undated)
            files[suffix] = file.getvalue()
    return files
