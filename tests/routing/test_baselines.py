"""`link-state` and `grid-forwarding`."""

import networkx as nx
import pytest

import netsim
from tests.helpers import WALKER, small

GRID = {"links.isl": "grid", "gateways": None, "all_pairs.cities": 12}


@pytest.mark.parametrize(("update_s", "delay_s"), [(0, 0), (60, 0), (0, 40), (100, 140)])
def test_link_state_follows_the_routes_of_its_view(update_s, delay_s):
    scenario = small(
        {
            "time": {"duration_s": 400, "step_s": 20},
            "routing.strategies": ["link-state", "dijkstra-latency"],
            "routing.options.link-state": {"update_s": update_s, "delay_s": delay_s},
        }
    )
    routes = netsim.run(scenario, workers=1).routes
    snapshots = {snapshot.time_s: snapshot for snapshot in netsim.snapshots(scenario)}
    best = routes.query("strategy == 'dijkstra-latency'").set_index(["time_s", "source", "mode"])["path"].to_dict()
    for row in routes.query("strategy == 'link-state'").itertuples():
        seen_s = max(row.time_s - delay_s, 0)
        path = best[seen_s - seen_s % (update_s or 20), row.source, row.mode].tolist()
        works = all(map(snapshots[row.time_s].graph.has_edge, path, path[1:]))
        assert row.path.tolist() == (path if works else [])
        assert (row.failure == "broken_link") == (not works)
    assert (routes["failure"] == "broken_link").any() == bool(update_s or delay_s)


@pytest.mark.parametrize(
    "shells",
    [
        [{}],
        [{"phasing": 0}],
        [{"phasing": 15, "per_plane": 11}],
        [{"planes": 5, "per_plane": 30, "phasing": 4, "altitude_km": 4000}],
        [{"pattern": "star", "planes": 8, "inclination_deg": 87}],
        [{"phasing": 9}, {"planes": 12, "altitude_km": 1200}],
    ],
)
def test_grid_forwarding_takes_the_fewest_hops(shells):
    ranges = {"links.max_isl_km": 40_000, "links.max_stl_km": 20_000, "links.min_elevation_deg": 15}
    overrides = {"constellation": [WALKER | shell for shell in shells], "routing.strategies": "grid-forwarding"}
    scenario = small(GRID | ranges | overrides | {"time.duration_s": 120})
    routes = netsim.run(scenario, workers=1).routes.query("available")
    assert len(routes) > 20
    for snapshot in netsim.snapshots(scenario):
        grid = snapshot.graph.subgraph(snapshot.satellites)
        for path in routes.loc[routes["time_s"] == snapshot.time_s, "path"]:
            assert len(path) - 3 == nx.shortest_path_length(grid, path[1], path[-2])


def test_grid_forwarding_steps_round_missing_links():
    overrides = GRID | {"routing.strategies": ["grid-forwarding", "dijkstra-hops"], "links.max_isl_km": 5000}
    overrides["all_pairs.cities"] = 20
    run = netsim.run(small(overrides | {"failures": [{"of": "isls", "share": 0.15}]}), workers=1)
    mine, fewest = run.routes["hops"].to_numpy().reshape(-1, 2).T
    assert (mine > fewest).any() and not (mine < fewest).any() and (mine >= fewest).mean() > 0.9
    assert (
        set(run.routes["failure"].dropna()) <= {"dead_end"}
        and run.verdict["local"]["winner"]["strategy"] == "grid-forwarding"
    )
