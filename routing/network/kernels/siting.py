"""The fastest routes when only some gateways are built, and what building each other gateway would gain.

We search from both ends of a pair. A search reaches gateways that are not built, but does not continue from them.
So the fastest route through one more gateway is the sum of its two distances, which gives all candidates at once.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from routing.network.kernels import heap, inlined, kernel
from routing.types import BoolArray, FloatArray, IntArray

# What is summed over a pair's samples. After these come the routes that are slower than each of some limits.
FOUND, TOTAL_MS, FIRST_LATE = range(3)


class Delays(NamedTuple):
    """One sample's links, by sender, as in `LinkRows`. Hundreds of samples are kept, hence the small types."""

    offsets: NDArray[np.int32]
    receivers: NDArray[np.int32]
    delay_ms: NDArray[np.float32]


class Scratch(NamedTuple):
    """Working memory for the searches, with an entry for each node."""

    from_source_ms: FloatArray
    to_destination_ms: FloatArray
    previous: IntArray
    keys: FloatArray
    items: IntArray
    slots: IntArray

    @classmethod
    def of(cls, nodes: int) -> "Scratch":
        floats, whole = np.empty((3, nodes)), np.full((3, nodes), -1)
        return cls(floats[0], floats[1], whole[0], floats[2], whole[1], whole[2])


@inlined
def _search(links: Delays, start: int, goal: int, may_relay: BoolArray, distance_ms: FloatArray, room: Scratch) -> None:
    """Dijkstra's search. It stops at the goal's distance, as no node beyond that can be on a faster route."""
    keys, items, slots = room.keys, room.items, room.slots
    for node in range(len(distance_ms)):
        distance_ms[node] = np.inf
    distance_ms[start] = 0.0
    size = heap.push(keys, items, slots, 0, start, 0.0)
    while size > 0 and keys[0] < distance_ms[goal]:
        node = items[0]
        size = heap.pop(keys, items, slots, size)
        so_far_ms = distance_ms[node]
        for link in range(links.offsets[node], links.offsets[node + 1]):
            receiver = links.receivers[link]
            arrival_ms = so_far_ms + links.delay_ms[link]
            if arrival_ms < distance_ms[receiver]:
                distance_ms[receiver] = arrival_ms
                room.previous[receiver] = node
                if may_relay[receiver]:
                    size = heap.push(keys, items, slots, size, receiver, arrival_ms)
    for place in range(size):
        slots[items[place]] = -1


@inlined
def _count(sums: FloatArray, latency_ms: float, limits_ms: FloatArray, times: float) -> None:
    if latency_ms < np.inf:
        sums[FOUND] += times
        sums[TOTAL_MS] += times * latency_ms
        for limit in range(len(limits_ms)):
            if latency_ms > limits_ms[limit]:
                sums[FIRST_LATE + limit] += times


@kernel
def add_sample(
    outward: Delays,
    inward: Delays,
    ends: IntArray,
    may_relay: BoolArray,
    first_gateway: int,
    limits_ms: FloatArray,
    room: Scratch,
    sums: FloatArray,
    uses: IntArray,
    gains: FloatArray,
) -> None:
    """Add one sample to each pair's ``sums``, and to the count of how often it ``uses`` each gateway.

    ``gains`` receives what building each gateway would add to the sums. If that array is empty, it is not computed.
    """
    for pair in range(len(ends)):
        source, destination = ends[pair, 0], ends[pair, 1]
        _search(outward, source, destination, may_relay, room.from_source_ms, room)
        best_ms = room.from_source_ms[destination]
        _count(sums[pair], best_ms, limits_ms, 1.0)

        node = destination if best_ms < np.inf else source
        while node != source:
            if first_gateway <= node < first_gateway + uses.shape[1]:
                uses[pair, node - first_gateway] += 1
            node = room.previous[node]

        if gains.shape[1]:
            _search(inward, destination, source, may_relay, room.to_destination_ms, room)
        for gateway in range(gains.shape[1]):
            node = first_gateway + gateway
            through_ms = room.from_source_ms[node] + room.to_destination_ms[node]
            if through_ms < best_ms and not may_relay[node]:
                _count(gains[pair, gateway], best_ms, limits_ms, -1.0)
                _count(gains[pair, gateway], through_ms, limits_ms, 1.0)
