"""An upper bound on the multiple of a demand matrix that any routing can carry.

Give each resource any price. A demand then pays at least the price of its cheapest path, whichever path it takes.
And all demands together can pay at most the price of all resources at full load.
So the multiple is at most that second sum divided by the first. This is weak duality, and holds for any prices.
This module only searches for prices that make the bound tight.
"""

import math
from typing import TYPE_CHECKING

import numpy as np

from routing.network.modes import Mode
from routing.network.paths import Paths
from routing.traffic.resources import ModeLinks
from routing.types import FloatArray, IntArray

if TYPE_CHECKING:
    from routing.network.engines import Engine

SEARCHES = 4000
FEWEST_ROUNDS, MOST_ROUNDS = 24, 240
ROUNDS_A_CHECK = 6
MOST_GROUPS = 100
STEEPNESS = 4.0
BISECTIONS = 10
CLOSE_ENOUGH = 1.02


def _bound_at_the_ends(links: ModeLinks, ends: IntArray, demand_bps: FloatArray) -> float:
    """Return the bound from pricing only the links of one endpoint. It is often exact if those are the bottleneck."""
    rates_bps = links.resources.sizes_bps[links.resources.of_link].min(axis=0)
    bounds = []
    for at_link, at_demand in (links.senders, ends[:, 0]), (links.receivers, ends[:, 1]):
        offered_bps = np.bincount(at_demand, demand_bps)
        room_bps = np.bincount(at_link, rates_bps, len(offered_bps))[: len(offered_bps)]
        bounds.append((room_bps[offered_bps > 0] / offered_bps[offered_bps > 0]).min())
    return float(min(bounds))


def _best_step(exponents: FloatArray, changes: FloatArray) -> float:
    """Return the step from 0 to 1 at which the sum of exp(exponents + step·changes) is least."""
    moved = np.flatnonzero(changes)
    exponents, changes = exponents[moved], changes[moved]
    low, high = 0.0, 1.0
    for _ in range(BISECTIONS if len(moved) else 0):
        middle = (low + high) / 2
        there = exponents + middle * changes
        is_rising = np.exp(there - there.max()) @ changes > 0
        low, high = (low, middle) if is_rising else (middle, high)
    return (low + high) / 2


def multiple_bound(engine: "Engine", mode: Mode, links: ModeLinks, ends: IntArray, demand_bps: FloatArray) -> float:
    """Return the bound for some demands, each of which has a rate and a path.

    It keeps a routing that splits flows freely, and prices that grow exponentially with that routing's loads. A group
    of sources at a time moves part of its flow to the cheapest paths (Frank and Wolfe's method), and the prices get
    steeper round by round. Their mean nears the best ones.
    """
    sizes_bps = links.resources.sizes_bps
    is_finite = np.isfinite(sizes_bps)
    by_source = [(int(source), np.flatnonzero(ends[:, 0] == source)) for source in np.unique(ends[:, 0])]
    groups = [by_source[start::MOST_GROUPS] for start in range(min(len(by_source), MOST_GROUPS))]

    def on_cheapest_paths(worth: FloatArray, sources: list[tuple[int, IntArray]]) -> FloatArray:
        """Return the utilisation from some sources' demands. ``worth`` is what each resource costs when it is full."""
        prices = links.resources.link_prices(worth / sizes_bps)
        paths = Paths.joined(
            [engine.lightest_paths(source, ends[demands, 1], mode, prices) for source, demands in sources]
        )
        return links.loads_bps(paths, np.concatenate([demand_bps[demands] for _, demands in sources])) / sizes_bps

    bound = _bound_at_the_ends(links, ends, demand_bps)
    by_group = [on_cheapest_paths(1.0 * is_finite, group) for group in groups]
    utilisation = np.sum(by_group, axis=0)
    mean_worth = np.zeros(len(sizes_bps))
    for done in range(1, min(max(SEARCHES // len(by_source), FEWEST_ROUNDS), MOST_ROUNDS) + 1):
        for group, of_group in zip(groups, by_group, strict=True):
            scale = STEEPNESS * math.sqrt(done) / utilisation.max()
            exponents = scale * (utilisation - utilisation.max())
            worth = np.exp(exponents) * is_finite
            change = on_cheapest_paths(worth, group) - of_group
            change *= _best_step(exponents, scale * change)
            of_group += change
            utilisation += change
            mean_worth += worth / worth.sum() * done**3  # Later prices are better ones.
        if done % ROUNDS_A_CHECK == 0:
            bound = min(bound, float(mean_worth.sum() / (mean_worth @ on_cheapest_paths(mean_worth, by_source))))
        if bound * utilisation.max() <= CLOSE_ENOUGH:  # The routing itself carries 1 / utilisation.max().
            break
    return bound
