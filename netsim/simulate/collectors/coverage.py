"""The table of `[coverage]`: how many satellites each cell of a world grid sees, simulated and predicted."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from analysis.theory.coverage import expected_coverage
from analysis.theory.fields import Density
from netsim.results.tables import Tables
from netsim.scenario.operations import Coverage
from netsim.simulate.collectors.collector import Collector, RoutedSnapshot
from netsim.simulate.job import Extra
from netsim.store.files import Files
from netsim.world.world import World
from orbits.earth import zenith
from routing.geometry import unit
from routing.network.kernels.links import count_in_view, list_in_view
from routing.network.network import Network
from routing.network.pointing import Pointing
from routing.types import FloatArray, IntArray


def grid_cells(table: Coverage) -> tuple[FloatArray, FloatArray]:
    """Return the latitude and longitude of each cell's centre. The spacing is rounded to fit the globe."""
    rows = round(180 / table.grid_deg)
    row, column = np.indices((rows, 2 * rows)).reshape(2, -1) + 0.5
    return row * 180 / rows - 90, column * 180 / rows - 180


def _pointing_of_cells(world: World, cells: int) -> Pointing:
    """Return the rules for cells of the grid, which have no masks of their own."""
    return replace(world.pointing, of_sites=np.full(cells, np.nan))


def predicted_columns(world: World, table: Coverage) -> dict[str, FloatArray]:
    """Return the coverage of each cell as the paper's uniform shell predicts it, and as the real density does."""
    model, fleet = world.model, world.fleet
    latitudes, row = np.unique(grid_cells(table)[0], return_inverse=True)
    ground_km = world.earth.position_km(latitudes, *np.zeros((2, len(latitudes))))
    # Satellites at different altitudes are visible from different distances, so each band of altitude has its own
    # density.
    radius_km, inclination = fleet.radius_km, fleet.inclination_rad
    band = np.rint(np.log(np.maximum(radius_km - world.earth.radius_km, 1)) / 0.05)
    bands = [Density.of(radius_km[band == number], inclination[band == number]) for number in np.unique(band)]
    uniform = [Density.uniform(len(radius_km), model.shell_km)] if len(radius_km) else []
    share = model.satellites / max(len(radius_km), 1)
    mask_deg = _pointing_of_cells(world, 1).median_mask_deg(range(1))
    limits = replace(model.limits, max_stl_km=world.limits.max_stl_km, min_elevation_deg=mask_deg)
    columns: dict[str, FloatArray] = {}
    for prefix, densities, sites in (
        ("predicted", uniform, model.earth_km * unit(ground_km)),
        ("refined", bands, ground_km),
    ):
        seen, covered = expected_coverage(densities, share, limits, sites, table.min_satellites)
        columns |= {f"{prefix}_in_view": seen[row], f"{prefix}_covered_share": covered[row]}
    return columns


class CoverageCollector(Collector[IntArray]):
    """Sums two rows over the snapshots: the satellites that each cell sees, and whether it sees enough of them."""

    @property
    def is_wanted(self) -> bool:
        return self.job.scenario.coverage is not None and Extra.DETAIL_TABLES in self.job.extras

    @property
    def _keys(self) -> Coverage:
        assert self.job.scenario.coverage
        return self.job.scenario.coverage

    @cached_property
    def _positions_and_zeniths(self) -> tuple[FloatArray, FloatArray]:
        lat, lon = grid_cells(self._keys)
        return self.job.world.earth.position_km(lat, lon, np.zeros(len(lat))), zenith(lat, lon)

    @cached_property
    def _pointing(self) -> Pointing:
        return _pointing_of_cells(self.job.world, len(self._positions_and_zeniths[0]))

    def _in_view(self, network: Network) -> IntArray:
        """Count the satellites at which a dish in each cell may point. The link budget plays no part in this."""
        cells_km, up = self._positions_and_zeniths
        wiring = network.wiring._replace(min_elevation_sine=math.sin(math.radians(self._pointing.lowest_mask_deg)))
        if self._pointing.allows_all_in_view:
            return count_in_view(wiring, cells_km, up)
        cells, satellites = list_in_view(wiring, cells_km, up)
        is_allowed = self._pointing.allows(cells_km, up, network.positions_km, (cells, satellites))
        return np.bincount(cells[is_allowed], minlength=len(cells_km))

    def folders(self, chunk: int) -> list[str]:
        return ["coverage"]

    def start(self) -> list[IntArray]:
        return [np.zeros((2, len(grid_cells(self._keys)[0])), dtype=np.int64)]

    def add(self, collected: list[IntArray], routed: RoutedSnapshot) -> dict[str, NDArray[Any]]:
        if routed.has_first_series:
            counts = self._in_view(routed.snapshot.network)
            collected[0] += np.array([counts, counts >= self._keys.min_satellites])
        return {}

    def finish(self, by_task: list[list[IntArray]]) -> dict[str, Any]:
        seen, covered = np.sum([sums for (sums,) in by_task], axis=0)
        return {"coverage": pa.table({"seen": seen, "covered": covered})}

    def tables(self, files: Files) -> Tables:
        lat, lon = grid_cells(self._keys)
        sums = sum(np.array([chunk["seen"], chunk["covered"]]) for chunk in self.total_chunks(files, "coverage"))
        seen, covered = np.asarray(sums) / self.job.layout.snapshots
        cells = {"lat_deg": lat, "lon_deg": lon, "in_view": seen, "covered_share": covered}
        return {"coverage": pd.DataFrame(cells | predicted_columns(self.job.world, self._keys))}
