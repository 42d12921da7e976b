"""Lists of ground sites, and of candidates for gateways."""

import re
from collections.abc import Callable, Mapping
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import Any

from orbits.errors import quoted
from orbits.readers.columns import SITE_HEADER_TESTS, find_columns, looks_like_position, words
from orbits.readers.entries import Entry, Table, check_named, column_key, is_blank, unit_key
from orbits.readers.numbers import decimal_mark, parse_number
from orbits.readers.reading import BadRecord, Record
from orbits.readers.site_cells import NO, YES, SiteMaker, coordinate_cells
from orbits.readers.site_json import json_table
from orbits.readers.site_text import delimited_table
from orbits.readers.site_xml import xml_table
from orbits.readers.table import Rows, TableOptions, TableReading
from orbits.sites import Site, named_apart

BUILT_HEADERS = ("built", "is built", "already built")
BUILT_MARKS = (*YES, "built")
MASK = "mask"


class PlaceRows(Rows[Record]):
    """A table with a place in each row: CSV, xlsx, JSON, GeoJSON, KML, XML or a Hypatia list."""

    needed = "a latitude and a longitude column"
    advice = "lat_deg, lat_min, lat_sec, lat_hemisphere and elevation_m"
    header_tests = SITE_HEADER_TESTS

    def in_text(self, path: Path, text: str) -> Table:
        return delimited_table(path, text)

    def in_json(self, path: Path, document: Any) -> Table:
        return json_table(path, document)

    def in_xml(self, path: Path, text: str) -> Table:
        return xml_table(path, text)

    def survey(self, entries: list[Entry], usual_mark: str | None) -> None:
        self.maker = SiteMaker(decimal_mark(coordinate_cells(entries), usual_mark))

    def roles(self, entry: Entry) -> Mapping[str, int]:
        return find_columns(entry.header).roles

    def may_matter(self, header: str) -> bool:
        return looks_like_position(header)

    def finish(self, reading: TableReading[Record], options: TableOptions) -> None:
        self.maker.check_signs(reading)


@lru_cache(maxsize=256)
def _code_columns(header: tuple[str, ...]) -> list[int]:
    return [column for column, cell in enumerate(header) if re.fullmatch(r"(iata|icao|airport)( code)?", words(cell))]


def _with_plain_mask_header(entry: Entry, position: int) -> Entry:
    """Rename the column of masks, because a header such as "min elevation" could be taken for the site's height."""
    return entry._replace(header=(*entry.header[:position], MASK, *entry.header[position + 1 :]))


def _mask_deg(cell: object) -> float | None:
    if is_blank(cell):
        return None
    degrees = parse_number(str(cell).strip().removesuffix("°"), "the elevation mask")
    if not 0 <= degrees <= 90:
        raise BadRecord(f"the elevation mask is {degrees:g}°, and must be from 0 to 90°")
    return degrees


class SiteRows(PlaceRows[Site]):
    """A site list. ``by_code`` gets the sites that have an airport's code, in a column such as "iata".

    ``mask_column`` is the header above each site's own elevation mask, if the user names one.
    """

    kind = "a site list"
    record_name = "site"

    def __init__(self, mask_column: str | None = None) -> None:
        self.by_code: dict[str, Site] = {}
        self._mask_column = mask_column
        self._headers: dict[str, str] = {}

    def _mask_position(self, entry: Entry) -> int | None:
        if self._mask_column is None:
            return None
        self._headers |= {key(cell): words(cell) for key in (column_key, unit_key) for cell in entry.header}
        wanted = column_key(self._mask_column)
        return next((k for k, cell in enumerate(entry.header) if wanted in (column_key(cell), unit_key(cell))), None)

    def roles(self, entry: Entry) -> Mapping[str, int]:
        position = self._mask_position(entry)
        if position is None:
            return super().roles(entry)
        return {**super().roles(_with_plain_mask_header(entry, position)), MASK: position}

    def record(self, entry: Entry, number: int) -> Site:
        position = self._mask_position(entry)
        if position is None:
            site = self.maker.site(entry, number)
        else:
            site = self.maker.site(_with_plain_mask_header(entry, position), number)
            site = site._replace(min_elevation_deg=_mask_deg(entry.cells[position]))
        for column in _code_columns(entry.header):
            if not is_blank(entry.cells[column]):
                self.by_code.setdefault(str(entry.cells[column]).strip().upper(), site)
        return site

    def finish(self, reading: TableReading[Site], options: TableOptions) -> None:
        super().finish(reading, options)
        if self._mask_column:
            check_named(reading.path, "min_elevation_column", [self._mask_column], self._headers)
        repeats = len(reading.records) - len({site.name for site in reading.records})
        if repeats:
            reading.warn(f'{repeats:,} repeated names were kept apart by a number, as in "Name (2)".')
            reading.records = named_apart(reading.records)


@cache
def site_rows(mask_column: str | None) -> Callable[[], SiteRows]:
    """Return the maker of some `SiteRows`. It is always the same object, so a cache of readings can use it as a key."""
    return partial(SiteRows, mask_column)


def _is_built(entry: Entry) -> bool:
    cells = {words(header): cell for header, cell in zip(entry.header, entry.cells, strict=False) if not is_blank(cell)}
    header = next((header for header in BUILT_HEADERS if header in cells), None)
    if header is None:
        return str(cells.get("status")).strip().casefold() == "built"
    mark = str(cells[header]).strip().casefold()
    if mark not in BUILT_MARKS + NO:
        raise BadRecord(f"{header} is {quoted(cells[header])}, and must be yes, no or empty")
    return mark in BUILT_MARKS


class CandidateRows(SiteRows):
    """``are_built`` gets whether each site is built: by yes under "built", or else by "built" under "status"."""

    def __init__(self) -> None:
        super().__init__()
        self.are_built: list[bool] = []

    def record(self, entry: Entry, number: int) -> Site:
        site = super().record(entry, number)
        self.are_built.append(_is_built(entry))
        return site
