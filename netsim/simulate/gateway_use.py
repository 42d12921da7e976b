"""Which gateways a finished job's routes use."""

import numpy as np
import pandas as pd

from analysis.statistics.intervals import ratio
from analysis.summary.means import SERIES
from netsim.results.tables import Tables
from netsim.simulate.job import Job
from netsim.store.chunks import chunk_name, read_parquet
from netsim.store.files import Files


def gateway_tables(job: Job, files: Files) -> Tables:
    """Return how many of each series' routes bounce, and how many bounce or land at each gateway."""
    world, series_count = job.world, len(job.series)
    gateways = range(world.satellite_count, world.first_endpoint)
    found, bouncing = np.zeros((2, series_count))
    uses = np.zeros((2, series_count, len(gateways)), dtype=np.int64)  # bounces, and landings
    for number in range(len(job.chunks)):
        paths = read_parquet(files.read(chunk_name("routes", number)), ["path"])["path"].combine_chunks()
        nodes, sizes = paths.values.to_numpy(), np.diff(paths.offsets.to_numpy())
        found += np.bincount(np.flatnonzero(sizes) % series_count, minlength=series_count)

        route = np.repeat(np.arange(len(sizes)), sizes)
        at = np.flatnonzero((nodes >= gateways.start) & (nodes < gateways.stop))
        # What comes after a landing is an endpoint, or the next route's source.
        lands = np.append(nodes, gateways.stop)[at + 1] >= gateways.start
        np.add.at(uses, (lands.astype(int), route[at] % series_count, nodes[at] - gateways.start), 1)
        bouncing += np.bincount(np.unique(route[at][~lands]) % series_count, minlength=series_count)

    labels = pd.DataFrame([(mode.value, name) for mode, name in job.series], columns=SERIES)
    series, gateway = np.nonzero(uses.sum(axis=0))
    by_gateway = labels.iloc[series].assign(
        node=gateways.start + gateway,
        name=[world.gateways[k].name for k in gateway.tolist()],
        bounce_share=uses[0, series, gateway] / found[series],
        landing_share=uses[1, series, gateway] / found[series],
    )
    return {
        "bounces": labels.assign(routes=found.astype(int), bounce_share=ratio(bouncing, found)),
        "gateway_use": by_gateway.reset_index(drop=True),
    }
