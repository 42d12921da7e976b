"""The nodes and links that a scenario's failures remove from a snapshot."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from netsim.messages import Notice
from netsim.scenario.operations import NodeLoss, RegionLoss, Window
from netsim.scenario.schema import Scenario, Time, refuse
from netsim.world.fleet import Fleet
from netsim.world.inputs import generator
from orbits.earth import MEAN_RADIUS_KM, Earth
from orbits.errors import did_you_mean, quoted
from orbits.sites import Site
from routing.geometry import unit
from routing.types import FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class Failures:
    """The failures of a scenario, each with its period of time, in three kinds.

    ``nodes`` removes listed nodes. ``regions`` removes those nodes of a range that are near a centre.
    ``isls`` removes a share of the ISLs, which are picked by a random key.
    """

    nodes: tuple[tuple[Window, IntArray], ...]
    regions: tuple[tuple[RegionLoss, FloatArray, range], ...]
    isls: tuple[tuple[Window, int, float], ...]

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
        """Return only the failures that last for the whole run, and make them last for ever."""

        def kept(entries: Iterable[Any]) -> tuple[Any, ...]:
            lasting = [entry for entry in entries if lasts(entry[0], scenario)]
            return tuple((window.model_copy(update={"end_s": None}), *rest) for window, *rest in lasting)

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


def unseen_failure_warnings(scenario: Scenario) -> Iterator[Notice]:
    for index, failure in enumerate(scenario.failures):
        reason = _why_unseen(failure, scenario.time)
        if reason:
            yield Notice.warning("unseen-failure", f"failures.{index} has no effect: {reason}.")


def build_failures(scenario: Scenario, earth: Earth, fleet: Fleet, gateways: Sequence[Site]) -> Failures:
    """Find the nodes that each failure removes. Random ones are drawn here, once."""
    satellites = range(len(fleet.alive))
    spans = {"satellites": satellites, "gateways": range(satellites.stop, satellites.stop + len(gateways))}
    nodes: list[tuple[Window, IntArray]] = []
    regions: list[tuple[RegionLoss, FloatArray, range]] = []
    isls: list[tuple[Window, int, float]] = []
    for index, failure in enumerate(scenario.failures):
        rng = generator(scenario.seed, "failures", index)
        if failure.kind == "region":
            centre = unit(earth.position_km(*np.array([[failure.lat_deg], [failure.lon_deg], [0.0]]))[0])
            regions += [(failure, centre, spans[kind]) for kind in failure.of]
        elif failure.kind == "nodes":
            names = fleet.names + [site.name for site in gateways]
            nodes.append((failure, _named(scenario, f"failures.{index}", failure, names)))
        elif failure.kind == "plane":
            members = fleet.shells[failure.shell].planes[failure.plane]
            nodes.append((failure, fleet.spans[failure.shell].start + members))
        elif failure.of == "isls":
            isls.append((failure, int(rng.integers(2**63)), failure.share))
        else:
            # The order does not depend on the share, so a larger loss includes every smaller one.
            span = spans[failure.of]
            nodes.append((failure, span.start + rng.permutation(len(span))[: round(failure.share * len(span))]))
    return Failures(tuple(nodes), tuple(regions), tuple(isls))
