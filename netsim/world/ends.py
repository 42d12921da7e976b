"""The ends of routes, and turning a scenario's description of an endpoint into one."""

from enum import Enum, auto
from typing import NamedTuple

from netsim.messages import Notice
from netsim.scenario.ends import ANY_GATEWAY, AnyGateway, CityKeys, Endpoint, Moving, Place
from netsim.scenario.schema import Scenario
from netsim.scenario.shorthand import coordinates
from netsim.world.inputs import InputReader, table_notices
from orbits.errors import InputError, did_you_mean
from orbits.places import find_place
from orbits.readers.pair_lists import NamedPlace
from orbits.readers.sites import site_rows
from orbits.readers.tracks import TrackRows, track_through
from orbits.sites import Site
from orbits.tracks import Track

CITY_FOUND = "city-found"  # The code of the note that says which city a name was taken for.


class Reach(Enum):
    """How an endpoint is reached."""

    DISH = auto()
    MOVING_DISH = auto()
    FIBRE = auto()
    ANY_GATEWAY = auto()


class End(NamedTuple):
    """An endpoint. For one that moves, ``site`` is its first point. For "any gateway", only the name has a meaning."""

    site: Site
    reach: Reach = Reach.DISH
    track: Track | None = None


class EndResolver:
    """Turns a scenario's description of an endpoint into an `End`. It keeps the ``notices`` on how it did so."""

    def __init__(self, scenario: Scenario, reader: InputReader) -> None:
        self.notices: list[Notice] = []
        self._listed: dict[str, Site] = {}
        self._by_code: dict[str, Site] = {}
        self._found: dict[NamedPlace, Site] = {}
        self._tracks: dict[str, End] = {}
        self._reader = reader
        table = scenario.endpoints
        if table:
            reading, rows = reader.table("endpoints.file", table.file, table, site_rows(table.min_elevation_column))
            self.notices += table_notices(reading, "sites")
            self._listed = {site.name.casefold(): site for site in reversed(reading.records)}
            self._listed |= {site.name: site for site in reading.records}
            self._by_code = rows.by_code

    def _named(self, place: NamedPlace) -> Site:
        """Look for a name among the user's own sites, then as coordinates, and then among airports and cities."""
        name = place.name
        if name in self._by_code and name not in self._listed:
            return self._by_code[name]._replace(name=name)
        site = self._listed.get(name) or self._listed.get(name.casefold()) or self._found.get(place)
        if site:
            return site
        position = coordinates(name)
        if position:
            return Site(name, *position)
        try:
            self._found[place], note = find_place(*place)
        except InputError:
            if self._listed:
                hint = did_you_mean(name, (site.name for site in self._listed.values()))
                raise InputError(f"{name!r} is neither in endpoints.file nor a known city.{hint}") from None
            raise
        self.notices.append(Notice.note(CITY_FOUND, note))
        return self._found[place]

    def _moving(self, key: str, table: Moving) -> End:
        """Return the end of a track. Two pairs that describe a track in the same way get the same object."""
        described = repr(table)
        if described in self._tracks:
            self._reader.open(f"{key}.track", table.track)  # The results depend on the file through this key too.
        else:
            reading, _ = self._reader.table(f"{key}.track", table.track, table, TrackRows)
            self.notices += table_notices(reading, "points")
            site = reading.records[0].site._replace(name=table.name or reading.path.stem, population=table.population)
            self._tracks[described] = End(site, Reach.MOVING_DISH, track_through(reading.records))
        return self._tracks[described]

    def end(self, key: str, endpoint: Endpoint | Site | NamedPlace, by_fibre: bool = False) -> End:
        """Return the end that the scenario describes under a key."""
        if isinstance(endpoint, CityKeys):
            return self.end(key, endpoint.name, endpoint.fibre)
        if isinstance(endpoint, str):
            endpoint = NamedPlace(endpoint)
        if isinstance(endpoint, AnyGateway) or (
            isinstance(endpoint, NamedPlace) and endpoint.name.casefold() == ANY_GATEWAY
        ):
            return End(Site(ANY_GATEWAY, 0.0, 0.0, population=1.0), Reach.ANY_GATEWAY)
        if isinstance(endpoint, Moving):
            return self._moving(key, endpoint)
        if isinstance(endpoint, Place):
            name = endpoint.name or f"({endpoint.lat_deg:.10g}, {endpoint.lon_deg:.10g})"
            longitude = endpoint.lon_deg - 360 * (endpoint.lon_deg > 180)
            site = Site(name, endpoint.lat_deg, longitude, endpoint.elevation_m, endpoint.population)
            site = site._replace(min_elevation_deg=endpoint.min_elevation_deg)
            by_fibre = endpoint.fibre
        else:
            site = self._named(endpoint) if isinstance(endpoint, NamedPlace) else endpoint
        return End(site, Reach.FIBRE if by_fibre else Reach.DISH)
