"""What netsim tells its user besides results: notices, and the names of options in error messages."""

import logging
import shlex
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from enum import StrEnum
from typing import NamedTuple

_IS_COMMAND_LINE = ContextVar("is_command_line", default=False)


class Level(StrEnum):
    """A note says how the input was understood. A warning says why a result may mislead."""

    NOTE = "note"
    WARNING = "warning"


class Notice(NamedTuple):
    """A note or a warning.

    Functions return their notices, and the command or the API function that called them announces and stores them.
    Code that needs a certain notice selects it by its ``code``, and never by its text.
    """

    code: str
    level: Level
    text: str

    @classmethod
    def note(cls, code: str, text: str) -> "Notice":
        return cls(code, Level.NOTE, text)

    @classmethod
    def warning(cls, code: str, text: str) -> "Notice":
        return cls(code, Level.WARNING, text)


def of_level(notices: Iterable[Notice], level: Level) -> list[Notice]:
    """Return the notices of one level, each once."""
    return list(dict.fromkeys(notice for notice in notices if notice.level is level))


def texts_of(notices: Iterable[Notice], level: Level) -> list[str]:
    return [notice.text for notice in of_level(notices, level)]


def file_warnings(texts: Iterable[str]) -> list[Notice]:
    """Return the warnings of a file reader as notices."""
    return [Notice.warning("input-file", text) for text in texts]


def announce(notices: Sequence[Notice]) -> None:
    """Send notices to the logger "netsim": all notes as one paragraph, and then each warning."""
    logger = logging.getLogger("netsim")
    notes = texts_of(notices, Level.NOTE)
    if notes:
        logger.info(" ".join(notes))
    for warning in texts_of(notices, Level.WARNING):
        logger.warning(warning)


@contextmanager
def on_command_line() -> Iterator[None]:
    """Make `option` return command-line flags within this block."""
    token = _IS_COMMAND_LINE.set(True)
    try:
        yield
    finally:
        _IS_COMMAND_LINE.reset(token)


def option(name: str, value: object = None) -> str:
    """Name an option in the way that the user writes it: "--force" in a command, and "force=True" in Python."""
    if not _IS_COMMAND_LINE.get():
        return name if value is None else f"{name}={value!r}"
    flag = "-o" if name == "output" else "--" + name.replace("_", "-")
    return flag if value is None or value is True else f"{flag} {shlex.quote(str(value))}"
