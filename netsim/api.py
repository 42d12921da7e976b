"""The public functions."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from netsim.scenario.load import ScenarioSource, load_scenario
from netsim.theory.caveats import announced_theory
from netsim.world.world import build_world, check_size

if TYPE_CHECKING:
    import pandas as pd

    from netsim.results.design import DesignResults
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
    from netsim.parallel.pool import open_pool
    from netsim.simulate.run import run_in_memory, run_into_folder
    from netsim.simulate.setting import RunOptions

    world = build_world(load_scenario(scenario))
    with open_pool(workers, scheduler) as pool:
        if output is None:
            return run_in_memory(world, pool, strategies)
        setting = RunOptions(Path(output).expanduser(), pool, report=report, figures=figures, force=force)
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

    rows = announced_theory(build_world(load_scenario(scenario))).rows_with_plans()
    for row in rows:
        plan = row.pop("plan") or {}
        row |= {key: plan.get(key) for key in ("hops", "angles", "planned_efficiency", "margin")}
    table = pd.DataFrame(rows)
    labels = ("source", "destination", "mode", "winner", "refined_winner", "refined_method", "angles", "hops")
    return table.astype({column: float for column in table if column not in labels})


def design(
    scenario: ScenarioSource,
    output: str | os.PathLike[str] | None = None,
    *,
    vary: Mapping[str, Iterable[Any] | str] | None = None,
    minimize: str | Sequence[str] = (),
    maximize: str | Sequence[str] = (),
    require: str | Sequence[str] = (),
    budget: int | None = None,
    mode: str | None = None,
    strategy: str | None = None,
    place_gateways: bool = False,
    candidates: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    report: bool = True,
    force: bool = False,
    figures: bool = True,
) -> "DesignResults":
    """Find the best values of some keys, or the best sites for gateways, that meet some requirements.

    Parameters
    ----------
    scenario : Scenario, path, str or dict
        Anything that `load_scenario` takes.
    output : str or path, optional
        A directory for the results, where an interrupted search resumes. Placing gateways needs one.
    vary : dict, optional
        The values to choose from, by dotted key: a list, a range, or text such as ``"10:40:2"``.
    minimize, maximize : str or list of str
        ``"satellites"``, ``"gateways"``, or a summary column, whose mean over pairs counts. Two give a front.
    require : str or list of str
        What every pair needs, such as ``"availability>=0.99"``.
    budget : int, optional
        How many designs to try, by default 200 for each mode. When placing gateways, how many may be built.
    mode, strategy : str, optional
        What to judge. By default each mode is searched, and each design is judged by its best strategy.
    place_gateways : bool
        Whether to choose sites, in place of ``vary``.
    candidates : str or path, optional
        A site list to choose from. By default, a grid over the land.
    workers, scheduler, report, force, figures
        As for `run`.

    Returns
    -------
    DesignResults

    Raises
    ------
    InputError
        If the scenario, a key, a measure or a file is at fault, or ``output`` cannot be used.

    Examples
    --------
    >>> keys = {"time.samples": 16, "routing.strategies": "dijkstra-latency"}
    >>> found = netsim.design(
    ...     netsim.load_scenario("iridium", keys),
    ...     vary={"constellation.0.planes": [2, 6, 8]},
    ...     minimize="satellites",
    ...     require="availability>=0.9",
    ... )
    >>> found.best.constellation[0].planes
    6
    """
    from netsim.parallel.pool import open_pool
    from netsim.studies.design.request import Request
    from netsim.studies.design.results import design_results
    from netsim.studies.grid import as_grid

    def listed(names: str | Sequence[str]) -> list[str]:
        return [names] if isinstance(names, str) else list(names)

    goal = listed(minimize), listed(maximize), listed(require)
    file = None if candidates is None else os.fspath(candidates)
    request = Request(as_grid(vary or {}), *goal, budget, mode, strategy, place_gateways, file)
    folder = None if output is None else Path(output).expanduser()
    with open_pool(workers, scheduler) as pool:
        return design_results(scenario, request, folder, pool, report=report, figures=figures, force=force)
