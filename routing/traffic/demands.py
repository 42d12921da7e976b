"""What routers are asked to carry."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, overload

import numpy as np

from routing.geometry import Arc
from routing.network.modes import Mode
from routing.planning.planner import Plan
from routing.types import FloatArray, IntArray

if TYPE_CHECKING:
    from routing.network.snapshot import Snapshot


class Demand(NamedTuple):
    """Traffic from one node to another."""

    source: int
    destination: int
    rate_bps: float


@dataclass(frozen=True, eq=False)
class Trip:
    """A demand as the paper's strategies see it: with its great circle and, if one was made, its plan."""

    source: int
    destination: int
    mode: Mode
    arc: Arc
    plan: Plan | None = None

    @cached_property
    def ideal_directions(self) -> FloatArray:
        """Where the plan would like its relays."""
        return self.arc.points(self.plan.relay_angles if self.plan else [])


@dataclass(frozen=True, eq=False)
class Demands(Sequence[Demand]):
    """All the demands of one mode, as arrays. They are the same, in the same order, in every snapshot.

    ``ends`` has the two nodes of each, and ``ends_km`` their positions.
    """

    mode: Mode
    ends: IntArray
    ends_km: FloatArray
    rates_bps: FloatArray
    plans: Sequence[Plan | None] | None = None

    def __len__(self) -> int:
        return len(self.ends)

    @overload
    def __getitem__(self, index: int) -> Demand: ...

    @overload
    def __getitem__(self, index: slice) -> list[Demand]: ...

    def __getitem__(self, index: int | slice) -> Demand | list[Demand]:
        return self._listed[index]

    def __iter__(self) -> Iterator[Demand]:
        return iter(self._listed)

    @cached_property
    def _listed(self) -> list[Demand]:
        return list(map(Demand, *self.ends.T.tolist(), self.rates_bps.tolist()))

    @cached_property
    def trips(self) -> list[Trip]:
        plans = self.plans or [None] * len(self)
        return [
            Trip(source, destination, self.mode, Arc.between(*ends_km), plan)
            for (source, destination), ends_km, plan in zip(self.ends.tolist(), self.ends_km, plans, strict=True)
        ]

    def covered(self, snapshot: "Snapshot") -> IntArray:
        """Return the numbers of the demands whose two ends both see a satellite."""
        sees = snapshot.engine.covered(self.ends.ravel()).reshape(-1, 2)
        return np.flatnonzero(sees.all(axis=1))
