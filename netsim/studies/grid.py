"""The grid of values that a sweep or a design study varies, from the option ``vary``."""

import itertools
import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from decimal import Decimal
from typing import Any

from netsim.messages import option
from netsim.scenario.base import MAX_SWEEP_POINTS, GivenFunction
from netsim.scenario.overrides import as_toml, parse_value, plain
from netsim.scenario.shorthand import duration_s
from orbits.errors import InputError, quoted

Grid = dict[str, list[Any]]

MOST_VALUES = MAX_SWEEP_POINTS  # This is the limit for each key.
MOST_DESIGNS = 10**15  # A search tries only some of the combinations, so it may have far more than a sweep.

_NUMBER = r"\s*([+-]?(?:\d{1,18}(?:\.\d{1,18})?|\.\d{1,18})(?:[eE][+-]?\d{1,2})?)\s*"
_RANGE = re.compile(rf"{_NUMBER}(?::|\.\.){_NUMBER}(?::{_NUMBER})?")


def _limited(key: str, values: Iterable[Any]) -> list[Any]:
    """Return a key's values as a list. Too many are refused before they can fill the memory."""
    listed = list(itertools.islice(values, MOST_VALUES + 1))
    if len(listed) > MOST_VALUES:
        raise InputError(
            f"{option('vary')} {key}: there are too many values; the limit is {MOST_VALUES:,} for one key. Use fewer "
            "values or larger steps."
        )
    return listed


def _range(key: str, found: re.Match[str]) -> Iterator[Any]:
    """Return start, start + step, … up to and including stop. Decimals keep 0.1 + 0.2 at 0.3."""
    start, stop, step = (Decimal(part or "1") for part in found.groups())
    if step == 0 or (stop - start) / step < 0:
        raise InputError(
            f"{option('vary')} {key}={found[0]}: the step never gets from start to stop. Write start:stop:step."
        )
    count = int((stop - start) / step) + 1
    kind = int if start == int(start) and step == int(step) else float
    return (kind(start + index * step) for index in range(count))


def _in_seconds(item: str) -> str:
    """Write a range of durations, such as 1h:3h:30min, in plain numbers."""
    seconds = [(part, duration_s(part)) for part in item.split(":")]
    return ":".join(part if value is None else f"{value:.9f}" for part, value in seconds)


def _items(text: str) -> Iterator[str]:
    """Split at the commas that are outside brackets and quotes."""
    depth, start = 0, 0
    for found in re.finditer(r"""(?<![^\s,=\[{])("(?:[^"\\]|\\.)*"|'[^']*')|[\[\]{},]""", text):
        depth += (found[0] in "[{") - (found[0] in "]}")
        if found[0] == "," and depth == 0:
            yield text[start : found.start()]
            start = found.end()
    yield text[start:]


def _parse_values(key: str, text: str) -> Iterator[Any]:
    """Read a list "a,b,c", in which each item may also be a range "start:stop:step"."""
    if not key or not all(item.strip() for item in _items(text)):
        raise InputError(f"{option('vary')} {quoted(f'{key}={text}')}: write it as KEY=a,b,c or KEY=start:stop:step.")
    for item in _items(text):
        found = _RANGE.fullmatch(_in_seconds(item) if key.endswith("_s") else item)
        yield from _range(key, found) if found else [parse_value(key, item)]


def parse_grid(options: list[str], most: int = MAX_SWEEP_POINTS) -> Grid:
    """Return the grid for options of the form KEY=VALUES."""
    grid: Grid = {}
    for assignment in options:
        key, _, text = (part.strip() for part in assignment.partition("="))
        _add_axis(grid, key, _parse_values(key, text), most)
    return grid


def as_grid(vary: Mapping[str, Any], most: int = MAX_SWEEP_POINTS) -> Grid:
    """Return the grid for the values that a program gives by key. Text is read as on the command line."""
    if not isinstance(vary, Mapping) or not all(isinstance(key, str) for key in vary):
        raise InputError(
            f'vary must map keys to values, as in {{"links.max_isl_km": [2000, 3000]}}, not {quoted(vary)}.'
        )
    grid: Grid = {}
    for key, values in vary.items():
        if isinstance(values, str):
            _add_axis(grid, key, _parse_values(key, values), most)
        else:
            _add_axis(grid, key, map(plain, values if isinstance(values, Iterable) else [values]), most)
    return grid


def _add_axis(grid: Grid, key: str, given: Iterable[Any], most: int) -> None:
    """Check a key's values, and add them to a grid. Keys that are joined by + form one axis, and change together."""
    repeated = set(key.split("+")) & {part for axis in grid for part in axis.split("+")}
    if repeated:
        raise InputError(
            f"{option('vary')} {repeated.pop()}: the key is varied twice. List all its values in one place."
        )
    values = _limited(key, given)
    if not values:
        raise InputError(f"{option('vary')} {key}: there is no value. Give at least one.")
    names = [value for value in values if isinstance(value, GivenFunction)]
    if len(set(names)) < len(names):
        raise InputError(f"{option('vary')} {key}: two functions have the same __name__, which labels their rows.")
    grid[key] = values
    count = math.prod(map(len, grid.values()))
    if count > most:
        raise InputError(
            f"{option('vary')}: {count:,} points, and the limit is {most:,}. Use fewer values or larger steps."
        )
    if len({repr(value) for value in values}) < len(values):
        raise InputError(f"{option('vary')} {key}: a value is listed twice. Remove one.")


def as_cell(value: Any) -> Any:
    """Return a key's value as a table shows it."""
    return value if isinstance(value, int | float | str) else json.dumps(value, default=str, ensure_ascii=False)


def _as_typed(key: str, value: Any) -> str:
    """Write a value so that it is read back unchanged. Text gets quotes only if it needs them."""
    with suppress(InputError):
        is_plain_text = isinstance(value, str) and not re.search(r"""["'\[\]{}]""", value)
        if is_plain_text and list(itertools.islice(_parse_values(key, value), 2)) == [value]:
            return str(value)
    return as_toml(value)


def as_options(grid: Grid) -> list[str]:
    """Return what follows each ``--vary`` that would give a grid."""
    return [f"{key}={','.join(_as_typed(key, value) for value in values)}" for key, values in grid.items()]


def grid_points(grid: Grid) -> list[dict[str, Any]]:
    """Return every combination, the last axis changing fastest."""
    return [dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())]


def as_overrides(point: dict[str, Any]) -> dict[str, Any]:
    return {key.strip(): value for axis, value in point.items() for key in axis.split("+")}
