"""The design search against trying every design, and placed gateways against the exact optimum."""

import itertools
import json
from collections.abc import Sequence

import networkx as nx
import numpy as np
import pandas as pd

import netsim
from benchmarks.harness import Bench, Rows
from netsim.studies.design.evaluator import SITING_DRAW, SampleSet
from netsim.world.building import build_world
from netsim.world.world import World
from orbits.sites import Site, is_land
from routing.network.modes import Mode
from routing.siting.local_search import SiteSearch
from routing.siting.service import PairNeeds, SampledLinks, Service

SHELL = ["53:400/20/1@600", "--set", "links.isl=grid", "--set", "links.max_isl_km=5000"]
SEARCH = [
    *SHELL,
    *("--pair", "New York", "London", "--pair", "London", "Singapore", "--pair", "Los Angeles", "Sydney"),
    *("--vary", "constellation.0.planes=10:38:2", "--vary", "constellation.0.per_plane=12:40:2"),
    *("--vary", "constellation.0.inclination_deg=40:80:5", "--mode", "isr", "--strategy", "dijkstra-latency"),
    *("--minimize", "satellites", "--require", "availability>=0.99", "--require", "mean_latency_ms<=52"),
]
DESIGNS = 15 * 15 * 9
LAND_PAIRS = ["--pair", "London", "Singapore", "--pair", "Madrid", "Johannesburg", "--pair", "Los Angeles", "Bogota"]
SMALL = {
    "constellation": "60:288/18/1@1100",
    "gateways": {"kind": "land", "count": 1},
    "links": {"isl": "none", "min_elevation_deg": 25},
    "time": {"sampling": "long-run"},
    "pairs": [{"from": "Lisbon", "to": "Tehran"}, {"from": "Dublin", "to": "Cairo"}],
}


def _designed(bench: Bench, *options: object) -> tuple[dict, float]:
    usage = bench.command("design", *options, "-o", "design", "--force", "--no-figures")
    return json.loads((bench.folder / "design" / "verdict.json").read_text()), usage.wall_s


def search(bench: Bench) -> Rows:
    rows = [["Search", "Designs tried", "Satellites", "Over the best", "Wall time"]]
    runs = {"All designs": (1, DESIGNS)} | {f"Seed {seed}": (seed, int(0.15 * DESIGNS)) for seed in range(1, 11)}
    best = None
    for name, (seed, budget) in runs.items():
        verdict, wall_s = _designed(bench, *SEARCH, "--set", f"seed={seed}", "--budget", budget)
        tried, satellites = sum(verdict["tried"].values()), verdict["winner"]["satellites"]
        best = best or satellites
        share = f"{tried:,} ({tried / DESIGNS:.0%})"
        rows.append([name, share, str(satellites), f"{satellites / best - 1:+.1%}", f"{wall_s:.0f} s"])
    return rows


def small_case(seed: int, count: int, samples: int) -> World:
    """Return a world whose gateways are random candidates between the pairs."""
    places = np.random.default_rng(seed).uniform([33, -5], [50, 45], (count, 2)).tolist()
    sites = [Site(f"site {number}", *place) for number, place in enumerate(places)]
    return SampleSet(samples, SITING_DRAW).at(build_world(netsim.load_scenario(SMALL, {"seed": seed}), None, sites))


def service_of(world: World, needs: PairNeeds, mode: Mode = Mode.STR) -> Service:
    samples = [SampledLinks.of(world.network_at(sample), mode) for sample in world.samples]
    nodes = range(world.satellite_count, world.first_endpoint)
    return Service(samples, world.first_endpoint + world.pairs, nodes, needs)


def exact_fewest(world: World, availability: float) -> int | None:
    """Try all sets of gateways, the smallest first. In STR, two places are linked if they share a satellite."""
    grounds = range(world.satellite_count, len(world.names))
    graphs = []
    for sample in world.samples:
        snapshot = world.snapshot_at(sample)
        seen = {node: set(snapshot.neighbours(node, "str").tolist()) for node in grounds}
        graph = nx.Graph((a, b) for a, b in itertools.combinations(grounds, 2) if seen[a] & seen[b])
        graph.add_nodes_from(grounds)
        graphs.append(graph)

    def serves(gateways: Sequence[int], ends: list[int]) -> bool:
        outages = 0
        for graph in graphs:
            outages += not nx.has_path(graph.subgraph([*gateways, *ends]), *ends)
            if 1 - outages / len(graphs) < availability:
                return False
        return True

    pairs = (world.first_endpoint + world.pairs).tolist()
    candidates = range(world.satellite_count, world.first_endpoint)
    if not all(serves(candidates, ends) for ends in pairs):
        return None
    sets = (own for size in itertools.count(1) for own in itertools.combinations(candidates, size))
    return next(len(own) for own in sets if all(serves(own, ends) for ends in pairs))


def found_fewest(world: World, availability: float) -> int:
    service = service_of(world, PairNeeds(availability))
    sets = SiteSearch(service, frozenset()).fewest(len(world.gateways))
    return min(len(sites) for sites in sets if service.is_served_by(sites))


def gateways(bench: Bench) -> Rows:
    rows = [["Case", "Gateways", "Worst pair", "Wall time"]]
    over_africa = ["55:1500/60/1@600", "--pair", "Cairo", "Johannesburg", "--set", "links.min_elevation_deg=25"]
    scenarios = {"The demo's land pairs": ["starlink", *LAND_PAIRS], "Cairo to Johannesburg": over_africa}
    for (case, scenario), seed in itertools.product(scenarios.items(), (1, 2, 3)):
        options = "--place-gateways", "--require", "availability>=0.99", "--set", f"seed={seed}"
        verdict, wall_s = _designed(bench, *scenario, *options)
        sites = pd.read_csv(bench.folder / "design" / "gateways.csv")
        assert is_land(sites["lat_deg"].to_numpy(), sites["lon_deg"].to_numpy()).all()
        worst = verdict["winner"]["requirements"][0]["value"]
        rows.append([f"{case}, seed {seed}", str(len(sites)), f"{worst:.1%}", f"{wall_s:.0f} s"])
    cases = [(world, exact_fewest(world, 0.95)) for world in (small_case(seed, 18, 64) for seed in range(30))]
    excess = [found_fewest(world, 0.95) - exact for world, exact in cases if exact]
    found = f"the optimum in {excess.count(0)}, at most {max(excess)} more"
    return [*rows, [f"{len(excess)} small cases of 18 candidates", found, "", ""]]
