"""The shape of the Earth, and coordinates on it."""

import math
from dataclasses import dataclass

import numpy as np

from orbits.types import FloatArray

MU_KM3_S2 = 398600.4418
J2 = 1.08262668e-3
EQUATORIAL_RADIUS_KM = 6378.137
MEAN_RADIUS_KM = 6371.0


@dataclass(frozen=True)
class Earth:
    """An ellipsoid of revolution. Shell altitudes are measured from ``radius_km``, its equatorial radius."""

    radius_km: float
    inverse_flattening: float | None = None

    def position_km(self, lat_deg: FloatArray, lon_deg: FloatArray, elevation_m: FloatArray) -> FloatArray:
        """Return Earth-fixed positions, from geodetic latitudes and longitudes in degrees and heights in metres."""
        if self.inverse_flattening is None:
            return zenith(lat_deg, lon_deg) * (self.radius_km + elevation_m / 1000)[:, None]
        from skyfield.toposlib import Geoid  # This is slow to import, and a sphere does not need it.

        geoid = Geoid("earth", self.radius_km * 1000, self.inverse_flattening)
        return np.ascontiguousarray(geoid.latlon(lat_deg, lon_deg, elevation_m).itrs_xyz.km.T)

    def surface_km(self, up: FloatArray) -> FloatArray:
        """Return the points of the surface where unit vectors point straight up."""
        squash = 1.0 if self.inverse_flattening is None else (1 - 1 / self.inverse_flattening) ** 2
        stretched = up * (1, 1, squash)
        return np.asarray(stretched * (self.radius_km / np.sqrt(1 - (1 - squash) * up[:, 2:] ** 2)))


SPHERE = Earth(MEAN_RADIUS_KM)
WGS84 = Earth(EQUATORIAL_RADIUS_KM, 298.257223563)


def directions(height: FloatArray, longitude_rad: FloatArray) -> FloatArray:
    """Return the unit vectors (√(1 − z²)·cos λ, √(1 − z²)·sin λ, z).

    z runs from −1 to 1, and λ is the longitude in radians.
    """
    flat = np.sqrt(1 - height * height)
    return np.column_stack([flat * np.cos(longitude_rad), flat * np.sin(longitude_rad), height])


def zenith(lat_deg: FloatArray, lon_deg: FloatArray) -> FloatArray:
    """Return the unit vectors that point straight up at geodetic coordinates."""
    lat, lon = np.radians(lat_deg), np.radians(lon_deg)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def orbital_period_s(radius_km: float) -> float:
    """Return the period of a circular orbit, by Kepler's third law."""
    return math.tau * math.sqrt(radius_km**3 / MU_KM3_S2)
