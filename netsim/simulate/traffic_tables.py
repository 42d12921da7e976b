"""The tables of `[capacity]`: in a chunk, and for the finished job."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from analysis.summary.means import SERIES
from netsim.results.tables import Tables
from netsim.simulate.capacity import UTILISATION_BINS, Piece
from netsim.simulate.job import Job
from netsim.store.chunks import chunk_name, read_parquet
from netsim.store.files import Files
from routing.traffic.resources import ANY_NODE

LISTED_BOTTLENECKS = 100
# The types of the columns that come as lists, which say nothing of it when they are empty.
LIST_TYPES = {"source": pa.string(), "destination": pa.string(), "path": pa.list_(pa.int32())}
LIST_TYPES |= {"xyz_km": pa.list_(pa.float32())}


def joined_pieces(job: Job, pieces: list[Piece]) -> Any:
    """Return some pieces as one table, in order of time and series."""
    tables = []
    for time_s, series, columns in sorted(pieces, key=lambda piece: piece[:2]):
        count = len(next(iter(columns.values())))
        mode, strategy = job.series[series]
        keys = {"time_s": float(time_s), "mode": mode.value, "strategy": strategy}
        arrays = {name: pa.repeat(value, count) for name, value in keys.items()}
        tables.append(pa.table(arrays | {name: pa.array(own, LIST_TYPES.get(name)) for name, own in columns.items()}))
    return pa.concat_tables(tables).combine_chunks()


def capacity_rows(job: Job, files: Files) -> pd.DataFrame:
    parts = [read_parquet(files.read(chunk_name("capacity", number))) for number in range(len(job.chunks))]
    return pd.DataFrame(pa.concat_tables(parts).to_pandas())


def _bottleneck_counts(job: Job, files: Files) -> list[Counter[tuple[int, int]]]:
    counts: list[Counter[tuple[int, int]]] = [Counter() for _ in job.series]
    for number in range(len(job.chunks)):
        table = read_parquet(files.read(chunk_name("routes", number)), ["bottleneck_from", "bottleneck_to"])
        senders, receivers = (column.fill_null(ANY_NODE).to_pylist() for column in table.columns)
        for series, counter in enumerate(counts):
            counter.update(zip(senders[series :: len(counts)], receivers[series :: len(counts)], strict=True))
    for counter in counts:
        del counter[ANY_NODE, ANY_NODE]
    return counts


def _kind(ends: tuple[int, int], satellites: int) -> str:
    if ANY_NODE in ends:
        return "node limit"
    return "isl" if max(ends) < satellites else "ground link"


def _bottleneck_tables(job: Job, files: Files) -> Tables:
    """Return the links that most often hold a route back, and the sites whose links or limits do."""
    world = job.world
    names = [*world.names, "any satellite or site"]
    routes = job.scenario.time.snapshots * len(world.pairs)
    links, sites = [], []
    for (mode, strategy), counter in zip(job.series, _bottleneck_counts(job, files), strict=True):
        for (a, b), count in counter.most_common(LISTED_BOTTLENECKS):
            kind = _kind((a, b), world.satellite_count)
            links.append((mode.value, strategy, kind, a, b, names[a], names[b], count / routes))
        by_site: Counter[int] = Counter()
        for ends, count in counter.items():
            if max(ends) >= world.satellite_count:
                by_site[max(ends)] += count
        for node, count in by_site.most_common(LISTED_BOTTLENECKS):
            sites.append((mode.value, strategy, world.kinds[node], node, names[node], count / routes))
    link_columns = [*SERIES, "kind", "from_node", "to_node", "from_name", "to_name", "share_of_routes"]
    return {
        "bottlenecks": pd.DataFrame(links, columns=link_columns),
        "binding_sites": pd.DataFrame(sites, columns=[*SERIES, "kind", "node", "name", "share_of_routes"]),
    }


def traffic_tables(job: Job, files: Files) -> Tables:
    capacity = capacity_rows(job, files)
    counts = np.stack(list(capacity.pop("links_by_utilisation"))).reshape(-1, len(job.series), UTILISATION_BINS + 1)
    labels = capacity[SERIES].head(len(job.series))
    utilisation = labels.loc[labels.index.repeat(UTILISATION_BINS + 1)].assign(
        utilisation_from=np.tile(np.linspace(0, 1, UTILISATION_BINS + 1), len(labels)), links=counts.sum(axis=0).ravel()
    )
    tables = {"capacity": capacity, "utilisation": utilisation.reset_index(drop=True)}
    if "load_map" in job.chunk_folders(0):
        tables["load_map"] = read_parquet(files.read(chunk_name("load_map", 0))).to_pandas()
    return tables | _bottleneck_tables(job, files)
