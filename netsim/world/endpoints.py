"""The pairs of a scenario, and the numbering of their ends."""

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from typing import NamedTuple

import numpy as np

from netsim.messages import Notice, file_warnings
from netsim.scenario.base import MAX_PAIRS
from netsim.scenario.ends import PairList
from netsim.scenario.schema import Scenario, refuse
from netsim.world.ends import End, EndResolver, Reach
from netsim.world.ground import cities, sites_in
from netsim.world.inputs import InputReader
from orbits.earth import zenith
from orbits.errors import InputError
from orbits.readers.pair_lists import ListedPair, NamedPlace, PairRows
from orbits.sites import Site
from routing.types import BoolArray, IntArray

SAME_PLACE_RAD = 1e-7  # This is less than a metre.
MOST_UNKNOWN_NAMES = 10  # A suggestion for an unknown name is slow to find, so a list is not checked beyond so many.


@dataclass(frozen=True, eq=False)
class Ends:
    """The endpoints in order of first mention, and the pairs as rows of indices into them."""

    listed: tuple[End, ...]
    pairs: IntArray

    def are(self, *reaches: Reach) -> BoolArray:
        return np.array([end.reach in reaches for end in self.listed])

    @property
    def first_date(self) -> datetime | None:
        """When the earliest track that has dates starts."""
        return min((end.track.origin for end in self.listed if end.track and end.track.origin), default=None)

    def counted_from(self, start: datetime) -> "Ends":
        listed = [end._replace(track=end.track.counted_from(start)) if end.track else end for end in self.listed]
        return replace(self, listed=tuple(listed))


class _Mention(NamedTuple):
    """An end, and where the scenario names it."""

    key: str
    end: End


@contextmanager
def _noting(mistakes: list[str], key: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        mistakes.append(f"{key}: {error}")


def _named_ends(
    scenario: Scenario, reader: InputReader, resolver: EndResolver, mistakes: list[str]
) -> Iterator[_Mention]:
    """Yield the source and the destination of each of `[[pairs]]`, and then of `[pair_list]`."""
    for index, pair in enumerate(scenario.pairs):
        for key, endpoint in (f"pairs.{index}.from", pair.source), (f"pairs.{index}.to", pair.destination):
            with _noting(mistakes, key):
                yield _Mention(key, resolver.end(key, endpoint))
    if scenario.pair_list:
        yield from _listed_ends(scenario, scenario.pair_list, reader, resolver, mistakes)


def _listed_ends(
    scenario: Scenario, table: PairList, reader: InputReader, resolver: EndResolver, mistakes: list[str]
) -> Iterator[_Mention]:
    """Yield the ends of `[pair_list]`. An unknown name is reported once, at its first line."""
    reading, _ = reader.table("pair_list.file", table.file, table, PairRows)
    rows: list[ListedPair] = reading.records
    resolver.notices += file_warnings(reading.warnings)
    if len(rows) > MAX_PAIRS:
        raise refuse(
            scenario, f"pair_list.file: {len(rows):,} pairs; give from 1 to {MAX_PAIRS:,}, which is the limit."
        )
    named = {end for row in rows for end in (row.source, row.destination) if isinstance(end, NamedPlace)}
    places_per_name = Counter(place.name for place in named)
    unknown: set[Site | NamedPlace] = set()
    for row in rows:
        key = f"pair_list.file: {reading.path.name}: {row.where}"
        for place, by_fibre in (
            (row.source, False),
            (row.destination, table.fibre if row.by_fibre is None else row.by_fibre),
        ):
            if place in unknown:
                continue
            try:
                end = resolver.end(key, place, by_fibre)
            except InputError as error:
                unknown.add(place)
                mistakes.append(f"{key}: {error}")
                if len(unknown) == MOST_UNKNOWN_NAMES:
                    mistakes[-1] += " The rest of the file was not checked."
                    return
                continue
            if isinstance(place, NamedPlace) and place.areas and places_per_name[place.name] > 1:
                end = end._replace(site=end.site._replace(name=", ".join([place.name, *place.areas])))
            yield _Mention(key, end)


def _check_all_pairs(scenario: Scenario, sites: int) -> None:
    pairs = math.comb(max(sites, 0), 2)
    if sites == 1 or pairs > MAX_PAIRS:
        limit = f"{sites:,} sites make {pairs:,} pairs; at least 1 is needed, and the limit is {MAX_PAIRS:,}"
        raise refuse(scenario, f"all_pairs.file: {limit}. Change the file or its `where` filter.")


def _sites_of_all_pairs(scenario: Scenario, reader: InputReader) -> tuple[list[Site], list[Notice]]:
    table = scenario.all_pairs
    if table is None:
        return [], []
    if table.file is None:
        return cities(scenario, "all_pairs.cities", table.cities or 0), []
    return sites_in("all_pairs.file", table.file, table, reader, partial(_check_all_pairs, scenario))


def _numbered(mentions: list[_Mention], mistakes: list[str]) -> tuple[list[End], IntArray]:
    """Return the distinct ends, and the number of the end of each mention.

    One town can be two ends: one with a dish, and one that is reached by fibre.
    """
    dishes = {end.site.name for _, end in mentions if end.reach != Reach.FIBRE}
    by_name: dict[str, int] = {}
    ends: list[End] = []
    numbers = []
    for key, end in mentions:
        if end.reach == Reach.FIBRE and end.site.name in dishes:
            end = end._replace(site=end.site._replace(name=f"{end.site.name} (by fibre)"))
        number = by_name.setdefault(end.site.name, len(ends))
        if number == len(ends):
            ends.append(end)
        elif ends[number].site[:4] != end.site[:4] or ends[number][1:] != end[1:]:
            mistakes.append(f"{key}: two different places are called {end.site.name!r}. Rename one.")
        elif ends[number].site.min_elevation_deg != end.site.min_elevation_deg:
            mistakes.append(f"{key}: {end.site.name!r} has another elevation mask elsewhere. Give it the same in both.")
        numbers.append(number)
    return ends, np.array(numbers, dtype=np.int64)


def _coincide(ends: list[End], pairs: IntArray) -> BoolArray:
    """Tell which pairs join a dish to itself, or to another at the same place."""
    up = zenith(*np.array([(end.site.lat_deg, end.site.lon_deg) for end in ends]).T)
    are_dishes = np.array([end.reach == Reach.DISH for end in ends])[pairs].all(axis=1)
    are_near = np.linalg.norm(up[pairs[:, 0]] - up[pairs[:, 1]], axis=1) < SAME_PLACE_RAD
    return np.asarray((are_dishes & are_near) | (pairs[:, 0] == pairs[:, 1]))


def _pair_mistakes(scenario: Scenario, mentions: list[_Mention], same: BoolArray) -> Iterator[str]:
    landed = Reach.FIBRE, Reach.ANY_GATEWAY
    for (key, source), (to_key, destination), is_same in zip(mentions[::2], mentions[1::2], same, strict=True):
        if is_same:
            yield f"{key.removesuffix('.from')}: from and to are the same place. Give two different endpoints."
        if source.reach in landed:
            yield f"{key}: a route starts at a dish. Swap from and to; the way back takes as long."
        if destination.reach in landed and scenario.gateways.kind == "none":
            yield f"{to_key}: the route lands at a gateway, and there are no gateways. Add [gateways], or --gateways."


def build_ends(scenario: Scenario, reader: InputReader) -> tuple[Ends, list[Notice]]:
    mistakes: list[str] = []
    resolver = EndResolver(scenario, reader)
    mentions = list(_named_ends(scenario, reader, resolver, mistakes))
    sites, of_all_pairs = _sites_of_all_pairs(scenario, reader)
    notices = resolver.notices + of_all_pairs
    ends, numbers = _numbered(mentions + [_Mention("all_pairs", End(site)) for site in sites], mistakes)
    if mistakes:
        raise refuse(scenario, *dict.fromkeys(mistakes))

    named, members = numbers[: len(mentions)].reshape(-1, 2), numbers[len(mentions) :]
    mistakes += _pair_mistakes(scenario, mentions, _coincide(ends, named))
    if mistakes:
        raise refuse(scenario, *mistakes)
    every = members[np.transpose(np.triu_indices(len(members), 1))]
    together = _coincide(ends, every)
    if together.any():
        a, b = (ends[end].site.name for end in every[together][0])
        text = f"all_pairs: left out {together.sum():,} pairs at one place, such as {a!r} and {b!r}."
        notices.append(Notice.warning("pairs-at-one-place", text))
    pairs = np.vstack([named, every[~together]])
    if not len(pairs):
        raise refuse(scenario, "all_pairs.file: all its sites are at the same place. Give two different endpoints.")
    _, first = np.unique(pairs[:, 0] * len(ends) + pairs[:, 1], return_index=True)
    if len(first) < len(pairs):
        text = f"pairs: {len(pairs) - len(first):,} are listed more than once, and are run once."
        notices.append(Notice.warning("repeated-pairs", text))
    return Ends(tuple(ends), pairs[np.sort(first)]), notices


def track_warnings(scenario: Scenario, ends: Ends) -> list[Notice]:
    """Warn if a track covers only a part of the run. Refuse one that covers none of it."""
    warnings = []
    last_s = scenario.time.last_s
    for site, _, track in ends.listed:
        if track is None:
            continue
        begins_s, ends_s = track.times_s[[0, -1]]
        times = f"the track of {site.name!r} runs from {begins_s:,.12g} to {ends_s:,.12g} s"
        times += f", and the run from 0 to {last_s:,.12g} s"
        if begins_s > last_s or ends_s < 0:
            assert track.origin
            start = f"{track.origin.timestamp() + begins_s:.0f}"
            when = datetime.fromtimestamp(int(start), track.origin.tzinfo).strftime("%Y-%m-%dT%H:%M:%SZ")
            raise refuse(scenario, f"time: {times}. If the track has dates, set time.start = {when}.")
        if begins_s > 0 or ends_s < last_s:
            warnings.append(f"time: {times}. Outside its times it is absent, which counts as no_coverage.")
    return [Notice.warning("short-track", text) for text in warnings]
