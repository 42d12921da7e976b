"""Running jobs on a pool of workers. Runs and all studies use `simulate`, which needs no folder."""

import logging
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from analysis.run.verdict import Verdict
from netsim.messages import Notice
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
REFINED_PREDICTIONS_PER_TASK = 4  # The pairs of one task share the snapshots of a phase average.


class Simulated(NamedTuple):
    """A finished job with its results.

    ``number`` is its position among the jobs, and ``notices`` arose while it ran.
    """

    number: int
    job: Job
    tables: Tables
    verdict: Verdict
    notices: list[Notice]


def _predict(job: Job, pairs: range) -> list[PredictionRow]:
    return job.theory.rows(pairs, job.strategies.names) if job.theory and job.is_predicted else []


def _prediction_batches(job: Job) -> list[range]:
    """Return the pairs of each prediction task. Pairs that get the slow predictions come in smaller batches."""
    count = len(job.world.pairs)
    if not job.is_predicted:
        # A job finishes when its last task returns, so it needs a task even if all its chunks are stored.
        return [range(0)]
    detailed = min(job.scenario.theory.max_pairs, count)
    edges = [*range(0, detailed, REFINED_PREDICTIONS_PER_TASK), *range(detailed, count, PLAIN_PREDICTIONS_PER_TASK)]
    return list(map(range, edges, [*edges[1:], count]))


class _OpenJob:
    """A job that has tasks which have not yet started, or not yet returned."""

    def __init__(self, number: int, job: Job, files: Files, has_workers: bool) -> None:
        self.number = number
        self.job = job
        self.files = files
        self.payload = SharedPayload(job, job.modules)
        self.schedule = Schedule(job, files, has_workers)
        self.batches = deque(_prediction_batches(job))
        self.tasks = len(job.chunks) * len(job.strategies.groups) + len(self.batches)
        self.awaited = self.untaken
        self.predictions: dict[int, list[PredictionRow]] = {}
        self.notices: dict[Notice, None] = {}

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
            self.notices |= dict.fromkeys(result.notices)

    def finish(self) -> Simulated:
        self.schedule.clear_checkpoints()
        rows = [row for _, batch in sorted(self.predictions.items()) for row in batch]
        tables, verdict = job_results(self.job, self.files, rows)
        return Simulated(self.number, self.job, tables, verdict, list(self.notices))


def _results(pool: Pool, tasks: Iterable[Task | None]) -> Iterator[tuple[Any, Any]]:
    """Yield the results of tasks. A graph that is too large for a user's strategy is reported as bad input."""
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
    """Run ``count`` jobs, and yield the results of each one when it finishes.

    A job is taken from ``jobs`` only when the pool has room for more work, so that few jobs are in memory at once.
    ``files_for`` says where a job's chunks are stored. Chunks that are already there are not computed again.
    ``progress`` is called with the share of the work that is done.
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
            open_jobs = [open_job for open_job in open_jobs if open_job.untaken]
            chosen = next((open_job for open_job in open_jobs if open_job.ready), None) or open_next()
            if chosen is None and not open_jobs:
                return
            if chosen is None:
                yield None  # Every remaining task needs the router state of a task that is still running.
                continue
            if chosen not in open_jobs:
                open_jobs.append(chosen)
                unopened -= 1
            function, argument = chosen.take()
            untaken = sum(open_job.untaken for open_job in open_jobs)
            waiting = untaken - sum(open_job.ready for open_job in open_jobs)
            yield Task(
                (chosen, argument), function, chosen.payload, argument, untaken + unopened * chosen.tasks, waiting
            )

    for (open_job, argument), result in _results(pool, tasks()):
        open_job.accept(argument, result)
        jobs_done += 1 / open_job.tasks
        progress(jobs_done / count)
        if not open_job.awaited:
            yield open_job.finish()
