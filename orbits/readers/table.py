"""The one reader of tables. Site lists, tracks, lists of pairs and demands differ only in their `Rows`."""

import itertools
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from types import MappingProxyType
from typing import Any, ClassVar, Generic, NamedTuple

from orbits.errors import InputError, quoted
from orbits.readers.catalogue import catalogue_format, failed_download
from orbits.readers.coordinates import SwappedColumns, hemisphere_letter
from orbits.readers.entries import Entry, Filter, Table, column_key, filtered, is_blank, with_units
from orbits.readers.grids import HeaderTest, table_in_sheets, table_in_text
from orbits.readers.json_text import is_json, parse_json
from orbits.readers.markup import is_xml
from orbits.readers.packing import is_workbook, other_text_format
from orbits.readers.reading import BadRecord, Reading, Record, Skipped, UnknownFormat, check_count
from orbits.readers.source import Source
from orbits.readers.workbook import Sheets, sheets_of


class TableOptions(NamedTuple):
    """How the user wants a table read. ``units`` has the unit of some columns, by their headers."""

    where: Filter = MappingProxyType({})
    units: Mapping[str, str] = MappingProxyType({})
    encoding: str | None = None


@dataclass
class TableReading(Reading[Record]):
    """``columns`` has the header that was taken for each role, and ``unused`` the headers of all other columns."""

    columns: dict[str, str] = field(default_factory=dict)
    unused: list[str] = field(default_factory=list)


class Rows(ABC, Generic[Record]):
    """Finds one kind of table in a file, and turns its entries into records. An object reads one file."""

    kind: ClassVar[str]  # An example is "a site list".
    record_name: ClassVar[str]  # An example is "site".
    needed: ClassVar[str]  # What a header must name.
    advice: ClassVar[str]  # How to name the columns so that they are understood.
    header_tests: ClassVar[Sequence[HeaderTest]]  # A later test is used only if no row passes the earlier ones.
    surveyed_entries: ClassVar[int | None] = 1000  # This is enough to show how a file writes its numbers.

    def in_text(self, path: Path, text: str) -> Table:
        table = table_in_text(path, text, self.header_tests)
        if table is None:
            raise UnknownFormat(path, self.kind, f"line 1: no header. It needs {self.needed}.")
        return table

    def in_sheets(self, path: Path, sheets: Sheets) -> Table:
        table = table_in_sheets(path, sheets, self.header_tests, self.record_name)
        if table is None:
            raise UnknownFormat(path, self.kind, f"no sheet has a header row that names {self.needed}.")
        return table

    def in_xml(self, path: Path, text: str) -> Table:
        raise UnknownFormat(path, self.kind, "it is XML. Save it as CSV, xlsx or JSON.")

    @abstractmethod
    def in_json(self, path: Path, document: Any) -> Table: ...

    @abstractmethod
    def survey(self, entries: list[Entry], usual_mark: str | None) -> None:
        """Learn from the first entries what no single one shows, such as the decimal mark."""

    @abstractmethod
    def record(self, entry: Entry, number: int) -> Record:
        """Return an entry's record, or raise `BadRecord`."""

    @abstractmethod
    def roles(self, entry: Entry) -> Mapping[str, int]:
        """Return the position of each column that `record` uses, by what it is used for."""

    @abstractmethod
    def may_matter(self, header: str) -> bool:
        """Tell whether a column that is not used might change the meaning of one that is."""

    def finish(self, reading: TableReading[Record], options: TableOptions) -> None:
        """Check the records as a whole."""


def _rough_count(text: str) -> int:
    """Count the sites in JSON or XML by a key that each of them has once, without parsing."""
    key = re.search(r'"(coordinates|lat|latitude)"\s*:|<(coordinates|lat|latitude)>| lat(itude)?=', text[: 10**5], re.I)
    return text.count(key[0]) if key else 0


def _text_table(source: Source, text: str, rows: Rows[Any]) -> Table:
    if is_json(text):
        check_count(source.path, _rough_count(text))
        return rows.in_json(source.path, parse_json(source, text))
    if is_xml(text):
        check_count(source.path, _rough_count(text))
        return rows.in_xml(source.path, text)
    return rows.in_text(source.path, text)


def open_table(source: Source, rows: Rows[Any], warnings: list[str], encoding: str | None) -> Table:
    """Find a table in a file of any format. If there is none, say what the file seems to be instead."""
    if is_workbook(source.content):
        return rows.in_sheets(source.path, sheets_of(source))
    text = source.text(warnings, encoding)
    try:
        return _text_table(source, text, rows)
    except InputError:
        sign = failed_download(text)
        if sign:
            raise InputError(f"{source.path}: this looks like a failed download: {sign}. Get the file again.") from None
        kind = other_text_format(text)
        if kind:
            raise InputError(f"{source.path}: this is {kind}.") from None
        kind = catalogue_format(text)
        if kind:
            raise InputError(f"{source.path}: this is a catalogue ({kind}), where {rows.kind} is needed.") from None
        raise


class _ColumnUse:
    """Records which columns of a table are used, and warns of the others if they may matter."""

    def __init__(self, reading: TableReading[Any], rows: Rows[Any]) -> None:
        self._reading = reading
        self._rows = rows
        # For each unused column, this has the hemispheres that its cells name, and None for any other value.
        self._held: dict[str, set[str | None]] = {}

    def note(self, entry: Entry) -> None:
        roles = self._rows.roles(entry)
        for role, column in roles.items():
            self._reading.columns.setdefault(role, entry.header[column])
        for column, (header, cell) in enumerate(zip(entry.header, entry.cells, strict=False)):
            if column not in roles.values():
                held = self._held.setdefault(header, set())
                if not is_blank(cell):
                    held.add(hemisphere_letter(cell))

    def warn(self, where: Filter) -> None:
        reading = self._reading
        filtered_by = set(map(column_key, where))
        reading.unused = [header for header in self._held if column_key(header) not in filtered_by]
        doubtful = [
            header
            for header in reading.unused
            if self._held[header] and (None not in self._held[header] or self._rows.may_matter(header))
        ]
        if doubtful:
            taken = ", ".join(
                f"{quoted(header)} as the {role.replace('_', ' ')}"
                for role, header in reading.columns.items()
                if role != "name"
            )
            reading.warn(
                "not used, though it may change the meaning of other columns: "
                f"{', '.join(map(quoted, doubtful[:10]))}. "
                f"netsim took {taken}. If that is wrong, name the columns like {self._rows.advice}."
            )


def read_table(
    source: Source, rows: Rows[Record], options: TableOptions, check_size: Callable[[int], None] | None = None
) -> TableReading[Record]:
    """Read a table. ``check_size`` is told the number of rows before they are read, so that it can refuse them."""
    path = source.path
    reading: TableReading[Record] = TableReading(path)
    table = open_table(source, rows, reading.warnings, options.encoding)
    reading.format = table.format
    check_count(path, table.size)
    if check_size:
        check_size(table.size)
    if table.left_out:
        reading.warn(f"left out {table.left_out}.")

    entries = filtered(path, table.entries, options.where) if options.where else iter(table.entries)
    if options.units:
        entries = with_units(path, entries, options.units)
    surveyed = list(itertools.islice(entries, rows.surveyed_entries))
    try:
        rows.survey(surveyed, table.usual_mark)
    except BadRecord as fault:
        raise InputError(f"{path}: {fault}.") from None
    use = _ColumnUse(reading, rows)
    for number, entry in enumerate(itertools.chain(surveyed, entries), 1):
        try:
            if entry.fault:
                raise BadRecord(entry.fault)
            reading.add(rows.record(entry, number))
            use.note(entry)
        except SwappedColumns as fault:
            raise InputError(f"{path}: {entry.where}: {fault}. Are latitude and longitude swapped?") from None
        except BadRecord as fault:
            reading.skipped.append(Skipped(entry.where, str(fault)))
    if not reading.records:
        raise InputError(f"{path}: no usable {rows.record_name}: {reading.faults() or 'it has no rows'}.")
    rows.finish(reading, options)
    use.warn(options.where)
    return reading
