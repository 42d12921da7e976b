"""Site lists in KML, and in any other XML whose elements have a latitude and a longitude, such as GPX."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from orbits.errors import quoted
from orbits.readers.columns import has_name, is_header, words
from orbits.readers.entries import Entry, Table, no_site_list, point_entry
from orbits.readers.markup import Element, read_xml

KML_SHAPES = ("Point", "LineString", "LinearRing", "Polygon", "Model", "Track")
POSITION_TAGS = ("location", "position", "pos", "coordinates", "coords", "coord", "point", "geo")


def _placemark(placemark: Element, around: list[Element]) -> Entry:
    where = f"line {placemark.line}"
    inner = placemark.descendants()
    fields = {child.tag: child.text for child in placemark.children if child.tag == "name"}
    for element in inner:
        if element.tag in ("Data", "SimpleData"):
            value = next((child.text for child in element.children if child.tag == "value"), element.text)
            fields.setdefault(element.attributes.get("name", ""), value)
    folders = [
        child.text for outer in around if outer.tag == "Folder" for child in outer.children if child.tag == "name"
    ]
    properties: dict[str, Any] = {"folder": folders} | fields  # Then `where` can select a folder.

    shapes = [element for element in inner if element.tag in KML_SHAPES]
    if [shape.tag for shape in shapes] != ["Point"]:
        geometry = " and ".join(shape.tag for shape in shapes) or "missing"
        return Entry.of(where, properties, f"its geometry is {quoted(geometry)}, not one Point")
    text = next((child.text for child in shapes[0].children if child.tag == "coordinates"), "")
    point = [part.strip() for part in text.split(",")]
    if len(point) not in (2, 3):
        return Entry.of(where, properties, f"its coordinates are {quoted(text)}, not longitude,latitude,height")
    return point_entry(where, point, properties)


def _kml_table(path: Path, text: str) -> Table:
    entries = []

    def take(element: Element, around: list[Element]) -> bool:
        if element.tag == "Placemark":
            entries.append(_placemark(element, around))
        return element.tag == "Placemark"

    read_xml(path, text, take)
    if not entries:
        raise no_site_list(path, "it is KML, but has no Placemark.")
    return Table("KML", entries, len(entries))


def _fields(element: Element) -> dict[str, str]:
    """Return an element's attributes and the texts of its children, with those of a child such as <location>."""
    fields = dict(element.attributes)
    for child in element.children:
        if words(child.tag) in POSITION_TAGS:
            fields |= _fields(child)
        elif not child.children:
            unit = child.attributes.get("units", child.attributes.get("unit", ""))
            fields[f"{child.tag} {unit}".strip()] = child.text
    return fields


def _stem(tag: str) -> str:
    return tag.rstrip("0123456789")  # StarPerf numbers its tags: GS1, GS2, …


def _site_elements(siblings: list[Element]) -> Iterator[Element]:
    """Yield the elements that have a position, and those of their kind that lack one, so that none goes unnoticed."""
    kinds = set()
    for element in siblings:
        if _stem(element.tag) not in kinds and is_header(list(_fields(element))):
            kinds.add(_stem(element.tag))
    for element in siblings:
        if _stem(element.tag) in kinds:
            yield element
        else:
            yield from _site_elements(element.children)


def _site(element: Element) -> Entry:
    fields = _fields(element)
    if not has_name(list(fields)):
        described = [key for key in fields if words(key) in ("description", "desc")]
        own_tag = element.tag if element.tag != _stem(element.tag) else ""
        fields["name"] = fields.pop(described[0]) if described else own_tag
    return Entry.of(f"line {element.line}", fields)


def xml_table(path: Path, text: str) -> Table:
    """Return the placemarks of KML, or the sites of any other XML."""
    if re.search(r"<(\w+:)?(kml|Placemark)\b", text[:10_000]):
        return _kml_table(path, text)
    roots = []

    def keep_root(element: Element, around: list[Element]) -> bool:
        if not around:
            roots.append(element)
        return False

    read_xml(path, text, keep_root)
    sites = list(_site_elements(roots[0].children)) or list(_site_elements(roots))
    if not sites:
        raise no_site_list(path, "none of its XML elements has a latitude and a longitude.")
    return Table("XML", map(_site, sites), len(sites))
