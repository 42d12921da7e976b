"""Warnings that the range of a ground link, and not the sky, decides what a site can see."""

import math
from dataclasses import replace

import numpy as np

from netsim.scenario.schema import LinksTable
from netsim.world.fleet import Fleet
from routing.geometry import chord_km
from routing.network.limits import LinkLimits

# Who sets a mask expects it to decide. Without one a range is meant to, but the default is for low shells.
LEAST_SHARE_WITH_MASK = 0.95
LEAST_SHARE_BY_DEFAULT = 0.25


def reach_warnings(fleet: Fleet, limits: LinkLimits, earth_km: float) -> list[str]:
    """Name each shell that `links.max_stl_km` hides, wholly or in a large part."""
    if limits.min_elevation_deg > 0:
        least_share = LEAST_SHARE_WITH_MASK
    else:
        least_share = (
            LEAST_SHARE_BY_DEFAULT if limits.max_stl_km == LinksTable.model_fields["max_stl_km"].default else 0.0
        )
    stated = f"links.max_stl_km is {limits.max_stl_km:,.0f} km"
    warnings = []
    for index, shell in enumerate(fleet.shells):
        if not len(shell.radius_km):
            continue
        shell_km = float(np.median(shell.radius_km))
        in_range = limits.stl_angle(earth_km, shell_km)
        in_sight = replace(limits, max_stl_km=2 * shell_km).stl_angle(earth_km, shell_km)
        if in_sight == 0:
            continue
        share = (math.sin(in_range / 2) / math.sin(in_sight / 2)) ** 2  # of the two caps' areas
        advice = f"For all that is in sight, raise it to {math.ceil(chord_km(in_sight, earth_km, shell_km)):,} km."
        if in_range == 0:
            warnings.append(
                f"{stated}, below the {shell_km - earth_km:,.0f} km at which constellation.{index} flies, so no site "
                f"reaches that shell. {advice}"
            )
        elif share < least_share:
            edge = "links.min_elevation_deg" if limits.min_elevation_deg else "the horizon"
            warnings.append(
                f"{stated}, which reaches only {100 * share:.0f} % of the satellites of constellation.{index} that "
                f"are above {edge}. {advice}"
            )
    return warnings
