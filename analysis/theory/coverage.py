"""Satellites in view, if they were placed independently."""

from collections.abc import Sequence

import numpy as np
from scipy.special import bdtrc

from analysis.theory.fields import Density
from routing.geometry import LinkLimits
from routing.types import FloatArray


def expected_coverage(
    shells: Sequence[Density], working_share: float, limits: LinkLimits, sites_km: FloatArray, needed: int
) -> tuple[FloatArray, FloatArray]:
    """Return the mean number in view from each site, and the binomial chance that it is at least ``needed``."""
    ground_km = np.linalg.norm(sites_km, axis=1)
    seen = np.zeros(len(sites_km))
    for shell in shells:
        radius_km = float(np.diff(shell.share) @ shell.radius_km)
        reach = np.array([limits.stl_angle(site_km, radius_km) for site_km in ground_km.tolist()])
        seen += working_share * shell.cap_mass(np.arcsin(sites_km[:, 2] / ground_km), reach)
    count = round(working_share * sum(shell.count for shell in shells))
    return seen, bdtrc(needed - 1, count, np.minimum(seen / count, 1)) if count >= needed else np.zeros(len(seen))
