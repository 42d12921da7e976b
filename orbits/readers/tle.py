"""Two-line element sets, with or without names."""

import calendar
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache

from orbits.clock import from_sgp4_days, sgp4_days
from orbits.elements import Elements
from orbits.errors import quoted
from orbits.readers.numbers import parse_number
from orbits.readers.reading import BadRecord

LINE_LENGTH = 69
ALPHA5_LETTERS = "ABCDEFGHJKLMNPQRSTUVWXYZ"
SGP4_EPHEMERIS_TYPES = ("", "0", "2", "3")  # 2 and 3 are the old marks of SGP4 and SDP4

Line = tuple[int, str]  # The line's number in the file, and its text.

# A name may start with "1 " or "2 " too, so a line of elements has to show more of its shape than that.
_FIRST = re.compile(r"1 +\w{1,9} ?[UCS]? .*\d\.\d{4}|1 [ \w]{4}\d[UCS] +\d{5}|1 .*\d{5}[+-]\d .*\d{5}[+-]\d", re.I)
_SECOND = re.compile(r"2 +\w{1,9} +\d+\.\d{4}|2 .*\d\.\d{4} .*\d\.\d{4}")
_ANGLE = r"((?:  \d| \d\d|\d\d\d)\.\d{4})"
_USUAL = re.compile(
    r"1 (\d{5}).{11}(\d\d)((?:[0-2]\d\d|3[0-5]\d)\.\d{8}) .{19} ([ +-])(\d{5})([+-]\d) 0.{5}\d"
    rf"2 \1 {_ANGLE} {_ANGLE} (\d{{7}}) {_ANGLE} {_ANGLE} ([ \d]\d\.\d{{8}}).{{5}}\d",
    re.ASCII,
)
_DRAG = re.compile(r"([ +-])([ 0-9]{5})([ +-])([0-9])")
_COMMENT = re.compile(r"#(?!\w+$)")
_CHECKSUM_VALUES = bytes(int(chr(c)) if chr(c) in "0123456789" else chr(c) == "-" for c in range(256))


@dataclass
class Checksums:
    """Whether a line must end in its right checksum. If not, ``excused`` counts the lines that do not."""

    required: bool = True
    excused: int = 0


def checksum(line: str) -> int:
    """Return the digit that ends a line: the sum of its digits, a minus sign counting 1, modulo 10."""
    return sum(line[: LINE_LENGTH - 1].encode("ascii", "replace").translate(_CHECKSUM_VALUES)) % 10


def format_tle(record: Elements, number: int) -> tuple[str, str]:
    """Write an element set under a five-digit number, with the filler that Hypatia's generated files have."""
    epoch = from_sgp4_days(record.epoch_days)
    day = record.epoch_days - sgp4_days(datetime(epoch.year, 1, 1, tzinfo=UTC)) + 1
    digits, _, exponent = f"{abs(record.bstar):.4e}".replace(".", "").partition("e")
    drag = (
        f"{'-' if record.bstar < 0 else ' '}{digits}{int(exponent) + 1:+d}" if abs(record.bstar) > 1e-10 else " 00000+0"
    )
    eccentricity = max(round(record.eccentricity * 1e7), 1)  # PyEphem cannot fly an eccentricity of 0
    first = f"1 {number:05d}U 00000ABC {epoch.year % 100:02d}{day:012.8f}  .00000000  00000-0 {drag} 0    0"
    second = (
        f"2 {number:05d} {record.inclination_deg:8.4f} {record.raan_deg % 360:8.4f} "
        f"{eccentricity:07d} "
        f"{record.perigee_deg % 360:8.4f} {record.mean_anomaly_deg % 360:8.4f} {record.revolutions_per_day:11.8f}    0"
    )
    return f"{first}{checksum(first)}", f"{second}{checksum(second)}"


def parse_id(text: str) -> int:
    """Read a catalogue number of up to nine digits, or in Alpha-5, where "A0001" is 100001."""
    text = text.strip().upper()
    if text.isascii() and text.isdecimal() and len(text) < 20 and int(text) < 10**9:
        return int(text)
    if re.fullmatch(r"[A-HJ-NP-Z][0-9]{4}", text):
        return (ALPHA5_LETTERS.index(text[0]) + 10) * 10_000 + int(text[1:])
    raise BadRecord(f"the catalogue number {quoted(text)} is neither up to nine digits nor Alpha-5 (no I or O)")


def require_sgp4(ephemeris_type: str) -> None:
    """Refuse elements that were fitted for another propagator."""
    if ephemeris_type.strip() not in SGP4_EPHEMERIS_TYPES:
        raise BadRecord(f"ephemeris type {quoted(ephemeris_type)} is not SGP4's (type 4 is SGP4-XP)")


def line_kind(line: str) -> int:
    """Return 1 or 2 for a line of elements, and 0 for any other."""
    if line.startswith("1 "):
        return 1 if _FIRST.match(line, 0, 100) else 0
    return 2 if _SECOND.match(line, 0, 100) else 0


def looks_like_tle(text: str) -> bool:
    return any(line_kind(line.replace("\xa0", " ").strip()) for line in text[:100_000].split("\n"))


def _check_line(line: str, checksums: Checksums) -> None:
    if len(line) < LINE_LENGTH - 1:
        raise BadRecord(f"the line has {len(line)} characters, not {LINE_LENGTH}: it was cut, or lost spaces")
    if line[LINE_LENGTH : LINE_LENGTH + 1].strip():
        raise BadRecord(f"the line runs on past its {LINE_LENGTH} characters")
    written = line[LINE_LENGTH - 1 : LINE_LENGTH]
    if written == str(checksum(line)):
        return
    if not checksums.required:
        checksums.excused += 1
        return
    way_round = "(check_checksums = false accepts that)"
    if not written:
        raise BadRecord(f"the line has {len(line)} characters: it was cut, or has no checksum {way_round}")
    raise BadRecord(f"bad checksum: the line ends in {written!r} but adds up to {checksum(line)} {way_round}")


@lru_cache(maxsize=256)
def _year(digits: str) -> tuple[float, int]:
    """Return when a two-digit year starts, and how many days it has."""
    year = int(digits) + (2000 if int(digits) < 57 else 1900)
    return sgp4_days(datetime(year, 1, 1, tzinfo=UTC)), 365 + calendar.isleap(year)


def _first_line(line: str) -> tuple[int, float, float]:
    drag = _DRAG.fullmatch(line[53:61] if line[53:61].strip() else " 00000+0")
    if not (line[18:20].isdecimal() and line[23] == "." and line[32] + line[52] + line[61] == "   " and drag):
        raise BadRecord("the epoch or drag term is not in its columns")
    require_sgp4(line[62])
    year_start_days, days_in_year = _year(line[18:20])
    day = parse_number(line[20:32], "the epoch's day")
    if not 0 <= day < days_in_year + 2:
        raise BadRecord(f"the epoch is day {day:g} of the year")
    sign, digits, exponent_sign, exponent = drag.groups()
    bstar = float(f"{sign}0.{digits.replace(' ', '0')}e{exponent_sign.strip()}{exponent}")
    return parse_id(line[2:7]), year_start_days + day - 1, bstar


def _second_line(line: str, first_id: int) -> tuple[float, float, float, float, float, float]:
    number = parse_id(line[2:7])
    if number != first_id:
        raise BadRecord(f"this line is for object {number}, but the line before it for {first_id}")
    if (line[7] + line[16] + line[25] + line[33] + line[42] + line[51]).strip():
        raise BadRecord("the elements are not in their columns")
    return (
        parse_number(line[52:63], "the mean motion"),
        parse_number("0." + line[26:33].replace(" ", "0"), "the eccentricity"),
        parse_number(line[8:16], "the inclination"),
        parse_number(line[17:25], "the ascending node"),
        parse_number(line[34:42], "the argument of perigee"),
        parse_number(line[43:51], "the mean anomaly"),
    )


def _usual_record(name: str, first: str, second: str) -> Elements | None:
    """Read a set that is written just as catalogues write it, in one go. Any other needs the careful reading."""
    found = len(first) == LINE_LENGTH and _USUAL.fullmatch(first + second)
    if not found or int(first[-1]) != checksum(first) or int(second[-1]) != checksum(second):
        return None
    number, year, day, sign, drag, exponent, inclination, node, eccentricity, perigee, anomaly, motion = found.groups()
    return Elements(
        name,
        int(number),
        _year(year)[0] + float(day) - 1,
        float(motion),
        float("0." + eccentricity),
        float(inclination),
        float(node),
        float(perigee),
        float(anomaly),
        float(f"{sign}0.{drag}e{exponent}"),
    )


def _record(name: str, first: Line, second: Line, checksums: Checksums) -> tuple[str, Elements | BadRecord]:
    name = name.removeprefix("0 ").strip()
    usual = _usual_record(name, first[1], second[1])
    if usual:
        return f"line {first[0]}", usual
    blamed = first[0]
    try:
        _check_line(first[1], checksums)
        number, epoch_days, bstar = _first_line(first[1])
        blamed = second[0]
        _check_line(second[1], checksums)
        elements = Elements(name, number, epoch_days, *_second_line(second[1], number), bstar)
    except BadRecord as fault:
        return f"line {blamed}", fault
    return f"line {first[0]}", elements


def read_tle(text: str, checksums: Checksums) -> Iterator[tuple[str, Elements | BadRecord]]:
    """Yield each element set, or what is wrong with it, after its place in the file.

    Lines above the first record's name are a title, and lines that start with # are comments. Any other line that
    belongs to no record is a fault, since it may be all that is left of one.
    """
    stripped = enumerate(map(str.strip, text.replace("\xa0", " ").split("\n")), 1)
    lines = [(number, line) for number, line in stripped if line and not (line[0] == "#" and _COMMENT.match(line))]
    kinds = [line_kind(line) for _, line in lines] + [0]
    index = next((k for k, kind in enumerate(kinds) if kind), 0)
    if index == 1 and re.fullmatch(r"\d+\s+\d+", lines[0][1]) and not lines[0][1].startswith("0 "):
        loose = []  # Hypatia's "planes per_plane" above a record with no name
    else:
        loose = lines[max(index - 1, 0) : index]
    while index < len(lines):
        (number, line), kind = lines[index], kinds[index]
        index += 1
        if kind == 0:
            loose.append((number, line))
            continue
        if len(loose) > 1:
            yield from _strays(loose[:-1])
        if kind == 2:
            yield f"line {number}", BadRecord("line 2 of an element set, but its line 1 is missing or cut")
        elif kinds[index] == 2 or (index < len(lines) and lines[index][1].startswith(line[:7].replace("1", "2", 1))):
            yield _record(loose[-1][1] if loose else "", (number, line), lines[index], checksums)
            index += 1
        else:
            yield f"line {number}", BadRecord("line 1 of an element set, but its line 2 is missing or cut")
        loose = []
    yield from _strays(loose)


def _strays(lines: list[Line]) -> Iterator[tuple[str, BadRecord]]:
    for number, line in lines:
        yield f"line {number}", BadRecord(f"{quoted(line)} has no element set after it")
