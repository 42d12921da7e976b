"""The sensitivity analysis of a run: its winner and its runner-up again, with one assumption changed at a time."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from analysis.run.verdict import Series, VariationOutcome, Verdict, judge_variation
from netsim.messages import Notice
from netsim.scenario.load import load_scenario
from netsim.scenario.schema import refuse
from netsim.simulate.job import Extra, Job, build_job, check_job
from netsim.studies.publishing import Workspace
from netsim.studies.variations import Variation, listed_variations, standard_variations, with_paths_of
from netsim.world.building import build_world
from netsim.world.inputs import InputFile, InputFiles
from netsim.world.world import World
from orbits.errors import InputError


@dataclass(frozen=True)
class SensitivityAnalysis:
    """``job`` is the run itself, and ``strategies`` are the further ones that a program has given to it by name."""

    job: Job
    strategies: Mapping[str, Any]
    files: InputFiles

    def _world(self, overrides: dict[str, Any], modes: Collection[str], names: Collection[str]) -> World:
        """Return the run's world with some keys changed, in which only some modes and strategies are routed."""
        scenario = self.job.scenario
        narrowed = {
            "time.start": self.job.world.fleet.start,
            "routing.modes": list(dict.fromkeys(modes)),
            "routing.strategies": [name for name in scenario.routing.strategies if name in names],
            "routing.options": {name: keys for name, keys in scenario.routing.options.items() if name in names},
            "coverage": None,
            "sensitivity": None,
        }
        if scenario.capacity:  # No ranking needs these two, and they are slow.
            narrowed |= {"capacity.upper_bound": False, "capacity.link_loads": False}
        return build_world(load_scenario(scenario, narrowed | with_paths_of(scenario, overrides)), self.files)

    def check(self) -> list[InputFile]:
        """Refuse a variation of the user's that cannot be run, before any work is done. Return the files they read."""
        scenario = self.job.scenario
        inputs: list[InputFile] = []
        for variation in listed_variations(scenario):
            try:
                world = self._world(variation.overrides, list(map(str, scenario.modes)), self.job.strategies.names)
                inputs += check_job(world, Extra.NOTHING, self.strategies).inputs
            except InputError as error:
                raise refuse(scenario, f"sensitivity.vary: with {variation.changes}: {error}") from None
        return inputs

    def _job(self, variation: Variation, two: Sequence[Series]) -> Job:
        names = [series["strategy"] for series in two]
        world = self._world(variation.overrides, [series["mode"] for series in two], names)
        job = build_job(world, Extra.NOTHING, {name: given for name, given in self.strategies.items() if name in names})
        for series in two:
            if (series["mode"], series["strategy"]) not in job.series:
                raise InputError(f"{series['strategy']} cannot be run in the mode {series['mode']}.")
        return job

    def run(self, verdict: Verdict, workspace: Workspace) -> tuple[list[VariationOutcome], list[Notice]]:
        """Return the outcome of each variation, and a warning for each one that had to be left out."""
        winner, runner_up = verdict["winner"], verdict["runner_up"]
        if winner is None or runner_up is None:
            text = "sensitivity has no effect: the run has no winner and runner-up to compare."
            return [], [Notice.warning("unused-key", text)]

        two = winner, runner_up
        variations = listed_variations(self.job.scenario) or standard_variations(
            self._job(Variation("", {}), two).world
        )
        cases, notices = [], []
        for variation in variations:
            try:
                cases.append((variation, self._job(variation, two)))
            except InputError as error:
                text = f"The variation {variation.changes} is left out: {error}"
                notices.append(Notice.warning("variation-left-out", text))

        outcomes = {}
        for done in workspace.simulate([job for _, job in cases], len(cases)):
            variation, _ = cases[done.number]
            totals = done.totals[verdict["rank_by"]]
            outcomes[done.number] = judge_variation(
                done.tables["summary"], totals, winner, runner_up, variation.changes, variation.label
            )
        return [outcomes[number] for number in sorted(outcomes)], notices
