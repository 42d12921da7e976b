"""Writing a scenario in other tools' formats."""

import bisect
import math
from collections.abc import Callable
from pathlib import Path

from netsim.messages import announce
from netsim.scenario.schema import Scenario, refuse
from netsim.store.ownership import new_file
from netsim.world.building import build_world, check_size, input_paths
from netsim.world.samples import Sample
from netsim.world.world import World
from orbits.errors import InputError, did_you_mean

FORMATS = ("positions", "graphml", "czml", "hypatia", "netem")
OVER_TIME = ("czml", "hypatia", "netem")


def _sample_at(world: World, at: float | None) -> Sample:
    """Return the first sample, or one at any time with the random draws of the last sample up to then."""
    samples = world.samples
    if at is None:
        return samples[0]
    if not (math.isfinite(at) and 0 <= at <= samples.span_s):
        advice = " Raise time.duration_s for more." if samples.span_s == world.scenario.time.duration_s else ""
        raise InputError(f"--at {at:.12g}: the scenario runs from 0 to {samples.span_s:.12g} s.{advice}")
    later = bisect.bisect_right(samples.times_s, at)
    return samples[max(later - 1, 0)]._replace(time_s=at)


def export_scenario(
    scenario: Scenario, format_name: str, path: Path, at: float | None, force: bool, progress: Callable[[float], None]
) -> None:
    """Write one of `FORMATS`. ``at`` picks one time."""
    if format_name not in FORMATS:
        raise InputError(
            f"--format {format_name}: choose from {', '.join(FORMATS)}.{did_you_mean(format_name, FORMATS)}"
        )
    if scenario.time.long_run and format_name in OVER_TIME:
        raise refuse(
            scenario, f'time.sampling: {format_name} shows motion, and long-run samples have no order. Use "steps".'
        )
    if at is not None and format_name in OVER_TIME:
        raise InputError(f"--at: {format_name} covers the whole run. Set time.start and time.duration_s instead.")
    if format_name == "hypatia":
        from netsim.exports.hypatia import write_hypatia

        write_hypatia(scenario, path, force, progress)
        return
    if format_name == "netem":
        from netsim.exports.netem import write_netem

        write_netem(scenario, path, force, progress)
        return
    world = build_world(scenario)
    inputs, notices = world.inputs, world.notices
    if format_name == "czml":
        from netsim.exports.czml import czml_job, write_czml

        job = czml_job(world)
        inputs, notices = job.inputs, job.notices  # The modules of the user's strategies are inputs too.
    with new_file(path, force, input_paths(scenario, inputs)) as file:
        if format_name == "positions":
            from netsim.exports.snapshots import write_positions

            write_positions(world, world.samples if at is None else [_sample_at(world, at)], file, progress)
        elif format_name == "graphml":
            from netsim.exports.snapshots import write_graphml

            check_size(world)
            write_graphml(world.snapshot_at(_sample_at(world, at)), file)
        else:
            write_czml(job, file, progress)
    announce(notices)
