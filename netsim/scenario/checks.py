"""Combinations of keys that cannot work. Each check reads a few tables, and yields its mistakes."""

import math
from collections.abc import Callable, Iterator

from netsim.scenario.base import MAX_PAIRS, MAX_SATELLITES, MAX_SNAPSHOTS
from netsim.scenario.ends import Moving
from netsim.scenario.nodes import WalkerShell
from netsim.scenario.schema import PLUS_GRID, Scenario
from orbits.earth import MEAN_RADIUS_KM
from routing.strategies.registry import BUILT_IN
from routing.strategies.strategy import Need, Strategy

NO_ORDER = 'and the samples of time.sampling = "long-run" have no order in time'


def unmet_needs(strategy: Strategy, scenario: Scenario) -> Iterator[str]:
    """Yield what a strategy, built in or the user's, needs and a scenario lacks."""
    start = f"routing.strategies: {strategy.name}"
    if strategy.keeps_state and scenario.time.long_run:
        way_out = "" if strategy.name in BUILT_IN else " A class that keeps none can say so, with stateless = True."
        yield f'{start} keeps state from step to step, {NO_ORDER}. Drop it, or use "steps".{way_out}'
    if Need.GRID in strategy.needs:
        has_lattices = all(shell.kind == "walker" for shell in scenario.constellation)
        is_plus_grid = scenario.links.isl == "grid" and set(scenario.links.offsets) == set(PLUS_GRID)
        if not (has_lattices and is_plus_grid and scenario.uses_isls):
            yield (
                f'{start} follows planes and slots, so it needs Walker shells, links.isl = "grid" with the usual '
                "offsets, and a mode that uses ISLs."
            )


def _strategies(scenario: Scenario) -> Iterator[str]:
    for name in scenario.routing.strategies:
        if name in BUILT_IN:  # a user's is checked once it is loaded
            yield from unmet_needs(BUILT_IN[name], scenario)


def _time(scenario: Scenario) -> Iterator[str]:
    count = scenario.time.snapshots
    if count > MAX_SNAPSHOTS:
        yield f"time: {count:,} snapshots, and the limit is {MAX_SNAPSHOTS:,}. Raise step_s or lower duration_s."


def _long_run(scenario: Scenario) -> Iterator[str]:
    if not scenario.time.long_run:
        return
    reason = NO_ORDER
    for index, failure in enumerate(scenario.failures):
        if failure.timed:
            yield f'failures.{index}: it has a start or an end, {reason}. Remove start_s and end_s, or use "steps".'
    if scenario.report.rank_by == "stability":
        yield f'report.rank_by: "stability" counts route changes, {reason}. Rank by another measure, or use "steps".'


def _ranking(scenario: Scenario) -> Iterator[str]:
    if scenario.report.rank_by == "throughput" and scenario.capacity is None:
        yield 'report.rank_by: "throughput" needs the pairs to share the links. Add a [capacity] table.'
    redrawn = [getattr(shell, "motion", "") == "resample" for shell in scenario.constellation]
    if scenario.report.rank_by == "stability" and (all(redrawn) or scenario.time.snapshots < 2):
        yield (
            'report.rank_by: "stability" counts route changes, which needs satellites that orbit and at least two '
            "snapshots. Rank by another measure."
        )


def _shells(scenario: Scenario) -> Iterator[str]:
    if not scenario.constellation:
        yield "constellation: there is no shell. Add a [[constellation]] table."
    count = sum(getattr(shell, "count", 0) for shell in scenario.constellation)
    if count > MAX_SATELLITES:
        yield f"constellation: {count:,} satellites, and the limit is {MAX_SATELLITES:,}."
    for index, shell in enumerate(scenario.constellation):
        key = f"constellation.{index}"
        if shell.kind == "walker" and shell.walker_f >= max(shell.planes, 2):
            yield f"{key}.phasing: Walker's F runs from 0 to planes − 1 = {shell.planes - 1}, not {shell.phasing}."
        if shell.kind == "walker" and shell.spacing_deg * (shell.planes - 1) >= 360:
            yield f"{key}.plane_spacing_deg: the planes go round more than once. Use at most {360 / shell.planes:g}."
        low = getattr(shell, "min_altitude_km", None)
        high = getattr(shell, "max_altitude_km", None)
        if low is not None and high is not None and low > high:
            yield f"{key}.min_altitude_km: it is above max_altitude_km. Swap them."


def ring_length_km(shell: WalkerShell, earth_km: float) -> float:
    """Return the distance between neighbours in a plane."""
    return 2 * (earth_km + shell.altitude_km) * math.sin(math.pi / shell.per_plane)


def _links(scenario: Scenario) -> Iterator[str]:
    links = scenario.links
    if links.isl == "file" and links.isl_file is None:
        yield 'links.isl_file: isl = "file" needs it. Give a file of "a b" lines.'
    for index, shell in enumerate(scenario.constellation if links.isl == "grid" else ()):
        if shell.kind == "catalogue" and links.terminals not in (3, 4):
            yield f"links.terminals: a catalogue's grid takes 3 or 4, not {links.terminals}."
        elif shell.kind not in ("walker", "catalogue"):
            yield (
                f'links.isl: "grid" needs the planes of a Walker shell or a catalogue, and constellation.{index} is '
                f'of kind "{shell.kind}". Use links.isl = "nearest" or "range".'
            )
        elif shell.kind == "walker" and shell.per_plane > 1 and (0, 1) in links.offsets:
            dip_km = (MEAN_RADIUS_KM + shell.altitude_km) * math.cos(math.pi / shell.per_plane) - MEAN_RADIUS_KM
            if dip_km < links.grazing_altitude_km:
                yield (
                    f'links.isl: "grid" keeps each plane\'s ring whole, but the {shell.per_plane} satellites of a '
                    f"plane of constellation.{index} cannot see each other. Raise per_plane or altitude_km."
                )


def _attachment(scenario: Scenario) -> Iterator[str]:
    is_redrawn = any(getattr(shell, "motion", "") == "resample" for shell in scenario.constellation)
    if scenario.links.attach == "longest" and is_redrawn:
        yield 'links.attach: "longest" needs satellites that orbit, and "resample" redraws them. Use "highest".'


def _tracks(scenario: Scenario) -> Iterator[str]:
    if not any(isinstance(end, Moving) for pair in scenario.pairs for end in (pair.source, pair.destination)):
        return
    if scenario.time.long_run:
        yield f'pairs: a track has its own times, {NO_ORDER}. Use "steps".'
    if scenario.channel.rain_exceedance_percent:
        yield "channel.rain_exceedance_percent: rain is found site by site, and a track stays at none. Remove one."


def _modes(scenario: Scenario) -> Iterator[str]:
    for mode in scenario.modes:
        if mode.uses_gateways and scenario.gateways.kind == "none":
            yield f'routing.modes: "{mode}" needs gateways. Add [gateways] with kind = "cities", say, or drop the mode.'
        if mode.uses_isls and scenario.links.isl == "none":
            yield f'routing.modes: "{mode}" needs ISLs, and links.isl is "none". Choose a link rule, or drop the mode.'
    if not scenario.modes:
        yield 'links.isl: with "none" and no [gateways], neither ISR nor STR is possible. Add one of them.'


def _pairs(scenario: Scenario) -> Iterator[str]:
    every = scenario.all_pairs
    if every is None and not scenario.pairs and scenario.pair_list is None:
        yield 'pairs: there is none. Add [[pairs]] with from = "London" and to = "Tokyo", say, or [all_pairs].'
    if every and (every.file is None) == (every.cities is None):
        yield "all_pairs: give either file or cities."
    if every and every.cities and every.where:
        yield "all_pairs.where: a filter needs a file, not cities."
    if every and every.cities and math.comb(every.cities, 2) > MAX_PAIRS:
        yield f"all_pairs.cities: {math.comb(every.cities, 2):,} pairs, and the limit is {MAX_PAIRS:,}."
    for index, pair in enumerate(scenario.pairs):
        if pair.source == pair.destination:
            yield f"pairs.{index}: from and to are the same place. Give two different endpoints."


def _failures(scenario: Scenario) -> Iterator[str]:
    for index, failure in enumerate(scenario.failures):
        key = f"failures.{index}"
        if failure.end_s is not None and failure.end_s <= failure.start_s:
            yield f"{key}.end_s: it must come after start_s."
        if failure.kind == "random" and failure.of == "gateways" and scenario.gateways.kind == "none":
            yield f"{key}.of: there are no gateways to lose. Add [gateways]."
        if failure.kind == "plane":
            shell = scenario.constellation[failure.shell] if failure.shell < len(scenario.constellation) else None
            if shell is None or shell.kind != "walker":
                yield f'{key}.shell: constellation.{failure.shell} is no Walker shell. Use kind = "nodes".'
            elif failure.plane >= shell.planes:
                yield f"{key}.plane: the planes are numbered 0 to {shell.planes - 1}."


def _capacity(scenario: Scenario) -> Iterator[str]:
    capacity = scenario.capacity
    if capacity and (capacity.demand == "file") != (capacity.file is not None):
        yield 'capacity.file: it goes with demand = "file". Give both or neither.'
    if capacity and capacity.file and capacity.total_gbps:
        yield "capacity.total_gbps: the file already gives each demand. Remove one of the two."


def _rain(scenario: Scenario) -> Iterator[str]:
    if scenario.channel.rain_exceedance_percent and getattr(scenario.gateways, "motion", "") == "resample":
        yield 'channel.rain_exceedance_percent: rain is found site by site. Set gateways.motion = "fixed".'


# Each check with the tables that it reads, so that it can still run when other tables are wrong.
CHECKS: list[tuple[Callable[[Scenario], Iterator[str]], set[str]]] = [
    (_time, {"time"}),
    (_long_run, {"time", "failures", "report"}),
    (_strategies, {"routing", "time", "links", "gateways", "constellation"}),
    (_ranking, {"report", "capacity", "constellation", "time"}),
    (_shells, {"constellation"}),
    (_links, {"links", "constellation"}),
    (_modes, {"routing", "links", "gateways"}),
    (_pairs, {"pairs", "all_pairs", "pair_list"}),
    (_attachment, {"links", "constellation"}),
    (_tracks, {"pairs", "time", "channel"}),
    (_failures, {"failures", "constellation", "gateways"}),
    (_capacity, {"capacity"}),
    (_rain, {"channel", "gateways"}),
]
