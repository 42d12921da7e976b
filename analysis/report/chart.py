"""A figure with its data, and the ways of drawing that reports share."""

import io
import textwrap
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter

from analysis.report.style import LAND, SEA, category, colour
from analysis.text import number, printable
from routing.types import BoolArray, FloatArray

WIDTH_IN = 5.8
DOTS_PER_INCH = 170
TRUETYPE = 42  # IEEE and ACM refuse Matplotlib's default, which is Type 3


@dataclass(frozen=True)
class Chart:
    """``draw`` fills a figure from ``data`` alone, so the CSV beside it is complete. ``group`` names its pair."""

    name: str
    title: str
    data: pd.DataFrame
    draw: Callable[[Figure, pd.DataFrame], None]
    caption: str = ""
    group: str = ""
    height_in: float = 3.8

    def figure(self) -> Figure:
        figure = Figure(figsize=(WIDTH_IN, self.height_in), layout="constrained")
        title = f"{self.title}: {shortened(self.group, 70)}" if self.group else self.title
        figure.suptitle(textwrap.fill(printable(title), 58), fontsize=11, fontweight="bold")
        self.draw(figure, self.data)
        for text in figure.findobj(Text):
            text.set_parse_math(False)  # a site may be called $x$
        return figure

    def images(self, formats: Sequence[str]) -> dict[str, bytes]:
        images = {}
        with warnings.catch_warnings(), rc_context({"pdf.fonttype": TRUETYPE}):
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
            figure = self.figure()
            layout = figure.get_layout_engine()
            if layout:  # lay out once: with an engine, each saving draws twice
                layout.execute(figure)
                figure.set_layout_engine(None)
            for suffix in formats:
                undated = {"CreationDate": None} if suffix == "pdf" else {"Software": None}
                buffer = io.BytesIO()
                figure.savefig(buffer, format=suffix, dpi=DOTS_PER_INCH, metadata=undated)
                images[suffix] = buffer.getvalue()
        return images


def shortened(text: str, width: int = 36) -> str:
    text = printable(text).replace("\n", " ")
    return text if len(text) <= width else text[: width - 1] + "…"


def _tick(value: float, _: int | None) -> str:
    mantissa, e, exponent = number(value, 4).partition("e")
    return (mantissa.rstrip("0").rstrip(".") if "." in mantissa else mantissa) + e + exponent


def panels(figure: Figure, titles: Sequence[str], x: str, y: str, share_y: bool = False) -> list[Axes]:
    """Return labelled axes, one above the other, which stay readable on a narrow screen."""
    column = list(figure.subplots(len(titles), sharex=True, sharey=share_y, squeeze=False)[:, 0])
    for axes, title in zip(column, titles, strict=True):
        axes.set_title(title, loc="left", fontsize=10)
        axes.set_ylabel(y)
        axes.grid(color="#e6e6e6")
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
        for axis in axes.xaxis, axes.yaxis:
            axis.set_major_formatter(FuncFormatter(_tick))
    column[-1].set_xlabel(x)
    return column


def panel(figure: Figure, x: str, y: str) -> Axes:
    return panels(figure, [""], x, y)[0]


def by_mode(
    figure: Figure, data: pd.DataFrame, x: str, y: str, share_y: bool = False
) -> list[tuple[Axes, pd.DataFrame]]:
    """Return a panel for each mode, with that mode's rows."""
    modes = groups(data, "mode")
    titles = [str(mode).upper() for mode, _ in modes]
    return list(zip(panels(figure, titles, x, y, share_y), (rows for _, rows in modes), strict=True))


def groups(data: pd.DataFrame, keys: str | list[str]) -> list[tuple[Any, pd.DataFrame]]:
    """Split a table by some columns, in order of first appearance."""
    return list(data.groupby(keys, sort=False, dropna=False))


def log_if_wide(axes: Axes, values: FloatArray) -> None:
    """Use a logarithmic y axis for values that span orders of magnitude, as those of two link budgets do."""
    positive = values[values > 0]
    if len(positive) and positive.max() > 1000 * positive.min():
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter(FuncFormatter(_tick))
        axes.minorticks_off()


def row_of_largest(data: pd.DataFrame, values: "pd.Series[float]") -> Any:
    return data.iloc[int(values.argmax())]


def legend(figure: Figure, columns: int = 3) -> None:
    """Put one entry for each distinct label under the figure."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        artists: list[Any] = [*axes.lines, *axes.containers, *axes.collections, *axes.patches]
        for artist in artists:
            label = str(artist.get_label() or "")
            if label and not label.startswith(("_child", "_nolegend", "_container")):
                entries.setdefault(shortened(label), artist)
    if entries:
        columns = min(columns, max(62 // (max(map(len, entries)) + 4), 1))
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns, frameon=False, fontsize=9)


def points(axes: Axes, x: Any, rows: pd.DataFrame, column: str, scale: float = 1.0, **style: Any) -> None:
    """Draw a column as points, with bars from its ``_low`` to its ``_high`` column if it has them."""
    middle = rows[column].to_numpy(dtype=float)
    low, high = (rows.get(column + end, rows[column]).to_numpy(dtype=float) for end in ("_low", "_high"))
    error = scale * np.maximum(np.nan_to_num([middle - low, high - middle], posinf=0), 0)
    axes.errorbar(x, scale * middle, error, marker="o", markersize=4, capsize=2, **{"linestyle": "none", **style})


def _rows_axis(figure: Figure, data: pd.DataFrame, x: str) -> Axes:
    axes = panel(figure, x, "")
    labels = [shortened(f"{mode.upper()} {name}") for mode, name in zip(data["mode"], data["strategy"], strict=True)]
    axes.set_yticks(range(len(data)), labels, fontsize=9)
    axes.set_ylim(len(data) - 0.4, -0.6)
    axes.grid(axis="y", visible=False)
    return axes


def bar_chart(name: str, title: str, table: pd.DataFrame, column: str, label: str, scale: float = 1.0) -> Chart:
    """Return a bar for each mode and strategy."""

    def draw(figure: Figure, data: pd.DataFrame) -> None:
        axes = _rows_axis(figure, data, label)
        values = scale * data[column]
        bars = axes.barh(range(len(data)), values.fillna(0), color=list(map(colour, data["strategy"])))
        axes.bar_label(bars, list(map(number, values)), padding=3, fontsize=8)
        axes.set_xlim(0, 1.16 * (100 if scale == 100 else values.fillna(0).max() or 1))
        axes.locator_params(axis="x", nbins=5)

    return Chart(name, title, table[["mode", "strategy", column]], draw, height_in=1.3 + 0.26 * len(table))


def stacked_chart(name: str, title: str, table: pd.DataFrame, parts: Mapping[str, str], label: str) -> Chart:
    """Return a bar for each mode and strategy, split into the columns of ``parts``, which hold shares."""

    def draw(figure: Figure, data: pd.DataFrame) -> None:
        axes = _rows_axis(figure, data, label)
        left = np.zeros(len(data))
        for index, (column, part) in enumerate(parts.items()):
            width = 100 * data[column].fillna(0).to_numpy()
            if width.any():
                axes.barh(range(len(data)), width, left=left, color=category(index), label=part)
                left += width
        axes.set_xlim(0, 100)
        legend(figure)

    return Chart(name, title, table[["mode", "strategy", *parts]], draw, height_in=1.7 + 0.26 * len(table))


def world_axes(figure: Figure, land: BoolArray, outline: bool = False) -> Axes:
    """Return a flat map of the land, filled or as coasts to lay over other colours."""
    axes = panel(figure, "Longitude (°)", "Latitude (°)")
    extent = (-180, 180, -90, 90)
    if outline:
        axes.contour(land[::2, ::2], [0.5], extent=extent, origin="upper", colors="#333333", linewidths=0.4, zorder=3)
    else:
        axes.imshow(land, extent=extent, cmap=ListedColormap([SEA, LAND]), interpolation="nearest")
    axes.set(xlim=extent[:2], ylim=extent[2:], xticks=range(-180, 181, 60), yticks=range(-90, 91, 30), aspect=1)
    axes.grid(visible=False)
    return axes


def split_at_antimeridian(lat_deg: FloatArray, lon_deg: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return x and y of a line that runs to ±180°, breaks, and carries on from the other side."""
    x, y = lon_deg[:1].tolist(), lat_deg[:1].tolist()
    for lat, lon in zip(lat_deg[1:].tolist(), lon_deg[1:].tolist(), strict=True):
        if abs(lon - x[-1]) > 180:
            edge = 180.0 if x[-1] > 0 else -180.0
            crossing = y[-1] + (lat - y[-1]) * (edge - x[-1]) / (lon + 2 * edge - x[-1] or 1.0)
            x += [edge, np.nan, -edge]
            y += [crossing, np.nan, crossing]
        x.append(lon)
        y.append(lat)
    return np.array(x), np.array(y)
