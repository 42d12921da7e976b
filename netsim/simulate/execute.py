"""From jobs to their tables, on a pool. Runs and all studies go through `simulate`, which needs no folder."""

import logging
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from analysis.run.verdict import Verdict
from netsim.parallel.tasks import Pool, SharedPayload, Task
from netsim.results.tables import Tables
from netsim.simulate.chunk_task import ChunkTask, run_chunk_task
from netsim.simulate.job import Job
from netsim.simulate.schedule import Schedule
from netsim.simulate.summary import job_results
from netsim.store.files import Files, MemoryFiles
from netsim.theory.predictions import PredictionRow
from orbits.errors import InputError
from routing.network.graph import TooManyLinks

Progress = Callable[[float], None]

PLAIN_PREDICTIONS_PER_TASK = 500
REFINED_PREDICTIONS_PER_TASK = 4  # those of a phase average share its snapshots


class Simulated(NamedTuple):
    """A finished job, with its place among the jobs. ``warnings`` are those that only running it could bring."""

    number: int
    job: Job
    tables: Tables
    verdict: Verdict
    warnings: list[str]


def _predict(job: Job, pairs: range) -> list[PredictionRow]:
    return job.theory.rows(pairs, job.strategies) if job.theory and job.is_predicted else []


def _prediction_batches(job: Job) -> list[range]:
    """Return the pairs of each task: a few at a time while the refined prediction is made, then many."""
    count = len(job.world.pairs)
    if not job.is_predicted:
        return [range(0)]  # a job whose chunks are all stored still needs one task to finish on
    detailed = min(job.scenario.theory.max_pairs, count)
    edges = [*range(0, detailed, REFINED_PREDICTIONS_PER_TASK), *range(detailed, count, PLAIN_PREDICTIONS_PER_TASK)]
    return list(map(range, edges, [*edges[1:], count]))


class _OpenJob:
    """A job with tasks still to give out, or to get back."""

    def __init__(self, number: int, job: Job, files: Files, has_workers: bool) -> None:
        self.number = number
        self.job = job
        self.files = files
        self.payload = SharedPayload(job, job.modules)
        self.schedule = Schedule(job, files, has_workers)
        self.batches = deque(_prediction_batches(job))
        self.tasks = len(job.chunks) * len(job.lanes) + len(self.batches)
        self.awaited = self.untaken
        self.predictions: dict[int, list[PredictionRow]] = {}
        self.warnings: dict[str, None] = {}

    @property
    def untaken(self) -> int:
        return self.schedule.untaken + len(self.batches)

    @property
    def ready(self) -> int:
        return self.schedule.ready + len(self.batches)

    def take(self) -> tuple[Callable[[Job, Any], Any], ChunkTask | range]:
        return (run_chunk_task, self.schedule.take()) if self.schedule.ready else (_predict, self.batches.popleft())

    def accept(self, argument: ChunkTask | range, result: Any) -> None:
        self.awaited -= 1
        if isinstance(argument, range):
            self.predictions[argument.start] = result
        else:
            self.schedule.accept(argument, result)
            self.warnings |= dict.fromkeys(result.warnings)

    def finish(self) -> Simulated:
        self.schedule.clear_checkpoints()
        rows = [row for _, batch in sorted(self.predictions.items()) for row in batch]
        tables, verdict = job_results(self.job, self.files, rows)
        return Simulated(self.number, self.job, tables, verdict, list(self.warnings))


def _results(pool: Pool, tasks: Iterable[Task | None]) -> Iterator[tuple[Any, Any]]:
    """A user's strategy may ask for a graph that is too large, and that is bad input."""
    try:
        yield from pool.results(tasks)
    except TooManyLinks as error:
        raise InputError(str(error)) from None


def simulate(
    jobs: Iterable[Job],
    count: int,
    pool: Pool,
    progress: Progress = lambda share: None,
    files_for: Callable[[int, Job], Files] = lambda number, job: MemoryFiles(),
) -> Iterator[Simulated]:
    """Yield the tables and the verdict of each of ``count`` jobs, as it finishes.

    Jobs are taken from ``jobs`` only when the pool wants more work. ``files_for`` says where a job's chunks go, and
    those that are there already are not computed again. ``progress`` is told the share that is done.
    """
    upcoming = enumerate(jobs)
    jobs_done = 0.0

    def open_next() -> _OpenJob | None:
        nonlocal jobs_done
        for number, job in upcoming:
            opened = _OpenJob(number, job, files_for(number, job), pool.has_workers)
            jobs_done += 1 - opened.untaken / opened.tasks
            if count == 1 and opened.schedule.stored_at_start:
                stored = f"{opened.schedule.stored_at_start:,} of {len(job.chunks):,} chunks"
                logging.getLogger("netsim").info(f"Resuming: {stored} are already stored.")
            return opened
        return None

    def tasks() -> Iterator[Task | None]:
        open_jobs: list[_OpenJob] = []
        unopened = count
        while True:
            open_jobs = [own for own in open_jobs if own.untaken]
            chosen = next((own for own in open_jobs if own.ready), None) or open_next()
            if chosen is None and not open_jobs:
                return
            if chosen is None:
                yield None  # all that is left needs the state of a leg that is still out
                continue
            if chosen not in open_jobs:
                open_jobs.append(chosen)
                unopened -= 1
            function, argument = chosen.take()
            untaken = sum(own.untaken for own in open_jobs)
            blocked = untaken - sum(own.ready for own in open_jobs)
            yield Task(
                (chosen, argument), function, chosen.payload, argument, untaken + unopened * chosen.tasks, blocked
            )

    for (open_job, argument), result in _results(pool, tasks()):
        open_job.accept(argument, result)
        jobs_done += 1 / open_job.tasks
        progress(jobs_done / count)
        if not open_job.awaited:
            yield open_job.finish()
