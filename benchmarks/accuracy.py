"""How well the predictions match simulation, and what stable routes save."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

import netsim
from analysis.text import error_span, percent
from benchmarks.harness import SHELL, Bench, Rows, cpu_s
from netsim.theory.predictions import Theory
from netsim.world.building import build_world

CITY_PAIRS = [
    *(("New York", "London"), ("London", "Tokyo"), ("London", "Singapore"), ("Los Angeles", "Sydney")),
    *(("Sao Paulo", "Lagos"), ("Madrid", "Johannesburg"), ("Cairo", "Jakarta"), ("Mumbai", "Nairobi")),
    *(("Tokyo", "San Francisco"), ("Santiago", "Auckland"), ("Moscow", "Beijing"), ("Toronto", "Lima")),
    *(("Dubai", "Perth"), ("Mexico City", "Paris"), ("Cape Town", "Buenos Aires"), ("Seoul", "Melbourne")),
    *(("Anchorage", "Miami"), ("Oslo", "Delhi"), ("Honolulu", "Manila"), ("Bogota", "Kinshasa")),
    *(("Chicago", "Hong Kong"), ("Istanbul", "Dakar"), ("Seattle", "Reykjavik"), ("Quito", "Singapore")),
]
PAIRS = [{"from": source, "to": destination} for source, destination in CITY_PAIRS]
UNREPAIRED = 0.85


def _relay(scenario: Any, overrides: dict[str, Any]) -> pd.DataFrame:
    """Return `relay`'s summary, with the share of routes that need no repair and the time that refining takes."""
    loaded = netsim.load_scenario(scenario, {"routing.strategies": ["relay", "relay-norepair"]} | overrides)
    summary, theory = netsim.run(loaded).summary, Theory(build_world(loaded))
    plans = [(pair, plans[pair]) for pair in range(len(theory.world.pairs)) for plans in theory.plans.values()]
    seconds = [cpu_s(lambda: theory.random_phases(theory.case(pair, plan.mode))) for pair, plan in plans]  # noqa: B023
    return summary[::2].assign(unrepaired=summary["availability"].to_numpy()[1::2], seconds=seconds)


def _cases(bench: Bench) -> Iterator[tuple[str, pd.DataFrame]]:
    def uniform(satellites: int, gateways: int, altitude_km: int, more: dict[str, Any]) -> pd.DataFrame:
        shell = {"constellation.0.count": satellites, "constellation.0.altitude_km": altitude_km}
        return _relay("paper", shell | {"gateways.count": gateways, "time.duration_s": 7999} | more)

    settings = [
        (1000, 1000, 1000),
        (1000, 1000, 500),
        (1000, 1000, 1500),
        (3000, 600, 550),
        (3000, 3000, 1000),
        (600, 600, 1000),
    ]
    for label, more in ("", {}), (", ka-laser", {"channel.preset": "ka-laser", "time.duration_s": 2999}):
        table = pd.concat(uniform(*setting, more) for setting in settings)
        yield f"Uniform BPP, ISR{label}", table[table["mode"] == "isr"]
        rows = table[table["mode"] == "str"]
        yield f"Uniform BPP, STR{label}, 85 % or more need no repair", rows[rows["unrepaired"] >= UNREPAIRED]
        yield f"Uniform BPP, STR{label}, the others", rows[rows["unrepaired"] < UNREPAIRED]
    for count, inclination in (1584, 53), (1000, 87):
        shell = {
            "kind": "inclined",
            "count": count,
            "altitude_km": 550,
            "inclination_deg": inclination,
            "motion": "resample",
        }
        scenario = {"constellation": [shell], "pairs": PAIRS, "time": {"duration_s": 1999, "step_s": 1}}
        yield f"{count:,} random satellites at {inclination}°, ISR", _relay(scenario, {})
    day = {"duration_s": 86400, "step_s": 120}
    if bench.catalogue:
        real = {"constellation": [{"kind": "catalogue", "file": str(bench.catalogue)}], "pairs": PAIRS, "time": day}
        yield "Real Starlink, ISR, one day", _relay(real, {})
        yield "Real Starlink, ISR, one orbit", _relay(real, {"time": None})


def refined(bench: Bench) -> Rows:
    header = ["World", "Cases", "Paper's error", "Refined error", "Of the long-run efficiency", "Widest 95 % interval"]
    rows = [[*header, "Availability off by", "Latency", "Slowest"]]
    for name, table in _cases(bench):
        if len(table):
            margin = (table["mean_efficiency_high"] / table["mean_efficiency"] - 1).max()
            gap = (table["refined_availability"] - table["availability"]).abs().max()
            latency = table["refined_latency_ms"] / table["mean_latency_ms"] - 1
            errors = table["predicted_error"], table["refined_mean_error"], table["refined_error"], latency
            *spans, delay = (error_span(error.min(), error.max()) for error in errors)
            cells = [name, str(len(table)), *spans, f"±{percent(margin)}", f"{100 * gap:.1f} points", delay]
            rows.append([cell.replace("\u00a0", " ") for cell in (*cells, f"{table['seconds'].max():.2f} s")])
    return rows


def stable(bench: Bench) -> Rows:
    rows = [
        ["Tolerance", "Route changes, of Dijkstra's", "Extra latency", "Worst pair's changes", "Worst pair's latency"]
    ]
    scenario = {"constellation": [SHELL], "links": {"isl": "grid", "min_elevation_deg": 25}, "time": {"step_s": 5}}
    scenario |= {"pairs": [PAIRS[k] for k in (0, 2, 3, 4, 5, 8)]}
    for tolerance in 0.01, 0.02, 0.05, 0.1:
        routing = {"strategies": ["dijkstra-latency", "stable-latency"], "stable_tolerance": tolerance}
        summary = netsim.run(scenario | {"routing": routing}).summary[["route_changes", "mean_latency_ms"]].to_numpy()
        exact, held = summary[::2], summary[1::2]
        ratios = [*(held.sum(axis=0) / exact.sum(axis=0) - (0, 1)), *((held / exact).max(axis=0) - (0, 1))]
        rows.append([f"{100 * tolerance:g} %", *(f"{100 * ratio:.1f} %" for ratio in ratios)])
    return rows
