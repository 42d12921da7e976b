"""Routing all demands together, so that the busiest link is less busy.

It starts from the fastest routes. Then it takes a few demands at a time off the network, and puts them back on the
routes that are lightest once each link has a penalty that grows steeply with its load.
"""

import math
from typing import TYPE_CHECKING

import numpy as np

from routing.network.paths import Paths
from routing.strategies.basic import Dijkstra
from routing.strategies.strategy import Need, Strategy, non_negative
from routing.traffic.demands import Demands
from routing.traffic.resources import ModeLinks
from routing.types import OK, FloatArray, IntArray

if TYPE_CHECKING:
    from routing.network.snapshot import Snapshot

ROUNDS = 2
BATCHES = 500


def _batches(sources: IntArray, numbers: IntArray) -> list[IntArray]:
    """Split the demands into small batches with one source each, taking the sources in turn.

    A batch shares one search. If it held all of a source's demands, they would all move to the same idle links.
    """
    size = math.ceil(len(numbers) / BATCHES)
    turns = []
    for source in np.unique(sources[numbers]):
        of_source = numbers[sources[numbers] == source]
        count = math.ceil(len(of_source) / size)
        turns += [((k + 0.5) / count, of_source[k::count]) for k in range(count)]
    return [batch for _, batch in sorted(turns, key=lambda turn: turn[0])]


def _busy_level(utilisation: FloatArray) -> float:
    """Return the utilisation of the busy links. We use several, because a single link may be impossible to relieve."""
    squares = utilisation * utilisation
    return float(squares @ utilisation / squares.sum())


class LoadAware:
    """The router. A busy link counts as slower by twice ``detour_ms``. With 0, the routes are those of Dijkstra."""

    def __init__(self, detour_ms: float = 4.0) -> None:
        self._detour_ms = non_negative("detour_ms", detour_ms)

    def route_all(self, snapshot: "Snapshot", demands: Demands, mode: str) -> Paths:
        best = Dijkstra("latency").route_all(snapshot, demands, mode)
        rates_bps = demands.rates_bps
        movable = np.flatnonzero((best.failures == OK) & (rates_bps > 0))
        if not self._detour_ms or not len(movable):
            return best
        delay_ms = snapshot.links(mode).delay_ms
        links = ModeLinks(snapshot.network, demands.mode, demands.sharing)
        sizes_bps = links.resources.sizes_bps
        loads_bps = links.loads_bps(best, rates_bps)
        least_peak = (loads_bps / sizes_bps).max()

        batches = _batches(demands.ends[:, 0], movable)
        held = [best.take(batch) for batch in batches]
        others = np.setdiff1d(np.arange(len(demands)), movable)
        in_order = np.argsort(np.concatenate([*batches, others]))
        unmoved = best.take(others)
        for _ in range(ROUNDS):
            for number, batch in enumerate(batches):
                level = _busy_level(loads_bps / sizes_bps)
                loads_bps -= links.loads_bps(held[number], rates_bps[batch])
                # Judged with one more demand on it, a slow link is busy even when it is idle.
                busyness = (loads_bps + rates_bps[batch].mean()) / (sizes_bps * level)
                # The first term draws flows to idle links, and the second keeps them off the busiest.
                penalties_ms = self._detour_ms * (busyness + np.square(np.square(busyness)))
                weights = delay_ms + links.resources.link_prices(penalties_ms)
                source, targets = demands.ends[batch[0], 0], demands.ends[batch, 1]
                held[number] = snapshot.engine.lightest_paths(int(source), targets, demands.mode, weights)
                loads_bps += links.loads_bps(held[number], rates_bps[batch])
            peak = (loads_bps / sizes_bps).max()
            if peak <= least_peak * (1 + 1e-9):
                best, least_peak = Paths.joined([*held, unmoved]).take(in_order), peak
        return best


STRATEGY = Strategy("load-aware", LoadAware, Need.WHOLE_NETWORK | Need.LOADS, colour="#5E9400")
