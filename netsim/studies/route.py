"""`netsim route`: simulating one pair. Nothing is predicted, and nothing is stored."""

from typing import Any, NamedTuple

import pandas as pd

from analysis.numbers import finite
from netsim.messages import announce
from netsim.parallel.pool import open_pool
from netsim.scenario.load import load_scenario
from netsim.scenario.schema import Scenario
from netsim.simulate.execute import Progress, simulate
from netsim.simulate.job import Extra, Job, build_job
from netsim.studies.variations import Variation, other_link_rules
from netsim.world.building import build_world
from netsim.world.checks import short_run_warnings, unreachable_ends
from netsim.world.inputs import InputFiles
from netsim.world.replications import fixed_draws
from orbits.errors import InputError

# The columns of the summary that `netsim route --json` prints.
JSON_COLUMNS = ["availability", "latency_p50_ms", "mean_rtt_ms", "mean_hops", "mean_efficiency", "fibre_latency_ms"]
JSON_COLUMNS += ["mean_latency_ms"]


class RouteResults(NamedTuple):
    """The summary of the pair, and its summary ``on_grid`` if the scenario assumes unlimited lasers.

    ``unreachable`` has a sentence for each end that no satellite ever comes near.
    """

    summary: pd.DataFrame
    on_grid: pd.DataFrame | None
    unreachable: list[str]
    fixed_draws: list[str]


def grid_variation(scenario: Scenario) -> Variation | None:
    """Return the change from unlimited lasers to a grid, if the scenario has the first and allows the second."""
    if scenario.links.isl != "range" or not scenario.uses_isls:
        return None
    return next((rule for rule in other_link_rules(scenario) if rule.overrides["links.isl"] == "grid"), None)


def _jobs_on_grid(scenario: Scenario, files: InputFiles) -> list[Job]:
    variation = grid_variation(scenario)
    if variation is None:
        return []
    modes = [mode.value for mode in scenario.modes if mode.uses_isls]
    try:
        changed = load_scenario(scenario, variation.overrides | {"routing.modes": modes})
        return [build_job(build_world(changed, files), Extra.NOTHING)]
    except InputError:  # These satellites cannot form a grid, so there is nothing to compare with.
        return []


def route_results(scenario: Scenario, progress: Progress, also_on_grid: bool) -> RouteResults:
    files = InputFiles()
    job = build_job(build_world(scenario, files), Extra.NOTHING)
    announce([*job.notices, *short_run_warnings(job.world)])
    jobs = [job, *(_jobs_on_grid(scenario, files) if also_on_grid else [])]
    with open_pool(None, None) as pool:
        done, *on_grid = sorted(simulate(jobs, len(jobs), pool, progress), key=lambda finished: finished.number)
    announce(done.notices)
    return RouteResults(
        done.tables["summary"],
        on_grid[0].tables["summary"] if on_grid else None,
        list(unreachable_ends(job.world)),
        fixed_draws(job.world) if scenario.replications == 1 else [],
    )


def route_rows_for_json(summary: pd.DataFrame) -> list[dict[str, Any]]:
    return [
        {"mode": row["mode"], "strategy": row["strategy"]} | {name: finite(row[name]) for name in JSON_COLUMNS}
        for row in summary.to_dict("records")
    ]
