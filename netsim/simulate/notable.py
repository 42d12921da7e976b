"""Finding the snapshots of a run that a reader of its charts is likely to click on."""

import itertools

import numpy as np

from netsim.results.routes import read_routes
from netsim.simulate.job import Job
from netsim.store.files import Files

MOST_NOTABLE = 120


def notable_snapshots(job: Job, files: Files) -> list[int]:
    """Return the numbers of the snapshots at which a route that the globe shows has an extreme, or an outage starts.

    If they are too many, the slowest routes come first, then the first outages, and then the other extremes.
    """
    layout = job.layout
    shape = -1, len(layout.pair_names), len(layout.series)
    columns = len(layout.shown_pairs) * len(layout.series)
    # The rows are for the highest latency, the lowest efficiency, the lowest latency and the highest efficiency.
    records, record_snapshots = np.full((4, columns), -np.inf), np.zeros((4, columns), dtype=np.int64)
    outage_starts: list[list[int]] = [[] for _ in range(columns)]
    had_route = np.zeros((1, columns), dtype=bool)
    for number, chunk in enumerate(job.chunks):
        table = read_routes(layout, files, number, ["latency_ms", "efficiency_bit_per_j"])
        latency, efficiency = (
            table[name].to_numpy().reshape(shape)[:, layout.shown_pairs].reshape(-1, columns)
            for name in ("latency_ms", "efficiency_bit_per_j")
        )
        has_route = ~np.isnan(latency)
        scores = np.where(has_route, [latency, -efficiency, -latency, efficiency], -np.inf)
        is_record = scores.max(axis=1) > records
        records[is_record] = scores.max(axis=1)[is_record]
        record_snapshots[is_record] = chunk.start + scores.argmax(axis=1)[is_record]
        for step, column in np.argwhere(np.vstack([had_route, has_route[:-1]]) & ~has_route).tolist():
            if len(outage_starts[column]) < MOST_NOTABLE:
                outage_starts[column].append(chunk[step])
        had_route = has_route[-1:]

    slowest, *other_extremes = record_snapshots.tolist()
    first_outages = [starts[0] for starts in outage_starts if starts]
    later_outages = [start for starts in itertools.zip_longest(*outage_starts) for start in starts if start is not None]
    by_importance = dict.fromkeys(itertools.chain(slowest, first_outages, *other_extremes, later_outages))
    return sorted(list(by_importance)[:MOST_NOTABLE])
