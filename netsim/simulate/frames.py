"""What the report's globe draws, kept with the run so that a report can be rebuilt without the input files."""

from typing import Any

import numpy as np
import pyarrow as pa

from netsim.results.layout import evenly
from netsim.simulate.job import Job
from routing.network.measure import Measures
from routing.network.network import Hops, Snapshot
from routing.network.paths import Paths
from routing.types import OK, Failure, IntArray

DRAWN_SATELLITES = 4000
DRAWN_GATEWAYS = 1000
BACKDROP = -1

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


def frame_rows(job: Job, snapshot: Snapshot, paths: Paths, hops: Hops, measures: Measures) -> list[dict[str, Any]]:
    """Return a row for each route of the shown pairs, and two `BACKDROP` rows: the satellites, and the gateways."""

    def row(pair: int, series: int, nodes: IntArray) -> dict[str, Any]:
        xyz_km = snapshot.positions_km[nodes].astype(np.float32).ravel()
        return {
            "time_s": snapshot.time_s,
            "pair": pair,
            "series": series,
            "nodes": nodes.astype(np.int32),
            "xyz_km": xyz_km,
        }

    rows = []
    for layer, (span, most) in enumerate(
        [(snapshot.satellites, DRAWN_SATELLITES), (snapshot.gateways, DRAWN_GATEWAYS)]
    ):
        # A fixed shuffle: every k-th satellite of a lattice would draw stripes that are not there.
        nodes = span.start + np.sort(evenly(len(span), most) * 2_654_435_761 % max(len(span), 1))
        rows.append(row(BACKDROP, layer, nodes[~np.isnan(snapshot.positions_km[nodes, 0])]))
    last_hop = np.cumsum(paths.hop_counts)
    for pair in job.layout.shown_pairs.tolist():
        for series in range(len(job.series)):
            k = series * len(job.world.pairs) + pair
            if paths.failures[k] != OK:
                rows.append(row(pair, series, paths.nodes[:0]) | {"failure": list(Failure)[paths.failures[k]].value})
                continue
            own = slice(last_hop[k] - paths.hop_counts[k], last_hop[k])
            details = {
                "efficiency": 1 / measures.cost_j_per_bit[k].sum(),
                "latency_ms": measures.latency_ms[k],
                "snr_db": 10 * np.log10(hops.snr[own]).astype(np.float32),
                "cost_j_per_bit": np.minimum(hops.cost_j_per_bit[own], 1e38).astype(np.float32),
            }
            rows.append(row(pair, series, paths.nodes[paths.offsets[k] : paths.offsets[k + 1]]) | details)
    return rows
