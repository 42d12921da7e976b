"""Satellites, sites and routes over time, as a CZML document for Cesium."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from typing import IO, Any

import numpy as np
from czml3 import CZML_VERSION, Document, Packet
from czml3.enums import (
    ArcTypes,
    ExtrapolationTypes,
    HorizontalOrigins,
    InterpolationAlgorithms,
    ReferenceFrames,
    VerticalOrigins,
)
from czml3.properties import (
    Clock,
    Color,
    Label,
    Point,
    Polyline,
    PolylineMaterial,
    Position,
    PositionList,
    SolidColorMaterial,
)
from czml3.types import Cartesian2Value, ReferenceListValue, TimeInterval
from matplotlib.colors import to_rgba

from analysis.report.style import palette
from analysis.report.tables import pair_label
from netsim.messages import Notice
from netsim.scenario.schema import refuse
from netsim.simulate.job import Extra, Job, build_job
from netsim.simulate.routing import routed_snapshots
from netsim.world.world import World
from routing.types import BoolArray, FloatArray

MAX_SAMPLES = 5_000_000
MAX_ROUTES = 200_000
LONGEST_SMOOTH_STEP_S = 300
LABEL_GAP_PX = 9
POINTS = {"satellite": ("#c8d2dc", 3), "gateway": ("#56B4E9", 5), "endpoint": ("#ffffff", 9)}

Routes = list[list[tuple[int, ...]]]


def _colour(hex_code: str) -> Color:
    return Color(rgba=[round(255 * part) for part in to_rgba(hex_code)])


def _moment(world: World, index: int) -> datetime:
    return world.fleet.start + timedelta(seconds=world.scenario.time.at(index))


def _stretches(world: World, values: Any) -> Iterator[tuple[TimeInterval, Any]]:
    """Yield each period in which a value stays the same, with that value. ``values`` has one for each snapshot."""
    start = 0
    for value, equal in itertools.groupby(values):
        stop = start + len(list(equal))
        yield TimeInterval(start=_moment(world, start), end=_moment(world, stop)), value
        start = stop


def _motion(world: World, track_m: FloatArray, is_smooth: bool) -> Position:
    """Return the positions of a node over time.

    An orbit is interpolated by a polynomial, but a track has corners and is not.
    """
    known = ~np.isnan(track_m[:, 0])
    step_s = world.scenario.time.step_s
    return Position(
        epoch=world.fleet.start,
        cartesian=np.column_stack([np.flatnonzero(known) * step_s, track_m[known].round(1)]).ravel().tolist(),
        interpolationAlgorithm=InterpolationAlgorithms.LAGRANGE if is_smooth else InterpolationAlgorithms.LINEAR,
        interpolationDegree=5 if is_smooth else 1,
        referenceFrame=ReferenceFrames.FIXED,
        # A snapshot lasts one step, even a satellite's last before it decays.
        forwardExtrapolationType=ExtrapolationTypes.EXTRAPOLATE,
        forwardExtrapolationDuration=step_s,
    )


def _label(name: str) -> Label:
    beside = Cartesian2Value(values=[LABEL_GAP_PX, 0])
    return Label(
        text=name,
        font="13px sans-serif",
        pixelOffset=beside,
        horizontalOrigin=HorizontalOrigins.LEFT,
        verticalOrigin=VerticalOrigins.CENTER,
    )


def _node(world: World, node: int, track_m: FloatArray, alive: BoolArray) -> Iterator[Packet]:
    """A failed satellite keeps its track, which Cesium needs to place it up to the moment when it fails."""
    if not alive.any() or node == world.fibres.any_gateway:
        return
    kind, name = world.kinds[node], world.names[node]
    if (kind == "satellite" or node in dict(world.tracks)) and np.isfinite(track_m[:, 0]).sum() > 1:
        position = _motion(world, track_m, is_smooth=kind == "satellite")
    else:
        position = Position(cartesian=track_m[alive][0].round(1).tolist())
    point = Point(color=_colour(POINTS[kind][0]), pixelSize=POINTS[kind][1])
    up = [interval for interval, is_up in _stretches(world, alive.tolist()) if is_up]
    label = _label(name) if kind == "endpoint" else None
    yield Packet(id=f"node-{node}", name=name, position=position, point=point, label=label, availability=_joined(up))


def _joined(intervals: list[TimeInterval]) -> Any:
    return intervals[0] if len(intervals) == 1 else intervals


def _routes(job: Job, routes: Routes) -> Iterator[Packet]:
    """Yield a line for each stretch in which a route holds. It refers to its nodes, so it moves with them."""
    colours = palette(job.strategies.names)
    keys = itertools.product(job.series, enumerate(job.world.pair_names))
    for ((mode, strategy), (pair, ends)), paths in zip(keys, zip(*routes, strict=True), strict=True):
        material = PolylineMaterial(solidColor=SolidColorMaterial(color=_colour(colours[strategy])))
        for number, (interval, path) in enumerate(_stretches(job.world, paths)):
            if path:
                positions = PositionList(
                    references=ReferenceListValue(values=[f"node-{node}#position" for node in path])
                )
                yield Packet(
                    id=f"route-{pair}-{mode}-{strategy}-{number}",
                    name=f"{pair_label(*ends)}, {mode.upper()}, {strategy}",
                    availability=interval,
                    polyline=Polyline(positions=positions, material=material, width=2, arcType=ArcTypes.NONE),
                )


def czml_job(world: World) -> Job:
    """Return the job that routes a scene, or refuse the scene."""
    job = build_job(world, Extra.NOTHING)
    count = world.scenario.time.snapshots
    if count > 1 and (world.redraws_gateways or world.fleet.has_redrawn):
        raise refuse(
            job.scenario,
            'motion: CZML shows things that move, and "resample" redraws them. Use motion = "orbit" for shells and '
            '"fixed" for gateways, or time.duration_s = 0.',
        )
    for what, size, limit in (
        ("positions", count * len(world.names), MAX_SAMPLES),
        ("routes", count * len(world.pairs) * len(job.series), MAX_ROUTES),
    ):
        if size > limit:
            raise refuse(
                job.scenario, f"time: {size:,} {what}, and CZML's limit is {limit:,}. Shorten time.duration_s."
            )
    if count > 1 and job.scenario.time.step_s > LONGEST_SMOOTH_STEP_S:
        text = f"time.step_s is over {LONGEST_SMOOTH_STEP_S} s, so Cesium will draw distorted orbits."
        return replace(job, notices=(*job.notices, Notice.warning("coarse-step", text)))
    return job


def write_czml(job: Job, file: IO[bytes], progress: Callable[[float], None]) -> None:
    world = job.world
    count = world.scenario.time.snapshots
    tracks_m = np.empty((count, len(world.names), 3))
    alive = np.empty((count, len(world.names)), dtype=bool)
    routes = []
    for index, snapshot, by_series in routed_snapshots(job):
        tracks_m[index] = 1000 * snapshot.positions_km
        alive[index] = ~np.isnan(snapshot.positions_km[:, 0])
        if world.scenario.failures:
            tracks_m[index, : world.satellite_count] = 1000 * world.satellites_km(world.samples[index])
        routes.append([tuple(paths[pair]) for paths in by_series for pair in range(len(paths))])
        progress((index + 1) / count)
    whole = TimeInterval(start=world.fleet.start, end=_moment(world, max(count - 1, 1)))
    clock = Clock(interval=whole, currentTime=world.fleet.start, multiplier=20)
    packets = [Packet(id="document", name=world.scenario.name, version=CZML_VERSION, clock=clock)]
    for node in range(len(world.names)):
        packets += _node(world, node, tracks_m[:, node], alive[:, node])
    file.write(Document(packets=[*packets, *_routes(job, routes)]).dumps().encode())
