"""A scenario made ready to run."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from netsim.plugins.local_modules import LocalModule
from netsim.scenario.base import MAX_GROUND_LINKS
from netsim.scenario.operations import Capacity
from netsim.scenario.schema import ChannelTable, Scenario, refuse
from netsim.world.attachment import Attachments
from netsim.world.demand_file import listed_demands
from netsim.world.endpoints import Ends, Reach, build_ends, track_warnings
from netsim.world.failures import Failures, build_failures, surviving_share
from netsim.world.fleet import Fleet, build_fleet, grid_places, satellite_names
from netsim.world.ground import build_gateways, reach_warnings
from netsim.world.inputs import InputFiles, InputLog, generator
from netsim.world.isls import Isls, build_isls
from netsim.world.rain import rain_loss_db
from netsim.world.samples import Sample, Samples, build_samples, period_start
from orbits.clock import Instant
from orbits.earth import MEAN_RADIUS_KM, SPHERE, WGS84, Earth
from orbits.memo import Memo
from orbits.sites import Ground, Site
from orbits.tracks import Track
from routing.channel.cost import Channel
from routing.channel.presets import PRESETS
from routing.geometry import LinkLimits, central_angle, unit
from routing.network.fibre import Fibres
from routing.network.isl_rules import FixedIsls, IslRule
from routing.planning.model import UniformModel
from routing.planning.planner import PlannerSettings
from routing.types import BoolArray, FloatArray, GridPlaces, Hop, IntArray

if TYPE_CHECKING:
    from routing.network.network import Network
    from routing.network.snapshot import Snapshot

PROBED_SITES = 200
NOWHERE_KM = (0.0, 0.0, 1.0)  # for "any gateway": beside the Earth's centre, which has no direction


@dataclass(frozen=True, eq=False)
class World:
    """All that snapshots are made from. It can be sent to a worker whole.

    ``listed_bps`` has the pairs' demands, if a file lists them. ``given_samples`` stand in for the scenario's own.
    """

    scenario: Scenario
    earth: Earth
    fleet: Fleet
    gateways: list[Site]
    ends: Ends
    isls: Isls
    channel: Channel
    failures: Failures
    rain_db: FloatArray | None
    listed_bps: FloatArray | None
    input_log: InputLog
    given_samples: Samples | None = None

    @cached_property
    def endpoints(self) -> list[Site]:
        return [end.site for end in self.ends.listed]

    @property
    def pairs(self) -> IntArray:
        """Rows of two indices into `endpoints`."""
        return self.ends.pairs

    @cached_property
    def is_steady(self) -> BoolArray:
        """Whether each pair is one of two dishes that stay where they are. The theory knows no others."""
        return np.asarray(self.ends.are(Reach.DISH)[self.pairs].all(axis=1))

    @property
    def modules(self) -> list[LocalModule]:
        """The user's own modules that a worker needs in order to make snapshots."""
        return getattr(self.isls.chooser, "modules", [])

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
        return self.given_samples or build_samples(self.scenario.time, self.fleet, self.scenario.seed)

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
        ground = Ground.of(self.gateways + self.endpoints, self.earth)
        first = len(self.gateways)
        ground.zenith[first:][self.ends.are(Reach.FIBRE, Reach.ANY_GATEWAY)] = np.nan  # so that they see no satellite
        ground.positions_km[first:][self.ends.are(Reach.ANY_GATEWAY)] = NOWHERE_KM
        return ground

    @cached_property
    def fibres(self) -> Fibres:
        fibre = self.scenario.fibre
        ends = np.flatnonzero(self.ends.are(Reach.FIBRE, Reach.ANY_GATEWAY))
        km_per_radian = np.where(self.ends.are(Reach.FIBRE)[ends], MEAN_RADIUS_KM * fibre.route_factor, 0.0)
        return Fibres(self.first_endpoint + ends, km_per_radian, fibre.refractive_index)

    @cached_property
    def tracks(self) -> dict[int, Track]:
        """The tracks, by node."""
        return {self.first_endpoint + k: end.track for k, end in enumerate(self.ends.listed) if end.track}

    @cached_property
    def pair_positions_km(self) -> FloatArray:
        return self.ground.positions_km[len(self.gateways) + self.pairs]

    @cached_property
    def spans(self) -> FloatArray:
        """The central angle of each pair, or NaN if an end has no one place."""
        are_placed = self.ends.are(Reach.DISH, Reach.FIBRE)[self.pairs].all(axis=1)
        return np.where(are_placed, central_angle(*unit(self.pair_positions_km).swapaxes(0, 1)), np.nan)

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
        if self.tracks:
            zenith = zenith.copy()
        for node, track in self.tracks.items():
            positions_km[node], zenith[node - self.satellite_count] = track.at(sample.time_s, self.earth)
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
        return self._shown(self.network_at(sample))

    def _shown(self, network: "Network") -> "Snapshot":
        from routing.network.snapshot import Snapshot

        return Snapshot(network, self.grid, uses_networkx=self.scenario.routing.engine == "networkx")

    def network(self, number: int) -> "Network":
        return self.network_at(self.samples[number])

    def network_at(self, sample: Sample) -> "Network":
        """Return the network at a sample's time, with that sample's random draws."""
        possible = self.possible_at(sample)
        rule = self.isl_rule_at(sample)
        isls = None if rule is None else rule(possible)
        attached = None if self.scenario.links.attach == "any" else self._attachments.at(sample, possible)
        return replace(possible, isls=isls, attached=attached)

    def possible_at(self, sample: Sample) -> "Network":
        """Return the network in which all that are in range and in sight are linked."""
        from routing.network.network import Cuts, Network, Rain  # imports numba, which theory does without

        positions_km, zenith = self.nodes_at(sample)
        return Network(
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
            fibres=self.fibres,
        )

    @cached_property
    def _attachments(self) -> Attachments:
        return Attachments(self.scenario, self.possible_at, self.fleet.has_redrawn)

    @cached_property
    def _planned_isls(self) -> Memo[Sample, FixedIsls]:
        return Memo(8)  # a strategy that looks ahead comes back to earlier ones

    def isl_rule_at(self, sample: Sample) -> IslRule | None:
        """Return the rule that is in force, with any links that were last chosen."""
        rule, chooser = self.isls
        if chooser is None:
            return rule
        assert isinstance(rule, FixedIsls)
        if not self.fleet.has_redrawn:
            sample = Sample(period_start(sample.time_s, self.scenario.links.replan_s), key=0)
        planned = self._planned_isls.get(sample)
        if planned is None:
            planned = self._planned_isls[sample] = rule.with_links(chooser(self._shown(self.possible_at(sample))))
        return planned


def build_channel(keys: ChannelTable, capacity: Capacity | None = None) -> Channel:
    """Return the channel of a preset, with the values that the scenario overrides."""
    preset = PRESETS[keys.preset]

    def in_bps(gbps: float | None) -> float | None:
        return None if gbps is None else 1e9 * gbps

    return Channel(
        preset.build(Hop.UPLINK, keys.uplink.model_dump(exclude_none=True), price=1.0),
        preset.build(Hop.DOWNLINK, keys.downlink.model_dump(exclude_none=True), keys.price_ratio),
        preset.build(Hop.ISL, keys.isl.model_dump(exclude_none=True), keys.price_ratio),
        keys.fading,
        keys.processing_delay_ms,
        in_bps(capacity.ground_link_gbps if capacity else None),
        in_bps(capacity.isl_gbps if capacity else None),
    )


def build_world(
    scenario: Scenario, files: InputFiles | None = None, sites_of_gateways: list[Site] | None = None
) -> World:
    """Read a scenario's files and draw what is random but fixed. ``files`` may have some of them already.

    ``sites_of_gateways`` stand in for the scenario's own.
    """
    input_log = InputLog(files=files)
    earth = WGS84 if scenario.earth == "wgs84" else SPHERE
    channel = build_channel(scenario.channel, scenario.capacity)
    ends = build_ends(scenario, input_log)
    sites = [end.site for end in ends.listed]
    listed_bps = None
    if scenario.capacity and scenario.capacity.file:
        pairs, listed_bps = listed_demands(scenario.capacity.file, ends, input_log)
        ends = replace(ends, pairs=pairs)
    gateways = sites_of_gateways or build_gateways(scenario, input_log)
    fleet = build_fleet(scenario, earth, input_log, ends.first_date)
    ends = ends.counted_from(fleet.start)
    input_log.warnings += track_warnings(scenario, ends)
    count = len(fleet.alive)
    spans = {f"shell {k}": span for k, span in enumerate(fleet.spans)}
    spans |= {"satellites": range(count), "gateways": range(count, count + len(gateways))}

    def relay_names() -> list[str]:
        return satellite_names(scenario, fleet) + [site.name for site in gateways]

    world = World(
        scenario,
        earth,
        fleet,
        gateways,
        ends,
        build_isls(scenario, fleet, earth.radius_km, input_log),
        channel,
        build_failures(scenario, earth, spans, relay_names, input_log),
        rain_loss_db(scenario, channel, gateways + sites),
        listed_bps,
        input_log,
    )
    input_log.warnings += reach_warnings(fleet, world.limits, earth.radius_km)
    return world


def check_size(world: World) -> None:
    """Refuse a world whose ground links, which a search has to list, would not fit in memory."""
    fibres = len(world.gateways) * len(world.fibres.ends)
    if fibres > MAX_GROUND_LINKS:
        raise refuse(
            world.scenario,
            f"pairs: each gateway has a fibre to each place that is reached by one. That is {fibres:,}, and the limit "
            f"is {MAX_GROUND_LINKS:,}.",
        )
    first = 0 if world.scenario.uses_gateways or fibres else len(world.gateways)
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
