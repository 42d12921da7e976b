"""Which links and which relays a route may use. A new mode is one line here."""

from enum import StrEnum
from typing import Self

import numpy as np

from routing.types import BoolArray, IntArray


class Mode(StrEnum):
    """A mode's name, whether it may use ISLs, and whether it may relay through gateways. It equals its name."""

    uses_isls: bool
    uses_gateways: bool

    ISR = "isr", True, False
    STR = "str", False, True

    def __new__(cls, name: str, uses_isls: bool = False, uses_gateways: bool = False) -> Self:
        mode = str.__new__(cls, name)
        mode._value_ = name
        mode.uses_isls = uses_isls
        mode.uses_gateways = uses_gateways
        return mode

    def __repr__(self) -> str:
        return repr(self.value)

    def allows(self, a: IntArray | int, b: IntArray, gateways: range) -> BoolArray:
        """Tell whether the mode may use each link. Satellites are numbered below ``gateways``, and endpoints above."""
        last = np.maximum(a, b)  # every link has a satellite at one end, so its other end tells its kind
        is_isl = last < gateways.start
        is_endpoints = last >= gateways.stop
        return np.asarray(is_endpoints | np.where(is_isl, self.uses_isls, self.uses_gateways))
