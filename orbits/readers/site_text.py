"""Site lists in text: CSV and its relatives, and Hypatia's lists, which have no header."""

import itertools
import re
from pathlib import Path

from orbits.errors import InputError, quoted
from orbits.readers.columns import SITE_HEADER_TESTS, is_header
from orbits.readers.delimited import HEADER_SEARCH_ROWS, filled_lines, find_delimiter
from orbits.readers.entries import Table, no_site_list
from orbits.readers.grids import grid_of_text, table_in_text, under_header

HYPATIA_HEADER = ("id", "name", "latitude", "longitude", "elevation_m", "x_m", "y_m", "z_m")


def _is_hypatia_row(cells: list[str]) -> bool:
    while cells and not cells[-1]:
        cells = cells[:-1]
    numeric = [bool(re.fullmatch(r"[+-]?\d+([.,]\d*)?([eE][+-]?\d+)?", cell)) for cell in cells]
    return len(cells) in (5, 8) and cells[0].removesuffix(".0").isdecimal() and not numeric[1] and all(numeric[2:])


def _has_json(text: str) -> bool:
    return re.search(r'\{\s*"[^"]{1,80}"\s*:', text[:10_000]) is not None


def _no_header(path: Path, text: str) -> InputError:
    first = text.lstrip().partition("\n")[0]
    if _has_json(text):
        return InputError(f"{path}: line 1: JSON cannot have {quoted(first)} before it. Remove that text.")
    reason = f"no row names a latitude and a longitude column; line 1 is {quoted(first)}."
    if re.search(r"\d[ °NS]*[,;\t|] *[+-]?\d", text[:1000]):
        reason += " Put a header such as name,lat_deg,lon_deg above the sites."
    return no_site_list(path, reason)


def delimited_table(path: Path, text: str) -> Table:
    """Return a table with a header, or Hypatia's list."""
    delimiter = find_delimiter(text, is_header)
    hypatia_delimiter = find_delimiter(text, _is_hypatia_row) if delimiter in (None, " ") else None
    # If only spaces separate a header, and the rows have another delimiter, it is a title that mentions coordinates.
    if hypatia_delimiter and hypatia_delimiter != delimiter:
        return _hypatia_table(path, text, hypatia_delimiter)
    # A key of JSON, such as "coordinates", is not the header of a column that holds both coordinates.
    table = table_in_text(path, text, [is_header] if _has_json(text) else SITE_HEADER_TESTS)
    if table is None:
        raise _no_header(path, text)
    return table


def _hypatia_table(path: Path, text: str, delimiter: str) -> Table:
    grid = grid_of_text(path, text, delimiter)
    top = list(itertools.islice(grid, HEADER_SEARCH_ROWS))
    start = next((index for index, (_, cells) in enumerate(top) if cells[0].removesuffix(".0").isdecimal()), 0)
    if start and sum(map(bool, top[start - 1][1])) >= 5:
        where, cells = top[start - 1]
        raise InputError(f"{path}: {where}: the header {quoted(cells)} names no latitude and longitude in degrees.")
    header = HYPATIA_HEADER if sum(map(bool, top[start][1])) == 8 else HYPATIA_HEADER[:5]
    entries = under_header(itertools.chain(top[start:], grid), is_header, header)
    return Table("Hypatia list", entries, filled_lines(text) - start, "." if delimiter == "," else None)
