"""Read a catalogue of element sets in any supported format."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from orbits.elements import Elements
from orbits.errors import InputError, quoted
from orbits.readers import omm, tle, wrapped
from orbits.readers.delimited import find_delimiter
from orbits.readers.identity import CatalogueObject, by_epoch, group_records
from orbits.readers.json_text import is_json, parse_json
from orbits.readers.markup import is_xml
from orbits.readers.packing import other_text_format
from orbits.readers.reading import BadRecord, Reading, Skipped, UnknownFormat, check_count, without_collections
from orbits.readers.source import Source

LOW_ORBIT_KM = 2000.0


@dataclass
class Catalogue(Reading[Elements]):
    """``objects`` has all the sets of each object, ``records`` its newest, and ``superseded`` lists the others."""

    objects: list[CatalogueObject] = field(default_factory=list)
    superseded: list[Skipped] = field(default_factory=list)

    @property
    def listed(self) -> int:
        """The number of records in the file, good or bad."""
        return len(self.records) + len(self.superseded) + len(self.skipped)


def failed_download(text: str) -> str | None:
    """Say what a text is, if it is what a failed download leaves behind."""
    head = text[:2000].strip()
    if not head:
        return "it is empty"
    if re.match(r"(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)?<(!doctype\s+html|html|head|body|h1|title)\b", head, re.I | re.S):
        return "it is an HTML page"
    message = r"no (sup)?gp data|no tle found|invalid query|not found|forbidden|unauthorized|has not updated|\berror\b"
    if len(text) < 1000 and re.search(message + r"|no results|^\[\s*\]$", head, re.I) and not catalogue_format(text):
        return f"it says {quoted(head, 80)}"
    return None


def catalogue_format(text: str) -> str | None:
    """Name the format of a catalogue, or return None if the text is not one."""
    head = text[:100_000]
    if is_json(text):
        if re.search(r'"\s*MEAN.?MOTION\s*"', head, re.I):
            return "OMM JSON"
        if re.search(r'("|\\n)1 [ \w]{5}[UCS ] ', head):
            return "TLE JSON"
        return "OMM JSON" if re.search(r'"\s*NORAD.?CAT.?ID\s*"', head, re.I) else None
    if is_xml(text):
        is_omm = re.search(r"<(\w+:)?(ndm|omm|MEAN_MOTION)\b", head, re.I) and not other_text_format(text)
        return "OMM XML" if is_omm else None
    if re.search(r"^[ \t]*(CCSDS_OMM_VERS|MEAN_MOTION)[ \t]*=", head, re.I | re.M):
        return "OMM KVN"
    if find_delimiter(text, omm.is_csv_header):
        return "OMM CSV" if re.search("MEAN.?MOTION|EPOCH", head, re.I) else "TLE CSV"
    return "TLE" if tle.looks_like_tle(text) else None


def _table_records(path: Path, text: str, checksums: tle.Checksums) -> Iterator[tuple[str, wrapped.Found]]:
    for where, row in omm.csv_records(path, text, find_delimiter(text, omm.is_csv_header) or ","):
        within = [] if isinstance(row, BadRecord) or row.keys() >= omm.WHOLE else wrapped.in_object(row, checksums)
        yield where, within[0] if within else row


def _found(source: Source, text: str, name: str, checksums: tle.Checksums) -> Iterable[tuple[str, wrapped.Found]]:
    match name:
        case "OMM JSON" | "TLE JSON":
            return wrapped.json_records(parse_json(source, text), checksums)
        case "OMM XML":
            return omm.xml_records(source.path, text)
        case "OMM KVN":
            return omm.kvn_records(text)
        case "OMM CSV" | "TLE CSV":
            return _table_records(source.path, text, checksums)
    return tle.read_tle(text, checksums)


def _elements(found: wrapped.Found) -> Elements:
    if isinstance(found, BadRecord):
        raise found
    record = found if isinstance(found, Elements) else omm.to_elements(found)
    reason = _impossible(record)
    if reason:
        raise BadRecord(reason)
    return record


def _impossible(record: Elements) -> str | None:
    if not 1e-3 < record.revolutions_per_day < 20:
        return f"a mean motion of {record.revolutions_per_day:g} revolutions a day is no orbit of the Earth"
    if not 0 <= record.eccentricity < 1:
        return f"the eccentricity is {record.eccentricity:g}, outside 0 to 1"
    if not 0 <= record.inclination_deg <= 180:
        return f"the inclination is {record.inclination_deg:g}°, outside 0 to 180"
    if abs(record.raan_deg) > 720 or abs(record.perigee_deg) > 720 or abs(record.mean_anomaly_deg) > 720:
        return "an angle is beyond two full turns"
    return None


def _gather_objects(reading: Catalogue, wheres: list[str], places: list[int]) -> None:
    """Leave one record for each object, its newest, where the object first stands."""
    records = reading.records
    groups = group_records(records)
    holders = Counter(records[group[0]].id for group in groups)
    for count, group in enumerate(groups, 1):
        lone = records[group[0]]
        if len(group) == 1 and lone.name:  # Nearly all objects are of this kind.
            is_its_own = lone.id and holders[lone.id] == 1
            reading.objects.append(CatalogueObject((lone,), places[group[0]], lone.id if is_its_own else lone))
            continue
        newest = max(group, key=lambda index: (records[index].epoch_days, index))
        number = records[newest].id
        name = records[newest].name or str(number or f"object {count}")
        sets = by_epoch([records[index]._replace(name=name) for index in group])
        key = number if number and holders[number] == 1 else sets[-1]
        reading.objects.append(CatalogueObject(sets, places[group[0]], key))
        for index in group:
            if index != newest:
                reason = f"object {number} stands again at {wheres[newest]}, with an epoch no older"
                reading.superseded.append(Skipped(wheres[index], reason))
    reading.records = [satellite.sets[-1] for satellite in reading.objects]

    if reading.superseded:
        reading.warn(
            f"{len(reading.superseded):,} duplicate records are further element sets of an object. Each object flies "
            "once, on the set whose epoch is nearest the time."
        )
    shared = sum(count for number, count in holders.items() if count > 1 and number is not None)
    if shared:
        reading.warn(f"{shared:,} different satellites share a catalogue number, as in generated files. All are kept.")


class FailedDownload(InputError):
    """A file holds an error page in place of a catalogue. ``sign`` says how we can tell."""

    def __init__(self, path: Path, sign: str) -> None:
        super().__init__(f"{path}: this looks like a failed download: {sign}. Download the catalogue again.")
        self.sign = sign


def far_orbit_warning(path: Path, records: list[Elements]) -> list[str]:
    """Warn of objects that are no part of a low-orbit network."""
    far = sum(record.altitude_km > LOW_ORBIT_KM for record in records)
    if not far:
        return []
    return [
        f"{path}: {far:,} of {len(records):,} objects are above low orbit ({LOW_ORBIT_KM:g} km). To leave them out, "
        "set the shell's max_altitude_km or name_pattern."
    ]


def _format_or_refusal(path: Path, text: str) -> str:
    sign = failed_download(text)
    if sign:
        raise FailedDownload(path, sign)
    format_name = catalogue_format(text)
    if format_name:
        return format_name
    kind = other_text_format(text)
    if kind:
        raise InputError(f"{path}: this is {kind}.")
    first = text.lstrip().partition("\n")[0]
    raise UnknownFormat(path, "TLE, 3LE or OMM (CSV, JSON, XML, KVN)", f"its line 1 is {quoted(first)}.")


def _rough_count(text: str, format_name: str) -> int:
    if format_name == "TLE":
        return text.count("\n2 ")
    return text.count("RA_OF_ASC_NODE") // (2 if format_name == "OMM XML" else 1)


@without_collections()
def read_catalogue(source: Source, check_checksums: bool = True) -> Catalogue:
    """Read TLE, 3LE, or OMM as CSV, JSON, XML or KVN. Every record comes back with a name."""
    reading = Catalogue(source.path)
    text = source.text(reading.warnings)
    format_name = _format_or_refusal(source.path, text)
    check_count(source.path, _rough_count(text, format_name))

    checksums = tle.Checksums(required=check_checksums)
    wheres, places = [], []
    for place, (where, found) in enumerate(_found(source, text, format_name, checksums)):
        try:
            reading.add(_elements(found))
        except BadRecord as fault:
            reading.skipped.append(Skipped(where, str(fault)))
        else:
            wheres.append(where)
            places.append(place)
    if not reading.records:
        raise InputError(f"{source.path}: no usable element set: {reading.faults() or 'it has no records'}.")

    named = any(record.name for record in reading.records)
    reading.format = "3LE" if format_name == "TLE" and named else format_name
    if checksums.excused:
        reading.warn(f"{checksums.excused:,} of its lines have a wrong checksum or none, and are used as they stand.")
    _gather_objects(reading, wheres, places)
    return reading
