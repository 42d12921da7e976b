"""The kinds of shell that `[[constellation]]` can hold. Each kind has its keys, its checks, and builds its `Shell`.

A new kind needs only its own code and one line in `SHELL_KINDS`. docs/extending.md has an example.
"""

import functools
import math
import operator
import re
from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Protocol

import numpy as np
from pydantic import AfterValidator, Field, GetPydanticSchema, PlainValidator, Tag

from analysis.text import counted, file_name
from netsim.messages import Notice
from netsim.scenario.base import MAX_SATELLITES, AnyCase, File, Function, KeyTable, Mask, Whole, by_kind, choice
from orbits.clock import DAY_S
from orbits.cox import RedrawnCoxShell, cox_orbits
from orbits.earth import MEAN_RADIUS_KM, Earth
from orbits.elements import Elements
from orbits.errors import quoted
from orbits.function_shell import Positions, function_shell
from orbits.sgp4_shell import Sgp4Shell
from orbits.shells import CircularShell, RedrawnShell, Shell, random_orbits
from orbits.types import FloatArray
from orbits.walker import WalkerShell, walker_orbits

HALF_SLOT = "half-slot"
RING = (0, 1)  # The grid's offset to the next satellite in the same plane.
STALE_DAYS = 14.0

Count = Annotated[Whole, Field(ge=1, le=MAX_SATELLITES)]
Altitude = Annotated[float, Field(ge=100, le=50_000)]
Inclination = Annotated[float, Field(ge=0, le=180)]
Motion = Annotated[Literal["orbit", "resample"], AnyCase]


class ShellContext(NamedTuple):
    """What the rest of the scenario tells a shell that is being built.

    The run lasts from ``start`` until ``last_s`` later. It ``has_short_steps`` if interpolating SGP4 would save time.
    ``rng`` is for random draws that stay fixed. ``histories`` has the element sets of each object of a catalogue.
    ``key`` is "constellation.0" or the like. ``load_positions`` loads a user's function, given its key and its name.
    """

    earth: Earth
    start: datetime
    last_s: float
    has_short_steps: bool
    rng: np.random.Generator
    histories: Sequence[Sequence[Elements]]
    key: str
    load_positions: Callable[[str, str], Positions]


class GridKeys(Protocol):
    """The keys of `[links]` that decide whether a shell can have a grid of ISLs."""

    offsets: tuple[tuple[int, int], ...]
    terminals: int
    max_isl_km: float
    grazing_altitude_km: float


class ShellKeys(KeyTable):
    """The table of one shell. A subclass declares ``kind`` and its other keys, and implements `build`."""

    kind: str
    min_elevation_deg: Mask | None = None

    # Whether its planes are found from element sets. Its grid is then chosen afresh from time to time.
    finds_planes: ClassVar[bool] = False
    # The keys that make it fly under SGP4, as the export to Hypatia needs, or None if it cannot.
    sgp4_keys: ClassVar[Mapping[str, Any] | None] = None

    @classmethod
    def variants(cls) -> list[type[KeyTable]]:
        return list(SHELL_KINDS.values())

    @abstractmethod
    def build(self, context: ShellContext) -> Shell:
        """Return the shell that these keys describe."""

    @property
    def described(self) -> str:
        """The shell in a few words, for the line that says what was simulated."""
        return f'a shell of kind "{self.kind}"'

    @property
    def stated_count(self) -> int:
        """The number of satellites, or 0 if only a file can tell."""
        return getattr(self, "count", 0)

    @property
    def stated_planes(self) -> int:
        """The number of planes that the keys fix, or 0 if they fix none."""
        return 0

    @property
    def is_redrawn(self) -> bool:
        return False

    def mistakes(self, key: str) -> Iterator[str]:
        """Yield the mistakes in the combination of this table's keys. ``key`` is "constellation.0" or the like."""
        yield from ()

    def grid_mistakes(self, key: str, links: GridKeys) -> Iterator[str]:
        """Yield the reasons why this shell cannot have links.isl = "grid"."""
        yield (
            f'links.isl: "grid" needs the planes of a Walker shell or a catalogue, and {key} is of kind "{self.kind}". '
            'Use links.isl = "nearest" or "range".'
        )

    def grid_notices(self, key: str, links: GridKeys, earth: Earth) -> list[Notice]:
        return []

    def notices(self, shell: Shell, context: ShellContext) -> list[Notice]:
        """Return what the user should know about the shell that was built."""
        return []


def _phasing(value: Any) -> int | str:
    if choice(value) == HALF_SLOT:
        return HALF_SLOT
    if type(value) not in (int, float) or not 0 <= value <= MAX_SATELLITES or value % 1:
        raise ValueError(f'must be a whole number, at least 0, or "{HALF_SLOT}", not {quoted(value)}')
    return int(value)


class WalkerKeys(ShellKeys):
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

    sgp4_keys: ClassVar[Mapping[str, Any]] = {"propagator": "sgp4"}

    @property
    def count(self) -> int:
        return self.planes * self.per_plane

    @property
    def stated_planes(self) -> int:
        return self.planes

    @property
    def walker_f(self) -> int:
        return 0 if isinstance(self.phasing, str) else self.phasing

    @property
    def spacing_deg(self) -> float:
        return self.plane_spacing_deg or (360 if self.pattern == "delta" else 180) / self.planes

    @property
    def described(self) -> str:
        notation = f"{self.inclination_deg:g}°:{self.count}/{self.planes}/{self.phasing}"
        return f"Walker {self.pattern} {notation} at {self.altitude_km:,g} km"

    def build(self, context: ShellContext) -> Shell:
        is_half_slot = self.phasing == HALF_SLOT
        orbits = walker_orbits(
            self.planes,
            self.per_plane,
            context.earth.radius_km + self.altitude_km,
            self.inclination_deg,
            phasing=self.walker_f,
            half_slot=is_half_slot,
            raan_deg=self.raan_deg,
            plane_spacing_deg=self.spacing_deg,
            j2=self.propagator == "j2",
        )
        propagator: CircularShell | Sgp4Shell = orbits
        if self.propagator == "sgp4":
            histories = [[record] for record in orbits.as_elements(context.start)]
            propagator = Sgp4Shell(histories, context.start, context.last_s, context.has_short_steps)
        return WalkerShell(propagator, self.per_plane, self.walker_f, self.spacing_deg, 2 if is_half_slot else 1)

    def mistakes(self, key: str) -> Iterator[str]:
        if self.walker_f >= max(self.planes, 2):
            yield f"{key}.phasing: Walker's F runs from 0 to planes − 1 = {self.planes - 1}, not {self.phasing}."
        if self.spacing_deg * (self.planes - 1) >= 360:
            yield f"{key}.plane_spacing_deg: the planes go round more than once. Use at most {360 / self.planes:g}."

    def grid_mistakes(self, key: str, links: GridKeys) -> Iterator[str]:
        lowest_km = (MEAN_RADIUS_KM + self.altitude_km) * math.cos(math.pi / self.per_plane) - MEAN_RADIUS_KM
        if self.per_plane > 1 and RING in links.offsets and lowest_km < links.grazing_altitude_km:
            yield (
                f'links.isl: "grid" links the neighbours in each plane, but the {self.per_plane} satellites of a '
                f"plane of {key} cannot see each other. Raise per_plane or altitude_km."
            )

    def grid_notices(self, key: str, links: GridKeys, earth: Earth) -> list[Notice]:
        length_km = 2 * (earth.radius_km + self.altitude_km) * math.sin(math.pi / self.per_plane)
        if RING not in links.offsets or length_km <= links.max_isl_km:
            return []
        text = (
            f"{key}: +Grid keeps its in-plane links, though at {length_km:,.0f} km they are longer than "
            "links.max_isl_km. The range still applies between planes."
        )
        return [Notice.warning("long-in-plane-links", text)]


class RandomKeys(ShellKeys):
    """What the random shells have in common: satellites at one altitude, which orbit or are redrawn."""

    count: Count
    altitude_km: Altitude
    motion: Motion = "orbit"

    @property
    def is_redrawn(self) -> bool:
        return self.motion == "resample"

    @property
    def described(self) -> str:
        inclination_deg = getattr(self, "inclination_deg", None)
        inclination = "" if inclination_deg is None else f" and {inclination_deg:g}°"
        return f"{counted(self.count, 'random satellite')} at {self.altitude_km:,g} km{inclination}"

    def radii_and_inclinations(self, earth: Earth) -> tuple[FloatArray, FloatArray | None]:
        """Return those of each satellite. A shell that is uniform over the sphere has no inclinations."""
        inclination_deg = getattr(self, "inclination_deg", None)
        inclination_rad = None if inclination_deg is None else np.full(self.count, np.radians(inclination_deg))
        return np.full(self.count, earth.radius_km + self.altitude_km), inclination_rad

    def build(self, context: ShellContext) -> Shell:
        orbits = self.radii_and_inclinations(context.earth)
        return RedrawnShell(*orbits) if self.is_redrawn else random_orbits(*orbits, context.rng)


class BppKeys(RandomKeys):
    """A binomial point process: independent satellites that are uniform over a sphere, as in the paper."""

    kind: Annotated[Literal["bpp"], AnyCase]


class InclinedKeys(RandomKeys):
    """Independent satellites that all have one inclination."""

    kind: Annotated[Literal["inclined"], AnyCase]
    inclination_deg: Inclination


class CoxKeys(RandomKeys):
    """Random satellites that share random planes. See `orbits.cox`."""

    kind: Annotated[Literal["cox"], AnyCase]
    planes: Count
    inclination_deg: Inclination | None = None

    @property
    def described(self) -> str:
        return f"{super().described} in {counted(self.planes, 'random plane')} (Cox)"

    def build(self, context: ShellContext) -> Shell:
        orbits = self.radii_and_inclinations(context.earth)
        if self.is_redrawn:
            return RedrawnCoxShell(*orbits, self.planes)
        return cox_orbits(self.planes, *orbits, context.rng)


class FunctionKeys(ShellKeys):
    """Satellites whose positions come from the user's function."""

    kind: Annotated[Literal["function"], AnyCase]
    function: Function
    count: Count

    @property
    def described(self) -> str:
        return f"{counted(self.count, 'satellite')} placed by {self.function}"

    def build(self, context: ShellContext) -> Shell:
        key = f"{context.key}.function"
        return function_shell(key, context.load_positions(key, self.function))


def _pattern(text: str) -> str:
    try:
        re.compile(text)
    except (re.error, RecursionError, OverflowError) as error:
        raise ValueError(f"not a regular expression ({error}). Plain text matches anywhere in a name") from None
    return text


class CatalogueKeys(ShellKeys):
    """Real satellites, from a file of element sets. `netsim.world.catalogues` reads the file."""

    kind: Annotated[Literal["catalogue"], AnyCase]
    file: File
    name_pattern: Annotated[str, AfterValidator(_pattern)] | None = None
    min_altitude_km: float | None = None
    max_altitude_km: float | None = None
    skip_bad: bool = False
    check_checksums: bool = True

    finds_planes = True
    sgp4_keys: ClassVar[Mapping[str, Any]] = {}

    @property
    def described(self) -> str:
        return f"the satellites of {file_name(self.file)}"

    def build(self, context: ShellContext) -> Shell:
        # If there is also a Walker shell, the phase average flies the catalogue for a day, however short the run is.
        return Sgp4Shell(context.histories, context.start, max(context.last_s, DAY_S), context.has_short_steps)

    def mistakes(self, key: str) -> Iterator[str]:
        low, high = self.min_altitude_km, self.max_altitude_km
        if low is not None and high is not None and low > high:
            yield f"{key}.min_altitude_km: it is above max_altitude_km. Swap them."

    def grid_mistakes(self, key: str, links: GridKeys) -> Iterator[str]:
        if links.terminals not in (3, 4):
            yield f"links.terminals: a catalogue's grid takes 3 or 4, not {links.terminals}."

    def notices(self, shell: Shell, context: ShellContext) -> list[Notice]:
        assert isinstance(shell, Sgp4Shell)
        name, notices = Path(self.file).name, []
        # A satellite is in orbit for one period of time. If that includes both ends of the run, it includes all of it.
        at_start, at_end = shell.in_orbit(0), shell.in_orbit(context.last_s)
        lost = int((~(at_start & at_end)).sum())
        if lost:
            text = (
                f"{name}: {lost:,} of {shell.count:,} satellites are dead (decayed, or beyond what SGP4 can "
                f"follow) and leave the network: {int((~at_start).sum()):,} at the start, the others later."
            )
            notices.append(Notice.warning("decayed-satellites", text))
        age_days = shell.furthest_from_epoch_days(context.last_s)
        stale = int((age_days > STALE_DAYS).sum())
        if stale:
            text = (
                f"{name}: {stale:,} of {shell.count:,} element sets are used more than {STALE_DAYS:g} days from their "
                f"epoch (up to {age_days.max():,.0f}), where SGP4 can be far off. Move time.start nearer, or get fresh "
                "elements."
            )
            notices.append(Notice.warning("old-elements", text))
        return notices


# To add a kind of shell, add it here.
SHELL_KINDS: dict[str, type[ShellKeys]] = {
    "walker": WalkerKeys,
    "bpp": BppKeys,
    "inclined": InclinedKeys,
    "cox": CoxKeys,
    "catalogue": CatalogueKeys,
    "function": FunctionKeys,
}


def _any_kind() -> Any:
    """Return the type of a table of any registered kind, which pydantic selects by the key ``kind``."""
    tagged = [Annotated[keys, Tag(kind)] for kind, keys in SHELL_KINDS.items()]
    return Annotated[functools.reduce(operator.or_, tagged), by_kind()]


ShellTable = Annotated[ShellKeys, GetPydanticSchema(lambda _, handler: handler(_any_kind()))]
