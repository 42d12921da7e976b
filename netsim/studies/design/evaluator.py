"""Judging designs by long-run sampling: first on a few samples, then in full, and the best again on fresh ones."""

import hashlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd
import pyarrow as pa

from analysis.design.goals import COUNTS, Figures, Goal, Trial
from analysis.design.verdict import ALWAYS_MEASURED
from analysis.statistics.intervals import section_half_width
from netsim.parallel.pool import LocalPool
from netsim.parallel.tasks import Pool, SharedPayload, Task
from netsim.scenario.base import MAX_SAMPLES
from netsim.simulate.execute import simulate
from netsim.simulate.job import Job, prepare
from netsim.store.chunks import TRIALS, chunk_name, is_stored, parquet_bytes, read_parquet
from netsim.store.files import Files
from netsim.world.samples import SHIFTS, build_samples
from netsim.world.world import World
from orbits.errors import InputError
from routing.network.modes import Mode

# Designs are tried so many at a time, whatever the number of workers, so that the answer does not depend on it.
BATCH = 8
FEW_SAMPLES = 32
CHECK_FACTOR = 4
# The check takes the scenario's own samples, so that running best.toml gives its very figures.
CHECK_DRAW, FEW_DRAW, FULL_DRAW, SITING_DRAW = range(4)
WITHOUT_INTERVAL = (*COUNTS, "latency_max_ms")  # the largest value seen says nothing of how much larger one can be


class Design(NamedTuple):
    """A mode, and the numbers of what is chosen: of each varied key's value, or of the gateways' sites."""

    mode: Mode
    choices: tuple[int, ...]


class Space(Protocol):
    """The designs that there are to choose from."""

    def keys(self, design: Design) -> dict[str, Any]:
        """Return the varied keys' values, as a table shows them."""

    def world(self, design: Design) -> World:
        """Raise `InputError` if a design is no valid scenario."""


class SampleSet(NamedTuple):
    """Some long-run samples: all those of a draw, or one of their shifts."""

    samples: int
    draw: int
    shift: int | None = None

    def at(self, world: World) -> World:
        scenario = world.scenario
        time = scenario.time.model_copy(update={"samples": self.samples})
        samples = build_samples(time, world.fleet, scenario.seed, self.draw, self.shift)
        time = time.model_copy(update={"samples": len(samples)})
        return replace(world, scenario=scenario.model_copy(update={"time": time}), given_samples=samples)


def counts_of(world: World) -> dict[str, int]:
    """Return what has to be built. Gateways that no route may use do not."""
    needs_gateways = world.scenario.uses_gateways or len(world.fibres.ends) > 0
    return {"satellites": world.satellite_count, "gateways": len(world.gateways) if needs_gateways else 0}


def _summary(job: Job, sample_set: SampleSet, pool: Pool | None = None) -> pd.DataFrame:
    (done,) = simulate([replace(job, world=sample_set.at(job.world))], 1, pool or LocalPool(1))
    return done.tables["summary"].assign(**counts_of(job.world))


class _Question(NamedTuple):
    design: Design
    job: Job
    sample_set: SampleSet

    @property
    def stamp(self) -> str:
        """A hash of all that the answer depends on."""
        return hashlib.sha256(repr((self.job.fingerprint, self.design, self.sample_set)).encode()).hexdigest()


def stored_name(stamp: str) -> str:
    return f"points/{int(stamp[:16], 16)}/{chunk_name(TRIALS, 0)}"


@dataclass
class DesignEvaluator:
    """Keeps the ``trials``, and each answer in ``files``. A search that was stopped replays itself from those.

    ``expected`` is how many designs may come in all. ``excused`` are the pairs, by number, that count for nothing.
    """

    space: Space
    goal: Goal
    samples: int
    files: Files
    pool: Pool
    expected: int = 1
    on_progress: Callable[[float], None] = lambda share: None
    excused: Sequence[int] = ()
    trials: dict[Design, Trial] = field(default_factory=dict)

    @property
    def check_samples(self) -> int:
        per_shift = -(-CHECK_FACTOR * self.samples // SHIFTS)  # rounded up, so that all shifts are of one size
        return min(SHIFTS * max(per_shift, 2), MAX_SAMPLES)

    def job(self, design: Design) -> Job:
        return prepare(self.space.world(design), keeps_frames=False)

    def try_designs(self, designs: Iterable[Design], goal: Goal) -> None:
        """DesignEvaluator new designs, and spare the full samples for those that clearly miss a goal."""
        jobs = {}
        for design in designs:
            self.trials[design] = Trial(design.mode.value, self.space.keys(design))
            try:
                jobs[design] = self.job(design)
            except InputError as error:
                self.trials[design].error = str(error)
        if goal.requirements and self.samples > FEW_SAMPLES:
            self._measure(jobs, SampleSet(FEW_SAMPLES, FEW_DRAW))
            jobs = {design: job for design, job in jobs.items() if not goal.is_clearly_missed(self.trials[design])}
        self._measure(jobs, SampleSet(self.samples, FULL_DRAW))
        self.on_progress(len(self.trials) / self.expected)

    def evaluate_in_full(self, designs: Iterable[Design]) -> None:
        """Give designs that were dropped their full samples after all."""
        self._measure({design: self.job(design) for design in designs}, SampleSet(self.samples, FULL_DRAW))

    def check(self, designs: Sequence[Design]) -> None:
        """Measure designs again, on fresh and more samples."""
        sample_set = SampleSet(self.check_samples, CHECK_DRAW)
        answers = self._answers([_Question(design, self.job(design), sample_set) for design in designs])
        for design, figures in zip(designs, answers, strict=True):
            self.trials[design].checked = figures

    def add_intervals(self, design: Design) -> None:
        """Give a checked design the intervals that a summary lacks, from the spread between its samples' shifts."""
        checked = self.trials[design].checked
        lacking = [own for own in self.goal.columns if f"{own}_low" not in next(iter(checked.values()))]
        lacking = [own for own in lacking if own not in WITHOUT_INTERVAL]
        if not lacking:
            return
        job = self.job(design)
        sample_sets = [SampleSet(self.check_samples, CHECK_DRAW, shift) for shift in range(SHIFTS)]
        sections = self._answers([_Question(design, job, sample_set) for sample_set in sample_sets])
        for strategy, figures in checked.items():
            for column in lacking:
                width = section_half_width(np.array([section[strategy][column] for section in sections]))
                figures[f"{column}_low"] = figures[column] - width
                figures[f"{column}_high"] = figures[column] + width

    def _measure(self, jobs: dict[Design, Job], sample_set: SampleSet) -> None:
        answers = self._answers([_Question(design, job, sample_set) for design, job in jobs.items()])
        for design, figures in zip(jobs, answers, strict=True):
            trial = self.trials[design]
            trial.figures = figures
            trial.samples = sample_set.samples
            trial.is_dropped = sample_set.draw == FEW_DRAW

    def _answers(self, questions: list[_Question]) -> list[dict[str, Figures]]:
        """Return the figures by strategy. They are always read from the files, so that a replay sees the same."""
        unanswered = [own for own in questions if not is_stored(self.files, stored_name(own.stamp), own.stamp)]
        for question, summary in self._computed(unanswered):
            columns = *ALWAYS_MEASURED, *self.goal.columns
            wanted = [column + end for column in columns for end in ("", "_low", "_high")]
            table = pa.Table.from_pandas(summary.filter(["strategy", *dict.fromkeys(wanted)]), preserve_index=False)
            self.files.write(stored_name(question.stamp), parquet_bytes(table, question.stamp))
        return [self._figures(read_parquet(self.files.read(stored_name(own.stamp)))) for own in questions]

    def _computed(self, questions: list[_Question]) -> Iterable[tuple[_Question, pd.DataFrame]]:
        """Give each worker whole designs. A lone design is shared out by its chunks instead."""
        if len(questions) == 1:
            return [(own, _summary(own.job, own.sample_set, self.pool)) for own in questions]
        later = max(self.expected - len(self.trials), 0)  # so that a pool sees whether more workers will pay
        tasks = (
            Task(
                own,
                _summary,
                SharedPayload(own.job, own.job.modules),
                own.sample_set,
                len(questions) - done + later,
                later,
            )
            for done, own in enumerate(questions, 1)
        )
        return self.pool.results(tasks)

    def _figures(self, table: Any) -> dict[str, Figures]:
        strategies = np.array(table["strategy"].to_pylist())
        columns = {name: table[name].to_numpy().astype(float) for name in table.column_names if name != "strategy"}
        return {
            strategy: {
                name: np.delete(values[strategies == strategy], self.excused) for name, values in columns.items()
            }
            for strategy in dict.fromkeys(strategies.tolist())
        }
