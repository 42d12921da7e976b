"""Statistics for operators: the cost of keeping routes stable, stale routes, and coverage."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.summary.means import SERIES
from routing.strategies.registry import BUILT_IN, OPTIMUM
from routing.strategies.strategy import Need, Strategy
from routing.types import Failure

# The column that measures each objective, and its name in a sentence.
OBJECTIVE_MEASURES = {"latency": ("mean_latency_ms", "latency"), "energy": ("long_run_efficiency", "efficiency")}
STALE_FAILURES = [f"failed_{Failure.BROKEN_LINK}", f"failed_{Failure.LOOP}"]


class StabilityTradeOff(NamedTuple):
    """A stable strategy against the optimum: its share of the route changes, and the change in a metric."""

    mode: str
    strategy: str
    share_of_changes: float
    measure: str
    change: float


def stable_strategies(names: "pd.Series[str]") -> list[Strategy]:
    """Return those of some strategies that accept slightly worse routes in order to change them less often."""
    return [BUILT_IN[name] for name in names.unique() if name in BUILT_IN and Need.LOOK_AHEAD in BUILT_IN[name].needs]


def stability_trade_offs(means: pd.DataFrame) -> Iterator[StabilityTradeOff]:
    """Compare each stable strategy with the optimum of its objective, where both were run."""
    rows = means.set_index(SERIES).to_dict("index")
    for mode in means["mode"].unique():
        for strategy in stable_strategies(means["strategy"]):
            held = rows[mode, strategy.name]
            exact = rows.get((mode, OPTIMUM[strategy.objective]))
            if exact and exact["route_changes"]:
                column, measure = OBJECTIVE_MEASURES[str(strategy.objective)]
                share = held["route_changes"] / exact["route_changes"]
                yield StabilityTradeOff(mode, strategy.name, share, measure, held[column] / exact[column] - 1)


def extra_cost(objective: str, held: pd.DataFrame, baseline: pd.DataFrame) -> "pd.Series[float]":
    """Return by what share the latency or the energy of some rows lies above that of the baseline's first row."""
    column, _ = OBJECTIVE_MEASURES[objective]
    ratio: pd.Series[float] = held[column] / baseline[column].iloc[0]
    return ratio - 1 if objective == "latency" else 1 / ratio - 1


def failure_shares(means: pd.DataFrame) -> pd.DataFrame:
    """Turn the counts of failed snapshots into shares."""
    return means.assign(**{str(column): means[column] / means["snapshots"] for column in means.filter(like="failed_")})


def stale_share(means: pd.DataFrame) -> "pd.Series[float]":
    """Return the share of snapshots at which a router gave a route that did not work."""
    return failure_shares(means)[STALE_FAILURES].sum(axis=1)


def coverage_over_earth(cells: pd.DataFrame) -> dict[str, float]:
    """Average each column of coverage.csv, weighing a cell by its area."""
    area = np.cos(np.radians(cells["lat_deg"]))
    return {str(column): float(np.average(cells[column], weights=area)) for column in cells}


def coverage_by_latitude(cells: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    return pd.DataFrame(cells.groupby("lat_deg", as_index=False)[columns].mean())
