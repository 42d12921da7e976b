from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from routing.traffic import programs
from routing.traffic.capacity import max_min_shares
from routing.traffic.resources import Resources, Sharing


def resources(rates, senders, receivers, satellites, limit):
    rates_bps = np.array([rates[link] for link in zip(senders, receivers, strict=True)], dtype=float)
    return Resources.of(senders, receivers, lambda a, b: rates_bps, satellites, Sharing(limit))


def share(rates, paths, weights=None, demands=None, limit=None, satellites=100):
    hops = [(flow, a, b) for flow, path in enumerate(paths) for a, b in pairwise(path)]
    flows, senders, receivers = np.array(hops).T
    used, ones = resources(rates, senders, receivers, satellites, limit), np.ones(len(paths))
    weights, demands = np.array(weights or ones, dtype=float), np.array(demands or np.inf * ones)
    return max_min_shares(flows, used, weights, np.arange(len(paths)), demands)


def throughput_bound_bps(rates, pairs, satellites, demand_bps, limit):
    links = np.array(list(rates)).T
    return programs.throughput_bound_bps(links, resources(rates, *links, satellites, limit), pairs, 2, demand_bps)


LINE = {(0, 1): 10, (1, 2): 4}
FLOWS = [[0, 1, 2], [0, 1], [1, 2], []]


def test_the_textbook_line():
    shares = share(LINE, FLOWS)
    assert shares.rate_bps == pytest.approx([2, 8, 2, 0])
    assert shares.bottleneck.tolist() == [[1, 2], [0, 1], [1, 2], [-1, -1]]


def test_weights_and_demands():
    assert share(LINE, FLOWS, weights=[3, 1, 1, 1]).rate_bps == pytest.approx([3, 7, 1, 0])
    capped = share(LINE, FLOWS, demands=[9.0, 9.0, 0.5, 9.0])
    assert capped.rate_bps == pytest.approx([3.5, 6.5, 0.5, 0]) and capped.bottleneck[2].tolist() == [-1, -1]


def test_a_node_limit_counts_ground_links_only():
    rates = dict.fromkeys([(2, 0), (2, 1), (0, 3), (1, 4), (0, 1)], 10)
    shares = share(rates, [[2, 0, 3], [2, 1, 4], [0, 1]], limit=6, satellites=2)
    assert shares.rate_bps == pytest.approx([3, 3, 10]) and shares.bottleneck[0].tolist() == [2, -1]


@given(st.integers(0, 10**6))
def test_every_flow_is_the_largest_on_some_full_link(seed):
    rng = np.random.default_rng(seed)
    rates = {(a, b): rng.integers(1, 4) for a in range(5) for b in range(5)}
    paths, weights = [rng.permutation(5)[: rng.integers(2, 6)].tolist() for _ in range(12)], rng.integers(1, 3, 12)
    shares = share(rates, paths, weights.tolist())
    users = {link: [k for k, path in enumerate(paths) if link in pairwise(path)] for link in rates}
    assert all(shares.rate_bps[flows].sum() <= rates[link] + 1e-7 for link, flows in users.items())
    for flow, link in enumerate(map(tuple, shares.bottleneck)):
        assert shares.rate_bps[users[link]].sum() == pytest.approx(rates[link])
        assert (shares.rate_bps / weights)[users[link]].max() == pytest.approx(shares.rate_bps[flow] / weights[flow])


def test_the_bound_splits_flows_and_never_relays_through_an_endpoint():
    network = {(2, 0): 5, (2, 1): 3, (0, 3): 2, (1, 3): 9, (0, 1): 1, (0, 4): 7, (4, 1): 7}
    one, two, unlimited = np.array([[2, 3]]), np.array([[2, 3], [4, 3]]), np.array([np.inf])
    assert throughput_bound_bps(network, one, 2, unlimited, None) == pytest.approx(2 + 1 + 3)
    assert throughput_bound_bps(network, one, 2, unlimited, 4.0) == pytest.approx(4)
    assert throughput_bound_bps(network, two, 2, np.array([np.inf, np.inf]), None) == pytest.approx(2 + 9)
    assert throughput_bound_bps(network, two, 2, np.array([np.inf, 1.0]), None) == pytest.approx(6 + 1)
