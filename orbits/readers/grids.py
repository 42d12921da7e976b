"""Tables in rows and columns under a header: CSV and its relatives, and the sheets of a workbook."""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

from orbits.errors import InputError
from orbits.readers.delimited import HEADER_SEARCH_ROWS, filled_lines, find_delimiter, rows
from orbits.readers.entries import Entry, Table
from orbits.readers.workbook import Sheets

HeaderTest = Callable[[list[str]], bool]

# A spreadsheet would run a cell that starts with one of these signs. So netsim writes an apostrophe before it.
_PROTECTED = re.compile(r"'\s*[=+\-@]")


def grid_of_text(path: Path, text: str, delimiter: str) -> Iterator[tuple[str, list[str]]]:
    """Yield the place and the cells of each row."""
    has_apostrophes = "'" in text
    for line, cells in rows(path, text, delimiter):
        if has_apostrophes:
            cells = [cell[1:] if _PROTECTED.match(cell) else cell for cell in cells]
        yield f"line {line}", cells


def under_header(
    table: Iterable[tuple[str, list[str]]], is_header: HeaderTest, header: tuple[str, ...] = ()
) -> Iterator[Entry]:
    """Yield the rows below the first that is a header, or all of them under a given ``header``."""
    for where, cells in table:
        if not header:
            if is_header(cells):
                header = tuple(cells[: max(index for index, cell in enumerate(cells) if cell) + 1])
        elif tuple(cells[: len(header)]) == header or (cells[0].startswith("#") and not any(cells[2:])):
            continue
        elif any(cells[len(header) :]):
            fault = f"{len(cells)} cells under a header of {len(header)}; quote any value that holds the separator"
            yield Entry(where, header, cells, fault)
        else:
            yield Entry(where, header, cells + [""] * (len(header) - len(cells)))


def table_in_text(path: Path, text: str, header_tests: Sequence[HeaderTest]) -> Table | None:
    """Return the table under the first row that is a header, or None if no row near the top is one."""
    for is_header in header_tests:
        delimiter = find_delimiter(text, is_header)
        if delimiter:
            grid = grid_of_text(path, text, delimiter)
            top = list(itertools.islice(grid, HEADER_SEARCH_ROWS))
            start = next((index for index, (_, cells) in enumerate(top) if is_header(cells)), 0)
            return Table(
                "TSV" if delimiter == "\t" else "CSV",
                under_header(itertools.chain(top[start:], grid), is_header),
                filled_lines(text) - start - 1,
                "." if delimiter == "," else None,
            )
    return None


def table_in_sheets(path: Path, sheets: Sheets, header_tests: Sequence[HeaderTest], record_name: str) -> Table | None:
    """Return the table of the one sheet that has a header, or None if no sheet has one."""
    for is_header in header_tests:
        found = [name for name, grid in sheets.items() if any(is_header(row) for _, row in grid[:HEADER_SEARCH_ROWS])]
        if len(found) > 1:
            raise InputError(f"{path}: the sheets {found[0]!r} and {found[1]!r} both list {record_name}s. Keep one.")
        if found:
            # A cell to the right of the table is a note: unlike in CSV, it cannot have pushed other cells aside.
            entries = [entry._replace(fault=None) for entry in under_header(sheets[found[0]], is_header)]
            return Table("xlsx", entries, len(entries), usual_mark=None)
    return None
