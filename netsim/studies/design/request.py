"""What a user asks of `netsim design`."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from analysis.design.goals import COUNTS, Goal, Objective, Requirement, is_share
from analysis.statistics import churn
from analysis.statistics.summary import PERCENTILES
from netsim.scenario.schema import Scenario
from netsim.simulate.summary import PREDICTED_COLUMNS
from netsim.studies.grid import Grid, as_options
from orbits.errors import InputError, did_you_mean, quoted
from routing.types import Failure

MOST_TRIED = 100_000


@dataclass(frozen=True)
class Request:
    """The options of `netsim design`."""

    vary: Grid = field(default_factory=dict)
    minimize: Sequence[str] = ()
    maximize: Sequence[str] = ()
    require: Sequence[str] = ()
    budget: int | None = None
    mode: str | None = None
    strategy: str | None = None
    place_gateways: bool = False
    candidates: str | None = None

    def check(self) -> None:
        if self.place_gateways and self.vary:
            raise InputError(
                "give --vary or --place-gateways, not both: sites are fitted to one constellation. Search first, and "
                "then place gateways on its best.toml."
            )
        if not self.place_gateways and not self.vary:
            raise InputError("there is nothing to choose. Give --vary KEY=VALUES, or --place-gateways.")
        if self.candidates is not None and not self.place_gateways:
            raise InputError("--candidates is for --place-gateways. Add that, or remove it.")
        if self.budget is not None and not (isinstance(self.budget, int) and 1 <= self.budget <= MOST_TRIED):
            raise InputError(f"--budget must be a whole number from 1 to {MOST_TRIED:,}, not {self.budget}.")

    @property
    def all_requirements(self) -> list[str]:
        """Gateways have a budget of their own kind: how many may be built."""
        has_cap = self.place_gateways and self.budget is not None
        return [*self.require, f"gateways<={self.budget}"] if has_cap else list(self.require)

    def flags(self, goal: Goal) -> list[str]:
        """Return the options that repeat it. The mode and the strategy are in the scenario by then."""
        flags = []
        for option in as_options(self.vary):
            flags += ["--vary", option]
        for objective in goal.objectives:
            flags += ["--maximize" if objective.is_maximised else "--minimize", objective.column]
        for requirement in goal.requirements:
            flags += ["--require", str(requirement)]
        if self.budget is not None:
            flags += ["--budget", str(self.budget)]
        if self.place_gateways:
            flags.append("--place-gateways")
        return flags


MOST_OBJECTIVES = 2
WITH_INTERVALS = ("availability", "mean_efficiency", "long_run_efficiency")
THEORY_ERRORS = ("predicted_error", "refined_error", "refined_mean_error")
OF_THEORY = ("planned_hops", *PREDICTED_COLUMNS, *THEORY_ERRORS)
OF_CAPACITY = ("mean_throughput_bps", "mean_peak_utilisation")
OF_LATENCY = (
    *("mean_latency_ms", "mean_rtt_ms", "latency_max_ms"),
    *(f"latency_p{rank}_ms" for rank in PERCENTILES),
)
MEASURES = (
    *COUNTS,
    *WITH_INTERVALS,
    *OF_LATENCY,
    *("mean_hops", "mean_length_km", "stretch", "share_of_optimum", "ground_km", "fibre_latency_ms", "rtt_overhead_ms"),
    *("uplink_energy_share", "downlink_energy_share", "isl_energy_share"),
    *("common_mean_latency_ms", "common_latency_p50_ms", "common_mean_hops"),
    *OF_CAPACITY,
    *OF_THEORY,
)
# The summary's other columns, and why no design can be judged by them.
UNFIT = dict.fromkeys(churn.COLUMNS, "it follows routes from step to step, and long-run samples have no order in time")
UNFIT |= dict.fromkeys(
    [
        *("snapshots", "common_snapshots"),
        *(f"failed_{reason}" for reason in Failure),
        *(column + end for column in (*WITH_INTERVALS, *THEORY_ERRORS) for end in ("_low", "_high")),
    ],
    "it depends on the number of samples, which grows as a design gets further",
)

_REQUIREMENT = re.compile(r"\s*(\w+)\s*(>=|<=|>|<)\s*([^%]+?)\s*(%?)\s*")


def _column(option: str, name: str, scenario: Scenario) -> str:
    column = name.strip().lower()
    if column in UNFIT:
        raise InputError(f"{option} {column}: a design cannot be judged by this, as {UNFIT[column]}.")
    if column not in MEASURES:
        longer = next((f" Did you mean {own!r}?" for own in MEASURES if column and column in own), "")
        hint = longer or did_you_mean(column, MEASURES)
        raise InputError(
            f"{option}: no measure is called {quoted(name)}.{hint} Give satellites, gateways or a summary column."
        )
    if column in OF_CAPACITY and scenario.capacity is None:
        raise InputError(f"{option} {column}: this needs the pairs to share the links. Add a [capacity] table.")
    return column


def _requirement(text: str, scenario: Scenario) -> Requirement:
    found = _REQUIREMENT.fullmatch(text[:200].replace("≥", ">=").replace("≤", "<="))
    try:
        limit = float(found[3]) if found else math.nan
    except ValueError:
        limit = math.nan
    if not found or not math.isfinite(limit):
        raise InputError(
            f"--require {quoted(text)}: write it like 'availability>=0.99' or 'latency_p95_ms<=60', with the quotes, "
            "or the shell takes the sign for its own."
        )
    column = _column("--require", found[1], scenario)
    if found[4] and not is_share(column):
        raise InputError(f"--require {quoted(text)}: {column} is no share, so give it without %.")
    limit = round(limit / 100, 15) if found[4] else limit
    if "availability" in column and not 0 <= limit <= 1:
        raise InputError(f"--require {quoted(text)}: {column} is a share from 0 to 1. Write 0.99, or 99%.")
    return Requirement(column, found[2], limit)


def parse_goal(
    minimize: Sequence[str], maximize: Sequence[str], require: Sequence[str], scenario: Scenario, places_gateways: bool
) -> Goal:
    """With no objective, make small what is being chosen. If no route is asked for, make availability large."""
    requirements = tuple(dict.fromkeys(_requirement(text, scenario) for text in require))
    objectives = [Objective(_column("--minimize", name, scenario)) for name in minimize]
    objectives += [Objective(_column("--maximize", name, scenario), is_maximised=True) for name in maximize]
    if not objectives and not requirements:
        raise InputError("there is no goal. Give one, such as --minimize satellites --require 'availability>=0.99'.")
    if not objectives and all(own.column in COUNTS for own in requirements):
        objectives = [Objective("availability", is_maximised=True)]
    if len(objectives) > MOST_OBJECTIVES:
        raise InputError(f"there are {len(objectives)} objectives, and the limit is two. Make the others --require.")
    if len({own.column for own in objectives}) < len(objectives):
        raise InputError(f"{objectives[0].column} is an objective twice. Remove one.")
    return Goal(tuple(objectives) or (Objective("gateways" if places_gateways else "satellites"),), requirements)


def goal_warnings(goal: Goal, samples: int) -> list[str]:
    """Say where a goal may not mean what its writer thinks."""
    found = []
    over_routes = [column for column in goal.columns if column in (*OF_LATENCY, "mean_hops", "stretch")]
    if over_routes and "availability" not in goal.columns:
        found.append(
            f"{over_routes[0]} counts only the routes that exist, so a design that seldom has one can do well by it. "
            "Add --require 'availability>=0.99', say."
        )
    for own in goal.requirements:
        if own.column == "availability" and own.is_floor and own.limit > 1 - 1 / samples:
            found.append(
                f"--require {own}: to {samples:,} samples, that only means no outage among them. Raise time.samples."
            )
    return found
