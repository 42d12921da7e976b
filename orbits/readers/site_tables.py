"""Site lists in rows and columns: CSV and its relatives, Hypatia's lists, and workbooks."""

import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from orbits.errors import InputError, quoted
from orbits.readers.columns import is_header
from orbits.readers.delimited import HEADER_SEARCH_ROWS, Row, filled_lines, find_delimiter, rows
from orbits.readers.numbers import NumberCell
from orbits.readers.reading import check_count
from orbits.readers.site_entries import Entry, SiteTable, no_site_list
from orbits.readers.source import MAX_FILE_BYTES, Source

HYPATIA_HEADER = ("id", "name", "latitude", "longitude", "elevation_m", "x_m", "y_m", "z_m")
MAX_SHEET_COLUMNS = 256


def _is_hypatia_row(cells: list[str]) -> bool:
    while cells and not cells[-1]:
        cells = cells[:-1]
    numeric = [bool(re.fullmatch(r"[+-]?\d+([.,]\d*)?([eE][+-]?\d+)?", cell)) for cell in cells]
    return len(cells) in (5, 8) and cells[0].removesuffix(".0").isdecimal() and not numeric[1] and all(numeric[2:])


def under_header(
    table: Iterable[tuple[str, list[str]]], is_header: Callable[[list[str]], bool], header: tuple[str, ...] = ()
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


def _no_header(path: Path, text: str) -> InputError:
    first = text.lstrip().partition("\n")[0]
    if re.search(r'\{\s*"[^"]{1,80}"\s*:', text[:10_000]):
        return InputError(f"{path}: line 1: JSON cannot have {quoted(first)} before it. Remove that text.")
    reason = f"no row names a latitude and a longitude column; line 1 is {quoted(first)}."
    if re.search(r"\d[ °NS]*[,;\t|] *[+-]?\d", text[:1000]):
        reason += " Put a header such as name,lat_deg,lon_deg above the sites."
    return no_site_list(path, reason)


def delimited_table(path: Path, text: str) -> SiteTable:
    """Return a table with a header, or Hypatia's list, which has none."""
    delimiter = find_delimiter(text, is_header)
    hypatia_delimiter = find_delimiter(text, _is_hypatia_row) if delimiter in (None, " ") else None
    if delimiter == " " and hypatia_delimiter not in (None, " "):
        delimiter = None  # The row was only a title that mentions latitude and longitude.
    separator = delimiter or hypatia_delimiter
    if separator is None:
        raise _no_header(path, text)

    remaining = rows(path, text, separator)
    top = list(itertools.islice(remaining, HEADER_SEARCH_ROWS))
    header: tuple[str, ...] = ()
    if delimiter:
        format_name = "TSV" if delimiter == "\t" else "CSV"
        start = next((index for index, (_, cells) in enumerate(top) if is_header(cells)), 0)
    else:
        start = next((index for index, (_, cells) in enumerate(top) if cells[0].removesuffix(".0").isdecimal()), 0)
        format_name = "Hypatia list"
        header = _hypatia_header(path, top, start)
    table = ((f"line {line}", cells) for line, cells in itertools.chain(top[start:], remaining))
    count = filled_lines(text) - start - bool(delimiter)
    return SiteTable(format_name, under_header(table, is_header, header), count, "." if separator == "," else None)


def _hypatia_header(path: Path, top: list[Row], start: int) -> tuple[str, ...]:
    if start and sum(map(bool, top[start - 1][1])) >= 5:
        line, cells = top[start - 1]
        raise InputError(f"{path}: line {line}: the header {quoted(cells)} names no latitude and longitude in degrees.")
    return HYPATIA_HEADER if sum(map(bool, top[start][1])) == 8 else HYPATIA_HEADER[:5]


def _cell(value: object) -> str:
    if isinstance(value, int | float):
        return NumberCell(value)
    return "" if value is None else str(value).strip()


def _sheets(source: Source) -> Iterator[tuple[str, list[tuple[str, list[str]]]]]:
    import openpyxl  # This is slow to import. It parses with defusedxml, so XML entities are refused.

    with zipfile.ZipFile(io.BytesIO(source.content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
            raise InputError(f"{source.path}: unpacks to more than {MAX_FILE_BYTES // 2**20} MiB, which is the limit.")
    for sheet in openpyxl.load_workbook(io.BytesIO(source.content), read_only=True, data_only=True).worksheets:
        sheet.reset_dimensions()
        table = []
        for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
            check_count(source.path, number)
            cells = [_cell(value) for value in values[:MAX_SHEET_COLUMNS]]
            if any(cells):
                table.append((f"sheet {sheet.title!r} row {number}", cells))
        yield sheet.title, table


def sheets_of(source: Source) -> dict[str, list[tuple[str, list[str]]]]:
    """Return the rows of a workbook's sheets, each with its place."""
    try:
        # Its warnings are about styles and extensions, which hold no values.
        with warnings.catch_warnings(action="ignore"):
            return dict(_sheets(source))
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(f"{source.path}: not a readable xlsx workbook ({quoted(error)}). Save it again.") from None


def xlsx_table(source: Source) -> SiteTable:
    """Return the one sheet that has coordinates."""
    sheets = sheets_of(source)
    found = [name for name, table in sheets.items() if any(is_header(row) for _, row in table[:HEADER_SEARCH_ROWS])]
    if not found:
        raise no_site_list(source.path, "no sheet has a header row that names a latitude and a longitude column.")
    if len(found) > 1:
        raise InputError(f"{source.path}: the sheets {found[0]!r} and {found[1]!r} both list sites. Keep one.")
    # A cell to the right of the table is a note: unlike in CSV, it cannot have pushed other cells aside.
    entries = [entry._replace(fault=None) for entry in under_header(sheets[found[0]], is_header)]
    return SiteTable("xlsx", entries, len(entries), usual_mark=None)
