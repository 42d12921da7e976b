"""What a user's router costs, beside the built-in search."""

from benchmarks.harness import ALL_PAIRS, Bench, Rows

OWN = """
def searching(snapshot, source, destination, mode):
    return snapshot.shortest_path(source, destination, mode)

class Searching:
    route = staticmethod(searching)

def weighing(snapshot, source, destination, mode):
    return snapshot.shortest_path(source, destination, mode, weight=snapshot.links(mode).length_km ** 2)
"""


def routers(bench: Bench) -> Rows:
    (bench.folder / "own.py").write_text(OWN, encoding="utf-8")
    starlink = bench.starlink()
    grid = {key: value for key, value in ALL_PAIRS.items() if key != "all_pairs"} | {"pairs": starlink["pairs"]}
    cases = [
        (f"{bench.starlink_label}, a function that calls `shortest_path`", starlink, "own:searching", 30, 330),
        ("The same as a class", starlink, "own:Searching", 30, 330),
        ("72×22 +Grid, a function that weighs the links itself", grid, "own:weighing", 1000, 6000),
    ]
    rows = [["One pair, in CPU time a snapshot", "`dijkstra-latency`", "The user's", "Ratio"]]
    for label, scenario, strategy, few, many in cases:
        built_in_s, own_s = (
            bench.per_snapshot(scenario | {"routing": {"strategies": [name]}}, few, many)[0]
            for name in ("dijkstra-latency", strategy)
        )
        rows.append([label, f"{1000 * built_in_s:.2f} ms", f"{1000 * own_s:.2f} ms", f"{own_s / built_in_s:.1f}×"])
    return rows
