"""The styles of saved figures. This module does not import Matplotlib."""

from typing import NamedTuple


class FigureStyle(NamedTuple):
    """Sizes are in inches and points. A map, or a chart with more than two panels, has the width ``wide_in``.

    A style that ``is_for_print`` leaves the title to the caption, and can be read in grey.
    """

    width_in: float
    wide_in: float
    height_scale: float
    font_families: tuple[str, ...]
    font_pt: float
    small_font_pt: float
    dots_per_inch: int
    is_for_print: bool


DEFAULT_STYLE = "report"
FIGURE_STYLES = {
    DEFAULT_STYLE: FigureStyle(5.8, 5.8, 1.0, ("DejaVu Sans",), 10, 9, 170, is_for_print=False),
    # These are the column and the page of IEEEtran. STIX comes with Matplotlib, and matches Times.
    "ieee": FigureStyle(3.5, 7.16, 0.68, ("STIXGeneral", "DejaVu Sans"), 8, 8, 300, is_for_print=True),
}
