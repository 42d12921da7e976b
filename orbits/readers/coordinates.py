"""Latitudes and longitudes as people write them."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from orbits.errors import quoted
from orbits.readers.numbers import parse_number
from orbits.readers.reading import BadRecord

HEMISPHERE_WORDS = {
    "N": ("n", "north", "northern", "nord", "norte"),
    "S": ("s", "south", "southern", "sud", "süd", "sur", "sul"),
    "E": ("e", "east", "eastern", "ost", "est", "este", "leste"),
    "W": ("w", "west", "western", "ouest", "oeste", "ovest"),
}
_LETTERS = {word: letter for letter, words in HEMISPHERE_WORDS.items() for word in words}

_PART = r"(\d+(?:[.,]\d+)?)"
_SEXAGESIMAL = re.compile(
    rf"{_PART}(?:\s*(?:[°º˚:]|DEG|D)\s*|\s+|[-/](?=\d)|$)"
    rf"(?:{_PART}(?:\s*['′’´:M]\s*|\s+|[-/](?=\d)|$)(?:{_PART}\s*(?:[\"″”]|''|′′|’’)?)?)?",
    re.ASCII,
)
_DOTTED = re.compile(r"(\d{1,3})\.(\d\d)\.(\d\d(?:[.,]\d+)?)", re.ASCII)
# As in aviation and NMEA: DDMMSS or DDMM, with a third digit of degrees for a longitude.
_PACKED = re.compile(r"(\d{2,3})(\d\d)(\d\d(?:[.,]\d+)?)|(\d{2,3})(\d\d(?:[.,]\d+)?)", re.ASCII)


class SwappedColumns(BadRecord):
    """A value fits the other coordinate, which puts the whole file in doubt."""


class Coordinate(NamedTuple):
    """Latitude or longitude, with the letters of its two hemispheres."""

    name: str
    positive: str
    negative: str


LATITUDE = Coordinate("latitude", "N", "S")
LONGITUDE = Coordinate("longitude", "E", "W")


class Written(NamedTuple):
    """An angle as it was written: its size in degrees, whether it had a minus sign, and its hemisphere if any."""

    size: float
    minus: bool
    letter: str

    def degrees(self, axis: Coordinate) -> float:
        return -self.size if self.minus or self.letter == axis.negative else self.size


def hemisphere_letter(cell: object) -> str | None:
    """Return N, S, E or W for a letter or a word that names a hemisphere."""
    return _LETTERS.get(str(cell).strip(" .°").casefold())


def _sexagesimal(parts: Sequence[float], what: str, value: object) -> float:
    if any(not 0 <= part < 60 for part in parts[1:]) or any(part % 1 for part in parts[:-1]):
        raise BadRecord(f"{what} is {quoted(value)}: minutes and seconds are below 60, and follow whole numbers")
    return sum(part / 60.0**place for place, part in enumerate(parts))


def _from_text(value: str, what: str) -> Written:
    text = " ".join(value.replace("−", "-").replace("–", "-").split())
    text = re.sub(r"(?<=\d)s(?= ?[NSEW]$)", '"', text)  # The s of 51d30m26s is not South.
    text = re.sub(r"NORTH|SOUTH|EAST|WEST", lambda word: word[0][0], text.upper())
    refusal = BadRecord(f"{what} is {quoted(value)}, not degrees such as 51.5, 51.5 N or 51°30'0\" N")
    pieces = re.fullmatch(r"([NSEW]?) ?([+-]?) ?(.*?) ?([NSEW]?)", text)
    if not pieces or (pieces[1] and pieces[4]):
        raise refusal
    letter = pieces[1] or pieces[4]
    sign = pieces[2]
    digits = pieces[3]
    numbers = (letter and _PACKED.fullmatch(digits)) or _DOTTED.fullmatch(digits) or _SEXAGESIMAL.fullmatch(digits)
    if not numbers:
        raise refusal
    if letter and sign == "-":
        raise BadRecord(f"{what} is {quoted(value)}, with both a sign and a hemisphere. Keep one")
    parts = [parse_number(part, what) for part in numbers.groups() if part]
    return Written(_sexagesimal(parts, what, value), sign == "-", letter)


def _from_cell(value: object, what: str) -> Written:
    try:
        number = parse_number(value, what)
    except BadRecord:
        if not isinstance(value, str) or not value or len(value) > 60:
            raise
        return _from_text(value, what)
    return Written(abs(number), str(value).lstrip().startswith(("-", "−")), "")  # "-0" has a sign too


def read_angle(axis: Coordinate, value: object, finer: Sequence[object] = (), hemisphere: object = None) -> Written:
    """Read one cell, with those that hold its minutes and seconds (``finer``) and its hemisphere, if there are any."""
    what = f"the {axis.name}"
    angle = _from_cell(value, what)
    if any(cell not in ("", None) for cell in finer):
        parts = [parse_number(str(cell or 0).rstrip("'′\"″"), f"{what}'s minutes or seconds") for cell in finer]
        while parts and not parts[-1]:
            parts.pop()
        angle = angle._replace(size=_sexagesimal([angle.size, *parts], what, [value, *finer]))
    if hemisphere is not None:
        angle = _with_hemisphere(axis, angle, value, hemisphere)
    if angle.letter and angle.letter not in (axis.positive, axis.negative):
        raise SwappedColumns(f"{what} is {quoted(value)}, with the hemisphere {angle.letter}")
    return angle


def _with_hemisphere(axis: Coordinate, angle: Written, value: object, cell: object) -> Written:
    what = f"the {axis.name}"
    if cell == "" and (angle.minus or angle.letter or not angle.size):
        return angle
    letter = hemisphere_letter(cell) or {"+": axis.positive, "-": axis.negative}.get(str(cell))
    if letter is None:
        raise BadRecord(f"{what}'s hemisphere is {quoted(cell)}, not {axis.positive} or {axis.negative}")
    if angle.letter not in ("", letter) or (angle.minus and letter == axis.positive):
        raise BadRecord(f"{what} is {quoted(value)}, but its hemisphere is {quoted(cell)}")
    if not angle.minus and _PACKED.fullmatch(str(value)):
        return _from_text(f"{value}{letter}", what)
    return angle._replace(letter=letter)


def split_position(cell: object, header_words: str) -> dict[Coordinate, object]:
    """Return the two coordinates that share a cell. In text the latitude is first, unless the header says otherwise."""
    first_named = re.search(r"\b(lat|lon|lng)", header_words)
    longitude_first = bool(first_named and first_named[1] != "lat")
    text = str(cell).strip()[:200]
    well_known_text = re.fullmatch(r"POINT ?\((.*)\)", text, re.I)
    if isinstance(cell, list) and not first_named:
        raise BadRecord(f"the position {quoted(cell)} could be in either order. Call its key lat_lon or lon_lat")
    text = well_known_text[1] if well_known_text else text.strip("()[]")
    # The separators are tried in this order, because a comma may also be a decimal mark, and a space part of an angle.
    splits = (re.split(separator, text) for separator in (r"[;/]", r",\s+", ",", r"(?<=[NS])\s+", r"\s+"))
    parts = next((parts for parts in splits if len(parts) == 2), None)
    if parts is None:
        raise BadRecord(f"the position is {quoted(cell)}, not a latitude and a longitude such as 51.5, -0.1")
    axes = (LONGITUDE, LATITUDE) if longitude_first or well_known_text else (LATITUDE, LONGITUDE)
    return {axis: part.strip() for axis, part in zip(axes, parts, strict=True)}


def _refuse_too_large(axis: Coordinate, degrees: float) -> None:
    if abs(degrees) >= 1000:
        raise BadRecord(
            f"the {axis.name} is {degrees:.10g}, far beyond any degrees. Packed degrees, minutes and seconds need "
            "their hemisphere, as in 433000N; projected coordinates have to be converted"
        )


def checked_latitude(degrees: float) -> float:
    _refuse_too_large(LATITUDE, degrees)
    if abs(degrees) > 90:
        raise SwappedColumns(f"the latitude is {degrees:.10g}, beyond 90°")
    return degrees


def checked_longitude(degrees: float) -> float:
    """Return degrees east, from −180 to 180. Values up to 360 are accepted."""
    _refuse_too_large(LONGITUDE, degrees)
    if not -180 <= degrees <= 360:
        raise BadRecord(f"the longitude is {degrees:.10g}, outside −180 to 360")
    return round(degrees - 360, 12) if degrees > 180 else degrees
