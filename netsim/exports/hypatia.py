"""Hypatia's state directory: its description of the network, and its forwarding tables over time."""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from netsim.exports.forwarding import Interfaces, forwarding_table, table_lines
from netsim.runs.job import fingerprint
from netsim.runs.store import open_output
from netsim.scenario.load import load_scenario
from netsim.scenario.schema import Scenario, refuse
from netsim.world.isls import FixedIsls
from netsim.world.world import World, build_world
from orbits.clock import sgp4_days
from orbits.elements import Elements
from orbits.readers.identity import SAME_EPOCH_DAYS
from orbits.readers.tle import format_tle
from orbits.sgp4_shell import Sgp4Shell
from routing.geometry import chord_km
from routing.types import IntArray

MAX_SATELLITES = 99_999
MAX_FILES = 200_000


def _expressible(scenario: Scenario) -> Scenario:
    """Return the scenario as Hypatia will fly it, with SGP4, or refuse it."""
    time, links = scenario.time, scenario.links
    obstacles = {
        f'links.isl: Hypatia\'s ISLs are one fixed list, and "{links.isl}" gives none. Use "grid" or "file".': (
            links.isl not in ("grid", "file")
        ),
        "links.polar_cutoff_deg: Hypatia's ISLs never switch off. Remove the key.": (
            links.isl == "grid" and links.polar_cutoff_deg is not None
        ),
        'routing.modes: stations do not relay in Hypatia\'s tables, so STR cannot be written. Add "isr".': (
            "isr" not in scenario.modes and links.isl != "none"
        ),
        "constellation: Hypatia flies TLEs. Use Walker shells or a catalogue, not random shells.": any(
            shell.kind in ("bpp", "inclined") for shell in scenario.constellation
        ),
        "failures: Hypatia's state has no failures. Remove them.": bool(scenario.failures),
        "time: Hypatia counts whole milliseconds for step_s and whole seconds, at least 1, for duration_s.": (
            abs(time.step_s * 1000 - round(time.step_s * 1000)) > 1e-9
            or time.duration_s % 1 != 0
            or time.duration_s < 1
        ),
        f"time: {time.snapshots:,} snapshots, and the limit for this format is {MAX_FILES // 2:,}.": (
            2 * time.snapshots > MAX_FILES
        ),
    }
    if any(obstacles.values()):
        raise refuse(scenario, *(message for message, stands in obstacles.items() if stands))
    walkers = [k for k, shell in enumerate(scenario.constellation) if shell.kind == "walker"]
    return load_scenario(
        scenario,
        {"gateways": None, "routing.modes": "isr"} | {f"constellation.{k}.propagator": "sgp4" for k in walkers},
    )


def _elements(world: World) -> list[Elements]:
    records = [record for shell in world.sky.shells if isinstance(shell, Sgp4Shell) for record in shell.elements]
    if len(records) > MAX_SATELLITES:
        raise refuse(
            world.scenario, f"constellation: {len(records):,} satellites, and a TLE numbers {MAX_SATELLITES:,}."
        )
    if not 1957 <= world.sky.start.year <= 2056:
        raise refuse(world.scenario, "time.start: a TLE's epoch lies from 1957 to 2056.")
    # The default start is the epoch rounded to a second, and that must not count as another time.
    slack_days = SAME_EPOCH_DAYS + (world.scenario.time.start is None) / 86400
    epochs = [record.epoch_days for record in records]
    if max(epochs) - min(epochs) > SAME_EPOCH_DAYS or abs(epochs[0] - sgp4_days(world.sky.start)) > slack_days:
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
    positions_m, stations = 1000 * world.ground.positions_km, []
    for gid, (site, xyz) in enumerate(zip(world.endpoints, positions_m.tolist(), strict=True)):
        numbers = ",".join(f"{value:.6f}" for value in (site.lat_deg, site.lon_deg, site.elevation_m, *xyz))
        name = "".join(filter(str.isprintable, site.name)).replace(",", "")
        stations.append(f"{gid},{name},{numbers}\n")
    limits, top_km = world.limits, float(world.sky.radius_km.max())
    ground_km = limits.max_stl_km
    if limits.min_elevation_deg:  # Hypatia knows ranges only, so state the longest link that the mask allows
        lowest_km = float(np.linalg.norm(world.ground.positions_km, axis=1).min())
        ground_km = float(chord_km(limits.stl_angle(lowest_km, top_km), lowest_km, top_km))
    return {
        "tles.txt": _tles(world, records),
        "isls.txt": "".join(f"{a} {b}\n" for a, b in isls.tolist()),
        "ground_stations.txt": "".join(stations),
        "gsl_interfaces_info.txt": "".join(f"{node},1,1.000000\n" for node in range(len(world.names))),
        "description.txt": f"max_gsl_length_m={1000 * ground_km:.10f}\n"
        f"max_isl_length_m={1000 * limits.max_isl_km:.10f}\n",
    }


def write_hypatia(asked: Scenario, folder: Path, force: bool, progress: Callable[[float], None]) -> None:
    """Write shortest-path forwarding to every endpoint, for times up to but not including the duration."""
    world = build_world(scenario := _expressible(asked))
    records, rule, time = _elements(world), world.isl_rule, scenario.time
    assert isinstance(rule, FixedIsls)
    isls = np.unique(np.vstack([rule.rings, rule.others]), axis=0) if scenario.links.isl == "grid" else rule.others
    if any(getattr(shell, "propagator", "sgp4") != "sgp4" for shell in asked.constellation):
        world.remarks.warnings.append("Hypatia flies TLEs, so the Walker shells are exported, and routed, under SGP4.")
    if asked.gateways.kind != "none":
        world.remarks.warnings.append(
            "The gateways are left out: Hypatia's stations are the endpoints, and never relay."
        )
    world = replace(world, channel=replace(world.channel, processing_delay_ms=0.0))

    static = _static_files(world, records, isls)
    step_ms, count = round(time.step_s * 1000), math.ceil(time.duration_s * 1000 / round(time.step_s * 1000))
    dynamic = f"dynamic_state_{step_ms}ms_for_{time.duration_s:.0f}s"
    names = [
        [f"{dynamic}/{kind}_{k * step_ms * 10**6}.txt" for kind in ("fstate", "gsl_if_bandwidth")] for k in range(count)
    ]
    interfaces = Interfaces.of(isls, world.satellite_count, len(world.names))
    with open_output(folder, {"kind": "export", "fingerprint": fingerprint(scenario)}, list(static), force) as output:
        world.remarks.announce()
        output.claim([name for both in names for name in both])
        output.publish({name: text.encode() for name, text in static.items()})
        bandwidth = "".join(
            f"{node},{slot},1.000000\n" for node, slot in enumerate(interfaces.ground.tolist())
        ).encode()
        previous = None
        for index, (fstate_name, bandwidth_name) in enumerate(names):
            table = forwarding_table(world.snapshot(index))
            output.files.write(fstate_name, table_lines(table, previous, interfaces))
            output.files.write(bandwidth_name, bandwidth if index == 0 else b"")
            previous = table
            progress((index + 1) / count)
        output.finish()
