"""Markers, dashes and hatches that tell the series of a printed figure apart without their colours."""

import itertools
from typing import Any

from analysis.report.charts.marks import Bars, Chart, Curve, Panel, numbers
from routing.network.modes import Mode
from routing.strategies.registry import BUILT_IN

MARKERS = ("o", "p", "<", "^", "v", "s", "D", "x", "P", "*", ">", "X", "h", "d", "+", "1", "2", "H")
# Each has the lengths of its dashes and gaps in turn. The first is a solid line.
DASHES: tuple[tuple[float, ...], ...] = (
    *((), (8, 1.5), (6, 1, 1, 1, 1, 1), (4, 1.5, 1, 1.5), (1, 1.5), (4, 2), (2, 1), (1, 3), (7, 3), (2, 3)),
    *((8, 1.5, 2, 1.5), (3, 1, 3, 3), (1, 1, 1, 3), (5, 1), (10, 2), (3, 3), (6, 2, 1, 2), (1, 1, 4, 4)),
)
HATCHES = ("", "/", ".", "x", "\\", "+", "o", "-")
MODE_FILLS = dict(zip([mode.value for mode in Mode], ["full", "none", "left"], strict=True))
MARKERS_ON_A_LINE = 7


class GreyKeys:
    """Gives each series of a chart its own look. A built-in strategy has the same one in every figure."""

    def __init__(self, chart: Chart) -> None:
        marks = [mark for panel in chart.panels for mark in panel.marks if mark.label]
        labels = dict.fromkeys(mark.label for mark in marks)
        self._numbers = {name: number for number, name in enumerate(BUILT_IN) if name in labels}
        unused = (number for number in itertools.count() if number not in self._numbers.values())
        self._numbers |= {label: next(unused) for label in labels if label not in self._numbers}
        self._bar_labels = list(dict.fromkeys(mark.label for mark in marks if isinstance(mark, Bars)))

    def of_curve(self, curve: Curve, panel: Panel) -> dict[str, Any]:
        """Return Matplotlib's options that replace those of the usual style."""
        if not curve.label or not curve.size:
            return {}
        number = self._numbers[curve.label] % len(MARKERS)
        marker = {"marker": MARKERS[number], "markersize": 4, "fillstyle": "none", "markeredgewidth": 0.7}
        dash = {"linestyle": (0, DASHES[number]) if DASHES[number] else "-"}
        points = len(numbers(curve.x))
        if curve.is_theory:
            # A theory that has the label of a simulated series is told from the others by its dash.
            has_own_label = all(
                mark.is_theory for mark in panel.marks if isinstance(mark, Curve) and mark.label == curve.label
            )
            return ({"marker": "none"} if points > 1 else {}) | ({} if has_own_label else dash)
        if curve.is_estimate:
            return marker | {"linestyle": "none"}
        if panel.land is not None:  # On a map, the dash shows the mode.
            return marker | {"markersize": 3} if curve.mode else {}
        if curve.dash is None:
            if curve.label.lower() in MODE_FILLS:
                marker["marker"] = "o"
            return (
                marker | {"fillstyle": MODE_FILLS.get(curve.mode, "none"), "markersize": max(0.7 * curve.size, 3)}
                if curve.mode or curve.label in BUILT_IN
                else {}
            )
        if curve.symbol:
            return marker | dash
        # The markers of different curves start at different points, so that they do not hide each other.
        stride = max(points // MARKERS_ON_A_LINE, 1)
        return marker | dash | {"markevery": slice(number * stride // 5 % stride, None, stride)} if points > 2 else {}

    def hatch(self, bars: Bars) -> str:
        """Bars that are named on their axis need no hatch."""
        is_told_by_legend = bars.label and not bars.notes and not bars.hatch
        return HATCHES[self._bar_labels.index(bars.label) % len(HATCHES)] if is_told_by_legend else bars.hatch
