"""The demands of `capacity.file`, matched to a scenario's pairs."""

import numpy as np

from netsim.world.endpoints import Ends, Reach
from netsim.world.inputs import InputLog
from orbits.errors import InputError
from orbits.readers.demands import read_demands
from routing.types import FloatArray, IntArray


def listed_demands(file: str, known: Ends, input_log: InputLog) -> tuple[IntArray, FloatArray]:
    """Return the pairs, and the demand of each in bit/s. A demand against a pair's direction adds the reverse pair."""
    endpoints, pairs = [end.site for end in known.listed], known.pairs
    by_folded_name = {site.name.casefold(): number for number, site in enumerate(endpoints)}
    by_name = {site.name: number for number, site in enumerate(endpoints)}

    def endpoint(name: str) -> int:
        return by_name.get(name, by_folded_name.get(name.casefold(), -1))

    demand_bps = dict.fromkeys(map(tuple, pairs.tolist()), 0.0)
    listed = set()
    for where, source, destination, gbps in read_demands(input_log.open(file), input_log.warnings):
        ends = endpoint(source), endpoint(destination)
        if gbps == 0 and ends not in demand_bps:
            continue  # such as a matrix's diagonal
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
    zeros = sum(demand_bps[ends] == 0 for ends in listed)
    if zeros:
        input_log.warnings.append(
            f"{file}: {zeros:,} of the pairs have a demand of 0. They are routed, and send nothing."
        )
    added = len(demand_bps) - len(pairs)
    if added:
        input_log.notes.append(f"capacity.file: its demands add the reverse of {added:,} of the scenario's pairs.")
    absent = len(demand_bps) - len(listed)
    if absent:
        input_log.warnings.append(f"{file}: {absent:,} of the scenario's pairs are not listed, and send nothing.")
    return np.array(list(demand_bps), dtype=np.int64), np.array(list(demand_bps.values()))
