"""The result of reading a file: its records, those that were skipped, and any warnings."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

from orbits.errors import InputError

MAX_RECORDS = 2_000_000
LISTED_FAULTS = 5

Record = TypeVar("Record")


def check_count(path: Path, records: int) -> None:
    """Refuse too many records. Readers call this first with a count that is quick to take, such as of lines."""
    if records > MAX_RECORDS:
        raise InputError(f"{path}: more than {MAX_RECORDS:,} records, which is the limit. Split the file.")


@contextmanager
def without_collections() -> Iterator[None]:
    """Pause the garbage collector. Reading creates millions of objects, which it would visit in vain."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class UnknownFormat(InputError):
    """A file is not of the kind that a reader reads. ``reason`` is a sentence on why not."""

    def __init__(self, path: Path, kind: str, reason: str) -> None:
        super().__init__(f"{path}: not {kind}: {reason}")
        self.reason = reason


class BadRecord(ValueError):
    """One record cannot be read. The reader adds where it stands."""


class Skipped(NamedTuple):
    """A record that was left out: where it stands, such as "line 7", and why."""

    where: str
    reason: str


@dataclass
class Reading(Generic[Record]):
    """What a file held. ``skipped`` lists its faulty records."""

    path: Path
    format: str = ""
    records: list[Record] = field(default_factory=list)
    skipped: list[Skipped] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def add(self, record: Record) -> None:
        check_count(self.path, len(self.records) + len(self.skipped) + 1)
        self.records.append(record)

    def warn(self, message: str) -> None:
        self.warnings.append(f"{self.path}: {message}")

    def faults(self) -> str:
        """List the first few faulty records in one sentence."""
        listed = "; ".join(f"{where}: {reason}" for where, reason in self.skipped[:LISTED_FAULTS])
        more = len(self.skipped) - LISTED_FAULTS
        return listed + (f"; and {more:,} more, which `netsim inspect` lists" if more > 0 else "")

    def accept(self, skip_bad: bool) -> list[Record]:
        """Return the records. Faulty ones are an error, or a warning if the user chose to go without them."""
        if self.skipped and not skip_bad:
            raise InputError(
                f"{self.path}: {self.faults()}. Correct the file, or set skip_bad = true to leave those records out."
            )
        if self.skipped:
            self.warn(f"skipped {len(self.skipped):,} of its records: {self.faults()}.")
        return self.records
