"""Every strategy's routes, for all pairs, in one snapshot."""

from collections.abc import Iterator

import numpy as np

from netsim.simulate.job import Job
from routing.network.engines import Engine
from routing.network.engines.arrays import ArrayEngine
from routing.network.network import Snapshot
from routing.network.paths import Paths
from routing.strategies import DIJKSTRA, PER_PAIR, STABLE, attempt
from routing.strategies.stable import StableRouter
from routing.types import Failure, Mode


def _engine(job: Job, index: int) -> Engine:
    snapshot = job.world.snapshot(index)
    if job.scenario.routing.engine == "networkx":
        from routing.network.engines.networkx import NetworkxEngine  # slow to import

        return NetworkxEngine(snapshot)
    return ArrayEngine(snapshot)


def _held_routes(job: Job, horizon: range) -> dict[tuple[Mode, str], list[Paths]]:
    """Go through a horizon once for the stable strategies, which decide on a snapshot only after later ones."""
    tolerance = job.scenario.routing.stable_tolerance
    routers = {
        (mode, name): StableRouter(job.queries[mode], STABLE[name], tolerance)
        for mode, name in job.series
        if name in STABLE
    }
    for index in horizon if routers else ():
        engine = _engine(job, index)
        for router in routers.values():
            router.advance(engine)
    return {series: router.finish() for series, router in routers.items()}


def routed_snapshots(job: Job, chunk: range) -> Iterator[tuple[int, Snapshot, list[Paths]]]:
    """Yield each snapshot's index, the snapshot, and the routes of all pairs for each of the job's series."""
    ends = job.world.first_endpoint + job.world.pairs
    for start in chunk[:: job.horizon]:
        horizon = range(start, min(start + job.horizon, chunk.stop))
        held = _held_routes(job, horizon)
        for index in horizon:
            engine, found = _engine(job, index), []
            covered = np.flatnonzero(engine.covered(ends.ravel()).reshape(-1, 2).all(axis=1))
            for mode, name in job.series:
                if name in STABLE:
                    found.append(held[mode, name][index - start])
                    continue
                if name in DIJKSTRA:
                    paths = engine.shortest_paths(ends[covered, 0], ends[covered, 1], mode, DIJKSTRA[name])
                else:
                    strategy, queries = PER_PAIR.get(name) or job.custom[name], job.queries[mode]
                    paths = Paths.of([attempt(strategy, engine, queries[pair]) for pair in covered.tolist()])
                found.append(paths.spread(covered, len(ends), Failure.NO_COVERAGE))
            yield index, engine.snapshot, found
