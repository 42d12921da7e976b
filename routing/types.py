"""The small types and constants that the whole package shares."""

from enum import IntEnum, StrEnum
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]

Objective = Literal["energy", "latency", "hops"]

LIGHT_KM_PER_MS = 299.792458

# On a lattice, two choices are often equally good. A difference below these is rounding, and counts as a tie.
ROUNDING_SHARE = 1e-9
ROUNDING_ANGLE = 1e-12


class Hop(IntEnum):
    """The three kinds of hop, each with its own link budget."""

    UPLINK = 0
    DOWNLINK = 1
    ISL = 2


class Failure(StrEnum):
    """Why there is no route."""

    NO_COVERAGE = "no_coverage"
    NO_PLAN = "no_plan"
    HOP_NOT_LINKED = "hop_not_linked"
    REPAIR_FAILED = "repair_failed"
    DEAD_END = "dead_end"
    NO_PATH = "no_path"
    LOOP = "loop"
    BROKEN_LINK = "broken_link"
    LINK_BUDGET = "link_budget"

    @property
    def code(self) -> int:
        """The failure as a small number, for arrays. A route that exists has `OK`."""
        return _CODES[self]


_CODES = {failure: code for code, failure in enumerate(Failure)}
OK = -1


class NoRoute(Exception):
    """A strategy found no route."""

    def __init__(self, failure: Failure) -> None:
        super().__init__(failure)
        self.failure = failure


NO_PLACE = -1


class GridPlaces(NamedTuple):
    """Each satellite's shell, and its plane and slot in that shell.

    The last two are `NO_PLACE` if it is in no plane.
    """

    shell: IntArray
    plane: IntArray
    slot: IntArray
