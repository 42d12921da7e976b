"""The tables that describe endpoints and pairs."""

from typing import Annotated, Any, ClassVar, Literal

from pydantic import AfterValidator, Discriminator, Field, Tag, ValidationInfo

from netsim.scenario.base import AnyCase, File, KeyTable, Latitude, Longitude, Mask, Name, Whole
from netsim.scenario.gateways import ReadOptions, SiteOptions
from netsim.scenario.shorthand import coordinates
from orbits.places import find_place

ANY_GATEWAY = "any gateway"
NAME_TAG = "a city's name"

Population = Annotated[float, Field(gt=0, le=1e12)]


def _known_city(name: str, info: ValidationInfo) -> str:
    if not (info.context or {}).get("has_endpoint_file") and not coordinates(name) and name.casefold() != ANY_GATEWAY:
        find_place(name)
    return name


CityName = Annotated[Name, AfterValidator(_known_city)]


class Place(KeyTable):
    tag: ClassVar[str] = "a place"

    name: Name | None = None
    lat_deg: Latitude
    lon_deg: Longitude
    elevation_m: Annotated[float, Field(ge=-1000, le=20_000)] = 0.0
    population: Population | None = None
    min_elevation_deg: Mask | None = None
    fibre: bool = False


class CityKeys(KeyTable):
    tag: ClassVar[str] = "a city"

    name: CityName
    fibre: bool


class Moving(ReadOptions):
    tag: ClassVar[str] = "a track"

    name: Name | None = None
    track: File
    population: Population | None = None


class AnyGateway(KeyTable):
    tag: ClassVar[str] = "any of a kind"

    any: Annotated[Literal["gateway"], AnyCase]


def _tag(value: Any) -> str:
    """Tell the kinds of endpoint apart by their keys."""
    if not isinstance(value, dict):
        return getattr(value, "tag", NAME_TAG)
    if "any" in value:
        return AnyGateway.tag
    if "track" in value:
        return Moving.tag
    return CityKeys.tag if value.keys() == {"name", "fibre"} else Place.tag


Endpoint = Annotated[
    Annotated[CityName, Tag(NAME_TAG)]
    | Annotated[Place, Tag(Place.tag)]
    | Annotated[CityKeys, Tag(CityKeys.tag)]
    | Annotated[Moving, Tag(Moving.tag)]
    | Annotated[AnyGateway, Tag(AnyGateway.tag)],
    Discriminator(_tag),
]


class Pair(KeyTable):
    source: Endpoint = Field(alias="from")
    destination: Endpoint = Field(alias="to")


class AllPairs(SiteOptions):
    file: File | None = None
    cities: Annotated[Whole, Field(ge=2)] | None = None


class PairList(ReadOptions):
    file: File
    fibre: bool = False
