"""Cutting the snapshots of a run into chunks, which are computed and stored one at a time."""

import math
from dataclasses import dataclass
from functools import cached_property

from netsim.simulate.strategies import StrategySet
from netsim.world.world import World
from routing.strategies.strategy import Need

CHUNKS_WANTED = 32
# A smaller chunk is not worth a file. The unit is the time that one node takes in one snapshot.
CHUNK_LEAST_WORK = 30_000
NODES_PER_ROUTE = 100  # Finding one route takes about as long as placing so many nodes.
# The most routes, and the most node positions, in one chunk.
CHUNK_ROWS = 50_000
CHUNK_NODES = 500_000


@dataclass(frozen=True, eq=False)
class Chunking:
    """The chunks of a run. They depend only on the scenario, so a run can resume with any number of workers."""

    world: World
    strategies: StrategySet

    @cached_property
    def horizon(self) -> int:
        """The number of snapshots that a strategy that looks ahead plans together.

        It starts afresh after each horizon.
        """
        if not self.strategies.any_needs(Need.LOOK_AHEAD):
            return 1
        scenario = self.world.scenario
        return scenario.time.steps_in(scenario.routing.stable_horizon_s) + 1

    @cached_property
    def chunks(self) -> list[range]:
        """The numbers of the consecutive snapshots in each chunk."""
        world = self.world
        count = world.scenario.time.snapshots
        routes = len(world.pairs) * len(self.strategies.series)
        nodes = world.first_endpoint + len(world.endpoints)
        wanted = max(math.ceil(count / CHUNKS_WANTED), CHUNK_LEAST_WORK // (nodes + NODES_PER_ROUTE * routes))
        size = max(min(wanted, CHUNK_ROWS // routes, CHUNK_NODES // nodes), 1)
        # A chunk holds whole horizons or a part of one horizon. Then different horizons can be computed in parallel.
        block_size = max(size // self.horizon, 1) * self.horizon
        blocks = [range(start, min(start + block_size, count)) for start in range(0, count, block_size)]
        return [block[start : start + size] for block in blocks for start in range(0, len(block), size)]

    def continuing_groups(self, chunk: int) -> list[int]:
        """Return the numbers of the groups of series that enter a chunk with their state from the chunk before."""
        if not 0 < chunk < len(self.chunks):
            return []
        is_within_horizon = self.chunks[chunk].start % self.horizon != 0
        continuing = Need.HISTORY | Need.LOOK_AHEAD if is_within_horizon else Need.HISTORY
        return [number for number, group in enumerate(self.strategies.groups) if group.needs & continuing]
