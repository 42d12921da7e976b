"""The `where` filter of a site list."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from orbits.errors import InputError, did_you_mean, quoted
from orbits.readers.columns import words
from orbits.readers.site_entries import Entry

Filter = Mapping[str, Sequence[object]]


def _comparable(value: object) -> str:
    return str(value).strip().casefold().removesuffix(".0")


def _column_key(header: str) -> str:
    return words(header).replace(" ", "")  # so that "sitetype" finds "SiteType" and "site_type"


def filtered(path: Path, entries: Iterable[Entry], where: Filter) -> Iterator[Entry]:
    """Yield the entries whose named columns each hold one of the wanted values, in any letter case."""
    wanted = {_column_key(column): set(map(_comparable, values)) for column, values in where.items()}
    headers: dict[str, str] = {}
    seen: dict[str, set[str]] = {column: set() for column in wanted}
    matched = False
    for entry in entries:
        held: dict[str, set[str]] = {}
        for header, cell in zip(entry.header, entry.cells, strict=False):
            column = _column_key(header)
            headers[column] = words(header)
            if column in wanted:
                held[column] = set(map(_comparable, cell if isinstance(cell, list) else [cell]))
                seen[column] |= held[column]
        shifted = len(entry.cells) > len(entry.header) and entry.fault  # its columns cannot be trusted
        if shifted or all(values & held.get(column, set()) for column, values in wanted.items()):
            matched = True
            yield entry
    for column in where:
        if _column_key(column) not in headers:
            hint = did_you_mean(column, headers.values()) or f" It has {quoted(sorted(headers.values()), 200)}."
            raise InputError(f"{path}: `where` names the column {quoted(column)}, which is not there.{hint}")
    if not matched:
        held_values = "; ".join(f"{headers[column]} holds {quoted(sorted(seen[column]), 120)}" for column in wanted)
        raise InputError(f"{path}: no site passes the `where` filter: {held_values}.")
