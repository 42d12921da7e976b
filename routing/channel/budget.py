"""Link budgets: from a hop's length to its SNR, rate and cost."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from routing.channel.fading import Fading
from routing.types import FloatArray, Hop, IntArray

FadingMode = Literal["mean", "ergodic", "sampled"]

SHORTEST_HOP_KM = 1e-6  # catalogues list docked objects at one position
LOWEST_SLANT_SINE = math.sin(math.radians(5))


def from_db(decibels: ArrayLike) -> FloatArray:
    """Return a power ratio."""
    return np.asarray(10 ** (np.asarray(decibels) / 10))


@dataclass(frozen=True)
class LinkBudget:
    """One kind of hop. ``gain`` is both antennas together, times any fixed attenuation."""

    power_w: float
    gain: float
    wavelength_m: float
    bandwidth_hz: float
    noise_w: float
    price: float
    fading: Fading
    zenith_loss_db: float = 0.0

    @cached_property
    def snr_at_1_km(self) -> float:
        path_gain = (self.wavelength_m / (4 * math.pi * 1000)) ** 2
        return self.power_w * self.gain * self.fading.mean * path_gain / self.noise_w

    @property
    def priced_power_w(self) -> float:
        return self.price * self.power_w

    def snr(self, length_km: ArrayLike) -> FloatArray:
        """Return the SNR at the mean fading, before any loss that depends on elevation."""
        return np.asarray(self.snr_at_1_km / np.maximum(length_km, SHORTEST_HOP_KM) ** 2)

    def slant_loss_db(self, sin_elevation: FloatArray) -> FloatArray:
        """Scale the zenith loss by the cosecant law. A flat atmosphere fails below 5°, so the loss is held there."""
        return self.zenith_loss_db / np.maximum(sin_elevation, LOWEST_SLANT_SINE)

    def rate_bps(self, snr: FloatArray) -> FloatArray:
        return self.bandwidth_hz / math.log(2) * np.log1p(snr)  # log1p: the SNR can be 1e-8

    def cost_j_per_bit(self, snr: FloatArray) -> FloatArray:
        """Return the price-weighted energy to send one bit."""
        return self.priced_power_w / self.rate_bps(snr)


@dataclass(frozen=True)
class Channel:
    """The three budgets, how fading enters a route's cost, and the delay that each hop adds.

    A fixed rate stands in for Shannon's as what a link can carry. What a bit costs still follows from the budget.
    """

    uplink: LinkBudget
    downlink: LinkBudget
    isl: LinkBudget
    fading: FadingMode = "mean"
    processing_delay_ms: float = 0.0
    fixed_ground_bps: float | None = None
    fixed_isl_bps: float | None = None

    def rates_bps(self, kinds: IntArray, shannon_bps: FloatArray) -> FloatArray:
        """Return what each of some hops can carry."""
        rates_bps = shannon_bps
        for kind, fixed_bps in zip(
            Hop, (self.fixed_ground_bps, self.fixed_ground_bps, self.fixed_isl_bps), strict=True
        ):
            if fixed_bps is not None:
                rates_bps = np.where(kinds == kind.value, fixed_bps, rates_bps)
        return rates_bps

    def __getitem__(self, kind: Hop) -> LinkBudget:
        return (self.uplink, self.downlink, self.isl)[kind]

    def with_price_ratio(self, ratio: float) -> "Channel":
        """Return the channel with energy in space costing ``ratio`` times energy on the ground."""
        return replace(self, downlink=replace(self.downlink, price=ratio), isl=replace(self.isl, price=ratio))
