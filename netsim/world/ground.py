"""The gateways, endpoints and pairs of a scenario."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from netsim.scenario.base import MAX_GATEWAYS, MAX_PAIRS
from netsim.scenario.nodes import Place, SiteOptions
from netsim.scenario.schema import Scenario, refuse
from netsim.scenario.shorthand import coordinates
from netsim.world.inputs import InputLog, generator
from orbits.cities import find_city, largest_cities
from orbits.earth import zenith
from orbits.errors import InputError, did_you_mean
from orbits.readers.sites import read_sites
from orbits.sites import Site, land_coordinates, uniform_coordinates
from routing.types import BoolArray, IntArray

SAME_PLACE_RAD = 1e-7  # under a metre


def _sites_in(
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


def _cities(scenario: Scenario, key: str, count: int) -> list[Site]:
    try:
        return largest_cities(count)
    except InputError as error:
        raise refuse(scenario, f"{key}: {error}") from None


def _check_gateways(scenario: Scenario, count: int) -> None:
    if count > MAX_GATEWAYS:
        raise refuse(scenario, f"gateways.file: {count:,} gateways, and the limit is {MAX_GATEWAYS:,}.")


def _check_all_pairs(scenario: Scenario, sites: int) -> None:
    pairs = math.comb(max(sites, 0), 2)
    if sites == 1 or pairs > MAX_PAIRS:
        limit = f"{sites:,} sites make {pairs:,} pairs; at least 1 is needed, and the limit is {MAX_PAIRS:,}"
        raise refuse(scenario, f"all_pairs.file: {limit}. Change the file or its `where` filter.")


def build_gateways(scenario: Scenario, input_log: InputLog) -> list[Site]:
    """Return the gateways. Those that are redrawn for each snapshot lend only their names and their number."""
    table = scenario.gateways
    if table.kind == "none":
        return []
    if table.kind == "cities":
        return _cities(scenario, "gateways.count", table.count)
    if table.kind == "file":
        return _sites_in(table.file, table, input_log, partial(_check_gateways, scenario))
    draw = land_coordinates if table.kind == "land" else uniform_coordinates
    places = np.transpose(draw(table.count, generator(scenario.seed, "gateways"))).tolist()
    return [Site(f"gateway {index}", lat, lon) for index, (lat, lon) in enumerate(places)]


def _resolve(endpoint: str | Place, listed: dict[str, Site], input_log: InputLog) -> Site:
    if isinstance(endpoint, Place):
        name = endpoint.name or f"({endpoint.lat_deg:.10g}, {endpoint.lon_deg:.10g})"
        longitude = endpoint.lon_deg - 360 * (endpoint.lon_deg > 180)
        return Site(name, endpoint.lat_deg, longitude, endpoint.elevation_m, endpoint.population)
    site = listed.get(endpoint) or listed.get(endpoint.casefold())
    if site:
        return site
    place = coordinates(endpoint)
    if place:
        return Site(endpoint, *place)
    try:
        city, runner_up = find_city(endpoint)
    except InputError:
        if listed:
            hint = did_you_mean(endpoint, (site.name for site in listed.values()))
            raise InputError(f"{endpoint!r} is neither in endpoints.file nor a known city.{hint}") from None
        raise
    doubt = f" For {runner_up}, add its country or region after a comma." if runner_up else ""
    input_log.notes.append(f'"{endpoint}" is {city}.{doubt}')
    return city.site._replace(name=endpoint)


def _everyone(scenario: Scenario, input_log: InputLog) -> list[Site]:
    table = scenario.all_pairs
    if table is None:
        return []
    if table.file is None:
        return _cities(scenario, "all_pairs.cities", table.cities or 0)
    return _sites_in(table.file, table, input_log, partial(_check_all_pairs, scenario))


def _coincide(sites: list[Site], pairs: IntArray) -> BoolArray:
    up = zenith(*np.array([(site.lat_deg, site.lon_deg) for site in sites]).T)
    return np.asarray(np.linalg.norm(up[pairs[:, 0]] - up[pairs[:, 1]], axis=1) < SAME_PLACE_RAD)


def build_pairs(scenario: Scenario, input_log: InputLog) -> tuple[list[Site], IntArray]:
    """Return the endpoints in order of first mention, and the pairs as rows of indices into them."""
    in_file = _sites_in(scenario.endpoints.file, scenario.endpoints, input_log) if scenario.endpoints else []
    listed = {site.name.casefold(): site for site in reversed(in_file)} | {site.name: site for site in in_file}
    numbers: dict[str, int] = {}
    sites: list[Site] = []
    mistakes = []

    def number(key: str, site: Site) -> int:
        if numbers.setdefault(site.name, len(sites)) == len(sites):
            sites.append(site)
        elif sites[numbers[site.name]][:4] != site[:4]:
            mistakes.append(f"{key}: two different places are called {site.name!r}. Rename one.")
        return numbers[site.name]

    ends = []
    for index, pair in enumerate(scenario.pairs):
        for key, endpoint in (f"pairs.{index}.from", pair.source), (f"pairs.{index}.to", pair.destination):
            try:
                ends.append(number(key, _resolve(endpoint, listed, input_log)))
            except InputError as error:
                mistakes.append(f"{key}: {error}")
    members = np.array([number("all_pairs", site) for site in _everyone(scenario, input_log)], dtype=np.int64)
    if mistakes:
        raise refuse(scenario, *mistakes)

    named = np.array(ends, dtype=np.int64).reshape(-1, 2)
    every = members[np.transpose(np.triu_indices(len(members), 1))]
    same = np.flatnonzero(_coincide(sites, named))
    if len(same):
        raise refuse(
            scenario, *(f"pairs.{k}: from and to are the same place. Give two different endpoints." for k in same)
        )
    together = _coincide(sites, every)
    if together.any():
        a, b = (sites[end].name for end in every[together][0])
        input_log.warnings.append(
            f"all_pairs: left out {together.sum():,} pairs at one place, such as {a!r} and {b!r}."
        )
    pairs = np.vstack([named, every[~together]])
    if not len(pairs):
        raise refuse(scenario, "all_pairs.file: all its sites are at the same place. Give two different endpoints.")
    _, first = np.unique(pairs[:, 0] * len(sites) + pairs[:, 1], return_index=True)
    if len(first) < len(pairs):
        input_log.warnings.append(f"pairs: {len(pairs) - len(first):,} are listed more than once, and are run once.")
    return sites, pairs[np.sort(first)]
