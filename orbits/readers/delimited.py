"""Rows of CSV and its relatives."""

import csv
import io
import itertools
import re
from collections.abc import Callable, Iterator
from pathlib import Path

from orbits.errors import InputError
from orbits.readers.reading import check_count

DELIMITERS = ",;\t| "
HEADER_SEARCH_ROWS = 50
HEADER_SEARCH_CHARACTERS = 100_000

Row = tuple[int, list[str]]


def filled_lines(text: str) -> int:
    """Count the lines that are neither empty nor comments. It is far quicker than splitting them into cells."""
    blank = re.compile(r"\n(?=#|[ \t,;|]*+(?:\n|$))")
    return text.count("\n") + 1 - len(blank.findall("\n" + text))


def rows(path: Path, text: str, delimiter: str) -> Iterator[Row]:
    """Yield the line number and the trimmed cells of each row that is not empty."""
    check_count(path, filled_lines(text) - HEADER_SEARCH_ROWS)
    if delimiter == " ":
        text = re.sub(r"(?m)^ +", "", text)
    # Spaces after a closing quote are common, and strict mode, which catches unclosed quotes, refuses them.
    text = re.sub(rf'" +(?=\n|$|{re.escape(delimiter)})', '"', text) if delimiter != " " else text
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 1
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}: line {line}: a quotation mark is unclosed or out of place ({error}).") from None


def find_delimiter(text: str, is_wanted: Callable[[list[str]], bool]) -> str | None:
    """Return the delimiter under which a row near the top, most often the header, is the wanted one."""
    lines = (line for line in text[:HEADER_SEARCH_CHARACTERS].split("\n") if line.strip())
    head = "\n".join(itertools.islice(lines, HEADER_SEARCH_ROWS))
    for delimiter in DELIMITERS:
        reader = csv.reader(io.StringIO(head), delimiter=delimiter, skipinitialspace=True)
        if any(is_wanted([cell.strip() for cell in row]) for row in reader):
            return delimiter
    return None
