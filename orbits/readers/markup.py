"""XML, read as a stream. A document type is refused, so no entity is ever defined or expanded."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NoReturn
from xml.parsers import expat

from orbits.errors import InputError
from orbits.readers.nesting import MAX_NESTING, TOO_DEEP


@dataclass(slots=True)
class Element:
    """An XML element. Its tag has no namespace prefix."""

    tag: str
    line: int
    attributes: dict[str, str]
    text: str = ""
    children: list["Element"] = field(default_factory=list)

    def descendants(self) -> list["Element"]:
        """Return all the elements within this one, in the order of the file."""
        found = []
        for child in self.children:
            found.append(child)
            if child.children:
                found += child.descendants()
        return found


def is_xml(text: str) -> bool:
    """Tell XML from a text that merely opens with an angle bracket, such as a satellite called "<new>"."""
    return re.match(r"\s*<(\?xml|!|[\w:.-]+(\s[^<>]*)?>\s*<)", text[:10_000]) is not None


def read_xml(path: Path, text: str, take: Callable[[Element, list[Element]], bool]) -> None:
    """Offer each element to ``take`` as it closes, with those that are still open around it.

    An element that is taken is left out of its parent, so a large file is never held as one tree.
    """
    parser = expat.ParserCreate("utf-8")
    parser.buffer_text = True
    body = text.lstrip()
    blank_lines = text.count("\n", 0, len(text) - len(body))
    still_open: list[Element] = []
    pieces: list[str] = []

    def refuse(reason: str) -> NoReturn:
        raise InputError(f"{path}: line {parser.CurrentLineNumber + blank_lines}: {reason}.")

    def start(tag: str, attributes: dict[str, str]) -> None:
        still_open.append(Element(tag.rpartition(":")[2], parser.CurrentLineNumber + blank_lines, attributes))
        pieces.clear()
        if len(still_open) > MAX_NESTING:
            refuse(TOO_DEEP)

    def end(tag: str) -> None:
        element = still_open.pop()
        element.text = "".join(pieces).strip()
        pieces.clear()
        if not take(element, still_open) and still_open:
            still_open[-1].children.append(element)

    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = pieces.append
    parser.StartDoctypeDeclHandler = lambda *_: refuse("a DOCTYPE is not allowed: entities are never expanded")
    try:
        parser.Parse(body.encode("utf-8", "replace"), True)
    except expat.ExpatError as error:
        reason = expat.ErrorString(error.code)
        raise InputError(f"{path}: line {error.lineno + blank_lines}: not valid XML, or cut short: {reason}.") from None
