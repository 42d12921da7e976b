"""Hypatia's state directory: its description of the network, and its forwarding tables over time."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from netsim.exports.forwarding import UNREACHABLE, Interfaces, forwarding_table, table_lines
from netsim.messages import Notice, announce
from netsim.scenario.load import load_scenario
from netsim.scenario.schema import Scenario, refuse
from netsim.simulate.job import fingerprint
from netsim.store.manifest import Manifest
from netsim.store.output import open_output
from netsim.world.building import build_world, check_size, input_paths
from netsim.world.endpoints import build_ends
from netsim.world.ends import Reach
from netsim.world.inputs import InputReader, hashes_by_key
from netsim.world.world import World
from orbits.clock import DAY_S, Instant, sgp4_days
from orbits.elements import Elements
from orbits.readers.identity import SAME_EPOCH_DAYS
from orbits.readers.tle import format_tle
from routing.geometry import chord_km
from routing.network.isl_rules import NO_LINKS, FixedIsls
from routing.network.kernels.links import lengths_km
from routing.network.modes import Mode
from routing.network.network import Network
from routing.types import FloatArray, IntArray

MAX_TLE_NUMBER = 99_999
MAX_FILES = 200_000
MAX_ENTRIES = 50_000_000
DESCRIPTION = "description.txt"
PYEPHEM_SLACK_KM = 0.25  # Its SGP4 and its Earth model change a link's length by less than 0.1 km.
EQUATOR_KM_PER_S = 0.47
SATELLITE_KM_PER_S = 8.0


def _mode(scenario: Scenario) -> Mode:
    """Return the mode to export. Hypatia has one forwarding table, so ISR is chosen if the scenario has both."""
    return Mode.ISR if scenario.uses_isls else Mode.STR


def _obstacles(scenario: Scenario) -> Iterator[str]:
    time, links = scenario.time, scenario.links
    if _mode(scenario).uses_isls:
        if links.isl not in ("grid", "file"):
            yield f'links.isl: Hypatia\'s ISLs are one fixed list, and "{links.isl}" gives none. Use "grid" or "file".'
        if links.isl == "grid" and any(shell.finds_planes for shell in scenario.constellation):
            yield "links.isl: Hypatia's ISLs are one fixed list, and a catalogue's grid changes. Use \"file\"."
        if links.isl == "grid" and links.polar_cutoff_deg is not None:
            yield "links.polar_cutoff_deg: Hypatia's ISLs never switch off. Remove the key."
    elif getattr(scenario.gateways, "motion", "") == "resample":
        yield 'gateways.motion: Hypatia\'s stations stay where they are. Use "fixed".'
    if any(shell.sgp4_keys is None for shell in scenario.constellation):
        yield "constellation: Hypatia flies TLEs. Use Walker shells or a catalogue, not random shells."
    if not build_ends(scenario, InputReader())[0].are(Reach.DISH).all():
        yield "pairs: Hypatia's stations are dishes that stay where they are. Remove the other pairs."
    if links.attach != "any":
        yield "links.attach: Hypatia's stations may use any satellite in view. Remove the key."
    if scenario.failures:
        yield "failures: Hypatia's state has no failures. Remove them."
    if abs(time.step_s * 1000 - round(time.step_s * 1000)) > 1e-9 or time.duration_s % 1 != 0 or time.duration_s < 1:
        yield "time: Hypatia counts whole milliseconds for step_s and whole seconds, at least 1, for duration_s."
    if 2 * time.snapshots > MAX_FILES:
        yield f"time: {time.snapshots:,} snapshots, and the limit for this format is {MAX_FILES // 2:,}."


def _expressible(scenario: Scenario) -> Scenario:
    """Return the scenario as Hypatia will fly it, with SGP4 and in one mode, or refuse it."""
    obstacles = list(_obstacles(scenario))
    if obstacles:
        raise refuse(scenario, *obstacles)
    overrides: dict[str, Any] = {"routing.modes": _mode(scenario).value}
    if _mode(scenario).uses_isls:
        overrides["gateways"] = None
    for index, shell in enumerate(scenario.constellation):
        overrides |= {f"constellation.{index}.{key}": value for key, value in (shell.sgp4_keys or {}).items()}
    return load_scenario(scenario, overrides)


def _elements(world: World) -> list[Elements]:
    shells = [shell.as_sgp4 for shell in world.fleet.shells if shell.as_sgp4]
    records = [record for shell in shells for record in shell.elements]
    if len(records) > MAX_TLE_NUMBER:
        raise refuse(
            world.scenario, f"constellation: {len(records):,} satellites, and a TLE numbers {MAX_TLE_NUMBER:,}."
        )
    if not 2000 <= world.fleet.start.year <= 2056:
        raise refuse(world.scenario, "time.start: give one from 2000 to 2056. Hypatia reads every TLE's year as 20xx.")
    if any(shell.changes_sets(world.scenario.time.duration_s) for shell in shells):
        raise refuse(world.scenario, "constellation: Hypatia takes one element set for each satellite, not a history.")
    # The default start is the epoch rounded to a second, and that must not count as another time.
    slack_days = SAME_EPOCH_DAYS + (world.scenario.time.start is None) / 86400
    epochs = [record.epoch_days for record in records]
    if max(epochs) - min(epochs) > SAME_EPOCH_DAYS or abs(epochs[0] - sgp4_days(world.fleet.start)) > slack_days:
        raise refuse(
            world.scenario,
            "constellation: Hypatia needs one epoch for all element sets, and starts at it. These differ from each "
            "other or from time.start. Use a Walker shell, or a generated catalogue with no time.start.",
        )
    return records


def _tles(world: World, records: list[Elements]) -> str:
    planes = len({(record.raan_deg, record.inclination_deg, record.revolutions_per_day) for record in records})
    sizes = {getattr(shell, "per_plane", None) for shell in world.scenario.constellation}
    planes = planes if len(sizes) == 1 and len(records) % planes == 0 else 1
    lines = [f"{planes} {len(records) // planes}"]
    for node, record in enumerate(records):
        name = re.sub(r"[^!-~]+", "-", record.name.removesuffix(f" {node}") or world.scenario.name)
        lines += [f"{name} {node}", *format_tle(record, node + 1)]
    return "\n".join(lines) + "\n"


def _static_files(world: World, records: list[Elements], isls: IntArray) -> dict[str, str]:
    positions_m = 1000 * world.ground.positions_km
    stations = []
    for gid, (site, xyz) in enumerate(zip(world.gateways + world.endpoints, positions_m.tolist(), strict=True)):
        numbers = ",".join(f"{value:.6f}" for value in (site.lat_deg, site.lon_deg, site.elevation_m, *xyz))
        name = "".join(filter(str.isprintable, site.name)).replace(",", "")
        stations.append(f"{gid},{name},{numbers}\n")
    return {
        "tles.txt": _tles(world, records),
        "isls.txt": "".join(f"{a} {b}\n" for a, b in isls.tolist()),
        "ground_stations.txt": "".join(stations),
        "gsl_interfaces_info.txt": "".join(f"{node},1,1.000000\n" for node in range(len(world.names))),
    }


def _longest_km(network: Network, table: IntArray, isls: IntArray) -> FloatArray:
    """Return the length of the longest ground link that a table uses, and of the longest ISL, used or not."""
    nodes, stations = np.nonzero(table != UNREACHABLE)
    hops = table[nodes, stations]
    on_ground = np.maximum(nodes, hops) >= len(network.satellites)
    links = (nodes[on_ground], hops[on_ground]), isls.T
    return np.array([np.fmax.reduce(lengths_km(network.positions_km, a, b), initial=0.0) for a, b in links])


def _margin_km(world: World, epoch_days: float) -> float:
    """Return how much longer a link may be in Hypatia, which stops with an error at a link that is too long.

    Hypatia uses PyEphem, which rotates the Earth by UTC and not by UT1, and it starts exactly at the epoch.
    """
    start = world.fleet.start
    ut1_s = max(abs(Instant(start, time_s).ut1_ahead_s) for time_s in (0.0, world.scenario.time.duration_s))
    offset_s = abs(epoch_days - sgp4_days(start)) * DAY_S
    return PYEPHEM_SLACK_KM + EQUATOR_KM_PER_S * ut1_s + SATELLITE_KM_PER_S * offset_s


def _description(world: World, longest_km: FloatArray) -> bytes:
    """State the scenario's ranges, or the longest links if they go beyond those."""
    limits = world.limits
    ground_km = world.limits.max_stl_km
    if limits.min_elevation_deg:  # Hypatia knows ranges only, so this is where the mask ends a link
        top_km = float(world.fleet.radius_km.max())
        lowest_km = float(np.linalg.norm(world.ground.positions_km, axis=1).min())
        ground_km = float(chord_km(limits.stl_angle(lowest_km, top_km), lowest_km, top_km))
    ground_m, isl_m = 1000 * np.maximum([ground_km, limits.max_isl_km], longest_km)
    return f"max_gsl_length_m={ground_m:.10f}\nmax_isl_length_m={isl_m:.10f}\n".encode()


def _isls(world: World) -> IntArray:
    rule = world.isls.rule
    if _mode(world.scenario).uses_gateways:
        return NO_LINKS
    assert isinstance(rule, FixedIsls)
    if world.scenario.links.isl == "file":
        return rule.others  # The order in the file decides the numbers of the interfaces.
    return np.unique(np.vstack([rule.rings, rule.others]), axis=0)


def _exported_world(asked: Scenario) -> World:
    world = build_world(_expressible(asked))
    check_size(world)
    entries = len(world.names) * (len(world.names) - world.satellite_count)
    if entries > MAX_ENTRIES:
        raise refuse(
            asked,
            f"gateways: Hypatia's table leads from every node to every station. That is {entries:,} entries, and the "
            f"limit is {MAX_ENTRIES:,}. Use fewer sites.",
        )
    notices = list(world.notices)
    if world.scenario.constellation != asked.constellation:
        notices.append(
            Notice.warning(
                "flown-by-sgp4", "Hypatia flies TLEs, so Walker shells are exported, and routed, under SGP4."
            )
        )
    if _mode(asked).uses_isls and asked.gateways.kind != "none":
        text = "The gateways are left out, as this state is ISR's. For STR's, add --set routing.modes=str."
        notices.append(Notice.warning("gateways-left-out", text))
    return replace(world, channel=replace(world.channel, processing_delay_ms=0.0), notices=tuple(notices))


def write_hypatia(asked: Scenario, folder: Path, force: bool, progress: Callable[[float], None]) -> None:
    """Write shortest-path forwarding to every station, for times up to but not including the duration."""
    world = _exported_world(asked)
    time, isls = world.scenario.time, _isls(world)
    records = _elements(world)
    static = _static_files(world, records, isls)
    step_ms = round(time.step_s * 1000)
    count = math.ceil(time.duration_s * 1000 / step_ms)
    dynamic = f"dynamic_state_{step_ms}ms_for_{time.duration_s:.0f}s"
    names = [
        [f"{dynamic}/{kind}_{k * step_ms * 10**6}.txt" for kind in ("fstate", "gsl_if_bandwidth")] for k in range(count)
    ]
    interfaces = Interfaces.of(isls, world.satellite_count, len(world.names))
    bandwidth = "".join(f"{node},{slot},1.000000\n" for node, slot in enumerate(interfaces.ground.tolist())).encode()

    manifest: Manifest = {"kind": "export", "fingerprint": fingerprint(world.scenario, hashes_by_key(world.inputs))}
    with open_output(folder, manifest, [*static, DESCRIPTION], force, input_paths(asked, world.inputs)) as output:
        announce(world.notices)
        output.claim([name for both in names for name in both])
        output.publish({name: text.encode() for name, text in static.items()})
        previous, longest_km = None, np.zeros(2)
        for index, (fstate_name, bandwidth_name) in enumerate(names):
            network = world.network(index)
            table = forwarding_table(network, _mode(asked))
            output.files.write(fstate_name, table_lines(table, previous, interfaces))
            output.files.write(bandwidth_name, bandwidth if index == 0 else b"")
            previous = table
            longest_km = np.maximum(longest_km, _longest_km(network, table, isls))
            progress((index + 1) / count)
        output.publish({DESCRIPTION: _description(world, longest_km + _margin_km(world, records[0].epoch_days))})
