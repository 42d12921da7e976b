"""How far a link can reach."""

import math
from dataclasses import dataclass

from routing.geometry import chord_angle


@dataclass(frozen=True)
class LinkLimits:
    """Ranges, the elevation mask, and ``clearance_km``: the least distance of an ISL from the Earth's centre."""

    max_stl_km: float
    min_elevation_deg: float
    max_isl_km: float
    clearance_km: float

    def stl_angle(self, earth_km: float, shell_km: float) -> float:
        """Return the widest central angle of a ground link: by range, or by horizon and mask."""
        mask = math.radians(self.min_elevation_deg)
        by_mask = math.acos(min(earth_km * math.cos(mask) / shell_km, 1)) - mask
        return max(min(by_mask, float(chord_angle(self.max_stl_km, earth_km, shell_km))), 0.0)

    def isl_angle(self, shell_km: float) -> float:
        """Return the widest central angle of an ISL: by range, or by grazing the atmosphere."""
        by_sight = 2 * math.acos(min(self.clearance_km / shell_km, 1))
        return min(by_sight, float(chord_angle(self.max_isl_km, shell_km, shell_km)))
