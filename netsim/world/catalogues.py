"""Which objects of a scenario's catalogues fly."""

import math
import re
from pathlib import Path
from typing import NamedTuple

from netsim.scenario.nodes import CatalogueShell
from netsim.scenario.schema import Scenario, refuse
from netsim.world.inputs import InputLog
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


def _filtered(scenario: Scenario, index: int, table: CatalogueShell, input_log: InputLog) -> Selection:
    source = input_log.open(table.file)
    key = "catalogue", table.file, table.check_checksums
    catalogue = input_log.once(key, lambda: read_catalogue(source, table.check_checksums))
    catalogue.accept(table.skip_bad)
    pattern = re.compile(table.name_pattern or "", re.IGNORECASE)
    low = -math.inf if table.min_altitude_km is None else table.min_altitude_km
    high = math.inf if table.max_altitude_km is None else table.max_altitude_km
    start = scenario.time.start
    kept, kept_records = [], []
    for own in catalogue.objects:
        record = own.sets[-1] if start is None else own.nearest(sgp4_days(start))
        if pattern.search(record.name) and low <= record.altitude_km <= high:
            kept.append(own)
            kept_records.append(record)
    total = len(catalogue.objects)
    if not kept:
        raise refuse(
            scenario,
            f"constellation.{index}: none of the {total:,} objects of {table.file} passes name_pattern and the "
            "altitude limits. `netsim inspect` shows what the file holds.",
        )
    input_log.warnings += catalogue.warnings
    if table.max_altitude_km is None:
        input_log.warnings += far_orbit_warning(catalogue.path, kept_records)
    input_log.notes.append(f"{catalogue.path.name}: using {len(kept):,} of {total:,} objects ({catalogue.format}).")
    return Selection(kept, catalogue.listed)


def _hand_over(objects: list[CatalogueObject], earlier: list[CatalogueObject]) -> list[str]:
    """Move the sets of each object that an earlier shell has too into that shell. Return those objects' names."""
    common = common_objects(earlier, objects)
    for index, there in common.items():
        name = earlier[there].sets[-1].name
        more = [record._replace(name=name) for record in objects[index].sets]
        earlier[there] = earlier[there]._replace(sets=by_epoch([*more, *earlier[there].sets]))
    objects[:] = [own for index, own in enumerate(objects) if index not in common]
    return [earlier[there].sets[-1].name for there in common.values()]


def select_catalogues(scenario: Scenario, input_log: InputLog) -> dict[int, Selection]:
    """Return what each catalogue shell flies, by the shell's number. An object flies in the first shell that has it."""
    selections: dict[int, Selection] = {}
    for index, table in enumerate(scenario.constellation):
        if table.kind != "catalogue":
            continue
        selection = _filtered(scenario, index, table, input_log)
        for other, earlier in selections.items():
            names = _hand_over(selection.objects, earlier.objects)
            if names:
                input_log.warnings.append(
                    f"constellation.{index}: {len(names):,} of the objects of {Path(table.file).name}, such as "
                    f"{names[0]!r}, are in constellation.{other} too. Each flies once, in that shell."
                )
        selections[index] = selection
    return selections


def first_renumbered(scenario: Scenario, selections: dict[int, Selection]) -> Renumbering | None:
    """Return the first satellite that moves up because records before it are filtered, skipped or merged."""
    counted = node = 0
    for index, table in enumerate(scenario.constellation):
        if table.kind != "catalogue":
            if counted != node:
                return Renumbering(f"the first of constellation.{index}", counted, node)
            counted += table.count
            node += table.count
            continue
        for own in selections[index].objects:
            if counted + own.place != node:
                return Renumbering(repr(own.sets[-1].name), counted + own.place, node)
            node += 1
        counted += selections[index].listed
    return None
