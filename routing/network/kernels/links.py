"""Which nodes are linked. These tests are the only definition of a link."""

import math
from typing import NamedTuple

import numpy as np

from routing.network.kernels import inlined, kernel
from routing.types import BoolArray, FloatArray, IntArray

SITES_WORTH_SORTING = 40


class Wiring(NamedTuple):
    """A snapshot as the kernels see it. Unless ``by_range``, the ISLs are the compressed rows given here.

    ``attached`` is empty, or has the one satellite that each endpoint may use. Endpoints are the last nodes.
    ``barred`` has the sorted `link_codes` of the ground links that are in view but do not exist.
    """

    positions_km: FloatArray
    zenith: FloatArray
    satellites: int
    max_stl_km: float
    min_elevation_sine: float
    max_isl_km: float
    clearance_km: float
    by_range: bool
    isl_offsets: IntArray
    isl_targets: IntArray
    cut_keys: IntArray
    cut_shares: FloatArray
    attached: IntArray
    barred: IntArray


def link_codes(low: IntArray, high: IntArray) -> IntArray:
    """Return one number for each link, from its lower and its higher node."""
    return (low << 32) + high


@inlined
def _is_barred(barred: IntArray, low: int, high: int) -> bool:
    """Look for a link by bisection."""
    code, first, stop = (low << 32) + high, 0, len(barred)
    while first < stop:
        middle = (first + stop) // 2
        if barred[middle] == code:
            return True
        first, stop = (middle + 1, stop) if barred[middle] < code else (first, middle)
    return False


@inlined
def link_uniform(key: int, a: int, b: int) -> float:
    """Return a number in (0, 1) that depends on the key and on the link, in either direction (SplitMix64)."""
    x = np.uint64(key) + np.uint64((min(a, b) << 32) + max(a, b)) * np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (float((x ^ (x >> np.uint64(31))) >> np.uint64(12)) + 0.5) / 2.0**52


@kernel
def _fill_uniforms(keys: IntArray, a: IntArray, b: IntArray, out: FloatArray) -> None:
    for row in range(len(keys)):
        for k in range(len(a)):
            out[row, k] = link_uniform(keys[row], a[k], b[k])


def link_uniforms(keys: IntArray, a: IntArray, b: IntArray) -> FloatArray:
    """Return `link_uniform` with a row for each key and a column for each link."""
    out = np.empty((len(keys), len(a)))
    _fill_uniforms(keys, a, b, out)
    return out


@inlined
def is_cut(keys: IntArray, shares: FloatArray, a: int, b: int) -> bool:
    """Tell whether an ISL has failed. Each random key removes its share of all links."""
    for k in range(len(keys)):  # noqa: SIM110 (numba has no generators)
        if link_uniform(keys[k], a, b) < shares[k]:
            return True
    return False


@inlined
def squared_km(p: FloatArray, a: int, b: int) -> float:
    return float((p[a, 0] - p[b, 0]) ** 2 + (p[a, 1] - p[b, 1]) ** 2 + (p[a, 2] - p[b, 2]) ** 2)


@inlined
def in_sight(p: FloatArray, a: int, b: int, length2: float, clearance_km: float) -> bool:
    """Tell whether the whole segment between two satellites stays far enough from the Earth's centre."""
    a2 = p[a, 0] ** 2 + p[a, 1] ** 2 + p[a, 2] ** 2
    b2 = p[b, 0] ** 2 + p[b, 1] ** 2 + p[b, 2] ** 2
    low, high = min(a2, b2), max(a2, b2)
    foot = max(low + length2 - high, 0.0) / 2  # This is zero if the lower end is itself the nearest point.
    return bool(low >= clearance_km**2 and (low - clearance_km**2) * length2 >= foot**2)


@inlined
def _in_view(net: Wiring, sites_km: FloatArray, site: int, up: FloatArray, row: int, satellite: int) -> bool:
    """Tell whether ``sites_km[site]``, whose zenith is ``up[row]``, has a satellite in range and above the mask."""
    p = net.positions_km
    x = p[satellite, 0] - sites_km[site, 0]
    y = p[satellite, 1] - sites_km[site, 1]
    z = p[satellite, 2] - sites_km[site, 2]
    length2 = x * x + y * y + z * z
    height = x * up[row, 0] + y * up[row, 1] + z * up[row, 2]
    return bool(length2 <= net.max_stl_km**2 and height >= net.min_elevation_sine * math.sqrt(length2))


@inlined
def _is_link(net: Wiring, low: int, high: int) -> bool:
    p = net.positions_km
    if low < 0 or low >= net.satellites or high >= len(p) or low == high:
        return False
    endpoint = high - (len(p) - len(net.attached))
    if endpoint >= 0 and net.attached[endpoint] != low:
        return False
    if high >= net.satellites:
        return _in_view(net, p, high, net.zenith, high - net.satellites, low) and not _is_barred(net.barred, low, high)
    if net.by_range:
        length2 = squared_km(p, low, high)
        in_reach = length2 <= net.max_isl_km**2 and in_sight(p, low, high, length2, net.clearance_km)
        return in_reach and not is_cut(net.cut_keys, net.cut_shares, low, high)
    listed = False
    for slot in range(net.isl_offsets[low], net.isl_offsets[low + 1]):
        listed |= net.isl_targets[slot] == high
    return listed


@kernel
def _test_links(net: Wiring, a: IntArray, b: IntArray, out: BoolArray) -> None:
    for k in range(len(a)):
        out[k] = _is_link(net, min(a[k], b[k]), max(a[k], b[k]))


def linked(net: Wiring, a: IntArray, b: IntArray) -> BoolArray:
    """Tell for each k whether ``a[k]`` and ``b[k]`` are linked."""
    a, b = np.ascontiguousarray(a, np.int64), np.ascontiguousarray(b, np.int64)
    if a.shape != b.shape:
        raise ValueError(f"{len(a)} nodes cannot be paired with {len(b)}")
    out = np.empty(len(a), dtype=bool)
    _test_links(net, a, b, out)
    return out


@kernel
def _find_neighbours(net: Wiring, node: int, first: int, last: int, out: IntArray) -> int:
    size = 0
    reach2 = max(net.max_stl_km, net.max_isl_km) ** 2 if net.by_range else math.inf
    for other in range(first, last):
        if squared_km(net.positions_km, node, other) <= reach2 and _is_link(net, min(node, other), max(node, other)):
            out[size] = other
            size += 1
    return size


def neighbours(net: Wiring, node: int, among: range) -> IntArray:
    """Return the nodes of a range that are linked to a node, in rising order."""
    out = np.empty(len(among), dtype=np.int64)
    return out[: _find_neighbours(net, node, among.start, among.stop, out)]


@kernel
def _scan_bands(
    net: Wiring, sites_km: FloatArray, up: FloatArray, bands: IntArray, counts: IntArray, found: IntArray
) -> int:
    """Count the satellites of its band that each site sees, and list them for as long as ``found`` has room."""
    size = 0
    for site in range(len(sites_km)):
        before = size
        for satellite in range(bands[0, site], bands[1, site]):
            if _in_view(net, sites_km, site, up, site, satellite):
                if size < len(found):
                    found[size] = satellite
                size += 1
        counts[site] = size - before
    return size


def _scan_sky(net: Wiring, sites_km: FloatArray, zenith: FloatArray, listing: bool) -> tuple[IntArray, IntArray]:
    """Return how many satellites each site sees and, if ``listing``, which.

    With many sites, the satellites are sorted by z first: a link's ends differ in z by no more than its length.
    """
    bands = np.zeros((2, len(sites_km)), dtype=np.int64)
    order = None
    bands[1] = net.satellites
    if len(sites_km) > SITES_WORTH_SORTING:
        order = np.argsort(net.positions_km[: net.satellites, 2])  # NaN goes last
        sky = net.positions_km[order]
        net = net._replace(positions_km=sky)
        # A link of length l at elevation e has r² = g² + l² + 2·g·l·sin e. The zenith of an ellipsoid leans from the
        # radius by under 0.004 rad, which that sine has to allow for.
        highest2 = np.fmax.reduce(np.einsum("ij,ij->i", sky, sky))
        ground2 = np.einsum("ij,ij->i", sites_km, sites_km)
        lift = np.sqrt(ground2) * (net.min_elevation_sine - 0.004)
        reach_km = np.fmin(np.sqrt(lift**2 + np.maximum(highest2 - ground2, 0)) - lift, net.max_stl_km) + 1e-6
        bands[:] = np.searchsorted(sky[:, 2], [sites_km[:, 2] - reach_km, sites_km[:, 2] + reach_km])
    # A site sees less than a twelfth of the satellites in low orbits.
    room = min(len(sites_km) * net.satellites // 12, 2**27) * listing
    counts = np.empty(len(sites_km), dtype=np.int64)
    found = np.empty(room, dtype=np.int64)
    size = _scan_bands(net, sites_km, zenith, bands, counts, found)
    if size > room and listing:
        found = np.empty(size, dtype=np.int64)
        _scan_bands(net, sites_km, zenith, bands, counts, found)
    return counts, found[:size] if order is None else order[found[:size]]


def count_in_view(net: Wiring, sites_km: FloatArray, zenith: FloatArray) -> IntArray:
    """Return how many satellites a ground node would be linked to at each of some sites."""
    return _scan_sky(net, sites_km, zenith, listing=False)[0]


def list_in_view(net: Wiring, sites_km: FloatArray, zenith: FloatArray) -> tuple[IntArray, IntArray]:
    """Return what `count_in_view` counts: the number of the site and the satellite, for each satellite in view."""
    counts, satellites = _scan_sky(net, sites_km, zenith, listing=True)
    return np.repeat(np.arange(len(sites_km)), counts), satellites


def ground_links(net: Wiring, among: range) -> tuple[IntArray, IntArray]:
    """Return the ground node and the satellite of each link of a range of ground nodes."""
    places = net.positions_km[among.start : among.stop], net.zenith[among.start - net.satellites :]
    sites, satellites = list_in_view(net, *places)
    grounds = sites + among.start
    if not len(net.barred):
        return grounds, satellites
    exists = ~np.isin(link_codes(satellites, grounds), net.barred, assume_unique=True)
    return grounds[exists], satellites[exists]


@kernel
def _measure(positions_km: FloatArray, a: IntArray, b: IntArray, out: FloatArray) -> None:
    for k in range(len(a)):
        out[k] = math.sqrt(squared_km(positions_km, a[k], b[k]))


def lengths_km(positions_km: FloatArray, a: IntArray, b: IntArray) -> FloatArray:
    """Return the distance between each two nodes, which must exist: nothing checks the indices."""
    out = np.empty(len(a))
    _measure(positions_km, np.ascontiguousarray(a), np.ascontiguousarray(b), out)
    return out


@kernel
def _deal(senders: IntArray, cursors: IntArray, order: IntArray) -> None:
    for k in range(len(senders)):
        order[cursors[senders[k]]] = k
        cursors[senders[k]] += 1


def compressed_rows(senders: IntArray, nodes: int) -> tuple[IntArray, IntArray]:
    """Return each node's offset, and the order that groups edges by sender (a stable counting sort)."""
    offsets = np.concatenate([[0], np.cumsum(np.bincount(senders, minlength=nodes))])
    order = np.empty(len(senders), dtype=np.int64)
    _deal(senders, offsets.copy(), order)
    return offsets, order


@kernel
def claim_terminals(links: IntArray, free: IntArray, accepted: BoolArray) -> None:
    """Go through candidate links in order, and accept each while both its ends have a free terminal."""
    for k in range(len(links)):
        accepted[k] = free[links[k, 0]] > 0 and free[links[k, 1]] > 0
        free[links[k, 0]] -= accepted[k]
        free[links[k, 1]] -= accepted[k]
