"""What is gathered while a scenario's files are read, and where its randomness comes from."""

import logging
import zlib
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from orbits.readers.source import Source

Content = TypeVar("Content")


class InputFiles:
    """What has been read for one world, kept for the next. So a study reads each file once, and sees one version."""

    def __init__(self) -> None:
        self._kept: dict[Hashable, Any] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return InputFiles, ()  # a world that goes to a worker has all it needs

    def once(self, key: Hashable, read: Callable[[], Content]) -> Content:
        if key not in self._kept:
            self._kept[key] = read()
        content: Content = self._kept[key]
        return content


@dataclass
class InputLog:
    """Warnings, notes on how the input was understood, and the SHA-256 of each file read."""

    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    inputs: dict[str, str] = field(default_factory=dict)
    files: InputFiles | None = None

    def once(self, key: Hashable, read: Callable[[], Content]) -> Content:
        """Return what ``read`` gives, or what it gave for another world of the same study."""
        return self.files.once(key, read) if self.files else read()

    def open(self, file: str) -> Source:
        source = self.once(file, lambda: Source.open(Path(file)))
        self.inputs[file] = source.sha256
        return source

    def announce(self) -> None:
        """Tell the user, through the "netsim" logger."""
        log = logging.getLogger("netsim")
        if self.notes:
            log.info(" ".join(dict.fromkeys(self.notes)))
        for warning in dict.fromkeys(self.warnings):
            log.warning(warning)


def generator(seed: int, purpose: str, *indices: int) -> np.random.Generator:
    """Return the random stream of one purpose and, say, one snapshot. It depends on nothing that came before."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(zlib.crc32(purpose.encode()), *indices)))
