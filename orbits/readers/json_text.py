"""JSON, with errors that say where and why."""

import json
import re
from typing import Any

from orbits.errors import InputError, quoted
from orbits.readers.nesting import JSON, check_brackets
from orbits.readers.reading import BadRecord
from orbits.readers.source import Source


def is_json(text: str) -> bool:
    """Tell JSON from a text that merely opens with a bracket, such as a satellite called "[red]"."""
    return re.match(r"\s*(\{\s*([\"“„}]|$)|\[\s*([{\[\]\"]|$))", text) is not None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result = dict(pairs)
    if len(result) < len(pairs):
        for key, value in pairs:
            if result[key] != value and key.upper() != "COMMENT":
                raise BadRecord(f"the key {quoted(key)} has two values in one object, {quoted(value)} and another")
    return result


def parse_json(source: Source, text: str) -> Any:
    """Parse one JSON document, or several in a row (JSON Lines) as a list."""
    path = source.path
    check_brackets(path, text, JSON)
    decoder = json.JSONDecoder(object_pairs_hook=_without_repeats)
    next_mark = re.compile(r"\S")
    documents, position = [], 0
    try:
        while start := next_mark.search(text, position):
            document, position = decoder.raw_decode(text, start.start())
            documents.append(document)
    except json.JSONDecodeError as error:
        hint = source.syntax_hint(text, error.lineno)
        raise InputError(f"{path}: line {error.lineno}: not valid JSON, or cut short: {error.msg}.{hint}") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}.") from None
    if len(documents) == 1:
        return documents[0]
    return [item for document in documents for item in (document if isinstance(document, list) else [document])]
