"""The network as it flies: a catalogue's grid, measured round trips, and the peers' published results."""

import itertools
import math
import time

import numpy as np
import pandas as pd

import netsim
from benchmarks.harness import OUTSIDE_DATA, Bench, Rows
from netsim.world.building import build_world
from orbits.earth import EQUATORIAL_RADIUS_KM, MEAN_RADIUS_KM, zenith
from orbits.shells import mean_radius_km
from routing.geometry import central_angle
from routing.network.modes import Mode

LONG_PAIRS = [
    *(("London", "Singapore"), ("New York", "London"), ("Madrid", "Johannesburg"), ("Los Angeles", "Sydney")),
    *(("Tokyo", "Sao Paulo"), ("Los Angeles", "Bogota"), ("Delhi", "New York"), ("Tokyo", "Sydney")),
]
FASTEST = {"strategies": ["dijkstra-latency"]}
# From the papers' and LEOCraft's own results, in ms: the least and the most round trip, or the mean.
HYPATIA_MS = {"Manila": (25, 48), "Istanbul": (47, 70), "Paris": (85, 117)}
LEOCRAFT_PAIRS = [("Delhi", "New York"), ("Moscow", "Paris"), ("Tokyo", "Sydney")]
LEOCRAFT_MS = {(72, 22, 550, 53, 1301.4): (107.90, 20.31, 111.25), (34, 34, 630, 51.9, 1098.4): (96.19, 23.89, 106.86)}
BEST_MOTIF_GAIN = 0.48
LEOCRAFT_EARTH_KM, LEOCRAFT_MU = 6378.135, 398600.5


def _pairs(names):
    return [{"from": a, "to": b} for a, b in names]


def grid(bench: Bench) -> Rows:
    rows = [["Rule", "Links", "Mean stretch", "Mean hops", "Hops by pair", "Links that outlast a minute", "Most links"]]
    shell = {"kind": "catalogue", "file": bench.real_catalogue}
    base = {"constellation": [shell], "routing": FASTEST, "pairs": _pairs(LONG_PAIRS), "time": {"duration_s": 1800}}
    for isl, terminals in ("nearest", 4), ("grid", 4), ("grid", 3):
        scenario = base | {"links": {"isl": isl, "terminals": terminals, "min_elevation_deg": 25}}
        summary = netsim.run(scenario, workers=1).summary
        links = [snapshot.network.isls for snapshot in netsim.snapshots(scenario)]
        codes = [own @ (1 << 32, 1) for own in links]
        lasting = np.mean([np.isin(a, b).mean() for a, b in itertools.pairwise(codes)])
        hops = summary["mean_hops"]
        rows.append([f"`{isl}`, {terminals} terminals", f"{np.mean(list(map(len, links))):,.0f}"])
        rows[-1] += [f"{summary['stretch'].mean():.2f}", f"{hops.mean():.1f}", f"{hops.min():.0f} to {hops.max():.0f}"]
        rows[-1] += [f"{100 * lasting:.1f} %", str(max(np.bincount(own.ravel()).max() for own in links))]
    return rows


def _left_out_errors(measured_ms, columns, known_ms=0.0):
    """Fit ``known_ms`` plus a multiple of each column by least squares, to all rows but the one that is predicted."""
    design, rest = np.column_stack(columns), measured_ms - known_ms
    errors = []
    for row in range(len(rest)):
        others = np.arange(len(rest)) != row
        errors.append(abs(design[row] @ np.linalg.lstsq(design[others], rest[others])[0] - rest[row]))
    return np.linalg.lstsq(design, rest)[0], np.array(errors)


def measured(bench: Bench) -> Rows:
    folder = OUTSIDE_DATA / "measured"
    if not folder.is_dir():
        raise SystemExit(f"This suite needs the measurements in {folder}. Set NETSIM_TEST_DATA.")
    table = pd.read_csv(folder / "starlink_rtt.csv")
    pairs = [
        {
            "from": {"name": row.territory, "lat_deg": row.lat, "lon_deg": row.lon},
            "to": {"name": f"{row.pop_name} PoP", "lat_deg": row.pop_lat, "lon_deg": row.pop_lon, "fibre": True},
        }
        for row in table.itertuples()
    ]
    scenario = {
        "time": {"duration_s": 99 * 60},
        "constellation": [{"kind": "catalogue", "file": bench.real_catalogue, "min_altitude_km": 400}],
        "gateways": {"kind": "file", "file": folder / "gateways_and_pops.csv"},
        "links": {"isl": "grid", "min_elevation_deg": 25},
        "routing": FASTEST | {"modes": ["isr"]},
        "pairs": pairs,
    }
    began = time.perf_counter()
    summary = netsim.run(scenario, workers=1).summary
    seconds = time.perf_counter() - began

    served = (summary["availability"] > 0).to_numpy()
    table, simulated_ms = table[served], 2 * summary["latency_p50_ms"].to_numpy()[served]
    median_ms, ones = table["rtt_median_ms"].to_numpy(), np.ones(len(table))
    ends = zenith(table["lat"], table["lon"]), zenith(table["pop_lat"], table["pop_lon"])
    distance_mm = central_angle(*ends) * MEAN_RADIUS_KM / 1000
    rows = [["Model of the median round trip", "Median error, ms", "90th percentile"]]
    for wording, columns, known_ms in (
        ("A constant, {:.1f} ms", [ones], 0.0),
        ("A straight line: {:.1f} ms, and {:.2f} ms for each 1,000 km to the PoP", [ones, distance_mm], 0.0),
        ("netsim, and an overhead of {:.1f} ms", [ones], simulated_ms),
    ):
        fitted, errors = _left_out_errors(median_ms, columns, known_ms)
        rows.append([wording.format(*fitted), f"{np.median(errors):.1f}", f"{np.percentile(errors, 90):.1f}"])
    margin_ms = table["rtt_low_ms"].to_numpy() - simulated_ms
    print(
        f"\n{served.sum()} of {len(served)} territories have a route. {len(served)} pairs over 100 snapshots took "
        f"{seconds:.1f} s. The 20th percentile lies below netsim's propagation time in {(margin_ms < 0).sum()}, and "
        f"the least margin is {margin_ms.min():.1f} ms."
    )
    return rows


def _leocraft_scenario(planes, per_plane, altitude_km, inclination_deg, range_km):
    """LEOCraft turns its altitude into a mean motion by Kepler's law, and SGP4 flies that a little off."""
    turns_a_day = math.sqrt(LEOCRAFT_MU / (LEOCRAFT_EARTH_KM + altitude_km) ** 3) * 86400 / math.tau
    flown_km = mean_radius_km(turns_a_day, inclination_deg) - EQUATORIAL_RADIUS_KM
    shell = {"planes": planes, "per_plane": per_plane, "altitude_km": flown_km, "inclination_deg": inclination_deg}
    keys = {f"constellation.0.{key}": value for key, value in shell.items()}
    return netsim.load_scenario(
        "hypatia-kuiper", keys | {"links.max_stl_km": range_km, "pairs": _pairs(LEOCRAFT_PAIRS)}
    )


def _motif_gain() -> tuple[float, tuple]:
    """Try every two offsets whose links hold all round the orbit, on the 100 largest cities weighed by population."""
    shell = {"kind": "walker", "planes": 40, "per_plane": 40, "altitude_km": 550, "inclination_deg": 53}
    links = {"isl": "grid", "max_isl_km": 5014, "min_elevation_deg": 25}
    base = netsim.load_scenario({"constellation": [shell], "links": links, "all_pairs": {"cities": 100}})
    world = build_world(base)
    people = np.array([site.population for site in world.endpoints])[world.pairs].prod(axis=1)
    apart = world.spans * MEAN_RADIUS_KM > 100  # two districts of one city have a stretch in the hundreds

    def network_of(offsets):
        return build_world(netsim.load_scenario(base, {"links.offsets": offsets})).snapshot(0)

    def score(offsets) -> float:
        snapshot = network_of(offsets)
        paths = snapshot.engine.shortest_paths(*(world.first_endpoint + world.pairs).T.copy(), Mode.ISR, "latency")
        route, senders, receivers = paths.hops
        length_km = np.bincount(route, snapshot.network.hops(senders, receivers).length_km, len(paths))
        if not paths.hop_counts.all():
            return math.inf
        return np.average((length_km / (world.spans * MEAN_RADIUS_KM) + paths.hop_counts)[apart], weights=people[apart])

    near = [(planes, slots) for planes in range(9) for slots in range(-8, 9) if (planes, slots) > (0, 0)]
    lasting = [offset for offset in near if len(network_of([offset]).network.isls) == 1600]
    best = min(itertools.combinations(lasting, 2), key=score)
    return 1 - score(best) / score([(0, 1), (1, 0)]), best


def published(bench: Bench) -> Rows:
    rows = [["Source", "Figure", "Published", "netsim"]]
    for name in "hypatia-kuiper", "hypatia-starlink":
        for (source, destination), own in netsim.run(name).routes.groupby(["source", "destination"], sort=False):
            low, high = 2 * own["latency_ms"].agg(["min", "max"])
            figure = f"{source}–{destination}, round trip in ms"
            rows.append([f"`{name}`", figure, "{} to {}".format(*HYPATIA_MS[source]), f"{low:.1f} to {high:.1f}"])
    for setting, means_ms in LEOCRAFT_MS.items():
        summary = netsim.run(_leocraft_scenario(*setting)).summary
        for pair, theirs, ours in zip(LEOCRAFT_PAIRS, means_ms, summary["mean_rtt_ms"], strict=True):
            label = f"LEOCraft, {setting[0]}×{setting[1]}"
            rows.append([label, f"{'–'.join(pair)}, mean round trip in ms", f"{theirs:.2f}", f"{ours:.2f}"])
    gain, best = _motif_gain()
    figure = "What the best motif takes off stretch plus hops"
    ours = f"{100 * gain:.0f} %, with {list(map(list, best))}"
    return [*rows, ["Bhattacherjee and Singla, 40×40", figure, f"{100 * BEST_MOTIF_GAIN:.0f} %", ours]]
