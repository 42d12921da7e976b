"""The snapshot that a router is given: the network at one instant, and ways to search it."""

import operator
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from routing.network.engines import Engine
from routing.network.engines.arrays import ArrayEngine
from routing.network.graph import build_graph, check_list_size
from routing.network.modes import Mode
from routing.network.network import Network
from routing.network.several_paths import PathFinder
from routing.types import BoolArray, FloatArray, GridPlaces, IntArray, Objective

if TYPE_CHECKING:
    import networkx as nx

Array = TypeVar("Array", bound=NDArray[Any])

OBJECTIVES: tuple[Objective, ...] = ("latency", "energy", "hops")


class Links(NamedTuple):
    """Directed links as arrays of one length, in order of ``source``. Values are those at the mean fading."""

    source: IntArray
    target: IntArray
    length_km: FloatArray
    delay_ms: FloatArray
    rate_bps: FloatArray
    cost_j_per_bit: FloatArray


def _read_only(array: Array) -> Array:
    """Routers share a snapshot, so one must not be able to change what another sees."""
    view = array.view()
    view.flags.writeable = False
    return view


def _mode(name: str) -> Mode:
    try:
        return Mode(name)
    except ValueError:
        raise ValueError(f"the mode is {name!r}, not one of {', '.join(Mode)}") from None


class Snapshot:
    """The network at one instant. Nodes are numbered satellites first, then gateways, then endpoints.

    A node that is down keeps its number, and has no links. Snapshots come from `netsim.snapshots`, or are shown to a
    strategy during a run.

    Examples
    --------
    >>> snapshot = next(netsim.snapshots("starlink-grid"))
    >>> source, destination = snapshot.endpoints[:2]
    >>> snapshot.names[source], snapshot.names[destination]
    ('New York', 'London')
    >>> path = snapshot.shortest_path(source, destination, "isr")
    >>> {snapshot.kind(node) for node in path[1:-1]}
    {'satellite'}
    """

    def __init__(self, network: Network, grid: GridPlaces, uses_networkx: bool = False) -> None:
        self.network = network
        self._grid = grid
        self._uses_networkx = uses_networkx
        self._links: dict[Mode, Links] = {}
        self._path_finders: dict[Mode, PathFinder] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        # A router may keep a snapshot as its state. The caches are not pickled.
        return Snapshot, (self.network, self._grid, self._uses_networkx)

    def __repr__(self) -> str:
        counts = f"{len(self.satellites)} satellites, {len(self.gateways)} gateways, {len(self.endpoints)} endpoints"
        return f"<Snapshot at {self.time_s:g} s: {counts}>"

    @property
    def time_s(self) -> float:
        """Seconds from the start."""
        return self.network.time_s

    @property
    def satellites(self) -> range:
        """The satellites' node numbers."""
        return self.network.satellites

    @property
    def gateways(self) -> range:
        """The gateways' node numbers."""
        return self.network.gateways

    @property
    def endpoints(self) -> range:
        """The endpoints' node numbers, in order of first mention in the scenario. They never relay."""
        return self.network.endpoints

    @property
    def fibre_ends(self) -> IntArray:
        """The endpoints that see no satellite, and have a link from every live gateway. "any gateway" is one."""
        return _read_only(self.network.fibres.ends)

    @cached_property
    def names(self) -> Sequence[str]:
        """Each node's name."""
        return list(self.network.names)

    @property
    def positions_km(self) -> FloatArray:
        """Each node's Earth-fixed x, y and z, or NaN if it is down."""
        return self.network.positions_km

    @property
    def shell(self) -> IntArray:
        """Each satellite's shell, numbered as in the scenario."""
        return _read_only(self._grid.shell)

    @property
    def plane(self) -> IntArray:
        """Each satellite's plane within its shell, or −1 if it is in none."""
        return _read_only(self._grid.plane)

    @property
    def slot(self) -> IntArray:
        """Each satellite's place within its plane, or −1 if it is in none. A catalogue's is that at the start."""
        return _read_only(self._grid.slot)

    @cached_property
    def graph(self) -> "nx.DiGraph[int]":
        """All live nodes and all links, in both directions, as a NetworkX graph. It is built on first use."""
        return build_graph(self.network)

    @cached_property
    def engine(self) -> Engine:
        """The engine that answers questions about links. It is for the built-in strategies, and is not public."""
        if self._uses_networkx:
            from routing.network.engines.networkx import NetworkxEngine  # This is slow to import.

            return NetworkxEngine(self.network, self.graph)
        return ArrayEngine(self.network)

    def kind(self, node: int) -> str:
        """Return what a node is.

        Parameters
        ----------
        node : int

        Returns
        -------
        str
            ``"satellite"``, ``"gateway"`` or ``"endpoint"``.

        Examples
        --------
        >>> next(netsim.snapshots("iridium")).kind(0)
        'satellite'
        """
        return self.network.kind(node)

    def linked(self, a: ArrayLike, b: ArrayLike) -> BoolArray:
        """Tell for each k whether ``a[k]`` and ``b[k]`` are linked, in any mode.

        Parameters
        ----------
        a, b : sequences of int
            Node numbers, equally many.

        Returns
        -------
        array of bool

        Examples
        --------
        >>> next(netsim.snapshots("starlink-grid")).linked([0, 0], [1, 2]).tolist()
        [True, False]
        """
        return self.network.linked(np.asarray(a), np.asarray(b))

    def neighbours(self, node: int, mode: str) -> IntArray:
        """Return the nodes that a mode lets a node send to, in rising order.

        Parameters
        ----------
        node : int
        mode : str
            Such as ``"isr"``.

        Returns
        -------
        array of int
            Every endpoint in view is among them, though a route may only end at one.

        Raises
        ------
        ValueError
            If there is no such node or mode.

        Examples
        --------
        >>> snapshot = next(netsim.snapshots("starlink-grid"))
        >>> len(snapshot.neighbours(0, "isr"))
        4
        """
        node, allowing = self._node(node), _mode(mode)
        if self._is_down(node):
            return np.empty(0, dtype=np.int64)
        linked = self.engine.neighbours(node, range(len(self.positions_km)))
        return linked[self.network.allows(allowing, node, linked)]

    def links(self, mode: str) -> Links:
        """Return every link that a mode may use, once for each direction.

        Parameters
        ----------
        mode : str

        Returns
        -------
        named tuple of read-only arrays
            ``source``, ``target``, ``length_km``, ``delay_ms``, ``rate_bps`` and ``cost_j_per_bit``.

        Raises
        ------
        ValueError
            If there is no such mode, or range ISLs are too many to list.

        Examples
        --------
        >>> links = next(netsim.snapshots("starlink-grid")).links("isr")
        >>> int((links.source == 0).sum())
        4
        """
        allowing = _mode(mode)
        if allowing not in self._links:
            if self.network.has_unlisted_isls(allowing):
                check_list_size(self.network)
            rows = self.network.link_rows(allowing, with_range_isls=True)
            senders = rows.senders
            hops = self.network.hops(senders, rows.receivers)
            values = hops.length_km, hops.delay_ms, hops.rate_bps, hops.cost_j_per_bit
            self._links[allowing] = Links(_read_only(senders), _read_only(rows.receivers), *map(_read_only, values))
        return self._links[allowing]

    def shortest_path(
        self,
        source: int,
        destination: int,
        mode: str,
        weight: str | ArrayLike = "latency",
        avoid: Iterable[int | tuple[int, int]] = (),
    ) -> list[int] | None:
        """Return the best route between two nodes. It passes through no endpoint.

        Parameters
        ----------
        source, destination : int
        mode : str
        weight : str or array
            ``"latency"``, ``"energy"``, ``"hops"`` (then the shortest of those), or a number for each of
            ``links(mode)``. An infinite weight bars its link.
        avoid : iterable
            Nodes to keep out of, and links, each as two nodes, to use in neither direction.

        Returns
        -------
        list of int, or None
            The nodes from the source to the destination, or None if there is no route.

        Raises
        ------
        ValueError
            If there is no such node, mode or weight, or a weight is negative or NaN.

        Examples
        --------
        >>> snapshot = next(netsim.snapshots("starlink-grid"))
        >>> source, destination = snapshot.endpoints[:2]
        >>> first = snapshot.shortest_path(source, destination, "isr")
        >>> second = snapshot.shortest_path(source, destination, "isr", avoid=first[1:-1])
        >>> set(first) & set(second) == {source, destination}
        True
        >>> squared = snapshot.links("isr").length_km ** 2
        >>> len(snapshot.shortest_path(source, destination, "isr", weight=squared)) >= len(first)
        True
        """
        source = self._node(source)
        destination = self._node(destination)
        allowing = _mode(mode)
        nodes, links = self._avoided(avoid)
        if any(self._is_down(end) or end in nodes for end in (source, destination)):
            return None
        if source == destination:
            return [source]

        searched = self
        if isinstance(weight, str) and nodes and not links and self.network.has_unlisted_isls(allowing):
            # Taking the nodes out is far quicker than listing millions of range ISLs in order to bar a few.
            searched = Snapshot(self.network.without(np.array(nodes)), self._grid, self._uses_networkx)
        elif nodes or links or not isinstance(weight, str):
            weights = self._weights(allowing, weight, nodes, links)
            return self.engine.lightest_paths(source, np.array([destination]), allowing, weights)[0] or None
        ends = np.array([source]), np.array([destination])
        return searched.engine.shortest_paths(*ends, allowing, _objective(weight))[0] or None

    def shortest_paths(
        self, source: int, destination: int, mode: str, k: int, disjoint: bool = False
    ) -> list[list[int]]:
        """Return the fastest few routes between two nodes, the fastest first.

        Parameters
        ----------
        source, destination : int
        mode : str
        k : int
            How many are wanted.
        disjoint : bool
            If true, each is the fastest that shares no link with those before it, in either direction.

        Returns
        -------
        list of lists of int
            Fewer than ``k`` if there are no more. None has a loop, or passes through an endpoint.

        Raises
        ------
        ValueError
            If there is no such node or mode, ``k`` is below 1, or range ISLs are too many to list.

        Examples
        --------
        >>> snapshot = next(netsim.snapshots("starlink-grid"))
        >>> source, destination = snapshot.endpoints[:2]
        >>> first, second = snapshot.shortest_paths(source, destination, "isr", 2, disjoint=True)
        >>> first == snapshot.shortest_path(source, destination, "isr"), first[1] == second[1]
        (True, False)
        """
        if operator.index(k) < 1:
            raise ValueError(f"k is {k}, and must be at least 1")
        first = self.shortest_path(source, destination, mode)
        if first is None or k == 1 or len(first) == 1:
            return [first] if first else []
        allowing = _mode(mode)
        if allowing not in self._path_finders:
            self.links(mode)  # This refuses a network with too many links.
            self._path_finders[allowing] = PathFinder(self.engine, allowing, "latency")
        return [first, *self._path_finders[allowing].beside(first, k - 1, disjoint)]

    def _node(self, node: int) -> int:
        """Check a node number from a user. Compiled code checks no index, so every such number must pass here."""
        number = operator.index(node)
        if not 0 <= number < len(self.positions_km):
            raise ValueError(f"there is no node {number}; they are numbered 0 to {len(self.positions_km) - 1}")
        return number

    def _is_down(self, node: int) -> bool:
        return bool(np.isnan(self.positions_km[node, 0]))

    def _avoided(self, avoid: Iterable[Any]) -> tuple[list[int], list[tuple[int, int]]]:
        nodes, links = [], []
        for item in avoid:
            if np.ndim(item) == 0:
                nodes.append(self._node(item))
            else:
                a, b = map(self._node, item)
                links += [(a, b), (b, a)]
        return nodes, links

    def _weights(self, mode: Mode, weight: Any, nodes: list[int], barred: list[tuple[int, int]]) -> FloatArray:
        links = self.links(mode)
        if isinstance(weight, str):
            weights = self.network.weights(links.source.copy(), links.target.copy(), _objective(weight))
        else:
            weights = np.array(weight, dtype=float)
        if weights.shape != links.source.shape:
            raise ValueError(
                f"weight has the shape {weights.shape}, but links({mode!r}) has {len(links.source):,} rows"
            )
        if not (weights >= 0).all():
            raise ValueError("a weight is negative or NaN. To bar a link, make its weight infinite")
        if nodes:
            weights[np.isin(links.target, nodes)] = np.inf
        if barred:
            count = len(self.positions_km)
            weights[np.isin(links.source * count + links.target, [a * count + b for a, b in barred])] = np.inf
        return weights


def _objective(weight: object) -> Objective:
    for objective in OBJECTIVES:
        if weight == objective:
            return objective
    raise ValueError(f"the weight is {weight!r}, not an array or one of {', '.join(OBJECTIVES)}")
