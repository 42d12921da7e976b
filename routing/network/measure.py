"""Length, latency and energy of routes, including fading."""

from typing import NamedTuple

import numpy as np

from routing.channel.fading import UNIFORMS_PER_DRAW, representative_gains
from routing.network.fibre import FIBRE
from routing.network.kernels.links import link_uniforms
from routing.network.network import Hops, Network
from routing.network.paths import Paths
from routing.types import FloatArray, Hop, IntArray


class RouteTotals(NamedTuple):
    """A row for each route, which is zero if there is no route.

    ``cost_j_per_bit`` has a column for each kind of hop.
    """

    length_km: FloatArray
    latency_ms: FloatArray
    cost_j_per_bit: FloatArray


def faded_hops(network: Network, senders: IntArray, receivers: IntArray, key: int) -> Hops:
    """Return the SNR, rate and cost of hops under the channel's fading mode.

    With "mean", the rate is that of the mean gain, as in the paper's Lemma 1. With "ergodic", it is
    E[rate(SNR·W/E[W])].
    With "sampled", W is drawn once for each link, and the SNR includes it.
    The draw depends only on ``key`` and the link.
    """
    hops = network.hops(senders, receivers)
    channel = network.channel
    if channel.fading == "mean":
        return hops
    for kind in Hop:
        chosen = hops.kind == kind.value  # Compared with the enum itself, NumPy can swallow a Ctrl-C.
        cost_model = channel[kind]
        unfaded = hops.snr[chosen] / cost_model.fading.mean
        if channel.fading == "ergodic":
            gains, weights = representative_gains(cost_model.fading)
            rate_bps = cost_model.rate_bps(unfaded[:, None] * gains) @ weights
        else:
            keys = np.random.default_rng(key).integers(2**63, size=UNIFORMS_PER_DRAW)
            gains = cost_model.fading.draw(link_uniforms(keys, senders[chosen], receivers[chosen]))
            hops.snr[chosen] = unfaded * np.maximum(gains, 1e-30)
            rate_bps = cost_model.rate_bps(hops.snr[chosen])
        hops.rate_bps[chosen] = rate_bps
        hops.cost_j_per_bit[chosen] = cost_model.hop_cost(hops.length_km[chosen], rate_bps)
    return hops._replace(rate_bps=channel.rates_bps(hops.kind, hops.rate_bps))


def measure(paths: Paths, hops: Hops) -> RouteTotals:
    """Add up the hops of `Paths.hops`, route by route."""
    route, count = paths.hops[0], len(paths)
    costs = np.bincount((FIBRE + 1) * route + hops.kind, hops.cost_j_per_bit, (FIBRE + 1) * count)
    return RouteTotals(
        np.bincount(route, hops.length_km, count).astype(float),
        np.bincount(route, hops.delay_ms, count).astype(float),
        costs.astype(float).reshape(-1, FIBRE + 1)[:, :FIBRE],
    )
