"""Good sets of gateways of several sizes, by local search.

Adding the most useful gateway one at a time would never start: a long route needs a whole chain before any of it helps.
So the search comes from above. It builds every candidate, and thins out those that routes use least. Then it takes one
more away at a time, and moves the others to close the gap.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from routing.siting.service import OUTAGE_MS, Service
from routing.types import BoolArray, FloatArray, IntArray

Sites = frozenset[int]

THINNED_SHARE = 0.4  # of the gateways, at one go
KEPT_AVAILABILITY = 0.95  # of what all candidates give, while thinning with no availability asked for
LEAST_GAIN = 0.002  # a move that saves less of the cost than this is not made
HARMLESS_OUTAGE = 0.01  # what a site's removal may cost without a second thought, if nothing is required
TRIES_A_CHAIN = 2
SPARES = 3
SHAKEN_SITES = 3
MOST_SHAKES = 40
SHAKING_WORK = 200_000_000  # in links looked at
CALL_LINKS = 1000  # starting a search takes about as long as so many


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

    def sites_of(self, pairs: IntArray) -> Sites:
        return frozenset(np.flatnonzero(self.uses[pairs].sum(axis=0)).tolist())


@dataclass(frozen=True, eq=False)
class SiteSearch:
    """``kept`` are the sites that are built already. ``on_step`` is called now and then, as a sign of life."""

    service: Service
    kept: Sites
    on_step: Callable[[], None] = lambda: None
    _failures: Counter[tuple[int, ...]] = field(default_factory=Counter)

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

    def _improved(self, choice: Choice, pairs: IntArray, is_done: Callable[[Choice], bool] = lambda _: False) -> Choice:
        """Move the sites of some pairs while that helps. After a move, the rest of its chain gets another turn."""
        idle = {site for site in choice.sites if not len(choice.users(site))}
        waiting = self._least_used(choice.sites_of(pairs) | idle, choice.uses)
        while waiting and not is_done(choice):
            site = waiting.pop(0)
            moved = self._moved(choice, site)
            if moved:
                (place,) = moved.sites - choice.sites
                touched = moved.sites_of(np.union1d(choice.users(site), moved.users(place)))
                waiting += sorted(touched - self.kept - {place, *waiting})
                choice = moved
        return choice

    def _polished(self, choice: Choice) -> Choice:
        return self._improved(choice, np.arange(len(choice.costs)))

    def _is_as_good(self, choice: Choice, fewer: Choice) -> bool:
        """Tell whether fewer sites still do what a choice did."""
        if self.service.needs.asks_for_routes and choice.is_enough:
            return fewer.is_enough
        return fewer.cost <= choice.cost + HARMLESS_OUTAGE * OUTAGE_MS

    def _one_fewer(self, choice: Choice, tries: int) -> Choice:
        """Take a site away and mend the gap. If one chain has no slack for that, another may.

        A chain is the sites that the same pairs use. Each gets some ``tries``, and those that failed before come last.
        """
        is_mended = partial(self._is_as_good, choice)
        chains: dict[tuple[int, ...], list[int]] = {}
        for site in self._least_used(choice.sites, choice.uses):
            chains.setdefault(tuple(choice.users(site).tolist()), []).append(site)
        failed = []
        for chain in sorted(chains, key=self._failures.__getitem__):
            for site in chains[chain][:tries]:
                gapped = self._choice(choice.sites - {site})
                # A broken chain is no longer in use, so its sites are among the idle ones, which all may move.
                fewer = self._improved(gapped, choice.users(site), is_mended)
                if is_mended(fewer):
                    return fewer
                failed.append(fewer)
                self._failures[chain] += 1
        return min(failed, key=lambda attempt: attempt.cost)

    def _shaken(self, choice: Choice, rng: np.random.Generator) -> Choice:
        """Throw a few sites to random places and improve on that, to get out of a rut. Keep the better of the two."""
        free = np.setdiff1d(np.arange(len(self.service.candidates)), list(choice.sites))
        movable = sorted(choice.sites - self.kept)
        count = min(SHAKEN_SITES, len(free), len(movable))
        gone, come = (set(rng.permutation(sites)[:count].tolist()) for sites in (movable, free))
        shaken = self._polished(self._choice(choice.sites - gone | come))
        return shaken if shaken.cost < choice.cost else choice

    def _after_shaking(self, choice: Choice, is_done: Callable[[Choice], bool] = lambda _: False) -> Choice:
        """Few candidates leave single moves little room, but are quick to search. So a small case is shaken often."""
        links = sum(sample.size for sample in self.service.samples)
        work = (links + CALL_LINKS * len(self.service.samples)) * len(choice.costs) * max(len(choice.sites), 1)
        rng = np.random.default_rng(len(choice.sites))
        for _ in range(min(SHAKING_WORK // work, MOST_SHAKES)):
            if is_done(choice):
                break
            choice = self._shaken(choice, rng)
        return choice

    def _one_more(self, choice: Choice) -> Choice:
        totals = choice.costs_with_each.sum(axis=0)
        totals[list(choice.sites)] = np.inf
        return self._polished(self._choice(choice.sites | {int(totals.argmin())}))

    def _with_spares(self, choice: Choice, most: int) -> list[Choice]:
        grown = [self._polished(choice)]
        while len(grown) <= SPARES and len(grown[-1].sites) < min(most, len(self.service.candidates)):
            grown.append(self._one_more(grown[-1]))
        return grown

    def _longest_own_chain(self, choice: Choice) -> Sites:
        """Return the most sites that giving up one pair would free."""
        pairs = np.arange(len(choice.costs))
        chains = (
            choice.sites_of(pairs[[pair]]) - choice.sites_of(np.delete(pairs, pair)) - self.kept for pair in pairs
        )
        return max(chains, key=len)

    def _down_to(self, choice: Choice, size: int) -> Choice:
        """Once no chain has slack, either squeeze them all a little, or give up a pair. Both are tried."""
        finished = []
        while len(choice.sites) > size:
            fewer = self._one_fewer(choice, tries=1)
            freed = self._longest_own_chain(choice)
            if self._is_as_good(choice, fewer) or len(freed) < 2:
                choice = fewer
                continue
            if len(fewer.sites) - size < len(choice.costs):  # a chain seldom survives losing more than one
                while len(fewer.sites) > size:
                    fewer = self._one_fewer(fewer, tries=1)
                finished.append(fewer)
            choice = self._choice(choice.sites - freed)
        while len(choice.sites) < size:
            choice = self._one_more(choice)
        return min(map(self._polished, [*finished, choice]), key=lambda attempt: attempt.cost)

    def best_of(self, size: int) -> Sites:
        """Return the best sites found of a number, which is no less than that of the kept ones."""
        size = min(size, len(self.service.candidates))
        return self._after_shaking(self._down_to(self._choice(self._thinned(size)), size)).sites

    def of_each_size(self, most: int) -> list[Sites]:
        """Return sets of every size, for when there is no need that would say how few are too few."""
        least = max(len(self.kept), 1)
        rungs = self._with_spares(self._choice(self._thinned(least)), most)[::-1]
        while len(rungs[-1].sites) > least:
            rungs.append(self._down_to(rungs[-1], min(len(rungs[-1].sites) - 1, most)))
        return [rung.sites for rung in rungs]

    def fewest(self, most: int) -> list[Sites]:
        """Return sets down to the first that is too small, a few with spares, and one of at most ``most`` sites.

        The fewest that serve these samples are fitted to them, and may fall short on others. The spares are for that.
        """
        least = max(len(self.kept), 1)
        rungs = [self._choice(self._thinned(least))]
        while len(rungs[-1].sites) > least and rungs[-1].is_enough:
            fewer = self._one_fewer(rungs[-1], TRIES_A_CHAIN)
            rungs.append(self._after_shaking(fewer, lambda attempt: attempt.is_enough))
        smallest = next((rung for rung in reversed(rungs) if rung.is_enough), rungs[0])
        if len(rungs[-1].sites) > most:
            rungs.append(self._down_to(smallest, most))
        with_spares = self._with_spares(smallest, most)
        others = [rung for rung in rungs if rung is not smallest]
        return list(dict.fromkeys(attempt.sites for attempt in with_spares + others))
