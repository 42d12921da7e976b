"""From a run's routes to its statistics: the summary, the comparisons, the duels, and the series that figures draw."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.statistics.common import common_rows, on_common_pairs
from analysis.statistics.duels import Duels
from analysis.statistics.intervals import ratio
from analysis.statistics.measures import MEASURES
from analysis.statistics.summary import Columns, compare, percentiles, summarise, summarise_common
from analysis.statistics.verdict import Verdict
from netsim.results.layout import Layout
from netsim.results.pair_groups import pair_groups
from netsim.store.files import Files
from routing.types import OK, BoolArray, FloatArray, IntArray

ALL_PAIRS = -1
TIMELINE_POINTS = 400
RANKS = np.linspace(0, 100, 51)

Tables = dict[str, pd.DataFrame]


class Results(NamedTuple):
    tables: Tables
    verdict: Verdict


class _Builder:
    """Collects the tables' columns, group by group. Pairs and series are numbers until `table` names them."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.series = np.arange(len(layout.series))
        self.parts: dict[str, list[Columns]] = {"summary": [], "comparisons": [], "timeline": [], "quantiles": []}
        # The timeline averages over stretches of time, and does not pick snapshots, so that no outage is skipped.
        self.edges = np.unique(np.arange(TIMELINE_POINTS) * layout.snapshots // TIMELINE_POINTS)
        self.over_pairs = np.zeros((2, layout.snapshots, len(self.series)))  # availability and efficiency
        # Which series have common routes over all pairs is known only at the end. So sums are kept for each set.
        self.common_latency: dict[tuple[bool, ...], FloatArray] = {}

    def add(self, pairs: IntArray, routes: NDArray[np.void]) -> None:
        """Take the records of some pairs, indexed by snapshot, pair and series."""
        available = routes["failure"] == OK
        efficiency = routes["efficiency"]
        latency_ms = routes["latency_ms"]
        common = common_rows(available)
        columns = routes.reshape(len(routes), -1)
        self.parts["summary"].append(
            {"pair": np.repeat(pairs, len(self.series)), "series": np.tile(self.series, len(pairs))}
            | summarise(columns, self.layout.sampling)
            | summarise_common(columns, common.reshape(columns.shape))
        )
        self.add_comparisons(pairs, efficiency, latency_ms)
        self.over_pairs += np.stack([available, efficiency]).sum(axis=2) / len(self.layout.pair_names)
        self._add_common_latency(latency_ms, common)
        for place in np.flatnonzero(np.isin(pairs, self.layout.shown_pairs)).tolist():
            latency = self._latency_sums(latency_ms[:, place], available[:, place])
            self.add_timeline(int(pairs[place]), 1.0 * available[:, place], efficiency[:, place], ratio(*latency))
            self.add_quantiles(int(pairs[place]), routes[:, place])

    def add_all_pairs(self, joined: BoolArray) -> None:
        """Add the rows that stand for all pairs. ``joined`` are the series that have common routes over them."""
        availability, efficiency = self.over_pairs
        latency = np.zeros((2, len(self.edges), len(self.series)))
        for members, sums in self.common_latency.items():
            if np.array(members)[joined].all():
                latency += sums * joined
        self.add_timeline(ALL_PAIRS, availability, efficiency, ratio(*latency))
        # Strategies may serve different pairs, so their latencies over all pairs cannot be subtracted.
        self.add_comparisons(np.array([ALL_PAIRS]), efficiency[:, None], efficiency[:, None] * np.nan)

    def _latency_sums(self, latency_ms: FloatArray, counted: BoolArray) -> FloatArray:
        """Return, for each stretch of time, the sum of the counted latencies, and their number."""
        return np.add.reduceat(np.stack([np.where(counted, latency_ms, 0), counted]), self.edges, axis=1)

    def _add_common_latency(self, latency_ms: FloatArray, common: BoolArray) -> None:
        sums = self._latency_sums(latency_ms, common)
        sets, set_of_pair = np.unique(common.any(axis=0), axis=0, return_inverse=True)
        for number, members in enumerate(map(tuple, sets.tolist())):
            own = sums[:, :, set_of_pair.ravel() == number].sum(axis=2)
            self.common_latency[members] = self.common_latency.get(members, 0) + own

    def add_comparisons(self, pairs: IntArray, efficiency: FloatArray, latency_ms: FloatArray) -> None:
        for a, b, columns in compare(efficiency, latency_ms, self.layout.sampling):
            keys = {"pair": pairs, "series_a": np.full(len(pairs), a), "series_b": np.full(len(pairs), b)}
            self.parts["comparisons"].append(keys | columns)

    def add_timeline(self, pair: int, available: FloatArray, efficiency: FloatArray, latency_ms: FloatArray) -> None:
        """``latency_ms`` comes by stretch of time, and the others by snapshot. Long-run samples have no timeline."""
        step_s = self.layout.sampling.step_s
        if step_s is None:
            return
        sizes = np.diff(self.edges, append=len(available))[:, None]
        columns = {
            "time_s": (self.edges[:, None] + (sizes - 1) / 2) * step_s,
            "availability": np.add.reduceat(available, self.edges) / sizes,
            "efficiency": np.add.reduceat(efficiency, self.edges) / sizes,
            "latency_ms": latency_ms,
        }
        self._add_grid("timeline", pair, columns)

    def add_quantiles(self, pair: int, routes: NDArray[np.void]) -> None:
        hops = np.where(routes["failure"] == OK, routes["hops"], np.nan)
        values = {"efficiency": routes["efficiency"], "latency_ms": routes["latency_ms"], "hops": hops}
        self._add_grid(
            "quantiles", pair, {"percent": RANKS[:, None]} | {k: percentiles(v, RANKS) for k, v in values.items()}
        )

    def _add_grid(self, name: str, pair: int, columns: Columns) -> None:
        columns = {"pair": np.array(pair), "series": self.series} | columns
        self.parts[name].append(
            dict(zip(columns, (v.T.ravel() for v in np.broadcast_arrays(*columns.values())), strict=True))
        )

    def table(self, name: str) -> pd.DataFrame:
        parts = self.parts[name]
        if not parts:
            return pd.DataFrame(
                columns=["source", "destination", "mode_a", "strategy_a", "mode_b", "strategy_b"], dtype=str
            )
        frame = pd.DataFrame({key: np.concatenate([part[key] for part in parts]) for key in parts[0]})
        frame = frame.sort_values("pair", kind="stable", ignore_index=True)
        ends = np.array([*self.layout.pair_names, (None, None)], dtype=object)[frame.pop("pair")]
        keys = {"source": ends[:, 0], "destination": ends[:, 1]}
        for column in [key for key in parts[0] if key.startswith("series")]:
            series = [(str(mode), strategy) for mode, strategy in self.layout.series]
            named = np.array(series, dtype=object)[frame.pop(column)]
            suffix = column.removeprefix("series")
            keys |= {f"mode{suffix}": named[:, 0], f"strategy{suffix}": named[:, 1]}
        return pd.concat([pd.DataFrame(keys), frame], axis=1)


def route_tables(layout: Layout, files: Files) -> tuple[Tables, dict[str, Duels]]:
    """Return the summary, comparisons, timeline and quantiles, and the duels in each measure.

    A row with no source stands for all pairs.
    """
    builder = _Builder(layout)
    duels = {name: Duels(MEASURES[name], len(layout.series), layout.sampling) for name in layout.measures}
    for pairs, routes in pair_groups(layout, files):
        builder.add(np.array(pairs), routes)
        for own in duels.values():
            own.add(routes)
    summary = builder.table("summary")
    if len(layout.pair_names) > 1:
        kept = on_common_pairs(summary).reshape(-1, len(layout.series))
        builder.add_all_pairs(kept.sum(axis=0) > 0)
    names = ["comparisons", "timeline", "quantiles"] if builder.parts["timeline"] else ["comparisons", "quantiles"]
    return {"summary": summary} | {name: builder.table(name) for name in names}, duels
