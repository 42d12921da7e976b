"""The user's own cost of a hop, and the checks that keep the searches exact with it."""

import reprlib

import numpy as np

from netsim.plugins.functions import UserFunction
from routing.types import ROUNDING_SHARE, FloatArray, Hop

SHORTEST_KM = 0.001  # The function is never asked about a shorter hop, so that it need not allow for a length of 0.
PROBES = 20_000


class OwnCost:
    """The cost in J/bit of one kind of hop. The function has to be valid only up to the range, ``longest_km``."""

    def __init__(self, function: UserFunction, kind: Hop, longest_km: float) -> None:
        self.function = function
        self.kind = kind.name.lower()
        self.longest_km = longest_km

    def _answer(self, length_km: FloatArray) -> FloatArray:
        with np.errstate(all="ignore"):
            answer = self.function.call(self.kind, self.kind, length_km.copy())
        try:
            if np.asarray(answer).dtype.kind in "iuf":
                return np.array(np.broadcast_to(answer, length_km.shape), dtype=float)
        except ValueError:
            pass
        what = f"it returned {reprlib.repr(answer)}, and not one number for each of the {len(length_km):,} lengths"
        raise self.function.fault(self.kind, what)

    def __call__(self, length_km: FloatArray) -> FloatArray:
        lengths_km = np.maximum(np.ravel(length_km), SHORTEST_KM)
        cost = self._answer(lengths_km) if len(lengths_km) else np.empty(0)
        is_wrong = ~(np.isfinite(cost) & (cost >= 0))
        if is_wrong.any():
            in_range = np.flatnonzero(is_wrong & (lengths_km <= self.longest_km))
            if len(in_range):
                first = in_range[0]
                what = f"the cost at {lengths_km[first]:,.6g} km is {cost[first]:g}. It must be finite, and at least 0"
                raise self.function.fault(self.kind, what)
            # The theory also integrates over hops that are too long to be links, and needs a number for them.
            cost[is_wrong] = self(np.array([self.longest_km]))
        return cost.reshape(np.shape(length_km))

    def check(self) -> None:
        """Refuse a cost that is negative, not finite or falling at any of many lengths within the range."""
        spacings = np.geomspace, np.linspace
        lengths_km = np.unique([spacing(SHORTEST_KM, self.longest_km, PROBES) for spacing in spacings])
        cost = self(lengths_km)
        falls = np.flatnonzero(cost < np.maximum.accumulate(cost) * (1 - ROUNDING_SHARE))
        if len(falls):
            after = falls[0]
            before = int(cost[:after].argmax())
            raise self.function.fault(
                self.kind,
                f"the cost falls from {cost[before]:.10g} at {lengths_km[before]:,.6g} km to {cost[after]:.10g} at "
                f"{lengths_km[after]:,.6g} km. The search for routes needs a cost that never falls with the length",
            )
