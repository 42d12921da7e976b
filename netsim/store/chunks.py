"""A run's chunks: their names, and the fingerprint that each carries to show whose it is."""

import re
from pathlib import Path

import pyarrow as pa

from netsim.store.files import Files
from netsim.store.parquet import stamp_of
from orbits.errors import InputError

# Chunks are too many to list in the manifest, so they are known by their names.
CHECKPOINTS = "checkpoints"
TRIALS = "trials"
CHUNK_FOLDERS = ("routes", "frames", "capacity", "flows", "link_loads", "load_map", "coverage", CHECKPOINTS, TRIALS)
_CHUNK = re.compile(rf"(points/\d+/)?({'|'.join(CHUNK_FOLDERS)})/part-\d{{8}}\.parquet")


def chunk_name(folder: str, number: int) -> str:
    return f"{folder}/part-{number:08d}.parquet"


def is_chunk_name(name: str) -> bool:
    return _CHUNK.fullmatch(name) is not None


def chunks_in(folder: Path) -> list[str]:
    """Return the names of the chunks in a directory, whoever wrote them."""
    found = (path for top in (*CHUNK_FOLDERS, "points") for path in (folder / top).rglob("part-*"))
    return sorted(filter(is_chunk_name, (path.relative_to(folder).as_posix() for path in found)))


def is_stored(files: Files, name: str, fingerprint: str) -> bool:
    """Tell whether a run that resumes can keep a chunk. Another run's is refused, and never written over."""
    if not files.exists(name):
        return False
    try:
        stamp = stamp_of(files.read(name))
    except (pa.ArrowException, OSError):
        return False
    if stamp != fingerprint:
        raise InputError(f"{files.folder}/{name} is from another run. Move it away, and this run computes its own.")
    return True
