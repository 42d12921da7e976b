"""Deciding which files may be overwritten. An output never replaces an input, a user's file, or another result."""

import os
from collections.abc import Iterable
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import IO

from netsim.messages import option
from netsim.store.chunks import chunks_in, is_chunk_name
from netsim.store.files import replacing
from netsim.store.manifest import MANIFEST, Manifest, manifest_if_any
from orbits.errors import InputError

DEEPEST_RESULT = 4  # The deepest path is points/NUMBER/routes/part-0.parquet.


def owned_files(folder: Path, manifest: Manifest) -> list[str]:
    return [*map(str, manifest["files"]), *chunks_in(folder)]


def refuse_foreign(folder: Path, names: Iterable[str]) -> None:
    for name in names:
        if os.path.lexists(folder / name):
            raise InputError(
                f"{folder / name} is in the way, and is not a run's. Move it, or choose another {option('output')}."
            )


def remove(folder: Path, names: Iterable[str]) -> None:
    """Remove files, and the folders that this leaves empty. A name that leads out of the directory is ignored."""
    root = folder.resolve()
    for path in (root / name for name in names):
        if path.parent.resolve().is_relative_to(root) and path.name != ".." and not path.is_dir():
            path.unlink(missing_ok=True)
            with suppress(OSError):
                for parent in path.parents:
                    if parent.resolve() == root:
                        break
                    parent.rmdir()


def owner_of(path: Path) -> Path | None:
    """Return the directory of results that a file is part of, if any."""
    # A symbolic link may lead into the directory, or out of it.
    for spelling in (Path(os.path.abspath(path)), path.resolve()):
        for folder in spelling.parents[:DEEPEST_RESULT]:
            name = spelling.relative_to(folder).as_posix()
            manifest = manifest_if_any(folder)
            if manifest and (name == MANIFEST or name in manifest["files"] or is_chunk_name(name)):
                return folder
    return None


def new_file(
    path: Path, force: bool, inputs: Iterable[Path] = (), part_of: Path | None = None
) -> AbstractContextManager[IO[bytes]]:
    """Open a file that the user named, for writing. A file that is not empty is replaced only with ``force``.

    Even then it may not be one of the ``inputs``, nor belong to stored results other than those in ``part_of``.
    """
    if path.is_dir() or any(parent.is_file() for parent in path.parents):
        raise InputError(
            f"{path}: cannot be written, as it is a directory or lies under a file. Give {option('output')} a "
            "file's name."
        )
    if path.exists() and not path.is_file():
        return path.open("wb")  # It is a device or a pipe, such as /dev/stdout.
    if path.exists() and any(input_path.exists() and path.samefile(input_path) for input_path in inputs):
        raise InputError(
            f"{path} is an input of this command, and is never replaced. Choose another {option('output')}."
        )
    owner = owner_of(path)
    if owner and not (part_of and owner.samefile(part_of)):
        raise InputError(
            f"{path} is part of the results in {owner}, and is never replaced. Choose another {option('output')}."
        )
    if path.exists() and path.stat().st_size and not force:
        raise InputError(
            f"{path} already exists. Choose another {option('output')}, or add {option('force', True)} to replace it."
        )
    return replacing(path.resolve())
