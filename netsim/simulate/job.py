"""A run, planned: its strategies, its plans, and how its snapshots are cut into chunks."""

import hashlib
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from analysis.statistics.intervals import Sampling
from analysis.statistics.measures import judged_measures
from analysis.text import file_name
from netsim.results.layout import Layout, evenly
from netsim.scenario.overrides import FILE_KEYS
from netsim.scenario.schema import Scenario, refuse
from netsim.simulate.custom import CustomStrategy, StrategyFunction, load_strategy, strategy_folders
from netsim.simulate.local_modules import LocalModule, local_modules
from netsim.store.version import __version__
from netsim.theory.caveats import plan_warnings, prediction_warnings
from netsim.theory.predictions import Theory
from netsim.world.blind_spots import sampling_warnings
from netsim.world.demands import Demands, build_demands
from netsim.world.inputs import generator
from netsim.world.samples import Sample, Scattered
from netsim.world.world import World, check_size
from routing.geometry import Arc
from routing.network.graph import GraphTooLarge, check_graph_size, estimated_edges
from routing.network.paths import Query
from routing.strategies import BUILT_IN, LOCAL, PLANNED, STABLE
from routing.types import Mode

CHUNKS_WANTED = 32
CHUNK_LEAST_WORK = 30_000
CHUNK_ROWS = 50_000
CHUNK_NODES = 500_000
SHOWN_FRAMES = 121
MAX_BOUND_UNKNOWNS = 300_000


@dataclass(frozen=True, eq=False)
class Job:
    """``modules`` are the user's own files that the ``custom`` strategies need.

    ``theory`` is there if a strategy needs plans. ``keeps_frames`` is whether the report's globe is wanted.
    """

    world: World
    strategies: tuple[str, ...]
    custom: dict[str, CustomStrategy]
    modules: list[LocalModule]
    theory: Theory | None
    demands: Demands | None
    keeps_frames: bool

    @property
    def scenario(self) -> Scenario:
        return self.world.scenario

    @cached_property
    def series(self) -> list[tuple[Mode, str]]:
        """The rows of one pair in one snapshot."""
        return [(mode, strategy) for mode in self.scenario.modes for strategy in self.strategies]

    @property
    def horizon(self) -> int:
        """The snapshots that the stable strategies look at together."""
        if not STABLE.keys() & set(self.strategies):
            return 1
        return self.scenario.time.steps_in(self.scenario.routing.stable_horizon_s) + 1

    @cached_property
    def chunks(self) -> list[range]:
        """Consecutive snapshots, in whole horizons. The scenario alone decides them, so any workers can resume."""
        count, rows = self.scenario.time.snapshots, len(self.world.pairs) * len(self.series)
        nodes = self.world.first_endpoint + len(self.world.endpoints)
        worth_a_file = CHUNK_LEAST_WORK // (nodes + 100 * rows)  # a route takes about as long as a hundred nodes
        size = min(max(math.ceil(count / CHUNKS_WANTED), worth_a_file), CHUNK_ROWS // rows, CHUNK_NODES // nodes)
        size = max(size // self.horizon, 1) * self.horizon
        return [range(start, min(start + size, count)) for start in range(0, count, size)]

    @cached_property
    def layout(self) -> Layout:
        scenario, samples, redrawn = self.scenario, self.world.samples, self.world.fleet.redrawn
        if isinstance(samples, Scattered):
            sampling = Sampling(None, redrawn, None if redrawn else samples.shifts)
        else:
            sampling = Sampling(scenario.time.step_s, redrawn)
        measures = judged_measures(scenario.report.rank_by, has_capacity=self.demands is not None)
        return Layout(len(samples), self.world.pair_names, self.series, len(self.chunks), sampling, measures)

    @property
    def local_strategies(self) -> list[str]:
        """Those that say they need no view of the whole network."""
        return [*LOCAL, *(name for name, strategy in self.custom.items() if strategy.local)]

    @cached_property
    def frames(self) -> set[int]:
        return set(evenly(self.scenario.time.snapshots, SHOWN_FRAMES * self.keeps_frames).tolist())

    @cached_property
    def queries(self) -> dict[Mode, list[Query]]:
        world = self.world
        ends, arcs = ((world.first_endpoint + world.pairs).tolist(), [Arc.between(*e) for e in world.pair_positions_km])
        return {
            mode: [
                Query(source, destination, mode, arc, self.theory.plans[mode][pair] if self.theory else None)
                for pair, ((source, destination), arc) in enumerate(zip(ends, arcs, strict=True))
            ]
            for mode in self.scenario.modes
        }

    def fading_key(self, sample: Sample) -> int:
        """Return what a snapshot's sampled fading is drawn from."""
        sampled = self.scenario.channel.fading == "sampled"
        return int(generator(self.scenario.seed, "fading", sample.key).integers(2**63)) if sampled else 0

    def chunk_folders(self, number: int) -> list[str]:
        """Return the folders in which a chunk has a file."""
        wanted = {
            "routes": True,
            "frames": not self.frames.isdisjoint(self.chunks[number]),
            "capacity": self.demands is not None,
            "coverage": self.scenario.coverage is not None,
        }
        return [folder for folder, is_wanted in wanted.items() if is_wanted]

    @cached_property
    def fingerprint(self) -> str:
        """What has to be unchanged for a run to resume."""
        return fingerprint(self.scenario, self.strategies, sorted(self.world.input_log.inputs.values()))


def without_folders(data: Any) -> Any:
    """Return a scenario's data with each path cut to the file's name."""
    if isinstance(data, dict):
        return {
            key: file_name(value) if key in FILE_KEYS and isinstance(value, str) else without_folders(value)
            for key, value in data.items()
        }
    return list(map(without_folders, data)) if isinstance(data, list) else data


def fingerprint(scenario: Scenario, *more: object) -> str:
    """Hash a scenario, wherever its files lie, with this version of netsim and any other plain data."""
    described = json.dumps([__version__, without_folders(scenario.to_dict()), more], sort_keys=True, default=str)
    return hashlib.sha256(described.encode()).hexdigest()


def _check_listed_links(world: World) -> None:
    """Look at the first snapshot, and refuse now what would be too large to list."""
    scenario = world.scenario
    try:
        if scenario.routing.engine == "networkx":
            check_graph_size(world.snapshot(0))
    except GraphTooLarge as error:
        raise refuse(scenario, f"routing.engine: {error}") from None
    if scenario.capacity and scenario.capacity.upper_bound:
        unknowns = estimated_edges(world.snapshot(0)) * len(np.unique(world.pairs[:, 0]))
        if unknowns > MAX_BOUND_UNKNOWNS:
            raise refuse(
                scenario,
                f"capacity.upper_bound: links times sources make about {unknowns:,} unknowns, and the limit is "
                f'{MAX_BOUND_UNKNOWNS:,}. Use fewer pairs or links.isl = "grid", or go without the bound.',
            )
    if scenario.links.isl == "file" and world.isl_rule is not None:
        listed, working = len(getattr(world.isl_rule, "others", ())), world.snapshot(0).isls
        if working is not None and len(working) < listed:
            world.input_log.warnings.append(
                f"links.isl_file: at the start {listed - len(working):,} of {listed:,} links are down: beyond "
                "links.max_isl_km, behind the Earth, or failed."
            )


def check_job(world: World, functions: Mapping[str, StrategyFunction] | None = None, keeps_frames: bool = True) -> Job:
    """Load a world's strategies and refuse all that can be foreseen. The job has no plans yet."""
    scenario = world.scenario
    functions = dict(functions or {})
    if clash := functions.keys() & {*BUILT_IN, *scenario.routing.strategies}:
        raise refuse(scenario, f"strategies: {min(clash)!r} is already the name of a strategy. Choose another.")
    if not (strategies := (*scenario.routing.strategies, *functions)):
        raise refuse(scenario, "routing.strategies: the list is empty. Give at least one.")
    check_size(world)
    _check_listed_links(world)
    named = [name for name in scenario.routing.strategies if name not in BUILT_IN]
    functions |= {name: load_strategy(scenario, name) for name in named}
    modules = local_modules(functions.values(), [name.partition(":")[0] for name in named], strategy_folders(scenario))
    for module in modules:
        if module.file:
            world.input_log.open(module.file)
    demands = build_demands(world, scenario.capacity) if scenario.capacity else None
    custom = {name: CustomStrategy(name, function, modules) for name, function in functions.items()}
    return Job(world, strategies, custom, modules, None, demands, keeps_frames)


def prepare(world: World, functions: Mapping[str, StrategyFunction] | None = None, keeps_frames: bool = True) -> Job:
    """Return a world's job, with its plans. ``functions`` are more strategies, by name."""
    job = check_job(world, functions, keeps_frames)
    theory = Theory(world) if PLANNED.keys() & set(job.strategies) else None
    if theory:
        world.input_log.warnings += plan_warnings(theory)
    if "relay" in job.strategies:
        world.input_log.warnings += prediction_warnings(world)
    world.input_log.warnings += sampling_warnings(world)
    return replace(job, theory=theory)
