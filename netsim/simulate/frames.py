"""What the report's globe draws, kept with the run so that a report can be rebuilt without the input files."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from analysis.run.data import BACKDROP, Layer
from netsim.results.routes import evenly
from netsim.simulate.job import Job, SeriesGroup
from netsim.world.world import World
from routing.network.isl_rules import FixedIsls
from routing.network.measure import Measures
from routing.network.network import Hops, Network
from routing.network.paths import Paths
from routing.types import OK, Failure, IntArray

DRAWN_SATELLITES = 4000
DRAWN_GATEWAYS = 1000

FRAME_SCHEMA = pa.schema(
    {
        "time_s": pa.float64(),
        "pair": pa.int32(),
        "series": pa.int32(),
        "failure": pa.string(),
        "efficiency": pa.float64(),
        "latency_ms": pa.float64(),
        "nodes": pa.list_(pa.int32()),
        "xyz_km": pa.list_(pa.float32()),
        "snr_db": pa.list_(pa.float32()),
        "cost_j_per_bit": pa.list_(pa.float32()),
    }
)


def _row(network: Network, pair: int, series: int, nodes: IntArray) -> dict[str, Any]:
    xyz_km = network.positions_km[nodes].astype(np.float32).ravel()
    return {
        "time_s": network.time_s,
        "pair": pair,
        "series": int(series),
        "nodes": nodes.astype(np.int32),
        "xyz_km": xyz_km,
    }


def _drawn(span: range, most: int) -> IntArray:
    # A fixed shuffle: every k-th satellite of a lattice would draw stripes that are not there.
    return span.start + np.sort(evenly(len(span), most) * 2_654_435_761 % max(len(span), 1))


def backdrop_rows(world: World, index: int, network: Network) -> list[dict[str, Any]]:
    """Return a snapshot's satellites and gateways and, if there are any, its failed and moving nodes and its mesh."""
    is_down = np.isnan(network.positions_km[:, 0])
    drawn = [_drawn(network.satellites, DRAWN_SATELLITES), _drawn(network.gateways, DRAWN_GATEWAYS)]
    layers = zip((Layer.SATELLITES, Layer.GATEWAYS), drawn, strict=True)
    rows = [_row(network, BACKDROP, layer, nodes[~is_down[nodes]]) for layer, nodes in layers]
    if world.scenario.failures:
        unfailed_km, _ = world.places_at(world.samples[index])
        nodes = np.concatenate(drawn)
        failed = nodes[is_down[nodes] & ~np.isnan(unfailed_km[nodes, 0])]
        rows.append(_row(replace(network, positions_km=unfailed_km), BACKDROP, Layer.FAILED, failed))
    if world.tracks:
        moving = np.array(list(world.tracks))
        rows.append(_row(network, BACKDROP, Layer.MOVING, moving[~is_down[moving]]))
    if isinstance(world.isls.rule, FixedIsls) and network.isls is not None and len(drawn[0]) == len(network.satellites):
        rows.append(
            _row(network, BACKDROP, Layer.MESH, drawn[0][:0]) | {"nodes": network.isls.ravel().astype(np.int32)}
        )
    return rows


def route_rows(
    job: Job, lane: SeriesGroup, network: Network, paths: Paths, hops: Hops, measures: Measures
) -> list[dict[str, Any]]:
    """Return a row for each of a lane's routes between the shown pairs."""
    rows = []
    last_hop = np.cumsum(paths.hop_counts)
    for pair in job.layout.shown_pairs.tolist():
        for place, series in enumerate(lane.numbers):
            k = place * len(job.world.pairs) + pair
            row = _row(network, pair, series, paths.nodes[paths.offsets[k] : paths.offsets[k + 1]])
            if paths.failures[k] == OK:
                own = slice(last_hop[k] - paths.hop_counts[k], last_hop[k])
                row["efficiency"] = 1 / measures.cost_j_per_bit[k].sum()
                row["latency_ms"] = measures.latency_ms[k]
                row["snr_db"] = 10 * np.log10(hops.snr[own]).astype(np.float32)
                row["cost_j_per_bit"] = np.minimum(hops.cost_j_per_bit[own], 1e38).astype(np.float32)
            else:
                row["failure"] = list(Failure)[paths.failures[k]].value
            rows.append(row)
    return rows
