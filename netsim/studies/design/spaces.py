"""The scenario in which designs are evaluated, and the designs that come from varying its keys."""

import itertools
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from analysis.design.goals import Goal, design_metric
from analysis.metrics import METRICS, Requires, all_metrics, ranked_metrics
from netsim.messages import Notice, option
from netsim.scenario.checks import long_run_conflicts
from netsim.scenario.load import load_scenario
from netsim.scenario.schema import Scenario, refuse
from netsim.simulate.job import Extra, check_job
from netsim.studies.design.evaluator import Design
from netsim.studies.grid import Grid, as_cell, as_overrides
from netsim.world.building import build_world
from netsim.world.inputs import InputFile, InputFiles, generator
from netsim.world.world import World
from orbits.clock import DAY_S
from orbits.errors import InputError
from routing.strategies.registry import BUILT_IN

PROBED_DESIGNS = 500
FIXED_KEYS = {
    "time.sampling": "every design is judged by long-run sampling",
    "time.samples": "every design is judged on the same number. Set it in the scenario",
    "routing.modes": "each of the scenario's modes is searched anyway. Set them in the scenario",
}


def long_run_scenario(scenario: Scenario, goal: Goal) -> tuple[Scenario, list[Notice]]:
    """Return the scenario in which designs are evaluated: with long-run sampling, and without what no goal can use."""
    keys: dict[str, Any] = {"coverage": None}
    notices = []
    if not scenario.time.long_run:
        keys["time.duration_s"] = max(scenario.time.duration_s, DAY_S)  # A catalogue is sampled over this span.
    if Requires.TIME_ORDER in ranked_metrics()[scenario.report.rank_by].metric.requires:
        keys["report.rank_by"] = None
    # No prediction is needed.
    if not any(column in all_metrics() and column not in METRICS for column in goal.columns):
        keys["theory.max_pairs"] = 0
    listed = scenario.routing.strategies
    with_state = [name for name in listed if name in BUILT_IN and BUILT_IN[name].keeps_state]
    if with_state and len(with_state) < len(listed):
        keys["routing.strategies"] = [name for name in listed if name not in with_state]
        text = f"Long-run samples have no order in time, so these are left out: {', '.join(with_state)}."
        notices.append(Notice.note("strategy-left-out", text))
    conflicts = list(long_run_conflicts(load_scenario(scenario, keys | {"time.duration_s": 0, "report.rank_by": None})))
    if conflicts:
        cause = refuse(scenario, *conflicts)
        raise InputError(f"designs are judged by long-run sampling, which this scenario cannot have. {cause}")
    return load_scenario(scenario, keys | {"time.sampling": "long-run"}), notices


def check_strategies(scenario: Scenario, goal: Goal) -> None:
    """Refuse a metric that needs a strategy that is not run."""
    for column in goal.columns:
        needed = design_metric(column).strategy
        if needed and needed not in scenario.routing.strategies:
            raise InputError(f"{column} has a value only if {needed} is run. Add it to the strategies.")


@dataclass(frozen=True, eq=False)
class KeySpace:
    """The designs of a search: every combination of the values of some keys."""

    base: Scenario
    grid: Grid
    files: InputFiles

    @property
    def sizes(self) -> list[int]:
        return [len(values) for values in self.grid.values()]

    @property
    def size(self) -> int:
        return math.prod(self.sizes)

    @cached_property
    def is_ordered(self) -> list[bool]:
        """Whether each key's values are numbers, so that they have an order and neighbours."""
        return [all(type(value) in (int, float) for value in values) for values in self.grid.values()]

    @classmethod
    def of(cls, base: Scenario, grid: Grid, files: InputFiles) -> "KeySpace":
        """Return the space of a grid, with each key's numbers in rising order."""
        for key in as_overrides(grid):
            if key in FIXED_KEYS:
                raise InputError(f"{option('vary')} {key}: {FIXED_KEYS[key]}.")
        are_ordered = zip(grid.items(), cls(base, grid, files).is_ordered, strict=True)
        return cls(base, {key: sorted(values) if ordered else values for (key, values), ordered in are_ordered}, files)

    def all_choices(self) -> Iterator[tuple[int, ...]]:
        return itertools.product(*map(range, self.sizes))

    def _point(self, design: Design) -> dict[str, Any]:
        return {key: values[choice] for (key, values), choice in zip(self.grid.items(), design.choices, strict=True)}

    def keys(self, design: Design) -> dict[str, Any]:
        return {key: as_cell(value) for key, value in self._point(design).items()}

    def world(self, design: Design) -> World:
        keys = as_overrides(self._point(design)) | {"routing.modes": design.mode.value}
        return build_world(load_scenario(self.base, keys), self.files)

    def alternatives(self, design: Design) -> Iterator[Design]:
        """Yield the designs that differ from one design in at most one key whose values have no order."""
        for axis in np.flatnonzero(np.logical_not(self.is_ordered)).tolist():
            for choice in range(self.sizes[axis]):
                yield Design(design.mode, (*design.choices[:axis], choice, *design.choices[axis + 1 :]))

    def edge_warnings(self, best: Design) -> list[Notice]:
        """Warn if the best design has the first or the last value of a range."""
        axes = zip(self.keys(best).items(), best.choices, self.sizes, self.is_ordered, strict=True)
        at_edge = [
            f"{key} = {value}"
            for (key, value), choice, size, is_ordered in axes
            if is_ordered and size > 2 and choice in (0, size - 1)
        ]
        if not at_edge:
            return []
        text = (
            f"{option('vary')}: the best design is at the end of a range ({', '.join(at_edge)}). A better one may "
            "lie beyond."
        )
        return [Notice.warning("best-at-end-of-range", text)]

    def _probes(self) -> list[tuple[int, ...]]:
        if self.size <= PROBED_DESIGNS:
            return list(self.all_choices())
        drawn = generator(self.base.seed, "probes").integers(self.sizes, size=(PROBED_DESIGNS, len(self.sizes)))
        return list(map(tuple, drawn.tolist()))

    def first_valid(self) -> Design:
        """Return some valid design. If none is to be found, as when a key is misspelt, refuse the search."""
        probes = [Design(mode, choices) for choices in self._probes() for mode in self.base.modes]
        errors = []
        for design in probes:
            try:
                check_job(self.world(design), Extra.PREDICTIONS)
            except InputError as error:
                errors.append(error)
            else:
                return design
        values = ", ".join(f"{key}={value}" for key, value in self.keys(probes[0]).items())
        raise InputError(
            f"{option('vary')}: none of {len(probes):,} designs is a valid scenario. With {values}: {errors[0]}"
        )

    def inputs(self, valid: Design) -> list[InputFile]:
        """Return the files that a valid design reads, and those that any other value of a key names."""
        inputs: list[InputFile] = []
        for design in (valid, *self.alternatives(valid)):
            with suppress(InputError):  # The search reports the mistake if it reaches that design.
                inputs += check_job(self.world(design), Extra.PREDICTIONS).inputs
        return inputs
