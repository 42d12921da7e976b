"""Warnings that a world's samples do not stand for its long run."""

from netsim.scenario.schema import Time
from netsim.world.samples import LONG_RUN_S
from netsim.world.world import World
from orbits.clock import DAY_S
from orbits.phases import PARTS_A_SIDE

ENOUGH_OF_THE_CELL = 0.8


def share_of_phases_seen(world: World) -> float | None:
    """Return the least share of a Walker shell's cell that a stepped run visits; None if it visits enough of each."""
    if world.scenario.time.long_run or not world.fleet.lattices:
        return None
    times_s = world.samples.times_s
    share = min(world.fleet.cells[shell].parts_seen(times_s) for shell in world.fleet.lattices) / PARTS_A_SIDE**2
    return share if share < ENOUGH_OF_THE_CELL else None


def short_run_warnings(world: World) -> list[str]:
    """Say so if a stepped run's results depend on when it starts."""
    if share_of_phases_seen(world) is None:
        return []
    return [
        "time: these steps see too little of the phases that a Walker shell goes through, so the results depend on "
        'time.start. Lengthen time.duration_s, or set time.sampling = "long-run".'
    ]


def repeat_warnings(world: World) -> list[str]:
    """Name the shells whose ground track repeats. Time then visits only a line through their cell."""
    found = []
    for shell, cell in world.fleet.cells.items():
        repeat = cell.repeat(LONG_RUN_S)
        if repeat:
            days = "a day" if repeat.denominator == 1 else f"{repeat.denominator} days"
            found.append(
                f"constellation.{shell}: its ground track repeats, after {repeat.numerator} orbits in {days}. Long-run "
                "means are those of that one track, and can depend on time.start."
            )
    return found


def sampling_warnings(world: World) -> list[str]:
    """Say what a run's way of sampling cannot see, or does not use."""
    time = world.scenario.time
    if not time.long_run:
        unused = time.samples != Time.model_fields["samples"].default
        return ['time.samples has no effect unless time.sampling = "long-run".'] if unused else []
    found = repeat_warnings(world)
    if world.fleet.has_catalogue and time.duration_s < DAY_S:
        found.append(
            f"time.duration_s: the catalogue is sampled over {time.duration_s:,.12g} s, in which the Earth does not "
            "turn once under it. For a long-run mean, set it to 86400 or more."
        )
    return found
