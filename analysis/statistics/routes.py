"""The routes of a run, as the arrays from which statistics are computed."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

# One route. "path" is a hash of its nodes, and "first" and "last" are its first and last satellite.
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
    """The routes of some pairs and some series. A series is one strategy in one mode.

    ``routes[field]`` gives a field of `ROUTE` as an array that is indexed by snapshot, pair and series.
    A field is read only when it is asked for, and at most ``batch`` series at a time, so long runs fit in memory.
    """

    read: Callable[[str, range], NDArray[Any]]
    snapshots: int
    pairs: int
    series: range
    batch: int
    replications: int = 1

    @classmethod
    def of(cls, records: NDArray[np.void], replications: int = 1) -> "Routes":
        """Return the routes of an array of `ROUTE` that is in memory."""
        snapshots, pairs, series = records.shape
        return cls(
            lambda field, wanted: records[field][:, :, wanted.start : wanted.stop],
            snapshots,
            pairs,
            range(series),
            series,
            replications,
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
        """The position of these series among all series of the run."""
        return slice(self.series.start, self.series.stop)

    def by_replication(self, values: NDArray[Any]) -> NDArray[Any]:
        """Split the first axis of some values in two: the time within a replication, and then the replication.

        What follows a route through time uses this, so that it never steps from one replication into the next.
        """
        return values.reshape(self.replications, -1, *values.shape[1:]).swapaxes(0, 1)

    def in_snapshot_order(self, values: NDArray[Any]) -> NDArray[Any]:
        """Undo `by_replication`."""
        return values.swapaxes(0, 1).reshape(self.snapshots, *values.shape[2:])

    def part(self, start: int, count: int = 1) -> "Routes":
        return replace(self, series=self.series[start : start + count])

    def batches(self) -> Iterator["Routes"]:
        return (self.part(start, self.batch) for start in range(0, len(self.series), self.batch))
