"""Where results are kept: in memory, or in a directory that survives a crash at any moment."""

import json
import os
import re
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, Protocol

from filelock import FileLock, Timeout

from orbits.errors import InputError
from orbits.readers.nesting import JSON, check_brackets

FORMAT_VERSION = 1
MANIFEST = "manifest.json"
LOCK = ".netsim.lock"
TEMPORARY = ".netsim-tmp"
# Chunks are too many to list in the manifest, so they are known by their names.
CHUNK_FOLDERS = ("routes", "frames", "capacity", "coverage")
_CHUNK = re.compile(rf"(points/\d+/)?({'|'.join(CHUNK_FOLDERS)})/part-\d{{8}}\.parquet")


def chunk_name(folder: str, number: int) -> str:
    return f"{folder}/part-{number:08d}.parquet"


class Files(Protocol):
    """Files by relative name. ``folder`` is where scratch files may go, if there is a disk to use."""

    @property
    def folder(self) -> Path | None: ...

    def exists(self, name: str) -> bool: ...

    def read(self, name: str) -> bytes: ...

    def write(self, name: str, data: bytes) -> None: ...


@dataclass
class MemoryFiles:
    folder: Path | None = None
    _data: dict[str, bytes] = field(default_factory=dict)

    def exists(self, name: str) -> bool:
        return name in self._data

    def read(self, name: str) -> bytes:
        return self._data[name]

    def write(self, name: str, data: bytes) -> None:
        self._data[name] = data


@dataclass(frozen=True)
class ReadOnlyFiles:
    """Files that may lie on a disk that cannot be written to, so that scratch files go elsewhere."""

    files: Files
    folder: None = None

    def exists(self, name: str) -> bool:
        return self.files.exists(name)

    def read(self, name: str) -> bytes:
        return self.files.read(name)

    def write(self, name: str, data: bytes) -> None:
        raise PermissionError(name)


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """Open a file that takes the place of ``path`` only when it is whole and on the disk."""
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{path.name[:100]}{TEMPORARY}")  # Parquet readers pass over names with a dot
    try:
        temporary.unlink(missing_ok=True)
        with temporary.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        with suppress(OSError):
            temporary.unlink()


def new_file(path: Path, force: bool) -> AbstractContextManager[IO[bytes]]:
    """Open a file that the user named. One that holds something already is replaced only if ``force``."""
    if path.is_dir() or any(parent.is_file() for parent in path.parents):
        raise InputError(
            f"{path}: cannot be written, as it is a directory or lies under a file. Give -o a file's name."
        )
    if path.exists() and not path.is_file():
        return path.open("wb")  # a device or a pipe, such as /dev/stdout
    if path.exists() and path.stat().st_size and not force:
        raise InputError(f"{path} already exists. Choose another -o, or add --force to replace it.")
    return replacing(path.resolve())


@dataclass(frozen=True)
class FolderFiles:
    folder: Path

    def exists(self, name: str) -> bool:
        return (self.folder / name).is_file()

    def read(self, name: str) -> bytes:
        try:
            return (self.folder / name).read_bytes()
        except OSError as error:
            raise InputError(f"{self.folder / name}: {error.strerror}. The run is damaged; run it again.") from None

    def write(self, name: str, data: bytes) -> None:
        with replacing(self.folder / name) as file:
            file.write(data)


def read_manifest(folder: Path) -> dict[str, Any]:
    """Return the manifest of a directory that netsim wrote, finished or not."""
    path = folder / MANIFEST
    try:
        text = path.read_text("utf-8-sig")
        check_brackets("JSON", text, JSON)
        manifest = json.loads(text)
    except OSError as error:
        raise InputError(f"{folder}: not a netsim run: {MANIFEST}: {error.strerror}.") from None
    except ValueError as error:
        raise InputError(f"{path}: not a netsim manifest, or a damaged one: {str(error).rstrip('.')}.") from None
    shape = {"format_version": int, "kind": str, "complete": bool, "files": list}
    if (
        isinstance(manifest, dict)
        and isinstance(found := manifest.get("format_version"), int)
        and found > FORMAT_VERSION
    ):
        raise InputError(
            f"{path}: format_version is {found}, and this netsim reads up to {FORMAT_VERSION}. Upgrade netsim."
        )
    if not isinstance(manifest, dict) or not all(isinstance(manifest.get(key), kind) for key, kind in shape.items()):
        raise InputError(f"{path}: not a netsim manifest, or a damaged one: it needs the keys {', '.join(shape)}.")
    return manifest


class Output:
    """A locked directory and its manifest. It writes over, and removes, only files that the manifest owns."""

    def __init__(self, folder: Path, manifest: dict[str, Any]) -> None:
        self.folder, self.manifest, self.files = folder, manifest, FolderFiles(folder)

    def save_manifest(self) -> None:
        self.files.write(MANIFEST, json.dumps(self.manifest, indent=2).encode() + b"\n")

    def claim(self, names: list[str]) -> None:
        """Enter files in the manifest before they are written, so that a crash leaves none unowned."""
        owned = set(self.manifest["files"])
        self.refuse_foreign(new := [name for name in names if name not in owned])
        self.manifest["files"] += new
        self.save_manifest()

    def publish(self, files: dict[str, bytes]) -> None:
        self.claim(list(files))
        for name, data in files.items():
            self.files.write(name, data)

    def refuse_foreign(self, names: list[str]) -> None:
        for name in names:
            if os.path.lexists(self.folder / name):
                raise InputError(
                    f"{self.folder / name} is in the way, and is not a run's. Move it, or choose another -o."
                )

    def finish(self) -> None:
        self.manifest["complete"] = True
        self.save_manifest()

    def chunk_files(self) -> list[str]:
        found = (path for top in (*CHUNK_FOLDERS, "points") for path in (self.folder / top).rglob("*"))
        names = (path.relative_to(self.folder).as_posix() for path in found)
        return [name for name in names if _CHUNK.fullmatch(name) or name.endswith(TEMPORARY)]

    def remove(self, names: list[str]) -> None:
        """Remove files, and the folders that this leaves empty. A name that leads out of the directory is ignored."""
        root = self.folder.resolve()
        for path in (root / str(name) for name in names):
            if path.parent.resolve().is_relative_to(root) and path.name != ".." and not path.is_dir():
                path.unlink(missing_ok=True)
                with suppress(OSError):
                    while (path := path.parent).resolve() != root:
                        path.rmdir()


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
        yield
    finally:
        lock.release()


def _changes(old: dict[str, Any], new: dict[str, Any]) -> str:
    hashes = set(old.get("inputs", {}).values())
    changed = [path for path, digest in new.get("inputs", {}).items() if digest not in hashes]
    changed += [key for key, value in new.get("scenario", {}).items() if old.get("scenario", {}).get(key) != value]
    return ", ".join(changed) or "the command, its options or netsim's version"


@contextmanager
def open_output(folder: Path, manifest: dict[str, Any], results: list[str], force: bool) -> Iterator[Output]:
    """Start a directory, or resume it if it is unfinished and has this manifest's fingerprint.

    ``results`` names the main files to come, so that a stranger's file of such a name stops the work at once.
    """
    with locked(folder):
        output = Output(folder, {"format_version": FORMAT_VERSION, "complete": False, **manifest, "files": []})
        old = read_manifest(folder) if os.path.lexists(folder / MANIFEST) else None
        if old is None:
            output.refuse_foreign(results + [name for name in output.chunk_files() if not name.endswith(TEMPORARY)])
        elif force:
            output.refuse_foreign([name for name in results if name not in old["files"]])
            Output(folder, old | {"complete": False, "fingerprint": ""}).save_manifest()
            output.remove(old["files"] + output.chunk_files())
        elif old["complete"]:
            raise InputError(
                f"{folder} already holds a finished {old['kind']}. Choose another -o, or add --force to replace it."
            )
        elif old.get("fingerprint") != manifest["fingerprint"]:
            raise InputError(
                f"{folder} holds an unfinished {old['kind']} that cannot be resumed, because this has changed: "
                f"{_changes(old, manifest)}. Undo the change, choose another -o, or add --force to start again."
            )
        else:
            output.manifest["files"] = old["files"]
        output.save_manifest()
        yield output
