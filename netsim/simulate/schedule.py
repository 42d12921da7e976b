"""Deciding which tasks of a job can start, and storing each chunk when all its tasks are done."""

from collections import deque

import pyarrow as pa

from netsim.simulate.chunk_task import ChunkTask, ChunkTaskResult, PartialChunk, chunk_files, chunk_folders
from netsim.simulate.job import Job
from netsim.simulate.router_state import RouterState
from netsim.store.chunks import CHECKPOINTS, is_stored, parquet_bytes, read_parquet
from netsim.store.files import Files
from netsim.store.ownership import remove

RouterStates = dict[int, RouterState]  # By the number of the group of series.


class Schedule:
    """The order in which the chunks of one job are computed.

    A chunk can start at once, unless some routers need their state from the chunk before. Then it waits for that chunk.
    Their state is also stored as a checkpoint until the waiting chunk is stored, so that an interrupted run can resume.
    """

    def __init__(self, job: Job, files: Files, has_workers: bool) -> None:
        self._job = job
        self._files = files
        self._pickles_state = has_workers or files.folder is not None
        self._missing = self._missing_chunks()
        self.stored_at_start = len(job.chunks) - len(self._missing)
        self.untaken = len(self._missing) * len(job.strategies.groups)
        self._unopened = deque(
            k for k in sorted(self._missing) if not job.chunking.continuing_groups(k) or k - 1 not in self._missing
        )
        self._ready_tasks: deque[ChunkTask] = deque()
        self._parts: dict[int, list[PartialChunk]] = {}
        self._states: dict[int, RouterStates] = {}  # By the chunk that they come from.

    def _has(self, folder: str, chunk: int) -> bool:
        return is_stored(self._files, self._job.chunk_file(folder, chunk), self._job.fingerprint)

    def _missing_chunks(self) -> set[int]:
        job, missing = self._job, set()
        for chunk in reversed(range(len(job.chunks))):
            # Every file is checked, so that a file of another run is refused and not overwritten.
            found = [self._has(folder, chunk) for folder in chunk_folders(job, chunk)]
            if chunk + 1 in missing and job.chunking.continuing_groups(chunk + 1):
                found.append(self._has(CHECKPOINTS, chunk))
            if not all(found):
                missing.add(chunk)
        return missing

    @property
    def ready(self) -> int:
        """The number of tasks that could start now."""
        return len(self._ready_tasks) + len(self._unopened) * len(self._job.strategies.groups)

    def take(self) -> ChunkTask:
        """Return a task that can start now."""
        if not self._ready_tasks:
            chunk = self._unopened.popleft()
            self._open(chunk, self._read_checkpoint(chunk - 1) if self._job.chunking.continuing_groups(chunk) else {})
        self.untaken -= 1
        return self._ready_tasks.popleft()

    def _open(self, chunk: int, states: RouterStates) -> None:
        continuing = self._job.chunking.continuing_groups(chunk)
        for group in range(len(self._job.strategies.groups)):
            self._ready_tasks.append(
                ChunkTask(group, chunk, states[group] if group in continuing else None, self._pickles_state)
            )

    def accept(self, task: ChunkTask, result: ChunkTaskResult) -> None:
        """Take the result of a task, start what waited for it, and store the chunk if it is complete."""
        job, chunk = self._job, task.chunk
        needed_next = job.chunking.continuing_groups(chunk + 1)
        if result.state and task.group in needed_next:
            states = self._states.setdefault(chunk, {})
            states[task.group] = result.state
            if len(states) == len(needed_next) and chunk + 1 in self._missing:
                self._open(chunk + 1, states)

        if not isinstance(result.output, PartialChunk):
            self._store(chunk, result.output)
            return
        self._parts.setdefault(chunk, []).append(result.output)
        if len(self._parts[chunk]) == len(job.strategies.groups):
            self._store(chunk, chunk_files(job, chunk, self._parts.pop(chunk)))

    def _store(self, chunk: int, files: dict[str, bytes]) -> None:
        states = self._states.pop(chunk, None)
        if states and self._files.folder and chunk + 1 in self._missing:
            self._write_checkpoint(chunk, states)  # It is written first, so that no stored chunk lacks its checkpoint.
        for folder, data in files.items():
            self._files.write(self._job.chunk_file(folder, chunk), data)
        self._missing.remove(chunk)
        if self._files.folder and self._job.chunking.continuing_groups(chunk):
            remove(self._files.folder, [self._job.chunk_file(CHECKPOINTS, chunk - 1)])

    def _write_checkpoint(self, chunk: int, states: RouterStates) -> None:
        pickled = pa.array([state.data for state in states.values()], pa.large_binary())
        table = pa.table({"group": list(states), "state": pickled})
        self._files.write(self._job.chunk_file(CHECKPOINTS, chunk), parquet_bytes(table, self._job.fingerprint))

    def _read_checkpoint(self, chunk: int) -> RouterStates:
        rows = read_parquet(self._files.read(self._job.chunk_file(CHECKPOINTS, chunk))).to_pylist()
        return {row["group"]: RouterState(None, row["state"]) for row in rows}


def clear_checkpoints(files: Files) -> None:
    """Remove the checkpoints that a killed process left behind."""
    if files.folder:
        left = (files.folder / CHECKPOINTS).glob("part-*.parquet")
        remove(files.folder, [f"{CHECKPOINTS}/{path.name}" for path in left])
