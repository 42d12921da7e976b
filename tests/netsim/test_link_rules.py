"""Links that can fail: the threshold on the SNR, masks of shells and sites, and the geostationary arc."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import netsim
from orbits.earth import WGS84, zenith
from routing.geometry import unit
from routing.network.kernels.geostationary import angles_to_geostationary_arc_deg
from routing.network.measure import faded_hops
from tests.helpers import WALKER, cli, scenario_file, small, world

KA = {"channel.preset": "ka-laser", "routing.strategies": ["relay", "greedy", "dijkstra-latency"]}


def all_links(snapshot):
    links = snapshot.links("hybrid")
    return links.source.copy(), links.target.copy()


@pytest.mark.parametrize("isl", ["range", "grid"])
@pytest.mark.parametrize("fading", ["mean", "sampled"])
def test_exactly_the_weak_links_are_removed(isl, fading):
    keys = KA | {"links.isl": isl, "channel.fading": fading, "channel.isl.power_dbw": 7}
    usual = world(keys)
    senders, receivers = all_links(usual.snapshot(1))
    network, key = usual.network(1), usual.fading_key(usual.samples[1])
    snr = np.minimum(*(faded_hops(network, *ends, key).snr for ends in ((senders, receivers), (receivers, senders))))
    for of_kind in np.maximum(senders, receivers) < 256, np.maximum(senders, receivers) >= 256:
        threshold = 1.000001 * np.median(snr[of_kind])
        limited = world(keys | {"channel.min_snr_db": 10 * np.log10(threshold)}).snapshot(1)
        is_strong = snr >= threshold
        expected = set(zip(senders[is_strong], receivers[is_strong], strict=True))
        assert set(zip(*all_links(limited), strict=True)) == expected
        assert (limited.linked(senders, receivers) == is_strong).all()


def test_the_failure_names_the_link_budget():
    keys = KA | {"channel.downlink.loss_db": 92, "channel.min_snr_db": 3}
    keys["pairs.1.to"] = {"lat_deg": -89.0, "lon_deg": 0.0}  # This end never sees a satellite.
    routes = netsim.run(small(keys | {"links.min_elevation_deg": 10}), workers=1).routes
    failures = routes.groupby("source")["failure"].agg(set)
    assert failures["London"] == {"link_budget"} and failures["Lima"] == {"no_coverage"}


def test_rain_counts():
    pytest.importorskip("itur")
    keys = KA | {"pairs": [{"from": "Singapore", "to": "Cairo"}], "gateways": None, "channel.min_snr_db": 3}
    keys |= {"routing.strategies": "dijkstra-latency", "channel.isl.power_dbw": 10}
    assert netsim.run(small(keys), workers=1).routes["available"].all()
    in_rain = netsim.run(small(keys | {"channel.rain_exceedance_percent": 0.001}), workers=1)
    assert set(in_rain.routes["failure"]) == {"link_budget"}


def test_plans_and_predictions_use_the_range_that_follows():
    channel = world().channel
    threshold = float(channel.isl.snr(2000.0))
    stl_km = float(np.sqrt(channel.uplink.snr(1.0) / threshold))
    by_range = {"links.max_isl_km": 2000, "links.max_stl_km": min(stl_km, 3000)}
    by_threshold = netsim.predict(small({"channel.min_snr_db": 10 * np.log10(threshold)}))
    pd.testing.assert_frame_equal(by_threshold, netsim.predict(small(by_range)))
    assert not by_threshold.equals(netsim.predict(small()))


def test_a_link_meets_every_mask_that_is_set_for_it():
    Path("sites.csv").write_text("name,lat,lon,Min elevation\nA,45,10,35\nB,40,20,\nC,35,25,0\n")
    gateways = {"kind": "file", "file": "sites.csv", "min_elevation_column": "min_elevation"}
    keys = {"constellation": [WALKER | {"min_elevation_deg": 20}, WALKER | {"raan_deg": 9}], "gateways": gateways}
    keys["pairs"] = [{"from": "London", "to": {"lat_deg": 30, "lon_deg": 31, "min_elevation_deg": 3}}]
    of_first_shell = [35, 20, 20, 20, 20]
    for of_gateways, of_second_shell in (None, [35, 10, 0, 10, 3]), (5, [35, 5, 5, 10, 3]):
        own = world(keys | {"links.min_elevation_deg": 10, "gateways.min_elevation_deg": of_gateways})
        assert own.gateways[0].elevation_m == 0
        for number in range(5):
            network = own.network(number)
            sight_km = network.positions_km[:512] - network.positions_km[512:, None]
            elevation = np.degrees(np.arcsin((unit(sight_km) * network.zenith[:, None]).sum(axis=2)))
            masks = np.repeat(np.transpose([of_first_shell, of_second_shell]), 256, axis=1)
            sites, satellites = np.nonzero((elevation >= masks) & (np.linalg.norm(sight_km, axis=2) <= 3000))
            assert set(zip(*network.ground_links, strict=True)) == set(zip(512 + sites, satellites, strict=True))


@pytest.mark.parametrize(
    ("text", "message"),
    [("lat,lon,horizon\n1,2,95\n", "line 2.*from 0 to 90"), ("lat,lon,horizn\n1,2,5\n", "not there.*horizn")],
)
def test_a_wrong_column_of_masks_is_refused(text, message):
    Path("sites.csv").write_text(text)
    with pytest.raises(netsim.InputError, match=message):
        world({"gateways": {"kind": "file", "file": "sites.csv", "min_elevation_column": "horizon"}})


def test_the_share_of_the_hops_of_each_shell():
    keys = {"constellation": [WALKER, WALKER | {"altitude_km": 1300}], "routing.strategies": "dijkstra-latency"}
    run = netsim.run(small(keys), workers=1)
    hops = run.hops(run.routes)
    ends = hops[["sender", "receiver"]]
    in_first = ((ends < 256).sum(axis=1) / (ends < 512).sum(axis=1)).groupby(hops["mode"]).mean()
    assert run.table("shell_use").query("shell == 0")["hop_share"].tolist() == pytest.approx(in_first.tolist())
    assert "Share of the hops, all pairs" in run.write_report("page.html").read_text(encoding="utf-8")


def test_the_angle_to_the_geostationary_arc():
    rng = np.random.default_rng(1)
    lat, lon = rng.uniform(-90, 90, 300), rng.uniform(-180, 180, 300)
    sites_km, up, sight = WGS84.position_km(lat, lon, np.zeros(300)), zenith(lat, lon), unit(rng.normal(size=(300, 3)))
    sight *= np.sign((sight * up).sum(axis=1))[:, None]
    longitudes = np.radians(np.arange(0, 360, 0.05))
    to_arc = unit(42164 * np.transpose([np.cos(longitudes), np.sin(longitudes), 0 * longitudes]) - sites_km[:, None])
    cosines = np.where((to_arc * up[:, None]).sum(axis=2) > 0, (to_arc * sight[:, None]).sum(axis=2), -1)
    expected = np.degrees(np.arccos(cosines.max(axis=1)))
    assert angles_to_geostationary_arc_deg(sites_km, up, sight) == pytest.approx(expected, abs=0.1)


def test_the_arc_applies_to_links_coverage_and_exports():
    keys = {"time.duration_s": 60, "coverage.grid_deg": 30, "routing.strategies": "dijkstra-latency"}
    usual, kept = (netsim.run(small(keys | {"links.geo_arc_deg": angle}), workers=1) for angle in (0, 25))
    seen = [run.table("coverage").groupby("lat_deg")["in_view"].sum() for run in (usual, kept)]
    assert (seen[1] <= seen[0]).all() and seen[1][15] < 0.9 * seen[0][15]
    network = world(keys | {"links.geo_arc_deg": 25}).network(0)
    grounds, satellites = network.ground_links
    sight = unit(network.positions_km[satellites] - network.positions_km[grounds])
    angles = angles_to_geostationary_arc_deg(network.positions_km[grounds], network.zenith[grounds - 256], sight)
    assert 25 <= angles.min() < 26

    path = scenario_file(Path(), keys | {"links.geo_arc_deg": 25, "links.isl": "grid", "channel.min_snr_db": -100})
    for kind in "hypatia", "czml":
        cli("export", path, "--format", kind, "-o", kind)
        assert Path(kind).exists()
