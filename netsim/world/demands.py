"""What each pair asks of the network, for `[capacity]`."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netsim.scenario.operations import Capacity
from netsim.scenario.schema import refuse
from netsim.world.world import World
from routing.traffic.resources import Sharing
from routing.types import FloatArray


@dataclass(frozen=True, eq=False)
class DemandRates:
    """Each pair's weight in the fair share, and the most that it wants, which may be infinite."""

    weights: FloatArray
    limit_bps: FloatArray

    @cached_property
    def matrix_bps(self) -> FloatArray:
        """The demand matrix. With no limit, it is that of 1 Gbit/s in all."""
        return self.limit_bps if np.isfinite(self.limit_bps).all() else 1e9 * self.weights / self.weights.sum()

    @property
    def shown_bps(self) -> FloatArray:
        """The rates that routers are told. With no limit only their ratios mean anything, and their mean is 1."""
        return self.limit_bps if np.isfinite(self.limit_bps).all() else self.weights / self.weights.mean()


def sharing_rules(table: Capacity | None) -> Sharing:
    if table is None:
        return Sharing()
    return Sharing(table.ground_limit_gbps and 1e9 * table.ground_limit_gbps, table.both_ways)


def demand_rates(world: World, table: Capacity) -> DemandRates:
    """Demands are equal, follow the product of the two populations (a gravity model), or come from a file."""
    if world.listed_bps is not None:
        return DemandRates(world.listed_bps / max(world.listed_bps.max(), 1.0), world.listed_bps)
    weights = np.ones(len(world.pairs))
    if table.demand == "population":
        unknown = [site.name for site in world.endpoints if not site.population]
        if unknown:
            raise refuse(
                world.scenario,
                f"capacity.demand: {len(unknown):,} endpoints, such as {unknown[0]!r}, have no population. Give each a "
                'population key or column, or use demand = "equal".',
            )
        weights = np.array([site.population for site in world.endpoints], dtype=float)[world.pairs].prod(axis=1)
    weights /= weights.sum()
    return DemandRates(weights, weights * (np.inf if table.total_gbps is None else table.total_gbps * 1e9))
