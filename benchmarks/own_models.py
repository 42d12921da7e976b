"""What a user's own cost does to the time of a search, and the geostationary arc against real dishes."""

import numpy as np
import pandas as pd

import netsim
from benchmarks.harness import OUTSIDE_DATA, Bench, Rows, cpu_s
from netsim.world.building import build_world
from netsim.world.samples import Sample
from routing.types import FloatArray

SNAPSHOTS = 20
DISHES = {"Brisbane": (-27.47, 153.03), "Kanazawa": (36.56, 136.66), "Louvain-la-Neuve": (50.67, 4.61)}
ARC_DEG = 18


def _shannon(kind: str, length_km: FloatArray) -> FloatArray:
    """Return a cost of the paper's form, as a user would write it."""
    return 1e-5 / np.log2(1 + 0.02 / length_km**2)


def _with_circuit(kind: str, length_km: FloatArray) -> FloatArray:
    return 1 + (length_km / 800) ** 3


def own_cost(bench: Bench) -> Rows:
    """Time the snapshots and the searches of one pair by dijkstra-energy, with each cost."""

    def time_s(channel: dict[str, object]) -> float:
        world = build_world(netsim.load_scenario(bench.starlink() | {"channel": channel}))

        def search() -> None:
            for number in range(SNAPSHOTS):
                snapshot = world.snapshot(number)
                snapshot.shortest_path(*snapshot.endpoints[:2], "isr", "energy")

        return cpu_s(search, repeats=3) / SNAPSHOTS

    channels: dict[str, dict[str, object]] = {
        "built-in": {},
        "path_loss_exponent = 3": {"isl": {"path_loss_exponent": 3}},
        "a function of the paper's form": {"cost": _shannon},
        "a function, 1 + (l / 800 km)³": {"cost": _with_circuit},
    }
    times_s = {name: time_s(channel) for name, channel in channels.items()}
    rows = [[name, f"{1000 * own_s:.1f}", f"{own_s / times_s['built-in']:.2f}"] for name, own_s in times_s.items()]
    return [[f"Cost, on {bench.starlink_label}", "ms a snapshot", "Ratio"], *rows]


def geo_arc(bench: Bench) -> Rows:
    """Count what the arc removes, of the satellites above 25° and of those that really served a dish."""
    served = pd.read_csv(OUTSIDE_DATA / "measured" / "serving_satellites_2024-07-17.csv", parse_dates=["time_utc"])
    catalogue = {"kind": "catalogue", "file": str(OUTSIDE_DATA / "catalogues" / "starlink_2024-07-17.tle")}
    rows = [["Site", "Slots", "In view: removed", "Serving: removed", "The highest serves"]]
    for site, slots in served.groupby("site"):
        start = slots["time_utc"].min()
        keys = {
            "constellation": [catalogue],
            "time": {"start": start.isoformat()},
            "links": {"min_elevation_deg": 25},
            "pairs": [{"from": "{},{}".format(*DISHES[str(site)]), "to": "0,0"}],
        }
        usual, kept = (build_world(netsim.load_scenario(keys, {"links.geo_arc_deg": arc})) for arc in (0, ARC_DEG))
        counts = np.zeros(5)
        for time, name in zip(slots["time_utc"], slots["satellite"], strict=True):
            sample = Sample((time - start).total_seconds(), 0)
            before, after = usual.snapshot_at(sample), kept.snapshot_at(sample)
            dish, serving = before.endpoints[0], usual.names.index(name)
            in_view, allowed = before.neighbours(dish, "isr"), after.neighbours(dish, "isr")
            highest = in_view[before.network.elevation_sines(np.full(len(in_view), dish), in_view).argmax()]
            counts += len(in_view), len(allowed), serving in in_view, serving in allowed, serving == highest
        shares = 1 - counts[1] / counts[0], 1 - counts[3] / counts[2], counts[4] / len(slots)
        rows.append([str(site), f"{len(slots):,}", *(f"{100 * share:.1f} %" for share in shares)])
    return rows
