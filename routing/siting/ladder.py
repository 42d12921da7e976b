"""Good sets of gateways of several sizes, by local search.

Adding the most useful gateway one at a time would never start: a long route needs a whole chain before any of it helps.
So the search comes from above. It builds every candidate, and thins out those that routes use least. Then it takes one
more away at a time, and moves the others to close the gap.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from routing.siting.service import Service
from routing.types import BoolArray, FloatArray, IntArray

Sites = frozenset[int]

THINNED_SHARE = 0.4  # of the gateways, at one go
KEPT_AVAILABILITY = 0.95  # of what all candidates give, while thinning with no availability asked for
LEAST_GAIN = 0.002  # a move that saves less of the cost than this is not made
TRIES_A_CHAIN = 2
SPARES = 3


class Choice(NamedTuple):
    """Some sites. By pair: its cost, whether it is served, how often it uses each site, and its cost with each more."""

    sites: Sites
    costs: FloatArray
    is_served: BoolArray
    uses: IntArray
    costs_with_each: FloatArray

    @property
    def is_enough(self) -> bool:
        return bool(self.is_served.all())

    @property
    def cost(self) -> float:
        return float(self.costs.sum())

    def users(self, site: int) -> IntArray:
        return np.flatnonzero(self.uses[:, site])


@dataclass(frozen=True, eq=False)
class Ladder:
    """``kept`` are the sites that are built already. ``on_step`` is called now and then, as a sign of life."""

    service: Service
    kept: Sites
    on_step: Callable[[], None] = lambda: None

    def _choice(self, sites: Sites) -> Choice:
        service = self.service
        sums, uses, with_each = service.tally(sites, with_each=True)
        return Choice(sites, service.cost(sums), service.shortfall(sums) == 0, uses, service.cost(with_each))

    def _least_used(self, sites: Sites, uses: IntArray) -> list[int]:
        counts = uses.sum(axis=0)
        return sorted(sites - self.kept, key=lambda site: (counts[site], site))

    def _thinned(self, fewest: int) -> Sites:
        """Drop the least used sites, many at first and then singly, for as long as every pair is still served."""
        service = self.service
        sites = frozenset(range(len(service.candidates)))
        tally = service.tally(sites)
        floor = 0.0 if service.needs.availability else KEPT_AVAILABILITY * service.availability(tally.sums)
        needed: set[int] = set()
        at_once = len(sites)
        while True:
            spare = [site for site in self._least_used(sites, tally.uses) if site not in needed]
            at_once = min(at_once, max(int(THINNED_SHARE * len(spare)), 1), len(sites) - fewest)
            if not spare or at_once <= 0:
                return sites
            fewer = sites - set(spare[:at_once])
            trial = service.tally(fewer) if tally.uses[:, spare[:at_once]].any() else tally
            if not service.shortfall(trial.sums).any() and (service.availability(trial.sums) >= floor).all():
                sites, tally = fewer, trial
            elif at_once > 1:
                at_once //= 2
            else:
                needed.add(spare[0])
            self.on_step()

    def _moved(self, choice: Choice, site: int) -> Choice | None:
        """Return the choice with one site moved to the best place for it, if that is a gain."""
        others = choice.sites - {site}
        costs = choice.costs_with_each.copy()  # for the pairs that never use the site, this is near enough
        users = choice.users(site)
        costs[users] = self.service.cost(self.service.tally(others, users, with_each=True).with_each)
        totals = costs.sum(axis=0)
        totals[list(choice.sites)] = np.inf
        place = int(totals.argmin())
        self.on_step()
        good_enough = (1 - LEAST_GAIN) * choice.cost
        moved = self._choice(others | {place}) if totals[place] < good_enough else None
        return moved if moved and moved.cost < good_enough else None

    def _improved(self, choice: Choice, until_enough: bool = False) -> Choice:
        """Move sites while that helps. A move gives another turn to the sites that share a pair with it."""
        waiting = self._least_used(choice.sites, choice.uses)
        while waiting and not (until_enough and choice.is_enough):
            site = waiting.pop(0)
            moved = self._moved(choice, site)
            if moved:
                (place,) = moved.sites - choice.sites
                pairs = np.union1d(choice.users(site), moved.users(place))
                touched = set(np.flatnonzero(moved.uses[pairs].sum(axis=0)).tolist())
                choice = moved
                waiting += sorted(touched - self.kept - {place, *waiting})
        return choice

    def _one_fewer(self, choice: Choice) -> Choice:
        """Take a site away and mend the gap. If one chain has no slack for that, another may."""
        tries: dict[bytes, int] = {}
        mended = []
        for site in self._least_used(choice.sites, choice.uses):
            chain = choice.users(site).tobytes()
            tries[chain] = tries.get(chain, 0) + 1
            if tries[chain] <= TRIES_A_CHAIN:
                mended.append(self._improved(self._choice(choice.sites - {site}), until_enough=self._has_needs))
                if mended[-1].is_enough and self._has_needs:
                    return mended[-1]
        return min(mended, key=lambda own: own.cost)

    def _one_more(self, choice: Choice) -> Choice:
        totals = choice.costs_with_each.sum(axis=0)
        totals[list(choice.sites)] = np.inf
        return self._improved(self._choice(choice.sites | {int(totals.argmin())}))

    @property
    def _has_needs(self) -> bool:
        return bool(self.service.needs.availability or self.service.needs.needs_a_route)

    def best_of(self, size: int) -> Sites:
        """Return the best sites found of a number, or the kept ones if they are more."""
        size = max(size, len(self.kept), 1)
        choice = self._choice(self._thinned(size))
        while len(choice.sites) > size:
            choice = self._one_fewer(choice)
        return self._improved(choice).sites

    def fewest(self, most: int) -> list[Sites]:
        """Return sets down to the first that is too small, or else to ``most`` sites, and then a few with spares.

        The fewest that serve these samples are fitted to them, and may fall short on others. The spares are for that.
        """
        least = max(len(self.kept), 1)
        rungs = [self._choice(self._thinned(least))]
        while len(rungs[-1].sites) > least and (rungs[-1].is_enough or len(rungs[-1].sites) > most):
            rungs.append(self._one_fewer(rungs[-1]))
        smallest = next((own for own in reversed(rungs) if own.is_enough), rungs[0])
        with_spares = [self._improved(smallest)]
        while len(with_spares) <= SPARES and len(with_spares[-1].sites) < min(most, len(self.service.candidates)):
            with_spares.append(self._one_more(with_spares[-1]))
        return list(dict.fromkeys(own.sites for own in [*with_spares, *rungs] if own is not smallest))
