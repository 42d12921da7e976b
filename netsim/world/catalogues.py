"""Selecting the objects of a scenario's catalogues that fly."""

import math
import re
from pathlib import Path
from typing import NamedTuple

from netsim.messages import Notice, file_warnings
from netsim.scenario.schema import Scenario, refuse
from netsim.scenario.shells import CatalogueKeys
from netsim.world.inputs import InputReader
from orbits.clock import sgp4_days
from orbits.readers.catalogue import far_orbit_warning, read_catalogue
from orbits.readers.identity import CatalogueObject, by_epoch, common_objects


class Selection(NamedTuple):
    """The objects that one shell flies. Its file has ``listed`` records in all."""

    objects: list[CatalogueObject]
    listed: int


class Renumbering(NamedTuple):
    """A satellite whose node number is not the one that counting the files' records would give it."""

    name: str
    counted: int
    node: int


def _filtered(
    scenario: Scenario, index: int, table: CatalogueKeys, reader: InputReader
) -> tuple[Selection, list[Notice]]:
    source = reader.open(f"constellation.{index}.file", table.file)
    key = "catalogue", table.file, table.check_checksums
    catalogue = reader.once(key, lambda: read_catalogue(source, table.check_checksums))
    catalogue.accept(table.skip_bad)
    pattern = re.compile(table.name_pattern or "", re.IGNORECASE)
    low = -math.inf if table.min_altitude_km is None else table.min_altitude_km
    high = math.inf if table.max_altitude_km is None else table.max_altitude_km
    start = scenario.time.start
    kept, kept_records = [], []
    for satellite in catalogue.objects:
        record = satellite.sets[-1] if start is None else satellite.nearest(sgp4_days(start))
        if pattern.search(record.name) and low <= record.altitude_km <= high:
            kept.append(satellite)
            kept_records.append(record)
    total = len(catalogue.objects)
    if not kept:
        raise refuse(
            scenario,
            f"constellation.{index}: none of the {total:,} objects of {table.file} passes name_pattern and the "
            "altitude limits. `netsim inspect` shows what the file holds.",
        )
    notices = file_warnings(catalogue.warnings)
    if table.max_altitude_km is None:
        notices += file_warnings(far_orbit_warning(catalogue.path, kept_records))
    text = f"{catalogue.path.name}: using {len(kept):,} of {total:,} objects ({catalogue.format})."
    return Selection(kept, catalogue.listed), [*notices, Notice.note("records-used", text)]


def _merge_into_earlier(objects: list[CatalogueObject], earlier: list[CatalogueObject]) -> list[str]:
    """Move the element sets of objects that an earlier shell also has into that shell. Return their names."""
    common = common_objects(earlier, objects)
    for index, there in common.items():
        name = earlier[there].sets[-1].name
        more = [record._replace(name=name) for record in objects[index].sets]
        earlier[there] = earlier[there]._replace(sets=by_epoch([*more, *earlier[there].sets]))
    objects[:] = [satellite for index, satellite in enumerate(objects) if index not in common]
    return [earlier[there].sets[-1].name for there in common.values()]


def select_catalogues(scenario: Scenario, reader: InputReader) -> tuple[dict[int, Selection], list[Notice]]:
    """Return the objects of each catalogue, by the number of its shell.

    An object flies in the first shell that has it.
    """
    selections: dict[int, Selection] = {}
    notices = []
    for index, table in enumerate(scenario.constellation):
        if not isinstance(table, CatalogueKeys):
            continue
        selection, of_file = _filtered(scenario, index, table, reader)
        notices += of_file
        for other, earlier in selections.items():
            names = _merge_into_earlier(selection.objects, earlier.objects)
            if names:
                text = (
                    f"constellation.{index}: {len(names):,} of the objects of {Path(table.file).name}, such as "
                    f"{names[0]!r}, are in constellation.{other} too. Each flies once, in that shell."
                )
                notices.append(Notice.warning("objects-in-two-shells", text))
        selections[index] = selection
    return selections, notices


def first_renumbered(scenario: Scenario, selections: dict[int, Selection]) -> Renumbering | None:
    """Return the first satellite whose number changes because earlier records were filtered, skipped or merged."""
    counted = node = 0
    for index, table in enumerate(scenario.constellation):
        if index not in selections:
            if counted != node:
                return Renumbering(f"the first of constellation.{index}", counted, node)
            counted += table.stated_count
            node += table.stated_count
            continue
        for satellite in selections[index].objects:
            if counted + satellite.place != node:
                return Renumbering(repr(satellite.sets[-1].name), counted + satellite.place, node)
            node += 1
        counted += selections[index].listed
    return None
