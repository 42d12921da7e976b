"""The user's own positions of a shell's satellites, which are checked at every snapshot."""

import reprlib

import numpy as np

from netsim.plugins.functions import UserFunction
from orbits.earth import Earth
from routing.types import FloatArray

FURTHEST_KM = 1e6


class OwnPositions:
    """Gives the Earth-fixed position of each of ``count`` satellites at a time. An absent one is a row of NaN."""

    def __init__(self, function: UserFunction, count: int, earth: Earth) -> None:
        self.function = function
        self.count = count
        self.earth = earth

    def __call__(self, time_s: float, rng: np.random.Generator) -> FloatArray:
        where = f"at {time_s:,.12g} s"
        answer = self.function.call(where, time_s, rng)
        try:
            positions_km = np.asarray(answer)
        except ValueError:  # The rows have different lengths.
            positions_km = np.array(None)
        if positions_km.dtype.kind not in "iuf":
            raise self.function.fault(where, f"it returned {reprlib.repr(answer)}, and not an array of numbers")
        if positions_km.shape != (self.count, 3):
            wanted = f"({self.count}, 3), with x, y and z in km for each of the count = {self.count} satellites"
            raise self.function.fault(where, f"it returned the shape {positions_km.shape}. The shape must be {wanted}")
        positions_km = positions_km.astype(float)
        mistake = self._first_mistake(positions_km)
        if mistake:
            raise self.function.fault(where, mistake)
        return positions_km

    def _first_mistake(self, positions_km: FloatArray) -> str | None:
        with np.errstate(all="ignore"):
            radius_km = np.linalg.norm(positions_km, axis=1)
            ground_km = np.linalg.norm(self.earth.surface_km(positions_km / radius_km[:, None]), axis=1)
        is_absent = np.isnan(positions_km).all(axis=1)
        mistakes = {
            "is not finite. A satellite that is absent has NaN in all three columns": ~np.isfinite(radius_km),
            "is under the ground. Positions are in km from the Earth's centre": ~(radius_km > ground_km),
            f"is further than {FURTHEST_KM:,.0f} km. Positions are in km, and not in metres": radius_km > FURTHEST_KM,
        }
        for what, is_wrong in mistakes.items():
            for row in np.flatnonzero(is_wrong & ~is_absent).tolist():
                return f"row {row}, at ({', '.join(f'{km:.6g}' for km in positions_km[row])}), {what}"
        return None
