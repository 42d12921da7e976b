"""The paper's model: satellites that are uniform on one sphere, and gateways that are uniform on the ground."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from routing.channel.cost import Channel, from_db, longest_km
from routing.geometry import LinkLimits, chord_angle, chord_km
from routing.planning.scaling import scaling_table
from routing.types import FloatArray, Hop

SHORTEST_RANGE_KM = 1.0  # The planner divides by the range.


@dataclass(frozen=True)
class UniformModel:
    """The model from which plans and predictions are computed.

    ``earth_km`` and ``shell_km`` are the radii R and Rs. All angles are central angles, in radians.
    """

    satellites: int
    gateways: int
    earth_km: float
    shell_km: float
    limits: LinkLimits
    channel: Channel

    @cached_property
    def stl_angle(self) -> float:
        """The largest angle θmax of a link between the ground and a satellite."""
        return self.limits.stl_angle(self.earth_km, self.shell_km)

    @cached_property
    def isl_angle(self) -> float:
        """The largest angle θmax of an ISL."""
        return self.limits.isl_angle(self.shell_km)

    def radii_km(self, kind: Hop) -> tuple[float, float]:
        return self.shell_km if kind is Hop.ISL else self.earth_km, self.shell_km

    def max_angle(self, kind: Hop) -> float:
        return self.isl_angle if kind is Hop.ISL else self.stl_angle

    def length_km(self, kind: Hop, angle: ArrayLike) -> FloatArray:
        """Return the length of a hop over an angle from 0 to π. See `chord_km`."""
        return chord_km(angle, *self.radii_km(kind))

    def angle(self, kind: Hop, length_km: ArrayLike) -> FloatArray:
        """Return the angle of a hop of some length in km. It is the inverse of `length_km`."""
        return chord_angle(length_km, *self.radii_km(kind))

    def snr(self, kind: Hop, length_km: FloatArray) -> FloatArray:
        """Return the SNR of a hop at the mean fading, as a ratio.

        A ground link has the atmosphere's loss at its elevation e, where sin e = (Rs² − R² − l²) / (2·R·l).

        Parameters
        ----------
        kind : Hop
            An uplink, a downlink or an ISL.
        length_km : array
            The length l, above 0.
        """
        cost_model = self.channel[kind]
        snr = cost_model.snr(length_km)
        if not cost_model.zenith_loss_db:
            return snr
        sine = (self.shell_km**2 - self.earth_km**2 - length_km**2) / (2 * self.earth_km * length_km)
        return snr * from_db(-cost_model.slant_loss_db(np.minimum(sine, 1)))

    def cost_j_per_bit(self, kind: Hop, length_km: FloatArray) -> FloatArray:
        """Return the cost of a hop at the mean fading, in J/bit. The parameters are those of `snr`.

        It is 1 divided by the hop's efficiency in the paper's Lemma 1.
        """
        cost_model = self.channel[kind]
        return cost_model.hop_cost(length_km, cost_model.rate_bps(self.snr(kind, length_km)))

    def within_link_budget(self) -> "UniformModel":
        """Return the model with its ranges cut to the lengths at which the mean SNR reaches the channel's threshold."""
        limits = self.limits
        ranges_km = limits.max_stl_km, limits.max_stl_km, limits.max_isl_km
        up_km, down_km, isl_km = (
            max(longest_km(partial(self.snr, kind), self.channel.min_snr, range_km), SHORTEST_RANGE_KM)
            for kind, range_km in zip(Hop, ranges_km, strict=True)
        )
        return replace(self, limits=replace(limits, max_stl_km=min(up_km, down_km), max_isl_km=isl_km))

    def end_hop_stretch(self, angle: ArrayLike, ideal_km: FloatArray | None = None) -> FloatArray:
        """Return α1 of Lemma 2: the mean length of a first or last hop, divided by its ideal length. It is at least 1.

        α1 = a(θ, Ns), where a is the `ScalingTable.factor` for a hop whose upper end moves to the nearest of Ns
        satellites.

        Parameters
        ----------
        angle : array
            The ideal angle θ of the hop, from 0 to π.
        ideal_km : array, optional
            The ideal length, if the caller has computed it already.
        """
        return scaling_table(self.satellites, self.earth_km, self.shell_km).factor(angle, ideal_km)

    def bounce_hop_stretch(self, angle: ArrayLike, ideal_km: FloatArray | None = None) -> FloatArray:
        """Return α2 of Lemma 2, for a middle hop of STR: α2 = a(θ, Ns)·a(θ, Ng).

        Its lower end also moves, to the nearest of Ng gateways. The parameters are those of `end_hop_stretch`.
        """
        to_gateway = scaling_table(self.gateways, self.earth_km, self.shell_km).factor(angle, ideal_km)
        return self.end_hop_stretch(angle, ideal_km) * to_gateway

    def isl_stretch(self, angle: ArrayLike, ideal_km: FloatArray | None = None) -> FloatArray:
        """Return α3 of Lemma 2, for an ISL: α3 = a(θ, Ns)², because both ends move to a satellite.

        The parameters are those of `end_hop_stretch`.
        """
        return scaling_table(self.satellites, self.shell_km, self.shell_km).factor(angle, ideal_km) ** 2
