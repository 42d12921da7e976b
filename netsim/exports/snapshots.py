"""Exporting snapshots: the positions of the nodes as CSV, and the graph as GraphML."""

import csv
import io
import math
from collections.abc import Callable
from typing import IO

from analysis.text import csv_cell, printable
from netsim.world.samples import Sample, Samples
from netsim.world.world import World
from orbits.errors import InputError
from routing.network.graph import TooManyLinks
from routing.network.snapshot import Snapshot


def write_positions(
    world: World, samples: Samples | list[Sample], file: IO[bytes], progress: Callable[[float], None]
) -> None:
    """A node that is dead or failed has no row."""
    labels = list(zip(world.kinds, map(csv_cell, world.names), strict=True))
    file.write(b"time_s,node,kind,name,x_km,y_km,z_km\n")
    for done, sample in enumerate(samples, 1):
        positions = world.nodes_at(sample)[0].tolist()
        if world.fibres.any_gateway is not None:
            positions[world.fibres.any_gateway] = [math.nan]  # "Any gateway" has no position.
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(
            (sample.time_s, node, *labels[node], *xyz) for node, xyz in enumerate(positions) if not math.isnan(xyz[0])
        )
        file.write(text.getvalue().encode())
        progress(done / len(samples))


def write_graphml(snapshot: Snapshot, file: IO[bytes]) -> None:
    """Node ids are the node numbers."""
    import networkx as nx  # This is slow to import.

    try:
        graph = snapshot.graph
    except TooManyLinks as error:
        raise InputError(f"--format graphml: {error}") from None
    for _, attributes in graph.nodes(data=True):
        attributes["name"] = printable(attributes["name"])
    nx.write_graphml(graph, file, named_key_ids=True)
