"""What the rest of netsim knows of a strategy."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import Flag, auto
from typing import Any

from routing.types import Objective

# An object with one of the methods route_all, route and next_hop. `asking` says what each is given and returns.
Router = Any


class Need(Flag):
    """What a strategy cannot do without."""

    NOTHING = 0
    PLAN = auto()  # the paper's plan for each pair
    WHOLE_NETWORK = auto()  # more than the nodes near its route
    HISTORY = auto()  # one router that is shown all snapshots, in order
    LOOK_AHEAD = auto()  # the snapshots to come, as far as a horizon
    GRID = auto()  # ISLs along planes and slots
    LOADS = auto()  # all demands at once, and a list of all links
    ANY_ISL = auto()  # an ISL to whichever satellite lies its way. With fewer it runs, but badly


@dataclass(frozen=True)
class Strategy:
    """A way to route, built in or a user's.

    ``start`` makes a router, from the options that the scenario gives. A strategy that needs neither history nor a
    look ahead gets a new router for each snapshot.
    """

    name: str
    start: Callable[..., Router]
    needs: Need = Need.NOTHING
    objective: Objective | None = None  # what it tries to keep low
    is_optimum: bool = False  # none does better by that objective
    is_predicted: bool = False  # the theory speaks of it
    is_strict: bool = False  # a loop or a missing link in its route is an error, and not an outcome
    colour: str | None = None  # in figures

    @property
    def keeps_state(self) -> bool:
        return bool(self.needs & (Need.HISTORY | Need.LOOK_AHEAD))

    @property
    def is_local(self) -> bool:
        return Need.WHOLE_NETWORK not in self.needs


def non_negative(option: str, value: float) -> float:
    """Return an option's value, if that is a number from 0 up."""
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value < math.inf:
        raise ValueError(f"{option} must be a number from 0 up, not {value!r}")
    return value
