"""The work of one worker: routing a chunk of snapshots, and writing the chunk's Parquet files."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from netsim.messages import Notice
from netsim.plugins.hidden_state import hidden_state_warnings, state_digests
from netsim.simulate.collectors import collectors_of
from netsim.simulate.collectors.collector import RoutedSnapshot
from netsim.simulate.job import Job
from netsim.simulate.router_state import RouterState
from netsim.simulate.routing import GroupRouters
from netsim.simulate.strategies import SeriesGroup
from netsim.store.chunks import parquet_bytes
from routing.network.paths import Paths
from routing.types import OK, Failure, Hop, IntArray


class ChunkTask(NamedTuple):
    """A task: route one group of series over one chunk of snapshots. Both are given by number.

    ``state`` comes from the chunk before. ``pickles_state`` is set if the state must be able to leave the process.
    """

    group: int
    chunk: int
    state: RouterState | None
    pickles_state: bool


@dataclass
class PartialChunk:
    """What one group of series contributes to a chunk.

    ``paths`` and ``columns`` have an entry for each snapshot, in which the routes are ordered by series and then by
    pair.
    ``collected`` has what each of the job's collectors has gathered.
    """

    group: SeriesGroup
    collected: list[Any]
    paths: list[Paths] = field(default_factory=list)
    columns: dict[str, list[NDArray[Any]]] = field(default_factory=lambda: defaultdict(list))


class ChunkTaskResult(NamedTuple):
    """``output`` is the chunk's files by folder if the job has one group of series, and else this group's part."""

    output: PartialChunk | dict[str, bytes]
    state: RouterState | None
    notices: list[Notice]


def run_chunk_task(job: Job, task: ChunkTask) -> ChunkTaskResult:
    group, collectors = job.strategies.groups[task.group], collectors_of(job)
    given = {name: job.strategies.by_name[name].given for _, name in group.series}
    digests = {name: state_digests(strategy) for name, strategy in given.items() if strategy is not None}
    routers = GroupRouters(job, group, task.state)
    part = PartialChunk(group, [collector.start() for collector in collectors])
    for index in job.chunks[task.chunk]:
        snapshot = job.world.snapshot(index)
        routed = RoutedSnapshot.of(job, index, snapshot, group, routers.routes(index, snapshot))
        paths = routed.paths
        columns = routed.totals._asdict()
        for collector, collected in zip(collectors, part.collected, strict=True):
            columns |= collector.add(collected, routed)
        part.paths.append(Paths(paths.nodes, paths.offsets, paths.failures))  # This copy has no cached hops.
        for name, column in columns.items():
            part.columns[name].append(column)
    return ChunkTaskResult(
        chunk_files(job, task.chunk, [part]) if len(job.strategies.groups) == 1 else part,
        routers.state(as_bytes=task.pickles_state) if group.keeps_state else None,
        [notice for name, before in digests.items() for notice in hidden_state_warnings(name, given[name], before)],
    )


def _labels(choices: list[str], codes: IntArray) -> Any:
    """Return a column of text from codes, without making a string for each row. A negative code gives null."""
    return pa.DictionaryArray.from_arrays(pa.array(codes.astype(np.int32), mask=codes < 0), pa.array(choices))


def _in_row_order(job: Job, snapshots: int, parts: list[PartialChunk]) -> tuple[Paths, dict[str, NDArray[Any]]]:
    """Join the routes and the columns of all groups, and sort them by time, pair and series."""
    paths = Paths.joined([of_snapshot for part in parts for of_snapshot in part.paths])
    columns = {
        name: np.concatenate([values for part in parts for values in part.columns[name]]) for name in parts[0].columns
    }
    rows = np.arange(len(paths)).reshape(snapshots, len(job.world.pairs), len(job.series))
    row_of_route = np.concatenate([rows[:, :, part.group.numbers].swapaxes(1, 2).ravel() for part in parts])
    if (row_of_route == rows.ravel()).all():
        return paths, columns
    order = np.empty_like(row_of_route)
    order[row_of_route] = rows.ravel()
    return paths.take(order), {name: column[order] for name, column in columns.items()}


def _routes_table(job: Job, chunk: range, parts: list[PartialChunk]) -> Any:
    world, strategies = job.world, job.strategies
    mode_codes = np.array([strategies.modes.index(mode) for mode, _ in job.series])
    strategy_codes = np.array([strategies.names.index(name) for _, name in job.series])
    paths, values = _in_row_order(job, len(chunk), parts)
    time, pair, series = np.indices((len(chunk), len(world.pairs), len(job.series))).reshape(3, -1)
    names = [site.name for site in world.endpoints]
    missing = paths.failures != OK
    cost = values["cost_j_per_bit"]
    columns = {
        "time_s": np.array([world.samples[index].time_s for index in chunk], dtype=float)[time],
        "source": _labels(names, world.pairs[pair, 0]),
        "destination": _labels(names, world.pairs[pair, 1]),
        "mode": _labels([mode.value for mode in strategies.modes], mode_codes[series]),
        "strategy": _labels(strategies.names, strategy_codes[series]),
        "available": ~missing,
        "failure": _labels([failure.value for failure in Failure], paths.failures),
        "hops": pa.array(paths.hop_counts.astype(np.int32), mask=missing),
        "length_km": pa.array(values["length_km"], mask=missing),
        "latency_ms": pa.array(values["latency_ms"], mask=missing),
        "efficiency_bit_per_j": 1 / np.where(missing, np.inf, cost.sum(axis=1)),
        "path": pa.ListArray.from_arrays(paths.offsets.astype(np.int32), paths.nodes.astype(np.int32)),
        **{f"{kind.name.lower()}_j_per_bit": pa.array(cost[:, kind], mask=missing) for kind in Hop},
    }
    for collector in collectors_of(job):
        columns |= collector.route_columns(values)
    columns["replication"] = np.full(len(paths), job.replication, dtype=np.int32)
    return pa.table(columns)


def chunk_files(job: Job, chunk: int, parts: list[PartialChunk]) -> dict[str, bytes]:
    """Return the files of a chunk by folder, from the parts of all groups."""
    tables: dict[str, Any] = {}
    for number, collector in enumerate(collectors_of(job)):
        tables |= collector.finish([part.collected[number] for part in parts])
    tables["routes"] = _routes_table(job, job.chunks[chunk], parts)
    return {folder: parquet_bytes(table, job.fingerprint) for folder, table in tables.items()}


def chunk_folders(job: Job, chunk: int) -> list[str]:
    """Return the folders in which a complete chunk has a file."""
    return ["routes", *(folder for collector in collectors_of(job) for folder in collector.folders(chunk))]
