"""The section of a run's report about gateways: what a hybrid mode gains, and which gateways the routes use."""

import math
from typing import Any

import numpy as np
import pandas as pd

from analysis.report.charts.builders import bar_chart, map_panel
from analysis.report.charts.marks import Chart, ColourScale, Curve
from analysis.report.page import Section
from analysis.report.style import DEEPENING
from analysis.report.tables import SERIES_CELLS, share_cell, tabulate, text_cell
from analysis.run.data import RunData
from analysis.summary.hybrid import Gain, best_gains, gains
from analysis.text import number, percent
from routing.network.modes import Mode

LISTED_GATEWAYS = 5
MAPPED_GATEWAYS = 60


def _gain_sentence(fastest: Gain | None, most_efficient: Gain | None) -> str:
    either = fastest or most_efficient
    assert either
    added = "gateways" if Mode(either.base).uses_isls else "ISLs"
    change = f"from {percent(either.base_availability)} to {percent(either.availability)}"
    if either.availability == either.base_availability:
        clauses = [f"leaves availability at {percent(either.availability)}"]
    else:
        clauses = [f"takes availability {change}"]
    if fastest and math.isfinite(fastest.saved_ms):
        clauses.append(f"saves {fastest.saved_ms:z.2f} ms one way on the routes that both have")
    if most_efficient and math.isfinite(most_efficient.efficiency):
        clauses.append(f"adds {percent(most_efficient.efficiency)} to the efficiency of the pairs that both serve")
    listed = f"{', '.join(clauses[:-1])}, and {clauses[-1]}" if len(clauses) > 1 else clauses[0]
    return f"With the best routes, adding {added} to {either.base.upper()} {listed}."


def gain_sentences(summary: pd.DataFrame, comparisons: pd.DataFrame) -> list[str]:
    return [_gain_sentence(*pair_of_gains) for pair_of_gains in best_gains(list(gains(summary, comparisons)))]


def _gateway_map(run: RunData, uses: pd.DataFrame) -> list[Chart]:
    """Map the busiest gateways of one series: the last strategy of the hybrid mode, or else the last series."""
    of_hybrid = uses[[not Mode(mode).is_pure for mode in uses["mode"]]]
    mode, strategy = (of_hybrid if len(of_hybrid) else uses)[["mode", "strategy"]].iloc[-1]
    busiest = uses[(uses["mode"] == mode) & (uses["strategy"] == strategy)].nlargest(MAPPED_GATEWAYS, "share")
    data = busiest.merge(run.tables["nodes"][["node", "lat_deg", "lon_deg"]]).dropna()
    if data.empty:  # Gateways that are redrawn have no fixed place.
        return []
    scale = ColourScale("Routes that use it (%)", 0, 100 * data["share"].max(), DEEPENING[1:])
    marks = []
    for row in data.iloc[::-1].to_dict("records"):
        style: dict[str, Any] = {"colour": scale.at(100 * row["share"]), "symbol": "triangle-up", "size": 6}
        tip = f"{row['name']}: {percent(row['share'])}"
        marks.append(Curve([row["lon_deg"]], [row["lat_deg"]], None, tips=[tip], **style))
    caption = f"{mode.upper()} with {strategy}."
    return [Chart("gateway-map", "The busiest gateways", data, [map_panel(marks, run.land)], caption, "", 2.6, scale)]


def gateway_section(run: RunData) -> list[Section]:
    if "bounces" not in run.tables:
        return []
    bounces, uses = run.tables["bounces"], run.tables["gateway_use"]
    uses = uses.assign(share=uses["bounce_share"] + uses["landing_share"])
    tables, charts = [], []
    found = pd.DataFrame(gains(run.summary, run.tables["comparisons"]), columns=Gain._fields)
    if len(found):
        columns = SERIES_CELLS | {
            "Against": lambda row: row["base"].upper(),
            "Available": share_cell("availability"),
            "Available in that mode": share_cell("base_availability"),
            "Efficiency gained": share_cell("efficiency", signed=True),
            "One way saved (ms)": lambda row: number(np.round(row["saved_ms"], 6)),
        }
        note = (
            "Each strategy is compared with itself in a pure mode. Only Dijkstra, in its own objective, can never "
            "do worse."
        )
        tables.append(tabulate("What each adds to the other", found, columns, 3, note, marks_best=False))
    may_bounce = bounces[[Mode(mode).uses_gateways for mode in bounces["mode"]]]
    if len(may_bounce):
        label = "Share of the routes found (%)"
        charts.append(bar_chart("bounces", "Routes that bounce", may_bounce, "bounce_share", label, 100))
    if len(uses):
        busiest = uses.sort_values("share", ascending=False).groupby(["mode", "strategy"]).head(LISTED_GATEWAYS)
        busiest = bounces[["mode", "strategy"]].merge(busiest)  # The merge restores the usual order of the series.
        columns = SERIES_CELLS | {
            "Gateway": text_cell("name"),
            "Bounce": share_cell("bounce_share"),
            "Land": share_cell("landing_share"),
        }
        tables.append(tabulate("The gateways that most routes use", busiest, columns, 3))
        charts += _gateway_map(run, uses)
    meaning = "A route bounces at a gateway if it goes up again there, and lands if it ends or goes on by fibre."
    return [Section("Gateways", [meaning], tables, charts)]
