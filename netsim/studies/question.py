"""`netsim route`: one pair, answered with nothing stored."""

from typing import Any, NamedTuple

import pandas as pd

from analysis.numbers import finite
from netsim.parallel.pool import open_pool
from netsim.scenario.schema import Scenario
from netsim.simulate.execute import Progress, simulate
from netsim.simulate.job import prepare
from netsim.world.checks import short_run_warnings
from netsim.world.world import build_world

FIGURES = ["availability", "latency_p50_ms", "mean_rtt_ms", "mean_hops", "mean_efficiency", "fibre_latency_ms"]


class Answer(NamedTuple):
    summary: pd.DataFrame

    def rows(self) -> list[dict[str, Any]]:
        """Return the figures of each mode and strategy, as plain data."""
        return [
            {"mode": row["mode"], "strategy": row["strategy"]} | {name: finite(row[name]) for name in FIGURES}
            for row in self.summary.to_dict("records")
        ]


def answer_question(scenario: Scenario, progress: Progress) -> Answer:
    world = build_world(scenario)
    job = prepare(world, keeps_frames=False)
    # No prediction is shown, so what they leave out is no matter.
    warnings = [warning for warning in world.input_log.warnings if "prediction" not in warning]
    world.input_log.warnings = warnings + short_run_warnings(world)
    world.input_log.announce()
    with open_pool(None, None) as pool:
        (done,) = simulate([job], 1, pool, progress)
    return Answer(done.tables["summary"])
