"""A run, planned: its strategies, its plans, and how its snapshots are cut into chunks."""

import hashlib
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from analysis.metrics import criteria_of_verdict
from analysis.statistics.intervals import Sampling
from analysis.theory.predictors import PREDICTORS
from netsim.plugins.importing import module_folders
from netsim.plugins.local_modules import LocalModule, local_modules
from netsim.results.routes import RouteLayout, evenly
from netsim.scenario.overrides import without_folders
from netsim.scenario.schema import Scenario
from netsim.simulate.size_checks import bounded_snapshots, check_listed_links, unusable_link_warnings
from netsim.simulate.strategies import ConfiguredStrategy, configure_strategies
from netsim.store.version import __version__
from netsim.theory.caveats import plan_warnings, prediction_warnings
from netsim.theory.predictions import Theory
from netsim.world.checks import sampling_warnings
from netsim.world.demands import DemandRates, demand_rates, sharing_rules
from netsim.world.inputs import generator
from netsim.world.samples import LongRunSamples, Sample
from netsim.world.world import World, check_size
from routing.network.modes import Mode
from routing.strategies.registry import BUILT_IN
from routing.strategies.strategy import Need
from routing.traffic.demands import Demands

CHUNKS_WANTED = 32
CHUNK_LEAST_WORK = 30_000
CHUNK_ROWS = 50_000
CHUNK_NODES = 500_000
SHOWN_FRAMES = 121


class SeriesGroup(NamedTuple):
    """Series that are routed together, with their ``numbers`` among the job's. One that keeps state is alone."""

    series: list[tuple[Mode, str]]
    numbers: list[int]
    needs: Need

    @property
    def keeps_state(self) -> bool:
        return bool(self.needs & (Need.HISTORY | Need.LOOK_AHEAD))


@dataclass(frozen=True, eq=False)
class Job:
    """``modules`` are the user's own files that the ``entrants`` need.

    ``theory`` is there if a strategy needs plans, and ``rates`` if the scenario has `[capacity]`. ``keeps_frames`` is
    whether the report's globe is wanted. ``bounded`` are the snapshots at which to find how much more could be carried.
    """

    world: World
    entrants: dict[str, ConfiguredStrategy]
    modules: list[LocalModule]
    theory: Theory | None
    rates: DemandRates | None
    keeps_frames: bool
    bounded: frozenset[int] = frozenset()

    @property
    def scenario(self) -> Scenario:
        return self.world.scenario

    @property
    def strategies(self) -> list[str]:
        return list(self.entrants)

    def needs(self, need: Need) -> bool:
        """Tell whether any of the strategies has a need."""
        return any(need in entrant.strategy.needs for entrant in self.entrants.values())

    @property
    def is_predicted(self) -> bool:
        """Whether the strategy that the theory predicts is run."""
        return any(predictor.strategy in self.entrants for predictor in PREDICTORS.values())

    @cached_property
    def series(self) -> list[tuple[Mode, str]]:
        """The rows of one pair in one snapshot."""
        return [
            (mode, name) for mode in self.scenario.modes for name, own in self.entrants.items() if mode in own.modes
        ]

    @cached_property
    def lanes(self) -> list[SeriesGroup]:
        lanes = []
        shared = SeriesGroup([], [], Need.NOTHING)
        for number, series in enumerate(self.series):
            strategy = self.entrants[series[1]].strategy
            if strategy.keeps_state:
                lanes.append(SeriesGroup([series], [number], strategy.needs))
            else:
                shared.series.append(series)
                shared.numbers.append(number)
        return [*lanes, shared] if shared.series else lanes

    @cached_property
    def horizon(self) -> int:
        """How many snapshots the strategies that look ahead take together. They start afresh at each horizon."""
        if not self.needs(Need.LOOK_AHEAD):
            return 1
        return self.scenario.time.steps_in(self.scenario.routing.stable_horizon_s) + 1

    @cached_property
    def chunks(self) -> list[range]:
        """Consecutive snapshots. The scenario alone decides them, so any workers can resume."""
        count = self.scenario.time.snapshots
        rows = len(self.world.pairs) * len(self.series)
        nodes = self.world.first_endpoint + len(self.world.endpoints)
        worth_a_file = CHUNK_LEAST_WORK // (nodes + 100 * rows)  # a route takes about as long as a hundred nodes
        wanted = max(math.ceil(count / CHUNKS_WANTED), worth_a_file)
        size = max(min(wanted, CHUNK_ROWS // rows, CHUNK_NODES // nodes), 1)
        # A chunk is some whole horizons, or a piece of one, so that different horizons can be worked on at once.
        block = max(size // self.horizon, 1) * self.horizon
        blocks = [range(start, min(start + block, count)) for start in range(0, count, block)]
        return [own[start : start + size] for own in blocks for start in range(0, len(own), size)]

    def carried(self, chunk: int) -> list[int]:
        """Return the lanes, by number, that go into a chunk with their state from the chunk before."""
        if not 0 < chunk < len(self.chunks):
            return []
        mid_horizon = self.chunks[chunk].start % self.horizon != 0
        carrying = Need.HISTORY | Need.LOOK_AHEAD if mid_horizon else Need.HISTORY
        return [number for number, lane in enumerate(self.lanes) if lane.needs & carrying]

    @cached_property
    def layout(self) -> RouteLayout:
        scenario = self.scenario
        samples = self.world.samples
        redrawn = self.world.fleet.redrawn
        if isinstance(samples, LongRunSamples):
            sampling = Sampling(None, redrawn, None if redrawn else samples.shifts)
        else:
            sampling = Sampling(scenario.time.step_s, redrawn)
        measures = criteria_of_verdict(scenario.report.rank_by, has_capacity=self.rates is not None)
        return RouteLayout(
            len(samples),
            self.world.pair_names,
            self.series,
            len(self.chunks),
            sampling,
            measures,
            self.rates is not None,
        )

    @property
    def local_strategies(self) -> list[str]:
        """Those that say they need no view of the whole network."""
        return [name for name, entrant in self.entrants.items() if entrant.strategy.is_local]

    @cached_property
    def frames(self) -> set[int]:
        return set(evenly(self.scenario.time.snapshots, SHOWN_FRAMES if self.keeps_frames else 0).tolist())

    @cached_property
    def demands(self) -> dict[Mode, Demands]:
        world = self.world
        ends = world.first_endpoint + world.pairs
        rates_bps = self.rates.shown_bps if self.rates else np.ones(len(ends))
        rules = sharing_rules(self.scenario.capacity)
        plans = self.theory.plans if self.theory else {}
        return {
            mode: Demands(mode, ends, world.is_steady, rates_bps, plans.get(mode), rules)
            for mode in self.scenario.modes
        }

    def fading_key(self, sample: Sample) -> int:
        """Return what a snapshot's sampled fading is drawn from."""
        sampled = self.scenario.channel.fading == "sampled"
        return int(generator(self.scenario.seed, "fading", sample.key).integers(2**63)) if sampled else 0

    def chunk_folders(self, number: int) -> list[str]:
        """Return the folders in which a chunk has a file."""
        capacity = self.scenario.capacity
        wanted = {
            "routes": True,
            "frames": not self.frames.isdisjoint(self.chunks[number]),
            "capacity": capacity is not None,
            "flows": capacity is not None and capacity.paths > 1,
            "link_loads": capacity is not None and capacity.link_loads,
            "load_map": capacity is not None and number == 0 and self.keeps_frames,
            "coverage": self.scenario.coverage is not None,
        }
        return [folder for folder, is_wanted in wanted.items() if is_wanted]

    @cached_property
    def fingerprint(self) -> str:
        """What has to be unchanged for a run to resume."""
        return fingerprint(self.scenario, self.strategies, sorted(self.world.input_log.inputs.values()))


def fingerprint(scenario: Scenario, *more: object) -> str:
    """Hash a scenario, wherever its files lie, with this version of netsim and any other plain data."""
    described = json.dumps([__version__, without_folders(scenario.to_dict()), more], sort_keys=True, default=str)
    return hashlib.sha256(described.encode()).hexdigest()


def check_job(world: World, more: Mapping[str, Any] | None = None, keeps_frames: bool = True) -> Job:
    """Load a world's strategies and refuse all that can be foreseen. The job has no plans yet."""
    scenario = world.scenario
    entrants = configure_strategies(world, more or {})
    check_size(world)
    world.input_log.warnings += unusable_link_warnings(world)
    own = [entrant.given for entrant in entrants.values() if entrant.given is not None]
    module_names = [name.partition(":")[0] for name in scenario.routing.strategies if name not in BUILT_IN]
    modules = local_modules(own, module_names, module_folders(scenario))
    for module in modules:
        if module.file:
            world.input_log.open(module.file)
    rates = demand_rates(world, scenario.capacity) if scenario.capacity else None
    job = Job(world, entrants, sorted({*modules, *world.modules}), None, rates, keeps_frames)
    check_listed_links(world, job.needs(Need.LOADS), len(job.series))
    bounded = evenly(scenario.time.snapshots, bounded_snapshots(world) if keeps_frames else 0)
    return replace(job, bounded=frozenset(bounded.tolist()))


def prepare(world: World, more: Mapping[str, Any] | None = None, keeps_frames: bool = True) -> Job:
    """Return a world's job, with its plans. ``more`` are further strategies of the user's, by name."""
    job = check_job(world, more, keeps_frames)
    theory = Theory(world) if job.needs(Need.PLAN) or job.is_predicted else None
    if theory:
        world.input_log.warnings += plan_warnings(theory)
    if job.is_predicted:
        world.input_log.warnings += prediction_warnings(world)
    world.input_log.warnings += sampling_warnings(world)
    return replace(job, theory=theory)
