"""The paper's six result figures, and the page that holds them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.metrics import AVAILABILITY, EFFICIENCY
from analysis.paper.points import ALTITUDES_KM, COMPARED, INFERRED_CAP, VARIANTS, PaperPoint, PaperPoints, select
from analysis.report.charts.builders import groups, points
from analysis.report.charts.marks import Axis, Chart, Curve, Panel
from analysis.report.page import Page, Section, Tile
from analysis.report.style import PAPER_THEORY, REFINED_THEORY, category, colour
from analysis.report.tables import Cell, Table, tabulate, text_cell
from analysis.report.wording import PAPER_REFERENCE

ISR_VARIANTS = ("isr-capped", "isr")
OUTCOMES = {"holds": "yes", "fails": "NO", "depends": "depends", "inconclusive": "inconclusive"}
CAPTION = "Lines are theory. Points are simulation, with 95 % intervals."


class _Curve(NamedTuple):
    """What to draw in one panel: from the simulated points of a strategy, or from the theory's finer grid."""

    panel: str
    label: str
    colour: str
    points: list[PaperPoint]
    x: list[float]
    column: str
    strategy: str | None = None


def _refined(panel: str, wanted: list[PaperPoint], x: list[float], column: str) -> _Curve:
    return _Curve(panel, "refined theory", REFINED_THEORY, wanted, x, column, "relay")


def _mark(label: str, kind: str, shade: str, rows: pd.DataFrame, scale: float) -> Curve:
    x, y = rows["x"], scale * rows["y"]
    if kind == "simulation":
        return points(x, rows, "y", scale, colour=shade, label=label)
    if kind == "refined":
        return Curve(x, y, None, symbol="diamond-open", size=7, colour=shade, label=label)
    if kind == "theory":
        return Curve(x, y, "dash" if label == "ideal bound" else "solid", colour=shade, label=label, is_theory=True)
    return Curve(x, y, None, symbol="x", size=6, notes=[f"{price:.2f}" for price in x], colour=shade, label="crossover")


def _chart(name: str, title: str, data: pd.DataFrame, x: str, y: str, scale: float = 1.0) -> Chart:
    panels = []
    for panel_title, of_panel in groups(data, "panel"):
        series = groups(of_panel, ["series", "kind", "colour"])
        marks = [_mark(label, kind, shade, rows, scale) for (label, kind, shade), rows in series]
        panels.append(Panel(marks, Axis(x), Axis(y), panel_title))
    return Chart(name, title, data, panels, CAPTION)


@dataclass(frozen=True)
class _Figures:
    design: PaperPoints
    simulated: pd.DataFrame
    theory: pd.DataFrame

    def table(self, curves: Iterator[_Curve]) -> pd.DataFrame:
        parts = []
        for curve in curves:
            rows = select(self.simulated if curve.strategy else self.theory, curve.points, curve.strategy)
            values = {"y" + end: rows.get(curve.column + end, np.nan) for end in ("", "_low", "_high")}
            kind = "refined" if curve.column.startswith("refined") else "simulation" if curve.strategy else "theory"
            keys = {"panel": curve.panel, "series": curve.label, "kind": kind}
            parts.append(pd.DataFrame(keys | {"x": curve.x} | values | {"colour": curve.colour}))
        return pd.concat(parts, ignore_index=True).dropna(subset="y")

    def availability(self) -> Iterator[_Curve]:
        for variant, panel in VARIANTS.items():
            coarse = list(self.design.devices())
            yield _refined(panel, [PaperPoint.sharing(variant, n) for n in coarse], [*coarse], "refined_availability")
            for label, strategy in (
                ("Theorems 1 and 2", None),
                ("with repair", "relay"),
                ("without repair", "relay-norepair"),
            ):
                x = list(self.design.devices(fine=not strategy))
                wanted = [PaperPoint.sharing(variant, n) for n in x]
                shade = colour(strategy) if strategy else PAPER_THEORY
                yield _Curve(
                    panel,
                    label,
                    shade,
                    wanted,
                    [*x],
                    "availability" if strategy else "predicted_availability",
                    strategy,
                )

    def efficiency(self, variants: tuple[str, ...]) -> Iterator[_Curve]:
        for variant in variants:
            for index, km in enumerate(ALTITUDES_KM):
                coarse = list(self.design.counts())
                yield _refined(
                    VARIANTS[variant], [PaperPoint.of(variant, n, km) for n in coarse], [*coarse], "refined_efficiency"
                )
                for strategy, column in (None, "predicted_efficiency"), ("relay", "mean_efficiency"):
                    x = list(self.design.counts(fine=not strategy))
                    wanted = [PaperPoint.of(variant, n, km) for n in x]
                    yield _Curve(VARIANTS[variant], f"{km} km", category(index), wanted, [*x], column, strategy)

    def prices(self) -> Iterator[_Curve]:
        for km in 500, 1500:
            for variant in ISR_VARIANTS:
                rivals = {"STR, 1000 + 1000": PaperPoint.of("str", 1000, km)}
                rivals |= {f"ISR, {n} satellites": PaperPoint.of(variant, n, km) for n in (1000, 2000)}
                for index, (label, rival) in enumerate(rivals.items()):
                    for strategy, column in (None, "predicted_efficiency"), ("relay", "mean_efficiency"):
                        wanted = self.design.priced(rival, fine=not strategy)
                        x = [point.price_ratio for point in wanted]
                        yield _Curve(
                            f"{km} km; {VARIANTS[variant]}", label, category(index), wanted, x, column, strategy
                        )

    def strategies(self, variants: tuple[str, ...]) -> Iterator[_Curve]:
        fine = list(self.design.counts(True))
        coarse = list(self.design.counts())
        for variant in variants:
            panel = VARIANTS[variant]
            line = [PaperPoint.of(variant, n) for n in fine]
            yield _Curve(panel, "ideal bound", REFINED_THEORY, line, [*fine], "ideal_efficiency")
            yield _Curve(panel, "relay", colour("relay"), line, [*fine], "predicted_efficiency")
            for name in "relay", *COMPARED:
                wanted = [PaperPoint.of(variant if name == "relay" else line[0].mode, n) for n in coarse]
                yield _Curve(panel, name, colour(name), wanted, [*coarse], "mean_efficiency", name)


def _with_crossovers(prices: pd.DataFrame, crossovers: pd.DataFrame) -> pd.DataFrame:
    marks = []
    for row in crossovers[crossovers["crossover"] <= prices["x"].max()].to_dict("records"):
        panel = f"{row['altitude_km']} km; {VARIANTS[row['variant']]}"
        line = prices[
            (prices["panel"] == panel) & (prices["kind"] == "theory") & prices["series"].str.startswith("STR")
        ]
        keys = {
            "panel": panel,
            "series": f"ISR, {row['satellites']} satellites",
            "kind": "crossover",
            "colour": "#000000",
        }
        marks.append(keys | {"x": row["crossover"], "y": np.interp(row["crossover"], line["x"], line["y"])})
    return pd.concat([prices, pd.DataFrame(marks)], ignore_index=True)


def _claims_table(claims: pd.DataFrame) -> Table:
    columns: dict[str, Cell] = {
        "Holds": lambda row: OUTCOMES[row["claim_outcome"]],
        "Claim": text_cell("claim"),
        "Depends on": text_cell("depends_on"),
    }
    return tabulate("", claims, columns, 3, "claims.csv has the figures of each reading.")._replace(folds=False)


def _readings_table(checks: pd.DataFrame) -> Table:
    columns: dict[str, Cell] = {
        "Claim": text_cell("claim"),
        "Reading": text_cell("reading"),
        "Meets the test": lambda row: {"holds": "yes", "inconclusive": "inconclusive"}.get(row["outcome"], "no"),
        "Computed": text_cell("computed"),
    }
    return tabulate("", checks, columns, 4)._replace(folds=False)


def build_paper_page(
    design: PaperPoints, simulated: pd.DataFrame, theory: pd.DataFrame, crossovers: pd.DataFrame, claims: pd.DataFrame
) -> Page:
    of = _Figures(design, simulated, theory)
    both, alone = "Satellites, and as many gateways (count)", "Satellites (count)"
    prices = _with_crossovers(of.table(of.prices()), crossovers)
    charts = [
        _chart(
            "1-availability",
            "1. Availability",
            of.table(of.availability()),
            "Devices (count)",
            AVAILABILITY.heading,
            100,
        ),
        _chart("2-efficiency-str", "2. Efficiency of STR", of.table(of.efficiency(("str",))), both, EFFICIENCY.heading),
        _chart(
            "3-efficiency-isr", "3. Efficiency of ISR", of.table(of.efficiency(ISR_VARIANTS)), alone, EFFICIENCY.heading
        ),
        _chart(
            "4-price-ratio", "4. Efficiency against price", prices, "Price ratio β (space / ground)", EFFICIENCY.heading
        ),
        _chart(
            "5-strategies-str", "5. Strategies for STR", of.table(of.strategies(("str",))), both, EFFICIENCY.heading
        ),
        _chart(
            "6-strategies-isr",
            "6. Strategies for ISR",
            of.table(of.strategies(ISR_VARIANTS)),
            alone,
            EFFICIENCY.heading,
        ),
    ]
    each_once = claims.drop_duplicates("claim_id")
    hold, fail, depend, left_open = ((each_once["claim_outcome"] == outcome).sum() for outcome in OUTCOMES)
    headline = (
        f"Of the paper's {len(each_once)} claims, {hold} hold, {fail} {'fails' if fail == 1 else 'fail'}, {depend} "
        "depend on a value "
        f"that it leaves open or on a threshold of ours, and {left_open} {'is' if left_open == 1 else 'are'} "
        "inconclusive."
    )
    failed = [
        f"This claim fails however it is read: {text}."
        for text in each_once["claim"][each_once["claim_outcome"] == "fails"]
    ]
    answer = [
        headline,
        *failed,
        "A claim is inconclusive if a 95 % interval lies on both sides of its test.",
        f"The paper states no cap on ISR's hops. A cap of {INFERRED_CAP} is inferred, because its price crossovers "
        "come out under it. So ISR is shown both capped and uncapped.",
        "The paper's link budget is too weak for absolute rates to mean anything: read the ratios only.",
        *(["This is a quick run: it has few draws, so more claims are inconclusive."] if design.quick else []),
    ]
    bound = "The ideal bound holds for routes within the plan's hop count. With more hops, a strategy may pass it."
    sections = [
        Section("Claims", tables=[_claims_table(each_once)]),
        Section("Each reading of each claim", tables=[_readings_table(claims)]),
        Section("Figures", [bound], charts=charts),
        Section(
            "How each claim is tested",
            tables=[tabulate("", each_once, {"Claim": text_cell("claim"), "Holds if": text_cell("test")}, 2)],
        ),
    ]
    tiles = [
        Tile("Claims that hold", str(hold), "Under every reading, the whole 95 % interval meets the test"),
        Tile("Claims that fail", str(fail), "Under every reading, none of the interval does"),
        Tile("Claims that depend", str(depend), "On a value that the paper leaves open, or a threshold of ours"),
        Tile("Inconclusive", str(left_open), "The interval lies on both sides"),
    ]
    return Page(
        "The paper, reproduced",
        PAPER_REFERENCE,
        answer,
        sections,
        headline=headline,
        tiles=tiles,
        lead="5-strategies-str",
    )
