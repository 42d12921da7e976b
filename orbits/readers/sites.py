"""Read a list of ground sites in any supported format."""

import itertools
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from orbits.errors import InputError, quoted
from orbits.readers.catalogue import catalogue_format, failed_download
from orbits.readers.columns import find_columns, looks_like_position, words
from orbits.readers.coordinates import SwappedColumns, hemisphere_letter
from orbits.readers.json_text import is_json, parse_json
from orbits.readers.markup import is_xml
from orbits.readers.numbers import decimal_mark
from orbits.readers.packing import is_workbook, other_text_format
from orbits.readers.reading import BadRecord, Reading, Skipped, check_count
from orbits.readers.site_cells import NO, YES, SiteMaker, is_blank
from orbits.readers.site_entries import Entry, Filter, SiteTable, filtered
from orbits.readers.site_json import json_table
from orbits.readers.site_tables import delimited_table, xlsx_table
from orbits.readers.site_xml import xml_table
from orbits.readers.source import Source
from orbits.sites import Site, named_apart

SURVEYED_ENTRIES = 1000  # This is enough to show how a file writes its numbers.


@dataclass
class SiteList(Reading[Site]):
    """``columns`` has the header that was taken for each role, and ``unused`` the headers of all other columns."""

    columns: dict[str, str] = field(default_factory=dict)
    unused: list[str] = field(default_factory=list)


def _rough_count(text: str) -> int:
    """Count the sites in JSON or XML by a key that each of them has once, without parsing."""
    key = re.search(r'"(coordinates|lat|latitude)"\s*:|<(coordinates|lat|latitude)>| lat(itude)?=', text[: 10**5], re.I)
    return text.count(key[0]) if key else 0


def _text_table(source: Source, text: str) -> SiteTable:
    if is_json(text):
        check_count(source.path, _rough_count(text))
        return json_table(source.path, parse_json(source, text))
    if is_xml(text):
        check_count(source.path, _rough_count(text))
        return xml_table(source.path, text)
    return delimited_table(source.path, text)


def _table(source: Source, warnings: list[str], encoding: str | None) -> SiteTable:
    if is_workbook(source.content):
        return xlsx_table(source)
    text = source.text(warnings, encoding)
    try:
        return _text_table(source, text)
    except InputError:
        sign = failed_download(text)
        if sign:
            raise InputError(f"{source.path}: this looks like a failed download: {sign}. Get the file again.") from None
        kind = other_text_format(text)
        if kind:
            raise InputError(f"{source.path}: this is {kind}.") from None
        kind = catalogue_format(text)
        if kind:
            raise InputError(f"{source.path}: this is a catalogue ({kind}), where a site list is needed.") from None
        raise


def _coordinate_cells(entries: list[Entry]) -> Iterator[object]:
    for entry in entries:
        try:
            roles = find_columns(entry.header).roles
        except BadRecord:
            continue
        yield from (entry.cells[k] for role, k in roles.items() if role.startswith(("latitude", "longitude")))


def _note_columns(reading: SiteList, entry: Entry, others: dict[str, set[str | None]]) -> None:
    """Record which columns an entry's site came from. ``others`` gets the hemispheres that the rest hold, or None."""
    roles = find_columns(entry.header).roles
    for role, column in roles.items():
        reading.columns.setdefault(role, entry.header[column])
    for column, (header, cell) in enumerate(zip(entry.header, entry.cells, strict=False)):
        if column not in roles.values():
            held = others.setdefault(header, set())
            if not is_blank(cell):
                held.add(hemisphere_letter(cell))


def _warn_of_unused(reading: SiteList, others: dict[str, set[str | None]]) -> None:
    reading.unused = list(others)
    doubtful = [header for header, held in others.items() if held and (None not in held or looks_like_position(header))]
    if doubtful:
        taken = ", ".join(
            f"{quoted(header)} as the {role}" for role, header in reading.columns.items() if role != "name"
        )
        reading.warn(
            f"not used, though it may be part of a position: {', '.join(map(quoted, doubtful[:10]))}. "
            f"netsim took {taken}. If that is wrong, name the columns like "
            "lat_deg, lat_min, lat_sec, lat_hemisphere and elevation_m."
        )


def _check_signs(reading: SiteList, maker: SiteMaker) -> None:
    for (header, side), first in maker.signs.items():
        if len(first) == 2:
            raise InputError(
                f"{reading.path}: {first[True]}: a minus sign under {quoted(header)} could mean either side, as "
                f'{first[False]} has none. Add the hemisphere to each value, or "{side} positive" or '
                f'"{side} negative" to the header.'
            )
        if True in first:
            reading.warn(f"all values under {quoted(header)} have a minus sign, which is taken to mean {side} as well.")


def read_places(
    source: Source,
    where: Filter | None = None,
    encoding: str | None = None,
    check_size: Callable[[int], None] | None = None,
    also: Callable[[Entry, str | None], None] | None = None,
) -> SiteList:
    """Read CSV, TSV, xlsx, JSON, GeoJSON, KML, XML or a Hypatia list.

    ``check_size`` is told the number of rows before they are read, so that it can refuse them at once. ``also`` reads
    more from each entry that is kept, given the file's decimal mark, and may find a fault in it.
    """
    reading = SiteList(source.path)
    table = _table(source, reading.warnings, encoding)
    reading.format = table.format
    check_count(source.path, table.size)
    if check_size:
        check_size(table.size)

    entries = filtered(source.path, table.entries, where) if where else iter(table.entries)
    surveyed = list(itertools.islice(entries, SURVEYED_ENTRIES))
    maker = SiteMaker(decimal_mark(_coordinate_cells(surveyed), table.usual_mark))
    others: dict[str, set[str | None]] = {}
    for number, entry in enumerate(itertools.chain(surveyed, entries), 1):
        try:
            site = maker.site(entry, number)
            if also:
                also(entry, maker.mark)
            reading.add(site)
            _note_columns(reading, entry, others)
        except SwappedColumns as fault:
            raise InputError(f"{source.path}: {entry.where}: {fault}. Are latitude and longitude swapped?") from None
        except BadRecord as fault:
            reading.skipped.append(Skipped(entry.where, str(fault)))
    if not reading.records:
        raise InputError(f"{source.path}: no usable site: {reading.faults() or 'it has no rows'}.")

    _check_signs(reading, maker)
    _warn_of_unused(reading, others)
    return reading


def read_sites(
    source: Source,
    where: Filter | None = None,
    encoding: str | None = None,
    check_size: Callable[[int], None] | None = None,
    also: Callable[[Entry, str | None], None] | None = None,
) -> SiteList:
    """Return `read_places`, with repeated names numbered apart."""
    reading = read_places(source, where, encoding, check_size, also)
    repeats = len(reading.records) - len({site.name for site in reading.records})
    if repeats:
        reading.warn(f'{repeats:,} repeated names were kept apart by a number, as in "Name (2)".')
        reading.records = named_apart(reading.records)
    return reading


BUILT_HEADERS = ("built", "is built", "already built")
BUILT_MARKS = (*YES, "built")


def _is_built(entry: Entry) -> bool:
    cells = {words(header): cell for header, cell in zip(entry.header, entry.cells, strict=False) if not is_blank(cell)}
    header = next((header for header in BUILT_HEADERS if header in cells), None)
    if header is None:
        return str(cells.get("status")).strip().casefold() == "built"
    mark = str(cells[header]).strip().casefold()
    if mark not in BUILT_MARKS + NO:
        raise BadRecord(f"{header} is {quoted(cells[header])}, and must be yes, no or empty")
    return mark in BUILT_MARKS


def read_candidates(source: Source, where: Filter | None, encoding: str | None) -> tuple[SiteList, list[bool]]:
    """Return the sites, and whether each is built: by yes under "built", or else by "built" under "status"."""
    are_built: list[bool] = []
    reading = read_sites(source, where, encoding, also=lambda entry, mark: are_built.append(_is_built(entry)))
    return reading, are_built
