"""Which legs of a job can be worked on now, and storing each chunk once all its lanes are through."""

from collections import deque

import pyarrow as pa

from netsim.simulate.chunk_task import ChunkTask, ChunkTaskResult, PartialChunk, chunk_files
from netsim.simulate.job import Job
from netsim.simulate.router_state import RouterState
from netsim.store.chunks import CHECKPOINTS, chunk_name, is_stored, parquet_bytes, read_parquet
from netsim.store.files import Files
from netsim.store.ownership import remove

Memories = dict[int, RouterState]  # by lane


class Schedule:
    """A chunk opens once the lanes that keep state are through the chunk before, or have no need of it.

    Each stored chunk that another follows on from has a checkpoint of those lanes, until that other is stored too.
    """

    def __init__(self, job: Job, files: Files, has_workers: bool) -> None:
        self._job = job
        self._files = files
        self._may_travel = has_workers or files.folder is not None
        self._missing = self._missing_chunks()
        self.stored_at_start = len(job.chunks) - len(self._missing)
        self.untaken = len(self._missing) * len(job.lanes)
        self._unopened = deque(k for k in sorted(self._missing) if not job.carried(k) or k - 1 not in self._missing)
        self._open_legs: deque[ChunkTask] = deque()
        self._parts: dict[int, list[PartialChunk]] = {}
        self._memories: dict[int, Memories] = {}  # by the chunk that they come from

    def _has(self, folder: str, chunk: int) -> bool:
        return is_stored(self._files, chunk_name(folder, chunk), self._job.fingerprint)

    def _missing_chunks(self) -> set[int]:
        job, missing = self._job, set()
        for chunk in reversed(range(len(job.chunks))):
            # Every file is looked at, so that none of another run's is written over.
            found = [self._has(folder, chunk) for folder in job.chunk_folders(chunk)]
            if chunk + 1 in missing and job.carried(chunk + 1):
                found.append(self._has(CHECKPOINTS, chunk))
            if not all(found):
                missing.add(chunk)
        return missing

    @property
    def ready(self) -> int:
        """How many legs could be taken now."""
        return len(self._open_legs) + len(self._unopened) * len(self._job.lanes)

    def take(self) -> ChunkTask:
        if not self._open_legs:
            chunk = self._unopened.popleft()
            self._open(chunk, self._read_checkpoint(chunk - 1) if self._job.carried(chunk) else {})
        self.untaken -= 1
        return self._open_legs.popleft()

    def _open(self, chunk: int, memories: Memories) -> None:
        carried = self._job.carried(chunk)
        for lane in range(len(self._job.lanes)):
            self._open_legs.append(
                ChunkTask(lane, chunk, memories[lane] if lane in carried else None, self._may_travel)
            )

    def accept(self, leg: ChunkTask, result: ChunkTaskResult) -> None:
        job, chunk = self._job, leg.chunk
        needed_next = job.carried(chunk + 1)
        if result.memory and leg.lane in needed_next:
            memories = self._memories.setdefault(chunk, {})
            memories[leg.lane] = result.memory
            if len(memories) == len(needed_next) and chunk + 1 in self._missing:
                self._open(chunk + 1, memories)

        if not isinstance(result.output, PartialChunk):
            self._store(chunk, result.output)
            return
        self._parts.setdefault(chunk, []).append(result.output)
        if len(self._parts[chunk]) == len(job.lanes):
            self._store(chunk, chunk_files(job, chunk, self._parts.pop(chunk)))

    def _store(self, chunk: int, files: dict[str, bytes]) -> None:
        memories = self._memories.pop(chunk, None)
        if memories and self._files.folder and chunk + 1 in self._missing:
            self._write_checkpoint(chunk, memories)  # first, so that no stored chunk lacks it
        for folder, data in files.items():
            self._files.write(chunk_name(folder, chunk), data)
        self._missing.remove(chunk)
        if self._files.folder and self._job.carried(chunk):
            remove(self._files.folder, [chunk_name(CHECKPOINTS, chunk - 1)])

    def _write_checkpoint(self, chunk: int, memories: Memories) -> None:
        states = pa.array([memory.data for memory in memories.values()], pa.large_binary())
        table = pa.table({"lane": list(memories), "state": states})
        self._files.write(chunk_name(CHECKPOINTS, chunk), parquet_bytes(table, self._job.fingerprint))

    def _read_checkpoint(self, chunk: int) -> Memories:
        rows = read_parquet(self._files.read(chunk_name(CHECKPOINTS, chunk))).to_pylist()
        return {row["lane"]: RouterState(None, row["state"]) for row in rows}

    def clear_checkpoints(self) -> None:
        """Remove those that a kill has left behind."""
        if self._files.folder:
            left = (self._files.folder / CHECKPOINTS).glob("part-*.parquet")
            remove(self._files.folder, [f"{CHECKPOINTS}/{path.name}" for path in left])
