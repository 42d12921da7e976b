"""The section of a run's report about its failures, and what each of them did to the routes."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from analysis.report.page import Section
from analysis.report.tables import SERIES_CELLS, Table, number_cell, pair_label, share_cell, tabulate
from analysis.report.wording import series_name, time_in_words
from analysis.run.data import RunData, Scope
from analysis.summary.failures import PERIODS, effects_by_series, worst_hit
from analysis.text import listed, number, percent


def _what_fails(failure: Mapping[str, Any]) -> str:
    if failure["kind"] == "plane":
        return f"Plane {failure['plane']} of shell {failure['shell']}"
    if failure["kind"] == "region":
        centre = f"{failure['lat_deg']:g}°, {failure['lon_deg']:g}°"
        return f"The {listed(list(failure['of']))} within {failure['radius_km']:,g} km of {centre}"
    if failure["kind"] == "nodes":
        return f"The nodes {', '.join(map(str, failure['nodes']))}"[:300]
    return f"{percent(failure['share'])} of the {failure['of'].replace('isls', 'ISLs')}, at random"


def _worst_hit_note(effects: pd.DataFrame) -> str:
    hit = worst_hit(effects)
    if hit is None:
        return "No pair is less available or slower during this failure."
    row, other = hit
    if row["availability_during"] < row[f"availability_{other}"]:
        change = f"its availability is {percent(row['availability_during'])}, against "
        change += percent(row[f"availability_{other}"])
    else:
        change = f"it takes {number(row['latency_ms_during'])} ms, against {number(row[f'latency_ms_{other}'])} ms"
    return f"{pair_label(row['source'], row['destination'])} suffers most, by {series_name(row)}: {change} {other}."


def _effect_tables(effects: pd.DataFrame, scope: Scope) -> Iterator[Table]:
    for failure, rows in scope.rows_in(effects).groupby("failure"):
        periods = [period for period in PERIODS if period in set(rows["period"])]
        columns = SERIES_CELLS | {f"Available {period}": share_cell(f"availability_{period}") for period in periods}
        columns |= {f"One way {period} (ms)": number_cell(f"latency_ms_{period}") for period in periods}
        note = _worst_hit_note(rows) if scope.pair is None else ""
        yield tabulate(f"The effect of failure {failure}", effects_by_series(rows), columns, 2, note, marks_best=False)


def failure_section(run: RunData) -> list[Section]:
    failures = run.manifest["scenario"].get("failures", [])
    if not failures:
        return []
    rows = []
    for place, failure in enumerate(failures):
        until = time_in_words(failure["end_s"]) if "end_s" in failure else "the end"
        rows.append([str(place), _what_fails(failure), time_in_words(failure["start_s"]), until])
    tables = [Table("The losses", ["Failure", "What fails", "From", "Until"], rows, 2)]
    paragraphs = ["Every result on this page includes these losses."]
    effects = run.tables.get("failure_effects", pd.DataFrame(columns=["failure"]))
    if len(effects):
        tables += run.tables_by_scope(lambda scope: _effect_tables(effects, scope))
        paragraphs.append(
            "The satellites also move between the periods, and other failures may overlap. So not every difference is "
            "due to the failure. Latency is the mean over the routes that exist."
        )
    if effects["failure"].nunique() < len(failures):
        paragraphs.append("For the effect of a failure that has no table here, compare with a run without it.")
    return [Section("Failures", paragraphs, tables, depends_on_pairs=False)]
