"""One colour for each strategy, in every figure and on the globe."""

import colorsys
from collections.abc import Iterable

from routing.strategies.registry import BUILT_IN

# Hues that no built-in strategy has. Those have their own, which start from Okabe and Ito's colour-blind-safe palette.
OWN_STRATEGY_COLOURS = ("#000000", "#8C564B", "#7A96FF", "#8C8C8C")
# For all that is not a strategy: failure reasons, kinds of hop, altitudes, runs.
CATEGORY_COLOURS = ("#4477AA", "#EE6677", "#228833", "#CCBB44", "#66CCEE", "#AA3377", "#999999", "#000000")
PAPER_THEORY, REFINED_THEORY = "#222222", "#888888"
FIBRE = "#777777"
FAILURE_WINDOW = "#fbe9e7"
SEA, LAND = "#f3f7fb", "#d5dbd0"
# Colour scales: dark to light (cividis), light to dark (ColorBrewer's YlGnBu), and both ways from a pale middle.
RISING = ("#00224e", "#434e6c", "#7d7c78", "#bcae6c", "#fee838")
DEEPENING = ("#ffffd9", "#c7e9b4", "#41b6c4", "#225ea8", "#081d58")
TWO_WAYS = ("#3b4cc0", "#8db0fe", "#dddcdc", "#f4987a", "#b40426")

EFFICIENCY = "Efficiency (bit/J)"
LATENCY = "One-way latency (ms)"
AVAILABILITY = "Availability (%)"

GOLDEN_TURN = 0.381966  # steps of this share of the colour wheel never come back to a hue


def _own_colour(number: int) -> str:
    if number < len(OWN_STRATEGY_COLOURS):
        return OWN_STRATEGY_COLOURS[number]
    return "#" + bytes(round(255 * part) for part in colorsys.hls_to_rgb(number * GOLDEN_TURN % 1, 0.72, 0.6)).hex()


def palette(strategies: Iterable[str]) -> dict[str, str]:
    """Return a colour for every built-in strategy, and another for each of the user's among ``strategies``."""
    colours = {name: strategy.colour for name, strategy in BUILT_IN.items() if strategy.colour}
    own = sorted(set(strategies) - colours.keys())
    return colours | {name: _own_colour(number) for number, name in enumerate(own)}


def colour(built_in: str) -> str:
    return palette([built_in])[built_in]


def category(index: int) -> str:
    return CATEGORY_COLOURS[index % len(CATEGORY_COLOURS)]
