"""Changing single keys of a scenario, as ``--set`` does."""

import re
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import tomli_w

from analysis.text import file_name
from netsim.scenario.base import GivenFunction, choice
from netsim.scenario.mistakes import TABLE_LISTS, follow, keys_of, kind_of
from netsim.scenario.shorthand import duration_s
from orbits.errors import InputError, quoted
from orbits.readers.nesting import MAX_NESTING, TOO_DEEP, check_toml

FILE_KEYS = ("file", "isl_file", "track")
TEXT_KEYS = ("name", "description", "name_pattern", "min_elevation_column", *FILE_KEYS)
USERS_OWN_KEYS = ("where", "units", "options", "vary")  # The user chooses the keys under these.
LIST_KEYS = ("modes", "strategies", "predictors")


def parse_value(key: str, text: str) -> Any:
    """Read a value from the command line as TOML, or as plain text if it is not valid TOML."""
    last = key.rpartition(".")[2]
    text = text.strip()
    check_toml(key, text)
    try:
        (value,) = tomllib.loads(f"value = {text}").values()
    except ValueError:
        seconds = duration_s(text) if last.endswith("_s") else None
        if seconds is not None:
            return seconds
        if last in LIST_KEYS:
            return [item.strip() for item in text.strip("[]").split(",")]
        return text
    return text if last in TEXT_KEYS and not isinstance(value, str) else value


def as_toml(value: Any) -> str:
    """Write a value as TOML on one line, which `parse_value` reads back."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{as_toml(key)} = {as_toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(as_toml, value)) + "]"
    return tomli_w.dumps({"value": str(value) if isinstance(value, Path) else value}).removeprefix("value = ").strip()


def parse_assignments(assignments: list[str]) -> dict[str, Any]:
    """Read ``KEY=VALUE`` options."""
    parsed = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {quoted(assignment)}: write it as KEY=VALUE, such as links.max_isl_km=2000.")
        parsed[key.strip()] = parse_value(key.strip(), text)
    return parsed


def plain(value: Any, from_here: bool = False, key: str = "") -> Any:
    """Copy data as lists, dictionaries and Python's own numbers. ``from_here`` anchors paths in this folder."""
    if isinstance(value, Mapping):
        return {
            name: plain(item, from_here and key not in USERS_OWN_KEYS, name)
            for name, item in value.items()
            if item is not None
        }
    if isinstance(value, list | tuple):
        return [plain(item, from_here) for item in value]
    if from_here and key in FILE_KEYS and isinstance(value, str | Path):
        return value if str(value).startswith("~") else str(Path(value).absolute())
    if callable(value):
        return GivenFunction.of(value)
    return value.tolist() if hasattr(value, "tolist") else value


def _drop_keys_of_other_kinds(table: dict[str, Any], name: str, kind: Any) -> None:
    """When a table changes its kind, remove the keys that only the old kind has."""
    by_kind = {kind_of(option): keys_of(option) for option in follow([name])[1]}
    old = by_kind.get(str(choice(table.get("kind", "random"))), {})
    new = by_kind.get(str(choice(kind)))
    for key in list(table):
        if new is not None and key in old and key not in new:
            del table[key]


def _parts(key: str) -> list[str]:
    """Split a dotted key. A strategy's name, such as my.module:Router, stays whole, in quotes or not."""
    named = re.fullmatch(r"""routing\.options\.(["']?)([\w.]+:\w+|[\w-]+)\1(\..+)?""", key[:1000])
    if named and len(key) <= 1000:
        return ["routing", "options", named[2], *(named[3] or "").split(".")[1:]]
    return key.split(".")


def _set(data: dict[str, Any], key: str, value: Any) -> None:
    parts = _parts(key)
    if len(parts) > MAX_NESTING:
        raise InputError(f"{quoted(key)}: the key is {TOO_DEEP}.")
    holder: Any = data
    for depth, part in enumerate(parts):
        above = ".".join(parts[:depth])
        last = depth == len(parts) - 1
        slot: str | int = part
        if isinstance(holder, list):
            if not (part.isdecimal() and len(part) < 10 and int(part) <= len(holder)):
                example = ".".join([above, "0", *parts[depth + part.isdecimal() :]])
                raise InputError(
                    f"{key}: {above} is a list of {len(holder)}, numbered from 0. Write it like {example}."
                )
            slot = int(part)
            if slot == len(holder):
                holder.append({})
        elif not isinstance(holder, dict):
            raise InputError(f"{key}: {above} is {quoted(holder)}, which has no keys. Set {above} as a whole.")
        elif depth == 0 and part in TABLE_LISTS and not isinstance(holder.setdefault(part, []), list):
            holder[part] = [holder[part]]
        elif not last:
            holder.setdefault(part, {})
        if not last:
            holder = holder[slot]
        elif value is None and isinstance(holder, dict):
            holder.pop(part, None)
        else:
            if part == "kind":
                _drop_keys_of_other_kinds(holder, parts[0], value)
            holder[slot] = plain(value, not set(USERS_OWN_KEYS) & set(parts[:-1]), part)


def with_overrides(data: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Return a copy of a scenario's data with dotted keys set. None puts a key back to its default."""
    changed: dict[str, Any] = plain(data)
    for key, value in overrides.items():
        _set(changed, key, value)
    return changed


def keys_overlap(first: str, second: str) -> bool:
    """Tell whether two dotted keys are the same, or one of them names a table that holds the other."""
    return first == second or first.startswith(f"{second}.") or second.startswith(f"{first}.")


def without_folders(data: Any, shorten: Callable[[str], str] = file_name) -> Any:
    """Return a scenario's data with each path shortened, by default to the file's name."""
    if isinstance(data, dict):
        return data | {
            key: shorten(value) if key in FILE_KEYS and isinstance(value, str) else without_folders(value, shorten)
            for key, value in data.items()
            if key not in USERS_OWN_KEYS
        }
    return [without_folders(item, shorten) for item in data] if isinstance(data, list) else data
