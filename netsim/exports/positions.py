"""Every live node's Earth-fixed position, as CSV."""

import csv
import io
import math
from collections.abc import Callable
from typing import IO

from analysis.text import csv_cell
from netsim.world.samples import Sample, Samples
from netsim.world.world import World


def write_positions(
    world: World, samples: Samples | list[Sample], file: IO[bytes], progress: Callable[[float], None]
) -> None:
    """A node that is dead or failed has no row."""
    labels = list(zip(world.kinds, map(csv_cell, world.names), strict=True))
    file.write(b"time_s,node,kind,name,x_km,y_km,z_km\n")
    for done, sample in enumerate(samples, 1):
        positions = world.nodes_at(sample)[0].tolist()
        if world.fibres.any_gateway is not None:
            positions[world.fibres.any_gateway] = [math.nan]  # it is no place
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(
            (sample.time_s, node, *labels[node], *xyz) for node, xyz in enumerate(positions) if not math.isnan(xyz[0])
        )
        file.write(text.getvalue().encode())
        progress(done / len(samples))
