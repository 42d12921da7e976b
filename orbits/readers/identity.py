"""Deciding which element sets belong to one object. Generated files can give one catalogue number to many objects."""

import itertools
import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple

from orbits.elements import Elements

SAME_EPOCH_DAYS = 2e-8  # A TLE rounds its epoch to 1e-8 days.
# Manoeuvres and decay change a real object's plane by far less than this.
INCLINATION_DEG = 2.0
# How far one object's sets may disagree: at once, and for each day between their epochs.
NODE_DEG = (2.0, 2.0)
PHASE_DEG = (5.0, 100.0)
ALTITUDE_KM = (20.0, 50.0)
SAME_NAME_SLACK = 5  # With the same name as well as number, it takes this much more to tell two objects apart.


class CatalogueObject(NamedTuple):
    """One object of a file, with its element ``sets``, oldest first.

    ``place`` is the number of records before its first. ``key`` finds it in another file: its catalogue number if
    that is its own, or else its newest set.
    """

    sets: tuple[Elements, ...]
    place: int
    key: Hashable

    def nearest(self, epoch_days: float) -> Elements:
        return min(reversed(self.sets), key=lambda record: abs(record.epoch_days - epoch_days))


def _angle_deg(degrees: float) -> float:
    return abs((degrees + 180) % 360 - 180)


def _same_epoch(a: Elements, b: Elements) -> bool:
    return abs(b.epoch_days - a.epoch_days) < SAME_EPOCH_DAYS


def _same_orbit(a: Elements, b: Elements) -> bool:
    return all(abs(x - y) < 2e-4 for x, y in zip(a[3:9], b[3:9], strict=True))


def plainly_differ(a: Elements, b: Elements) -> bool:
    """Tell whether two sets put their object where no drift or manoeuvre could take it between their epochs."""
    node_deg = b.raan_deg - a.raan_deg
    phase_deg = b.perigee_deg + b.mean_anomaly_deg - a.perigee_deg - a.mean_anomaly_deg
    if abs(a.inclination_deg - b.inclination_deg) > INCLINATION_DEG:
        return True
    if _same_epoch(a, b):
        apart = max(_angle_deg(node_deg), _angle_deg(phase_deg)) > 0.1
        return not _same_orbit(a, b) and (apart or a.name != b.name)

    days = b.epoch_days - a.epoch_days
    satrec = a.satrec()
    node_drift_deg = math.degrees(satrec.nodedot) * 1440 * days
    phase_drift_deg = math.degrees(satrec.argpdot + satrec.mdot) * 1440 * days
    # People also copy a set and change its epoch alone, so an angle that has not moved at all fits too.
    misfits = {
        NODE_DEG: min(_angle_deg(node_deg), _angle_deg(node_deg - node_drift_deg)),
        PHASE_DEG: min(_angle_deg(phase_deg), _angle_deg(phase_deg - phase_drift_deg)),
        ALTITUDE_KM: abs(a.altitude_km - b.altitude_km),
    }
    slack = SAME_NAME_SLACK if a.name == b.name else 1
    return any(misfit > slack * (at_once + daily * abs(days)) for (at_once, daily), misfit in misfits.items())


def by_epoch(records: Sequence[Elements]) -> tuple[Elements, ...]:
    """Return one set for each epoch, oldest first. Of several at one epoch, the last one stands."""
    ordered = sorted(records, key=lambda record: record.epoch_days)
    return (*(a for a, b in itertools.pairwise(ordered) if not _same_epoch(a, b)), ordered[-1])


def _is_history(records: Sequence[Elements]) -> bool:
    ordered = sorted(records, key=lambda record: record.epoch_days)
    return not any(plainly_differ(a, b) for a, b in itertools.pairwise(ordered))


def group_records(records: Sequence[Elements]) -> list[list[int]]:
    """Return the indices of each object's records, with the objects in the order of their first."""
    by_number: dict[int | None, list[int]] = defaultdict(list)
    for index, record in enumerate(records):
        by_number[record.id].append(index)
    groups = []
    for number, indices in by_number.items():
        if len(indices) == 1:
            groups.append(indices)
            continue
        by_name = defaultdict(list)
        for index in indices:
            by_name[records[index].name].append(index)
        # An object is renamed only once, so a whole file with one number and more than two names is generated.
        is_generated = len(by_number) == 1 and len(by_name) > 2
        if number and not is_generated and _is_history([records[index] for index in indices]):
            groups.append(indices)
            continue
        # The number says nothing. Names may, if there are several.
        for named in by_name.values():
            is_one = number is not None and len(by_name) > 1 and _is_history([records[index] for index in named])
            groups += [named] if is_one else [[index] for index in named]
    return sorted(groups)


def _surely_same(a: Elements, b: Elements) -> bool:
    if _same_epoch(a, b):
        return _same_orbit(a, b)
    designed_apart = a.bstar == b.bstar == 0 and a.revolutions_per_day != b.revolutions_per_day  # Neither has drag.
    names_agree = a.name == b.name or str(a.id) in (a.name, b.name)
    return names_agree and not designed_apart and not plainly_differ(a, b)


def common_objects(first: Sequence[CatalogueObject], second: Sequence[CatalogueObject]) -> dict[int, int]:
    """Return, for each object of ``second`` that ``first`` has too, its index there.

    Two generated files may both count from 1, and a few of their satellites may happen to agree. So numbers are only
    trusted if most of those that the files share are surely of the same objects.
    """
    index_of = {satellite.key: index for index, satellite in enumerate(first)}
    shared = {index: index_of[satellite.key] for index, satellite in enumerate(second) if satellite.key in index_of}
    newest = {index: (first[there].sets[-1], second[index].sets[-1]) for index, there in shared.items()}
    if 2 * sum(_surely_same(a, b) for a, b in newest.values()) <= len(shared):
        return {}
    return {index: there for index, there in shared.items() if not plainly_differ(*newest[index])}
