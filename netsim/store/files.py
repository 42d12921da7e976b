"""Files by relative name, in memory or on disk. A file on disk appears either whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Protocol

from orbits.errors import InputError

TEMPORARY = ".netsim-tmp"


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
    """Files on a disk that may be read-only.

    ``folder`` is None, so scratch files go to the system's temporary folder.
    """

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
    temporary = path.with_name(f".{path.name[:100]}{TEMPORARY}")  # Parquet readers ignore names that start with a dot.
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
