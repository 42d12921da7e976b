"""The cost model: from the length of a hop to its SNR, its rate and its energy for one bit."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from routing.channel.fading import Fading
from routing.types import FloatArray, Hop, IntArray

FadingMode = Literal["mean", "ergodic", "sampled"]

SHORTEST_HOP_KM = 1e-6  # Catalogues list docked objects at one position.
LOWEST_SLANT_SINE = math.sin(math.radians(5))
BISECTIONS = 60


def from_db(decibels: ArrayLike) -> FloatArray:
    """Return the power ratio 10^(x/10) for a value x in decibels."""
    return np.asarray(10 ** (np.asarray(decibels) / 10))


@dataclass(frozen=True)
class CostModel:
    """The link budget of one kind of hop: uplink, downlink or ISL.

    The planner, the strategies, both engines and the predictions take every SNR, rate and cost from this class.
    For another cost, give ``own_cost``.
    For another law of the SNR or of the rate, override `snr` or `rate_bps` in a subclass, and add a preset for it.

    Attributes
    ----------
    power_w : float
        The transmit power P, in watts, above 0.
    gain : float
        The gain G of both antennas together, times any fixed attenuation ζ. It is a ratio above 0, not decibels.
    wavelength_m, bandwidth_hz, noise_w : float
        The wavelength λ, the bandwidth B and the noise power σ², all above 0.
    price : float
        The price of one joule at the sender. It is 1 on the ground, and the price ratio β on a satellite.
    fading : Fading
        The distribution of the small-scale power gain W.
    zenith_loss_db : float
        The loss in the atmosphere for a satellite straight overhead, at least 0. It is 0 for an ISL.
    circuit_power_w : float
        The power Pc that the sender's electronics use while it transmits, at least 0. It does not raise the SNR.
    path_loss_exponent : float
        The exponent α of the path loss, at least 1. It is 2 in free space.
    own_cost : callable or None
        The user's function from lengths in km to J/bit. It replaces the cost, and leaves the SNR and the rate alone.
    """

    power_w: float
    gain: float
    wavelength_m: float
    bandwidth_hz: float
    noise_w: float
    price: float
    fading: Fading
    zenith_loss_db: float = 0.0
    circuit_power_w: float = 0.0
    path_loss_exponent: float = 2.0
    own_cost: Callable[[FloatArray], FloatArray] | None = None

    @cached_property
    def snr_at_1_km(self) -> float:
        """The SNR of a hop of 1 km in free space, at the mean fading."""
        path_gain = (self.wavelength_m / (4 * math.pi * 1000)) ** 2
        return self.power_w * self.gain * self.fading.mean * path_gain / self.noise_w

    @property
    def priced_power_w(self) -> float:
        """The transmit power and the circuit power together, times the price of energy at the sender."""
        return self.price * (self.power_w + self.circuit_power_w)

    def snr(self, length_km: ArrayLike) -> FloatArray:
        """Return the SNR at the mean fading, as a ratio, before any loss that depends on the elevation.

        SNR = P·G·ζ·E[W]·(λ / 4πl)² / σ². This is the paper's channel model, with the mean of W as in its Lemma 1.
        With another exponent α, the SNR at 1 km stays the same, and falls as l^α from there.

        Parameters
        ----------
        length_km : array
            The length l of each hop, at least 0. A length below 1 mm counts as 1 mm.
        """
        return np.asarray(self.snr_at_1_km / np.maximum(length_km, SHORTEST_HOP_KM) ** self.path_loss_exponent)

    def slant_loss_db(self, sin_elevation: FloatArray) -> FloatArray:
        """Return the loss in the atmosphere by the cosecant law: the zenith loss divided by sin(elevation).

        The law assumes a flat atmosphere, which is wrong below 5°, so lower elevations get the loss at 5°.
        The paper has no such loss.

        Parameters
        ----------
        sin_elevation : array
            The sine of the satellite's elevation, from −1 to 1.
        """
        return self.zenith_loss_db / np.maximum(sin_elevation, LOWEST_SLANT_SINE)

    def rate_bps(self, snr: FloatArray) -> FloatArray:
        """Return Shannon's rate, B·log2(1 + SNR), in bit/s.

        Parameters
        ----------
        snr : array
            The SNR as a ratio, at least 0.
        """
        return self.bandwidth_hz / math.log(2) * np.log1p(snr)  # log1p stays precise at the paper's SNR of 1e-8.

    def cost_j_per_bit(self, rate_bps: FloatArray) -> FloatArray:
        """Return the priced energy for one bit, price·(P + Pc) / rate, in J/bit.

        A route's efficiency is 1 over the sum of these costs (the paper's Definition 1).

        Parameters
        ----------
        rate_bps : array
            The rate of each hop in bit/s, above 0.
        """
        return self.priced_power_w / rate_bps

    def hop_cost(self, length_km: FloatArray, rate_bps: FloatArray) -> FloatArray:
        """Return the cost in J/bit of hops of some lengths in km and rates in bit/s, by ``own_cost`` if it is given."""
        return self.own_cost(length_km) if self.own_cost else self.cost_j_per_bit(rate_bps)

    def cost_at(self, length_km: ArrayLike) -> FloatArray:
        """Return the cost in J/bit of hops of some lengths in km, at the mean fading and with no atmosphere."""
        return self.hop_cost(np.asarray(length_km, dtype=float), self.rate_bps(self.snr(length_km)))


def longest_km(snr_at: Callable[[FloatArray], FloatArray], least_snr: float, range_km: float) -> float:
    """Return the longest length within a range at which a falling SNR is still at least ``least_snr``, by bisection."""
    low, high = SHORTEST_HOP_KM, range_km
    if snr_at(np.array(high)) >= least_snr:
        return high
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if snr_at(np.array(middle)) >= least_snr else (low, middle)
    return low


@dataclass(frozen=True)
class Channel:
    """The cost models of the three kinds of hop, how fading enters a route's cost, and the delay that each hop adds.

    If a fixed rate is given, it replaces Shannon's rate as the capacity of a link.
    The energy for one bit still follows from the cost model.
    A link exists only if its SNR in both directions is at least ``min_snr``, which is a ratio.
    """

    uplink: CostModel
    downlink: CostModel
    isl: CostModel
    fading: FadingMode = "mean"
    processing_delay_ms: float = 0.0
    fixed_ground_bps: float | None = None
    fixed_isl_bps: float | None = None
    min_snr: float = 0.0

    def rates_bps(self, kinds: IntArray, shannon_bps: FloatArray) -> FloatArray:
        """Return the capacity of some hops: the fixed rate of their kind if there is one, and else Shannon's rate."""
        rates_bps = shannon_bps
        for kind, fixed_bps in zip(
            Hop, (self.fixed_ground_bps, self.fixed_ground_bps, self.fixed_isl_bps), strict=True
        ):
            if fixed_bps is not None:
                rates_bps = np.where(kinds == kind.value, fixed_bps, rates_bps)
        return rates_bps

    def __getitem__(self, kind: Hop) -> CostModel:
        return (self.uplink, self.downlink, self.isl)[kind]

    def with_price_ratio(self, ratio: float) -> "Channel":
        """Return the channel with energy in space costing ``ratio`` times energy on the ground."""
        return replace(self, downlink=replace(self.downlink, price=ratio), isl=replace(self.isl, price=ratio))
