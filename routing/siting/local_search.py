"""Finding good sets of gateways of several sizes, by local search.

Adding the most useful gateway one at a time does not work, because a long route needs a whole chain of gateways before
any of them helps. So we start with every candidate built, and remove those that routes use least.
Then we remove one more at a time, and move the others to close the gap.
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

THINNED_SHARE = 0.4  # The share of the gateways that the first steps remove at once.
KEPT_AVAILABILITY = 0.95  # If no availability is required, thinning keeps this share of what all candidates give.
LEAST_GAIN = 0.002  # A move that saves less of the cost than this is not made.
HARMLESS_OUTAGE = 0.01  # If nothing is required, a site is removed at once if that costs less availability than this.
TRIES_A_CHAIN = 2
SHAKEN_SITES = 3
MOST_SHAKES = 40
RESTART_WORK = 200_000_000  # The budget for random restarts, as a number of links visited.
CALL_LINKS = 1000  # Starting a search takes about as long as visiting so many links.


class SiteSet(NamedTuple):
    """A set of sites.

    For each pair it has the cost, whether the pair is served, how often it uses each site, and its cost with each
    further site.
    """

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
    """The local search.

    ``kept`` are the sites that are already built. ``on_step`` is called regularly, to show progress.
    The search begins with the sites ``start``, or with all candidates if that is empty.
    Besides the smallest sufficient set, it returns sets with up to ``spares`` more sites.
    """

    service: Service
    kept: Sites
    on_step: Callable[[], None] = lambda: None
    start: Sites = frozenset()
    spares: int = 3
    _failures: Counter[tuple[int, ...]] = field(default_factory=Counter)

    def _choice(self, sites: Sites) -> SiteSet:
        service = self.service
        sums, uses, with_each = service.tally(sites, with_each=True)
        return SiteSet(sites, service.cost(sums), service.shortfall(sums) == 0, uses, service.cost(with_each))

    def _least_used(self, sites: Sites, uses: IntArray) -> list[int]:
        counts = uses.sum(axis=0)
        return sorted(sites - self.kept, key=lambda site: (counts[site], site))

    def _thinned(self, fewest: int) -> Sites:
        """Drop the least used sites, many at first and then singly, for as long as every pair is still served."""
        service = self.service
        sites = self.start or frozenset(range(len(service.candidates)))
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

    def _moved(self, choice: SiteSet, site: int) -> SiteSet | None:
        """Return the choice with one site moved to the best place for it, if that is a gain."""
        others = choice.sites - {site}
        costs = choice.costs_with_each.copy()  # For the pairs that never use the site, this is near enough.
        users = choice.users(site)
        costs[users] = self.service.cost(self.service.tally(others, users, with_each=True).with_each)
        totals = costs.sum(axis=0)
        totals[list(choice.sites)] = np.inf
        place = int(totals.argmin())
        self.on_step()
        good_enough = (1 - LEAST_GAIN) * choice.cost
        moved = self._choice(others | {place}) if totals[place] < good_enough else None
        return moved if moved and moved.cost < good_enough else None

    def _improved(
        self, choice: SiteSet, pairs: IntArray, is_done: Callable[[SiteSet], bool] = lambda _: False
    ) -> SiteSet:
        """Move the sites of some pairs while that helps. After a move, the other sites of its chain are tried again."""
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

    def _polished(self, choice: SiteSet) -> SiteSet:
        return self._improved(choice, np.arange(len(choice.costs)))

    def _is_as_good(self, choice: SiteSet, fewer: SiteSet) -> bool:
        """Tell whether fewer sites still do what a choice did."""
        if self.service.needs.asks_for_routes and choice.is_enough:
            return fewer.is_enough
        return fewer.cost <= choice.cost + HARMLESS_OUTAGE * OUTAGE_MS

    def _one_fewer(self, choice: SiteSet, tries: int) -> SiteSet:
        """Remove one site, and move others to close the gap.

        A chain is a set of sites that the same pairs use. If one chain cannot lose a site, another may.
        Each chain gets a number of ``tries``, and chains that failed before are tried last.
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

    def _perturbed(self, choice: SiteSet, rng: np.random.Generator) -> SiteSet:
        """Move a few sites to random places and improve the result, to leave a local optimum. Keep the better set."""
        free = np.setdiff1d(np.arange(len(self.service.candidates)), list(choice.sites))
        movable = sorted(choice.sites - self.kept)
        count = min(SHAKEN_SITES, len(free), len(movable))
        gone, come = (set(rng.permutation(sites)[:count].tolist()) for sites in (movable, free))
        shaken = self._polished(self._choice(choice.sites - gone | come))
        return shaken if shaken.cost < choice.cost else choice

    def _after_restarts(self, choice: SiteSet, is_done: Callable[[SiteSet], bool] = lambda _: False) -> SiteSet:
        """Perturb a set repeatedly. With few candidates a single move rarely helps, but many restarts are cheap."""
        links = sum(sample.size for sample in self.service.samples)
        work = (links + CALL_LINKS * len(self.service.samples)) * len(choice.costs) * max(len(choice.sites), 1)
        rng = np.random.default_rng(len(choice.sites))
        for _ in range(min(RESTART_WORK // work, MOST_SHAKES)):
            if is_done(choice):
                break
            choice = self._perturbed(choice, rng)
        return choice

    def _one_more(self, choice: SiteSet) -> SiteSet:
        totals = choice.costs_with_each.sum(axis=0)
        totals[list(choice.sites)] = np.inf
        return self._polished(self._choice(choice.sites | {int(totals.argmin())}))

    def _with_spares(self, choice: SiteSet, most: int) -> list[SiteSet]:
        grown = [self._polished(choice)]
        while len(grown) <= self.spares and len(grown[-1].sites) < min(most, len(self.service.candidates)):
            grown.append(self._one_more(grown[-1]))
        return grown

    def _longest_own_chain(self, choice: SiteSet) -> Sites:
        """Return the most sites that giving up one pair would free."""
        pairs = np.arange(len(choice.costs))
        chains = (
            choice.sites_of(pairs[[pair]]) - choice.sites_of(np.delete(pairs, pair)) - self.kept for pair in pairs
        )
        return max(chains, key=len)

    def _down_to(self, choice: SiteSet, size: int) -> SiteSet:
        """Reduce a set when no chain can lose a site. We try both shortening all chains, and giving up one pair."""
        finished = []
        while len(choice.sites) > size:
            fewer = self._one_fewer(choice, tries=1)
            freed = self._longest_own_chain(choice)
            if self._is_as_good(choice, fewer) or len(freed) < 2:
                choice = fewer
                continue
            if len(fewer.sites) - size < len(choice.costs):  # A chain seldom survives losing more than one.
                while len(fewer.sites) > size:
                    fewer = self._one_fewer(fewer, tries=1)
                finished.append(fewer)
            choice = self._choice(choice.sites - freed)
        while len(choice.sites) < size:
            choice = self._one_more(choice)
        return min(map(self._polished, [*finished, choice]), key=lambda attempt: attempt.cost)

    def best_of(self, size: int) -> Sites:
        """Return the best set that is found of a given size, which is at least the number of kept sites."""
        size = min(size, len(self.service.candidates))
        return self._after_restarts(self._down_to(self._choice(self._thinned(size)), size)).sites

    def of_each_size(self, most: int) -> list[Sites]:
        """Return sets of every size. This is for goals without a requirement that says how many sites are too few."""
        least = max(len(self.kept), 1)
        sets_by_size = self._with_spares(self._choice(self._thinned(least)), most)[::-1]
        while len(sets_by_size[-1].sites) > least:
            sets_by_size.append(self._down_to(sets_by_size[-1], min(len(sets_by_size[-1].sites) - 1, most)))
        return [site_set.sites for site_set in sets_by_size]

    def fewest(self, most: int) -> list[Sites]:
        """Return sets down to the first that is too small, a few with spare sites, and one of at most ``most`` sites.

        The smallest sufficient set is fitted to these samples, and may fail on others. The spare sites guard against
        that.
        """
        least = max(len(self.kept), 1)
        sets_by_size = [self._choice(self._thinned(least))]
        if not sets_by_size[0].is_enough:  # The sites of the start were fitted to other samples.
            sets_by_size = [self._polished(sets_by_size[0])]
        while len(sets_by_size[-1].sites) > least and sets_by_size[-1].is_enough:
            fewer = self._one_fewer(sets_by_size[-1], TRIES_A_CHAIN)
            sets_by_size.append(self._after_restarts(fewer, lambda attempt: attempt.is_enough))
        smallest = next((site_set for site_set in reversed(sets_by_size) if site_set.is_enough), sets_by_size[0])
        if len(sets_by_size[-1].sites) > most:
            sets_by_size.append(self._down_to(smallest, most))
        with_spares = self._with_spares(smallest, most)
        others = [site_set for site_set in sets_by_size if site_set is not smallest]
        return list(dict.fromkeys(attempt.sites for attempt in with_spares + others))
