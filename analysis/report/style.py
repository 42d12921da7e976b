"""The colours and line styles that all figures and the globe share."""

import colorsys
from collections.abc import Iterable
from typing import Any

from analysis.theory.predictors import PAPER, REFINED, Predictor
from routing.strategies.registry import BUILT_IN

# The colours of users' strategies. The built-in ones have others, from Okabe and Ito's colour-blind-safe palette.
USER_STRATEGY_COLOURS = ("#000000", "#8C564B", "#7A96FF", "#8C8C8C")
# The colours of everything else, such as failure reasons, kinds of hop, altitudes and runs.
CATEGORY_COLOURS = ("#4477AA", "#EE6677", "#228833", "#CCBB44", "#66CCEE", "#AA3377", "#999999", "#000000")
PAPER_THEORY, REFINED_THEORY = "#222222", "#888888"
FIBRE = "#777777"
FAILURE_WINDOW = "#fbe9e7"
SEA, LAND = "#f3f7fb", "#d5dbd0"
# Colour scales: dark to light (cividis), light to dark (ColorBrewer's YlGnBu), and both ways from a pale middle.
RISING = ("#00224e", "#434e6c", "#7d7c78", "#bcae6c", "#fee838")
DEEPENING = ("#ffffd9", "#c7e9b4", "#41b6c4", "#225ea8", "#081d58")
TWO_WAYS = ("#3b4cc0", "#8db0fe", "#dddcdc", "#f4987a", "#b40426")


GOLDEN_TURN = 0.381966  # Steps of this share of the colour wheel never repeat a hue.


def _user_colour(number: int) -> str:
    if number < len(USER_STRATEGY_COLOURS):
        return USER_STRATEGY_COLOURS[number]
    return "#" + bytes(round(255 * part) for part in colorsys.hls_to_rgb(number * GOLDEN_TURN % 1, 0.72, 0.6)).hex()


def palette(strategies: Iterable[str]) -> dict[str, str]:
    """Return a colour for every built-in strategy, and another for each of the user's among ``strategies``."""
    colours = {name: strategy.colour for name, strategy in BUILT_IN.items() if strategy.colour}
    of_users = sorted(set(strategies) - colours.keys())
    return colours | {name: _user_colour(number) for number, name in enumerate(of_users)}


def colour(built_in: str) -> str:
    return palette([built_in])[built_in]


def category(index: int) -> str:
    return CATEGORY_COLOURS[index % len(CATEGORY_COLOURS)]


def predictor_line(predictor: Predictor, beside: Iterable[Predictor]) -> dict[str, Any]:
    """Return the style of a predictor's curve, where it is drawn beside the strategies' coloured curves."""
    styles = {PAPER.name: (PAPER_THEORY, "dash"), REFINED.name: (REFINED_THEORY, "solid")}
    line_colour, dash = styles.get(predictor.name, (predictor_colour(predictor, beside), "dot"))
    return {"colour": line_colour, "dash": dash, "label": predictor.label, "is_theory": True}


def predictor_colour(predictor: Predictor, beside: Iterable[Predictor]) -> str:
    """Return the colour of a predictor's points, where it is compared only with the predictors ``beside`` it."""
    others = sorted({other.name for other in (predictor, *beside)} - {PAPER.name, REFINED.name})
    return category([REFINED.name, PAPER.name, *others].index(predictor.name))
