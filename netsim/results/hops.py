"""The hops of stored routes. A run stores only the nodes of each route, so the hops are computed again."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from netsim.results.stored import StoredResults
from netsim.scenario.load import load_scenario
from netsim.world.building import build_world
from netsim.world.replications import replicated
from netsim.world.world import World
from orbits.errors import InputError
from routing.network.fibre import FIBRE
from routing.network.graph import KIND_NAMES
from routing.network.measure import faded_hops
from routing.network.paths import Paths
from routing.types import Failure, Hop

ROUTE_COLUMNS = ["time_s", "source", "destination", "mode", "strategy"]
HOP_COLUMNS = ["hop", "sender", "receiver", "kind", "length_km", "elevation_deg", "snr_db", "rate_bps"]
HOP_COLUMNS += ["cost_j_per_bit", "delay_ms"]


def stored_world(stored: StoredResults) -> World:
    """Build the world of a stored run again. Refuse if one of its files has changed."""
    inputs = stored.manifest.get("inputs", {})
    scenario = load_scenario(stored.manifest["scenario"], {"theory.predictors": None})
    scenario._origin = f"the scenario of {stored.files.folder}"
    scenario._folder = next((Path(path).parent for path in inputs if path.endswith(".py")), scenario._folder)
    world = build_world(scenario)
    for file in world.inputs:
        if file.sha256 not in inputs.values():
            raise InputError(f"{file.path} has changed since the run, so its hops cannot be computed. Run it again.")
    return world


def _hops_at_one_time(world: World, routes: pd.DataFrame) -> pd.DataFrame:
    sample = world.samples[int(np.abs(world.samples.times_s - routes["time_s"].iloc[0]).argmin())]
    network = world.in_view_at(sample)
    paths = Paths.of([[int(node) for node in path] or Failure.NO_PATH for path in routes["path"]])
    route, senders, receivers = paths.hops
    exist = len(paths.nodes) == 0 or (paths.nodes.min() >= 0 and paths.nodes.max() < len(network.positions_km))
    hops = faded_hops(network, senders, receivers, world.fading_key(sample)) if exist else None
    if hops is None or not np.allclose(np.bincount(route, hops.length_km, len(routes)), routes["length_km"].fillna(0)):
        raise InputError(f"rows: the routes at {sample.time_s:g} s do not fit this run's network. Give its own routes.")

    elevation_deg = np.full(len(route), np.nan)
    is_ground_link = (hops.kind != Hop.ISL.value) & (hops.kind != FIBRE)
    grounds, satellites = np.maximum(senders, receivers), np.minimum(senders, receivers)
    sines = network.elevation_sines(grounds[is_ground_link], satellites[is_ground_link])
    elevation_deg[is_ground_link] = np.degrees(np.arcsin(np.clip(sines, -1, 1)))
    return routes.iloc[route].assign(
        hop=np.arange(len(route)) - np.searchsorted(route, route),
        sender=senders,
        receiver=receivers,
        kind=np.array(KIND_NAMES)[hops.kind],
        length_km=hops.length_km,
        elevation_deg=elevation_deg,
        snr_db=10 * np.log10(hops.snr),
        rate_bps=hops.rate_bps,
        cost_j_per_bit=hops.cost_j_per_bit,
        delay_ms=hops.delay_ms,
    )


def _parts(world: World, routes: pd.DataFrame) -> Iterator[pd.DataFrame]:
    for replication, of_replication in routes.groupby("replication"):
        number = int(str(replication))
        own_world = replicated(world, number) if number else world
        for _, at_one_time in of_replication.groupby("time_s"):
            yield _hops_at_one_time(own_world, at_one_time)


def hop_table(world: World, routes: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each hop of some rows of a run's routes. The column ``route`` has the index of its row."""
    missing = [column for column in (*ROUTE_COLUMNS, "path", "length_km") if column not in routes]
    if missing:
        raise InputError(f"rows: the column {missing[0]} is missing. Give whole rows of the run's routes.")
    # Runs from before netsim 0.3 have no replications.
    numbered = routes.assign(route=routes.index, replication=routes.get("replication", 0)).reset_index(drop=True)
    columns = ["route", *ROUTE_COLUMNS, *HOP_COLUMNS]
    if numbered.empty:
        return pd.DataFrame(columns=columns)
    return pd.concat(_parts(world, numbered)).sort_index(kind="stable", ignore_index=True)[columns]
