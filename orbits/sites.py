"""Places on the ground: named sites, random sites, and a grid of sites over the land."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from orbits.earth import Earth, directions, zenith
from orbits.types import BoolArray, FloatArray

ANTARCTICA_LAT_DEG = -60.0


class Site(NamedTuple):
    """A named place in geodetic coordinates. It may have an elevation mask of its own."""

    name: str
    lat_deg: float
    lon_deg: float
    elevation_m: float = 0.0
    population: float | None = None
    min_elevation_deg: float | None = None


@dataclass(frozen=True, eq=False)
class Ground:
    """Ground nodes as arrays: Earth-fixed positions, and the direction that is up at each."""

    positions_km: FloatArray
    zenith: FloatArray

    @classmethod
    def of(cls, sites: Sequence[Site], earth: Earth) -> "Ground":
        lat, lon, elevation = np.array([site[1:4] for site in sites], dtype=float).reshape(-1, 3).T
        return cls(earth.position_km(lat, lon, elevation), zenith(lat, lon))

    @classmethod
    def uniform(cls, count: int, earth: Earth, rng: np.random.Generator) -> "Ground":
        height, turn = rng.uniform(-1, 1, (2, count))
        up = directions(height, np.pi * turn)
        return cls(earth.surface_km(up), up)


def uniform_coordinates(count: int, rng: np.random.Generator) -> tuple[FloatArray, FloatArray]:
    """Return the latitudes and longitudes, in degrees, of points uniform over the sphere."""
    height, turn = rng.uniform(-1, 1, (count, 2)).T
    return np.degrees(np.arcsin(height)), 180 * turn


@cache
def land_mask() -> BoolArray:
    """Return where the land is, in rows from north to south and columns eastwards from 180° W."""
    with (files("orbits") / "data" / "land.npz").open("rb") as file:
        return np.unpackbits(np.load(file)["bits"], axis=1).astype(bool)


def is_land(lat_deg: FloatArray, lon_deg: FloatArray) -> BoolArray:
    """Tell land from sea, to a quarter of a degree."""
    rows, columns = land_mask().shape
    row = np.minimum(((90 - lat_deg) / 180 * rows).astype(int), rows - 1)
    on_land: BoolArray = land_mask()[row, ((lon_deg + 180) / 360 * columns).astype(int) % columns]
    return on_land


def land_coordinates(count: int, rng: np.random.Generator) -> tuple[FloatArray, FloatArray]:
    """Return the coordinates of points uniform over the land, Antarctica left out."""
    found = np.empty((2, 0))
    while found.shape[1] < count:
        lat, lon = uniform_coordinates(4096, rng)
        keep = is_land(lat, lon) & (lat > ANTARCTICA_LAT_DEG)
        found = np.hstack([found, [lat[keep], lon[keep]]])
    return found[0, :count], found[1, :count]


def named_apart(sites: Iterable[Site]) -> list[Site]:
    """Return the sites with " (2)", " (3)", … added to each later use of a name."""
    sites = list(sites)
    taken = {site.name for site in sites}
    uses: dict[str, int] = {}
    for index, site in enumerate(sites):
        number = uses.get(site.name, 0) + 1
        if number > 1:
            while f"{site.name} ({number})" in taken:
                number += 1
            name = f"{site.name} ({number})"
            taken.add(name)
            sites[index] = site._replace(name=name)
        uses[site.name] = number
    return sites


def _name(lat_deg: float, lon_deg: float) -> str:
    return f"site {abs(lat_deg):.1f}{'NS'[lat_deg < 0]} {abs(lon_deg):.1f}{'EW'[lon_deg < 0]}"


def land_grid(spacing_deg: float) -> list[Site]:
    """Cut the globe into cells of about equal size, and return a site in each that has land. Antarctica is left out.

    A site lies as near the middle of its cell as the land allows, so that coasts and islands get theirs too.
    """
    mask = land_mask()
    rows, columns = np.nonzero(mask)
    lat_deg = 90 - (rows + 0.5) * 180 / mask.shape[0]
    lon_deg = (columns + 0.5) * 360 / mask.shape[1] - 180

    band, north_of_edge = np.divmod((lat_deg + 90) / spacing_deg, 1)
    cells_in_band = np.ceil(360 / spacing_deg * np.sin(np.radians((band + 0.5) * spacing_deg)))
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
