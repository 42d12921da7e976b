"""What is gathered while a scenario's files are read, and where its randomness comes from."""

import logging
import zlib
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from orbits.readers.source import Source


@dataclass
class InputLog:
    """Warnings, notes on how the input was understood, and the SHA-256 of each file read."""

    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    inputs: dict[str, str] = field(default_factory=dict)

    def open(self, file: str) -> Source:
        source = Source.open(Path(file))
        self.inputs[file] = source.sha256
        return source

    def announce(self) -> None:
        """Tell the user, through the "netsim" logger."""
        for level, messages in (logging.INFO, self.notes), (logging.WARNING, self.warnings):
            for message in dict.fromkeys(messages):
                logging.getLogger("netsim").log(level, message)


def generator(seed: int, purpose: str, *indices: int) -> np.random.Generator:
    """Return the random stream of one purpose and, say, one snapshot. It depends on nothing that came before."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(zlib.crc32(purpose.encode()), *indices)))
