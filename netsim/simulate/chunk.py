"""One chunk of snapshots, from positions to the bytes of its Parquet files. This is all that a worker does."""

from collections import defaultdict
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from netsim.simulate.coverage import CoverageCounter
from netsim.simulate.frames import FRAME_SCHEMA, frame_rows
from netsim.simulate.job import Job
from netsim.simulate.route import routed_snapshots
from netsim.simulate.sharing import share_capacity
from netsim.store.parquet import parquet_bytes
from routing.network.measure import faded_hops, measure
from routing.network.paths import Paths
from routing.traffic.capacity import ANY_NODE
from routing.types import OK, Failure, Hop, IntArray


def _labels(choices: list[str], codes: IntArray) -> Any:
    """Return text by code, null for a negative code, without making a string for each row."""
    return pa.DictionaryArray.from_arrays(pa.array(codes.astype(np.int32), mask=codes < 0), pa.array(choices))


def _routes_table(job: Job, chunk: range, paths: Paths, values: dict[str, NDArray[Any]]) -> Any:
    """Return the rows by time, pair, mode and strategy. ``paths`` and ``values`` come by time, series and pair."""
    world, strategies = job.world, len(job.strategies)
    shape = len(chunk), len(job.series), len(world.pairs)
    if min(shape[1:]) > 1:
        order = np.arange(len(paths)).reshape(shape).swapaxes(1, 2).ravel()
        paths, values = paths.take(order), {name: column[order] for name, column in values.items()}
    time, pair, series = np.indices((shape[0], shape[2], shape[1])).reshape(3, -1)
    names, missing = [site.name for site in world.endpoints], paths.failures != OK
    cost = values["cost_j_per_bit"]
    columns = {
        "time_s": np.array([world.samples[index].time_s for index in chunk], dtype=float)[time],
        "source": _labels(names, world.pairs[pair, 0]),
        "destination": _labels(names, world.pairs[pair, 1]),
        "mode": _labels(list(job.scenario.modes), series // strategies),
        "strategy": _labels(list(job.strategies), series % strategies),
        "available": ~missing,
        "failure": _labels([failure.value for failure in Failure], paths.failures),
        "hops": pa.array(paths.hop_counts.astype(np.int32), mask=missing),
        "length_km": pa.array(values["length_km"], mask=missing),
        "latency_ms": pa.array(values["latency_ms"], mask=missing),
        "efficiency_bit_per_j": 1 / np.where(missing, np.inf, cost.sum(axis=1)),
        "path": pa.ListArray.from_arrays(paths.offsets.astype(np.int32), paths.nodes.astype(np.int32)),
        **{f"{kind.name.lower()}_j_per_bit": pa.array(cost[:, kind], mask=missing) for kind in Hop},
    }
    if job.demands:
        columns["throughput_bps"] = values["rate_bps"]
        for name, nodes in zip(("bottleneck_from", "bottleneck_to"), values["bottleneck"].T, strict=True):
            columns[name] = pa.array(nodes.astype(np.int32), mask=nodes == ANY_NODE)
    return pa.table(columns)


def run_chunk(job: Job, number: int) -> dict[str, bytes]:
    """Return a chunk's files by folder."""
    chunk, scenario = job.chunks[number], job.scenario
    all_paths, values = [], defaultdict(list)
    frames: list[dict[str, Any]] = []
    totals: list[dict[str, Any]] = []
    coverage = CoverageCounter(job.world, scenario.coverage) if scenario.coverage else None
    for index, snapshot, by_series in routed_snapshots(job, chunk):
        key = job.fading_key(job.world.samples[index])
        all_paths.append(paths := Paths.joined(by_series))
        hops = faded_hops(snapshot, *paths.hops[1:], key)
        measures = measure(paths, hops)
        found = measures._asdict()
        if job.demands:
            shares, rows = share_capacity(job, snapshot, paths, hops, key)
            found |= shares._asdict()
            totals += rows
        for name, column in found.items():
            values[name].append(column)
        if index in job.frames:
            frames += frame_rows(job, snapshot, paths, hops, measures)
        if coverage:
            coverage.add(snapshot)
    tables = {
        "frames": pa.Table.from_pylist(frames, FRAME_SCHEMA) if frames else None,
        "capacity": pa.Table.from_pylist(totals) if totals else None,
        "coverage": coverage and pa.table(coverage.columns()),
        "routes": _routes_table(job, chunk, Paths.joined(all_paths), {k: np.concatenate(v) for k, v in values.items()}),
    }
    return {folder: parquet_bytes(table, job.fingerprint) for folder, table in tables.items() if table is not None}
