"""Numbers as people and spreadsheets write them."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from orbits.errors import quoted
from orbits.readers.reading import BadRecord

LARGEST = 1e100
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_THOUSANDS_OR_DECIMALS = re.compile(r"[+\-−]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"[+\-−]?[1-9]\d{0,2}([.,'’\s])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")


class NumberCell(str):
    """The text of a workbook's cell that holds a number. Its point is a decimal point, in any language."""

    __slots__ = ()


def parse_number(value: object, what: str) -> float:
    """Read a finite number that may be given as text, with a decimal comma or a typographic minus."""
    if value is None or value == "":
        raise BadRecord(f"{what} is missing")
    text = str(value).strip().replace(",", ".").replace("−", "-")
    if len(text) > 100 or not _PLAIN.fullmatch(text) or abs(float(text)) > LARGEST:
        raise BadRecord(f"{what} is {quoted(value)}, not a number")
    return float(text)


def plain_numbers(values: Sequence[Any]) -> list[float] | None:
    """Return what `parse_number` would for each value if all are plain, as nearly all are, and else None.

    Python reads those far faster than any pattern. But it takes more than a file may hold, such as "nan" and "1_0".
    """
    try:
        numbers = list(map(float, values))
        text = "" if set(map(type, values)) <= {float, int} else "".join(values)
    except (ValueError, TypeError, OverflowError):
        return None
    is_plain = len(text) <= 200 and text.isascii() and "_" not in text and sum(map(abs, numbers)) <= LARGEST
    return numbers if is_plain else None


def decimal_mark(cells: Iterable[object], usual: str | None) -> str | None:
    """Return the mark before the decimals in some cells: ``usual`` if none shows it, and None if they disagree."""
    typed = (cell for cell in cells if isinstance(cell, str) and not isinstance(cell, NumberCell))
    marks = {mark for text in typed for mark in re.findall(r"\d([.,])\d+\D*$", text[:100])}
    if not marks:
        return usual
    return marks.pop() if len(marks) == 1 else None


def is_ambiguous(cell: object) -> bool:
    """Tell whether a cell, like "2.150", is a thousand times more in some countries than in others."""
    return type(cell) is str and _THOUSANDS_OR_DECIMALS.fullmatch(cell) is not None


def parse_amount(cell: object, what: str, mark: str | None) -> float:
    """Read a number whose thousands may be grouped. ``mark`` is the file's `decimal_mark`."""
    grouped = _GROUPED.fullmatch(cell[:100]) if type(cell) is str else None
    if grouped and is_ambiguous(cell):
        if mark is None:
            raise BadRecord(f"{what} {quoted(cell)} could be thousands or decimals. Write it without {grouped[1]!r}")
        if mark == grouped[1]:
            grouped = None
    return parse_number(str(cell).replace(grouped[1], "") if grouped else cell, what)
