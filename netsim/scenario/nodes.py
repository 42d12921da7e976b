"""The tables that say where nodes are: shells, gateways, endpoints and pairs."""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Discriminator, Field, Tag, ValidationInfo

from netsim.scenario.base import (
    MAX_GATEWAYS,
    MAX_SATELLITES,
    AnyCase,
    File,
    KeyTable,
    Latitude,
    Longitude,
    Name,
    OneOrMany,
    Whole,
    by_kind,
)
from netsim.scenario.shorthand import coordinates
from orbits.cities import find_city

Count = Annotated[Whole, Field(ge=1, le=MAX_SATELLITES)]
GatewayCount = Annotated[Whole, Field(ge=1, le=MAX_GATEWAYS)]
Altitude = Annotated[float, Field(ge=100, le=50_000)]
Inclination = Annotated[float, Field(ge=0, le=180)]
Motion = Annotated[Literal["orbit", "resample"], AnyCase]


def _pattern(text: str) -> str:
    try:
        re.compile(text)
    except (re.error, RecursionError, OverflowError) as error:
        raise ValueError(f"not a regular expression ({error}). Plain text matches anywhere in a name") from None
    return text


class WalkerShell(KeyTable):
    kind: Annotated[Literal["walker"], AnyCase]
    planes: Count
    per_plane: Count
    altitude_km: Altitude
    inclination_deg: Inclination
    phasing: Annotated[Whole, Field(ge=0, le=MAX_SATELLITES)] = 0
    pattern: Annotated[Literal["delta", "star"], AnyCase] = "delta"
    plane_spacing_deg: Annotated[float, Field(gt=0, le=360)] | None = None
    propagator: Annotated[Literal["j2", "kepler", "sgp4"], AnyCase] = "j2"

    @property
    def count(self) -> int:
        return self.planes * self.per_plane

    @property
    def spacing_deg(self) -> float:
        return self.plane_spacing_deg or (360 if self.pattern == "delta" else 180) / self.planes


class BppShell(KeyTable):
    kind: Annotated[Literal["bpp"], AnyCase]
    count: Count
    altitude_km: Altitude
    motion: Motion = "orbit"


class InclinedShell(KeyTable):
    kind: Annotated[Literal["inclined"], AnyCase]
    count: Count
    altitude_km: Altitude
    inclination_deg: Inclination
    motion: Motion = "orbit"


class CatalogueShell(KeyTable):
    kind: Annotated[Literal["catalogue"], AnyCase]
    file: File
    name_pattern: Annotated[str, AfterValidator(_pattern)] | None = None
    min_altitude_km: float | None = None
    max_altitude_km: float | None = None
    skip_bad: bool = False
    check_checksums: bool = True


ShellTable = Annotated[
    Annotated[WalkerShell, Tag("walker")]
    | Annotated[BppShell, Tag("bpp")]
    | Annotated[InclinedShell, Tag("inclined")]
    | Annotated[CatalogueShell, Tag("catalogue")],
    by_kind(),
]


class SiteOptions(KeyTable):
    """How to read a site list."""

    where: dict[str, Annotated[tuple[Any, ...], OneOrMany]] = Field(default_factory=dict)
    encoding: str | None = None
    skip_bad: bool = False


class SiteFile(SiteOptions):
    file: File


class NoGateways(KeyTable):
    """Writing ``kind = "none"`` switches gateways off, and a count may stay for when they are switched on again."""

    kind: Annotated[Literal["none"], AnyCase]
    count: Whole | None = None


class BppGateways(KeyTable):
    kind: Annotated[Literal["bpp"], AnyCase]
    count: GatewayCount = 1000
    motion: Annotated[Literal["fixed", "resample"], AnyCase] = "fixed"


class LandGateways(KeyTable):
    kind: Annotated[Literal["land"], AnyCase]
    count: GatewayCount = 1000


class CityGateways(KeyTable):
    kind: Annotated[Literal["cities"], AnyCase]
    count: GatewayCount = 1000


class FileGateways(SiteFile):
    kind: Annotated[Literal["file"], AnyCase]


GatewayTable = Annotated[
    Annotated[NoGateways, Tag("none")]
    | Annotated[BppGateways, Tag("bpp")]
    | Annotated[LandGateways, Tag("land")]
    | Annotated[CityGateways, Tag("cities")]
    | Annotated[FileGateways, Tag("file")],
    by_kind(),
]


class Place(KeyTable):
    name: Name | None = None
    lat_deg: Latitude
    lon_deg: Longitude
    elevation_m: Annotated[float, Field(ge=-1000, le=20_000)] = 0.0
    population: Annotated[float, Field(gt=0, le=1e12)] | None = None


def _known_city(name: str, info: ValidationInfo) -> str:
    if not (info.context or {}).get("has_endpoint_file") and not coordinates(name):
        find_city(name)
    return name


Endpoint = Annotated[
    Annotated[Name, AfterValidator(_known_city), Tag("a city's name")] | Annotated[Place, Tag("a place")],
    Discriminator(lambda value: "a place" if isinstance(value, dict | Place) else "a city's name"),
]


class Pair(KeyTable):
    source: Endpoint = Field(alias="from")
    destination: Endpoint = Field(alias="to")


class AllPairs(SiteOptions):
    file: File | None = None
    cities: Annotated[Whole, Field(ge=2)] | None = None
