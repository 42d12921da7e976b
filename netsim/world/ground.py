"""The gateways of a scenario, and its other lists of sites."""

from collections.abc import Callable
from functools import partial

import numpy as np

from netsim.scenario.base import MAX_GATEWAYS
from netsim.scenario.nodes import SiteOptions
from netsim.scenario.schema import Scenario, refuse
from netsim.world.inputs import InputLog, generator
from orbits.cities import largest_cities
from orbits.errors import InputError
from orbits.readers.sites import read_sites
from orbits.sites import Site, land_coordinates, uniform_coordinates


def sites_in(
    file: str, options: SiteOptions, input_log: InputLog, check_size: Callable[[int], None] = lambda count: None
) -> list[Site]:
    """``check_size`` refuses too many sites. Unless some rows may be left out, it does so before reading them."""
    source = input_log.open(file)
    early_check = None if options.where or options.skip_bad else check_size
    key = "sites", file, repr(options.where), options.encoding
    reading = input_log.once(key, lambda: read_sites(source, options.where, options.encoding, early_check))
    sites = reading.accept(options.skip_bad)
    check_size(len(sites))
    input_log.warnings += reading.warnings
    input_log.notes.append(f"{reading.path.name}: using {len(sites):,} sites ({reading.format}).")
    return sites


def cities(scenario: Scenario, key: str, count: int) -> list[Site]:
    try:
        return largest_cities(count)
    except InputError as error:
        raise refuse(scenario, f"{key}: {error}") from None


def _check_gateways(scenario: Scenario, count: int) -> None:
    if count > MAX_GATEWAYS:
        raise refuse(scenario, f"gateways.file: {count:,} gateways, and the limit is {MAX_GATEWAYS:,}.")


def build_gateways(scenario: Scenario, input_log: InputLog) -> list[Site]:
    """Return the gateways. Those that are redrawn for each snapshot lend only their names and their number."""
    table = scenario.gateways
    if table.kind == "none":
        return []
    if table.kind == "cities":
        return cities(scenario, "gateways.count", table.count)
    if table.kind == "file":
        return sites_in(table.file, table, input_log, partial(_check_gateways, scenario))
    draw = land_coordinates if table.kind == "land" else uniform_coordinates
    places = np.transpose(draw(table.count, generator(scenario.seed, "gateways"))).tolist()
    return [Site(f"gateway {index}", lat, lon) for index, (lat, lon) in enumerate(places)]
