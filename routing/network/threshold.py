"""Removing the links whose SNR is below the channel's threshold.

``fading_key`` is the key of `faded_hops`. If it is None, the SNR is that at the mean fading.
"""

from dataclasses import replace

import numpy as np

from routing.network.measure import faded_hops
from routing.network.network import HOPS_AT_ONCE, Network
from routing.types import BoolArray, IntArray


def _are_weak(network: Network, senders: IntArray, receivers: IntArray, fading_key: int | None) -> BoolArray:
    are_weak = np.empty(len(senders), dtype=bool)
    for start in range(0, len(senders), HOPS_AT_ONCE):
        block = slice(start, start + HOPS_AT_ONCE)
        ends = senders[block], receivers[block]
        hops = network.hops(*ends) if fading_key is None else faded_hops(network, *ends, fading_key)
        are_weak[block] = hops.snr < network.channel.min_snr
    return are_weak


def without_weak_ground_links(network: Network, fading_key: int | None = None) -> Network:
    """Remove each ground link whose uplink or downlink is too weak, because a link has to work in both directions."""
    grounds, satellites = network.ground_links
    is_weak = _are_weak(network, grounds, satellites, fading_key) | _are_weak(network, satellites, grounds, fading_key)
    return network.without_ground_links(grounds[is_weak], satellites[is_weak])


def without_weak_isls(network: Network, fading_key: int | None = None) -> Network:
    """Remove each ISL that is too weak. If all ISLs in range exist, they are listed first."""
    isls = network.isls_among(network.alive(network.satellites)) if network.isls is None else network.isls
    return replace(network, isls=isls[~_are_weak(network, isls[:, 0], isls[:, 1], fading_key)])
