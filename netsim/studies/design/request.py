"""What a user asks of `netsim design`."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from analysis.design.goals import COUNTS, Goal, Objective, Requirement, design_metric
from analysis.metrics import Requires, all_metrics
from netsim.scenario.schema import Scenario
from netsim.studies.grid import Grid, as_options
from orbits.errors import InputError, did_you_mean, quoted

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

# Why a design cannot be judged by a metric with one of these requirements.
UNUSABLE = {
    Requires.TIME_ORDER: "it follows routes from step to step, and long-run samples have no order in time",
    Requires.SAME_SAMPLE_COUNT: "it depends on the number of samples, and promising designs get more samples",
}

_REQUIREMENT = re.compile(r"\s*(\w+)\s*(>=|<=|>|<)\s*([^%]+?)\s*(%?)\s*")


def _column(option: str, name: str, scenario: Scenario) -> str:
    """Return the column that an objective or a requirement names. Refuse one by which no design can be judged."""
    column = name.strip().lower()
    metrics = all_metrics()
    is_interval = column not in metrics and column.removesuffix("_low").removesuffix("_high") in metrics
    requires = Requires.SAME_SAMPLE_COUNT if is_interval else design_metric(column).requires
    for requirement, reason in UNUSABLE.items():
        if requirement in requires:
            raise InputError(f"{option} {column}: a design cannot be judged by this, because {reason}.")
    if column not in metrics and column not in COUNTS:
        usable = [
            *COUNTS,
            *(name for name, metric in metrics.items() if not any(flag in metric.requires for flag in UNUSABLE)),
        ]
        longer = next((f" Did you mean {candidate!r}?" for candidate in usable if column and column in candidate), "")
        hint = longer or did_you_mean(column, usable)
        raise InputError(
            f"{option}: no metric is called {quoted(name)}.{hint} Give satellites, gateways or a summary column."
        )
    if Requires.CAPACITY in requires and scenario.capacity is None:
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
    if found[4] and not design_metric(column).is_share:
        raise InputError(f"--require {quoted(text)}: {column} is no share, so give it without %.")
    limit = round(limit / 100, 15) if found[4] else limit
    if design_metric(column).is_probability and not 0 <= limit <= 1:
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
    over_routes = [column for column in goal.columns if Requires.A_ROUTE in design_metric(column).requires]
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
