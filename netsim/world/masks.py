"""The elevation masks of a scenario's shells and sites."""

from collections.abc import Sequence

import numpy as np

from netsim.scenario.ends import Place
from netsim.scenario.schema import Scenario
from netsim.world.fleet import Fleet
from orbits.sites import Site
from routing.network.pointing import Pointing


def own_mask_keys(scenario: Scenario) -> list[str]:
    """Return the keys by which a scenario gives some shells or sites masks of their own."""
    tables: dict[str, object] = {name: getattr(scenario, name) for name in ("gateways", "endpoints", "all_pairs")}
    tables |= {f"constellation.{number}": shell for number, shell in enumerate(scenario.constellation)}
    for number, pair in enumerate(scenario.pairs):
        ends = {f"pairs.{number}.from": pair.source, f"pairs.{number}.to": pair.destination}
        tables |= {key: end for key, end in ends.items() if isinstance(end, Place)}
    return [
        f"{name}.{key}"
        for name, table in tables.items()
        for key in ("min_elevation_deg", "min_elevation_column")
        if getattr(table, key, None) is not None
    ]


def build_pointing(scenario: Scenario, fleet: Fleet, gateways: Sequence[Site], endpoints: Sequence[Site]) -> Pointing:
    """Return the rules for ground links. The sites are numbered with the gateways first."""
    # NumPy turns None into NaN, which stands for no mask.
    of_shells = np.array([shell.min_elevation_deg for shell in scenario.constellation], dtype=float)
    of_sites = np.array([site.min_elevation_deg for site in (*gateways, *endpoints)], dtype=float)
    of_all_gateways = np.array(scenario.gateways.min_elevation_deg, dtype=float)
    of_sites[: len(gateways)] = np.fmax(of_sites[: len(gateways)], of_all_gateways)
    of_satellites = np.repeat(of_shells, [shell.count for shell in fleet.shells])
    return Pointing(scenario.links.min_elevation_deg, of_satellites, of_sites, scenario.links.geo_arc_deg)
