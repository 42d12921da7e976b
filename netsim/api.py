"""The public functions."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from netsim.scenario.load import ScenarioSource, load_scenario
from netsim.theory.caveats import announced_theory
from netsim.world.world import build_world, check_size

if TYPE_CHECKING:
    import pandas as pd

    from netsim.simulate.custom import StrategyFunction
    from netsim.simulate.run import Run
    from routing.network.network import Snapshot


def run(
    scenario: ScenarioSource,
    output: str | os.PathLike[str] | None = None,
    *,
    strategies: "Mapping[str, StrategyFunction] | None" = None,
    workers: int | None = None,
    scheduler: str | None = None,
    report: bool = True,
    force: bool = False,
) -> "Run":
    """Run a scenario in memory, or into the directory ``output``, where an interrupted run resumes.

    ``strategies`` adds functions ``(snapshot, source, destination, mode)`` by name; each returns a list of node
    numbers, or None. The other arguments are the options of ``netsim run``.
    """
    from netsim.simulate.pool import open_pool
    from netsim.simulate.run import run_world

    world, folder = build_world(load_scenario(scenario)), None if output is None else Path(output).expanduser()
    with open_pool(workers, scheduler) as pool:
        return run_world(world, folder, pool, strategies=strategies, report=report, force=force)


def snapshots(scenario: ScenarioSource) -> Iterator["Snapshot"]:
    """Return the scenario's snapshots in order of time. Each is made when it is asked for."""
    check_size(world := build_world(load_scenario(scenario)))
    world.input_log.announce()
    return map(world.snapshot_at, world.samples)


def predict(scenario: ScenarioSource) -> "pd.DataFrame":
    """Return the theory's answer, with no simulation: a row for each pair and mode."""
    import pandas as pd

    rows = announced_theory(build_world(load_scenario(scenario))).rows_with_choices()
    for row in rows:
        plan = row.pop("plan") or {}
        row |= {key: plan.get(key) for key in ("hops", "angles", "planned_efficiency", "margin")}
    table = pd.DataFrame(rows)
    labels = ("source", "destination", "mode", "winner", "refined_winner", "refined_method", "angles", "hops")
    return table.astype({column: float for column in table if column not in labels})
