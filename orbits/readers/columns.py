"""Recognising the meaning of each column of a site list from its header."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

from orbits.readers.coordinates import LATITUDE, LONGITUDE, Coordinate
from orbits.readers.reading import BadRecord

METRES_IN = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "feet": 0.3048, "foot": 0.3048}
METRES_IN |= dict.fromkeys(["kilometers", "kilometres"], 1000.0)
METRES_IN |= dict.fromkeys(["meter", "meters", "metre", "metres"], 1.0)
METRES_IN |= {"hft": 30.48}  # Flight levels count hundreds of feet.

# Patterns are for a header's `words`.
_AXIS = {
    LATITUDE: r"(lat|latitude|latitud|latitudine|breite|breitengrad|latdeg|latdd|decimallatitude)",
    LONGITUDE: r"(lon|long|lng|longitude|longitud|longitudine|lange|laenge|langengrad|londeg|londd|decimallongitude)",
}
_POSITIVE_SIDE = {LATITUDE: r"(n|north)", LONGITUDE: r"(e|east)"}
_NEGATIVE_SIDE = {LATITUDE: r"(s|south)", LONGITUDE: r"(w|west)"}
_DEGREES = "in|d|deg|degs|degree|degrees|grad|dd|decimal|dms|wgs84|wgs|84|geodetic|is|positive|negative|pos|neg"
_OWNER = r"((site|station|ground|gs|gateway|gw|city|place|location|geodetic|geo|gps|decimal) )*"
_MINUTES = r"(m|min|mins|minute|minutes|minuten)"
_SECONDS = r"(s|sec|secs|second|seconds|sek|sekunden)"
_HEMISPHERE = r"(h|hem|hemi|hemisphere|dir|direction|ref|sign)"
_HEIGHT = r"(elevation|elev|ele|altitude|alt|height|hgt|hohe|hoehe|altitud|altura|elevacion)"
_HEIGHT_DATUM = "above|over|the|mean|sea|level|msl|asl|amsl|masl|wgs84|wgs|84|ellipsoid|ellipsoidal|geoid|u|uber|nn|nhn"
_HEIGHT_UNIT = "|".join(METRES_IN)
_HEIGHT_REMARKS = rf"( (in|float|{_HEIGHT_UNIT}|{_HEIGHT_DATUM}))*"
_GEOMETRIC = "(geo|geom|geometric|gps|gnss)"
_BAROMETRIC = "(baro|barometric|pressure)"
_BOTH_AXES = rf"({_AXIS[LATITUDE]} ?{_AXIS[LONGITUDE]}|{_AXIS[LONGITUDE]} ?{_AXIS[LATITUDE]})"


def _angle_patterns(axis: Coordinate, bare: str) -> list[str]:
    qualified = rf"{_AXIS[axis]}( ({_DEGREES}|{_POSITIVE_SIDE[axis]}|{_NEGATIVE_SIDE[axis]}))*"
    return [_OWNER + qualified, rf"(\w+ )*{qualified}", bare]


# For each role, patterns for a header's words, best first.
_PATTERNS = {
    "latitude": _angle_patterns(LATITUDE, "y"),
    "longitude": _angle_patterns(LONGITUDE, "x"),
    "name": [
        "name",
        rf"{_OWNER}(name|nom|nombre|nome)|(site|station|city)name",
        r"(ground )?(site|station|gateway)",
        "city|place|location|label|title|town|ort|stadt|ville|ciudad",
        r"(\w+ )*name( \w+)*",
        rf"{_OWNER}(id|code)",
    ],
    "elevation": [
        rf"{_OWNER}((ellipsoid|ellipsoidal|orthometric|terrain|msl) )?{_HEIGHT}"
        rf"({_HEIGHT_UNIT})?{_HEIGHT_REMARKS}",
        rf"(({_HEIGHT_UNIT}) )?(above (mean )?sea level|asl|amsl|masl)( ({_HEIGHT_UNIT}))?",
        rf"({_GEOMETRIC} ?{_HEIGHT}|{_HEIGHT} {_GEOMETRIC}){_HEIGHT_REMARKS}",
        "feet|meters|metres",  # FlightAware's track logs have these headers.
    ],
    "barometric_elevation": [rf"({_BAROMETRIC} ?{_HEIGHT}|{_HEIGHT} {_BAROMETRIC}){_HEIGHT_REMARKS}"],
    "position": [
        rf"(\w+ )*{_BOTH_AXES}",
        rf"{_OWNER}(position|pos|coordinates|coords|geometry|wkt|point)",
        "location",
    ],
    "population": [r"population|pop|inhabitants", r"(population|pop) \w+"],
}
_PART_OF_A_POSITION = re.compile(
    rf"(\w+ )*({_AXIS[LATITUDE]}|{_AXIS[LONGITUDE]}|{_HEIGHT}|hemisphere|above sea|asl|amsl)( \w+)*"
    rf"|n ?s|e ?w|z|h|min|minutes|sec|seconds|units?"
)
_AN_ANGLE_ABOVE_THE_HORIZON = re.compile(r"(?=.*\belev).*\b(min|minimum|max|mask|angle|deg|degrees|cutoff)\b")


@dataclass(frozen=True)
class AngleColumns:
    """The columns of one coordinate. ``finer`` are those of its minutes and seconds.

    It is ``reversed`` if its header says that values count south or west.
    ``sign_stated`` tells whether the header says which side is positive.
    If it ``shares_cell``, the column ``degrees`` holds both coordinates.
    """

    axis: Coordinate
    degrees: int
    finer: tuple[int, ...] = ()
    hemisphere: int | None = None
    reversed: bool = False
    sign_stated: bool = False
    shares_cell: bool = False

    def roles(self) -> dict[str, int | None]:
        name = self.axis.name
        finer = dict(zip([f"{name}_minutes", f"{name}_seconds"], self.finer, strict=False))
        return {name: self.degrees, **finer, f"{name}_hemisphere": self.hemisphere}


@dataclass(frozen=True)
class Columns:
    """Positions of the columns that matter. The barometric elevation is used where the elevation is missing."""

    latitude: AngleColumns
    longitude: AngleColumns
    name: int | None
    elevation: int | None
    barometric_elevation: int | None
    population: int | None

    @cached_property
    def roles(self) -> dict[str, int]:
        """The position of each column that is used, by what it is used for."""
        optional = {role: getattr(self, role) for role in ("elevation", "barometric_elevation", "population")}
        roles = {"name": self.name} | self.latitude.roles() | self.longitude.roles() | optional
        return {role: column for role, column in roles.items() if column is not None}


@lru_cache(maxsize=4096)
def words(header: str) -> str:
    """Reduce a header to lower-case words: "Lat. (°N)" gives "lat n", and "altitudeMSL" gives "altitude msl"."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", header[:200]) if not unicodedata.combining(c))
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", plain)
    return " ".join(re.findall(r"[^\W_]+", spaced.casefold()))


def _matching(header: Sequence[str], pattern: str) -> list[int]:
    return [index for index, cell in enumerate(header) if re.fullmatch(pattern, words(cell))]


def _matches(header: Sequence[str], role: str) -> list[int]:
    return next(filter(None, (_matching(header, pattern) for pattern in _PATTERNS[role])), [])


def is_header(cells: Sequence[str]) -> bool:
    """Tell whether a row names a latitude and a longitude column."""
    apart = [cell for cell in cells if not re.search(_BOTH_AXES, words(cell))]
    return bool(_matches(apart, "latitude") and _matches(apart, "longitude"))


def _position_column(cells: Sequence[str]) -> int | None:
    """Return the column that holds both coordinates. "Location" is such a column only if another has the name."""
    return next((column for column in _matches(cells, "position") if column != name_column(cells)), None)


def has_position(cells: Sequence[str]) -> bool:
    """Tell whether a row names a column that holds both coordinates."""
    return _position_column(cells) is not None


SITE_HEADER_TESTS = is_header, has_position


def locates(cells: Sequence[str]) -> bool:
    """Tell whether a header has coordinates, in two columns or in one."""
    return is_header(cells) or has_position(cells)


@lru_cache(maxsize=256)
def has_elevation(header: tuple[str, ...]) -> bool:
    return bool(_matches(header, "elevation"))


def name_column(cells: Sequence[str]) -> int | None:
    return next(iter(_matches(cells, "name")), None)


def has_name(cells: Sequence[str]) -> bool:
    """Tell whether a header has a column for the sites' names."""
    return bool(_matches(cells, "name"))


def _both_sides(axis: Coordinate) -> str:
    """Return the pattern of a header such as "N/S"."""
    positive, negative = _POSITIVE_SIDE[axis], _NEGATIVE_SIDE[axis]
    return rf"({positive} ?(or )?{negative}|{negative} ?(or )?{positive})"


@lru_cache(maxsize=4096)
def names_a_coordinate(cell: str) -> bool:
    """Tell whether a header is that of a latitude or a longitude, or of a part of one."""
    part = f"({_MINUTES}|{_SECONDS}|{_HEMISPHERE})"
    patterns = [rf"(\w+ )*{_AXIS[axis]} ?({part}|{_both_sides(axis)})|{_both_sides(axis)}" for axis in _AXIS]
    return any(_matching([cell], pattern) for pattern in [*patterns, *_PATTERNS["latitude"], *_PATTERNS["longitude"]])


def looks_like_position(cell: str) -> bool:
    """Tell whether a column that is not used might have been meant to say where a site is."""
    return bool(_PART_OF_A_POSITION.fullmatch(words(cell)) and not _AN_ANGLE_ABOVE_THE_HORIZON.match(words(cell)))


def looks_like_area(cell: str) -> bool:
    """Tell whether a column might say which of several places of one name is meant."""
    return re.search(r"\b(country|state|province|region)\b", words(cell)) is not None


def _direction(axis: Coordinate, cell: str) -> tuple[bool, bool]:
    """Return whether a header reverses its axis, and whether it states a sign.

    "West longitude" and "Longitude (east negative)" reverse it, and "Longitude (+E, −W)" does not.
    """
    signs = cell.replace("+", " positive ")
    signs = re.sub(r"(?<!\w)[-−](?=[a-zA-Z])|(?<=[a-zA-Z])[-−](?![\w ]*\w)", " negative ", signs)
    text = re.sub(r"\b(pos|neg)(itive|ative)?\b", r"\1", words(signs)).replace(" is ", " ")
    side = rf"\b({_POSITIVE_SIDE[axis]}|{_NEGATIVE_SIDE[axis]})\b"
    # The first side that has a sign beside it settles the matter.
    stated = re.search(rf"\b(pos|neg) {side}|{side} (pos|neg)\b", text)
    if stated:
        on_negative_side = re.search(rf"\b{_NEGATIVE_SIDE[axis]}\b", stated[0]) is not None
        return on_negative_side == ("pos" in stated[0].split()), True
    names_positive, names_negative = (
        re.search(rf"\b{words[axis]}\b", text) for words in (_POSITIVE_SIDE, _NEGATIVE_SIDE)
    )
    return bool(names_negative and not names_positive), False


def _named_parts(header: Sequence[str], axis: Coordinate) -> dict[str, list[int]]:
    """Return the columns whose headers say that they are a coordinate's minutes, seconds or hemisphere."""
    axis_words = rf"(\w+ )*{_AXIS[axis]} ?"
    # The minimum of a bounding box is not a column of minutes.
    minutes = [] if _matching(header, axis_words + "max") else _matching(header, axis_words + _MINUTES)
    hemisphere = rf"{axis_words}({_HEMISPHERE}|{_both_sides(axis)})|{_HEMISPHERE} {_AXIS[axis]}"
    return {
        "minutes": minutes,
        "seconds": _matching(header, axis_words + _SECONDS)
        if minutes
        else [],  # Without minutes, "lat s" means a southern latitude.
        "hemisphere": _matching(header, rf"{hemisphere}|({_HEMISPHERE} )?{_both_sides(axis)}"),
    }


def _following_parts(header: Sequence[str], degrees: int) -> dict[str, list[int]]:
    """Return the parts that only their place ties to a coordinate, as in "Latitude, Min, Sec, Hemisphere"."""
    found = {}
    column = degrees + 1
    for part, pattern in {"minutes": _MINUTES, "seconds": _SECONDS, "hemisphere": _HEMISPHERE}.items():
        if _matching(header[column : column + 1], pattern + r"( \d)?"):
            found[part] = [column]
            column += 1
    return found


def _degrees_column(header: Sequence[str], axis: Coordinate) -> int:
    parts = {column for columns in _named_parts(header, axis).values() for column in columns}
    parts |= set(_matching(header, _PATTERNS["position"][0]))
    others = ["" if column in parts else cell for column, cell in enumerate(header)]
    found = _matches(others, axis.name) or _matches(header, axis.name)  # A lone "Latitude (N/S)" holds the degrees.
    if not found:
        raise BadRecord(f"it has no {axis.name}")
    if len(found) > 1:
        first, second = (header[index] for index in found[:2])
        raise BadRecord(f"both {first!r} and {second!r} could be the {axis.name}. Remove or rename one")
    return found[0]


def _angle_columns(header: Sequence[str]) -> list[AngleColumns]:
    shared = None if is_header(header) else _position_column(header)
    if shared is not None:
        return [AngleColumns(axis, shared, shares_cell=True) for axis in _AXIS]
    degrees = {axis: _degrees_column(header, axis) for axis in _AXIS}
    following = {axis: _following_parts(header, column) for axis, column in degrees.items()}
    found = []
    for axis, column in degrees.items():
        parts = {part: [k for k in columns if k != column] for part, columns in _named_parts(header, axis).items()}
        # After one coordinate alone, a column "min" or "direction" is more likely something else.
        for part in following[LATITUDE].keys() & following[LONGITUDE].keys():
            parts[part] = parts[part] or following[axis][part]
        finer = parts["minutes"][:1] + parts["seconds"][:1] if parts["minutes"] else []
        hemisphere = next(iter(parts["hemisphere"]), None)
        found.append(AngleColumns(axis, column, tuple(finer), hemisphere, *_direction(axis, header[column])))
    return found


@lru_cache(maxsize=256)
def metres_in_unit(cell: str) -> float | None:
    """Return the size of the last unit that an elevation's header names, or None if it names none."""
    units = re.sub(rf"\b{_HEIGHT}(?=({_HEIGHT_UNIT})\b)", "", words(cell)).split()
    sizes = [METRES_IN[unit] for unit in units if unit in METRES_IN]
    return sizes[-1] if sizes else METRES_IN["ft"] if "(')" in cell else None


@lru_cache(maxsize=256)
def find_columns(header: tuple[str, ...]) -> Columns:
    """Return the columns of a header. Two that could both be a coordinate are not guessed between."""
    latitude, longitude = _angle_columns(header)
    roles = "name", "elevation", "barometric_elevation", "population"
    return Columns(latitude, longitude, *(next(iter(_matches(header, role)), None) for role in roles))
