"""The report that compares several runs side by side."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from analysis.metrics import EFFICIENCY, METRICS, Metric, Shown, ranked_metrics, shown_metrics
from analysis.report.charts.builders import by_mode, groups, is_wide, shortened
from analysis.report.charts.marks import Axis, Bars, Chart, Mark
from analysis.report.page import Page, Section, repeat_section
from analysis.report.style import category
from analysis.report.tables import SERIES_CELLS, Table, number_cell, share_cell, tabulate, text_cell
from analysis.report.wording import leader_caveats, leader_tiles, series_name, weak_budget
from analysis.run.data import RunData
from analysis.run.tables import common_routes_note
from analysis.run.text import run_answer
from analysis.summary.leaders import Leader, RunsVerdict
from analysis.text import counted, file_name, number

HATCHES = ("", "/", ".", "x", "\\", "+")


def _flat(data: Any, prefix: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(data, list) and data and isinstance(data[0], dict):
        data = dict(enumerate(data))
    if not isinstance(data, dict):
        yield prefix[:-1], str(data)[:200]
        return
    for key, value in data.items():
        yield from _flat(value, f"{prefix}{key}.")


def _differences(runs: Mapping[str, RunData]) -> Table:
    values = [dict(_flat(run.manifest["scenario"])) for run in runs.values()]
    for keys_of_run in values:
        keys_of_run.update({key: file_name(value) for key, value in keys_of_run.items() if key.endswith("file")})
    rows = [
        [key, *(keys_of_run.get(key, "–") for keys_of_run in values)]
        for key in dict.fromkeys(k for keys_of_run in values for k in keys_of_run)
    ]
    rows = [row for row in rows if len(set(row[1:])) > 1]
    return Table("The first 60 keys" if len(rows) > 60 else "", ["Key", *runs], rows[:60], len(runs) + 1)


def _chart(means: pd.DataFrame, metric: Metric) -> Chart:
    """Return a bar for each run, grouped by strategy."""
    column, scale = metric.column, metric.scale
    data = means[["run", "mode", "strategy", column]]
    runs, names = list(data["run"].unique()), list(data["strategy"].unique())
    width = 0.8 / len(runs)

    def bars(rows: pd.DataFrame) -> list[Mark]:
        marks: list[Mark] = []
        for run, of_run in groups(rows, "run"):
            index = runs.index(run)
            places = np.array([names.index(name) for name in of_run["strategy"]]) + (index + 0.5) * width - 0.4
            style: dict[str, Any] = {"colour": category(index), "hatch": HATCHES[index % len(HATCHES)], "label": run}
            marks.append(Bars(places, scale * of_run[column].fillna(0), thickness=width, upright=True, **style))
        return marks

    values = scale * data[column].fillna(0)
    y = Axis(metric.heading, 0, 1.05 * (values.max() or 1))
    if is_wide(values):
        y = Axis(metric.heading, values[values > 0].min() / 10, 3 * values.max(), log=True)
    panels = by_mode(data, bars, Axis(names=[shortened(name, 20) for name in names]), y)
    return Chart(column.replace("_", "-"), metric.title, data, panels)


def build_runs_page(runs: Mapping[str, RunData], table: pd.DataFrame, verdict: RunsVerdict) -> Page:
    """Return the page of a comparison. ``table`` and ``verdict`` come from `judge_runs`."""
    answer = runs_answer(verdict)
    columns = SERIES_CELLS | {
        "Run": text_cell("run"),
        "Available": share_cell("availability"),
        "Efficiency (bit/J)": number_cell("mean_efficiency"),
        "Change": share_cell("change", signed=True),
        "One-way latency (ms)": number_cell("latency_p50_ms"),
        "Hops": number_cell("mean_hops"),
    }
    ordered = pd.concat(rows for _, rows in groups(table, ["mode", "strategy"]))
    metrics = [
        EFFICIENCY,
        METRICS["latency_p50_ms"],
        *shown_metrics(Shown.IN_RUNS, table.columns),
        METRICS["mean_hops"],
    ]
    charts = [_chart(table, metric) for metric in dict.fromkeys(metrics)]
    meaning = "Change is against the first run that has the mode and strategy."
    sections = [
        Section("Side by side", [meaning], [tabulate("", ordered, columns, 3, common_routes_note(table))], charts),
        Section("What differs in the scenarios", tables=[_differences(runs)]),
    ]
    for label, run in runs.items():
        section = repeat_section(run.scenario_toml, run.manifest, run.description + ".")
        section.title = f"Run {label}"
        section.paragraphs[1:1] = run_answer(run.verdict, run.facts)
        sections.append(section)
    answer += [note for run in runs.values() for note in weak_budget(run.facts["snr_at_1000_km"])][:1]
    warnings = [f"{label}: {warning}" for label, run in runs.items() for warning in run.manifest["warnings"]]
    tiles = leader_tiles(verdict["leaders"], lambda at: f"{at['run']}, {series_name(at)}")
    title = " against ".join(runs)
    return Page(
        title,
        counted(len(runs), "run"),
        answer,
        sections,
        warnings,
        headline=_runs_headline(verdict),
        tiles=tiles,
        lead=charts[0].name,
    )


def _against_second(verdict: RunsVerdict) -> str:
    if verdict["second"] is None:
        return " No other run has a route."
    if verdict["ratio"] is None:
        return f" It serves no pair that the best of {verdict['second']} serves."
    pairs = counted(verdict["pairs_compared"], "pair")
    return f" On the {pairs} that both serve, it has {number(verdict['ratio'])} times the best of {verdict['second']}."


def _leader_sentence(name: str, best: Leader, in_full: bool = False) -> str:
    ranked = ranked_metrics()[name]
    value = ranked.metric.write(best["mean"])
    return f"{best['at']['run']} reaches the {ranked.best_label}, {value}, by {series_name(best['at'], in_full)}."


def _runs_headline(verdict: RunsVerdict) -> str:
    return next(
        (_leader_sentence(*leader, in_full=True) for leader in verdict["leaders"].items()), "No run has a route."
    )


def runs_answer(verdict: RunsVerdict) -> list[str]:
    """Say which run is best in each measure."""
    sentences = []
    for name, best in verdict["leaders"].items():
        metric = ranked_metrics()[name].metric
        text = " ".join([_leader_sentence(name, best), *leader_caveats(metric, best)])
        sentences.append(text + _against_second(verdict) if metric is EFFICIENCY else text)
    if verdict["shared_pairs"]:
        scope = f"Figures are means over the {counted(verdict['shared_pairs'], 'pair')} that all the runs have."
    else:
        scope = "The runs have no pair in common, so each figure is a mean over other routes. Compare with care."
    return [*(sentences or ["No run has a route."]), scope]
