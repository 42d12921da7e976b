"""The report of a validation."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from analysis.report.chart import Chart, by_mode, groups, legend, panel, points, split_at_antimeridian, world_axes
from analysis.report.page import Page, Section
from analysis.report.series import CHARTED_PAIRS, charted
from analysis.report.style import PAPER_THEORY, REFINED_THEORY, category, colour
from analysis.report.tables import MODE, PAIR, Cell, Table, share, tabulate, text, with_margin, with_range
from analysis.report.words.validation import validation_answer
from analysis.statistics.common import predicted_rows
from analysis.statistics.ladder import LadderVerdict, error_sizes, rung_effects
from analysis.text import counted
from analysis.theory.refined import PHASE_AVERAGE
from routing.geometry import Arc, latitude_longitude_deg
from routing.strategies.registry import PREDICTED
from routing.types import BoolArray

LISTED_ROWS = 100
MAPPED_PAIRS = 500
THEORIES = {"predicted": "paper's theory", "refined": "refined theory"}
ERRORS = {"predicted": "predicted_error", "refined": "refined_mean_error"}
SHAPES = {
    "contact_angle_deg": ("Contact angles", "Contact angle (°)"),
    "hop_length_km": ("Hop lengths", "Hop length (km)"),
}


@dataclass(frozen=True)
class Validation:
    """``table`` is validation.csv. ``distributions`` were taken on the rung ``distributions_rung``."""

    name: str
    table: pd.DataFrame
    verdict: LadderVerdict
    arcs: dict[tuple[str, str], Arc]
    distributions: pd.DataFrame
    distributions_rung: int
    land: BoolArray


def _rung_labels(rows: pd.DataFrame) -> list[str]:
    return [f"{rung}. {assumption}" for rung, assumption in zip(rows["rung"], rows["assumption"], strict=True)]


def _waterfall(suffix: str, group: str, rows: pd.DataFrame) -> Chart:
    def draw(figure: Figure, data: pd.DataFrame) -> None:
        for axes, own in by_mode(figure, data, "Share of the paper's prediction (%)", ""):
            level, step = (100 * own[column].fillna(0).to_numpy() for column in ("share_of_prediction", "step"))
            places = np.arange(1, len(own) + 1)
            ends = axes.barh([0, len(own) + 1], [100, level[-1]], color=[PAPER_THEORY, colour(PREDICTED)])
            steps = axes.barh(
                places, np.abs(step), left=np.minimum(level, level - step), color=[category(int(s < 0)) for s in step]
            )
            axes.vlines(
                [100, *level], np.arange(len(own) + 1), np.arange(1, len(own) + 2), color="#555555", linewidth=0.6
            )
            axes.bar_label(ends, fmt="%.0f", padding=3, fontsize=8)
            axes.bar_label(steps, [f"{value:+.1f}" for value in step], padding=3, fontsize=8)
            axes.set_yticks(range(len(own) + 2), ["paper's prediction", *_rung_labels(own), "simulated"], fontsize=8)
            axes.set(ylim=(len(own) + 1.6, -0.6), xlim=(0, 118 * max(data["share_of_prediction"].fillna(0).max(), 1)))
            axes.grid(axis="y", visible=False)

    data = rows[["mode", "rung", "assumption", "share_of_prediction", "step"]]
    height = 1.2 + 0.22 * len(data) + 0.8 * data["mode"].nunique()
    return Chart(f"waterfall-{suffix}", "From prediction to simulation", data, draw, group=group, height_in=height)


def _effects(relay: pd.DataFrame) -> Chart:
    def draw(figure: Figure, data: pd.DataFrame) -> None:
        for axes, own in by_mode(figure, data, "Mean size of the step (% of the prediction)", ""):
            bars = axes.barh(range(len(own)), 100 * own["effect"].fillna(0), color=category(0))
            axes.bar_label(bars, fmt="%.1f", padding=3, fontsize=8)
            axes.set_yticks(range(len(own)), _rung_labels(own), fontsize=8)
            axes.set(ylim=(len(own) - 0.4, -0.6), xlim=(0, 115 * (data["effect"].fillna(0).max() or 1)))
            axes.grid(axis="y", visible=False)

    data = rung_effects(relay)
    return Chart(
        "assumptions", "Which assumption matters, over all pairs", data, draw, height_in=1.8 + 0.28 * len(data)
    )


def _against_latitude(top: pd.DataFrame, tolerance: float) -> Chart:
    def draw(figure: Figure, data: pd.DataFrame) -> None:
        for axes, own in by_mode(figure, data, "Highest latitude of the route's arc (°)", "Error (%)"):
            axes.axhspan(-100 * tolerance, 100 * tolerance, color="#e3efe3", label="tolerance")
            for index, (theory, label) in enumerate(THEORIES.items()):
                points(axes, own["peak_latitude_deg"], own, ERRORS[theory], 100, color=category(1 - index), label=label)
            highest = float(own[list(ERRORS.values())].fillna(0).to_numpy().max())
            axes.set(xlim=(0, 90), ylim=(None, min(axes.get_ylim()[1], 100 * max(highest, tolerance) * 1.3 + 2)))
        legend(figure)

    errors = [name + end for name in (*ERRORS.values(), "refined_error") for end in ("", "_low", "_high")]
    data = top[["source", "destination", "mode", "peak_latitude_deg", *errors]]
    caption = "A pair with no route has no error, and no point."
    return Chart(
        "error-latitude", "Error against latitude", data, draw, caption, height_in=1.7 + 1.9 * data["mode"].nunique()
    )


def _trust_map(validation: Validation, mode: str, theory: str, rows: pd.DataFrame) -> Chart:
    land, parts = validation.land, []
    for row in rows.head(MAPPED_PAIRS).to_dict("records"):
        arc = validation.arcs[row["source"], row["destination"]]
        lat, lon = latitude_longitude_deg(arc.points(np.linspace(0, arc.angle, 60)))
        keys = {"source": row["source"], "destination": row["destination"], "error": row[ERRORS[theory]]}
        parts.append(pd.DataFrame(keys | {"lat_deg": lat, "lon_deg": lon}))

    def draw(figure: Figure, data: pd.DataFrame) -> None:
        axes = world_axes(figure, land)
        scale = ScalarMappable(Normalize(-40, 40), "coolwarm")
        for _, own in groups(data, ["source", "destination"]):
            line = split_at_antimeridian(own["lat_deg"].to_numpy(), own["lon_deg"].to_numpy())
            error = own["error"].iloc[0]
            if np.isnan(error):
                axes.plot(*line, ":", color="#555555", linewidth=0.8)
            else:
                axes.plot(*line, color="#555555", linewidth=2.3)
                axes.plot(*line, color=scale.to_rgba(100 * error), linewidth=1.7)
        figure.colorbar(scale, ax=axes, label="Error (%)", location="bottom", shrink=0.7, aspect=30, extend="both")

    title = f"{mode.upper()}: where the {THEORIES[theory]} holds"
    return Chart(
        f"map-{mode}-{theory}",
        title,
        pd.concat(parts),
        draw,
        "Pale routes are predicted well. Dotted ones have no error to show.",
        height_in=4,
    )


def _shape(quantity: str, suffix: str, group: str, rows: pd.DataFrame) -> Chart:
    title, label = SHAPES[quantity]

    def draw(figure: Figure, data: pd.DataFrame) -> None:
        axes = panel(figure, label, "Share below (%)")
        axes.plot(data["value"], 100 * data["simulated"], "o", markersize=3, color=colour(PREDICTED), label="simulated")
        axes.plot(data["value"], 100 * data["paper"], "--", color=PAPER_THEORY, label="paper's theory")
        axes.plot(data["value"], 100 * data["refined"], color=REFINED_THEORY, label="refined theory")
        legend(figure)

    name = f"{title.lower().replace(' ', '-')}-{suffix}"
    data = rows[["value", "simulated", "paper", "refined"]]
    return Chart(name, f"{title} of {rows['mode'].iloc[0].upper()}", data, draw, group=group)


def _ladder_table(relay: pd.DataFrame) -> Table:
    columns: dict[str, Cell] = MODE | {
        "Rung": text("rung"),
        "Adds": text("assumption"),
        "Available": share("available"),
    }
    columns |= {"Paper: median": share("paper"), "worst": share("paper_max")}
    columns |= {"Refined: median": share("refined"), "and worst": share("refined_max")}
    note = ""
    if (relay["refined_method"] == PHASE_AVERAGE).any():
        columns["Random phases: worst"] = share("random_max")
        note = "From rung 4 up the refined prediction is a phase average. The last column is the one it replaces."
    return tabulate("Size of the error over pairs, for relay selection", error_sizes(relay), columns, 3, note)


def _highest_with_routes(relay: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Return each mode's highest rung on which relay selection finds any route, and a note if it is not the top."""
    parts, notes = [], []
    for mode, rows in groups(relay, "mode"):
        routed = rows[rows["availability"] > 0]
        rung = (routed if len(routed) else rows)["rung"].max()
        parts.append(rows[rows["rung"] == rung])
        if rung < rows["rung"].max():
            notes.append(f"{mode.upper()} has no route above rung {rung}, so its errors are plotted on that rung.")
    return pd.concat(parts), notes


def build_validation_page(validation: Validation) -> Page:
    relay = predicted_rows(validation.table)
    top = relay[relay["rung"] == relay["rung"].max()]
    pairs = len(validation.arcs)
    columns: dict[str, Cell] = (
        PAIR
        | MODE
        | {
            "Available": share("availability"),
            "Simulated (bit/J)": with_margin("mean_efficiency"),
            "Paper's error": with_range("predicted_error", True),
            "Refined error": with_range("refined_mean_error", True),
            "Refined availability": share("refined_availability"),
        }
    )
    plotted, lowered = _highest_with_routes(relay)
    maps = [_trust_map(validation, mode, theory, rows) for mode, rows in groups(plotted, "mode") for theory in THEORIES]
    shapes = [
        _shape(quantity, suffix, group, own)
        for suffix, group, rows in charted(validation.distributions)
        for quantity, own in groups(rows, "quantity")
    ]
    meaning = (
        "Each rung changes one assumption; those that do not apply are skipped. An error is the prediction over the "
        "simulation, less 1. Both predictions are held against the same mean efficiency, with an outage as 0."
    )
    sections = [
        Section(
            "The ladder",
            [meaning, *lowered],
            [_ladder_table(relay)],
            [_effects(relay), _against_latitude(plotted, validation.verdict["tolerance"])],
        ),
        Section("Where the error comes from", charts=[_waterfall(*part) for part in charted(relay)]),
        Section(
            "Where the theory can be trusted",
            lowered,
            [tabulate("On the top rung", top.head(LISTED_ROWS), columns, 2)],
            maps,
        ),
        Section(
            "Contact angles and hop lengths",
            [f"On rung {validation.distributions_rung}. Here the refined theory is always that of random phases."],
            charts=shapes,
        ),
    ]
    notes = [
        (pairs > CHARTED_PAIRS, f"Waterfalls and distributions are drawn for {CHARTED_PAIRS} of {pairs:,} pairs."),
        (len(top) > LISTED_ROWS, f"The table of pairs has {LISTED_ROWS} of {len(top):,} rows; validation.csv has all."),
        (pairs > MAPPED_PAIRS, f"The maps show {MAPPED_PAIRS} of {pairs:,} pairs."),
    ]
    subtitle = f"Theory against rising realism: {counted(relay['rung'].nunique(), 'rung')}, {counted(pairs, 'pair')}"
    answer = validation_answer(validation.verdict)
    sections.append(Section("Verdict", answer))
    return Page(validation.name, subtitle, answer, sections, notes=[note for applies, note in notes if applies])
