"""Forwarding tables: each node's next hop on the shortest path to each station."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.csv

from routing.network.engines.arrays import ArrayEngine
from routing.network.kernels.links import compressed_rows
from routing.network.modes import Mode
from routing.network.network import Network
from routing.types import IntArray

UNREACHABLE = -1


class Interfaces(NamedTuple):
    """A satellite's interface k is the k-th ISL that names it. Its ground interface follows; a station's is 0."""

    codes: IntArray
    slots: IntArray
    ground: IntArray
    satellites: int

    @classmethod
    def of(cls, isls: IntArray, satellites: int, nodes: int) -> "Interfaces":
        offsets, order = compressed_rows(isls.ravel(), nodes)
        owners = isls.ravel()[order]
        peers = isls[:, ::-1].ravel()[order]
        codes = owners * nodes + peers
        slots = np.arange(len(owners)) - offsets[owners]
        return cls(np.sort(codes), slots[np.argsort(codes)], np.diff(offsets), satellites)

    def towards(self, nodes: IntArray, peers: IntArray) -> IntArray:
        slots = self.ground[nodes]
        isl = (np.minimum(nodes, peers) >= 0) & (np.maximum(nodes, peers) < self.satellites)
        slots[isl] = self.slots[np.searchsorted(self.codes, nodes[isl] * len(self.ground) + peers[isl])]
        return slots


def forwarding_table(network: Network, mode: Mode) -> IntArray:
    """Return the next hop by node and station. Lengths are the same both ways, so one search from each serves."""
    engine = ArrayEngine(network)
    stations = range(len(network.satellites), len(network.positions_km))
    return np.column_stack([engine.tree(station, mode, "latency", True)[1] for station in stations])


def table_lines(table: IntArray, previous: IntArray | None, interfaces: Interfaces) -> bytes:
    """Return Hypatia's lines for the entries that have changed, or for all if there is no previous table."""
    nodes, columns = np.nonzero(np.ones(table.shape, dtype=bool) if previous is None else table != previous)
    other = nodes != columns + interfaces.satellites
    nodes, columns = nodes[other], columns[other]
    hops = table[nodes, columns]
    slots = [
        np.where(hops == UNREACHABLE, UNREACHABLE, interfaces.towards(a, b)) for a, b in ((nodes, hops), (hops, nodes))
    ]
    lines = pa.table([nodes, columns + interfaces.satellites, hops, *slots], names=list("abcde"))
    sink = pa.BufferOutputStream()
    pyarrow.csv.write_csv(lines, sink, pyarrow.csv.WriteOptions(include_header=False))
    return bytes(sink.getvalue())
