"""Where a dish may point: above its elevation masks, and away from the geostationary arc."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from routing.geometry import unit
from routing.types import BoolArray, FloatArray, IntArray

if TYPE_CHECKING:
    from routing.network.network import Network  # This imports numba, which the theory does not need.


@dataclass(frozen=True, eq=False)
class Pointing:
    """The rules for the direction of a ground link. All angles are in degrees.

    ``of_satellites`` and ``of_sites`` have each one's own mask, or NaN if it has none.
    A link must meet the own masks of both its ends. If neither end has one, it must meet ``general_deg``.
    """

    general_deg: float
    of_satellites: FloatArray
    of_sites: FloatArray
    geo_arc_deg: float

    def _combined(self, of_sites: FloatArray, of_satellites: FloatArray) -> FloatArray:
        return np.asarray(np.nan_to_num(np.fmax(of_sites, of_satellites), nan=self.general_deg))

    def masks_deg(self, sites: IntArray, satellites: IntArray) -> FloatArray:
        """Return for each k the mask of the link between ``sites[k]`` and ``satellites[k]``."""
        return self._combined(self.of_sites[sites], self.of_satellites[satellites])

    @cached_property
    def _distinct_masks_deg(self) -> FloatArray:
        masks_deg = np.unique(self._combined(np.unique(self.of_sites)[:, None], np.unique(self.of_satellites)))
        return masks_deg if len(masks_deg) else np.array([self.general_deg])

    @property
    def lowest_mask_deg(self) -> float:
        return float(self._distinct_masks_deg[0])

    @property
    def has_one_mask(self) -> bool:
        return len(self._distinct_masks_deg) == 1

    @property
    def uses_general_mask(self) -> bool:
        return bool(np.isnan(self.of_sites).any() and np.isnan(self.of_satellites).any())

    @property
    def allows_all_in_view(self) -> bool:
        """Whether every link above the lowest mask is allowed, so that no link has to be tested again."""
        return self.has_one_mask and not self.geo_arc_deg

    def median_mask_deg(self, sites: range) -> float:
        """Return a typical mask for some sites.

        For each site we take the median mask of its links to all satellites. Then we take the median over the sites.
        """
        if self.has_one_mask or not sites:
            return self.lowest_mask_deg
        site_masks, row = np.unique(self.of_sites[sites], return_inverse=True)
        medians = np.array([np.median(self._combined(mask, self.of_satellites)) for mask in site_masks])
        return float(np.median(medians[row]))

    def allows(
        self, sites_km: FloatArray, zenith: FloatArray, satellites_km: FloatArray, links: tuple[IntArray, IntArray]
    ) -> BoolArray:
        """Tell which of some links meet all rules. ``links`` has the number of each one's site and satellite."""
        from routing.network.kernels.geostationary import angles_to_geostationary_arc_deg

        sites, satellites = links
        sight = unit(satellites_km[satellites] - sites_km[sites])
        sines = np.einsum("ij,ij->i", sight, zenith[sites])
        is_allowed = sines >= np.sin(np.radians(self.masks_deg(sites, satellites)))
        if self.geo_arc_deg:
            is_allowed &= angles_to_geostationary_arc_deg(sites_km[sites], zenith[sites], sight) >= self.geo_arc_deg
        return np.asarray(is_allowed)

    def applied_to(self, network: "Network") -> "Network":
        """Remove the ground links that break a rule, from a network that has all those above the lowest mask."""
        if self.allows_all_in_view:
            return network
        grounds, satellites = network.ground_links
        first_ground, positions_km = len(network.satellites), network.positions_km
        links = grounds - first_ground, satellites
        is_barred = ~self.allows(positions_km[first_ground:], network.zenith, positions_km, links)
        return network.without_ground_links(grounds[is_barred], satellites[is_barred])
