"""One colour for each strategy, in every figure and on the globe."""

import zlib

from routing.strategies.registry import BUILT_IN

# The built-in strategies' own are from Okabe and Ito's colour-blind-safe palette, and Paul Tol's muted one.
OWN_STRATEGY_COLOURS = ("#000000", "#44AA99", "#AA4499", "#6699CC", "#777777")
# For all that is not a strategy: failure reasons, kinds of hop, altitudes, runs.
CATEGORY_COLOURS = ("#4477AA", "#EE6677", "#228833", "#CCBB44", "#66CCEE", "#AA3377", "#999999", "#000000")
PAPER_THEORY, REFINED_THEORY = "#222222", "#888888"
SEA, LAND = "#f3f7fb", "#d5dbd0"

EFFICIENCY = "Efficiency (bit/J)"
LATENCY = "One-way latency (ms)"
AVAILABILITY = "Availability (%)"


def colour(strategy: str) -> str:
    spare = OWN_STRATEGY_COLOURS[zlib.crc32(strategy.encode()) % len(OWN_STRATEGY_COLOURS)]
    return (BUILT_IN[strategy].colour if strategy in BUILT_IN else None) or spare


def category(index: int) -> str:
    return CATEGORY_COLOURS[index % len(CATEGORY_COLOURS)]
