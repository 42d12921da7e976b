"""Regroup a run's routes from chunks of time into groups of pairs, in memory that does not grow with the run."""

import io
import tempfile
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from analysis.statistics.summary import ROUTE
from netsim.results.layout import Layout
from netsim.store.chunks import chunk_name
from netsim.store.files import Files
from netsim.store.parquet import read_parquet
from routing.types import OK, Failure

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


def pair_groups(layout: Layout, files: Files) -> Iterator[tuple[range, NDArray[np.void]]]:
    """Yield some pairs at a time with their `ROUTE` records, indexed by snapshot, pair and series.

    A long run passes through a scratch file, so that every chunk is decoded only once.
    """
    times = layout.snapshots
    pairs = len(layout.pair_names)
    series = len(layout.series)
    width = max(GROUP_ROUTES // (times * series), 1)
    groups = [range(start, min(start + width, pairs)) for start in range(0, pairs, width)]
    pair_bytes = series * ROUTE.itemsize
    with (
        io.BytesIO() if times * pairs * series <= GROUP_ROUTES else tempfile.TemporaryFile(dir=files.folder) as scratch
    ):
        done = 0
        for number in range(layout.chunks):
            records = _records(files.read(chunk_name("routes", number))).view(np.uint8).reshape(-1, pairs, pair_bytes)
            for group in groups:
                scratch.seek((group.start * times + done * len(group)) * pair_bytes)
                scratch.write(records[:, group.start : group.stop].tobytes())
            done += len(records)
        scratch.seek(0)
        for group in groups:
            yield (
                group,
                np.frombuffer(scratch.read(times * len(group) * pair_bytes), ROUTE).reshape(times, -1, series),
            )
