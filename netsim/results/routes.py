"""Regroup a run's routes from chunks of time into groups of pairs, in memory that does not grow with the run."""

import io
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from analysis.statistics.intervals import Sampling
from analysis.statistics.routes import ROUTE, Routes
from netsim.store.chunks import chunk_name, read_parquet
from netsim.store.files import Files
from routing.network.modes import Mode
from routing.types import OK, Failure, IntArray

SHOWN_PAIRS = 8


def evenly(count: int, most: int) -> IntArray:
    """Return at most ``most`` of the numbers below ``count``, evenly spread, with the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)


@dataclass(frozen=True, eq=False)
class Layout:
    """Rows run by snapshot, pair and series, through ``chunks`` files. ``measures`` are those to be judged."""

    snapshots: int
    pair_names: list[tuple[str, str]]
    series: list[tuple[Mode, str]]
    chunks: int
    sampling: Sampling
    measures: tuple[str, ...]

    @cached_property
    def shown_pairs(self) -> IntArray:
        return evenly(len(self.pair_names), SHOWN_PAIRS)


GROUP_ROUTES = 200_000
_NUMBERS = {
    "efficiency": "efficiency_bit_per_j",
    **{name: name for name in ("latency_ms", "length_km", "throughput_bps", "uplink_j_per_bit", "downlink_j_per_bit")},
}


def _records(data: bytes) -> NDArray[np.void]:
    table = read_parquet(data, [*_NUMBERS.values(), "failure", "path"], coded=["failure"])
    records = np.zeros(len(table), dtype=ROUTE)
    for field, column in _NUMBERS.items():
        records[field] = table[column].to_numpy() if column in table.column_names else np.nan
    failure = table["failure"].combine_chunks()
    path = table["path"].combine_chunks()
    codes = np.array([*(Failure(name).code for name in failure.dictionary.to_pylist()), OK])
    records["failure"] = codes[failure.indices.fill_null(-1).to_numpy()]

    nodes, offsets = path.values.to_numpy(), path.offsets.to_numpy()
    found = np.flatnonzero(np.diff(offsets))
    starts = offsets[found]
    stops = offsets[found + 1]
    # A path without loops is its set of hops, so a sum of scrambled hops identifies it.
    scrambled = ((nodes[:-1].astype(np.int64) << 32) + nodes[1:]) * 0x2545F4914F6CDD1D
    sums = np.concatenate([[0], np.cumsum((scrambled ^ (scrambled >> 29)) * 0x5851F42D4C957F2D)])
    records["path"][found] = sums[stops - 1] - sums[starts]
    records["first"][found], records["last"][found] = nodes[starts + 1], nodes[stops - 2]
    records["hops"][found] = stops - starts - 1
    return records


def _read_field(scratch: IO[bytes], first: int, times: int, field: str, series: range) -> NDArray[Any]:
    """Read one field of one pair's series, each of which lies in one piece from the record ``first`` on."""
    values = np.empty((times, 1, len(series)), ROUTE[field])
    for column, number in enumerate(series):
        scratch.seek((first + number * times) * ROUTE.itemsize)
        for start in range(0, times, GROUP_ROUTES):
            block = scratch.read(min(GROUP_ROUTES, times - start) * ROUTE.itemsize)
            values[start : start + GROUP_ROUTES, 0, column] = np.frombuffer(block, ROUTE)[field]
    return values


def pair_groups(layout: Layout, files: Files) -> Iterator[tuple[range, Routes]]:
    """Yield some pairs at a time with their routes.

    A long run passes through a scratch file, so that every chunk is decoded only once. If even one pair's routes are
    too many, they stay there, series by series, and are read a field at a time.
    """
    times = layout.snapshots
    pairs = len(layout.pair_names)
    series = len(layout.series)
    is_long = times * series > GROUP_ROUTES
    width = 1 if is_long else GROUP_ROUTES // (times * series) * series  # the columns that lie together
    pieces = [range(start, min(start + width, pairs * series)) for start in range(0, pairs * series, width)]
    is_small = times * pairs * series <= GROUP_ROUTES
    with io.BytesIO() if is_small else tempfile.TemporaryFile(dir=files.folder) as scratch:
        done = 0
        for number in range(layout.chunks):
            records = _records(files.read(chunk_name("routes", number)))
            as_bytes = records.view(np.uint8).reshape(-1, pairs * series, ROUTE.itemsize)
            for piece in pieces:
                scratch.seek((piece.start * times + done * len(piece)) * ROUTE.itemsize)
                scratch.write(as_bytes[:, piece.start : piece.stop].tobytes())
            done += len(as_bytes)

        if is_long:
            for pair in range(pairs):
                read = partial(_read_field, scratch, pair * series * times, times)
                yield range(pair, pair + 1), Routes(read, times, 1, range(series), batch=1)
            return
        scratch.seek(0)
        for piece in pieces:
            records = np.frombuffer(scratch.read(times * len(piece) * ROUTE.itemsize), ROUTE)
            yield range(piece.start // series, piece.stop // series), Routes.of(records.reshape(times, -1, series))
