"""The formats that are made for tracks, and the units in the exports of well-known flight trackers."""

import itertools
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from orbits.errors import InputError, quoted
from orbits.readers.entries import Entry, Table, column_key, point_entry, with_units
from orbits.readers.markup import Element, read_xml
from orbits.readers.numbers import parse_number
from orbits.readers.reading import BadRecord

# GeoJSON has no times, so programs add a list under one of these properties.
TIME_LISTS = ("datetimes", "times", "timestamps", "coordTimes", "time")


class _Export(NamedTuple):
    """A program whose exports give heights without a unit. It is recognised by some of its columns."""

    program: str
    columns: set[str]
    unit: str


EXPORTS = [
    _Export("Flightradar24", {"callsign", "position", "altitude", "speed", "direction"}, "ft"),
    _Export("the traffic library", {"icao24", "groundspeed"}, "ft"),
    _Export("FlightAware's AeroAPI", {"altitudechange", "groundspeed"}, "hft"),
    _Export("OpenSky", {"icao24", "velocity"}, "m"),
]
HEIGHT_COLUMNS = ("altitude", "geoaltitude", "baroaltitude")


def with_known_units(path: Path, table: Table) -> Table:
    """Add the unit to the headers of the heights, if the table is an export of a known program."""
    entries = iter(table.entries)
    first = list(itertools.islice(entries, 1))
    columns = {column_key(cell) for entry in first for cell in entry.header}
    table = table._replace(entries=itertools.chain(first, entries))
    for export in EXPORTS:
        units = {column: export.unit for column in HEIGHT_COLUMNS if column in columns}
        if units and export.columns <= columns:
            described = f"{table.format} as {export.program} writes it, with heights in {export.unit}"
            return table._replace(format=described, entries=with_units(path, table.entries, units))
    return table


def _track_fields(number: int, name: object) -> dict[str, Any]:
    """Return the columns by which `where` can choose one of a file's tracks."""
    return {"track number": number, "track name": name}


def _timed_points(
    path: Path, where: str, points: list[Any], times: list[Any], fields: dict[str, Any]
) -> Iterator[Entry]:
    if len(points) != len(times):
        raise InputError(f"{path}: {where}: {len(points):,} points, but {len(times):,} times. Give each point a time.")
    for number, (point, time) in enumerate(zip(points, times, strict=True), 1):
        place, properties = f"{where} point {number}", {"time": time} | fields
        if isinstance(point, list) and len(point) >= 2:
            yield point_entry(place, point, properties)
        else:
            yield Entry.of(place, properties, f"its coordinates are {quoted(point)}, not a longitude and a latitude")


def _table(format_name: str, entries: list[Entry], others: int, what: str) -> Table | None:
    left_out = f"{others:,} of its {what}, because they are not part of a track with times" if others else ""
    return Table(format_name, entries, len(entries), left_out=left_out) if entries else None


def _text_of(elements: Iterable[Element], tag: str) -> str:
    return next((element.text for element in elements if element.tag == tag), "")


def _gpx_table(tracks: list[Element], waypoints: int) -> Table | None:
    entries = []
    for number, track in enumerate(tracks, 1):
        for point in (element for element in track.descendants() if element.tag == "trkpt"):
            fields = {"elevation_m": _text_of(point.children, "ele"), "time": _text_of(point.children, "time")}
            fields |= _track_fields(number, _text_of(track.children, "name"))
            entries.append(Entry.of(f"line {point.line}", point.attributes | fields))
    return _table("GPX", entries, waypoints, "waypoints")


def _kml_table(path: Path, placemarks: list[Element]) -> Table | None:
    """Return the points of each gx:Track. If there is none, return the points that have a TimeStamp."""
    of_tracks: list[Entry] = []
    stamped: list[Entry] = []
    tracks = 0
    for placemark in placemarks:
        where, inner = f"line {placemark.line}", placemark.descendants()
        tags = {element.tag for element in inner}
        if "Track" in tags:
            tracks += 1
            points = [element.text.split() for element in inner if element.tag == "coord"]
            times = [
                child.text for track in inner if track.tag == "Track" for child in track.children if child.tag == "when"
            ]
            fields = _track_fields(tracks, _text_of(placemark.children, "name"))
            of_tracks += _timed_points(path, where, points, times, fields)
        elif {"Point", "TimeStamp"} <= tags:
            point = _text_of(inner, "coordinates").split(",")
            fields = {"name": _text_of(placemark.children, "name")}
            stamped += _timed_points(path, where, [point], [_text_of(inner, "when")], fields)
    return _table("KML", of_tracks or stamped, len(placemarks) - (tracks or len(stamped)), "placemarks")


def xml_track(path: Path, text: str) -> Table | None:
    """Return the tracks of GPX or KML, or None if there is none."""
    found: dict[str, list[Element]] = {"trk": [], "wpt": [], "Placemark": []}

    def take(element: Element, around: list[Element]) -> bool:
        if element.tag in found:
            found[element.tag].append(element)
        return element.tag in found

    read_xml(path, text, take)
    return _gpx_table(found["trk"], len(found["wpt"])) or _kml_table(path, found["Placemark"])


def _readsb_entry(where: str, start: object, row: Any) -> Entry:
    """Each row of a trace starts with the seconds since the start, the latitude, the longitude, and the feet."""
    if not isinstance(row, list) or len(row) < 4:
        return Entry.of(where, {}, f"it is {quoted(row)}, not a time, a latitude, a longitude and an altitude")
    try:
        time = parse_number(start, "the timestamp") + parse_number(row[0], "the time")
    except BadRecord as fault:
        return Entry.of(where, {}, str(fault))
    return Entry.of(where, {"time": time, "latitude": row[1], "longitude": row[2], "altitude (ft)": row[3]})


def _member(value: Any, key: str) -> Any:
    return value.get(key) if isinstance(value, dict) else None


def _geojson_table(path: Path, features: list[Any]) -> Table | None:
    entries: list[Entry] = []
    tracks = 0
    for number, feature in enumerate(features, 1):
        geometry, properties = _member(feature, "geometry"), _member(feature, "properties")
        lists = [_member(properties, key) for key in TIME_LISTS]
        lists.append(_member(_member(properties, "coordinateProperties"), "times"))
        times = next((times for times in lists if isinstance(times, list)), None)
        points = _member(geometry, "coordinates")
        if _member(geometry, "type") == "LineString" and isinstance(points, list) and times:
            tracks += 1
            fields = _track_fields(tracks, _member(properties, "name"))
            entries += _timed_points(path, f"feature {number}", points, times, fields)
    return _table("GeoJSON", entries, len(features) - tracks, "features")


def json_track(path: Path, document: Any) -> Table | None:
    """Return a trace of readsb, or the lines of GeoJSON that have times, or None if there is neither."""
    trace = _member(document, "trace")
    if isinstance(trace, list) and "timestamp" in document:
        entries = [_readsb_entry(f"record {k}", document["timestamp"], row) for k, row in enumerate(trace, 1)]
        return Table("a trace of readsb", entries, len(entries))
    features = _member(document, "features")
    return _geojson_table(path, features if isinstance(features, list) else [document])
