"""Read a table with a pair in each row. Either end is a name, or coordinates as a site list would give them."""

import itertools
import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from orbits.errors import InputError, quoted
from orbits.readers.columns import find_columns, is_header, looks_like_position, name_column, words
from orbits.readers.delimited import find_delimiter, rows
from orbits.readers.json_text import is_json, parse_json
from orbits.readers.numbers import decimal_mark
from orbits.readers.packing import is_workbook
from orbits.readers.reading import BadRecord, Reading, Skipped, check_count
from orbits.readers.site_cells import NO, YES, SiteMaker, is_blank
from orbits.readers.site_entries import Entry
from orbits.readers.site_tables import sheets_of, under_header
from orbits.readers.source import Source
from orbits.sites import Site

SIDE_WORDS = ("from|source|src|origin|start|user|a|1", "to|destination|dest|dst|target|end|pop|b|2")
NEEDED = "It needs the columns from and to, or from_lat, from_lon, to_lat and to_lon."


class ListedPair(NamedTuple):
    """``by_fibre`` is None if the row does not say."""

    where: str
    source: Site | str
    destination: Site | str
    by_fibre: bool | None


def _without_side(cell: str, side_words: str) -> str | None:
    """Return the rest of a header that starts or ends with a side's word. A header of only that word is a name's."""
    plain = re.sub(r"(?<=[a-z])(?=[12]$)", " ", words(cell))
    found = re.fullmatch(rf"(?:{side_words})(?: (.*))?", plain) or re.fullmatch(rf"(.*) (?:{side_words})", plain)
    return found and (found[1] or "name")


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


def _is_header(cells: Sequence[str]) -> bool:
    ends = [list(side.values()) for side in _sides(tuple(cells))]
    return all(is_header(end) or name_column(end) is not None for end in ends)


def _flat(record: Any) -> dict[str, Any]:
    """Turn ``{"from": {"lat": 1}}`` into ``{"from lat": 1}``."""
    fields: dict[str, Any] = {}
    for key, value in record.items() if isinstance(record, dict) else ():
        fields |= {f"{key} {inner}": cell for inner, cell in value.items()} if isinstance(value, dict) else {key: value}
    return fields


def _entries(source: Source, warnings: list[str], encoding: str | None) -> list[Entry]:
    path = source.path
    if is_workbook(source.content):
        tables = [list(under_header(sheet, _is_header)) for sheet in sheets_of(source).values()]
        if sum(map(bool, tables)) > 1:
            raise InputError(f"{path}: several sheets list pairs. Keep one.")
        return [entry._replace(fault=None) for entry in itertools.chain(*tables)]
    text = source.text(warnings, encoding)
    if is_json(text):
        document = parse_json(source, text)
        lists = (
            [member for member in document.values() if isinstance(member, list)]
            if isinstance(document, dict)
            else [document]
        )
        if len(lists) != 1 or not isinstance(lists[0], list):
            raise InputError(f"{path}: it must hold one list, with an object for each pair.")
        check_count(path, len(lists[0]))
        return [Entry.of(f"record {number}", _flat(item)) for number, item in enumerate(lists[0], 1)]
    delimiter = find_delimiter(text, _is_header)
    if delimiter is None:
        raise InputError(f"{path}: line 1: no header. {NEEDED}")
    return list(under_header(((f"line {line}", cells) for line, cells in rows(path, text, delimiter)), _is_header))


def _side_entries(entry: Entry) -> list[Entry]:
    return [Entry(entry.where, tuple(side.values()), [entry.cells[k] for k in side]) for side in _sides(entry.header)]


def _coordinates(side: Entry) -> list[Any]:
    if not is_header(side.header):
        return []
    columns = find_columns(side.header)
    return [side.cells[columns.latitude.degrees], side.cells[columns.longitude.degrees]]


def _end(side: Entry, maker: SiteMaker) -> Site | str:
    column = name_column(side.header)
    name = "" if column is None or side.cells[column] is None else " ".join(str(side.cells[column]).split())
    if all(map(is_blank, _coordinates(side))):
        if not name:
            raise BadRecord("an end has neither a name nor coordinates")
        return name
    site = maker.site(side, 0)
    return site if name else site._replace(name=f"({site.lat_deg:.10g}, {site.lon_deg:.10g})")


def _by_fibre(entry: Entry) -> bool | None:
    for header, cell in zip(entry.header, entry.cells, strict=False):
        if re.fullmatch(r"(to |by )?fib(re|er)", words(header)) and not is_blank(cell):
            if str(cell).lower() not in YES + NO:
                raise BadRecord(f"{header} is {quoted(cell)}, not true or false")
            return str(cell).lower() in YES
    return None


def _unused_positions(header: tuple[str, ...]) -> list[str]:
    used = set()
    for side in _sides(header):
        key_values = tuple(side.values())
        used |= {list(side)[k] for k in find_columns(key_values).roles.values()} if is_header(key_values) else set()
    return [cell for column, cell in enumerate(header) if column not in used and looks_like_position(cell)]


def read_pair_list(source: Source, encoding: str | None = None) -> Reading[ListedPair]:
    """Read CSV and its relatives, xlsx or JSON."""
    reading: Reading[ListedPair] = Reading(source.path)
    entries = _entries(source, reading.warnings, encoding)
    if not entries:
        raise InputError(f"{source.path}: there is no pair under a header. {NEEDED}")
    try:
        surveyed = [cell for entry in entries[:1000] for side in _side_entries(entry) for cell in _coordinates(side)]
        unused = _unused_positions(entries[0].header)
    except BadRecord as fault:
        raise InputError(f"{source.path}: the header: {fault}.") from None
    if unused:
        reading.warn(f"not used, though it may be part of a position: {', '.join(map(quoted, unused[:10]))}.")

    maker = SiteMaker(decimal_mark(surveyed, None))
    for entry in entries:
        try:
            if entry.fault or not _is_header(entry.header):
                raise BadRecord(entry.fault or "it lacks from or to")
            origin, destination = (_end(side, maker) for side in _side_entries(entry))
            reading.add(ListedPair(entry.where, origin, destination, _by_fibre(entry)))
        except BadRecord as fault:
            reading.skipped.append(Skipped(entry.where, str(fault)))
    return reading
