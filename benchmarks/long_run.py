"""Long-run sampling and the phase average, against sixty days of steps."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

import netsim
from analysis.text import error_span, percent
from benchmarks.harness import SHELL, Bench, Rows, cpu_s
from netsim.parallel.pool import open_pool
from netsim.scenario.load import builtin_scenarios
from netsim.studies.publishing import RunOptions, publish
from netsim.studies.run import run_work
from netsim.theory.predictions import Theory
from netsim.world.building import build_world

SIXTY_DAYS = {"time.duration_s": 60 * 86400, "time.step_s": 307}  # a prime, so that no slot's period divides it
LONG_RUN = {"time.sampling": "long-run", "time.samples": 512, "theory.max_pairs": 0}
SEEDS = 10
EQUATOR = [{"from": {"lat_deg": 0, "lon_deg": 0}, "to": {"lat_deg": 0, "lon_deg": 90}}]
# What needs an order in time is taken out of the one scenario that has it.
TIMELESS = {"starlink-operator": {"failures": None, "routing.strategies": "dijkstra-latency", "coverage": None}}
MIXED = [
    SHELL | {"planes": 24, "phasing": 5},
    {"kind": "inclined", "count": 500, "altitude_km": 550, "inclination_deg": 70},
]
MORE_LATTICES = {
    "72×22, F = 1, along the equator": {"constellation.0.phasing": 1, "pairs": EQUATOR, "gateways": None},
    "72×22, `nearest`": {"links.isl": "nearest", "links.terminals": 12, "gateways": None},
    "24×22 and 500 random satellites": {"constellation": MIXED, "links.min_elevation_deg": 10},
}


def _walker_scenarios() -> Iterator[tuple[str, netsim.Scenario]]:
    for name in builtin_scenarios():
        scenario = netsim.load_scenario(name, TIMELESS.get(name))
        if all(shell.kind == "walker" for shell in scenario.constellation):
            yield name, scenario


@cache
def _stepped(name: str) -> pd.DataFrame:
    if name in MORE_LATTICES:
        scenario = netsim.load_scenario("starlink", MORE_LATTICES[name] | {"routing.strategies": "relay"})
    else:
        scenario = dict(_walker_scenarios())[name]
    return netsim.run(netsim.load_scenario(scenario, SIXTY_DAYS)).summary


def _sampled(scenario: netsim.Scenario) -> pd.DataFrame:
    """Return the summaries for several seeds of the samples. The gateways stay those of the scenario's own seed."""
    world = build_world(netsim.load_scenario(scenario, LONG_RUN))
    with open_pool(None, None) as pool:
        worlds = (replace(world, scenario=netsim.load_scenario(world.scenario, {"seed": k + 1})) for k in range(SEEDS))
        return pd.concat(
            (publish(run_work(world), RunOptions(pool)).table("summary") for world in worlds), ignore_index=True
        )


def _plain(cells: list[Any]) -> list[str]:
    return [str(cell).replace("\u00a0", " ") for cell in cells]


def sampling(bench: Bench) -> Rows:
    rows = [["Scenario", "Rows", "On target", "Worst if always available", "Worst of the others", "Intervals cover"]]
    for name, scenario in _walker_scenarios():
        truth, sampled = pd.concat([_stepped(name)] * SEEDS, ignore_index=True), _sampled(scenario)
        routed = truth["availability"] > 0
        truth, sampled = truth[routed], sampled[routed]
        errors = [(sampled[column] / truth[column] - 1).abs() for column in ("mean_efficiency", "mean_latency_ms")]
        error = np.fmax(*errors)
        gap = (sampled["availability"] - truth["availability"]).abs()
        always = truth["availability"] == 1
        others = "–" if always.all() else f"{percent(error[~always].max())}, {100 * gap.max():.1f} points"
        covered = [
            truth[column].between(sampled[f"{column}_low"], sampled[f"{column}_high"])[among]
            for column, among in (("mean_efficiency", routed), ("availability", ~always))
        ]
        on_target = ((error <= 0.01) & (gap <= 0.015)).mean()
        coverage = ", ".join(percent(own.mean(), decimals=0) for own in covered)
        worst = percent(error[always].max())
        rows.append(_plain([f"`{name}`", len(truth) // SEEDS, percent(on_target, decimals=0), worst, others, coverage]))
    return rows


def phase_average(bench: Bench) -> Rows:
    rows = [["World", "Cases", "Paper's error", "Error over phases", "Availability off by", "Latency", "CPU, one pair"]]
    scenarios = {name: own for name, own in _walker_scenarios() if "relay" in own.routing.strategies}
    scenarios |= {name: netsim.load_scenario("starlink", changes) for name, changes in MORE_LATTICES.items()}
    for name, scenario in scenarios.items():
        relay = _stepped(name).query("strategy == 'relay'")
        world = build_world(scenario)
        # Each pair is timed alone, so that it shares no snapshot with another. The first call loads compiled code.
        pairs = range(len(world.pairs))
        seconds = max(cpu_s(lambda: Theory(world).rows([pair], ["relay"]), repeats=2) for pair in pairs)  # noqa: B023
        errors = relay["predicted_error"], relay["refined_mean_error"]
        latency = relay["refined_latency_ms"] / relay["mean_latency_ms"] - 1
        paper, refined, delay = (error_span(own.min(), own.max()) for own in (*errors, latency))
        gap = f"{100 * (relay['refined_availability'] - relay['availability']).abs().max():.1f} points"
        label = name if name in MORE_LATTICES else f"`{name}`"
        rows.append(_plain([label, len(relay), paper, refined, gap, delay, f"{seconds:.2f} s"]))
    return rows
