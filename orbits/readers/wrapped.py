"""Element sets as web services wrap them: OMM fields or TLE lines, at any depth of a JSON document."""

import re
from collections.abc import Iterator
from typing import Any

from orbits.elements import Elements
from orbits.errors import quoted
from orbits.readers import omm, tle
from orbits.readers.reading import BadRecord

Found = omm.Fields | Elements | BadRecord

NAME_KEYS = ("OBJECT_NAME", "NAME", "SATNAME", "SATELLITENAME", "TLE0", "LINE0", "TLELINE0")


def _name(fields: omm.Fields) -> str:
    names = (fields[key] for key in NAME_KEYS if fields.get(key) and isinstance(fields[key], str))
    return re.sub(r"^0\s+", "", next(names, "").strip())


def _with_context(found: Found, around: omm.Fields) -> Found:
    """Fill in what a lone element set leaves to the object around it, such as its name."""
    if isinstance(found, Elements):
        return found if found.name else found._replace(name=_name(around))
    if isinstance(found, BadRecord):
        return found
    return around | found | {"OBJECT_NAME": found.get("OBJECT_NAME") or _name(found) or _name(around)}


def _scalars(value: dict[str, Any]) -> omm.Fields:
    """Return the fields of an object and of the objects within it, where a standard's nesting puts some."""
    fields: omm.Fields = {}
    for inner in value.values():
        if isinstance(inner, dict):
            fields |= _scalars(inner)
    return fields | {omm.keyword(key): item for key, item in value.items() if not isinstance(item, dict | list)}


def _in_lines(text: str, checksums: tle.Checksums) -> list[Found]:
    return [record for _, record in tle.read_tle(text, checksums)] if tle.looks_like_tle(text) else []


def in_object(value: dict[str, Any], checksums: tle.Checksums) -> list[Found]:
    """Return the element sets in one object, or one row of a table."""
    fields = {omm.keyword(key): item for key, item in value.items()}
    if fields.keys() >= omm.WHOLE:
        return [fields]  # A complete OMM record has more digits than any TLE lines beside it.
    lines = [item for item in value.values() if isinstance(item, str) and tle.looks_like_tle(item)]
    if lines:
        found = _in_lines("\n".join(sorted(lines, key=tle.line_kind)), checksums)
    elif len(fields.keys() & omm.NUMBERS.keys()) >= 3:
        found = [fields]
    else:
        found = [found for inner in value.values() for found in _in_value(inner, checksums)]
    return [_with_context(found[0], _scalars(value))] if len(found) == 1 else found


def _in_value(value: Any, checksums: tle.Checksums) -> list[Found]:
    if isinstance(value, dict):
        return in_object(value, checksums)
    if not isinstance(value, list):
        return []
    if all(isinstance(item, str) for item in value):
        return _in_lines("\n".join(value), checksums)
    by_item = [_in_value(item, checksums) for item in value]
    if not any(by_item):
        return []
    found: list[Found] = []
    for item, within in zip(value, by_item, strict=True):
        is_empty = item in ({}, [], None)
        found += within if within or is_empty else [BadRecord(f"{quoted(item)} holds no element set")]
    return found


def json_records(document: Any, checksums: tle.Checksums) -> Iterator[tuple[str, Found]]:
    """Yield the element sets of a JSON document, each after its place."""
    for number, found in enumerate(_in_value(document, checksums), 1):
        yield f"record {number}", found
