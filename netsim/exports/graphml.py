"""One snapshot's graph as GraphML."""

from typing import IO

import networkx as nx

from analysis.text import printable
from orbits.errors import InputError
from routing.network.graph import TooManyLinks
from routing.network.snapshot import Snapshot


def write_graphml(snapshot: Snapshot, file: IO[bytes]) -> None:
    """Node ids are the node numbers."""
    try:
        graph = snapshot.graph
    except TooManyLinks as error:
        raise InputError(f"--format graphml: {error}") from None
    for _, attributes in graph.nodes(data=True):
        attributes["name"] = printable(attributes["name"])
    nx.write_graphml(graph, file, named_key_ids=True)
