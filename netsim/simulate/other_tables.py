"""A finished job's tables of nodes, capacity, gateways and coverage."""

import numpy as np
import pandas as pd

from netsim.results.tables import Tables
from netsim.simulate.coverage import grid_cells, predicted_columns
from netsim.simulate.gateway_use import gateway_tables
from netsim.simulate.job import Job
from netsim.simulate.traffic_tables import traffic_tables
from netsim.store.chunks import chunk_name, read_parquet
from netsim.store.files import Files
from netsim.world.endpoints import Reach
from routing.geometry import latitude_longitude_deg


def other_tables(job: Job, files: Files) -> Tables:
    """Return the nodes, and the tables of capacity, gateways and coverage if the scenario calls for them."""
    world = job.world
    numbers = range(len(job.chunks))
    places = np.full((2, len(world.names)), np.nan)
    places[:, world.satellite_count :] = latitude_longitude_deg(world.ground.zenith)
    places[:, world.first_endpoint :] = np.transpose([(site.lat_deg, site.lon_deg) for site in world.endpoints])
    places[:, world.first_endpoint + np.flatnonzero(~world.ends.are(Reach.DISH, Reach.FIBRE))] = np.nan
    places[:, world.satellite_count : world.first_endpoint if world.redraws_gateways else 0] = np.nan
    nodes = {"node": np.arange(len(world.names)), "kind": world.kinds, "name": world.names}
    tables = {"nodes": pd.DataFrame(nodes | {"lat_deg": places[0], "lon_deg": places[1]})}
    if job.rates:
        tables |= traffic_tables(job, files)
    if len(world.fibres.ends) or not all(mode.is_pure for mode in job.scenario.modes):
        tables |= gateway_tables(job, files)
    table = job.scenario.coverage
    if table:
        lat, lon = grid_cells(table)
        sums = sum(read_parquet(files.read(chunk_name("coverage", n))).to_pandas().to_numpy() for n in numbers)
        seen, covered = np.transpose(sums) / job.scenario.time.snapshots
        cells = {"lat_deg": lat, "lon_deg": lon, "in_view": seen, "covered_share": covered}
        tables["coverage"] = pd.DataFrame(cells | predicted_columns(world, table))
    return tables
