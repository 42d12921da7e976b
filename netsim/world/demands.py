"""The traffic that each pair asks the network to carry, for `[capacity]`."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netsim.messages import Notice
from netsim.scenario.gateways import ReadOptions
from netsim.scenario.operations import Capacity
from netsim.scenario.schema import Scenario, refuse
from netsim.world.endpoints import Ends
from netsim.world.ends import Reach
from netsim.world.inputs import InputReader, table_notices
from orbits.errors import InputError, quoted
from orbits.readers.demands import DemandRows
from routing.traffic.resources import Sharing
from routing.types import FloatArray, IntArray


def listed_demands(
    file: str, options: ReadOptions, known: Ends, reader: InputReader
) -> tuple[IntArray, FloatArray, list[Notice]]:
    """Return the pairs, and the demand of each in bit/s. A demand against a pair's direction adds the reverse pair."""
    endpoints, pairs = [end.site for end in known.listed], known.pairs
    by_folded_name = {site.name.casefold(): number for number, site in enumerate(endpoints)}
    by_name = {site.name: number for number, site in enumerate(endpoints)}

    def endpoint(name: str) -> int:
        return by_name.get(name, by_folded_name.get(name.casefold(), -1))

    demand_bps = dict.fromkeys(map(tuple, pairs.tolist()), 0.0)
    listed = set()
    reading, _ = reader.table("capacity.file", file, options, DemandRows)
    for where, source, destination, gbps in reading.records:
        ends = endpoint(source), endpoint(destination)
        if gbps == 0 and ends not in demand_bps:
            continue  # An example is the diagonal of a matrix.
        pair = f"from {source!r} to {destination!r}"
        if source == destination:
            raise InputError(f"{file}: {where}: a demand {pair}, which needs no network. Make it 0.")
        if ends not in demand_bps and ends[::-1] not in demand_bps:
            raise InputError(f"{file}: {where}: the scenario has no pair {pair}. Add it to [[pairs]].")
        if known.listed[ends[0]].reach in (Reach.FIBRE, Reach.ANY_GATEWAY):
            raise InputError(f"{file}: {where}: a route starts at a dish. For the way back, set capacity.both_ways.")
        if ends in listed:
            raise InputError(f"{file}: {where}: a second demand {pair}. Keep one.")
        listed.add(ends)
        demand_bps[ends] = gbps * 1e9

    if not any(demand_bps.values()):
        raise InputError(f"{file}: every demand is 0, so there is no traffic to share the links. Give one above 0.")
    notices = table_notices(reading, f"demands from {quoted(reading.columns['demand'])}")
    zeros = sum(demand_bps[ends] == 0 for ends in listed)
    if zeros:
        text = f"{file}: {zeros:,} of the pairs have a demand of 0. They are routed, and send nothing."
        notices.append(Notice.warning("zero-demands", text))
    added = len(demand_bps) - len(pairs)
    if added:
        text = f"capacity.file: its demands add the reverse of {added:,} of the scenario's pairs."
        notices.append(Notice.note("reverse-pairs", text))
    absent = len(demand_bps) - len(listed)
    if absent:
        text = f"{file}: {absent:,} of the scenario's pairs are not listed, and send nothing."
        notices.append(Notice.warning("pairs-without-demand", text))
    return np.array(list(demand_bps), dtype=np.int64), np.array(list(demand_bps.values())), notices


@dataclass(frozen=True, eq=False)
class DemandRates:
    """Each pair's weight in the fair share, and the most that it wants, which may be infinite."""

    weights: FloatArray
    limit_bps: FloatArray

    @classmethod
    def of_listed(cls, demand_bps: FloatArray) -> "DemandRates":
        return cls(demand_bps / max(demand_bps.max(), 1.0), demand_bps)

    @cached_property
    def matrix_bps(self) -> FloatArray:
        """The demand of each pair. If demands have no limit, they are scaled to 1 Gbit/s in all."""
        return self.limit_bps if np.isfinite(self.limit_bps).all() else 1e9 * self.weights / self.weights.sum()

    @property
    def shown_bps(self) -> FloatArray:
        """The demands that routers are given. If they have no limit, only their ratios matter, and their mean is 1."""
        return self.limit_bps if np.isfinite(self.limit_bps).all() else self.weights / self.weights.mean()


def sharing_rules(table: Capacity | None) -> Sharing:
    if table is None:
        return Sharing()
    return Sharing(table.ground_limit_gbps and 1e9 * table.ground_limit_gbps, table.both_ways)


def demand_rates(scenario: Scenario, table: Capacity, ends: Ends) -> DemandRates:
    """Return demands that are equal, or that follow the product of the two populations (a gravity model)."""
    endpoints = [end.site for end in ends.listed]
    weights = np.ones(len(ends.pairs))
    if table.demand == "population":
        unknown = [site.name for site in endpoints if not site.population]
        if unknown:
            raise refuse(
                scenario,
                f"capacity.demand: {len(unknown):,} endpoints, such as {unknown[0]!r}, have no population. Give each a "
                'population key or column, or use demand = "equal".',
            )
        weights = np.array([site.population for site in endpoints], dtype=float)[ends.pairs].prod(axis=1)
    weights /= weights.sum()
    return DemandRates(weights, weights * (np.inf if table.total_gbps is None else table.total_gbps * 1e9))
