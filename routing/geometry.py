"""Angles and lengths on concentric spheres, and the limits that they put on links. Angles are in radians."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from routing.types import FloatArray

COLLINEAR = 1e-9


def haversine_km(haversine: FloatArray, radius_a_km: float, radius_b_km: float) -> FloatArray:
    """Return the distance between points at two radii, from sin²(θ/2) of their central angle θ."""
    return np.sqrt((radius_a_km - radius_b_km) ** 2 + 4 * radius_a_km * radius_b_km * haversine)


def chord_km(angle: ArrayLike, radius_a_km: float, radius_b_km: float) -> FloatArray:
    """Return the distance between two points at the radii a and b: l = √((a − b)² + 4·a·b·sin²(θ/2)).

    This equals the paper's law of cosines, √(a² + b² − 2·a·b·cos θ), but stays precise at small angles.

    Parameters
    ----------
    angle : array
        The central angle θ between the points, from 0 to π.
    radius_a_km, radius_b_km : float
        Their distances from the Earth's centre, above 0.
    """
    return haversine_km(np.sin(np.asarray(angle) / 2) ** 2, radius_a_km, radius_b_km)


def chord_angle(length_km: ArrayLike, radius_a_km: float, radius_b_km: float) -> FloatArray:
    """Return the central angle of a length, which is the inverse of `chord_km`.

    A length below |a − b| gives 0, and one above a + b gives π.
    """
    haversine = (np.square(length_km) - (radius_a_km - radius_b_km) ** 2) / (4 * radius_a_km * radius_b_km)
    return np.asarray(2 * np.arcsin(np.sqrt(np.clip(haversine, 0, 1))))


def unit(vectors: FloatArray) -> FloatArray:
    """Scale vectors, along the last axis, to length 1."""
    return np.asarray(vectors / np.sqrt(np.einsum("...i,...i", vectors, vectors))[..., None])


def central_angle(a: FloatArray, b: FloatArray) -> FloatArray:
    """Return the angle between unit vectors a and b, as 2·atan2(|a − b|, |a + b|), which is precise from 0 to π."""
    return np.asarray(2 * np.arctan2(np.linalg.norm(a - b, axis=-1), np.linalg.norm(a + b, axis=-1)))


def latitude_longitude_deg(positions: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the geocentric latitude and longitude of Earth-fixed positions."""
    x, y, z = np.moveaxis(positions, -1, 0)
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


@dataclass(frozen=True, eq=False)
class Arc:
    """The shorter great-circle arc between two directions. It leaves ``start`` along ``tangent``."""

    start: FloatArray
    tangent: FloatArray
    normal: FloatArray
    angle: float

    @classmethod
    def between(cls, source: FloatArray, destination: FloatArray) -> "Arc":
        """Return the arc between two positions.

        Between antipodes it leaves due east, and from a pole along longitude 0.
        """
        start, end = unit(source), unit(destination)
        cosine = float(start @ end)
        tangent = end - cosine * start
        sine = math.hypot(*tangent)
        x, y, z = start.tolist()
        if sine < COLLINEAR:
            tangent = np.array([-y, x, 0.0] if math.hypot(x, y) > COLLINEAR else [1.0, 0.0, 0.0])
        u, v, w = (tangent / math.hypot(*tangent)).tolist()
        normal = np.array([y * w - z * v, z * u - x * w, x * v - y * u])
        return cls(start, np.array([u, v, w]), normal, math.atan2(sine, cosine))

    @cached_property
    def rows(self) -> FloatArray:
        """The start, the tangent, the normal and the angle, as one array."""
        return np.array([self.start, self.tangent, self.normal, np.full(3, self.angle)])

    def points(self, along: ArrayLike) -> FloatArray:
        """Return the directions at angles along the arc."""
        angles = np.asarray(along, dtype=float)[..., None]
        return np.asarray(np.cos(angles) * self.start + np.sin(angles) * self.tangent)

    def along(self, directions: FloatArray) -> FloatArray:
        """Return how far along the arc directions lie. The angle wraps opposite the arc's middle."""
        half = self.angle / 2
        turned = np.arctan2(directions @ self.tangent, directions @ self.start)
        return np.asarray((turned - half + math.pi) % math.tau - math.pi + half)

    def deviation(self, directions: FloatArray) -> FloatArray:
        """Return the angle of unit vectors off the arc's great circle."""
        return np.asarray(np.arcsin(np.minimum(np.abs(directions @ self.normal), 1)))

    @property
    def peak_latitude_deg(self) -> float:
        """The furthest that the arc gets from the equator."""
        vertex = math.atan2(self.tangent[2], self.start[2]) % math.pi
        heights = np.abs(self.points([0, self.angle, min(vertex, self.angle)])[:, 2])
        return math.degrees(math.asin(min(heights.max(), 1)))


@dataclass(frozen=True)
class LinkLimits:
    """The limits of a link: its range, the elevation mask, and how near an ISL may come to the Earth's centre."""

    max_stl_km: float
    min_elevation_deg: float
    max_isl_km: float
    clearance_km: float

    def stl_angle(self, earth_km: float, shell_km: float) -> float:
        """Return the largest central angle θmax of a ground link.

        It is the smaller of acos(R·cos e / Rs) − e, for the elevation mask e, and the angle of the range.
        The paper uses the range alone, but at 500 km the horizon is nearer than its 3000 km.

        Parameters
        ----------
        earth_km, shell_km : float
            The radius R of the ground site, and the radius Rs of the satellite, which is larger.
        """
        mask = math.radians(self.min_elevation_deg)
        by_mask = math.acos(min(earth_km * math.cos(mask) / shell_km, 1)) - mask
        return max(min(by_mask, float(chord_angle(self.max_stl_km, earth_km, shell_km))), 0.0)

    def isl_angle(self, shell_km: float) -> float:
        """Return the largest central angle θmax of an ISL between two satellites at the radius ``shell_km``.

        It is the smaller of 2·acos(clearance / Rs), where the link grazes the atmosphere, and the angle of the range.
        """
        by_sight = 2 * math.acos(min(self.clearance_km / shell_km, 1))
        return min(by_sight, float(chord_angle(self.max_isl_km, shell_km, shell_km)))
