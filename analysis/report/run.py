"""The report of one run."""

import pandas as pd

from analysis.report import operations
from analysis.report.chart import bar_chart, stacked_chart
from analysis.report.comparison import LISTED_PAIRS, common_routes_note, comparison_tables, theory_tables
from analysis.report.data import RunData
from analysis.report.globe import globe_data, route_map
from analysis.report.page import Page, Section, repeat_section
from analysis.report.series import CHARTED_PAIRS, QUANTITIES, charted, distribution_chart, time_chart
from analysis.report.style import AVAILABILITY, EFFICIENCY
from analysis.report.words.run import run_answer
from analysis.report.words.theory import method_note
from analysis.statistics.common import over_pairs
from analysis.statistics.operations import failure_shares
from routing.types import Failure

ENERGY_PARTS = {"uplink_energy_share": "uplink", "downlink_energy_share": "downlink", "isl_energy_share": "ISL"}


def _anatomy(overall: pd.DataFrame) -> Section:
    reasons = {f"failed_{failure}": failure.value for failure in Failure}
    failed = failure_shares(overall)
    charts = [
        bar_chart("hops", "Hops", overall, "mean_hops", "Mean hops of a route (count)"),
        stacked_chart("energy", "Where the energy goes", overall, ENERGY_PARTS, "Share of a route's cost (%)"),
    ]
    if (overall["availability"] == 1).all():
        return Section("Hops, energy and failure reasons", ["Means over pairs. No route ever failed."], charts=charts)
    charts.append(stacked_chart("failure-reasons", "Why routes failed", failed, reasons, "Snapshots (%)"))
    return Section(
        "Hops, energy and failure reasons", [f"Means over pairs. {common_routes_note(overall)}"], charts=charts
    )


def _thinned(run: RunData) -> list[str]:
    pairs, snapshots = run.facts["pairs"], run.facts["snapshots"]
    points = snapshots if run.long_run else run.tables["timeline"]["time_s"].nunique()
    notes = [
        (pairs > LISTED_PAIRS, f"The comparison table gives means over the {pairs:,} pairs; summary.csv has each."),
        (pairs > CHARTED_PAIRS, f"Time series and distributions are drawn for {CHARTED_PAIRS} of {pairs:,} pairs."),
        (points < snapshots, f"Time series average the {snapshots:,} snapshots into {points} points."),
    ]
    return [note for applies, note in notes if applies]


def _over_time(run: RunData) -> Section:
    if run.long_run:
        return Section("Over time", ["Long-run samples have no order in time, so there are no curves and no churn."])
    parts = charted(run.tables["timeline"])
    return Section("Over time", charts=[time_chart(column, *part) for part in parts for column in QUANTITIES])


def _quantiles(run: RunData) -> pd.DataFrame:
    keys = ["source", "destination", "mode", "strategy"]
    return run.tables["quantiles"].merge(run.summary[[*keys, "availability"]], on=keys)


def build_run_page(run: RunData) -> Page:
    overall = over_pairs(run.summary)
    (globe, left_out) = globe_data(run)
    comparison = Section(
        "Comparison",
        [
            "Efficiency counts an outage as 0; ± and brackets give 95 % intervals. The optimum is dijkstra-energy in "
            "the same mode. Latency is one-way. Stretch is a route's length over the ground distance. The last three "
            "columns are over all of a strategy's routes, and are left out where another of its mode has more. Charts "
            "are means over pairs."
        ],
        comparison_tables(run.summary, wide=True),
        [
            bar_chart("efficiency", "Mean efficiency", overall, "mean_efficiency", EFFICIENCY),
            bar_chart("availability", "Availability", overall, "availability", AVAILABILITY, 100),
        ],
    )
    meaning = (
        "An error is the prediction over the simulation, less 1. Both predictions of efficiency are held against the "
        "same figure: the simulated mean, with an outage as 0."
    )
    spread = [distribution_chart(column, *part) for part in charted(_quantiles(run)) for column in QUANTITIES]
    how = "Save this as scenario.toml beside the input files, and run: netsim run scenario.toml -o DIR"
    theory = theory_tables(run.summary, wide=True)
    theory_sections = [Section("Theory", [meaning, *method_note(run.verdict["theory"])], theory)] if theory else []
    sections = [
        comparison,
        *theory_sections,
        Section("Routes", globe=globe, charts=[route_map(run)]),
        _over_time(run),
        Section("Distributions", charts=spread),
        _anatomy(overall),
        *operations.churn_section(run, overall),
        *operations.failure_section(run),
        *operations.capacity_section(run),
        *operations.coverage_section(run),
        operations.budget_section(run),
        repeat_section(run.scenario_toml, run.manifest, how),
    ]
    answer = run_answer(run.verdict, run.facts)
    return Page(run.name, run.description, answer, sections, run.manifest["warnings"], _thinned(run) + left_out)
