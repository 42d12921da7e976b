"""One chunk of snapshots, from positions to the bytes of its Parquet files. This is all that a worker does."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from netsim.plugins.hidden_state import hidden_state_warnings, state_digests
from netsim.simulate.capacity import Piece, share_capacity
from netsim.simulate.coverage import CoverageCounter
from netsim.simulate.frames import FRAME_SCHEMA, backdrop_rows, route_rows
from netsim.simulate.job import Job, SeriesGroup
from netsim.simulate.router_state import RouterState
from netsim.simulate.routing import GroupRouters
from netsim.simulate.traffic_tables import joined_pieces
from netsim.store.chunks import parquet_bytes
from routing.network.measure import faded_hops, measure
from routing.network.paths import Paths
from routing.network.snapshot import Snapshot
from routing.traffic.resources import ANY_NODE
from routing.types import OK, Failure, Hop, IntArray

Row = dict[str, Any]


class ChunkTask(NamedTuple):
    """One lane through one chunk, both by number. ``may_travel`` is whether its state has to leave the process."""

    lane: int
    chunk: int
    memory: RouterState | None
    may_travel: bool


@dataclass
class PartialChunk:
    """What a lane adds to a chunk. ``paths`` and ``values`` come by time, the lane's series, and pair."""

    lane: SeriesGroup
    paths: list[Paths] = field(default_factory=list)
    values: dict[str, list[NDArray[Any]]] = field(default_factory=lambda: defaultdict(list))
    frames: list[Row] = field(default_factory=list)
    traffic: dict[str, list[Piece]] = field(default_factory=lambda: defaultdict(list))
    coverage: dict[str, NDArray[Any]] | None = None

    def add(self, job: Job, index: int, snapshot: Snapshot, by_series: list[Paths]) -> None:
        network, paths = snapshot.network, Paths.joined(by_series)
        key = job.fading_key(job.world.samples[index])
        _, senders, receivers = paths.hops
        hops = faded_hops(network, senders, receivers, key)
        measures = measure(paths, hops)
        found = measures._asdict()
        if job.rates:
            shares, pieces = share_capacity(job, self.lane, index, snapshot, by_series)
            found |= shares._asdict()
            for folder, own in pieces.items():
                self.traffic[folder] += own
        self.paths.append(Paths(paths.nodes, paths.offsets, paths.failures))  # without its cached hops
        for name, column in found.items():
            self.values[name].append(column)
        if index in job.frames:
            self.frames += route_rows(job, self.lane, network, paths, hops, measures)


class ChunkTaskResult(NamedTuple):
    """``output`` is the chunk's files, by folder, if the job has one lane. Otherwise it is this lane's part of them."""

    output: PartialChunk | dict[str, bytes]
    memory: RouterState | None
    warnings: list[str]


def run_chunk_task(job: Job, leg: ChunkTask) -> ChunkTaskResult:
    lane, coverage = job.lanes[leg.lane], None
    is_first_lane = leg.lane == 0  # which also sees to what belongs to no series
    if is_first_lane and job.scenario.coverage:
        coverage = CoverageCounter(job.world, job.scenario.coverage)
    watched = {name: job.entrants[name].given for _, name in lane.series if job.entrants[name].given is not None}
    digests = {name: state_digests(given) for name, given in watched.items()}

    routers = GroupRouters(job, lane, leg.memory)
    part = PartialChunk(lane)
    for index in job.chunks[leg.chunk]:
        snapshot = job.world.snapshot(index)
        part.add(job, index, snapshot, routers.routes(index, snapshot))
        if is_first_lane and index in job.frames:
            part.frames += backdrop_rows(job.world, index, snapshot.network)
        if coverage:
            coverage.add(snapshot.network)
    part.coverage = coverage.columns() if coverage else None

    return ChunkTaskResult(
        chunk_files(job, leg.chunk, [part]) if len(job.lanes) == 1 else part,
        routers.memory(as_bytes=leg.may_travel) if lane.keeps_state else None,
        [text for name, given in watched.items() for text in hidden_state_warnings(name, given, digests[name])],
    )


def _labels(choices: list[str], codes: IntArray) -> Any:
    """Return text by code, null for a negative code, without making a string for each row."""
    return pa.DictionaryArray.from_arrays(pa.array(codes.astype(np.int32), mask=codes < 0), pa.array(choices))


def _in_row_order(job: Job, snapshots: int, parts: list[PartialChunk]) -> tuple[Paths, dict[str, NDArray[Any]]]:
    """Join the lanes' routes and values, and put them in order of time, pair and series."""
    paths = Paths.joined([own for part in parts for own in part.paths])
    values = {name: np.concatenate([own for part in parts for own in part.values[name]]) for name in parts[0].values}
    rows = np.arange(len(paths)).reshape(snapshots, len(job.world.pairs), len(job.series))
    row_of_route = np.concatenate([rows[:, :, part.lane.numbers].swapaxes(1, 2).ravel() for part in parts])
    if (row_of_route == rows.ravel()).all():
        return paths, values
    order = np.empty_like(row_of_route)
    order[row_of_route] = rows.ravel()
    return paths.take(order), {name: column[order] for name, column in values.items()}


def _routes_table(job: Job, chunk: range, parts: list[PartialChunk]) -> Any:
    world = job.world
    modes = np.array([job.scenario.modes.index(mode) for mode, _ in job.series])
    strategies = np.array([job.strategies.index(name) for _, name in job.series])
    paths, values = _in_row_order(job, len(chunk), parts)
    time, pair, series = np.indices((len(chunk), len(world.pairs), len(job.series))).reshape(3, -1)
    names = [site.name for site in world.endpoints]
    missing = paths.failures != OK
    cost = values["cost_j_per_bit"]
    columns = {
        "time_s": np.array([world.samples[index].time_s for index in chunk], dtype=float)[time],
        "source": _labels(names, world.pairs[pair, 0]),
        "destination": _labels(names, world.pairs[pair, 1]),
        "mode": _labels([mode.value for mode in job.scenario.modes], modes[series]),
        "strategy": _labels(job.strategies, strategies[series]),
        "available": ~missing,
        "failure": _labels([failure.value for failure in Failure], paths.failures),
        "hops": pa.array(paths.hop_counts.astype(np.int32), mask=missing),
        "length_km": pa.array(values["length_km"], mask=missing),
        "latency_ms": pa.array(values["latency_ms"], mask=missing),
        "efficiency_bit_per_j": 1 / np.where(missing, np.inf, cost.sum(axis=1)),
        "path": pa.ListArray.from_arrays(paths.offsets.astype(np.int32), paths.nodes.astype(np.int32)),
        **{f"{kind.name.lower()}_j_per_bit": pa.array(cost[:, kind], mask=missing) for kind in Hop},
    }
    if job.rates:
        columns["throughput_bps"] = values["rate_bps"]
        for name, nodes in zip(("bottleneck_from", "bottleneck_to"), values["bottleneck"].T, strict=True):
            columns[name] = pa.array(nodes.astype(np.int32), mask=nodes == ANY_NODE)
    return pa.table(columns)


def chunk_files(job: Job, number: int, parts: list[PartialChunk]) -> dict[str, bytes]:
    """Return a chunk's files by folder, from the parts of all lanes."""
    frames = [row for part in parts for row in part.frames]
    frames.sort(key=lambda row: (row["time_s"], row["pair"], row["series"]))
    traffic = {folder: [piece for part in parts for piece in part.traffic[folder]] for folder in parts[0].traffic}
    coverage = next((part.coverage for part in parts if part.coverage), None)
    tables = {
        "frames": pa.Table.from_pylist(frames, FRAME_SCHEMA) if frames else None,
        **{folder: joined_pieces(job, pieces) for folder, pieces in traffic.items()},
        "coverage": pa.table(coverage) if coverage else None,
        "routes": _routes_table(job, job.chunks[number], parts),
    }
    return {folder: parquet_bytes(table, job.fingerprint) for folder, table in tables.items() if table is not None}
