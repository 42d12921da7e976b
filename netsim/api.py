"""The public functions."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from netsim.scenario.load import ScenarioSource, load_scenario
from netsim.theory.caveats import announced_theory
from netsim.world.world import build_world, check_size

if TYPE_CHECKING:
    import pandas as pd

    from netsim.results.run import Run
    from routing.network.snapshot import Snapshot


def run(
    scenario: ScenarioSource,
    output: str | os.PathLike[str] | None = None,
    *,
    strategies: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    report: bool = True,
    force: bool = False,
    figures: bool = True,
) -> "Run":
    """Route every pair with every strategy, in every snapshot of a scenario.

    Parameters
    ----------
    scenario : Scenario, path, str or dict
        Anything that `load_scenario` takes.
    output : str or path, optional
        A directory for the results, where an interrupted run resumes. Without it they stay in memory.
    strategies : dict, optional
        More strategies, by name. Each is a function ``(snapshot, source, destination, mode)`` that returns a list of
        nodes or None, or a class with one of the methods ``route``, ``next_hop`` and ``route_all``.
    workers : int, optional
        How many processes to use. By default all cores, once the work proves long enough.
    scheduler : str, optional
        The address or the scheduler file of a Dask cluster, in place of ``workers``.
    report : bool
        Whether to write report.html and the figures into ``output``.
    force : bool
        Whether to replace an earlier run in ``output``.
    figures : bool
        Whether a report comes with the folder figures/, which takes longer than the page.

    Returns
    -------
    Run

    Raises
    ------
    InputError
        If the scenario, one of its files or a strategy is at fault, or ``output`` cannot be used.

    Examples
    --------
    >>> short = netsim.load_scenario("starlink-grid", {"time.duration_s": 120})
    >>> def fewest_hops(snapshot, source, destination, mode):
    ...     return snapshot.shortest_path(source, destination, mode, weight="hops")
    >>> run = netsim.run(short, strategies={"mine": fewest_hops})
    >>> float(run.summary.query("strategy == 'mine'")["availability"].mean())
    1.0
    """
    from netsim.simulate.pool import open_pool
    from netsim.simulate.run import run_in_memory, run_into_folder
    from netsim.simulate.setting import Setting

    world = build_world(load_scenario(scenario))
    with open_pool(workers, scheduler) as pool:
        if output is None:
            return run_in_memory(world, pool, strategies)
        setting = Setting(Path(output).expanduser(), pool, report=report, figures=figures, force=force)
        return run_into_folder(world, setting, strategies)


def snapshots(scenario: ScenarioSource) -> Iterator["Snapshot"]:
    """Return a scenario's snapshots, in order of time. Each is made when it is asked for.

    Parameters
    ----------
    scenario : Scenario, path, str or dict
        Anything that `load_scenario` takes.

    Returns
    -------
    iterator of Snapshot

    Raises
    ------
    InputError
        If the scenario or one of its files is at fault.

    Examples
    --------
    >>> short = netsim.load_scenario("starlink-grid", {"time.duration_s": 120})
    >>> [snapshot.time_s for snapshot in netsim.snapshots(short)]
    [0.0, 60.0, 120.0]
    """
    world = build_world(load_scenario(scenario))
    check_size(world)
    world.input_log.announce()
    return map(world.snapshot_at, world.samples)


def predict(scenario: ScenarioSource) -> "pd.DataFrame":
    """Return the theory's answer for relay selection, with no run.

    Parameters
    ----------
    scenario : Scenario, path, str or dict
        Anything that `load_scenario` takes.

    Returns
    -------
    pandas.DataFrame
        A row for each pair and mode: the plan, the paper's prediction, and the refined one.

    Raises
    ------
    InputError
        If the scenario or one of its files is at fault.

    Examples
    --------
    >>> netsim.predict("paper")[["mode", "winner"]].values.tolist()
    [['isr', 'isr'], ['str', 'isr']]
    """
    import pandas as pd

    rows = announced_theory(build_world(load_scenario(scenario))).rows_with_choices()
    for row in rows:
        plan = row.pop("plan") or {}
        row |= {key: plan.get(key) for key in ("hops", "angles", "planned_efficiency", "margin")}
    table = pd.DataFrame(rows)
    labels = ("source", "destination", "mode", "winner", "refined_winner", "refined_method", "angles", "hops")
    return table.astype({column: float for column in table if column not in labels})
