"""Read a table with a pair in each row. Either end is a name, or coordinates as a site list would give them."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from orbits.errors import InputError, quoted
from orbits.readers.columns import find_columns, locates, looks_like_area, looks_like_position, name_column, words
from orbits.readers.coordinates import SwappedColumns
from orbits.readers.entries import Entry, Table, is_blank
from orbits.readers.numbers import decimal_mark
from orbits.readers.reading import BadRecord
from orbits.readers.site_cells import NO, YES, SiteMaker, coordinate_cells
from orbits.readers.table import Rows, TableOptions, TableReading
from orbits.sites import Site

SIDE_WORDS = ("from|source|src|origin|start|user|a|1", "to|destination|dest|dst|target|end|pop|b|2")


AREA_HEADERS = {"state": r"(state|province)( code| name)?", "country": r"(iso )?country( code| name| iso)?|cc"}
FIBRE_HEADER = r"(to |by )?fib(re|er)"


class NamedPlace(NamedTuple):
    """An end that is looked up by its name. ``areas`` are its state and its country, as far as the row has them."""

    name: str
    areas: tuple[str, ...] = ()


class ListedPair(NamedTuple):
    """``by_fibre`` is None if the row does not say."""

    where: str
    source: Site | NamedPlace
    destination: Site | NamedPlace
    by_fibre: bool | None


def _without_side(cell: str, side_words: str) -> str | None:
    """Return the rest of a header that starts or ends with a side's word. A header of only that word is a name's."""
    plain = re.sub(r"(?<=[a-z])(?=[12]$)", " ", words(cell))
    found = re.fullmatch(rf"(?:{side_words})(?: (.*))?", plain) or re.fullmatch(rf"(.*) (?:{side_words})", plain)
    return found and re.sub(r"^(iata|icao|airport)( code)?$", "code", found[1] or "name")


@lru_cache(maxsize=256)
def _sides(header: tuple[str, ...]) -> list[dict[int, str]]:
    """Return each end's columns, with their headers as a site list would have them."""
    sides: list[dict[int, str]] = [{}, {}]
    unmarked = {}
    for column, cell in enumerate(header):
        rests = [_without_side(cell, side_words) for side_words in SIDE_WORDS]
        side = next((side for side, rest in enumerate(rests) if rest), None)
        if side is None:
            unmarked[column] = cell
        else:
            sides[side][column] = str(rests[side])
    return [sides[0] or unmarked, sides[1]]


def marks_both_ends(header: tuple[str, ...]) -> bool:
    """Tell whether a header surely is that of pairs. A site list's columns "source" and "pop" do not make it one."""
    return _is_header(header) and any(words(header[column]) != "pop" for column in _sides(header)[1])


def _is_header(cells: Sequence[str]) -> bool:
    ends = [list(side.values()) for side in _sides(tuple(cells))]
    return all(locates(end) or name_column(end) is not None for end in ends)


def _flat(record: Any) -> dict[str, Any]:
    """Turn ``{"from": {"lat": 1}}`` into ``{"from lat": 1}``."""
    fields: dict[str, Any] = {}
    for key, value in record.items() if isinstance(record, dict) else ():
        fields |= {f"{key} {inner}": cell for inner, cell in value.items()} if isinstance(value, dict) else {key: value}
    return fields


def _side_entries(entry: Entry) -> list[Entry]:
    return [Entry(entry.where, tuple(side.values()), [entry.cells[k] for k in side]) for side in _sides(entry.header)]


@lru_cache(maxsize=256)
def _roles_of_end(header: tuple[str, ...]) -> dict[str, int]:
    """Return the columns that one end uses, by their roles."""
    areas = {
        role: column
        for role, pattern in AREA_HEADERS.items()
        for column, cell in enumerate(header)
        if re.fullmatch(pattern, words(cell))
    }
    name = name_column(["" if column in areas.values() else cell for column, cell in enumerate(header)])
    of_site = find_columns(header).roles if locates(header) else {}
    return {**of_site, **({} if name is None else {"name": name}), **areas}


@lru_cache(maxsize=256)
def _roles(header: tuple[str, ...]) -> dict[str, int]:
    roles = {
        f"{end}_{role}": list(side)[column]
        for end, side in zip(("from", "to"), _sides(header), strict=True)
        for role, column in _roles_of_end(tuple(side.values())).items()
    }
    fibre = [column for column, cell in enumerate(header) if re.fullmatch(FIBRE_HEADER, words(cell))]
    return roles | {"fibre": fibre[0]} if fibre else roles


def _end(side: Entry, maker: SiteMaker) -> Site | NamedPlace:
    cells = {role: side.cells[column] for role, column in _roles_of_end(side.header).items()}
    texts = {role: " ".join(str(cell).split()) for role, cell in cells.items() if cell not in (None, "")}
    name = texts.get("name")
    if not all(is_blank(cells.get(axis)) for axis in ("latitude", "longitude")):
        site = maker.site(side, 0)
        return site if name else site._replace(name=f"({site.lat_deg:.10g}, {site.lon_deg:.10g})")
    if not name:
        raise BadRecord("an end has neither a name nor coordinates")
    # "NA" is the code of Namibia here, and not a missing value.
    areas = [texts[role] for role in AREA_HEADERS if texts.get(role) == "NA" or not is_blank(texts.get(role))]
    return NamedPlace(name, tuple(areas))


def _by_fibre(entry: Entry) -> bool | None:
    column = _roles(entry.header).get("fibre")
    if column is None or is_blank(entry.cells[column]):
        return None
    mark = str(entry.cells[column]).lower()
    if mark not in YES + NO:
        raise BadRecord(f"{entry.header[column]} is {quoted(entry.cells[column])}, not true or false")
    return mark in YES


class PairRows(Rows[ListedPair]):
    """A list of pairs in CSV and its relatives, xlsx or JSON."""

    kind = "a list of pairs"
    record_name = "pair"
    needed = "the columns from and to, or from_lat, from_lon, to_lat and to_lon"
    advice = "from, from_country, to, to_lat and to_lon"
    header_tests = (_is_header,)

    def in_json(self, path: Path, document: Any) -> Table:
        members = document.values() if isinstance(document, dict) else [document]
        lists = [member for member in members if isinstance(member, list)]
        if len(lists) != 1:
            raise InputError(f"{path}: it must hold one list, with an object for each pair.")
        entries = (Entry.of(f"record {number}", _flat(item)) for number, item in enumerate(lists[0], 1))
        return Table("JSON", entries, len(lists[0]))

    def survey(self, entries: list[Entry], usual_mark: str | None) -> None:
        ends = (side for entry in entries for side in _side_entries(entry))
        self._maker = SiteMaker(decimal_mark(coordinate_cells(ends), usual_mark))

    def record(self, entry: Entry, number: int) -> ListedPair:
        if not _is_header(entry.header):
            raise BadRecord("it lacks from or to")
        try:
            origin, destination = (_end(side, self._maker) for side in _side_entries(entry))
        except SwappedColumns as fault:  # Here this is the fault of one row, which skip_bad may leave out.
            raise BadRecord(str(fault)) from None
        return ListedPair(entry.where, origin, destination, _by_fibre(entry))

    def roles(self, entry: Entry) -> Mapping[str, int]:
        return _roles(entry.header)

    def may_matter(self, header: str) -> bool:
        return looks_like_position(header) or looks_like_area(header)

    def finish(self, reading: TableReading[ListedPair], options: TableOptions) -> None:
        self._maker.check_signs(reading)
