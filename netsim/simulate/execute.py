"""Run jobs on a pool, storing each chunk as it arrives and skipping those already stored."""

import logging
import platform
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from importlib import metadata
from typing import Any

from netsim.simulate.chunk import run_chunk
from netsim.simulate.job import Job
from netsim.simulate.tasks import Parcel, Pool, Task
from netsim.store.chunks import chunk_name, is_stored
from netsim.store.files import Files
from netsim.store.version import __version__
from netsim.theory.predictions import Row
from orbits.errors import InputError
from routing.network.graph import GraphTooLarge

Progress = Callable[[float], None]

PACKAGES = ("numpy", "scipy", "networkx", "numba", "skyfield", "sgp4", "pandas", "pyarrow", "matplotlib", "itur")
PLAIN_PREDICTIONS_PER_TASK = 500
REFINED_PREDICTIONS_PER_TASK = 4  # those of a phase average share its snapshots

log = logging.getLogger("netsim")


def versions() -> dict[str, str]:
    found = {"netsim": __version__, "python": platform.python_version()}
    for package in PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    return found


def _predict(job: Job, pairs: range) -> list[Row]:
    return job.theory.rows(pairs) if job.theory and "relay" in job.strategies else []


def _prediction_batches(job: Job) -> list[range]:
    """Return the pairs of each task: a few at a time while the refined prediction is made, then many."""
    count = len(job.world.pairs)
    if "relay" not in job.strategies:
        return [range(0)]  # a job whose chunks are all stored still needs one task to finish on
    detailed = min(job.scenario.theory.max_pairs, count)
    edges = [*range(0, detailed, REFINED_PREDICTIONS_PER_TASK), *range(detailed, count, PLAIN_PREDICTIONS_PER_TASK)]
    return list(map(range, edges, [*edges[1:], count]))


@dataclass
class _Open:
    """A job with tasks still out."""

    number: int
    job: Job
    files: Files
    tasks: int
    waiting: int
    predictions: dict[int, list[Row]] = field(default_factory=dict)


def _has_chunk(job: Job, files: Files, number: int) -> bool:
    # Every file is looked at, so that none of another run's is written over.
    found = [is_stored(files, chunk_name(folder, number), job.fingerprint) for folder in job.chunk_folders(number)]
    return all(found)


def _results(pool: Pool, tasks: Iterable[Task]) -> Iterator[tuple[Any, Any]]:
    """A user's strategy may ask for a graph that is too large, and that is bad input."""
    try:
        yield from pool.results(tasks)
    except GraphTooLarge as error:
        raise InputError(str(error)) from None


def execute(
    jobs: Iterable[tuple[Job, Files]], count: int, pool: Pool, progress: Progress
) -> Iterator[tuple[int, Job, Files, list[Row]]]:
    """Yield each of ``count`` jobs as it finishes: its number, itself, its files and its predictions.

    Jobs are taken from ``jobs`` only when the pool wants more work. ``progress`` is told the share that is done.
    """
    done = 0.0

    def tasks() -> Iterator[Task]:
        nonlocal done
        for number, (job, files) in enumerate(jobs):
            missing = [k for k in range(len(job.chunks)) if not _has_chunk(job, files, k)]
            if count == 1 and (stored := len(job.chunks) - len(missing)):
                log.info(f"Resuming: {stored:,} of {len(job.chunks):,} chunks are already stored.")
            batches, parcel = _prediction_batches(job), Parcel(job, job.modules)
            work: list[tuple[Any, Any]] = [
                *((run_chunk, k) for k in missing),
                *((_predict, pairs) for pairs in batches),
            ]
            state = _Open(number, job, files, len(job.chunks) + len(batches), len(work))
            done += 1 - len(work) / state.tasks
            for position, (function, argument) in enumerate(work, 1):
                yield Task((state, argument), function, parcel, argument, len(work) * (count - number) - position)

    for (state, argument), result in _results(pool, tasks()):
        if isinstance(argument, range):
            state.predictions[argument.start] = result
        else:
            for folder, data in result.items():
                state.files.write(chunk_name(folder, argument), data)
        state.waiting -= 1
        done += 1 / state.tasks
        progress(done / count)
        if not state.waiting:
            rows = [row for _, batch in sorted(state.predictions.items()) for row in batch]
            yield state.number, state.job, state.files, rows
