"""Lists of ground sites, and of candidates for gateways."""

import re
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

from orbits.errors import quoted
from orbits.readers.columns import SITE_HEADER_TESTS, find_columns, looks_like_position, words
from orbits.readers.entries import Entry, Table, is_blank
from orbits.readers.numbers import decimal_mark
from orbits.readers.reading import BadRecord, Record
from orbits.readers.site_cells import NO, YES, SiteMaker, coordinate_cells
from orbits.readers.site_json import json_table
from orbits.readers.site_text import delimited_table
from orbits.readers.site_xml import xml_table
from orbits.readers.table import Rows, TableOptions, TableReading
from orbits.sites import Site, named_apart

BUILT_HEADERS = ("built", "is built", "already built")
BUILT_MARKS = (*YES, "built")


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


class SiteRows(PlaceRows[Site]):
    """A site list. ``by_code`` gets the sites that have an airport's code, in a column such as "iata"."""

    kind = "a site list"
    record_name = "site"

    def __init__(self) -> None:
        self.by_code: dict[str, Site] = {}

    def record(self, entry: Entry, number: int) -> Site:
        site = self.maker.site(entry, number)
        for column in _code_columns(entry.header):
            if not is_blank(entry.cells[column]):
                self.by_code.setdefault(str(entry.cells[column]).strip().upper(), site)
        return site

    def finish(self, reading: TableReading[Site], options: TableOptions) -> None:
        super().finish(reading, options)
        repeats = len(reading.records) - len({site.name for site in reading.records})
        if repeats:
            reading.warn(f'{repeats:,} repeated names were kept apart by a number, as in "Name (2)".')
            reading.records = named_apart(reading.records)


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
