"""The angle between a ground link and the geostationary arc, as the ground site sees it."""

import math

import numpy as np

from routing.network.kernels import inlined, kernel
from routing.types import FloatArray

GEOSTATIONARY_KM = 42_164.0
ZOOMS = 6
STEPS_PER_ZOOM = 6


@inlined
def _cosine_to_arc(out_km: float, north_km: float, sight: tuple[float, float, float], half_tangent: float) -> float:
    """Return the cosine of the angle to the point of the arc that lies the longitude λ east of the site.

    The axes point away from the Earth's axis, to the east, and to the north.
    The point is given by tan(λ/2), from which its sine and cosine follow without a slow trigonometric function.
    """
    scale_km = GEOSTATIONARY_KM / (1 + half_tangent**2)
    x = scale_km * (1 - half_tangent**2) - out_km
    y = scale_km * 2 * half_tangent
    return (x * sight[0] + y * sight[1] - north_km * sight[2]) / math.sqrt(x * x + y * y + north_km**2)


@kernel
def _fill_cosines(sites_km: FloatArray, zenith: FloatArray, sight: FloatArray, cosines: FloatArray) -> None:
    for k in range(len(cosines)):
        x, y, north_km = sites_km[k, 0], sites_km[k, 1], sites_km[k, 2]
        out_km = math.sqrt(x * x + y * y)
        up_out = math.sqrt(zenith[k, 0] ** 2 + zenith[k, 1] ** 2)
        horizon_km = up_out * out_km + zenith[k, 2] * north_km
        cosines[k] = -1.0
        if horizon_km >= GEOSTATIONARY_KM * up_out:  # Near the poles the whole arc is below the horizon.
            continue
        own = (sight[k, 0] * x + sight[k, 1] * y) / out_km, (sight[k, 1] * x - sight[k, 0] * y) / out_km, sight[k, 2]
        edge_cosine = horizon_km / (GEOSTATIONARY_KM * up_out)
        edge = math.sqrt((1 - edge_cosine) / (1 + edge_cosine))
        low, high, best = -edge, edge, 0.0
        for _ in range(ZOOMS):  # Each round searches between the two neighbours of the best point so far.
            step = (high - low) / STEPS_PER_ZOOM
            for number in range(STEPS_PER_ZOOM + 1):
                cosine = _cosine_to_arc(out_km, north_km, own, low + number * step)
                if cosine > cosines[k]:
                    cosines[k], best = cosine, low + number * step
            low, high = max(best - step, -edge), min(best + step, edge)


def angles_to_geostationary_arc_deg(sites_km: FloatArray, zenith: FloatArray, sight: FloatArray) -> FloatArray:
    """Return the least angle between each line of sight and the part of the arc that is above its site's horizon.

    Each argument has an Earth-fixed row for each link, and ``sight`` has unit vectors.
    The angle is 180° at a site that sees no part of the arc.
    """
    cosines = np.empty(len(sight))
    _fill_cosines(sites_km, zenith, sight, cosines)
    return np.asarray(np.degrees(np.arccos(np.minimum(cosines, 1))))
