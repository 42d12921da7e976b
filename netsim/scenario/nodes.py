"""The tables that say where nodes are: shells and gateways."""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, PlainValidator, Tag

from netsim.scenario.base import (
    MAX_GATEWAYS,
    MAX_SATELLITES,
    AnyCase,
    File,
    KeyTable,
    OneOrMany,
    Whole,
    by_kind,
    choice,
)
from orbits.errors import quoted

HALF_SLOT = "half-slot"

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


def _phasing(value: Any) -> int | str:
    if choice(value) == HALF_SLOT:
        return HALF_SLOT
    if type(value) not in (int, float) or not 0 <= value <= MAX_SATELLITES or value % 1:
        raise ValueError(f'must be a whole number, at least 0, or "{HALF_SLOT}", not {quoted(value)}')
    return int(value)


class WalkerShell(KeyTable):
    kind: Annotated[Literal["walker"], AnyCase]
    planes: Count
    per_plane: Count
    altitude_km: Altitude
    inclination_deg: Inclination
    phasing: Annotated[int | str, PlainValidator(_phasing, json_schema_input_type=int | str)] = 0
    raan_deg: Annotated[float, Field(ge=-360, le=360)] = 0.0
    pattern: Annotated[Literal["delta", "star"], AnyCase] = "delta"
    plane_spacing_deg: Annotated[float, Field(gt=0, le=360)] | None = None
    propagator: Annotated[Literal["j2", "kepler", "sgp4"], AnyCase] = "j2"

    @property
    def count(self) -> int:
        return self.planes * self.per_plane

    @property
    def walker_f(self) -> int:
        return 0 if isinstance(self.phasing, str) else self.phasing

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
