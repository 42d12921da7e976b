"""The world as the paper sees it: satellites uniform on one sphere, and gateways uniform on the ground."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from routing.channel.cost import Channel, from_db
from routing.geometry import LinkLimits, chord_angle, chord_km
from routing.planning.scaling import scaling_table
from routing.types import FloatArray, Hop


@dataclass(frozen=True)
class UniformModel:
    """What plans and predictions are computed from. ``earth_km`` and ``shell_km`` are radii."""

    satellites: int
    gateways: int
    earth_km: float
    shell_km: float
    limits: LinkLimits
    channel: Channel

    @cached_property
    def stl_angle(self) -> float:
        return self.limits.stl_angle(self.earth_km, self.shell_km)

    @cached_property
    def isl_angle(self) -> float:
        return self.limits.isl_angle(self.shell_km)

    def radii_km(self, kind: Hop) -> tuple[float, float]:
        return self.shell_km if kind is Hop.ISL else self.earth_km, self.shell_km

    def max_angle(self, kind: Hop) -> float:
        return self.isl_angle if kind is Hop.ISL else self.stl_angle

    def length_km(self, kind: Hop, angle: ArrayLike) -> FloatArray:
        return chord_km(angle, *self.radii_km(kind))

    def angle(self, kind: Hop, length_km: ArrayLike) -> FloatArray:
        return chord_angle(length_km, *self.radii_km(kind))

    def cost_j_per_bit(self, kind: Hop, length_km: FloatArray) -> FloatArray:
        """Return a hop's cost at the mean fading (Lemma 1), with the elevation that its length implies."""
        cost_model = self.channel[kind]
        snr = cost_model.snr(length_km)
        if cost_model.zenith_loss_db:
            sine = (self.shell_km**2 - self.earth_km**2 - length_km**2) / (2 * self.earth_km * length_km)
            snr = snr * from_db(-cost_model.slant_loss_db(np.minimum(sine, 1)))
        return cost_model.cost_j_per_bit(cost_model.rate_bps(snr))

    def end_hop_stretch(self, angle: ArrayLike, ideal_km: FloatArray | None = None) -> FloatArray:
        """Return the mean length of a first or last hop over its ideal length, a pure number from 1 up.

        The hop ideally spans ``angle`` radians, but its top moves to the nearest satellite. This is α1 of Lemma 2.
        """
        return scaling_table(self.satellites, self.earth_km, self.shell_km).factor(angle, ideal_km)

    def bounce_hop_stretch(self, angle: ArrayLike, ideal_km: FloatArray | None = None) -> FloatArray:
        """Return the same for a middle hop of STR: `end_hop_stretch` times that of moving to a gateway. This is α2."""
        to_gateway = scaling_table(self.gateways, self.earth_km, self.shell_km).factor(angle, ideal_km)
        return self.end_hop_stretch(angle, ideal_km) * to_gateway

    def isl_stretch(self, angle: ArrayLike, ideal_km: FloatArray | None = None) -> FloatArray:
        """Return the same for an ISL. Both its ends move, so it is one end's stretch, squared. This is α3."""
        return scaling_table(self.satellites, self.shell_km, self.shell_km).factor(angle, ideal_km) ** 2
