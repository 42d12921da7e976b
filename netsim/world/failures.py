"""What a scenario's failures take out of a snapshot."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from netsim.scenario.operations import NodeLoss, RegionLoss, Window
from netsim.scenario.schema import Scenario, Time, refuse
from netsim.world.inputs import InputLog, generator
from orbits.earth import MEAN_RADIUS_KM, Earth
from orbits.errors import did_you_mean, quoted
from routing.geometry import unit
from routing.types import FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class Failures:
    """Failures by the way they act: on listed nodes, on the nodes of a span inside a region, and on ISLs by chance."""

    nodes: list[tuple[Window, IntArray]]
    regions: list[tuple[RegionLoss, FloatArray, range]]
    isls: list[tuple[Window, int, float]]

    def remove_nodes(self, positions_km: FloatArray, time_s: float) -> None:
        """Set the position of each node that is down to NaN."""
        for window, nodes in self.nodes:
            if window.covers(time_s):
                positions_km[nodes] = np.nan
        for region, centre, span in self.regions:
            if region.covers(time_s):
                part = positions_km[span.start : span.stop]
                part[unit(part) @ centre >= np.cos(min(region.radius_km / MEAN_RADIUS_KM, np.pi))] = np.nan

    def lasting(self, scenario: Scenario) -> "Failures":
        """Return those that are in force for the whole run, made to last for ever."""

        def kept(entries: list[Any]) -> list[Any]:
            return [
                (window.model_copy(update={"end_s": None}), *rest)
                for window, *rest in entries
                if lasts(window, scenario)
            ]

        return Failures(kept(self.nodes), kept(self.regions), kept(self.isls))

    def isl_losses(self, time_s: float) -> tuple[IntArray, FloatArray]:
        """Return the random key and the share of each loss of ISLs that is in force."""
        active = [(key, share) for window, key, share in self.isls if window.covers(time_s)]
        return np.array([key for key, _ in active], dtype=np.int64), np.array(
            [share for _, share in active], dtype=float
        )


def lasts(window: Window, scenario: Scenario) -> bool:
    """Tell whether a failure is in force for the whole run."""
    if scenario.time.long_run:
        return not window.timed
    return window.covers(0) and window.covers(scenario.time.duration_s)


def _why_unseen(window: Window, time: Time) -> str | None:
    """Say why no snapshot falls within a failure, if none does."""
    if window.start_s > time.last_s:
        return f"it starts after the last snapshot, at {time.last_s:,.12g} s"
    before = time.steps_in(window.start_s)
    if window.covers(time.at(before)) or window.covers(time.at(before + 1)):
        return None
    times = f"{time.at(before):,.12g} and {time.at(before + 1):,.12g} s"
    return f"it falls between the snapshots at {times}. Lower time.step_s"


def surviving_share(scenario: Scenario, of: str) -> float:
    """Return the share of satellites or gateways left by random losses that last the whole run."""
    share = 1.0
    for failure in scenario.failures:
        if failure.kind == "random" and failure.of == of and lasts(failure, scenario):
            share *= 1 - failure.share
    return share


def _named(scenario: Scenario, key: str, failure: NodeLoss, names: Sequence[str]) -> IntArray:
    by_name = defaultdict(list)
    for node, name in enumerate(names):
        by_name[name.casefold()].append(node)
    nodes, mistakes = [], []
    for entry in failure.nodes:
        if type(entry) is int and 0 <= entry < len(names):
            nodes.append(entry)
        elif isinstance(entry, str) and entry.strip().casefold() in by_name:
            nodes += by_name[entry.strip().casefold()]
        else:
            hint = did_you_mean(entry, names[:50_000]) if isinstance(entry, str) else ""
            mistakes.append(
                f"{key}.nodes: {quoted(entry)} is no satellite or gateway.{hint} Give a name, or a number from 0 to "
                f"{len(names) - 1}; `netsim export --format positions` lists them."
            )
    if mistakes:
        raise refuse(scenario, *mistakes)
    return np.array(nodes, dtype=np.int64)


def build_failures(
    scenario: Scenario, earth: Earth, spans: dict[str, range], names: Callable[[], Sequence[str]], input_log: InputLog
) -> Failures:
    """``spans`` has the node numbers of the "satellites" and the "gateways", and ``names`` gives their names."""
    built = Failures([], [], [])
    for index, failure in enumerate(scenario.failures):
        rng = generator(scenario.seed, "failures", index)
        reason = _why_unseen(failure, scenario.time)
        if reason:
            input_log.warnings.append(f"failures.{index} has no effect: {reason}.")
        if failure.kind == "region":
            centre = unit(earth.position_km(*np.array([[failure.lat_deg], [failure.lon_deg], [0.0]]))[0])
            built.regions.extend((failure, centre, spans[of]) for of in failure.of)
        elif failure.kind == "nodes":
            built.nodes.append((failure, _named(scenario, f"failures.{index}", failure, names())))
        elif failure.kind == "plane":
            table = scenario.constellation[failure.shell]
            assert table.kind == "walker"  # the scenario's checks saw to it
            first = spans[f"shell {failure.shell}"].start + failure.plane * table.per_plane
            built.nodes.append((failure, np.arange(first, first + table.per_plane)))
        elif failure.of == "isls":
            built.isls.append((failure, int(rng.integers(2**63)), failure.share))
        else:  # one order for every share, so that a larger loss contains a smaller one
            span = spans[failure.of]
            built.nodes.append((failure, span.start + rng.permutation(len(span))[: round(failure.share * len(span))]))
    return built
