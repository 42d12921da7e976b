"""For how long does an element set describe a satellite in orbit?

SGP4's error code speaks of one instant only. Its drag term is a polynomial that gets squared, so an orbit that has
shrunk into the Earth later grows again, through plausible altitudes and on to absurd ones, with code 0. The
verdict here is a property of the element set: walk out from its epoch to the first sign of death, and stay dead.
"""

import math
from typing import Any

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
    """Return the minutes from epoch at which the satellite dies, searching as far as ``horizon_min``.

    A negative horizon searches the past. The answer is infinite if no death is found. The probes do not depend on
    the horizon, so neither does the verdict on any time within it.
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
