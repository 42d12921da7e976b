"""Read a track: a site list whose rows also have a time."""

import math
import re
from datetime import UTC, datetime
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from orbits.earth import MEAN_RADIUS_KM, zenith
from orbits.errors import InputError, quoted
from orbits.readers.columns import words
from orbits.readers.numbers import is_ambiguous, parse_amount
from orbits.readers.reading import BadRecord
from orbits.readers.site_entries import Entry
from orbits.readers.sites import read_places
from orbits.readers.source import Source
from orbits.sites import Site
from orbits.tracks import Track

SECONDS_IN = dict.fromkeys(["s", "sec", "secs", "seconds"], 1.0) | {"ms": 0.001}
SECONDS_IN |= dict.fromkeys(["min", "mins", "minutes"], 60.0) | dict.fromkeys(["h", "hr", "hours"], 3600.0)
_REMARKS = rf"( ({'|'.join(SECONDS_IN)}|in|utc|gmt|z|iso|unix|elapsed|since|from|start))*"
TIME_HEADERS = [
    rf"(utc |unix |elapsed )?(time|t|timestamp|time stamp|datetime|date time|zeit){_REMARKS}",
    rf"(utc|epoch|elapsed|when|seconds|minutes|hours|date){_REMARKS}",
]
# No run lasts three years, so a larger number is a Unix time, and a far larger one is that in milliseconds.
UNIX_SECONDS_FROM = 1e8
UNIX_MILLISECONDS_FROM = 1e11
FASTEST_KM_S = 1.0  # This is three times the speed of an airliner.


class _Time(NamedTuple):
    """Seconds from the start of the run, or from 1970 if it ``is_dated``."""

    seconds: float
    is_dated: bool
    where: str


@lru_cache(maxsize=256)
def _time_columns(header: tuple[str, ...]) -> tuple[int, int | None]:
    """Return the column of the time, and that of the date if it stands apart."""
    names = list(map(words, header))
    found = [k for pattern in TIME_HEADERS for k, name in enumerate(names) if re.fullmatch(pattern, name)]
    if not found:
        raise BadRecord("it has no time. Call that column time_s, or time_utc")
    date = next((k for k, name in enumerate(names) if name in ("date", "date utc", "datum") and k != found[0]), None)
    return found[0], date


def _time(entry: Entry, mark: str | None) -> _Time:
    column, date_column = _time_columns(entry.header)
    cell = entry.cells[column]
    text = str(cell).strip()[:100]
    if not re.search(r"\d[-:/T]\d", text):
        if is_ambiguous(cell) and mark is not None and mark not in text:
            mark = None  # Without a mark, the value is refused.
        unit = next((SECONDS_IN[word] for word in words(entry.header[column]).split() if word in SECONDS_IN), 1.0)
        seconds = unit * parse_amount(cell, "the time", mark)
        seconds /= 1000 if seconds >= UNIX_MILLISECONDS_FROM else 1
        if not -UNIX_SECONDS_FROM < seconds < UNIX_MILLISECONDS_FROM / 10:
            raise BadRecord(f"the time {quoted(cell)} is out of range")
        return _Time(seconds, seconds >= UNIX_SECONDS_FROM, entry.where)
    if date_column is not None and "-" not in text[:5]:
        text = f"{str(entry.cells[date_column]).strip()[:10]}T{text.zfill(5 if text.count(':') == 1 else 8)}"
    try:
        moment = datetime.fromisoformat(text.upper().removesuffix("UTC").strip())
    except ValueError:
        raise BadRecord(
            f"the time {quoted(text)} is neither seconds from the start nor like 2026-07-23T12:00:00Z"
        ) from None
    return _Time((moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp(), True, entry.where)


def _in_order(source: Source, points: list[tuple[_Time, Site]]) -> list[tuple[_Time, Site]]:
    """Sort the points by time, and keep one of each that is repeated."""
    kept: list[tuple[_Time, Site]] = []
    for time, site in sorted(points, key=lambda point: point[0].seconds):
        if time.is_dated != points[0][0].is_dated:
            raise InputError(f"{source.path}: {time.where}: some times have a date and some do not. Use one kind.")
        if not kept or time.seconds > kept[-1][0].seconds:
            kept.append((time, site))
        elif site[1:4] != kept[-1][1][1:4]:
            raise InputError(f"{source.path}: {time.where}: the time of {kept[-1][0].where}, but another place.")
    if len(kept) < 2:
        raise InputError(f"{source.path}: a track needs at least two times. For one place, give lat_deg and lon_deg.")
    return kept


def read_track(source: Source, warnings: list[str], encoding: str | None, skip_bad: bool) -> tuple[Site, Track]:
    """Return a track's first point, and the track. It may be in any format that a site list may."""
    times: list[_Time] = []
    reading = read_places(source, encoding=encoding, also=lambda entry, mark: times.append(_time(entry, mark)))
    points = _in_order(source, list(zip(times, reading.accept(skip_bad), strict=True)))
    warnings += reading.warnings

    first = points[0][0]
    times_s = np.array([time.seconds for time, _ in points])
    lat, lon, elevation_m = np.array([site[1:4] for _, site in points]).T
    origin = datetime.fromtimestamp(first.seconds, UTC) if first.is_dated else None
    track = Track(times_s - first.seconds if origin else times_s, zenith(lat, lon), elevation_m, origin)

    angles = track.leg_angles
    if angles.max() > math.pi - 1e-6:
        where = points[int(angles.argmax()) + 1][0].where
        raise InputError(f"{source.path}: {where}: it is opposite the point before, so add one between the two.")
    speeds_km_s = angles * MEAN_RADIUS_KM / np.diff(times_s)
    if speeds_km_s.max() > FASTEST_KM_S:
        where = points[int(speeds_km_s.argmax()) + 1][0].where
        warnings.append(
            f"{source.path}: {where}: it is reached at {3600 * speeds_km_s.max():,.0f} km/h. Check that point, and "
            "that the times are in seconds or their header names a unit."
        )
    return points[0][1], track
