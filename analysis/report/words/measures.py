"""How each measure is spoken of."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from analysis.text import number, percent


class Wording(NamedTuple):
    """Words for a contest within a run, and then for a column of means over several runs."""

    noun: str
    superlative: str
    mean: Callable[[float], str]
    better: str
    scope: str
    best_column: str
    column_mean: Callable[[float], str]


def _in(unit: str, scale: float = 1.0) -> Callable[[float], str]:
    return lambda value: f"{number(value * scale)}\u00a0{unit}"


def _throughput(bps: float) -> str:
    return f"{_in('Gbit/s', 1e-9)(bps) if bps >= 1e7 else _in('bit/s')(bps)} a pair"


def _changes(share: float) -> str:
    return f"{number(100 * share)} changes in 100 steps"


WORDS = {
    "efficiency": Wording(
        noun="efficiency",
        superlative="most efficient",
        mean=_in("bit/J"),
        better="more",
        scope="over the {pairs} that {who} {serve}",
        best_column="highest efficiency",
        column_mean=_in("bit/J"),
    ),
    "latency": Wording(
        noun="latency",
        superlative="fastest",
        mean=_in("ms"),
        better="lower",
        scope="one way, on the {routes} that {who} found",
        best_column="lowest one-way latency",
        column_mean=_in("ms"),
    ),
    "availability": Wording(
        noun="availability",
        superlative="most available",
        mean=percent,
        better="more routes",
        scope="over {pairs}",
        best_column="highest availability",
        column_mean=percent,
    ),
    "throughput": Wording(
        noun="throughput",
        superlative="best in throughput",
        mean=_throughput,
        better="more",
        scope="over {pairs}",
        best_column="highest throughput",
        column_mean=_throughput,
    ),
    "stability": Wording(
        noun="stability",
        superlative="most stable",
        mean=_changes,
        better="fewer changes",
        scope="on the {steps} at which {who} had a route",
        best_column="longest life of a route",
        column_mean=_in("s"),
    ),
}


def series_name(series: Mapping[Any, Any]) -> str:
    return f"{series['mode'].upper()} with {series['strategy']}"


def setting(values: Mapping[str, Any]) -> str:
    """Write the keys of a sweep's point, leaving out the names of a pair and a series."""
    named = ("source", "destination", "mode", "strategy")
    return ", ".join(f"{key} = {value}" for key, value in values.items() if key not in named)
