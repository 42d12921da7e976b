"""An engine answers a strategy's questions about the links of one network. Both engines give the same answers."""

from typing import Protocol

from routing.network.modes import Mode
from routing.network.network import Network
from routing.network.paths import Paths
from routing.types import BoolArray, FloatArray, IntArray, Objective


class Engine(Protocol):
    """What strategies may ask."""

    @property
    def network(self) -> Network:
        """The network that is routed on."""

    def linked(self, a: IntArray, b: IntArray) -> BoolArray:
        """Tell for each k whether ``a[k]`` and ``b[k]`` are linked."""

    def neighbours(self, node: int, among: range) -> IntArray:
        """Return the nodes of a range that ``node`` has a link to, in rising order."""

    def costs(self, sender: int, receivers: IntArray) -> FloatArray:
        """Return the cost, in J/bit, of each link."""

    def covered(self, endpoints: IntArray) -> BoolArray:
        """Tell whether each endpoint sees a satellite, or has a fibre from a gateway."""

    def shortest_paths(self, sources: IntArray, targets: IntArray, mode: Mode, objective: Objective) -> Paths:
        """Return the best path from each source to its target, with one search for each distinct source."""

    def lightest_paths(self, source: int, targets: IntArray, mode: Mode, weights: FloatArray) -> Paths:
        """Return the best path to each target, by a weight for each of `Network.link_rows`. Infinity bars a link."""

    def distances(
        self, root: int, mode: Mode, objective: Objective, inward: bool, toward: int | None = None, slack: float = 1.0
    ) -> FloatArray:
        """Return every node's least distance from ``root``, or to it if ``inward``; infinite if there is no path.

        With ``toward``, they may be too large for nodes on no path to it that is within ``slack`` times the shortest.
        """

    def walks(self, ends: IntArray, arcs: FloatArray, mode: Mode, by_cost: bool) -> Paths | None:
        """Return the paths of `routing.strategies.walk`, or None if the engine has no faster way to find them."""
