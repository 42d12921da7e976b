"""The cells of an xlsx workbook."""

import io
import warnings
import zipfile
from collections.abc import Iterator

from orbits.errors import InputError, quoted
from orbits.readers.numbers import NumberCell
from orbits.readers.reading import check_count
from orbits.readers.source import MAX_FILE_BYTES, Source

Grid = list[tuple[str, list[str]]]  # Each row has its place in the file, and its cells.
Sheets = dict[str, Grid]


MAX_SHEET_COLUMNS = 256


def _cell(value: object) -> str:
    if isinstance(value, int | float):
        return NumberCell(value)
    return "" if value is None else str(value).strip()


def _sheets(source: Source) -> Iterator[tuple[str, Grid]]:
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


def sheets_of(source: Source) -> Sheets:
    """Return the rows of a workbook's sheets, each with its place."""
    try:
        # Its warnings are about styles and extensions, which hold no values.
        with warnings.catch_warnings(action="ignore"):
            return dict(_sheets(source))
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(f"{source.path}: not a readable xlsx workbook ({quoted(error)}). Save it again.") from None
