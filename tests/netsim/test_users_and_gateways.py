"""Hybrid routes, landing at gateways, fibre, attachment, tracks, lists of pairs, and netem."""

import json
import os
import subprocess
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from pyproj import Geod

import netsim
from tests.helpers import by_code, cli, notices_of, scenario_file, small, world

MODES = ["isr", "str", "hybrid"]
POP = {"name": "PoP", "lat_deg": -33.79, "lon_deg": 151.13, "fibre": True}
LANDING = {
    "pairs": [{"from": "Apia", "to": {"any": "gateway"}}, {"from": "Apia", "to": POP}, {"from": "Lima", "to": "Oslo"}],
    "gateways": {"kind": "land", "count": 90},
    "routing.modes": MODES,
    "fibre.route_factor": 1.3,
    "time.duration_s": 120,
}
SPHERE = Geod(a=6371, b=6371)
FLIGHT = "time_s,lat,lon,altitude_m\n60,35,170,0\n3660,45,-160,10000\n"
FLYING = {"pairs": [{"from": {"name": "Flight", "track": "flight.csv"}, "to": "Honolulu"}]}


def stops_at_a_gateway(snapshot, source, destination, mode):
    path = snapshot.shortest_path(source, destination, mode)
    return path[:-1] if path and snapshot.names[destination] == "any gateway" else path


class Forwarding:
    def next_hop(self, snapshot, node, destination, mode):
        path = snapshot.shortest_path(node, destination, mode)
        assert not path or path[1] in snapshot.neighbours(node, mode)
        return path and path[1]


def by_networkx(snapshot, source, destination, mode):
    """The least latency, on a graph that has no fibre: the best of all gateways, each with its own way on."""
    graph = nx.DiGraph()
    for a, b, edge in snapshot.graph.edges(data=True):
        barred = {"isr": a in snapshot.gateways, "str": edge["kind"] == "isl", "hybrid": False}[mode]
        if not barred and edge["kind"] != "fibre" and (a == source or a not in snapshot.endpoints):
            graph.add_edge(a, b, weight=edge["delay_ms"])
    reached = nx.single_source_dijkstra_path_length(graph, source)
    if destination not in snapshot.fibre_ends:
        return reached.get(destination, np.nan)
    up = snapshot.positions_km / np.linalg.norm(snapshot.positions_km, axis=1)[:, None]
    onward_ms = np.arccos(np.minimum(up @ up[destination], 1)) * 6371 * 1.3 * 1.468 / 299.792458
    by_fibre = snapshot.names[destination] == "PoP"
    return min((reached[g] + by_fibre * onward_ms[g] for g in snapshot.gateways if g in reached), default=np.nan)


@pytest.mark.parametrize("isl", ["range", "grid"])
def test_routes_land_at_the_best_gateway_in_every_mode(isl):
    strategies = ["dijkstra-latency", "dijkstra-energy", "stable-latency", "greedy", "deflection", "relay"]
    scenario = small(LANDING | {"links.isl": isl, "routing.strategies": strategies})
    own = {"function": stops_at_a_gateway, "forwarding": Forwarding}
    run = netsim.run(scenario, strategies=own, workers=1)
    latency = run.routes.set_index(["strategy", "time_s", "mode", "destination"])["latency_ms"]
    for snapshot in netsim.snapshots(scenario):
        node = {snapshot.names[k]: k for k in snapshot.endpoints}
        for mode in MODES:
            for source, destination in ("Apia", "any gateway"), ("Apia", "PoP"), ("Lima", "Oslo"):
                best = by_networkx(snapshot, node[source], node[destination], mode)
                for name in "dijkstra-latency", *own:
                    assert latency[name, snapshot.time_s, mode, destination] == pytest.approx(best, nan_ok=True)
                assert not latency["stable-latency", snapshot.time_s, mode, destination] > 1.0501 * best

    found = run.routes.query("available")
    assert set(found.query("destination == 'PoP'")["strategy"]) == {*strategies, *own} - {"relay"}
    for row in found.itertuples():
        kinds = [snapshot.kind(k) for k in row.path]
        assert row.hops == len(kinds) - 1
        assert row.destination != "any gateway" or kinds[-1] == "gateway"
        assert row.destination != "PoP" or kinds[-2:] == ["gateway", "endpoint"]
        assert row.mode != "isr" or "gateway" not in kinds[:-2]
    assert not len(run.routes.query("strategy == 'relay' and mode == 'hybrid'"))
    assert run.summary.query("destination != 'Oslo'")["predicted_efficiency"].isna().all()

    reference = netsim.run(netsim.load_scenario(scenario, {"routing.engine": "networkx"}), workers=1).routes
    ours = run.routes[run.routes["strategy"].isin(strategies)].reset_index(drop=True)
    pd.testing.assert_frame_equal(reference, ours, check_categorical=False, check_dtype=False)


def test_hybrid_is_never_worse_and_its_report_matches_its_routes(tmp_path):
    keys = {"routing.modes": MODES, "links.isl": "grid", "routing.strategies": ["dijkstra-latency", "dijkstra-energy"]}
    printed = cli("run", scenario_file(tmp_path, keys), "-o", "out", "--workers", 1, "--no-figures", "--full").stdout
    run = netsim.open_run("out")
    fastest, thriftiest = (
        run.routes.query("strategy == @name").pivot(index=["source", "time_s"], columns="mode", values=column)
        for name, column in (("dijkstra-latency", "latency_ms"), ("dijkstra-energy", "efficiency_bit_per_j"))
    )
    assert (fastest["hybrid"] <= fastest.min(axis=1) + 1e-9).all()
    assert (thriftiest["hybrid"] >= thriftiest.max(axis=1) * (1 - 1e-12)).all()
    saved_ms = (fastest["isr"] - fastest["hybrid"]).groupby("source").mean().mean()
    assert saved_ms > 0 and f"adding gateways to ISR leaves availability at 100.0 %, saves {saved_ms:.2f} ms" in printed

    paths = run.routes.query("mode == 'hybrid' and strategy == 'dijkstra-latency'")["path"]
    used = pd.Series([node for path in paths for node in path if 256 <= node < 506]).value_counts() / len(paths)
    own = "mode == 'hybrid' and strategy == 'dijkstra-latency'"
    assert run.table("gateway_use").query(own).set_index("node")["bounce_share"].to_dict() == used.to_dict()
    bouncing = np.mean([((path >= 256) & (path < 506)).any() for path in paths])
    assert run.table("bounces").query(own)["bounce_share"].item() == bouncing
    assert "The busiest gateways" in Path("out/report.html").read_text()


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"gateways": None, "routing.modes": None}, "there are no gateways"),
        ({"pairs": [{"from": POP, "to": "Apia"}]}, "a route starts at a dish"),
        ({"pairs.0.to": {"any": "satellite"}}, "pairs.0.to.any: must be 'gateway'"),
        ({"routing.strategies": "relay"}, "none can run in HYBRID"),
    ],
)
def test_what_cannot_land_is_refused(overrides, message):
    with pytest.raises(netsim.InputError, match=message):
        netsim.run(small(LANDING | overrides), workers=1)


def test_the_theory_keeps_to_what_it_knows():
    assert netsim.predict(small(LANDING))[["destination", "mode"]].values.tolist() == [["Oslo", "isr"], ["Oslo", "str"]]
    with pytest.raises(netsim.InputError, match="nothing to predict"):
        netsim.predict(small({"routing.modes": "hybrid"}))


def elevations(snapshot, endpoint):
    sight = snapshot.positions_km[snapshot.satellites] - snapshot.positions_km[endpoint]
    return sight @ snapshot.positions_km[endpoint] / np.linalg.norm(sight, axis=1)


@pytest.mark.parametrize("rule", ["highest", "longest"])
def test_an_endpoint_keeps_one_satellite_until_its_time_is_up_or_it_sets(rule, monkeypatch):
    keys = {"earth": "sphere", "time": {"duration_s": 2400, "step_s": 10}, "links.min_elevation_deg": 15}
    keys |= {"gateways": None, "routing.strategies": "dijkstra-hops"}
    free = list(netsim.snapshots(small(keys)))
    london = free[0].endpoints[0]
    in_view = [set(snapshot.neighbours(london, "isr").tolist()) for snapshot in free]
    attached = small(keys | {"links.attach": rule, "links.attach_s": 600, "time.duration_s": 1400})
    held = [snapshot.neighbours(london, "isr").item() for snapshot in netsim.snapshots(attached)]

    def steps_left(satellite, step):
        return next(k for k, seen in enumerate(in_view[step:]) if satellite not in seen)

    early = 0
    for step, satellite in enumerate(held):
        if step % 60 and held[step - 1] in in_view[step]:
            assert satellite == held[step - 1]
        elif rule == "highest":
            assert satellite == elevations(free[step], london).argmax()
        else:
            assert steps_left(satellite, step) >= max(steps_left(other, step) for other in in_view[step]) - 1
        early += bool(step % 60 and satellite != held[step - 1])
    assert early and world(base=attached).snapshot(119).neighbours(london, "isr").item() == held[119]
    routes = netsim.run(attached, workers=1).routes.query("source == 'London'")
    assert [path[1] for path in routes["path"]] == held


def test_a_track_follows_the_great_circle_across_the_antimeridian():
    Path("flight.csv").write_text(FLIGHT)
    keys = FLYING | {"earth": "sphere", "time": {"duration_s": 3720, "step_s": 60}, "routing.strategies": "greedy"}
    places = np.array([snapshot.positions_km[snapshot.endpoints[0]] for snapshot in netsim.snapshots(small(keys))])
    assert np.isnan(places[[0, -1]]).all()
    x, y, z = places[1:-1].T
    lon, lat = np.transpose(SPHERE.npts(170, 35, -160, 45, 61, initial_idx=0, terminus_idx=0))
    assert np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]) == pytest.approx(np.array([lon, lat]))
    assert np.sqrt(x * x + y * y + z * z) == pytest.approx(np.linspace(6371, 6381, 61))
    run = netsim.run(small(keys), workers=1)
    assert run.routes.query("mode == 'isr'")["failure"].fillna("").tolist() == [
        "no_coverage",
        *[""] * 61,
        "no_coverage",
    ]
    assert "short-track" in by_code(run._stored.notices)

    cli("export", scenario_file(Path(), keys | {"time.duration_s": 240}), "--format", "czml", "-o", "scene.czml")
    (flight,) = (packet for packet in json.loads(Path("scene.czml").read_text()) if packet.get("name") == "Flight")
    assert np.reshape(flight["position"]["cartesian"], (-1, 4))[:, 1:] == pytest.approx(1000 * places[1:5], abs=0.1)


@pytest.mark.parametrize(
    "text",
    [
        "Time (min);Latitude;Longitude;Altitude (km)\n60;45,0;-160;10\n0;35,0;170;0\n",
        "time_utc,lat,lon,alt_m\n2026-03-01T10:00:00Z,35,170,0\n2026-03-01T12:00:00+01:00,45N,160W,10000\n",
        "date,time,lat,lon,alt\n2026-03-01,9:00,35,170,0\n2026-03-01,9:00,35,170,0\n2026-03-01,10:00,45,200,10000\n",
        '[{"timestamp": 1772359200, "lat": 35, "lon": 170, "alt": 0}, '
        '{"timestamp": 1772362800, "lat": 45, "lon": -160, "alt": 1e4}]',
        '<gpx><trk><trkseg><trkpt lat="35" lon="170"><ele>0</ele><time>2026-03-01T10:00:00Z</time></trkpt>'
        '<trkpt lat="45" '
        'lon="-160"><ele>10000</ele><time>2026-03-01T11:00:00Z</time></trkpt></trkseg></trk></gpx>',
    ],
)
def test_tracks_as_they_are_written(text):
    Path("flight.csv").write_text(text)
    own = world(FLYING)
    ((_, track),) = own.tracks
    assert track.times_s.tolist() == [0, 3600] and track.elevation_m.tolist() == [0, 10000]
    assert np.degrees(np.arcsin(track.up[:, 2])) == pytest.approx([35, 45])
    assert own.fleet.start.month == (1 if "min" in text else 3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lat,lon\n1,2\n3,4\n", "line 2: it has no time"),
        ("time,lat,lon\n0,1,2\n", "at least two times"),
        ("time,lat,lon\n0,1,2\n0,3,4\n", "line 3: the time of line 2, but another place"),
        ("time,lat,lon\n0,1,2\n14:30,3,4\n", "line 3: the time '14:30' is neither"),
        ("time,lat,lon\n0,1,2\n2026-01-01T00:00Z,3,4\n", "some times have a date"),
        ("time,lat,lon\n0,0,0\n99999,0,180\n", "line 3: it is opposite"),
        ("time,lat,lon\n900,0,0\n1000,0,0\n", "runs from 900 to 1,000 s"),
    ],
)
def test_faulty_tracks(text, message):
    Path("flight.csv").write_text(text)
    with pytest.raises(netsim.InputError, match=message):
        world(FLYING)


@pytest.mark.parametrize(
    "text",
    [
        "from,to,to_lat,to_lon,fibre\nLondon,A,1.5,-2,yes\nLondon,any gateway,,,\n",
        "Source;Destination name;Lat 2;Lon 2;Fibre\nLondon;A;1,5;2 W;TRUE\nLondon;Any gateway;;;\n",
        '[{"from": "London", "to": {"name": "A", "lat": 1.5, "lon": -2}, "fibre": true}, '
        '{"from": "London", "to": "any gateway"}]',
    ],
)
def test_pair_lists(text):
    Path("pairs.csv").write_text(text)
    own = world({"pairs": None, "pair_list.file": "pairs.csv"})
    assert list(own.pair_names) == [("London", "A"), ("London", "any gateway")]
    assert own.endpoints[1][1:3] == (1.5, -2) and len(own.fibres.ends) == 2


def test_a_faulty_pair_list_names_the_line():
    Path("pairs.csv").write_text("from,to,to_lat,to_lon\nRome,Oslo,,\nRome,A,95,0\nRome,Osslo,,\n")
    with pytest.raises(netsim.InputError, match="line 3: the latitude"):
        world({"pair_list.file": "pairs.csv"})
    with pytest.raises(netsim.InputError, match=r"line 4: .*Oslo"):
        world({"pair_list": {"file": "pairs.csv", "skip_bad": True}})
    Path("pairs.csv").write_text("from,to\nRome,Oslo\nOslo,Rome\n")
    names = world({"pairs": None, "pair_list": {"file": "pairs.csv", "fibre": True}}).pair_names
    assert list(names) == [("Rome", "Oslo (by fibre)"), ("Oslo", "Rome (by fibre)")]
    assert "unsuitable-links" not in notices_of({"pair_list.file": "pairs.csv", "time.duration_s": 0})


def test_the_netem_script_replays_the_routes(tmp_path):
    name = "x'; touch taken; echo '$(touch taken)\n`touch taken`"
    keys = {"pairs": [{"from": {"name": name, "lat_deg": 40, "lon_deg": 0}, "to": "Cairo"}]}
    keys |= {"time": {"duration_s": 0.2, "step_s": 0.1}, "failures": [{"share": 1, "start_s": 0.2}]}
    keys |= {"channel": {"preset": "ka-laser", "rtt_overhead_ms": 10}}
    cli("export", scenario_file(tmp_path, keys), "--format", "netem", "-o", "out")
    routes = netsim.run(small(keys), workers=1).routes.query("mode == 'isr' and strategy == 'dijkstra-latency'")
    trace = pd.read_csv("out/trace.csv")
    assert trace["delay_ms"].to_numpy() == pytest.approx(routes["latency_ms"].to_numpy() + 5, nan_ok=True)
    graph, path = next(netsim.snapshots(small(keys))).graph, routes["path"].iloc[0]
    assert trace["rate_bps"][0] == pytest.approx(min(graph[a][b]["rate_bps"] for a, b in nx.utils.pairwise(path)))

    Path("tc").write_text('#!/bin/sh\necho "$@" >> calls\n')
    Path("tc").chmod(0o755)
    environment = os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    done = subprocess.run(["out/replay.sh", "veth0"], env=environment, capture_output=True, text=True, check=True)
    first, _, outage, last = Path("calls").read_text().splitlines()
    assert first.startswith(f"qdisc replace dev veth0 root netem delay {trace['delay_ms'][0]:.3f}ms loss 0% rate ")
    assert outage.endswith("loss 100%") and last == "qdisc del dev veth0 root"
    assert "touch taken" in done.stdout and not Path("taken").exists()
    on_the_way_and_waiting = trace["rate_bps"][0] * (trace["delay_ms"][0] + 50) / 1000 / 12_000
    assert int(first.split()[-1]) == pytest.approx(on_the_way_and_waiting, abs=1)


def test_a_netem_script_without_a_rate_has_a_queue_and_stops_at_once(tmp_path):
    cli("export", scenario_file(tmp_path, {"time": {"duration_s": 0, "step_s": 900}}), "--format", "netem", "-o", "out")
    Path("tc").write_text('#!/bin/sh\necho "$@"\n')
    Path("tc").chmod(0o755)
    environment = os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    with subprocess.Popen(["out/replay.sh", "veth0"], env=environment, stdout=subprocess.PIPE, text=True) as script:
        _, first = script.stdout.readline(), script.stdout.readline()
        script.terminate()
        assert script.wait(60) == 130 and script.stdout.readline() == "qdisc del dev veth0 root\n"
    on_the_way = 10e9 * pd.read_csv("out/trace.csv")["delay_ms"][0] / 1000 / 12_000
    assert "rate" not in first and int(first.split()[-1]) > on_the_way


def test_attachment_in_the_long_run_does_not_depend_on_the_step():
    keys = {"links.attach": "highest", "links.attach_s": "1d", "routing.strategies": "dijkstra-hops", "gateways": None}
    fine, coarse = (
        netsim.run(small(keys | {"time": {"sampling": "long-run", "samples": 8, "step_s": step_s}}), workers=1).routes
        for step_s in (1, 600)
    )
    assert fine["latency_ms"].notna().any() and fine["latency_ms"].equals(coarse["latency_ms"])


def test_link_state_with_a_vanishing_period_is_always_up_to_date():
    keys = {"routing.strategies": ["link-state", "dijkstra-latency"], "routing.options.link-state.update_s": 1e-320}
    latencies = netsim.run(small(keys), workers=1).routes.groupby("strategy", observed=True)["latency_ms"].sum()
    assert latencies["link-state"] == pytest.approx(latencies["dijkstra-latency"])
