"""What the statistics need of a run's routes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

# A route's path is known by a hash, and by its first and last satellite.
ROUTE = np.dtype(
    [
        ("efficiency", "f8"),
        ("latency_ms", "f8"),
        ("length_km", "f8"),
        ("throughput_bps", "f8"),
        ("uplink_j_per_bit", "f4"),
        ("downlink_j_per_bit", "f4"),
        ("path", "i8"),
        ("first", "i4"),
        ("last", "i4"),
        ("hops", "i4"),
        ("failure", "i1"),
    ]
)


@dataclass(frozen=True)
class Routes:
    """Some pairs' routes in some of their ``series``. Each field of `ROUTE` is an array by snapshot, pair and series.

    A field is read only when it is asked for. So a long run needs room for a few fields of one ``batch`` of series.
    """

    read: Callable[[str, range], NDArray[Any]]
    snapshots: int
    pairs: int
    series: range
    batch: int

    @classmethod
    def of(cls, records: NDArray[np.void]) -> "Routes":
        """Return the routes of an array of `ROUTE` that is in memory."""
        snapshots, pairs, series = records.shape
        return cls(
            lambda field, own: records[field][:, :, own.start : own.stop], snapshots, pairs, range(series), series
        )

    def __getitem__(self, field: str) -> NDArray[Any]:
        return np.ascontiguousarray(self.read(field, self.series))

    def columns(self, field: str) -> NDArray[Any]:
        """Return a field with a row for each snapshot, and a column for each pair and series."""
        return self[field].reshape(self.snapshots, -1)

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.snapshots, self.pairs, len(self.series)

    @property
    def place(self) -> slice:
        """Where these series stand among all."""
        return slice(self.series.start, self.series.stop)

    def part(self, start: int, count: int = 1) -> "Routes":
        return Routes(self.read, self.snapshots, self.pairs, self.series[start : start + count], self.batch)

    def batches(self) -> Iterator["Routes"]:
        return (self.part(start, self.batch) for start in range(0, len(self.series), self.batch))
