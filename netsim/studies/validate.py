"""`netsim validate`: how wrong is the theory for this constellation, and why?"""

import math
from typing import Any

import numpy as np
import pandas as pd

from analysis.metrics import METRICS
from analysis.run.series import SAVED_PAIRS
from analysis.summary.accuracy import error_columns
from analysis.theory.predictors import PREDICTORS, RANDOM_PHASES
from analysis.validation.page import Validation, build_validation_page
from analysis.validation.verdict import GEOMETRY_RUNG, judge_validation
from netsim.results.stored import VERDICT
from netsim.scenario.load import load_scenario
from netsim.scenario.schema import Scenario, refuse
from netsim.simulate.job import prepare
from netsim.simulate.setting import RunOptions
from netsim.studies.distributions import distribution_table
from netsim.studies.rungs import RUNG_NAMES, build_ladder
from netsim.studies.study import Outcome, open_study
from netsim.theory.caveats import KNOWN_PAIRS, check_theory
from netsim.world.checks import short_run_warnings
from netsim.world.inputs import InputFiles, generator
from netsim.world.world import World, build_world
from orbits.errors import InputError
from orbits.sites import land_mask
from routing.geometry import Arc
from routing.strategies.registry import RELAY

TABLE = "validation.csv"
MAX_SAMPLED_PAIRS = 2000
SERIES_OF_A_PAIR = ["source", "destination", "mode", "strategy"]
COLUMNS = [
    *(*SERIES_OF_A_PAIR, "snapshots"),
    *(
        name + end
        for name in ("availability", "mean_efficiency", "long_run_efficiency")
        for end in ("", "_low", "_high")
    ),
    *("mean_hops", "planned_hops", "predicted_efficiency", "predicted_availability"),
    *("refined_efficiency", "refined_availability"),
    *(
        name + end
        for name in ("predicted_error", "refined_error", "refined_mean_error")
        for end in ("", "_low", "_high")
    ),
    *("refined_mean_efficiency", "mean_latency_ms", "refined_latency_ms", "refined_method"),
]


def _columns(summary: pd.DataFrame) -> list[str]:
    """Return the summary's columns that validation.csv repeats: `COLUMNS`, and those of any other predictor."""
    further = []
    for predictor in PREDICTORS.values():
        for metric, error in predictor.error_columns.items():
            further += [metric, predictor.columns[metric], error, f"{error}_low", f"{error}_high"]
        further += [column for metric, column in predictor.columns.items() if metric in METRICS]
    return [column for column in dict.fromkeys([*COLUMNS, *further]) if column in summary]


def parse_tolerance(text: str) -> float:
    """Read "0.05" or "5%"."""
    try:
        share = float(text.strip().removesuffix("%")) / (100 if text.strip().endswith("%") else 1)
    except ValueError:
        share = math.nan
    if not (0 < share <= 1 or (0 < share <= 100 and text.strip().endswith("%"))):
        raise InputError(f"--tolerance {text}: give a share from 0 to 1, such as 0.05, or a percentage, such as 5%.")
    return share


def _sampled_pairs(world: World, count: int) -> list[dict[str, Any]]:
    """Return pairs of points that are uniform over the band of latitudes that the satellites fly over."""
    top = float(np.nan_to_num(np.sin(world.fleet.inclination_rad), nan=1.0).max())
    height, turn = generator(world.scenario.seed, "sampled pairs").uniform(-1, 1, (2 * count, 2)).T
    places = zip(np.degrees(np.arcsin(top * height)).round(2).tolist(), (180 * turn).round(2).tolist(), strict=True)
    ends = [
        {"name": f"{abs(lat):.2f}°{'NS'[lat < 0]} {abs(lon):.2f}°{'EW'[lon < 0]}", "lat_deg": lat, "lon_deg": lon}
        for lat, lon in places
    ]
    return [{"from": source, "to": destination} for source, destination in zip(ends[::2], ends[1::2], strict=True)]


def _top_world(base: Scenario, sampled: int | None, files: InputFiles) -> World:
    """Return the scenario with `relay` among its strategies, and every pair's refined prediction."""
    if sampled is not None and not 1 <= sampled <= MAX_SAMPLED_PAIRS:
        raise InputError(f"--pairs must be from 1 to {MAX_SAMPLED_PAIRS:,} (the limit), not {sampled}.")
    world = build_world(base, files)
    if not len(world.fleet.radius_km):
        raise refuse(base, "constellation: every satellite is dead at the start. Move time.start nearer to the epoch.")
    overrides: dict[str, Any] = {
        "routing.strategies": list(dict.fromkeys([RELAY, *base.routing.strategies])),
        "theory.max_pairs": sampled or len(world.pairs),
        "capacity": None,
        "coverage": None,
    }
    if sampled:
        overrides |= {"pairs": _sampled_pairs(world, sampled), "all_pairs": None, "pair_list": None}
    if base.routing.modes and any(mode.is_pure for mode in base.modes):
        overrides["routing.modes"] = [mode.value for mode in base.modes if mode.is_pure]
    top = build_world(load_scenario(base, overrides), files)
    check_theory(top)
    if top.scenario.modes != base.modes:
        top.input_log.notes.append("The theory knows ISR and STR only, so the other modes are left out.")
    if not top.is_steady.all():
        other = " to ".join(top.pair_names[int(top.is_steady.argmin())])
        raise refuse(base, f"pairs: {KNOWN_PAIRS}, and {other} is not one. Remove it, or use --pairs N.")
    return top


def _with_steps(table: pd.DataFrame) -> pd.DataFrame:
    """Add `relay`'s simulated efficiency as a share of the paper's prediction, and what each rung adds to that."""
    share = table["mean_efficiency"] / table["predicted_efficiency"].where(table["predicted_efficiency"] > 0)
    below = share.groupby([table[key] for key in SERIES_OF_A_PAIR]).shift(fill_value=1.0)
    return table.assign(share_of_prediction=share, step=share - below)


def _with_random_phases(table: pd.DataFrame) -> pd.DataFrame:
    """Add the refined theory of random phases, also on a lattice's own rung, where it is that of the rung below."""
    prediction = table["refined_mean_efficiency"].where(table["refined_method"] == RANDOM_PHASES)
    below = prediction.groupby([table[key] for key in SERIES_OF_A_PAIR]).shift()
    table = table.assign(random_phase_efficiency=prediction.fillna(below.where(table["rung"] == GEOMETRY_RUNG)))
    return table.assign(**error_columns(table, "random_phase_error", "random_phase_efficiency", "mean_efficiency"))


def run_validation(base: Scenario, sampled: int | None, tolerance: float, setting: RunOptions) -> Outcome:
    files = InputFiles()
    top = _top_world(base, sampled, files)
    rungs = build_ladder(top, files)
    jobs = [prepare(rung.world, keeps_frames=False) for rung in rungs]
    top.input_log.warnings = [warning for warning in top.input_log.warnings if "netsim validate" not in warning]
    top.input_log.warnings += short_run_warnings(top)
    with open_study(
        "validate", base, {"pairs": sampled, "tolerance": tolerance}, top.input_log, [TABLE, VERDICT], setting
    ) as study:
        summaries = {done.number: done.tables["summary"] for done in study.simulate(jobs, len(jobs))}
        columns = _columns(summaries[0])
        arcs = [Arc.between(*ends) for ends in top.pair_positions_km]
        latitudes = [arc.peak_latitude_deg for arc in arcs]
        parts = [
            summaries[k][columns].assign(
                rung=rung.number,
                assumption=RUNG_NAMES[rung.number],
                peak_latitude_deg=np.repeat(latitudes, len(jobs[k].series)),
            )
            for k, rung in enumerate(rungs)
        ]
        table = _with_steps(pd.concat(parts, ignore_index=True)[["rung", "assumption", *columns, "peak_latitude_deg"]])
        table = _with_random_phases(table)
        study.write_tables({TABLE: table})
        verdict = judge_validation(table, tolerance, has_lattice=bool(top.fleet.lattices))

        # The theory has no ISL rule and no failures, so its distributions are compared below those rungs.
        compared = max(k for k, rung in enumerate(rungs) if rung.number <= 6)
        shown = range(min(len(top.pairs), SAVED_PAIRS) if setting.report else 0)
        validation = Validation(
            name=base.name,
            table=table,
            verdict=verdict,
            arcs=dict(zip(top.pair_names, arcs, strict=True)),
            distributions=distribution_table(jobs[compared], shown, top.scenario.modes[0]),
            distributions_rung=rungs[compared].number,
            land=land_mask(),
        )
        page = build_validation_page(validation)
        options = f"--tolerance {100 * tolerance:g}%"
        if sampled:
            options += f" --pairs {sampled}"
        page.sections.append(study.repeat(options))
        return study.finish(page, verdict)
