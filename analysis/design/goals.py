"""What a planner asks of a design, and how the designs that were tried stand against it."""

import operator
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from analysis.metrics import Metric, all_metrics
from routing.types import BoolArray, FloatArray

COUNTS = ("satellites", "gateways")
RELATIONS = {">=": operator.ge, ">": operator.gt, "<=": operator.le, "<": operator.lt}
# A figure with no interval is a clear failure, even on a few samples, at about a fifth beyond its limit.
CLEAR_MISS = 0.1
LEAST_SHORTFALL = 1e-12
WRONG_COUNT = 100.0  # so that the nearest miss is one that could be built, if any is

# Summary columns, and the `COUNTS`, each with a value for every pair.
Figures = dict[str, FloatArray]


def design_metric(column: str) -> Metric:
    """Return the metric of a goal's column. A count of nodes, or a varied key, is a plain number with its own name."""
    return all_metrics().get(column) or Metric(column, column)


class Requirement(NamedTuple):
    """It has to hold for every pair. A pair that has no value, for want of a route, fails it."""

    column: str
    relation: str
    limit: float

    def __str__(self) -> str:
        return f"{self.column}{self.relation}{self.limit:.12g}"

    @property
    def is_floor(self) -> bool:
        return self.relation.startswith(">")

    def holds(self, values: FloatArray) -> BoolArray:
        return np.asarray(RELATIONS[self.relation](values, self.limit))

    def slack(self, values: FloatArray) -> FloatArray:
        """Return how far values are on the right side, from −1 to 1, so that different units can be added up."""
        gap = values - self.limit if self.is_floor else self.limit - values
        scale = np.maximum(np.abs(values) + abs(self.limit), np.finfo(float).tiny)
        return np.asarray(np.nan_to_num(gap / scale, nan=-1.0))

    def shortfall(self, figures: Figures) -> float:
        """Return the mean miss over the pairs, which is 0 only if all of them meet it."""
        values = figures[self.column]
        misses = np.maximum(-self.slack(values), LEAST_SHORTFALL)
        if self.column in COUNTS:
            misses += WRONG_COUNT
        return float(np.where(self.holds(values), 0.0, misses).mean())

    def worst_pair(self, figures: Figures) -> int:
        return int(self.slack(figures[self.column]).argmin())

    def is_clearly_missed(self, figures: Figures) -> bool:
        """Tell whether more samples could hardly save a design."""
        kindest = figures.get(self.column + ("_high" if self.is_floor else "_low"))
        if self.column in COUNTS:
            return self.shortfall(figures) > 0
        if kindest is not None:
            return not self.holds(kindest).all()
        values = figures[self.column]
        return bool((self.slack(values[~np.isnan(values)]) < -CLEAR_MISS).any())


class Objective(NamedTuple):
    """A column's mean over pairs."""

    column: str
    is_maximised: bool = False

    def cost(self, figures: Figures) -> float:
        """Return a number to make small. It is infinite if a pair has no value, as no mean may leave one out."""
        value = float(figures[self.column].mean())
        return np.inf if np.isnan(value) else -value if self.is_maximised else value


@dataclass(eq=False)
class Trial:
    """One design in one mode, and what is known of it, by strategy. One that is no scenario has only an ``error``.

    ``figures`` are from the search's ``samples``, which are few if it ``is_dropped``. ``checked`` are from fresh ones.
    """

    mode: str
    keys: dict[str, Any]
    error: str = ""
    samples: int = 0
    is_dropped: bool = False
    figures: dict[str, Figures] = field(default_factory=dict)
    checked: dict[str, Figures] = field(default_factory=dict)


class Standing(NamedTuple):
    """How a trial does with one strategy. Standings sort from the best."""

    is_miss: bool
    shortfalls: tuple[float, float]
    costs: tuple[float, ...]
    tightness: float
    strategy: str


def is_beaten(costs: tuple[float, ...], rivals: Iterable[tuple[float, ...]]) -> bool:
    """Tell whether some rival's costs are nowhere above these."""
    return any(all(theirs <= own for theirs, own in zip(rival, costs, strict=True)) for rival in rivals)


@dataclass(frozen=True)
class Goal:
    """One or two objectives, and any requirements."""

    objectives: tuple[Objective, ...]
    requirements: tuple[Requirement, ...]

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys([own.column for own in self.objectives] + [own.column for own in self.requirements]))

    @property
    def asks_of_routes(self) -> bool:
        return any(own.column not in COUNTS for own in self.requirements)

    def without(self, requirement: Requirement) -> "Goal":
        """Return the goal with its first objective alone, and one requirement lifted."""
        kept = tuple(own for own in self.requirements if own != requirement)
        return replace(self, objectives=self.objectives[:1], requirements=kept)

    def shortfall(self, figures: Figures) -> float:
        unmeasured = sum(np.isnan(figures[own.column]).mean() for own in self.objectives)
        return float(unmeasured + sum(own.shortfall(figures) for own in self.requirements))

    def is_clearly_missed(self, trial: Trial) -> bool:
        return all(any(own.is_clearly_missed(seen) for own in self.requirements) for seen in trial.figures.values())

    def _standing(self, trial: Trial, strategy: str) -> Standing:
        """The check decides whether a design passes, but never its rank. Ranked by it, it would not be fresh."""
        figures = trial.figures[strategy]
        in_search = self.shortfall(figures)
        in_the_end = self.shortfall(trial.checked[strategy]) if trial.checked else in_search
        shortfalls = (in_search, 0.0 if in_search else in_the_end) if in_the_end else (0.0, 0.0)
        costs = tuple(own.cost(figures) for own in self.objectives)
        slack = sum(own.slack(figures[own.column]).min() for own in self.requirements)
        return Standing(in_the_end > 0, shortfalls, costs, -float(slack), strategy)

    def standing(self, trial: Trial) -> Standing:
        """Return a valid trial's standing, with the strategy that suits it best."""
        return min(self._standing(trial, strategy) for strategy in trial.figures)

    def is_met(self, trial: Trial) -> bool:
        return not trial.error and not trial.is_dropped and not self.standing(trial).is_miss

    def leaders(self, trials: Iterable[Trial]) -> list[Trial]:
        """Return the Pareto front, by the first objective, or else the nearest miss. With one objective, it is one."""
        ranked = sorted(((self.standing(own), own) for own in trials if not own.error), key=lambda both: both[0])
        front = ranked[:1]
        for standing, trial in ranked[1:]:
            if not standing.is_miss and not is_beaten(standing.costs, [front[-1][0].costs]):
                front.append((standing, trial))
        return [trial for _, trial in front]
