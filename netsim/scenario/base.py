"""The building blocks of the scenario's tables, and the limits on their sizes."""

import functools
import os
import re
from collections.abc import Callable, Collection
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    GetPydanticSchema,
    PlainValidator,
    ValidationInfo,
)

from netsim.scenario.shorthand import as_seconds
from orbits.errors import did_you_mean, quoted

MAX_SCENARIO_BYTES = 16 * 2**20
MAX_SATELLITES = 2_000_000
MAX_GATEWAYS = 1_000_000
MAX_GROUND_LINKS = 30_000_000
MAX_PAIRS = 1_000_000
MAX_SNAPSHOTS = 10_000_000
MAX_REPLICATIONS = 1000
MAX_SAMPLES = 100_000
MAX_DURATION_S = 10 * 366 * 86400
MAX_PLANNER_GRID = 200
MAX_HOPS = 5000
MAX_SWEEP_POINTS = 10_000

USER_CODE = r"\w+(\.\w+)*:\w+"


class KeyTable(BaseModel):
    """A table of a scenario. It is frozen, and it refuses unknown keys, text in place of numbers, and NaN."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True)

    @classmethod
    def variants(cls) -> "list[type[KeyTable]]":
        """Return the tables that may stand where this one is declared."""
        return [cls]


def choice(value: Any) -> Any:
    """Let a choice be written in any letter case."""
    return value.strip().lower() if isinstance(value, str) else value


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _listed(value: Any) -> Any:
    return tuple(value) if isinstance(value, list | tuple) else (value,)


def _file(value: Any, info: ValidationInfo) -> Any:
    if not isinstance(value, str | Path):
        return value
    path = os.path.abspath(Path((info.context or {}).get("folder", "."), os.path.expanduser(value)))
    windows_style = path.replace("\\", "/")
    if not os.path.exists(path) and os.path.exists(windows_style):
        return windows_style
    if not os.path.exists(path):
        raise ValueError(f"no such file: {path}. A path in a scenario file is relative to that file")
    return path


def _moment(value: Any) -> Any:
    if isinstance(value, str):
        try:
            value = datetime.fromisoformat(value.strip().upper().removesuffix("UTC").strip())
        except ValueError:
            raise ValueError(f"{value!r} is not a time such as 2026-07-23T12:00:00Z") from None
    if isinstance(value, date) and not isinstance(value, datetime):
        value = datetime(value.year, value.month, value.day)
    if isinstance(value, datetime):
        if not 1957 <= value.year <= 2200:
            raise ValueError(f"the year is {value.year}; give one from 1957 to 2200")
        return value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)
    return value


def _printable(text: str) -> str:
    if not text.strip():
        raise ValueError("it is empty")
    return text.encode("utf-8", "replace").decode().strip()


class GivenFunction(str):
    """The name of a function that was given from Python, with the function itself attached.

    It is a string so that a scenario can be stored. The stored scenario has only the name.
    """

    function: Callable[..., Any]

    @classmethod
    def of(cls, function: Callable[..., Any]) -> "GivenFunction":
        named = function.func if isinstance(function, functools.partial) else function
        given = cls(re.sub(r"\W", "", getattr(named, "__name__", type(named).__name__)) or "function")
        given.function = function
        return given


def _function(value: Any) -> str:
    """Accept module:function. A name alone is accepted too, because a `GivenFunction` is stored in that way."""
    if callable(value):
        return GivenFunction.of(value)
    if isinstance(value, str) and re.fullmatch(rf"{USER_CODE}|\w+", value):
        return value
    raise ValueError(f'must name a function as module:function, such as "mine:formula", not {quoted(value)}')


def by_kind(default: str | None = None) -> Discriminator:
    """Choose among tables by their ``kind``."""

    def kind(value: Any) -> Any:
        found = choice(value.get("kind", default) if isinstance(value, dict) else getattr(value, "kind", None))
        return None if found is None else str(found)

    return Discriminator(kind)


def one_of(choices: Callable[[], Collection[str]]) -> GetPydanticSchema:
    """Accept a name from a registry, in any letter case. The registry is read each time that a value is checked."""

    def check(name: str) -> str:
        if name not in choices():
            *others, last = map(repr, choices())
            raise ValueError(
                f"must be {', '.join(others)} or {last}, not {quoted(name)}.{did_you_mean(name, choices())}"
            )
        return name

    return GetPydanticSchema(
        lambda _, handler: handler(Annotated[str, AnyCase, AfterValidator(check)]),
        lambda schema, handler: {"type": "string", "enum": list(choices())},
    )


AnyCase = BeforeValidator(choice)
OneOrMany = BeforeValidator(_listed)
Duration = BeforeValidator(as_seconds)
Whole = Annotated[int, BeforeValidator(_whole)]
File = Annotated[str, BeforeValidator(_file)]
Moment = Annotated[datetime, BeforeValidator(_moment)]
Name = Annotated[str, AfterValidator(_printable)]
Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=360)]


Mask = Annotated[float, Field(ge=0, lt=90)]
Function = Annotated[str, PlainValidator(_function, json_schema_input_type=str)]
