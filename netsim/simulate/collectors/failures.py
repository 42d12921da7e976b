"""The table of what each failure does to the routes."""

import numpy as np
import pandas as pd

from analysis.statistics.intervals import ratio
from analysis.summary.failures import PERIODS
from netsim.results.routes import read_routes
from netsim.results.tables import Tables
from netsim.simulate.collectors.collector import Collector
from netsim.simulate.job import Extra
from netsim.store.files import Files

MOST_FAILURES = 20  # Each adds three rows for every pair and series.


class FailureCollector(Collector[None]):
    """Averages the routes before, during and after each failure. One that lasts the whole run has no rows."""

    @property
    def is_wanted(self) -> bool:
        return Extra.DETAIL_TABLES in self.job.extras and any(failure.timed for failure in self.job.scenario.failures)

    def tables(self, files: Files) -> Tables:
        layout = self.job.layout
        failures = self.job.scenario.failures[:MOST_FAILURES]
        width = len(layout.pair_names) * len(layout.series)
        snapshots = np.zeros((len(failures), len(PERIODS)), dtype=np.int64)
        routes, total_ms = np.zeros((2, *snapshots.shape, width))
        for chunk in range(layout.chunks):
            table = read_routes(layout, files, chunk, ["time_s", "latency_ms"])
            times_s = table["time_s"].to_numpy()[::width]
            latency_ms = table["latency_ms"].to_numpy().reshape(-1, width)
            for number, failure in enumerate(failures):
                period = np.searchsorted([failure.start_s, failure.end_s or np.inf], times_s, side="right")
                np.add.at(snapshots[number], period, 1)
                np.add.at(routes[number], period, ~np.isnan(latency_ms))
                np.add.at(total_ms[number], period, np.nan_to_num(latency_ms))

        labels = [(*pair, mode.value, name) for pair in layout.pair_names for mode, name in layout.series]
        rows = pd.DataFrame(labels, columns=list(layout.labels))
        has_comparison = (snapshots[:, PERIODS.index("during")] > 0) & (np.count_nonzero(snapshots, axis=1) > 1)
        parts = [
            rows.assign(
                failure=number,
                period=PERIODS[period],
                snapshots=snapshots[number, period],
                availability=routes[number, period] / snapshots[number, period],
                mean_latency_ms=ratio(total_ms[number, period], routes[number, period]),
            )
            for number, period in np.argwhere(snapshots * has_comparison[:, None]).tolist()
        ]
        return {"failure_effects": pd.concat(parts, ignore_index=True)} if parts else {}
