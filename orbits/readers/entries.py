"""The entries to which every format of table is reduced, and the keys `where` and `units`, which act on them."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from orbits.errors import InputError, did_you_mean, quoted
from orbits.readers.columns import has_elevation, names_a_coordinate, words
from orbits.readers.reading import UnknownFormat


class Entry(NamedTuple):
    """One row, record or point of a table: its place in the file, a header, and the cells under it.

    ``fault`` says why it cannot be used, if the syntax alone shows that.
    """

    where: str
    header: tuple[str, ...]
    cells: list[Any]
    fault: str | None = None

    @classmethod
    def of(cls, where: str, fields: dict[str, Any], fault: str | None = None) -> "Entry":
        return cls(where, tuple(fields), list(fields.values()), fault)


class Table(NamedTuple):
    """A file's entries. Their number, ``size``, is known before they are read, so that too many are refused at once.

    ``usual_mark`` is what stands before decimals in this syntax, or None if that depends on the writer's country.
    ``left_out`` names the parts of the file that are no entries, if there are any.
    """

    format: str
    entries: Iterable[Entry]
    size: int
    usual_mark: str | None = "."
    left_out: str = ""


def no_site_list(path: Path, reason: str) -> UnknownFormat:
    return UnknownFormat(path, "a site list", reason)


def point_entry(where: str, point: list[Any], properties: dict[str, Any]) -> Entry:
    """Return the entry of a map's point: a longitude, a latitude and perhaps a height."""
    # The geometry says where a point is, whatever its properties repeat.
    properties = {key: value for key, value in properties.items() if not names_a_coordinate(key)}
    fields = {"longitude": point[0], "latitude": point[1]}
    # Map programs write a height of 0 where they know none, and a property may know better.
    if len(point) > 2 and (str(point[2]).strip("0.") or not has_elevation(tuple(properties))):
        fields["elevation_m"] = point[2]
    return Entry.of(where, fields | properties)


BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")

Filter = Mapping[str, Sequence[object]]


def _comparable(value: object) -> str:
    return str(value).strip().casefold().removesuffix(".0")


def column_key(header: str) -> str:
    return words(header).replace(" ", "")  # Then "sitetype" matches "SiteType" and "site_type".


def unit_key(header: str) -> str:
    """Return how the key `units` names a column. A unit that the header has in brackets is not part of the name."""
    return column_key(BRACKETS.sub(" ", header))


def check_named(path: Path, key: str, named: Iterable[str], headers: Mapping[str, str]) -> None:
    """Refuse a column that a key names and the file lacks. ``headers`` has the file's own, by their `column_key`."""
    for column in named:
        if column_key(column) not in headers:
            hint = did_you_mean(column, headers.values()) or f" It has {quoted(sorted(headers.values()), 200)}."
            raise InputError(f"{path}: `{key}` names the column {quoted(column)}, which is not there.{hint}")


def with_units(path: Path, entries: Iterable[Entry], units: Mapping[str, str]) -> Iterator[Entry]:
    """Add the units that the user states to the headers, in brackets. They are then read like any header's unit."""
    stated = {unit_key(column): unit for column, unit in units.items()}
    headers: dict[str, str] = {}

    @cache
    def extended(header: tuple[str, ...]) -> tuple[str, ...]:
        headers.update({key(cell): words(cell) for key in (column_key, unit_key) for cell in header})
        return tuple(f"{cell} ({stated[unit_key(cell)]})" if unit_key(cell) in stated else cell for cell in header)

    for entry in entries:
        yield entry._replace(header=extended(entry.header))
    check_named(path, "units", units, headers)


def filtered(path: Path, entries: Iterable[Entry], where: Filter) -> Iterator[Entry]:
    """Yield the entries whose named columns each hold one of the wanted values, in any letter case."""
    wanted = {column_key(column): set(map(_comparable, values)) for column, values in where.items()}
    headers: dict[str, str] = {}
    seen: dict[str, set[str]] = {column: set() for column in wanted}
    matched = False
    for entry in entries:
        held: dict[str, set[str]] = {}
        for header, cell in zip(entry.header, entry.cells, strict=False):
            column = column_key(header)
            headers[column] = words(header)
            if column in wanted:
                held[column] = set(map(_comparable, cell if isinstance(cell, list) else [cell]))
                seen[column] |= held[column]
        shifted = len(entry.cells) > len(entry.header) and entry.fault  # Its columns cannot be trusted.
        if shifted or all(values & held.get(column, set()) for column, values in wanted.items()):
            matched = True
            yield entry
    check_named(path, "where", where, headers)
    if not matched:
        held_values = "; ".join(f"{headers[column]} holds {quoted(sorted(seen[column]), 120)}" for column in wanted)
        raise InputError(f"{path}: no row passes the `where` filter: {held_values}.")


BLANKS = ("", "none", "null", "na", "n/a", "nan", "-", "#n/a")


def is_blank(cell: object) -> bool:
    return str(cell).strip().casefold() in BLANKS
