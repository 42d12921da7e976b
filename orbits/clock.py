"""The instants of a run, and the rotation of the Earth at each."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cache, cached_property
from typing import Any

import numpy as np

from orbits.types import FloatArray

DAY_S = 86400.0
SGP4_ORIGIN = datetime(1949, 12, 31, tzinfo=UTC)
SGP4_ORIGIN_JD = 2433281.5


def sgp4_days(moment: datetime) -> float:
    """Return a UTC moment as SGP4 counts it: in days since the last day of 1949 began."""
    return (moment - SGP4_ORIGIN) / timedelta(days=1)


def from_sgp4_days(days: float) -> datetime:
    """Invert `sgp4_days`, to the microsecond."""
    return SGP4_ORIGIN + timedelta(days=days)


@cache
def _timescale() -> Any:
    from skyfield.api import load

    return load.timescale(builtin=True)


@dataclass(frozen=True)
class Instant:
    """A moment ``time_s`` after ``start``. Like SGP4, the count leaves out leap seconds."""

    start: datetime
    time_s: float

    @property
    def julian_date(self) -> tuple[float, float]:
        """The UTC Julian date as a whole part and a fraction, which together keep microseconds."""
        since = self.start - SGP4_ORIGIN
        return SGP4_ORIGIN_JD + since.days, (since.seconds + since.microseconds / 1e6 + self.time_s) / DAY_S

    @cached_property
    def sidereal_rad(self) -> float:
        """How far the Earth has turned from TEME's x axis, by Skyfield's UT1."""
        from skyfield.sgp4lib import theta_GMST1982

        time = _timescale().from_datetime(self.start + timedelta(seconds=self.time_s))
        angle, _ = theta_GMST1982(time.whole, time.ut1_fraction)
        return float(angle)

    @property
    def ut1_ahead_s(self) -> float:
        """UT1 minus UTC. After the end of Skyfield's table this is a forecast, which grows to several seconds."""
        return float(_timescale().from_datetime(self.start + timedelta(seconds=self.time_s)).dut1)

    def earth_fixed(self, teme_km: FloatArray) -> FloatArray:
        """Turn TEME positions, one a row, into the ITRS, with no polar motion."""
        return turned_east(teme_km, -self.sidereal_rad)


def turned_east(positions_km: FloatArray, angle_rad: float) -> FloatArray:
    """Rotate positions, one in each row, eastwards about the Earth's axis by an angle in radians."""
    cos, sin = math.cos(angle_rad), math.sin(angle_rad)
    rotation: FloatArray = np.array([[cos, sin, 0.0], [-sin, cos, 0.0], [0.0, 0.0, 1.0]])
    return positions_km @ rotation
