"""A scenario made ready to run."""

import itertools
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from netsim.scenario.base import MAX_GROUND_LINKS
from netsim.scenario.schema import Scenario, refuse
from netsim.world.demand_file import listed_demands
from netsim.world.failures import Failures, build_failures, surviving_share
from netsim.world.fleet import Fleet, build_fleet, grid_places, satellite_names
from netsim.world.ground import build_gateways, build_pairs
from netsim.world.inputs import InputFiles, InputLog, generator
from netsim.world.isls import build_isl_rule
from netsim.world.presets import build_channel
from netsim.world.rain import rain_loss_db
from netsim.world.reach import reach_warnings
from netsim.world.samples import Sample, Samples, build_samples
from orbits.clock import Instant
from orbits.earth import MEAN_RADIUS_KM, SPHERE, WGS84, Earth
from orbits.sites import Ground, Site
from routing.channel.budget import Channel
from routing.geometry import central_angle, unit
from routing.network.grid import GridPlaces
from routing.network.isl_rules import IslRule
from routing.network.limits import LinkLimits
from routing.planning.model import UniformModel
from routing.planning.planner import PlannerSettings
from routing.types import FloatArray, IntArray

if TYPE_CHECKING:
    from routing.network.network import Network
    from routing.network.snapshot import Snapshot

PROBED_SITES = 200


@dataclass(frozen=True, eq=False)
class World:
    """All that snapshots are made from. It can be sent to a worker whole.

    ``pairs`` index ``endpoints``, and ``listed_bps`` has their demands, if a file lists them.
    """

    scenario: Scenario
    earth: Earth
    fleet: Fleet
    gateways: list[Site]
    endpoints: list[Site]
    pairs: IntArray
    isl_rule: IslRule | None
    channel: Channel
    failures: Failures
    rain_db: FloatArray | None
    listed_bps: FloatArray | None
    input_log: InputLog

    @property
    def satellite_count(self) -> int:
        return len(self.fleet.alive)

    @property
    def first_endpoint(self) -> int:
        return self.satellite_count + len(self.gateways)

    @property
    def redraws_gateways(self) -> bool:
        return getattr(self.scenario.gateways, "motion", "") == "resample"

    @property
    def input_files(self) -> list[Path]:
        """The scenario's own file, and all that have been read for it."""
        return [*self.scenario._files, *map(Path, self.input_log.inputs)]

    @cached_property
    def samples(self) -> Samples:
        return build_samples(self.scenario.time, self.fleet, self.scenario.seed)

    @cached_property
    def names(self) -> list[str]:
        return satellite_names(self.scenario, self.fleet) + [site.name for site in self.gateways + self.endpoints]

    @cached_property
    def kinds(self) -> list[str]:
        return (
            ["satellite"] * self.satellite_count + ["gateway"] * len(self.gateways) + ["endpoint"] * len(self.endpoints)
        )

    @cached_property
    def pair_names(self) -> list[tuple[str, str]]:
        return [(self.endpoints[a].name, self.endpoints[b].name) for a, b in self.pairs.tolist()]

    @cached_property
    def ground(self) -> Ground:
        """The gateways, then the endpoints."""
        return Ground.of(self.gateways + self.endpoints, self.earth)

    @cached_property
    def pair_positions_km(self) -> FloatArray:
        return self.ground.positions_km[len(self.gateways) + self.pairs]

    @cached_property
    def spans(self) -> FloatArray:
        """The central angle of each pair."""
        return central_angle(*unit(self.pair_positions_km).swapaxes(0, 1))

    @cached_property
    def limits(self) -> LinkLimits:
        links = self.scenario.links
        clearance_km = self.earth.radius_km + links.grazing_altitude_km
        return LinkLimits(links.max_stl_km, links.min_elevation_deg, links.max_isl_km, clearance_km)

    @cached_property
    def planner(self) -> PlannerSettings:
        return PlannerSettings(**self.scenario.planner.model_dump())

    @cached_property
    def model(self) -> UniformModel:
        """The paper's view of this world: its counts, less lasting random losses, at its median altitude."""
        radius_km = self.fleet.radius_km
        altitude_km = max(float(np.median(radius_km)) - self.earth.radius_km, 1.0) if len(radius_km) else 1.0
        return UniformModel(
            round(len(radius_km) * surviving_share(self.scenario, "satellites")),
            round(len(self.gateways) * surviving_share(self.scenario, "gateways")),
            MEAN_RADIUS_KM,
            MEAN_RADIUS_KM + round(altitude_km, 6),
            replace(self.limits, clearance_km=MEAN_RADIUS_KM + self.scenario.links.grazing_altitude_km),
            self.channel,
        )

    def satellites_km(self, sample: Sample) -> FloatArray:
        """Return where each satellite flies, whether it has failed or not. One that has decayed is NaN."""
        seed = self.scenario.seed
        instant = Instant(self.fleet.start, sample.time_s)
        shells = enumerate(self.fleet.shells)
        return np.vstack([shell.positions_km(instant, generator(seed, "draw", k, sample.key)) for k, shell in shells])

    def places_at(self, sample: Sample) -> tuple[FloatArray, FloatArray]:
        """Return every node's position, whether it has failed or not, and the zenith of each ground node."""
        positions_km = np.vstack([self.satellites_km(sample), self.ground.positions_km])
        zenith = self.ground.zenith
        if self.redraws_gateways:
            rng = generator(self.scenario.seed, "gateways", sample.key)
            drawn = Ground.uniform(len(self.gateways), self.earth, rng)
            positions_km[self.satellite_count : self.first_endpoint] = drawn.positions_km
            zenith = np.vstack([drawn.zenith, zenith[len(self.gateways) :]])
        return positions_km, zenith

    def nodes_at(self, sample: Sample) -> tuple[FloatArray, FloatArray]:
        """Return the same, with NaN for the position of a node that is down."""
        positions_km, zenith = self.places_at(sample)
        self.failures.remove_nodes(positions_km, sample.time_s)
        return positions_km, zenith

    @cached_property
    def grid(self) -> GridPlaces:
        return grid_places(self.scenario, self.fleet)

    def snapshot(self, number: int) -> "Snapshot":
        """Return what routers are shown at one of the scenario's own samples."""
        return self.snapshot_at(self.samples[number])

    def snapshot_at(self, sample: Sample) -> "Snapshot":
        from routing.network.snapshot import Snapshot

        return Snapshot(self.network_at(sample), self.grid, uses_networkx=self.scenario.routing.engine == "networkx")

    def network(self, number: int) -> "Network":
        return self.network_at(self.samples[number])

    def network_at(self, sample: Sample) -> "Network":
        """Return the network at a sample's time, with that sample's random draws."""
        from routing.network.network import Cuts, Network, Rain  # imports numba, which theory does without

        positions_km, zenith = self.nodes_at(sample)
        possible = Network(
            sample.time_s,
            positions_km,
            self.names,
            range(self.satellite_count),
            range(self.satellite_count, self.first_endpoint),
            zenith,
            self.limits,
            self.channel,
            cuts=Cuts(*self.failures.isl_losses(sample.time_s)),
            rain=None if self.rain_db is None else Rain(self.rain_db),
        )
        return possible if self.isl_rule is None else replace(possible, isls=self.isl_rule(possible))


def build_world(scenario: Scenario, files: InputFiles | None = None) -> World:
    """Read a scenario's files and draw what is random but fixed. ``files`` may have some of them already."""
    input_log = InputLog(files=files)
    earth = WGS84 if scenario.earth == "wgs84" else SPHERE
    channel = build_channel(scenario.channel)
    endpoints, pairs = build_pairs(scenario, input_log)
    listed_bps = None
    if scenario.capacity and scenario.capacity.file:
        pairs, listed_bps = listed_demands(scenario.capacity.file, endpoints, pairs, input_log)
    gateways = build_gateways(scenario, input_log)
    fleet = build_fleet(scenario, earth, input_log)
    count = len(fleet.alive)
    edges = [0, *itertools.accumulate(len(shell.radius_km) for shell in fleet.shells)]
    spans = {f"shell {k}": range(*edge) for k, edge in enumerate(itertools.pairwise(edges))}
    spans |= {"satellites": range(count), "gateways": range(count, count + len(gateways))}

    def relay_names() -> list[str]:
        return satellite_names(scenario, fleet) + [site.name for site in gateways]

    world = World(
        scenario,
        earth,
        fleet,
        gateways,
        endpoints,
        pairs,
        build_isl_rule(scenario, fleet, earth.radius_km, input_log),
        channel,
        build_failures(scenario, earth, spans, relay_names, input_log),
        rain_loss_db(scenario, channel, gateways + endpoints),
        listed_bps,
        input_log,
    )
    input_log.warnings += reach_warnings(fleet, world.limits, earth.radius_km)
    return world


def check_size(world: World) -> None:
    """Refuse a world whose ground links, which a search has to list, would not fit in memory."""
    first = 0 if world.scenario.uses_gateways else len(world.gateways)
    sites = len(world.gateways) + len(world.endpoints) - first
    if sites * world.satellite_count <= MAX_GROUND_LINKS:
        return
    from routing.network.kernels.links import count_in_view

    network = world.network(0)
    probes = first + np.linspace(0, sites - 1, min(sites, PROBED_SITES)).round().astype(np.int64)
    seen = count_in_view(network.wiring, network.positions_km[world.satellite_count + probes], network.zenith[probes])
    links = round(sites * seen.mean())
    if links > MAX_GROUND_LINKS:
        raise refuse(
            world.scenario,
            f"gateways: about {links:,} ground links a snapshot, and the limit is {MAX_GROUND_LINKS:,}. Use fewer "
            "sites or satellites, or raise links.min_elevation_deg.",
        )
