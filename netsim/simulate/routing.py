"""Routing one lane of a job through one chunk of snapshots.

A series that keeps state is a lane by itself, and goes through the chunks in order. All other series share one lane,
whose chunks can be worked on in any order.
"""

import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from netsim.plugins.importing import described
from netsim.plugins.local_modules import importable
from netsim.simulate.job import Job, SeriesGroup
from netsim.simulate.router_state import RouterState, pickled
from netsim.world.inputs import generator
from orbits.errors import InputError
from routing.network.modes import Mode
from routing.network.paths import Paths
from routing.network.snapshot import Snapshot
from routing.strategies.router import RouterFault, routes_of
from routing.strategies.strategy import Need, Router


class StrategyError(InputError):
    """A user's strategy raised an error, or returned something that cannot be a route."""


class GroupRouters:
    """The routers of a lane. ``memory`` is where one that keeps state left off, or None to start afresh."""

    def __init__(self, job: Job, lane: SeriesGroup, memory: RouterState | None = None) -> None:
        self._job = job
        self._lane = lane
        self._kept: Router | None = None
        if memory:
            with importable(job.modules):
                self._kept = memory.recalled(job.entrants[lane.series[0][1]])

    def memory(self, as_bytes: bool) -> RouterState:
        entrant = self._job.entrants[self._lane.series[0][1]]
        assert self._kept is not None
        return RouterState(self._kept, pickled(self._kept, entrant) if as_bytes else None)

    def routes(self, index: int, snapshot: Snapshot) -> list[Paths]:
        """Return the routes of all pairs for each of the lane's series. ``index`` is the snapshot's number."""
        with importable(self._job.modules):
            return [self._series_routes(index, snapshot, mode, name) for mode, name in self._lane.series]

    def _series_routes(self, index: int, snapshot: Snapshot, mode: Mode, name: str) -> Paths:
        strategy = self._job.entrants[name].strategy
        more: dict[str, Any] = {"ahead": self._ahead(index)} if Need.LOOK_AHEAD in strategy.needs else {}
        with self._blaming(name, mode, snapshot):
            router = self._started(index, mode, name) if self._kept is None else self._kept
            if self._lane.keeps_state:
                self._kept = router
            paths = routes_of(router, snapshot, self._job.demands[mode], strategy.is_strict, **more)
        any_gateway = self._job.world.fibres.any_gateway
        return paths if any_gateway is None else paths.without_node(any_gateway)  # such a route ends at its gateway

    def _started(self, index: int, mode: Mode, name: str) -> Router:
        entrant, rng = self._job.entrants[name], None
        if entrant.wants_rng:
            series_key = zlib.crc32(f"{mode} {name}".encode(errors="replace"))
            rng = generator(self._job.scenario.seed, "router", series_key, self._job.world.samples[index].key)
        try:
            return entrant.start(rng)
        except Exception as error:
            raise RouterFault(None) from error

    def _ahead(self, index: int) -> Callable[[int], Snapshot | None]:
        job = self._job
        stop = min((index // job.horizon + 1) * job.horizon, len(job.world.samples))
        return lambda steps: job.world.snapshot(index + steps) if index + steps < stop else None

    @contextmanager
    def _blaming(self, name: str, mode: Mode, snapshot: Snapshot) -> Iterator[None]:
        try:
            yield
        except RouterFault as fault:
            cause = fault.__cause__
            if isinstance(cause, MemoryError) or (cause and self._job.entrants[name].given is None):
                raise cause from None  # no fault of the user's
            where = f"{mode}, at {snapshot.time_s:g} s"
            if fault.demand:
                where = f"{snapshot.names[fault.demand.source]} to {snapshot.names[fault.demand.destination]}, {where}"
            what = f"it raised {described(cause)}" if cause else str(fault)
            raise StrategyError(f"strategy {name} ({where}): {what}.") from cause


def routed_snapshots(job: Job) -> Iterator[tuple[int, Snapshot, list[Paths]]]:
    """Go through a whole job here and now. Yield each snapshot's number, the snapshot, and each series' routes."""
    lanes = [(lane, GroupRouters(job, lane)) for lane in job.lanes]
    for index in range(len(job.world.samples)):
        snapshot = job.world.snapshot(index)
        by_series: dict[tuple[Mode, str], Paths] = {}
        for lane, routers in lanes:
            by_series.update(zip(lane.series, routers.routes(index, snapshot), strict=True))
        yield index, snapshot, [by_series[series] for series in job.series]
