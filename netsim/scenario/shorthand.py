"""Short ways of writing a duration, a Walker shell and a place."""

import re
from typing import Any

from orbits.errors import InputError, quoted
from orbits.readers.coordinates import LATITUDE, LONGITUDE, checked_latitude, checked_longitude, read_angle
from orbits.readers.reading import BadRecord

SECONDS_IN = {"ms": 0.001, "s": 1, "sec": 1, "m": 60, "min": 60, "h": 3600, "hr": 3600, "d": 86400, "w": 604800}
SECONDS_IN |= {"second": 1, "minute": 60, "hour": 3600, "day": 86400, "week": 604800}
DEFAULT_ALTITUDE_KM = 550.0

_NUMBER = r"(\d{1,12}(?:\.\d{0,12})?|\.\d{1,12})"
_SPAN = re.compile(rf"\s*{_NUMBER}\s*({'|'.join(sorted(SECONDS_IN, key=len, reverse=True))})s?\s*")
_WALKER = re.compile(rf"{_NUMBER}°?:(\d{{1,9}})/(\d{{1,9}})/(\d{{1,9}})(?:@{_NUMBER}(?:km)?)?", re.I)
# The code of the IETF draft "draft-piraux-space-constellation-code". D is a Walker delta, and S is a Walker star.
_IETF_CODE = re.compile(rf"([DS]):{_NUMBER}:{_NUMBER}:(\d{{1,9}}/\d{{1,9}}/\d{{1,9}})(.*)", re.I)
_ANGLE = r"\s*([NSEW]?\s*[-+−]?\d[\d.°'′\"″ ]{0,30}[NSEW]?)\s*"
_PLACE = re.compile(f"{_ANGLE},{_ANGLE}", re.I)


def duration_s(text: str) -> float | None:
    """Return the seconds of a duration with units, such as "90min" or "1h30min", or None for any other text."""
    text = text[:100].lower()
    spans = list(_SPAN.finditer(text))
    if not spans or sum(len(span[0]) for span in spans) != len(text):
        return None
    return round(sum(float(span[1]) * SECONDS_IN[span[2]] for span in spans), 9)


def as_seconds(value: Any) -> Any:
    """Read a duration that is given as text, and leave any other value as it is."""
    if not isinstance(value, str):
        return value
    seconds = duration_s(value)
    if seconds is None:
        raise ValueError(
            f'must be a number of seconds, or a duration such as "90min", "2h" or "1d", not {quoted(value)}'
        )
    return seconds


def walker_table(text: str) -> dict[str, Any] | None:
    """Return the shell of Walker's notation, or None for other text.

    The notation is inclination:satellites/planes/phasing@altitude.
    The IETF's code D:altitude:inclination:satellites/planes/phasing is read too.
    """
    compact = text[:100].replace(" ", "")
    code = _IETF_CODE.fullmatch(compact)
    if code and code[5]:
        raise InputError(
            f"{quoted(text)}: netsim cannot use the ending {quoted(code[5])}. List each shell on its own, and leave "
            "out the mean anomaly."
        )
    found = _WALKER.fullmatch(f"{code[3]}:{code[4]}@{code[2]}" if code else compact)
    if not found:
        return None
    satellites, planes, phasing = map(int, found.group(2, 3, 4))
    if not planes or satellites % planes:
        raise InputError(f"{text}: {satellites:,} satellites cannot be shared evenly among {planes:,} planes.")
    shell = {
        "kind": "walker",
        "planes": planes,
        "per_plane": satellites // planes,
        "phasing": phasing,
        "inclination_deg": float(found[1]),
        "altitude_km": float(found[5] or DEFAULT_ALTITUDE_KM),
    }
    if code:
        shell |= {"pattern": "star" if code[1].upper() == "S" else "delta"}
    return shell


def as_shell(value: Any) -> Any:
    """Read a shell that is given in Walker's notation, and leave any other value as it is."""
    return (walker_table(value) or value) if isinstance(value, str) else value


def coordinates(text: str) -> tuple[float, float] | None:
    """Return the latitude and longitude of a text such as "51.5,-0.1", or None if it is not of that form."""
    found = _PLACE.fullmatch(text[:100])
    if not found:
        return None
    try:
        latitude = checked_latitude(read_angle(LATITUDE, found[1].strip()).degrees(LATITUDE))
        return latitude, checked_longitude(read_angle(LONGITUDE, found[2].strip()).degrees(LONGITUDE))
    except BadRecord as fault:
        raise InputError(f"{quoted(text)}: {fault}. Write a place as latitude,longitude.") from None
