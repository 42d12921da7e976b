"""`[coverage]`: how many satellites each cell of a world grid sees."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.theory.coverage import expected_coverage
from analysis.theory.fields import Density
from netsim.scenario.operations import Coverage
from netsim.world.world import World
from orbits.earth import zenith
from routing.geometry import unit
from routing.network.kernels.links import count_in_view
from routing.network.network import Network
from routing.types import FloatArray


def grid_cells(table: Coverage) -> tuple[FloatArray, FloatArray]:
    """Return the latitude and longitude of each cell's centre. The spacing is rounded to fit the globe."""
    rows = round(180 / table.grid_deg)
    row, column = np.indices((rows, 2 * rows)).reshape(2, -1) + 0.5
    return row * 180 / rows - 90, column * 180 / rows - 180


class CoverageCounter:
    """Adds up a chunk's snapshots."""

    def __init__(self, world: World, table: Coverage) -> None:
        lat, lon = grid_cells(table)
        self._sites = world.earth.position_km(lat, lon, np.zeros(len(lat))), zenith(lat, lon)
        self._needed = table.min_satellites
        self._seen, self._covered = np.zeros((2, len(lat)), dtype=np.int64)

    def add(self, network: Network) -> None:
        counts = count_in_view(network.wiring, *self._sites)
        self._seen += counts
        self._covered += counts >= self._needed

    def columns(self) -> dict[str, NDArray[Any]]:
        return {"seen": self._seen, "covered": self._covered}


def predicted_columns(world: World, table: Coverage) -> dict[str, FloatArray]:
    """Return, for each cell, what the paper's uniform shell and the shells' own density give."""
    model, fleet = world.model, world.fleet
    latitudes, row = np.unique(grid_cells(table)[0], return_inverse=True)
    ground_km = world.earth.position_km(latitudes, *np.zeros((2, len(latitudes))))
    # Shells at different altitudes are seen from different distances, so each band of altitude counts alone.
    radius_km, inclination = fleet.radius_km, fleet.inclination_rad
    band = np.rint(np.log(np.maximum(radius_km - world.earth.radius_km, 1)) / 0.05)
    bands = [Density.of(radius_km[band == b], inclination[band == b]) for b in np.unique(band)]
    uniform = [Density.uniform(len(radius_km), model.shell_km)] if len(radius_km) else []
    share = model.satellites / max(len(radius_km), 1)
    columns: dict[str, FloatArray] = {}
    for prefix, densities, sites in (
        ("predicted", uniform, model.earth_km * unit(ground_km)),
        ("refined", bands, ground_km),
    ):
        seen, covered = expected_coverage(densities, share, model.limits, sites, table.min_satellites)
        columns |= {f"{prefix}_in_view": seen[row], f"{prefix}_covered_share": covered[row]}
    return columns
