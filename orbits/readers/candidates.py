"""Read candidate sites for gateways: a site list that may mark some as built."""

from orbits.errors import quoted
from orbits.readers.columns import words
from orbits.readers.reading import BadRecord
from orbits.readers.site_cells import NO, YES, is_blank
from orbits.readers.site_entries import Entry
from orbits.readers.site_filter import Filter
from orbits.readers.sites import SiteList, read_sites
from orbits.readers.source import Source

BUILT_HEADERS = ("built", "is built", "already built")
BUILT_MARKS = (*YES, "built")


def _is_built(entry: Entry) -> bool:
    cells = {words(header): cell for header, cell in zip(entry.header, entry.cells, strict=False) if not is_blank(cell)}
    header = next((header for header in BUILT_HEADERS if header in cells), None)
    if header is None:
        return str(cells.get("status")).strip().casefold() == "built"
    mark = str(cells[header]).strip().casefold()
    if mark not in BUILT_MARKS + NO:
        raise BadRecord(f"{header} is {quoted(cells[header])}, and must be yes, no or empty")
    return mark in BUILT_MARKS


def read_candidates(source: Source, where: Filter | None, encoding: str | None) -> tuple[SiteList, list[bool]]:
    """Return the sites, and whether each is built: by yes under "built", or else by "built" under "status"."""
    are_built: list[bool] = []
    reading = read_sites(source, where, encoding, also=lambda entry, mark: are_built.append(_is_built(entry)))
    return reading, are_built
