"""Writing a directory of results: starting it, resuming it, or replacing it."""

import itertools
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from netsim.store.chunks import chunks_in
from netsim.store.files import FolderFiles
from netsim.store.manifest import (
    FORMAT_VERSION,
    MANIFEST,
    Manifest,
    changes,
    manifest_if_any,
    read_manifest,
    write_manifest,
)
from netsim.store.ownership import owned_files, owner_of, refuse_foreign
from netsim.store.staging import STAGING, discard_staged, promote_staged
from orbits.errors import InputError

LOCK = ".netsim.lock"


class AlreadyFinished(InputError):
    """A directory holds the finished results of the very work that was asked for."""

    def __init__(self, message: str, folder: Path) -> None:
        super().__init__(message)
        self.folder = folder


def own_folder(usual: Path, fingerprint: str) -> Path:
    """Return the first of ``usual``, ``usual-2``, … that has this work, finished or not, or else the first free one."""
    numbered = (usual.with_name(f"{usual.name}-{number}") for number in itertools.count(2))
    for folder in itertools.chain([usual], numbered):
        if not os.path.lexists(folder / MANIFEST):
            break
        manifests = manifest_if_any(folder), manifest_if_any(folder / STAGING)
        if any(manifest and manifest.get("fingerprint") == fingerprint for manifest in manifests):
            break
    return folder


class Output:
    """A locked directory and its manifest. It writes over only files that the manifest owns."""

    def __init__(self, folder: Path, manifest: Manifest) -> None:
        self.folder = folder
        self.manifest = manifest
        self.files = FolderFiles(folder)

    def claim(self, names: list[str]) -> None:
        """Enter files in the manifest before they are written, so that a crash leaves none unowned."""
        owned = set(self.manifest["files"])
        new = [name for name in names if name not in owned]
        refuse_foreign(self.folder, new)
        self.manifest["files"] += new
        write_manifest(self.folder, self.manifest)

    def publish(self, files: dict[str, bytes]) -> None:
        self.claim(list(files))
        for name, data in files.items():
            self.files.write(name, data)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold a directory against other netsim processes. The system drops the lock if this one is killed."""
    lock = FileLock(folder / LOCK, timeout=0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError(
            f"{folder}: another netsim process is writing here. Wait for it, or choose another -o."
        ) from None
    except (FileExistsError, NotADirectoryError, PermissionError) as error:
        raise InputError(f"{folder}: cannot be the output directory: {error.strerror}. Choose another -o.") from None
    try:
        promote_staged(folder)  # a kill may have stopped that halfway
        yield
    finally:
        lock.release()


def _refuse_to_replace(folder: Path, old: Manifest, new: Manifest, inputs: Iterable[Path]) -> None:
    """Refuse what not even --force allows."""
    if old["kind"] not in (new["kind"], "report"):  # a page alone is no result
        raise InputError(
            f"{folder} holds the results of `netsim {old['kind']}`, which `netsim {new['kind']}` never replaces. "
            "Choose another -o."
        )
    for path in inputs:
        owner = owner_of(path)
        if owner and owner.samefile(folder):
            raise InputError(f"{path} is an input, and replacing {folder} would remove it. Choose another -o.")


def _resumes(folder: Path, stored: Manifest | None, new: Manifest) -> Output | None:
    if stored and not stored["complete"] and stored.get("fingerprint") == new["fingerprint"]:
        return Output(folder, new | {"files": stored["files"]})
    return None


def _choose(folder: Path, new: Manifest, results: list[str], force: bool, inputs: Iterable[Path]) -> Output:
    """Return where the work goes: into the directory itself, or into its successor."""
    if not os.path.lexists(folder / MANIFEST):
        refuse_foreign(folder, results + chunks_in(folder))
        discard_staged(folder)
        return Output(folder, new)

    old = read_manifest(folder)
    hidden = folder / STAGING
    _refuse_to_replace(folder, old, new, inputs)
    refuse_foreign(folder, [name for name in results if name not in old["files"]])
    pending = manifest_if_any(hidden)
    output = _resumes(hidden, pending, new)
    if output:
        return output
    if force:
        discard_staged(folder)
        return Output(hidden, new)
    output = _resumes(folder, old, new)
    if output:
        discard_staged(folder)  # going back to the old work withdraws the wish to replace it
        return output

    taken = f"{folder} already holds a finished {old['kind']}. Choose another -o, or add --force to replace it."
    if old["complete"] and old.get("fingerprint") == new["fingerprint"]:
        raise AlreadyFinished(taken, folder)
    unfinished = pending or old
    if unfinished["complete"]:
        raise InputError(taken)
    raise InputError(
        f"{folder} holds an unfinished {unfinished['kind']} that cannot be resumed, because this has changed: "
        f"{changes(unfinished, new)}. Undo the change, choose another -o, or add --force to start again."
    )


@contextmanager
def open_output(
    folder: Path, manifest: Manifest, results: list[str], force: bool, inputs: Iterable[Path] = ()
) -> Iterator[Output]:
    """Start a directory, or resume work that has this manifest's fingerprint. Leaving the block finishes it.

    ``results`` names the main files to come, so that a stranger's file of such a name stops the work at once.
    """
    with locked(folder):
        new = {"format_version": FORMAT_VERSION, "complete": False, **manifest, "files": []}
        output = _choose(folder, new, results, force, inputs)
        replaces = output.folder != folder
        write_manifest(output.folder, output.manifest)
        try:
            yield output
        except InputError:
            if replaces and not chunks_in(output.folder):
                discard_staged(folder)  # there is nothing to resume
            raise
        if replaces:
            replaced = set(owned_files(folder, read_manifest(folder)))
            refuse_foreign(folder, [name for name in output.manifest["files"] if name not in replaced])
        output.manifest["complete"] = True
        write_manifest(output.folder, output.manifest)
        promote_staged(folder)
