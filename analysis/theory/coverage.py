"""The coverage of independent satellites."""

from collections.abc import Sequence

import numpy as np
from scipy.special import bdtrc

from analysis.theory.fields import Density
from routing.geometry import LinkLimits
from routing.types import FloatArray


def expected_coverage(
    shells: Sequence[Density], working_share: float, limits: LinkLimits, sites_km: FloatArray, needed: int
) -> tuple[FloatArray, FloatArray]:
    """Return the mean number of satellites in view from each site, and the probability that enough of them are.

    The mean m is the integral of the density over the cap that a site sees.
    The number in view is then binomial, with n satellites and the probability m/n. The paper has no such formula.

    Parameters
    ----------
    shells : sequence of Density
        One density for each band of altitude.
    working_share : float
        The share of the satellites that work, from 0 to 1.
    limits : LinkLimits
        The range and the elevation mask of a ground link.
    sites_km : array
        An Earth-fixed position in each row.
    needed : int
        The number of satellites that count as enough, at least 1.
    """
    ground_km = np.linalg.norm(sites_km, axis=1)
    seen = np.zeros(len(sites_km))
    for shell in shells:
        radius_km = float(np.diff(shell.share) @ shell.radius_km)
        reach = np.array([limits.stl_angle(site_km, radius_km) for site_km in ground_km.tolist()])
        seen += working_share * shell.cap_mass(np.arcsin(sites_km[:, 2] / ground_km), reach)
    count = round(working_share * sum(shell.count for shell in shells))
    return seen, bdtrc(needed - 1, count, np.minimum(seen / count, 1)) if count >= needed else np.zeros(len(seen))
