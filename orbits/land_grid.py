"""Sites spread evenly over the land."""

import numpy as np

from orbits.sites import ANTARCTICA_LAT_DEG, Site, land_mask

SPACING_DEG = 2.0


def _name(lat_deg: float, lon_deg: float) -> str:
    return f"site {abs(lat_deg):.1f}{'NS'[lat_deg < 0]} {abs(lon_deg):.1f}{'EW'[lon_deg < 0]}"


def land_grid() -> list[Site]:
    """Cut the globe into cells of about equal size, and return a site in each that has land. Antarctica is left out.

    A site lies as near the middle of its cell as the land allows, so that coasts and islands get theirs too.
    """
    mask = land_mask()
    rows, columns = np.nonzero(mask)
    lat_deg = 90 - (rows + 0.5) * 180 / mask.shape[0]
    lon_deg = (columns + 0.5) * 360 / mask.shape[1] - 180

    band, north_of_edge = np.divmod((lat_deg + 90) / SPACING_DEG, 1)
    cells_in_band = np.ceil(360 / SPACING_DEG * np.sin(np.radians((band + 0.5) * SPACING_DEG)))
    cell, east_of_edge = np.divmod((lon_deg + 180) / 360 * cells_in_band, 1)
    off_middle = np.hypot(north_of_edge - 0.5, east_of_edge - 0.5)
    # The mask is coarse, so a point with sea beside it is taken only where the cell has no other.
    is_inland = np.logical_and.reduce([np.roll(mask, way, axis) for way in (-1, 1) for axis in (0, 1)])[rows, columns]

    order = np.lexsort([off_middle, ~is_inland, cell, band])
    order = order[lat_deg[order] > ANTARCTICA_LAT_DEG]
    _, firsts = np.unique(np.column_stack([band, cell])[order], axis=0, return_index=True)
    chosen = order[firsts]
    places = zip(lat_deg[chosen].tolist(), lon_deg[chosen].tolist(), strict=True)
    return [Site(_name(lat, lon), lat, lon) for lat, lon in places]
