"""Site lists in JSON and GeoJSON."""

import re
from pathlib import Path
from typing import Any

from orbits.errors import InputError, quoted
from orbits.readers.columns import is_header, locates
from orbits.readers.entries import Entry, Table, no_site_list, point_entry


def _feature(where: str, feature: Any) -> Entry:
    geometry = feature.get("geometry", feature) if isinstance(feature, dict) else None
    properties = feature.get("properties") if isinstance(feature, dict) else None
    fields = dict(properties) if isinstance(properties, dict) else {}
    if isinstance(feature, dict) and "id" in feature:
        fields.setdefault("id", feature["id"])
    kind = str(geometry.get("type")) if isinstance(geometry, dict) else "missing"
    point = geometry.get("coordinates") if isinstance(geometry, dict) else None
    if kind.lower() == "multipoint" and isinstance(point, list) and len(point) == 1:
        kind, point = "Point", point[0]
    if kind.lower() != "point" or not isinstance(point, list) or len(point) < 2:
        return Entry.of(where, fields, f"its geometry is {quoted(kind)}, not a whole Point")
    return point_entry(where, point, fields)


def _flat(record: dict[str, Any]) -> dict[str, Any]:
    """Lift coordinates out of an inner object such as ``"location": {"lat": …, "lon": …}``."""
    inner = [key for key, value in record.items() if isinstance(value, dict) and is_header(list(value))]
    if len(inner) != 1 or is_header(list(record)):
        return record
    return {**record[inner[0]], **{key: value for key, value in record.items() if key != inner[0]}}


def _is_site(value: Any) -> bool:
    return isinstance(value, dict) and locates(list(_flat(value)))


def _site_lists(value: Any, name: str) -> dict[str, list[Any]]:
    if isinstance(value, list):
        return {name: value} if any(map(_is_site, value)) else {}
    if not isinstance(value, dict):
        return {}
    if value and all(map(_is_site, value.values())):
        return {name: [{"name": key, **item} for key, item in value.items()]}
    return {k: v for key, item in value.items() for k, v in _site_lists(item, key).items()}


def _features(path: Path, collection: dict[str, Any]) -> list[Any]:
    crs = str(collection.get("crs") or "CRS84")
    if not re.search("CRS84|4326|4979|4269|4258", crs):
        raise InputError(f"{path}: crs is {quoted(crs, 120)}. Export the layer as WGS 84 longitude and latitude.")
    features = collection.get("features")
    if not isinstance(features, list):
        raise InputError(f"{path}: a FeatureCollection with no list of features.")
    return features


def json_table(path: Path, document: Any) -> Table:
    """Return the features of GeoJSON, or the one list of sites in a JSON document."""
    items = document if isinstance(document, list) else [document]
    kind = str(items[0].get("type")).lower() if items and isinstance(items[0], dict) else ""
    if kind == "featurecollection" and len(items) == 1:
        items = _features(path, items[0])
    if kind in ("featurecollection", "feature"):
        features = (_feature(f"feature {number}", item) for number, item in enumerate(items, 1))
        return Table("GeoJSON", features, len(items))

    lists = _site_lists(document, "") or ({"": [document]} if _is_site(document) else {})
    if not lists:
        raise no_site_list(path, "it has no list of objects with a latitude and a longitude.")
    if len(lists) > 1:
        raise InputError(f"{path}: sites are listed under several keys ({quoted(list(lists))}). Keep one list.")
    (items,) = lists.values()
    records = (_flat(item) if isinstance(item, dict) else {} for item in items)
    entries = (Entry.of(f"record {number}", fields) for number, fields in enumerate(records, 1))
    return Table("JSON", entries, len(items))
