"""The refined prediction for lattices: relay selection, averaged over the phases that the shells can have.

A lattice spaces its hops evenly, which no theory of random satellites can describe. But a lattice has only two phases.
So its long-run mean is an integral over those phases, and a few hundred points give it precisely.
The integrand is computed by running the strategy itself.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from analysis.theory.refined import Refined
from netsim.scenario.base import MAX_SNAPSHOTS
from netsim.world.inputs import generator
from netsim.world.samples import Sample, long_run_samples
from netsim.world.world import World
from orbits.clock import DAY_S
from routing.network.engines.arrays import ArrayEngine
from routing.network.measure import faded_hops, measure
from routing.network.paths import Paths
from routing.strategies.basic import PairByPair
from routing.strategies.relay import relay
from routing.traffic.demands import Trip
from routing.types import FloatArray

# The sizes of two Fibonacci lattices of phases. The second is used only where the first is not precise enough.
ROUNDS = (377, 1597)
SETTLED_ERROR = 0.003


def _is_settled(cost: FloatArray, latency_ms: FloatArray) -> bool:
    """Tell whether the means would be precise enough even with random points. The points of a lattice do better."""
    found = cost > 0
    if not found.any():
        return True
    spreads = [found.std(), *(values.std() / values.mean() for values in (cost[found], latency_ms[found]))]
    return bool(max(spreads) / np.sqrt(found.sum()) < SETTLED_ERROR)


def _means(cost: FloatArray, latency_ms: FloatArray, hops: FloatArray) -> Refined:
    found = cost > 0
    if not found.any():
        return Refined(availability=0.0, mean_efficiency=0.0)
    return Refined(
        availability=float(found.mean()),
        mean_efficiency=float((1 / cost[found]).sum() / len(cost)),
        efficiency=float(1 / cost[found].mean()),
        latency_ms=float(latency_ms[found].mean()),
        hops=float(hops[found].mean()),
    )


@dataclass(frozen=True)
class PhaseAverage:
    """Computes phase averages with a world's own gateways, link rule, rain and lasting failures."""

    world: World

    @cached_property
    def _steady_world(self) -> World:
        """The world without the features that have no long-run mean: timed failures, and sampled fading."""
        world, channel = self.world, self.world.channel
        if channel.fading == "sampled":
            channel = replace(channel, fading="mean")
        return replace(world, channel=channel, failures=world.failures.lasting(world.scenario))

    @cached_property
    def _rounds(self) -> list[list[Sample]]:
        rng = generator(self.world.scenario.seed, "phase average")
        key = MAX_SNAPSHOTS  # This is above the keys of any run, so no random draw is shared with the simulation.
        rounds = []
        for count in ROUNDS:
            times_s = long_run_samples(self.world.fleet, DAY_S, count, 1, rng).times_s.tolist()
            rounds.append([Sample(time_s, key + index) for index, time_s in enumerate(times_s)])
            key += count
        return rounds

    def _route(self, sample: Sample, trips: Sequence[Trip]) -> FloatArray:
        """Return a row of cost, latency and hop count for each trip. All are 0 if there is no route."""
        network = self._steady_world.network_at(sample)
        if not len(network.alive(network.satellites)):
            return np.zeros((len(trips), 3))
        engine = ArrayEngine(network)
        paths = Paths.of([PairByPair(relay).attempt(engine, trip) for trip in trips])
        _, senders, receivers = paths.hops
        measures = measure(paths, faded_hops(network, senders, receivers, key=0))
        return np.column_stack([measures.cost_j_per_bit.sum(axis=1), measures.latency_ms, paths.hop_counts.clip(0)])

    def predict(self, trips: Sequence[Trip]) -> list[Refined]:
        """Return the prediction for each trip.

        The trips share their snapshots, but do not affect each other's results.
        """
        seen = [np.empty((3, 0)) for _ in trips]
        in_doubt = list(range(len(trips)))
        for samples in self._rounds:
            if not in_doubt:
                break
            routed = np.array([self._route(sample, [trips[k] for k in in_doubt]) for sample in samples])
            for column, k in enumerate(in_doubt):
                seen[k] = np.hstack([seen[k], routed[:, column].T])
            in_doubt = [k for k in in_doubt if not _is_settled(*seen[k][:2])]
        return [_means(*values) for values in seen]
