"""Finding a place by its name or its code: a city of the built-in table, or an airport."""

import math
import re
from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

from orbits.cities import find_city, folded
from orbits.errors import InputError
from orbits.sites import Site

if TYPE_CHECKING:
    from airportsdata import Airport

METRES_IN_FOOT = 0.3048
SERVED_WITHIN_DEG = 1.0  # An airport serves a city that is this near.


class FoundPlace(NamedTuple):
    """A place, and a sentence that tells the user what the name was taken for."""

    site: Site
    note: str


@cache
def _airports() -> "dict[str, Airport]":
    import airportsdata  # Most scenarios name no airport.

    return airportsdata.load("IATA")


def _airport(code: str) -> FoundPlace | None:
    """Return the airport of an IATA code. The code must be in capitals, so that "Man" remains a city."""
    airport = _airports().get(code) if re.fullmatch("[A-Z]{3}", code) else None
    if airport is None:
        return None
    site = Site(code, airport["lat"], airport["lon"], METRES_IN_FOOT * airport["elevation"])
    note = f'"{code}" is {airport["name"]}, {airport["country"]} ({site.lat_deg:.2f}°, {site.lon_deg:.2f}°).'
    for name in code, f"{airport['city']}, {airport['country']}":
        with suppress(InputError):
            city = find_city(name).city
            if math.dist(city.site[1:3], site[1:3]) < SERVED_WITHIN_DEG:
                return FoundPlace(site._replace(population=city.site.population), note)
            if folded(city.site.name) == folded(code):
                note += f' For {city}, write "{city.site.name}".'
    return FoundPlace(site, note)


def find_place(name: str, areas: tuple[str, ...] = ()) -> FoundPlace:
    """Return an airport or a city. ``areas`` are its state and its country, of which the last is the widest."""
    airport = _airport(name)
    if airport:
        return airport
    try:
        city, runner_up = find_city(", ".join([name, *areas]))
    except InputError:
        if len(areas) < 2:
            raise
        return find_place(name, areas[1:])  # Lists abbreviate states in many ways, and the table lacks most of them.
    doubt = f" For {runner_up}, add its country or region after a comma." if runner_up else ""
    return FoundPlace(city.site._replace(name=name), f'"{name}" is {city}.{doubt}')
