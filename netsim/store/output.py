"""Writing a directory of results: starting it, resuming it, or replacing it."""

import itertools
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from netsim.messages import option
from netsim.store.chunks import chunks_in
from netsim.store.files import FolderFiles
from netsim.store.lock import locked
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


class AlreadyFinished(InputError):
    """A directory already holds the finished results of exactly this work."""

    def __init__(self, message: str, folder: Path) -> None:
        super().__init__(message)
        self.folder = folder


def numbered_folder(usual: Path, fingerprint: str) -> Path:
    """Return the first of ``usual``, ``usual-2``, … that is free, or that holds this same work."""
    numbered = (usual.with_name(f"{usual.name}-{number}") for number in itertools.count(2))
    for folder in itertools.chain([usual], numbered):
        if not os.path.lexists(folder / MANIFEST):
            break
        manifests = manifest_if_any(folder), manifest_if_any(folder / STAGING)
        if any(manifest and manifest.get("fingerprint") == fingerprint for manifest in manifests):
            break
    return folder


class Output:
    """A locked directory and its manifest. It overwrites only the files that the manifest lists."""

    def __init__(self, folder: Path, manifest: Manifest) -> None:
        self.folder = folder
        self.manifest = manifest
        self.files = FolderFiles(folder)

    def claim(self, names: list[str]) -> None:
        """List files in the manifest before they are written, so that a crash leaves no file that is not listed."""
        owned = set(self.manifest["files"])
        new = [name for name in names if name not in owned]
        refuse_foreign(self.folder, new)
        self.manifest["files"] += new
        write_manifest(self.folder, self.manifest)

    def publish(self, files: dict[str, bytes]) -> None:
        self.claim(list(files))
        for name, data in files.items():
            self.files.write(name, data)


def _refuse_to_replace(folder: Path, old: Manifest, new: Manifest, inputs: Iterable[Path]) -> None:
    """Refuse to replace results of another kind, or an input of this work. Not even --force allows that."""
    if old["kind"] not in (new["kind"], "report"):  # A page on its own is not a result.
        raise InputError(
            f"{folder} holds the results of `netsim {old['kind']}`, which `netsim {new['kind']}` never replaces. "
            f"Choose another {option('output')}."
        )
    for path in inputs:
        owner = owner_of(path)
        if owner and owner.samefile(folder):
            raise InputError(
                f"{path} is an input, and replacing {folder} would remove it. Choose another {option('output')}."
            )


def _resumes(folder: Path, stored: Manifest | None, new: Manifest) -> Output | None:
    if stored and not stored["complete"] and stored.get("fingerprint") == new["fingerprint"]:
        return Output(folder, new | {"files": stored["files"]})
    return None


def _choose(folder: Path, new: Manifest, results: list[str], force: bool, inputs: Iterable[Path]) -> Output:
    """Return where the work is written: into the directory itself, or into its staging directory."""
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
        discard_staged(folder)  # The user has returned to the old work, so its replacement is dropped.
        return output

    taken = (
        f"{folder} already holds a finished {old['kind']}. Choose another {option('output')}, or add "
        f"{option('force', True)} to replace it."
    )
    if old["complete"] and old.get("fingerprint") == new["fingerprint"]:
        raise AlreadyFinished(taken, folder)
    unfinished = pending or old
    if unfinished["complete"]:
        raise InputError(taken)
    raise InputError(
        f"{folder} holds an unfinished {unfinished['kind']} that cannot be resumed, because this has changed: "
        f"{changes(unfinished, new)}. Undo the change, choose another {option('output')}, or add "
        f"{option('force', True)} to start again."
    )


@contextmanager
def open_output(
    folder: Path, manifest: Manifest, results: list[str], force: bool, inputs: Iterable[Path] = ()
) -> Iterator[Output]:
    """Start a directory, or resume the work that has this manifest's fingerprint. Leaving the block finishes it.

    ``results`` names the main files that will be written. If a file of the user's has such a name, nothing is started.
    """
    with locked(folder):
        new: Manifest = {"format_version": FORMAT_VERSION, "complete": False, **manifest, "files": []}
        output = _choose(folder, new, results, force, inputs)
        replaces = output.folder != folder
        write_manifest(output.folder, output.manifest)
        try:
            yield output
        except InputError:
            if replaces and not chunks_in(output.folder):
                discard_staged(folder)  # There is nothing to resume.
            raise
        if replaces:
            replaced = set(owned_files(folder, read_manifest(folder)))
            refuse_foreign(folder, [name for name in output.manifest["files"] if name not in replaced])
        output.manifest["complete"] = True
        write_manifest(output.folder, output.manifest)
        promote_staged(folder)
