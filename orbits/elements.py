"""Mean orbital elements as SGP4 takes them, and for how long they describe a satellite that is in orbit."""

import math
from typing import Any, NamedTuple

from sgp4.api import WGS72, Satrec

from orbits.clock import DAY_S
from orbits.earth import EQUATORIAL_RADIUS_KM, MU_KM3_S2


class Elements(NamedTuple):
    """One element set. ``epoch_days`` is in `orbits.clock.sgp4_days`; ``id`` is None if the file gave none."""

    name: str
    id: int | None
    epoch_days: float
    revolutions_per_day: float
    eccentricity: float
    inclination_deg: float
    raan_deg: float
    perigee_deg: float
    mean_anomaly_deg: float
    bstar: float

    @property
    def radius_km(self) -> float:
        """The semi-major axis by Kepler's third law: a = (μ/n²)^(1/3), for the mean motion n in rad/s."""
        return math.cbrt(MU_KM3_S2 / (self.revolutions_per_day * math.tau / DAY_S) ** 2)

    @property
    def altitude_km(self) -> float:
        """The mean altitude above the equatorial radius."""
        return self.radius_km - EQUATORIAL_RADIUS_KM

    def satrec(self) -> Any:
        """Return an initialised ``Satrec``.

        The catalogue number and the derivatives of the mean motion play no part in SGP4, so they are left at
        zero. That lets a number be longer than ``Satrec`` can hold.
        """
        record = Satrec()
        record.sgp4init(
            WGS72, "i", 0, self.epoch_days, self.bstar, 0.0, 0.0, self.eccentricity,
            math.radians(self.perigee_deg), math.radians(self.inclination_deg),
            math.radians(self.mean_anomaly_deg), self.revolutions_per_day * math.tau / 1440,
            math.radians(self.raan_deg),
        )  # fmt: skip
        return record


FIRST_PROBE_MIN = 360.0
# The quartic drag term keeps a decayed low orbit underground while the time from epoch more than doubles,
# so probes this close together cannot step over that stretch.
PROBE_RATIO = 1.25
RUNAWAY_GROWTH = 1.1
BISECTIONS = 24


def _in_orbit(satrec: Any, minutes: float) -> bool:
    error, _, _ = satrec.sgp4_tsince(minutes)
    # am and em are the mean elements at that time, in Earth radii. Unlike the position they change smoothly.
    return bool(error == 0 and satrec.am * (1 - satrec.em) > 1 and satrec.am < RUNAWAY_GROWTH * satrec.a)


def lifetime_min(satrec: Any, horizon_min: float) -> float:
    """Return the minutes from the epoch at which a satellite decays, searching as far as ``horizon_min``.

    SGP4's error code describes only one instant. Its drag term is a squared polynomial, so an orbit that has shrunk
    into the
    Earth later grows again, with no error. So we search outwards from the epoch, and the first sign of decay is final.
    A negative horizon searches the past. The result is infinite if the satellite does not decay.
    The probed times do not depend on the horizon, so neither does the answer for any time within it.
    """
    alive = 0.0
    probe = math.copysign(FIRST_PROBE_MIN, horizon_min)
    while _in_orbit(satrec, probe):
        if abs(probe) >= abs(horizon_min):
            return math.copysign(math.inf, horizon_min)
        alive, probe = probe, probe * PROBE_RATIO
    for _ in range(BISECTIONS):
        middle = (alive + probe) / 2
        alive, probe = (middle, probe) if _in_orbit(satrec, middle) else (alive, middle)
    return probe
