"""The report that compares several runs side by side."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from analysis.metrics import EFFICIENCY, LATENCY, METRICS, Metric, Shown, ranked_metrics, shown_metrics
from analysis.report.charts.builders import by_mode, groups, is_wide, shortened
from analysis.report.charts.marks import Axis, Bars, Chart, Mark
from analysis.report.keys import key_name
from analysis.report.page import Page, Section, repeat_section
from analysis.report.style import category
from analysis.report.tables import (
    AVAILABILITY_CELL,
    SERIES_CELLS,
    Table,
    number_cell,
    share_cell,
    tabulate,
    text_cell,
    with_margin,
)
from analysis.report.wording import leader_caveats, leader_series, leader_tiles, weak_budget
from analysis.run.data import RunData
from analysis.run.tables import OWN_ROUTES_NOTE
from analysis.run.text import run_answer
from analysis.summary.leaders import Leader, RunsVerdict
from analysis.summary.means import SERIES
from analysis.text import counted, file_name, number

NAMED_KEYS = 4
LONGEST_AXIS_LABEL = 22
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
    # Runs from before netsim 0.3 lack the key "replications".
    values = [dict(_flat({"replications": 1, **run.manifest["scenario"]})) for run in runs.values()]
    for keys_of_run in values:
        keys_of_run.update({key: file_name(value) for key, value in keys_of_run.items() if key.endswith("file")})
    rows = [
        [key_name(key).heading, *(keys_of_run.get(key, "–") for keys_of_run in values)]
        for key in dict.fromkeys(k for keys_of_run in values for k in keys_of_run)
    ]
    rows = [row for row in rows if len(set(row[1:])) > 1]
    return Table("The first 60 keys" if len(rows) > 60 else "", ["Setting", *runs], rows[:60], len(runs) + 1)


def _differing_keys(differences: Table) -> str:
    if not differences.rows:
        return "The runs have the same scenario."
    keys = [
        f"{heading[0].lower()}{heading[1:]}, {' against '.join(values)}"
        for heading, *values in differences.rows
        if heading not in (key_name("name").heading, key_name("description").heading)
    ]
    if len(keys) > NAMED_KEYS:
        keys[NAMED_KEYS - 1 :] = [f"{len(keys) - NAMED_KEYS + 1} more keys"]
    return f"The runs differ in: {'; '.join(keys)}." if keys else "The scenarios differ only in their names."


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
    label = metric.heading if len(metric.heading) <= LONGEST_AXIS_LABEL else metric.unit  # The title has the rest.
    y = Axis(label, 0, 1.05 * (values.max() or 1))
    if is_wide(values):
        y = Axis(label, values[values > 0].min() / 10, 3 * values.max(), log=True)
    panels = by_mode(data, bars, Axis(names=[shortened(name, 20) for name in names]), y)
    return Chart(column.replace("_", "-"), metric.title, data, panels, "Each bar is a mean over the pairs.")


def build_runs_page(runs: Mapping[str, RunData], table: pd.DataFrame, verdict: RunsVerdict) -> Page:
    """Return the page of a comparison. ``table`` and ``verdict`` come from `judge_runs`."""
    differences = _differences(runs)
    answer = [_differing_keys(differences), *runs_answer(verdict)]
    columns = SERIES_CELLS | {
        "Run": text_cell("run"),
        "Available": AVAILABILITY_CELL,
        "Efficiency (bit/J)": with_margin("mean_efficiency"),
        "Change": share_cell("change", signed=True),
        LATENCY.heading: with_margin("mean_latency_ms"),
        "Hops": number_cell("mean_hops"),
    }
    # Every series gets a row for every run, so that one which a run lacks shows as dashes.
    ordered = (
        table[SERIES].drop_duplicates().merge(pd.DataFrame({"run": list(runs)}), how="cross").merge(table, how="left")
    )
    metrics = [
        EFFICIENCY,
        LATENCY,
        *shown_metrics(Shown.IN_RUNS, table.columns),
        METRICS["mean_hops"],
        METRICS["latency_p50_ms"],
    ]
    charts = [_chart(table, metric) for metric in dict.fromkeys(metrics)]
    meaning = (
        "Change is that of the efficiency, against the first run that has the mode and strategy. Brackets and ± are "
        "the means of the pairs' 95 % intervals. A dash marks a series or a value that a run lacks."
    )

    sections = [
        Section("What differs in the scenarios", tables=[differences], comes_first=True),
        Section(
            "Side by side",
            [meaning],
            [tabulate("", ordered, columns, 3, OWN_ROUTES_NOTE, verdict["share_a_budget"])],
            charts,
        ),
    ]
    for label, run in runs.items():
        section = repeat_section(run.scenario_toml, run.manifest, run.description + ".")
        section.title = f"Run {label}"
        section.paragraphs[1:1] = run_answer(run.verdict, run.facts)
        sections.append(section)
    answer += [note for run in runs.values() for note in weak_budget(run.facts["snr_at_1000_km"])][:1]
    warnings = [f"{label}: {warning}" for label, run in runs.items() for warning in run.manifest["warnings"]]
    tiles = leader_tiles(
        verdict["leaders"], lambda best: f"{best['at']['run'] or 'Several runs'}, {leader_series(best)}"
    )
    title = " against ".join(runs)
    return Page(
        title,
        counted(len(runs), "run"),
        answer,
        sections,
        warnings,
        headline=_runs_headline(verdict),
        settings=[
            run.setting._replace(simulated=f"Run {label} is {run.setting.simulated}") for label, run in runs.items()
        ],
        caveats=answer[:1],
        tiles=tiles,
        lead=charts[0 if verdict["share_a_budget"] else 1].name,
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
    subject = "Several runs reach" if best["at"]["run"] is None else f"{best['at']['run']} reaches"
    return f"{subject} the {ranked.best_label}, {value}, by {leader_series(best, in_full)}."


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
        sentences.append(text + _against_second(verdict) if metric is EFFICIENCY and best["at"]["run"] else text)
    if sentences and not verdict["share_a_budget"]:
        sentences.append("The runs have different link budgets, so their efficiencies are not compared.")
    if verdict["shared_pairs"]:
        scope = f"Figures are means over the {counted(verdict['shared_pairs'], 'pair')} that all the runs have."
    else:
        scope = "The runs have no pair in common, so each figure is a mean over other routes. Compare with care."
    return [*(sentences or ["No run has a route."]), scope]
