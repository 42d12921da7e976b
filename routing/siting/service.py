"""How well some of the candidate gateways would serve the pairs, on a fixed set of samples."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from routing.network.kernels.siting import FIRST_LATE, FOUND, TOTAL_MS, Delays, Scratch, add_sample
from routing.network.modes import Mode
from routing.network.network import Network
from routing.types import FloatArray, IntArray

OUTAGE_MS = 10_000.0  # An outage counts as this latency, so that any route is far better than none.
SHORTFALL_MS = 1e9  # A need that is not met outweighs both latency and outages.


class PairNeeds(NamedTuple):
    """What each pair needs of its fastest routes.

    For each of ``limits_ms``, ``late_shares`` has the share of routes that may be slower.
    If it ``prefers_speed``, outages do not matter as long as the required availability is met.
    """

    availability: float = 0.0
    mean_ms: float = np.inf
    limits_ms: tuple[float, ...] = ()
    late_shares: tuple[float, ...] = ()
    needs_a_route: bool = False
    prefers_speed: bool = False

    @property
    def asks_for_routes(self) -> bool:
        return self.availability > 0 or self.needs_a_route


class SampledLinks(NamedTuple):
    """The links of one sample with every candidate built, in both directions."""

    outward: Delays
    inward: Delays

    @classmethod
    def of(cls, network: Network, mode: Mode) -> "SampledLinks":
        def delays(inward: bool) -> Delays:
            rows = network.link_rows(mode, with_range_isls=True, inward=inward)
            ends = (rows.receivers, rows.senders) if inward else (rows.senders, rows.receivers)
            delay_ms = network.weights(*ends, "latency").astype(np.float32)
            return Delays(rows.offsets.astype(np.int32), rows.receivers.astype(np.int32), delay_ms)

        outward = delays(inward=False)
        return cls(outward, delays(inward=True) if len(network.fibres.ends) else outward)

    @property
    def size(self) -> int:
        return len(self.outward.receivers) * (1 if self.inward is self.outward else 2)


class Tally(NamedTuple):
    """Each pair's ``sums``, how often it ``uses`` each candidate, and its sums ``with_each`` further one built."""

    sums: FloatArray
    uses: IntArray
    with_each: FloatArray


@dataclass(frozen=True, eq=False)
class Service:
    """``ends`` has the two nodes of each pair, and ``candidates`` are the nodes that could be gateways."""

    samples: Sequence[SampledLinks]
    ends: IntArray
    candidates: range
    needs: PairNeeds

    def tally(self, built: Collection[int], pairs: IntArray | None = None, with_each: bool = False) -> Tally:
        """Route some pairs, by default all, over some candidates, which are numbered from 0."""
        ends = self.ends if pairs is None else self.ends[pairs]
        first = self.candidates.start
        may_relay = np.arange(len(self.samples[0].outward.offsets) - 1) < first  # Satellites may always relay.
        may_relay[first + np.array(list(built), dtype=np.int64)] = True
        limits_ms = np.array(self.needs.limits_ms, dtype=float)
        room = Scratch.of(len(may_relay))

        sums = np.zeros((len(ends), FIRST_LATE + len(limits_ms)))
        uses = np.zeros((len(ends), len(self.candidates)), dtype=np.int64)
        gains = np.zeros((len(ends), len(self.candidates) if with_each else 0, sums.shape[1]))
        for sample in self.samples:
            add_sample(*sample, ends, may_relay, first, limits_ms, room, sums, uses, gains)
        return Tally(sums, uses, sums[:, None] + gains)

    def availability(self, sums: FloatArray) -> FloatArray:
        return sums[..., FOUND] / len(self.samples)

    def mean_ms(self, sums: FloatArray) -> FloatArray:
        """Return the mean latency of the routes that exist, or that of an outage if none does."""
        found = sums[..., FOUND]
        return np.where(found > 0, sums[..., TOTAL_MS] / np.maximum(found, 1), OUTAGE_MS)

    def shortfall(self, sums: FloatArray) -> FloatArray:
        """Return how far a pair is from its needs, which is 0 if it meets them."""
        needs, found = self.needs, sums[..., FOUND]
        shortfall = np.maximum(needs.availability - self.availability(sums), 0)
        if needs.needs_a_route:
            shortfall += found == 0
        shortfall += np.maximum(1 - needs.mean_ms / self.mean_ms(sums), 0)
        for limit, allowed in enumerate(needs.late_shares):
            shortfall += np.maximum(sums[..., FIRST_LATE + limit] / np.maximum(found, 1) - allowed, 0)
        return np.asarray(shortfall)

    def is_served_by(self, built: Collection[int]) -> bool:
        return not self.shortfall(self.tally(built).sums).any()

    def cost(self, sums: FloatArray) -> FloatArray:
        """Return one number to minimise for a pair. Unmet needs weigh most, then outages, and then latency."""
        outages = 0.0 if self.needs.prefers_speed else 1 - self.availability(sums)
        return np.asarray(SHORTFALL_MS * self.shortfall(sums) + OUTAGE_MS * outages + self.mean_ms(sums))
