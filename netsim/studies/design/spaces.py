"""The scenario that designs are judged in, and the designs that varying its keys gives."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from analysis.design.goals import Goal, design_metric
from analysis.metrics import METRICS, all_metrics
from netsim.scenario.load import load_scenario
from netsim.scenario.schema import Scenario
from netsim.simulate.job import check_job
from netsim.studies.design.evaluator import Design
from netsim.studies.grid import Grid, as_cell, as_overrides
from netsim.world.inputs import InputFiles, InputLog, generator
from netsim.world.world import World, build_world
from orbits.clock import DAY_S
from orbits.errors import InputError
from routing.strategies.registry import BUILT_IN

PROBED_DESIGNS = 500
FIXED_KEYS = {
    "time.sampling": "every design is judged by long-run sampling",
    "time.samples": "every design is judged on the same number. Give it with --set",
    "routing.modes": "each of the scenario's modes is searched anyway. Give them with --set",
}


def long_run_scenario(scenario: Scenario, goal: Goal, notes: list[str]) -> Scenario:
    """Return a scenario as designs are judged in it: over all time, and without what no goal can ask about."""
    keys: dict[str, Any] = {"time.sampling": "long-run", "coverage": None}
    if not scenario.time.long_run:
        keys["time.duration_s"] = max(scenario.time.duration_s, DAY_S)  # the span over which a catalogue is sampled
    if scenario.report.rank_by == "stability":
        keys["report.rank_by"] = None
    if not any(
        column in all_metrics() and column not in METRICS for column in goal.columns
    ):  # No prediction is needed.
        keys["theory.max_pairs"] = 0
    listed = scenario.routing.strategies
    with_state = [name for name in listed if name in BUILT_IN and BUILT_IN[name].keeps_state]
    if with_state and len(with_state) < len(listed):
        keys["routing.strategies"] = [name for name in listed if name not in with_state]
        notes.append(f"Long-run samples have no order in time, so these are left out: {', '.join(with_state)}.")
    try:
        return load_scenario(scenario, keys)
    except InputError as error:
        cause = str(error).replace(', or use "steps"', "").replace(' Use "steps".', "")
        raise InputError(f"designs are judged by long-run sampling, which this scenario cannot have. {cause}") from None


def check_strategies(scenario: Scenario, goal: Goal) -> None:
    """Refuse a metric that needs a strategy that is not run."""
    for column in goal.columns:
        needed = design_metric(column).strategy
        if needed and needed not in scenario.routing.strategies:
            raise InputError(f"{column} has a value only if {needed} is run. Add it to the strategies.")


@dataclass(frozen=True, eq=False)
class KeySpace:
    """Every combination of the values of some keys."""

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
        """Whether each key's values are numbers, so that some are nearer to each other than others."""
        return [all(type(value) in (int, float) for value in values) for values in self.grid.values()]

    @classmethod
    def of(cls, base: Scenario, grid: Grid, files: InputFiles) -> "KeySpace":
        """Put numbers in rising order."""
        for key in as_overrides(grid):
            if key in FIXED_KEYS:
                raise InputError(f"--vary {key}: {FIXED_KEYS[key]}.")
        are_ordered = zip(grid.items(), cls(base, grid, files).is_ordered, strict=True)
        return cls(base, {key: sorted(own) if ordered else own for (key, own), ordered in are_ordered}, files)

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
        """Yield a design with each value of one unordered key after another."""
        for axis in np.flatnonzero(np.logical_not(self.is_ordered)).tolist():
            for choice in range(self.sizes[axis]):
                yield Design(design.mode, (*design.choices[:axis], choice, *design.choices[axis + 1 :]))

    def edge_warnings(self, best: Design) -> list[str]:
        """Name the ranges that end at the best design."""
        axes = zip(self.keys(best).items(), best.choices, self.sizes, self.is_ordered, strict=True)
        at_edge = [
            f"{key} = {value}"
            for (key, value), choice, size, is_ordered in axes
            if is_ordered and size > 2 and choice in (0, size - 1)
        ]
        if not at_edge:
            return []
        return [
            f"--vary: the best design is at the end of a range ({', '.join(at_edge)}). A better one may lie beyond."
        ]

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
                check_job(self.world(design))
            except InputError as error:
                errors.append(error)
            else:
                return design
        values = ", ".join(f"{key}={value}" for key, value in self.keys(probes[0]).items())
        raise InputError(f"--vary: none of {len(probes):,} designs is a valid scenario. With {values}: {errors[0]}")

    def input_log(self, valid: Design) -> InputLog:
        """Return the notes on a valid design's inputs, and all the files that any value may name."""
        own = check_job(self.world(valid)).world.input_log
        log = InputLog(notes=own.notes, inputs=own.inputs)
        for design in self.alternatives(valid):
            try:
                log.inputs |= check_job(self.world(design)).world.input_log.inputs
            except InputError:
                continue  # the search will say why, if it comes to that design
        return log
