"""CCSDS Orbit Mean-Elements Messages as CSV, XML and KVN; `wrapped` finds them in JSON.

Each syntax yields its records as a place and a dictionary of fields, and `to_elements` reads any of those.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from pathlib import Path
from typing import Any

from orbits.clock import sgp4_days
from orbits.elements import Elements
from orbits.errors import InputError, quoted
from orbits.readers.delimited import rows
from orbits.readers.markup import Element, read_xml
from orbits.readers.numbers import parse_number, plain_numbers
from orbits.readers.reading import BadRecord
from orbits.readers.tle import parse_id, require_sgp4

Fields = dict[str, Any]
Located = tuple[str, Fields | BadRecord]

# In the order of `Elements`, each with the units that a file may state for it.
NUMBERS = {
    "MEAN_MOTION": ("rev/day", "revs/day", "rev/d"),
    "ECCENTRICITY": ("n/a",),
    "INCLINATION": ("deg",),
    "RA_OF_ASC_NODE": ("deg",),
    "ARG_OF_PERICENTER": ("deg",),
    "MEAN_ANOMALY": ("deg",),
    "BSTAR": ("1/er",),
}
EXPECTED = {
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "SDP4", "SGP4/SDP4", "TLE"),
    "REF_FRAME": ("TEME", "TEME OF DATE"),
    "TIME_SYSTEM": ("UTC",),
    "CENTER_NAME": ("EARTH",),
}
WHOLE = {*NUMBERS, "EPOCH", "OBJECT_NAME"}
USED = {*NUMBERS, *EXPECTED, "OBJECT_NAME", "NORAD_CAT_ID", "EPOCH", "EPHEMERIS_TYPE"}
_USUAL_EPOCH = re.compile(r"20\d\d-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d{1,9})?")
_KVN_REMARK = re.compile(r"COMMENT\b|#|(META|DATA|COVARIANCE)_(START|STOP)", re.I)
_BY_LETTERS = {key.replace("_", ""): key for key in (*USED, "CCSDS_OMM_VERS")}


@lru_cache(maxsize=1024)
def keyword(name: str) -> str:
    """Return the standard's spelling of a key such as "meanMotion". Any other key gives its letters, in capitals."""
    letters = re.sub(r"[\s_-]+", "", name.upper())
    return _BY_LETTERS.get(letters, letters)


def parse_epoch(text: str) -> float:
    """Read an ISO 8601 epoch, by month and day or by day of the year. Without an offset it is UTC."""
    if _USUAL_EPOCH.fullmatch(text):
        with suppress(ValueError):  # The full reading below says what is wrong.
            return sgp4_days(datetime.fromisoformat(text + "Z"))
    text = re.sub(r"\s*(UTC|Z)$", "", text.strip().upper()[:100])
    try:
        ordinal = re.match(r"(\d{4})-(\d{3})(?=[T ]|$)", text)
        if ordinal:
            day = datetime(int(ordinal[1]), 1, 1) + timedelta(days=int(ordinal[2]) - 1)
            if day.year != int(ordinal[1]):
                raise ValueError(text)
            text = day.date().isoformat() + text[ordinal.end() :]
        if not re.match(r"\d{4}[-/]\d\d[-/]\d\d[T ]\d\d:\d\d:\d\d", text):
            raise ValueError(text)
        leap = text[17:19] == "60"
        moment = datetime.fromisoformat((text[:17] + "59" + text[19:] if leap else text).replace("/", "-"))
        if not 1957 <= moment.year <= 2200:
            raise ValueError(text)
    except (ValueError, OverflowError):
        raise BadRecord(
            f"EPOCH is {quoted(text)}, not a time to the second like 2026-07-23T12:00:00 or 2026-204T12:00:00"
        ) from None
    return sgp4_days(moment.replace(tzinfo=moment.tzinfo or UTC) + timedelta(seconds=leap))


def _number(fields: Fields, key: str) -> float:
    value = fields.get(key)
    if isinstance(value, str) and value.endswith("]"):
        value, _, unit = value[:-1].partition("[")
        if unit.strip().lower() not in NUMBERS[key]:
            raise BadRecord(f"{key} is in {quoted(unit)}, not in {NUMBERS[key][0]}")
    return parse_number(value, key)


def _text(fields: Fields, key: str) -> str:
    value = fields.get(key)
    return "" if value is None else str(value).strip()


def _integer(fields: Fields, key: str) -> str:
    """Return an integer's digits, without the sign and the zeros that the standard and spreadsheets allow."""
    text = _text(fields, key)
    if len(text) < 2 or (text.isdecimal() and text[0] != "0"):
        return text
    plain = re.fullmatch(r"(?:\+|-(?=0+$))?0*([0-9]+)(?:\.0*)?", text[:100])
    return plain[1] if plain else text


def to_elements(fields: Fields) -> Elements:
    """Read one record. Its name, number and all its metadata may be absent."""
    for key, allowed in EXPECTED.items():
        value = key in fields and _text(fields, key)
        if value and value.upper() not in allowed:
            raise BadRecord(f"{key} is {quoted(value)}, but SGP4 needs {allowed[0]}")
    if "EPHEMERIS_TYPE" in fields:
        require_sgp4(_integer(fields, "EPHEMERIS_TYPE"))
    number = _integer(fields, "NORAD_CAT_ID")
    return Elements(
        _text(fields, "OBJECT_NAME"),
        parse_id(number) if number else None,
        parse_epoch(_text(fields, "EPOCH")),
        *(plain_numbers(list(map(fields.get, NUMBERS))) or [_number(fields, key) for key in NUMBERS]),
    )


def is_csv_header(cells: list[str]) -> bool:
    """Tell the header of OMM, or of a table that has the two lines of a TLE in two columns."""
    keys = set(map(keyword, cells))
    return len(keys & USED) >= 4 or any({f"{stem}1", f"{stem}2"} <= keys for stem in ("TLE", "LINE", "TLELINE"))


def csv_records(path: Path, text: str, delimiter: str) -> Iterator[Located]:
    """Yield the rows under a header. A later header, as in two joined downloads, takes over."""
    header: list[str] = []
    first_heading = ""
    for line, cells in rows(path, text, delimiter):
        may_be_header = not header or cells[0].upper() == first_heading or "EPOCH" in "".join(cells).upper()
        if may_be_header and is_csv_header(cells):
            first_heading = cells[0].upper()
            header = [keyword(cell) for cell in cells]
            while not header[-1]:
                header.pop()
            repeated = [key for key in USED if header.count(key) > 1]
            if repeated:
                raise InputError(f"{path}: line {line}: two columns are called {repeated[0]}. Remove one.")
        elif not header or (cells[0].startswith("#") and len(cells) < len(header)):
            continue
        elif len(cells) < len(header) or any(cells[len(header) :]):
            yield f"line {line}", BadRecord(f"{len(cells)} cells under a header of {len(header)}")
        else:
            yield f"line {line}", dict(zip(header, cells, strict=False))


def kvn_records(text: str) -> Iterator[Located]:
    """Yield the messages of ``KEY = value`` lines. A version line, or a key seen again, starts the next."""
    fields: Fields = {}
    fault: Located | None = None
    start = 0
    for number, line in enumerate(text.split("\n"), 1):
        line = line.strip()
        if not line or _KVN_REMARK.match(line):
            continue
        name, equals, value = line.partition("=")
        key = keyword(name)
        if fields and (key == "CCSDS_OMM_VERS" or (key in USED and key in fields)):
            yield fault or (f"line {start}", fields)
            fields, fault = {}, None
        if equals:
            start = start if fields else number
            fields[key] = value.strip()
        elif fields:
            fault = fault or (f"line {number}", BadRecord(f"{quoted(line)} is not KEY = value"))
    if fields:
        yield fault or (f"line {start}", fields)


def _segment_fields(path: Path, segment: Element) -> Fields:
    fields = {}
    for element in segment.descendants():
        key = keyword(element.tag)
        if key in fields:
            raise InputError(f"{path}: line {element.line}: {key} stands twice in one segment.")
        if key in USED:
            unit = element.attributes.get("units") if key in NUMBERS else None
            fields[key] = f"{element.text}[{unit}]" if unit and element.text else element.text
    return fields


def xml_records(path: Path, text: str) -> list[Located]:
    """Return each ``segment`` that says anything of an object."""
    records: list[Located] = []

    def take(element: Element, around: list[Element]) -> bool:
        if keyword(element.tag) != "SEGMENT":
            return False
        fields = _segment_fields(path, element)
        if any(text for key, text in fields.items() if key not in EXPECTED):
            records.append((f"line {element.line}", fields))
        return True

    read_xml(path, text, take)
    return records
