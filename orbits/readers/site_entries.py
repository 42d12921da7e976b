"""What every syntax of a site list is reduced to."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from orbits.readers.columns import names_a_coordinate
from orbits.readers.reading import UnknownFormat


class Entry(NamedTuple):
    """One would-be site: a place in the file, a header, and the cells under it.

    ``fault`` says why it is no site, if the syntax alone shows that.
    """

    where: str
    header: tuple[str, ...]
    cells: list[Any]
    fault: str | None = None

    @classmethod
    def of(cls, where: str, fields: dict[str, Any], fault: str | None = None) -> "Entry":
        return cls(where, tuple(fields), list(fields.values()), fault)


class SiteTable(NamedTuple):
    """A file's entries. Their number, ``size``, is known before they are read, so that too many are refused at once.

    ``usual_mark`` is what stands before decimals in this syntax, or None if that depends on the writer's country.
    """

    format: str
    entries: Iterable[Entry]
    size: int
    usual_mark: str | None = "."


def no_site_list(path: Path, reason: str) -> UnknownFormat:
    return UnknownFormat(path, "a site list", reason)


def point_entry(where: str, point: list[Any], properties: dict[str, Any]) -> Entry:
    """Return the entry of a map's point: a longitude, a latitude and perhaps a height."""
    # The geometry says where a point is, whatever its properties repeat.
    properties = {key: value for key, value in properties.items() if not names_a_coordinate(key)}
    fields = {"longitude": point[0], "latitude": point[1]}
    # Map programs write a height of 0 where they know none, and a property may know better.
    if len(point) > 2 and str(point[2]).strip("0."):
        fields["elevation_m"] = point[2]
    return Entry.of(where, fields | properties)
