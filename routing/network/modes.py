"""Which links and which relays a route may use. A new mode is one line here."""

from enum import StrEnum
from typing import Self


class Mode(StrEnum):
    """A mode's name, whether it may use ISLs, and whether it may relay through gateways. It equals its name."""

    uses_isls: bool
    uses_gateways: bool

    ISR = "isr", True, False
    STR = "str", False, True
    HYBRID = "hybrid", True, True

    def __new__(cls, name: str, uses_isls: bool = False, uses_gateways: bool = False) -> Self:
        mode = str.__new__(cls, name)
        mode._value_ = name
        mode.uses_isls = uses_isls
        mode.uses_gateways = uses_gateways
        return mode

    def __repr__(self) -> str:
        return repr(self.value)

    @property
    def is_pure(self) -> bool:
        """Whether the mode uses only ISLs or only gateways. The paper's plans and theory cover only these modes."""
        return self.uses_isls != self.uses_gateways
