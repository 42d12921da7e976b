"""From the cells of one entry to a site."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

from orbits.errors import InputError, quoted
from orbits.readers.columns import METRES_IN, AngleColumns, Columns, find_columns, metres_in_unit, words
from orbits.readers.coordinates import checked_latitude, checked_longitude, read_angle, split_position
from orbits.readers.entries import Entry, is_blank, unit_key
from orbits.readers.numbers import parse_amount, parse_number
from orbits.readers.reading import BadRecord, Reading
from orbits.sites import Site

ELEVATION_RANGE_M = (-1000.0, 20_000.0)
SUMMARY_ROWS = ("total", "grand total", "sum", "average")
YES = ("yes", "y", "true", "1", "1.0", "x")
NO = ("no", "n", "false", "0", "0.0")


def _optional(entry: Entry, column: int | None) -> object:
    return None if column is None or is_blank(entry.cells[column]) else entry.cells[column]


def _name(entry: Entry, columns: Columns) -> str:
    cell = None if columns.name is None else entry.cells[columns.name]
    name = " ".join(unicodedata.normalize("NFC", str("" if cell is None else cell)).split())
    if name.casefold().rstrip(":") in SUMMARY_ROWS:
        raise BadRecord(f"a row called {quoted(name)} sums up the others, and is no site")
    return name


def _elevation_m(cell: object, header: str, mark: str | None) -> float:
    """Read a height in the unit of its header, unless the cell names its own."""
    if str(cell).strip().casefold() == "ground":  # Aircraft report this after landing.
        return 0.0
    with_unit = re.fullmatch(rf"(.*\d)\s*({'|'.join(METRES_IN)})\.?", str(cell).strip()[:100], re.I)
    stated = METRES_IN[with_unit[2].lower()] if with_unit else metres_in_unit(header)
    metres = stated or 1.0
    cell = with_unit[1] if with_unit else cell
    what = "the elevation"
    # No site is thousands of kilometres high, so there the mark is a decimal one.
    elevation = metres * (parse_number(cell, what) if metres == METRES_IN["km"] else parse_amount(cell, what, mark))
    if not ELEVATION_RANGE_M[0] <= elevation <= ELEVATION_RANGE_M[1]:
        advice = "" if stated else f". {feet_advice(header)}"
        raise BadRecord(f"an elevation of {elevation:g} m is not on the ground{advice}")
    return elevation


def feet_advice(header: str) -> str:
    return f'If the column is in feet, set units = {{ {unit_key(header)} = "ft" }}'


def elevation_column(entry: Entry) -> int | None:
    """Return the column that has an entry's height, or None if it has none."""
    columns = find_columns(entry.header)
    for column in columns.elevation, columns.barometric_elevation:
        if column is not None and not is_blank(entry.cells[column]):
            return column
    return None


def _angle_cell(entry: Entry, columns: AngleColumns) -> object:
    cell = entry.cells[columns.degrees]
    return split_position(cell, words(entry.header[columns.degrees]))[columns.axis] if columns.shares_cell else cell


def coordinate_cells(entries: Iterable[Entry]) -> Iterator[object]:
    """Yield the cells of all coordinates, which show how a file writes its decimals."""
    for entry in entries:
        with suppress(BadRecord):
            columns = find_columns(entry.header)
            for angle in columns.latitude, columns.longitude:
                yield _angle_cell(entry, angle)
                yield from (entry.cells[column] for column in angle.finer)


def _population(cell: object) -> float | None:
    """Read a head count, with any separator of thousands. Only demands use it, and they refuse an unknown one."""
    if cell is None:
        return None
    groups = re.split(r"[,.'’\s]", str(cell).strip())
    is_grouped = len(groups) > 1 and all(len(group) == 3 for group in groups[1:])
    try:
        return max(parse_number("".join(groups) if is_grouped else cell, "the population"), 0.0)
    except BadRecord:
        return None


class SiteMaker:
    """Makes the sites of one file, whose decimals follow ``mark``.

    Under a header such as "West longitude", a minus sign may mean east, or may only repeat that it is west. The whole
    column has to decide that, so ``signs`` keeps, for each such header, where a minus sign first stands (True) and
    where a value first has none (False).
    """

    def __init__(self, mark: str | None) -> None:
        self.mark = mark
        self.signs: dict[tuple[str, str], dict[bool, str]] = defaultdict(dict)

    def _degrees(self, entry: Entry, columns: AngleColumns) -> float:
        cells, axis = entry.cells, columns.axis
        hemisphere = None if columns.hemisphere is None else str(cells[columns.hemisphere] or "").strip()
        angle = read_angle(axis, _angle_cell(entry, columns), [cells[column] for column in columns.finer], hemisphere)
        if not columns.reversed or angle.letter or not angle.size:
            return angle.degrees(axis)
        if columns.sign_stated:
            degrees = -angle.degrees(axis)
        else:
            self.signs[entry.header[columns.degrees], axis.negative].setdefault(angle.minus, entry.where)
            degrees = -angle.size
        return degrees + 360 if -360 <= degrees < -180 and axis.name == "longitude" else degrees

    def site(self, entry: Entry, number: int) -> Site:
        columns = find_columns(entry.header)
        height = elevation_column(entry)
        return Site(
            _name(entry, columns) or f"site {number}",
            checked_latitude(self._degrees(entry, columns.latitude)),
            checked_longitude(self._degrees(entry, columns.longitude)),
            0.0 if height is None else _elevation_m(entry.cells[height], entry.header[height], self.mark),
            _population(_optional(entry, columns.population)),
        )

    def check_signs(self, reading: Reading[Any]) -> None:
        """Refuse a column such as "West longitude" if only some of its values have a minus sign."""
        for (header, side), first in self.signs.items():
            if len(first) == 2:
                raise InputError(
                    f"{reading.path}: {first[True]}: a minus sign under {quoted(header)} could mean either side, as "
                    f'{first[False]} has none. Add the hemisphere to each value, or "{side} positive" or '
                    f'"{side} negative" to the header.'
                )
            if True in first:
                reading.warn(
                    f"all values under {quoted(header)} have a minus sign, which is taken to mean {side} as well."
                )
