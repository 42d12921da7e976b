"""Link-state routing, as in OSPF: shortest paths on a view of the network that is out of date.

It uses only what a user's router can, so it serves as an example of one that keeps state.
"""

import math
from collections import deque
from collections.abc import Sequence
from typing import TYPE_CHECKING

from routing.strategies.strategy import Need, Strategy, non_negative
from routing.traffic.demands import Demand

if TYPE_CHECKING:
    from routing.network.snapshot import Snapshot

RoutesByPair = list[list[int] | None]

ROUNDING_S = 1e-7  # Three steps of 0.1 s must count as 0.3 s.


class LinkState:
    """A view of the network is taken every ``update_s``, and is used from ``delay_s`` later.

    The first view is known from the start. A route that meets a missing link fails with ``broken_link``.
    """

    def __init__(self, update_s: float = 30, delay_s: float = 0) -> None:
        self.update_s = non_negative("update_s", update_s)
        self.delay_s = non_negative("delay_s", delay_s)
        self.next_view_s = 0.0
        self.on_the_way: deque[tuple[float, RoutesByPair]] = deque()
        self.in_force: RoutesByPair = []

    def route_all(self, snapshot: "Snapshot", demands: Sequence[Demand], mode: str) -> RoutesByPair:
        now_s = snapshot.time_s + ROUNDING_S
        if now_s >= self.next_view_s:
            routes = [snapshot.shortest_path(demand.source, demand.destination, mode) for demand in demands]
            self.on_the_way.append((snapshot.time_s + self.delay_s, routes))
            self.in_force = self.in_force or routes
            if self.update_s > ROUNDING_S:  # With a shorter period, every snapshot takes a view.
                self.next_view_s = (math.floor(now_s / self.update_s) + 1) * self.update_s

        while self.on_the_way and self.on_the_way[0][0] <= now_s:
            _, self.in_force = self.on_the_way.popleft()
        return self.in_force


STRATEGY = Strategy("link-state", LinkState, Need.WHOLE_NETWORK | Need.HISTORY, "latency", colour="#A1009E")
