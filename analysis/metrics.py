"""The metrics: every numeric column of the summary, defined once.

The summary, the verdict, sweeps, design studies and reports all read `METRICS`.
So a new metric needs only its own code and one line in that table. docs/extending.md has an example.
"""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from enum import Enum, Flag, auto
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis.statistics.churn import changes
from analysis.statistics.history import PERCENTILES, Columns, RouteHistory, WithInterval
from analysis.statistics.pairwise import RouteValues
from analysis.statistics.routes import Routes
from analysis.text import number, percent
from analysis.theory.predictors import PREDICTORS, Predictor
from routing.strategies.registry import OPTIMUM
from routing.types import OK, BoolArray, Failure, FloatArray, Hop

SHARE = "%"  # The unit of a metric whose column holds a share, where 1 is 100 %.


class Requires(Flag):
    """What a metric needs in order to have a value, or for its value to be comparable."""

    NOTHING = 0
    A_ROUTE = auto()  # It is taken over the routes that exist, so it says nothing about outages.
    TIME_ORDER = auto()  # It follows routes from step to step. Long-run samples give it no value.
    CAPACITY = auto()  # The summary has it only if the scenario has a [capacity] table.
    SAME_SAMPLE_COUNT = auto()  # It depends on the number of snapshots.


class Averaging(Enum):
    """How the values of a metric are combined over pairs."""

    MEAN = auto()
    LARGEST = auto()
    BY_ROUTES = auto()  # The mean over all routes, in which each pair counts with the routes that it has.
    BY_OUTAGES = auto()  # The mean in which each pair counts with its number of outages.


class Shown(Flag):
    """The reports that give a metric a chart and a column of their main table."""

    NOWHERE = 0
    IN_RUNS = auto()
    IN_SWEEPS = auto()
    EVERYWHERE = IN_RUNS | IN_SWEEPS


@dataclass(frozen=True)
class Criterion:
    """How a verdict ranks the strategies of one run by a metric.

    ``name`` is the value of `report.rank_by` that selects it. The strategies are compared by the values that ``read``
    gives, on the routes that count for both. ``write`` words a mean of those values, if they are not in the metric's
    unit. The other texts complete the sentence "A is the <superlative> … <scope>. That is 5 % <better>."
    """

    name: str
    read: RouteValues
    higher_is_better: bool
    superlative: str
    better: str
    scope: str = "on the {routes} that {who} found"
    write: Callable[[float], str] | None = None
    is_always_ranked: bool = True


@dataclass(frozen=True)
class Metric:
    """One column of the summary.

    ``compute`` gives its values from the routes. A metric without it is added later, from other columns or tables.
    ``higher_is_better`` is None if neither direction is better.
    ``strategy`` names a strategy that has to be run for the metric to have any value.
    ``figure`` is the file name of its charts, if that is not the column's name.
    """

    column: str
    label: str
    unit: str = ""
    higher_is_better: bool | None = None
    compute: Callable[[RouteHistory], NDArray[Any] | WithInterval] | None = None
    requires: Requires = Requires.NOTHING
    averaging: Averaging = Averaging.MEAN
    criterion: Criterion | None = None
    shown: Shown = Shown.EVERYWHERE
    strategy: str | None = None
    figure: str = ""

    @classmethod
    def mean_over_routes(
        cls, column: str, label: str, unit: str, higher_is_better: bool, values: Callable[[Routes], FloatArray]
    ) -> "Metric":
        """Return the metric that is the mean of a value of each route. Verdicts rank the strategies by it."""

        def compute(history: RouteHistory) -> FloatArray:
            return history.mean(values(history.routes).reshape(history.available.shape))

        def read(routes: Routes) -> tuple[FloatArray, BoolArray]:
            return values(routes), routes["failure"] == OK

        criterion = Criterion(
            column, read, higher_is_better, f"best in {label}", "more" if higher_is_better else "less"
        )
        return cls(column, label, unit, higher_is_better, compute, Requires.A_ROUTE, criterion=criterion)

    @property
    def is_share(self) -> bool:
        return self.unit == SHARE

    @property
    def is_probability(self) -> bool:
        """Whether it is the availability, or a prediction of it, and so lies between 0 and 1."""
        return self.column in (
            "availability",
            *(predictor.columns.get("availability") for predictor in PREDICTORS.values()),
        )

    @property
    def is_flattered_by_outages(self) -> bool:
        """Whether a series can look good in it by finding only the easy routes, or by having few routes to change."""
        return bool(self.requires & (Requires.A_ROUTE | Requires.TIME_ORDER))

    @property
    def figure_name(self) -> str:
        return self.figure or self.column.replace("_", "-")

    @property
    def scale(self) -> float:
        """The factor from the column's values to those that charts and tables show under `heading`."""
        return {SHARE: 100.0, "bit/s": 1e-9}.get(self.unit, 1.0)

    @property
    def title(self) -> str:
        return self.label[:1].upper() + self.label[1:]

    @property
    def heading(self) -> str:
        """The label of an axis or of a table's column, with the unit."""
        unit = "Gbit/s" if self.unit == "bit/s" else self.unit
        return f"{self.title} ({unit})" if unit else self.title

    def write(self, value: float) -> str:
        """Return a value with its unit, for a sentence."""
        if self.is_share:
            return percent(value)
        if self.unit == "bit/s" and value >= 1e7:
            return f"{number(value * self.scale)}\u00a0Gbit/s"
        return f"{number(value)}\u00a0{self.unit}" if self.unit else number(value)


def _efficiency_of_served_pairs(routes: Routes) -> tuple[FloatArray, BoolArray]:
    """An outage counts as 0.

    Pairs that one mode never serves are excluded, because their zeros would inflate the other mode's lead.
    Each replication decides this for itself, so that the lead does not grow with the number of replications.
    """
    available = routes.by_replication(routes["failure"] == OK)
    return routes["efficiency"], routes.in_snapshot_order(np.broadcast_to(available.any(axis=0), available.shape))


def _latency_of_routes(routes: Routes) -> tuple[FloatArray, BoolArray]:
    return routes["latency_ms"], routes["failure"] == OK


def _availability_of_all_pairs(routes: Routes) -> tuple[FloatArray, BoolArray]:
    return 1.0 * (routes["failure"] == OK), np.ones(routes.shape, dtype=bool)


def _throughput_of_all_pairs(routes: Routes) -> tuple[FloatArray, BoolArray]:
    """Every pair counts, because a strategy that drops some pairs leaves their capacity to the others."""
    return routes["throughput_bps"], np.ones(routes.shape, dtype=bool)


def _route_changes(routes: Routes) -> tuple[FloatArray, BoolArray]:
    paths, available = routes.by_replication(routes["path"]), routes.by_replication(routes["failure"] == OK)
    has_earlier_route, has_changed = map(routes.in_snapshot_order, changes(paths, available))
    return has_changed.astype(float), has_earlier_route


AVAILABILITY = Metric(
    "availability",
    "availability",
    SHARE,
    higher_is_better=True,
    compute=RouteHistory.availability,
    criterion=Criterion(
        "availability", _availability_of_all_pairs, True, "most available", "more routes", "over {pairs}"
    ),
)
EFFICIENCY = Metric(
    "mean_efficiency",
    "efficiency",
    "bit/J",
    higher_is_better=True,
    compute=RouteHistory.mean_efficiency,
    criterion=Criterion(
        "efficiency", _efficiency_of_served_pairs, True, "most efficient", "more", "over the {pairs} that {who} {serve}"
    ),
    figure="efficiency",
)
LATENCY = Metric(
    "mean_latency_ms",
    "mean one-way latency",
    "ms",
    higher_is_better=False,
    compute=RouteHistory.mean_latency_ms,
    requires=Requires.A_ROUTE,
    averaging=Averaging.BY_ROUTES,
    criterion=Criterion(
        "latency", _latency_of_routes, False, "fastest", "lower", "one way, on the {routes} that {who} found"
    ),
    shown=Shown.IN_SWEEPS,
    figure="latency",
)
THROUGHPUT = Metric(
    "mean_throughput_bps",
    "throughput per pair",
    "bit/s",
    higher_is_better=True,
    compute=lambda history: history["throughput_bps"].mean(axis=0),
    requires=Requires.CAPACITY,
    criterion=Criterion(
        "throughput", _throughput_of_all_pairs, True, "best in throughput per pair", "more", "over {pairs}"
    ),
    shown=Shown.IN_SWEEPS,
    figure="throughput",
)
PEAK_UTILISATION = Metric(
    "mean_peak_utilisation",
    "load on the busiest link",
    SHARE,
    higher_is_better=False,
    requires=Requires.CAPACITY,
    shown=Shown.IN_SWEEPS,
    figure="utilisation",
)
_STABILITY = Criterion(
    "stability",
    _route_changes,
    higher_is_better=False,
    superlative="most stable",
    better="fewer changes",
    scope="on the {steps} at which {who} had a route",
    write=lambda share: f"{number(100 * share)} changes in 100 steps",
    is_always_ranked=False,
)

# The remaining metrics get no chart of their own, but reports may use them in their tables.
_detail = partial(Metric, shown=Shown.NOWHERE)
_of_routes = partial(_detail, requires=Requires.A_ROUTE)
_count = partial(_detail, requires=Requires.SAME_SAMPLE_COUNT)


def _latency_percentile(rank: int) -> Metric:
    return _of_routes(
        f"latency_p{rank}_ms",
        f"{rank}th percentile of one-way latency",
        "ms",
        higher_is_better=False,
        compute=lambda history: history.latency_percentiles_ms[rank],
    )


def _of_churn(column: str, label: str, unit: str = "", higher_is_better: bool = False, **more: Any) -> Metric:
    return _detail(
        column, label, unit, higher_is_better, lambda history: history.churn[column], Requires.TIME_ORDER, **more
    )


def _energy_share(kind: Hop, label: str) -> Metric:
    column = f"{kind.name.lower()}_energy_share"
    return _of_routes(column, f"energy share of {label}", SHARE, compute=lambda history: history.energy_shares[kind])


def _failure_count(failure: Failure) -> Metric:
    label = f"snapshots that failed with {failure}"
    return _count(f"failed_{failure}", label, compute=lambda history: (history.failure == failure.code).sum(axis=0))


def _mean(field: str) -> Callable[[RouteHistory], FloatArray]:
    return lambda history: history.mean(history[field])


def _replications(history: RouteHistory) -> NDArray[Any]:
    return np.full(history.common.shape[1], history.routes.replications)


def _common_mean(field: str) -> Callable[[RouteHistory], FloatArray]:
    return lambda history: history.mean(history[field], history.common)


# To add a metric, add a line at the end. The order is that of the summary's columns.
METRICS = {
    metric.column: metric
    for metric in (
        _count("snapshots", "snapshots", compute=lambda history: np.full(history.common.shape[1], len(history.common))),
        AVAILABILITY,
        EFFICIENCY,
        _detail("long_run_efficiency", "long-run efficiency", "bit/J", True, RouteHistory.long_run_efficiency),
        _of_routes("mean_hops", "mean hop count", "", False, _mean("hops"), averaging=Averaging.BY_ROUTES),
        _of_routes("mean_length_km", "mean length", "km", False, _mean("length_km")),
        LATENCY,
        *map(_latency_percentile, PERCENTILES),
        _of_routes(
            "latency_max_ms",
            "highest one-way latency",
            "ms",
            False,
            lambda history: np.fmax.reduce(history["latency_ms"]),
        ),
        _of_churn("route_changes", "route changes"),
        _of_churn("mean_route_lifetime_s", "route lifetime", "s", higher_is_better=True, criterion=_STABILITY),
        _of_churn("handovers", "ground handovers"),
        _of_churn("jitter_ms", "jitter", "ms"),
        _of_churn("outages", "outages"),
        _of_churn("mean_outage_s", "mean outage", "s", averaging=Averaging.BY_OUTAGES),
        _of_churn("longest_outage_s", "longest outage", "s", averaging=Averaging.LARGEST),
        _energy_share(Hop.UPLINK, "uplinks"),
        _energy_share(Hop.DOWNLINK, "downlinks"),
        _energy_share(Hop.ISL, "ISLs"),
        *map(_failure_count, Failure),
        THROUGHPUT,
        _count("common_snapshots", "snapshots with common routes", compute=lambda history: history.common.sum(axis=0)),
        _of_routes("common_mean_latency_ms", "mean latency on common routes", "ms", False, _common_mean("latency_ms")),
        _of_routes(
            "common_latency_p50_ms",
            "median latency on common routes",
            "ms",
            False,
            RouteHistory.common_median_latency_ms,
        ),
        _of_routes("common_mean_hops", "mean hop count on common routes", "", False, _common_mean("hops")),
        _of_routes("mean_rtt_ms", "mean round trip", "ms", higher_is_better=False, averaging=Averaging.BY_ROUTES),
        _detail("rtt_overhead_ms", "overhead of a round trip", "ms"),
        _detail("ground_km", "ground distance", "km"),
        _detail("fibre_latency_ms", "one-way latency by fibre", "ms"),
        _of_routes("stretch", "stretch", higher_is_better=False),
        _detail("share_of_optimum", "share of the optimal efficiency", SHARE, True, strategy=OPTIMUM["energy"]),
        PEAK_UTILISATION,
        _detail("replications", "replications", compute=_replications),
        _of_routes(
            "optimal_latency_ms",
            "mean latency of the fastest routes at the same snapshots",
            "ms",
            compute=lambda history: history.mean(history.optimal_latency_ms),
            averaging=Averaging.BY_ROUTES,
            strategy=OPTIMUM["latency"],
        ),
        _of_routes("latency_excess", "latency above the optimum", SHARE, False, strategy=OPTIMUM["latency"]),
    )
}


def _prediction_metrics(predictor: Predictor) -> Iterator[Metric]:
    """Yield the numeric columns that a predictor adds. A prediction has the unit of the metric that it predicts."""
    for name, column in predictor.columns.items():
        if name in METRICS:
            predicted = METRICS[name]
            label = f"{predicted.label} by {predictor.label}"
            yield _detail(column, label, predicted.unit, predicted.higher_is_better, strategy=predictor.strategy)
        elif name in predictor.other_units:
            yield _detail(column, name.replace("_", " "), predictor.other_units[name], strategy=predictor.strategy)
    for name, column in predictor.error_columns.items():
        yield _detail(
            column, f"error of {predictor.label} in {METRICS[name].label}", SHARE, strategy=predictor.strategy
        )


def all_metrics() -> dict[str, Metric]:
    """Return the metrics by column, including the predictions and their errors."""
    return METRICS | {
        metric.column: metric for predictor in PREDICTORS.values() for metric in _prediction_metrics(predictor)
    }


def shown_metrics(place: Shown, columns: Collection[Any]) -> list[Metric]:
    """Return the metrics that a kind of report shows, of those that are among the columns of its table."""
    return [metric for metric in METRICS.values() if place in metric.shown and metric.column in columns]


class RankedMetric(NamedTuple):
    """A metric by which verdicts can rank, with its criterion."""

    metric: Metric
    criterion: Criterion

    def write(self, mean: float) -> str:
        """Return a mean of the criterion's values with its unit, for a sentence."""
        return (self.criterion.write or self.metric.write)(mean)

    @property
    def best_label(self) -> str:
        """The best value among several runs, in words, such as "highest efficiency"."""
        return f"{'highest' if self.metric.higher_is_better else 'lowest'} {self.metric.label}"


def ranked_metrics() -> dict[str, RankedMetric]:
    """Return the metrics by which verdicts can rank, by the name that `report.rank_by` gives them."""
    return {
        metric.criterion.name: RankedMetric(metric, metric.criterion) for metric in METRICS.values() if metric.criterion
    }


def criteria_of_verdict(rank_by: str, has_capacity: bool) -> tuple[str, ...]:
    """Return the names of the criteria that a verdict speaks of. ``rank_by`` comes first, and then efficiency."""
    always_ranked = [
        name
        for name, (metric, criterion) in ranked_metrics().items()
        if criterion.is_always_ranked and (has_capacity or Requires.CAPACITY not in metric.requires)
    ]
    return tuple(dict.fromkeys([rank_by, "efficiency", *always_ranked]))


def summary_columns(history: RouteHistory, has_capacity: bool) -> Columns:
    """Compute every metric that comes from the routes, for each pair and series."""
    columns: Columns = {}
    for metric in METRICS.values():
        if metric.compute is None or (Requires.CAPACITY in metric.requires and not has_capacity):
            continue
        if Requires.TIME_ORDER in metric.requires and history.sampling.step_s is None:
            columns[metric.column] = np.full(history.common.shape[1], np.nan)
            continue
        values = metric.compute(history)
        columns |= values.columns(metric.column) if isinstance(values, WithInterval) else {metric.column: values}
    return columns
