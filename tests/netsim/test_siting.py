"""Placing gateways, against ordinary runs and against trying every set."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tomli_w

import netsim
from benchmarks.design import SMALL, exact_fewest, found_fewest, service_of, small_case
from netsim.studies.design.sites import find_candidates
from netsim.world.building import build_world
from netsim.world.inputs import InputReader
from orbits.earth import MEAN_RADIUS_KM, zenith
from orbits.sites import is_land, land_coordinates, land_grid
from routing.network.modes import Mode
from routing.siting.local_search import SiteSearch
from routing.siting.service import PairNeeds
from tests.helpers import cli, scenario_file, small

ENDS = [
    *SMALL["pairs"],
    {"from": "Tunis", "to": {"any": "gateway"}},
    {"from": "Rome", "to": {"name": "Oslo", "fibre": True}},
]
SITES = "name,lat,lon,built\n" + "".join(
    f"{lat}/{lon},{lat},{lon},\n" for lat in (36, 42, 48) for lon in range(-5, 50, 6)
)
FEW = SMALL | {"time": {"samples": 32}, "routing": {"strategies": "dijkstra-latency"}}


def place(scenario=FEW, sites=SITES, **options):
    Path("sites.csv").write_text(sites)
    return netsim.design(scenario, "out", place_gateways=True, candidates="sites.csv", workers=1, **options)


@pytest.mark.parametrize("mode", Mode)
def test_the_tally_equals_the_engines_routes(mode):
    case = small_case(1, 12, 8)
    keys = {"pairs": ENDS, "links.isl": "grid", "channel.processing_delay_ms": 1}
    world = build_world(netsim.load_scenario(case.scenario, keys), None, case.gateways)
    service = service_of(world, PairNeeds(limits_ms=(25.0,), late_shares=(0.0,)), mode)
    built = {1, 4, 7, 9}

    def sums(sites):
        absent = [node for number, node in enumerate(service.candidates) if number not in sites]
        rows = np.zeros((len(ENDS), 3))
        for sample in world.samples:
            snapshot = world.snapshot_at(sample)
            for pair, ends in enumerate(service.ends.tolist()):
                path = snapshot.shortest_path(*ends, mode, avoid=absent)
                if path:
                    delay_ms = sum(snapshot.graph.edges[hop]["delay_ms"] for hop in pairwise(path))
                    rows[pair] += 1, delay_ms, delay_ms > 25
        return rows

    tally = service.tally(built, with_each=True)
    assert tally.sums == pytest.approx(sums(built), rel=1e-6)
    assert tally.with_each[:, 2] == pytest.approx(sums(built | {2}), rel=1e-6)
    for site in range(12):
        assert tally.with_each[:, site] == pytest.approx(service.tally(built | {site}).sums, rel=1e-6)
    assert (tally.with_each != tally.sums[:, None]).any()


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_as_few_as_the_exact_optimum(seed):
    world = small_case(seed, 14, 24)
    assert found_fewest(world, 0.9) == exact_fewest(world, 0.9) > 1


def test_a_given_number_does_as_well_as_the_best_set():
    service = service_of(small_case(0, 12, 24), PairNeeds())
    found = SiteSearch(service, frozenset()).best_of(3)
    every = [{a, b, c} for a in range(12) for b in range(a) for c in range(b)]
    routes = [service.tally(sites).sums[:, 0].sum() for sites in (found, *every)]
    assert len(found) == 3 and routes[0] == max(routes) > np.median(routes)
    assert 11 in SiteSearch(service, frozenset({11})).best_of(3)


def test_built_sites_stay_and_an_ocean_pair_is_named(tmp_path):
    scenario = FEW | {"pairs": [*SMALL["pairs"], {"from": "Lisbon", "to": "Boston"}]}
    found = place(scenario, SITES + "=Far <b>,-30,20,YES\n", require=["availability>=0.9", "latency_p95_ms<=45"])
    assert "2 of the 3 pairs" in found.answer[0] and "no choice of sites can serve Lisbon → Boston" in found.answer[0]
    assert not found.designs["feasible"].any()
    sites = found.gateways
    assert (
        sites.loc[sites["built"], "name"].tolist() == ["=Far <b>"]
        and "'=Far <b>" in (found.path / "gateways.csv").read_text()
    )
    assert len(sites) == found.verdict["winner"]["gateways"] < 10
    assert "Far <b>" not in Path("out/report.html").read_text() and Path("out/figures/gateway-map.png").exists()

    Path("plain.toml").write_text(tomli_w.dumps(scenario | {"time": {"sampling": "long-run", "samples": 128}}))
    cli("run", "plain.toml", "--gateways", "out/gateways.csv", "-o", "again", "--no-report", "--workers", 1)
    served = pd.read_csv("again/summary.csv")[:2]
    availability, latency = found.verdict["winner"]["requirements"]
    assert availability["value"] == served["availability"].min() >= 0.9
    assert latency["value"] == pytest.approx(served["latency_p95_ms"].max()) and latency["value"] <= 45


def test_a_budget_is_a_number_of_gateways_and_a_front_has_several():
    found = place(budget=3, report=False)
    assert len(found.gateways) == 3 and found.verdict["maximize"] == ["availability"]
    front = place(minimize="gateways", maximize="availability", force=True, report=False).designs.query("on_front")
    assert len(front) > 2 and front.sort_values("gateways")["availability"].is_monotonic_increasing
    missed = place(budget=1, require="availability>=0.99", force=True, report=False)
    assert missed.best is None and missed.verdict["nearest_miss"]["gateways"] == 1


def test_a_long_way_round_is_pointed_out():
    ring = "lat,lon\n" + "".join(f"45,{lon}\n" for lon in [*range(0, 181, 10), *range(-170, -69, 10)])
    scenario = FEW | {"pairs": [{"from": "Boston", "to": "Lisbon"}], "time": {"samples": 4}}
    found = place(scenario, ring, require="availability>=0.5", report=False)
    length_km = netsim.run(found.best, workers=1).summary["mean_length_km"][0]
    assert f"Boston → Lisbon goes a long way round: {length_km:,.0f} km" in " ".join(found.answer)


def test_a_mark_that_is_neither_yes_nor_no_is_refused():
    with pytest.raises(netsim.InputError, match=r"sites\.csv: line 32: built is 'soon'"):
        place(sites=SITES + "X,1,2,soon\n", budget=2)
    with pytest.raises(netsim.InputError, match="at most 1 gateways are allowed, but 2"):
        place(sites="lat,lon,status\n1,2,Built\n3,4,built\n5,6,planned\n", budget=1)


def test_the_default_candidates_are_on_land_and_leave_none_of_it_far():
    lat, lon = np.array([site[1:3] for site in land_grid(2)]).T
    assert is_land(lat, lon).all() and lat.min() > -60
    anywhere = zenith(*land_coordinates(500, np.random.default_rng(0)))
    assert MEAN_RADIUS_KM * np.arccos((anywhere @ zenith(lat, lon).T).max(axis=1).clip(max=1)).max() < 320


def test_the_default_candidates_are_refined_around_the_chosen_sites():
    keys = {"pairs": [{"from": "Cairo", "to": "Johannesburg"}], "time.samples": 32, "links.min_elevation_deg": 10}
    found = netsim.design(
        small(keys), "out", report=False, place_gateways=True, require=["availability>=0.9"], mode="str", workers=1
    )
    chosen = set(found.gateways[["lat_deg", "lon_deg"]].itertuples(index=False, name=None))
    assert found.designs["feasible"].any() and chosen <= {site[1:3] for site in land_grid(0.5) + land_grid(2)}

    candidates, _ = find_candidates(small(keys), None, InputReader())
    up = zenith(*np.array([site[1:3] for site in candidates.sites]).T)
    inland = int(np.argmax(up[candidates.coarse] @ zenith(np.array([5.0]), np.array([28.0]))[0]))
    around = candidates.around([inland])
    # A cap of 2.5° has about 78 cells of the fine grid.
    assert len(set(around) - set(candidates.coarse)) > 60 and (up[around] @ up[inland] > np.cos(np.radians(2.5))).all()


def test_every_mode_is_checked_before_gateways_are_placed(tmp_path):
    Path("sites.csv").write_text("name,lat,lon\nA,40,15\nB,45,5\n")
    options = "--candidates", "sites.csv", "--budget", 2, "--set", "routing.modes=str,hybrid", "--strategy", "relay"
    refusal = cli("design", scenario_file(tmp_path), "--place-gateways", *options, "-o", "out", status=2).stderr
    assert "none can run in HYBRID" in refusal and not Path("out").exists()
