"""The data behind the interactive globe, and the still map of one snapshot."""

import base64
import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from analysis.report.chart import Chart, groups, legend, split_at_antimeridian, world_axes
from analysis.report.data import RunData
from analysis.report.style import LAND, SEA, colour
from analysis.report.tables import pair_label
from routing.geometry import latitude_longitude_deg
from routing.network.modes import Mode

MAX_DRAWN_HOPS = 120_000


def _packed(values: Any, dtype: str) -> str:
    return base64.b64encode(np.asarray([] if values is None else values).astype(dtype).tobytes()).decode()


def _coordinates(xyz_km: Any) -> Any:
    return np.column_stack(latitude_longitude_deg(np.asarray(xyz_km, dtype=float).reshape(-1, 3)))


def _route(row: Any) -> dict[str, Any]:
    if not len(row.nodes):
        return {"failure": row.failure}
    arrays = {"xyz": row.xyz_km, "snr": row.snr_db, "cost": row.cost_j_per_bit}
    totals = {"efficiency": row.efficiency, "latency": row.latency_ms, "nodes": _packed(row.nodes, "<i4")}
    return totals | {key: _packed(values, "<f4") for key, values in arrays.items()}


def globe_data(run: RunData) -> tuple[dict[str, Any], list[str]]:
    """Return the globe's data, and sentences on what it leaves out. Arrays are little-endian, in base 64."""
    routed = run.frames[run.frames["pair"] >= 0]
    stride = max(math.ceil(routed["nodes"].map(len).sum() / MAX_DRAWN_HOPS), 1)
    used: set[int] = set()
    frames, drawn = [], [0, 0]
    for time_s, rows in groups(run.frames, "time_s")[::stride]:
        backdrop = rows[rows["pair"] < 0]
        routes = rows[rows["pair"] >= 0]
        layers = [_packed(np.rint(100 * _coordinates(xyz)), "<i2") for xyz in backdrop["xyz_km"]]
        frames.append({"time": time_s, "layers": layers, "routes": [_route(row) for row in routes.itertuples()]})
        used.update(node for path in routes["nodes"] for node in path.tolist())
        drawn = [max(most, len(nodes)) for most, nodes in zip(drawn, backdrop["nodes"], strict=True)]
    pairs = routed["pair"].unique().tolist()
    nodes = run.tables["nodes"]
    sites = nodes[nodes["kind"] == "endpoint"].set_index("name")[["lat_deg", "lon_deg"]]
    data = {
        "land": {"width": run.land.shape[1], "bits": _packed(np.packbits(run.land), "u1"), "colours": [SEA, LAND]},
        "pairs": [[[name, *sites.loc[[name]].to_numpy()[0].tolist()] for name in run.pair(pair)] for pair in pairs],
        "series": [{"mode": mode, "strategy": name, "colour": colour(name)} for mode, name in run.series],
        "names": dict(nodes["name"].iloc[sorted(used)].str.slice(0, 80).items()),
        "firstGround": run.facts["satellites"],
        "frames": frames,
    }
    shown = {"snapshots": len(frames), "pairs": len(pairs), "satellites": drawn[0], "gateways": drawn[1]}
    thinned = [f"{count:,} of {run.facts[what]:,} {what}" for what, count in shown.items() if count < run.facts[what]]
    return data, [f"The globe shows {', '.join(thinned)}. The routes that it shows are whole."] if thinned else []


def _zoom(axes: Axes, routes: pd.DataFrame) -> None:
    """Show the part of the map that routes cross, unless that is most of it."""
    (south, west), (north, east) = routes[["lat_deg", "lon_deg"]].agg(["min", "max"]).to_numpy(dtype=float)
    half = 6 + max((east - west) / 4, (north - south) / 2)  # of the height, in degrees
    if len(routes) and half < 70:
        lat = np.clip((south + north) / 2, half - 90, 90 - half)
        lon = np.clip((west + east) / 2, 2 * half - 180, 180 - 2 * half)
        axes.set(xlim=(lon - 2 * half, lon + 2 * half), ylim=(lat - half, lat + half))
        for axis in axes.xaxis, axes.yaxis:
            axis.set_major_locator(MaxNLocator(6))


def _line_style(mode: str) -> str:
    if not Mode(mode).uses_gateways:
        return "-"
    return "--" if Mode(mode).uses_isls else ":"


def route_map(run: RunData) -> Chart:
    """Return the first pair's routes in the first snapshot."""
    first = run.frames[(run.frames["time_s"] == run.frames["time_s"].min()) & (run.frames["pair"] <= 0)]
    parts, land = [], run.land
    for row in first.to_dict("records"):
        mode, name = run.series[row["series"]] if row["pair"] == 0 else ("", ("satellites", "gateways")[row["series"]])
        lat, lon = _coordinates(row["xyz_km"]).T
        parts.append(pd.DataFrame({"mode": mode, "layer": name, "node": row["nodes"], "lat_deg": lat, "lon_deg": lon}))

    def draw(figure: Figure, data: pd.DataFrame) -> None:
        axes = world_axes(figure, land)
        for (mode, name), rows in groups(data, ["mode", "layer"]):
            if mode:
                line = split_at_antimeridian(rows["lat_deg"].to_numpy(), rows["lon_deg"].to_numpy())
                axes.plot(*line, color=colour(name), linestyle=_line_style(mode), linewidth=1.2, label=name)
            else:
                marker, size, grey = (".", 6, "#8793a1") if name == "satellites" else ("^", 7, "#555555")
                axes.scatter(rows["lon_deg"], rows["lat_deg"], size, grey, marker=marker, linewidths=0, label=name)
        _zoom(axes, data[data["mode"] != ""])
        legend(figure, 4)

    title = f"Routes {'in the first sample' if run.long_run else 'at the start'}: {pair_label(*run.pair(0))}"[:110]
    return Chart("route-map", title, pd.concat(parts), draw, "Solid lines are ISR, and dotted lines STR.", height_in=4)
