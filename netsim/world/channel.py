"""The channel of a scenario: its preset with the values that it overrides, and the user's own cost."""

from dataclasses import replace

from netsim.messages import Notice
from netsim.plugins.own_cost import OwnCost
from netsim.scenario.operations import Capacity
from netsim.scenario.schema import ChannelTable, Scenario, refuse
from netsim.world.inputs import InputReader
from routing.channel.cost import Channel, from_db
from routing.channel.presets import PRESETS
from routing.types import Hop

SHORTEST_GROUND_LINK_KM = 80.0  # This is from the highest site to the lowest shell that the keys allow.


def build_channel(keys: ChannelTable, capacity: Capacity | None = None) -> Channel:
    """Return the channel of a preset, with the values that the scenario overrides."""
    preset = PRESETS[keys.preset]

    def in_bps(gbps: float | None) -> float | None:
        return None if gbps is None else 1e9 * gbps

    return Channel(
        preset.build(Hop.UPLINK, keys.uplink.model_dump(exclude_none=True), price=1.0),
        preset.build(Hop.DOWNLINK, keys.downlink.model_dump(exclude_none=True), keys.price_ratio),
        preset.build(Hop.ISL, keys.isl.model_dump(exclude_none=True), keys.price_ratio),
        keys.fading,
        keys.processing_delay_ms,
        in_bps(capacity.ground_link_gbps if capacity else None),
        in_bps(capacity.isl_gbps if capacity else None),
        0.0 if keys.min_snr_db is None else float(from_db(keys.min_snr_db)),
    )


def with_own_cost(channel: Channel, scenario: Scenario, reader: InputReader) -> Channel:
    """Return the channel with the scenario's `channel.cost`, if it has one, after checking that function."""
    if scenario.channel.cost is None:
        return channel
    function, links = reader.function(scenario, "channel.cost", scenario.channel.cost), scenario.links
    costs = {kind: OwnCost(function, kind, links.max_isl_km if kind is Hop.ISL else links.max_stl_km) for kind in Hop}
    for cost in costs.values():
        cost.check()
    uplink, downlink, isl = (replace(channel[kind], own_cost=costs[kind]) for kind in Hop)
    if uplink.cost_at(SHORTEST_GROUND_LINK_KM) + downlink.cost_at(SHORTEST_GROUND_LINK_KM) == 0:
        raise refuse(
            scenario,
            f"channel.cost: {function.name}: an uplink and a downlink of {SHORTEST_GROUND_LINK_KM:g} km both cost 0. "
            "A route's efficiency could then be infinite. Give one of them a cost.",
        )
    return replace(channel, uplink=uplink, downlink=downlink, isl=isl)


def own_cost_warnings(keys: ChannelTable) -> list[Notice]:
    """Warn of the keys that only the built-in cost uses, if the scenario has a cost of its own."""
    is_set = {"price_ratio": keys.price_ratio != ChannelTable.model_fields["price_ratio"].default}
    for kind in "uplink", "downlink", "isl":
        is_set[f"{kind}.circuit_power_w"] = bool(getattr(keys, kind).circuit_power_w)
    return [
        Notice.warning("unused-key", f"channel.{key} has no effect, because channel.cost gives the whole cost.")
        for key in is_set
        if keys.cost and is_set[key]
    ]
