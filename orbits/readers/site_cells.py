"""From the cells of one entry to a site."""

import re
import unicodedata
from collections import defaultdict

from orbits.errors import quoted
from orbits.readers.columns import METRES_IN, AngleColumns, Columns, find_columns
from orbits.readers.coordinates import checked_latitude, checked_longitude, read_angle
from orbits.readers.numbers import parse_amount, parse_number
from orbits.readers.reading import BadRecord
from orbits.readers.site_entries import Entry
from orbits.sites import Site

ELEVATION_RANGE_M = (-1000.0, 20_000.0)
BLANKS = ("", "none", "null", "na", "n/a", "nan", "-", "#n/a")
SUMMARY_ROWS = ("total", "grand total", "sum", "average")
YES = ("yes", "y", "true", "1", "1.0", "x")
NO = ("no", "n", "false", "0", "0.0")


def is_blank(cell: object) -> bool:
    return str(cell).strip().casefold() in BLANKS


def _optional(entry: Entry, column: int | None) -> object:
    return None if column is None or is_blank(entry.cells[column]) else entry.cells[column]


def _name(entry: Entry, columns: Columns) -> str:
    cell = None if columns.name is None else entry.cells[columns.name]
    name = " ".join(unicodedata.normalize("NFC", str("" if cell is None else cell)).split())
    if name.casefold().rstrip(":") in SUMMARY_ROWS:
        raise BadRecord(f"a row called {quoted(name)} sums up the others, and is no site")
    return name


def _elevation_m(cell: object, metres: float, mark: str | None) -> float:
    """Read a height in the column's unit, which is so many ``metres``, unless the cell names its own."""
    if cell is None:
        return 0.0
    with_unit = re.fullmatch(rf"(.*\d)\s*({'|'.join(METRES_IN)})\.?", str(cell).strip()[:100], re.I)
    if with_unit:
        cell = with_unit[1]
        metres = METRES_IN[with_unit[2].lower()]
    what = "the elevation"
    # No site is thousands of kilometres high, so there the mark is a decimal one.
    elevation = metres * (parse_number(cell, what) if metres == METRES_IN["km"] else parse_amount(cell, what, mark))
    if not ELEVATION_RANGE_M[0] <= elevation <= ELEVATION_RANGE_M[1]:
        raise BadRecord(f"an elevation of {elevation:g} m is not on the ground")
    return elevation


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
        angle = read_angle(axis, cells[columns.degrees], [cells[column] for column in columns.finer], hemisphere)
        if not columns.reversed or angle.letter or not angle.size:
            return angle.degrees(axis)
        if columns.sign_stated:
            degrees = -angle.degrees(axis)
        else:
            self.signs[entry.header[columns.degrees], axis.negative].setdefault(angle.minus, entry.where)
            degrees = -angle.size
        return degrees + 360 if -360 <= degrees < -180 and axis.name == "longitude" else degrees

    def site(self, entry: Entry, number: int) -> Site:
        if entry.fault:
            raise BadRecord(entry.fault)
        columns = find_columns(entry.header)
        return Site(
            _name(entry, columns) or f"site {number}",
            checked_latitude(self._degrees(entry, columns.latitude)),
            checked_longitude(self._degrees(entry, columns.longitude)),
            _elevation_m(_optional(entry, columns.elevation), columns.metres, self.mark),
            _population(_optional(entry, columns.population)),
        )
