"""Endpoints that move, such as aircraft and ships."""

import math
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from orbits.earth import Earth
from orbits.types import FloatArray


@dataclass(frozen=True, eq=False)
class Track:
    """Points at rising times, each with the direction that is up there.

    Times count from ``origin``, or from the start of the run if that is None.
    """

    times_s: FloatArray
    up: FloatArray
    elevation_m: FloatArray
    origin: datetime | None = None

    def counted_from(self, start: datetime) -> "Track":
        shift_s = (self.origin - start).total_seconds() if self.origin else 0.0
        return replace(self, times_s=self.times_s + shift_s, origin=start)

    @property
    def leg_angles(self) -> FloatArray:
        a, b = self.up[:-1], self.up[1:]
        return np.asarray(2 * np.arctan2(np.linalg.norm(a - b, axis=1), np.linalg.norm(a + b, axis=1)))

    def at(self, time_s: float, earth: Earth) -> tuple[FloatArray, FloatArray]:
        """Return the position and the zenith at a time, or NaN outside the track's times.

        Between two points the endpoint follows a great circle at a constant speed.
        """
        if not self.times_s[0] <= time_s <= self.times_s[-1]:
            return np.full(3, np.nan), np.full(3, np.nan)
        leg = min(int(np.searchsorted(self.times_s, time_s, side="right")), len(self.times_s) - 1) - 1
        done = (time_s - self.times_s[leg]) / (self.times_s[leg + 1] - self.times_s[leg])
        a, b = self.up[leg : leg + 2]
        angle = 2 * math.atan2(math.dist(a, b), math.dist(a, -b))
        up = math.sin((1 - done) * angle) * a + math.sin(done * angle) * b if angle > 1e-12 else a
        up = up / np.linalg.norm(up)
        elevation_km = np.interp(time_s, self.times_s, self.elevation_m) / 1000
        return earth.surface_km(up[None])[0] + elevation_km * up, up
