"""Turning pydantic's errors into messages that name the key, the cause and the remedy."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, get_args

from netsim.scenario.base import KeyTable
from netsim.scenario.ends import NAME_TAG
from netsim.scenario.schema import Scenario
from orbits.errors import did_you_mean, quoted

TABLE_LISTS = ("constellation", "pairs", "failures")
_TYPES = {
    "int_type": "a whole number",
    "float_type": "a number",
    "finite_number": "a finite number",
    "string_type": "text in quotes",
    "bool_type": "true or false",
    "model_type": "a table of keys",
    "dict_type": "a table of keys",
    "datetime_type": "a time such as 2026-07-23T12:00:00Z",
}
_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}


def _tables(annotation: Any) -> Iterator[type[KeyTable]]:
    if isinstance(annotation, type) and issubclass(annotation, KeyTable):
        yield from annotation.variants()
    for argument in get_args(annotation):
        yield from _tables(argument)


def keys_of(table: type[KeyTable]) -> dict[str, Any]:
    """Return a table's keys, as the user writes them, with their annotations."""
    return {field.alias or name: field.annotation for name, field in table.model_fields.items()}


def kind_of(table: type[KeyTable]) -> str | None:
    return next(iter(get_args(keys_of(table).get("kind"))), None)


def follow(location: Sequence[str | int]) -> tuple[str, list[type[KeyTable]]]:
    """Return a location as a dotted key, and the tables that may stand there."""
    parts: list[str] = []
    tables: list[type[KeyTable]] = [Scenario]
    for part in location:
        tagged = [table for table in tables if part == getattr(table, "tag", kind_of(table))]
        if len(tables) > 1 and tagged:
            tables = tagged
        elif part != NAME_TAG:
            parts.append(str(part))
            if isinstance(part, str):
                tables = [inner for table in tables for inner in _tables(keys_of(table).get(part))]
    return ".".join(parts), tables


def _literals(annotation: Any) -> Iterator[str]:
    for argument in get_args(annotation):
        yield from [argument] if isinstance(argument, str) else _literals(argument)


def choices_of(location: Sequence[str | int]) -> list[str]:
    """Return the words that a key may be set to, if its type lists them."""
    *above, key = [part for part in location if isinstance(part, str)]
    return [word for table in follow(above)[1] for word in _literals(keys_of(table).get(key))]


def _unknown_key(location: Sequence[str | int]) -> str:
    name = str(location[-1])
    (table, *_) = follow(location[:-1])[1]
    keys = list(keys_of(table))
    scope = f' for kind "{kind_of(table)}"' if kind_of(table) else ""
    homes = [key for key in keys_of(Scenario) for inner in follow([key])[1] if name in keys_of(inner)]
    if name in keys_of(Scenario) and name != "name" and len(location) > 1:
        return "unknown key here. It belongs at the top of the file, above the first table."
    if homes and homes[0] != location[0] and not did_you_mean(name, keys):
        return f"unknown key here. Did you mean {homes[0]}{'.0' if homes[0] in TABLE_LISTS else ''}.{name}?"
    hint = did_you_mean(name, keys) or next((f" Did you mean {k!r}?" for k in keys if k.startswith(name)), "")
    return f"unknown key{scope}.{hint or ' The keys are ' + ', '.join(keys) + '.'}"


def describe(error: Mapping[str, Any]) -> str:
    """Word one of pydantic's errors."""
    key, tables = follow(error["loc"])
    kind = error["type"]
    given = error["input"]
    context = error.get("ctx", {})
    if kind == "extra_forbidden":
        return f"{key}: {_unknown_key(error['loc'])}"
    if kind == "missing":
        return f"{key}: missing. Add it; it has no default."
    if kind.startswith("union_tag"):
        kinds = [str(kind_of(table)) for table in tables]
        if not isinstance(given, dict):
            return f"{key}: must be a table of keys, not {quoted(given)}."
        wrong = (
            f"{quoted(given['kind'])} is unknown.{did_you_mean(str(given['kind']), kinds)}" if "kind" in given else ""
        )
        return f"{key}.kind: {wrong or 'missing.'} Choose from {', '.join(kinds)}."
    if kind == "literal_error":
        choices = choices_of(error["loc"])
        return f"{key}: must be {context['expected']}, not {quoted(given)}.{did_you_mean(str(given), choices)}"
    if kind == "value_error":
        cause = str(context["error"]).rstrip(".")
        return f"{key}: {cause}{'' if cause.endswith('?') else '.'}"
    if kind == "too_short":
        return f"{key}: the list is empty. Give at least one."
    for bound, wording in _BOUNDS.items():
        if bound in context:
            limit = " (the limit)" if bound == "le" and isinstance(context[bound], int) and context[bound] > 199 else ""
            return f"{key}: must be {wording} {context[bound]:,.12g}{limit}, not {quoted(given)}."
    if kind in _TYPES:
        return f"{key}: must be {_TYPES[kind]}, not {quoted(given)}."
    return f"{key}: {error['msg']}."
