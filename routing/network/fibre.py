"""Endpoints that are reached from the gateways by fibre, and not from a satellite."""

from typing import NamedTuple

import numpy as np

from routing.geometry import central_angle
from routing.types import FloatArray, Hop, IntArray

FIBRE = len(Hop)  # The kind of a fibre hop. It costs no energy, and does not limit the rate.


class Fibres(NamedTuple):
    """Every live gateway has a one-way link to each of some endpoints, ``ends``, which are in rising order.

    ``km_per_radian`` is the length of an end's fibres by their central angle. It is 0 for the end that stands for any
    gateway, so that reaching a gateway is as good as reaching it.
    """

    ends: IntArray = np.empty(0, dtype=np.int64)
    km_per_radian: FloatArray = np.empty(0)
    refractive_index: float = 1.0

    def lengths_km(self, directions: FloatArray, gateways: IntArray, ends: IntArray) -> FloatArray:
        scale_km = self.km_per_radian[np.searchsorted(self.ends, ends)]
        return scale_km * central_angle(directions[gateways], directions[ends])

    @property
    def any_gateway(self) -> int | None:
        return next(iter(self.ends[self.km_per_radian == 0].tolist()), None)
