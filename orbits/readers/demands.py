"""Read traffic demands between named sites: as rows, as a square matrix, or as JSON."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from orbits.errors import InputError, quoted
from orbits.readers.columns import words
from orbits.readers.delimited import DELIMITERS, HEADER_SEARCH_ROWS, Row, find_delimiter, rows
from orbits.readers.json_text import is_json, parse_json
from orbits.readers.numbers import decimal_mark, is_ambiguous, parse_amount
from orbits.readers.reading import BadRecord
from orbits.readers.source import Source

HEADERS = (("source", "from"), ("destination", "to"), ("demand gbps", "gbps"))
NO_DEMAND = ("", "-", "–", None)  # These cells of a matrix mean no demand.


class ListedDemand(NamedTuple):
    """``where`` is its place in the file."""

    where: str
    source: str
    destination: str
    gbps: float


class _Written(NamedTuple):
    where: str
    source: object
    destination: object
    amount: object


def _columns(cells: list[str]) -> list[int]:
    """Return where the three columns are, or nothing if the row is not the header."""
    found = [[index for index, cell in enumerate(cells) if words(cell) in names] for names in HEADERS]
    return [places[0] for places in found] if all(len(places) == 1 for places in found) else []


def _in_rows(path: Path, table: Iterator[Row]) -> Iterator[_Written]:
    columns: list[int] = []
    width = 0
    for line, cells in table:
        header = _columns(cells)
        if header:
            columns, width = header, len(cells)
        elif columns and not (cells[0].startswith("#") and len(cells) < width):
            if len(cells) <= max(columns) or any(cells[width:]):
                raise InputError(f"{path}: line {line}: {len(cells)} cells under a header of {width}.")
            yield _Written(f"line {line}", *(cells[column] for column in columns))


def _in_matrix(path: Path, table: list[Row]) -> Iterator[_Written]:
    (_, (_, *destinations)), *body = table
    for line, (source, *amounts) in body:
        if len(amounts) < len(destinations) or any(amounts[len(destinations) :]):
            raise InputError(f"{path}: line {line}: {len(amounts)} demands under {len(destinations)} destinations.")
        for destination, amount in zip(destinations, amounts, strict=False):
            if amount not in NO_DEMAND:
                yield _Written(f"line {line}", source, destination, amount)


def _as_matrix(path: Path, text: str, delimiter: str) -> list[Row]:
    """Return a matrix from its header on. That is the first row with two names that also start rows below it."""
    try:
        table = [row for row in rows(path, text, delimiter) if not row[1][0].startswith("#")]
    except InputError:  # The quotation marks may be valid only with another delimiter.
        return []
    for start, (_, header) in enumerate(table[:HEADER_SEARCH_ROWS]):
        sources = {cells[0].casefold() for _, cells in table[start + 1 :]}
        if len(sources & {cell.casefold() for cell in header[1:] if cell}) > 1:
            return table[start:]
    return []


def _in_json(path: Path, document: Any) -> Iterator[_Written]:
    """Yield the demands of a list of objects, of the one list in an object, or of ``{source: {destination: gbps}}``."""
    if isinstance(document, dict) and not _columns(list(document)):
        lists = [value for value in document.values() if isinstance(value, list)]
        if len(lists) != 1:
            for source, row in document.items():
                if not isinstance(row, dict):
                    raise InputError(f"{path}: {quoted(source)} holds {quoted(row)}, not demands by destination.")
                given = ((destination, amount) for destination, amount in row.items() if amount not in NO_DEMAND)
                yield from (_Written(f"key {quoted(source)}", source, *demand) for demand in given)
            return
        document = lists[0]
    for number, item in enumerate(document if isinstance(document, list) else [document], 1):
        columns = _columns(list(item)) if isinstance(item, dict) else []
        if not columns:
            raise InputError(f"{path}: record {number}: it needs the keys source, destination and demand_gbps.")
        yield _Written(f"record {number}", *(list(item.values())[column] for column in columns))


def _written(source: Source, text: str) -> tuple[list[_Written], str | None]:
    """Return a file's demands as they stand, and the decimal mark that is usual in its syntax."""
    path = source.path
    if is_json(text):
        return list(_in_json(path, parse_json(source, text))), "."
    delimiter = find_delimiter(text, lambda cells: bool(_columns(cells)))
    if delimiter:
        return list(_in_rows(path, rows(path, text, delimiter))), None if delimiter == ";" else "."
    for delimiter in DELIMITERS:
        matrix = _as_matrix(path, text, delimiter) if delimiter in text else []
        if matrix:
            return list(_in_matrix(path, matrix)), None if delimiter == ";" else "."
    raise InputError(
        f"{path}: line 1: no header. It needs the columns source, destination and demand_gbps, or a square matrix "
        "with the same names above and beside it."
    )


def read_demands(source: Source, warnings: list[str]) -> list[ListedDemand]:
    """Read demands in Gbit/s."""
    written, usual_mark = _written(source, source.text(warnings))
    if not written:
        raise InputError(f"{source.path}: there is no demand under the header.")
    telling = [demand.amount for demand in written if not is_ambiguous(demand.amount)]
    shown_mark = decimal_mark(telling, None)
    demands = []
    for where, origin, destination, amount in written:
        # With nothing else to go by, "1,500" is refused even where the point is usual.
        mark = shown_mark or (usual_mark if "." in str(amount) else None)
        try:
            gbps = parse_amount(amount, "the demand", mark)
        except BadRecord as fault:
            raise InputError(f"{source.path}: {where}: {fault}.") from None
        if gbps < 0:
            raise InputError(f"{source.path}: {where}: the demand is negative.")
        demands.append(ListedDemand(where, " ".join(str(origin).split()), " ".join(str(destination).split()), gbps))
    return demands
