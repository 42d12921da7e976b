"""Read a track: a site list whose rows also have a time."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from orbits.earth import MEAN_RADIUS_KM, zenith
from orbits.errors import InputError, quoted
from orbits.readers.columns import metres_in_unit, words
from orbits.readers.entries import Entry, Table, column_key, is_blank
from orbits.readers.reading import Skipped
from orbits.readers.site_cells import elevation_column, feet_advice
from orbits.readers.sites import PlaceRows
from orbits.readers.table import TableOptions, TableReading
from orbits.readers.times import Time, is_day_first, looks_like_time_zone, read_time, time_columns
from orbits.readers.track_formats import json_track, with_known_units, xml_track
from orbits.readers.workbook import Sheets
from orbits.sites import Site
from orbits.tracks import Track

FASTEST_KM_S = 1.0  # This is three times the speed of an airliner.

# These columns tell vehicles apart. Only the first kind that a file has counts, because a call sign may change.
VEHICLE_HEADERS = [
    "mmsi|imo|icao ?24|icao|hex|hexident|track number|registration|tail( number)?",
    "(vehicle|vessel|ship|boat|aircraft|plane|train|bus|truck|car|device|asset|track|trip|flight) ?(id|name|number|no)",
    "vehicle|vessel|ship|aircraft|device|call ?sign|flight",
]
# These may also label the points. So they are taken for vehicles only if their values repeat.
POSSIBLE_VEHICLE_HEADER = r"(\w+ )*id|name"


class Point(NamedTuple):
    """A point of a track. If it ``has_height``, the elevation of ``site`` is from the file."""

    where: str
    time: Time
    site: Site
    has_height: bool


@lru_cache(maxsize=256)
def _vehicle_columns(header: tuple[str, ...]) -> list[int]:
    pattern = "|".join([*VEHICLE_HEADERS, POSSIBLE_VEHICLE_HEADER])
    return [column for column, cell in enumerate(header) if re.fullmatch(pattern, words(cell))]


class TrackRows(PlaceRows[Point]):
    """The points of one vehicle. When the file has been read, they are in the order of their times."""

    kind = "a track"
    record_name = "point"
    advice = "time_utc, lat_deg, lon_deg and elevation_m"
    surveyed_entries = None  # Any row may be the one that shows whether dates start with the day.

    def __init__(self) -> None:
        self._vehicles: dict[str, Counter[str]] = defaultdict(Counter)
        self._height_without_unit = ""

    def in_text(self, path: Path, text: str) -> Table:
        return with_known_units(path, super().in_text(path, text))

    def in_sheets(self, path: Path, sheets: Sheets) -> Table:
        return with_known_units(path, super().in_sheets(path, sheets))

    def in_json(self, path: Path, document: Any) -> Table:
        return json_track(path, document) or with_known_units(path, super().in_json(path, document))

    def in_xml(self, path: Path, text: str) -> Table:
        return xml_track(path, text) or super().in_xml(path, text)

    def survey(self, entries: list[Entry], usual_mark: str | None) -> None:
        super().survey(entries, usual_mark)
        self._day_first = is_day_first(entries)

    def record(self, entry: Entry, number: int) -> Point:
        site = self.maker.site(entry, number)
        time = read_time(entry, self.maker.mark, self._day_first)
        for column in _vehicle_columns(entry.header):
            if not is_blank(entry.cells[column]):
                self._vehicles[entry.header[column]][str(entry.cells[column]).strip()] += 1
        height = elevation_column(entry)
        if height is not None and site.elevation_m:
            cell_has_unit = str(entry.cells[height])[-1].isalpha()
            if not cell_has_unit and metres_in_unit(entry.header[height]) is None:
                self._height_without_unit = entry.header[height]
        return Point(entry.where, time, site, height is not None)

    def roles(self, entry: Entry) -> Mapping[str, int]:
        return {**time_columns(entry), **super().roles(entry)}

    def may_matter(self, header: str) -> bool:
        return super().may_matter(header) or looks_like_time_zone(header)

    def finish(self, reading: TableReading[Point], options: TableOptions) -> None:
        super().finish(reading, options)
        self._check_one_vehicle(reading, options)
        if self._height_without_unit:
            header = self._height_without_unit
            reading.warn(
                f"{quoted(header)} has no unit, and is taken to be in metres. {feet_advice(header)}. If not, state "
                '"m" in the same way.'
            )
        reading.records = _with_heights(reading, _in_order(reading))
        _check_legs(reading)

    def _check_one_vehicle(self, reading: TableReading[Point], options: TableOptions) -> None:
        """Refuse the points of several vehicles. The user may join them by listing their values under `where`."""
        certain = [
            header for pattern in VEHICLE_HEADERS for header in self._vehicles if re.fullmatch(pattern, words(header))
        ]
        repeating = [header for header, rows in self._vehicles.items() if rows.total() >= 2 * len(rows)]
        for header in certain[:1] or repeating:
            values = list(self._vehicles[header])
            if len(values) == 1 or column_key(header) in map(column_key, options.where):
                continue
            listed = ", ".join(map(quoted, values[:5])) + (", …" if len(values) > 5 else "")
            cause = f"{quoted(header)} has {len(values):,} values ({listed})"
            advice = f"Choose one, as in where = {{ {column_key(header)} = {quoted(values[0])} }}."
            if certain or words(header) == "id":
                raise InputError(f"{reading.path}: this holds several tracks, because {cause}. {advice}")
            reading.warn(f"{cause}. If these are different vehicles, their points have been joined. {advice}")


def _in_order(reading: TableReading[Point]) -> list[Point]:
    """Sort the points by time, and keep one of each that is repeated."""
    kept: list[Point] = []
    for point in sorted(reading.records, key=lambda point: point.time.seconds):
        if point.time.is_dated != reading.records[0].time.is_dated:
            raise InputError(f"{reading.path}: {point.where}: some times have a date and some do not. Use one kind.")
        if not kept or point.time.seconds > kept[-1].time.seconds:
            kept.append(point)
        elif point.site[1:4] != kept[-1].site[1:4]:
            reading.skipped.append(Skipped(point.where, f"the time of {kept[-1].where}, but another place"))
    if len(kept) < 2:
        cause = reading.faults() or "For one place, give lat_deg and lon_deg"
        raise InputError(f"{reading.path}: a track needs at least two times. {cause}.")
    return kept


def _with_heights(reading: TableReading[Point], points: list[Point]) -> list[Point]:
    """Give each point that has no height the one between its neighbours in time."""
    known = [(point.time.seconds, point.site.elevation_m) for point in points if point.has_height]
    if len(known) in (0, len(points)):
        return points
    reading.warn(f"{len(points) - len(known):,} of its points have no height, so theirs follows from their neighbours.")
    heights_m = np.interp([point.time.seconds for point in points], *np.transpose(known)).tolist()
    return [
        point._replace(site=point.site._replace(elevation_m=height_m))
        for point, height_m in zip(points, heights_m, strict=True)
    ]


def _check_legs(reading: TableReading[Point]) -> None:
    track = track_through(reading.records)
    angles = track.leg_angles
    if angles.max() > math.pi - 1e-6:
        where = reading.records[int(angles.argmax()) + 1].where
        raise InputError(f"{reading.path}: {where}: it is opposite the point before, so add one between the two.")
    speeds_km_s = angles * MEAN_RADIUS_KM / np.diff(track.times_s)
    if speeds_km_s.max() > FASTEST_KM_S:
        reading.warn(
            f"{reading.records[int(speeds_km_s.argmax()) + 1].where}: it is reached at {3600 * speeds_km_s.max():,.0f} "
            "km/h. Check that point, and that the times are in seconds or their header names a unit."
        )


def track_through(points: list[Point]) -> Track:
    first = points[0].time
    times_s = np.array([point.time.seconds for point in points])
    lat, lon, elevation_m = np.array([point.site[1:4] for point in points]).T
    origin = datetime.fromtimestamp(first.seconds, UTC) if first.is_dated else None
    return Track(times_s - first.seconds if origin else times_s, zenith(lat, lon), elevation_m, origin)
