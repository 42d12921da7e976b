"""A run's verdict in a few sentences."""

from collections.abc import Mapping, Sequence
from typing import Any

from analysis.report.page import Tile
from analysis.report.wording import (
    WORDS,
    accuracy_sentences,
    method_note,
    place,
    series_name,
    theory_tiles,
    weak_budget,
)
from analysis.run.verdict import Ranking, Series, SeriesWithoutRoute, Verdict
from analysis.statistics.numbers import ROUNDING
from analysis.text import counted, percent


def _scope(measure: str, ranking: Ranking) -> str:
    """Say which rows the ranking's means are taken on."""
    compared = ranking["pairs_compared"]
    left_out = ranking["pairs_left_out"]
    rows = ranking["rows_compared"]
    pairs = f"{compared:,} of {counted(compared + left_out, 'pair')}" if left_out else counted(compared, "pair")
    who, serve = ("both", "serve") if ranking["runner_up"] else ("it", "serves")
    return WORDS[measure].scope.format(
        pairs=pairs, routes=counted(rows, "route"), steps=counted(rows, "step"), who=who, serve=serve
    )


def _lead(measure: str, ranking: Ranking) -> str:
    lead, low, high = ranking["lead"], ranking["lead_low"], ranking["lead_high"]
    if lead is None:
        return ""
    if low is None or high is None:
        doubt = "too few snapshots for an interval"
    elif high - low < ROUNDING:
        doubt = "it did not vary, so there is no interval"
    else:
        doubt = f"95\u00a0% interval {percent(low)} to {percent(high)}"
    return f" That is {percent(lead)} {WORDS[measure].better} ({doubt})."


def _listed(several: list[Series]) -> str:
    names = list(map(series_name, several))
    if len(names) > 3:
        names[2:] = [f"{len(names) - 2} other strategies"]
    return f"{', '.join(names[:-1])} and {names[-1]}"


def _subject(winner: Series, ranking: Ranking) -> str:
    """Name the winner, with any others that are level with it. The runner-up is named apart."""
    tied = [series for series in ranking["tied"] if series != ranking["runner_up"]]
    if not tied:
        return series_name(winner)
    others = series_name(tied[0]) if len(tied) == 1 else f"{len(tied)} other strategies"
    return f"{series_name(winner)} (level with {others})"


def _ranking_sentence(measure: str, ranking: Ranking, by_mode: bool = True) -> str:
    """Say who wins, by how much, and how surely."""
    words = WORDS[measure]
    winner = ranking["winner"]
    rival = ranking["runner_up"]
    assert winner is not None
    name, scope = _subject(winner, ranking), _scope(measure, ranking)
    if rival is None:
        if ranking["winner_mean"] is None:
            return f"{name} has too few routes for its {words.noun} to be measured."
        return f"{name} is the only one to rank in {words.noun}: {words.mean(ranking['winner_mean'])}, {scope}."

    for_its_mode = by_mode and rival["mode"] != winner["mode"]
    if ranking["runner_up_availability"] == 0:
        absent = rival["mode"].upper() if for_its_mode else series_name(rival)
        return f"{name} is the {words.superlative}, and {absent} never has a route."
    if ranking["winner_mean"] is None or ranking["runner_up_mean"] is None:
        return f"{name} and {series_name(rival)} have no routes in common on which to compare their {words.noun}."

    mean = words.mean(ranking["winner_mean"])
    other = words.mean(ranking["runner_up_mean"])
    if ranking["lead"] == 0:
        level = [winner, rival, *(series for series in ranking["tied"] if series != rival)]
        return f"{_listed(level)} tie as the {words.superlative}: {mean}, {scope}."
    doubt = "" if ranking["decided"] else " in this sample, but its lead could be chance"
    against = f"the best of {rival['mode'].upper()}, {rival['strategy']}" if for_its_mode else series_name(rival)
    text = f"{name} is the {words.superlative}{doubt}: {mean}, against {other} for {against}, {scope}."
    text += _lead(measure, ranking)
    if ranking["unserved"] and not ranking["pairs_left_out"]:
        text += f" Pairs with no route count as 0: {'; '.join(map(_never_served, ranking['unserved']))}."
    return text


def _outages(measure: str, ranking: Ranking) -> str:
    """Say how often each side has a route, which a mean on common routes hides."""
    own, other = ranking["winner_availability"], ranking["runner_up_availability"]
    if measure == "availability" or own is None or min(own, other or 1) == 1:
        return ""
    if not other:
        return f" Over all pairs, it has a route {percent(own)} of the time."
    return f" Over all pairs, the two have a route {percent(own)} and {percent(other)} of the time."


def _never_served(unserved: SeriesWithoutRoute) -> str:
    pairs = place(unserved["example"])
    if unserved["pairs"] > 1:
        pairs = f"{unserved['pairs']:,} pairs, such as {pairs}"
    return f"{series_name(unserved)} never serves {pairs} ({unserved['failure']})"


def _pairs(ranking: Ranking) -> str:
    """Say how the pairs divide, and which are left out and why."""
    winner = ranking["winner"]
    compared = ranking["pairs_compared"]
    left_out = ranking["pairs_left_out"]
    assert winner is not None
    if ranking["runner_up_availability"] == 0:
        return ""
    text = ""
    if compared > 1 and ranking["lead"]:
        text += f" {series_name(winner)} is ahead on {ranking['pairs_won']:,} of those {compared:,} pairs."
    if left_out:
        because = "; ".join(map(_never_served, ranking["unserved"])) or "the two have no route at the same times"
        text += f" {counted(left_out, 'pair')} {'is' if left_out == 1 else 'are'} left out: {because}."
    return text


def _among_local(verdict: Verdict) -> list[str]:
    ranking = verdict["local"]
    if ranking is None:
        return []
    if ranking["winner"] is None:
        return ["No strategy without a view of the whole network ever found a route."]
    name = series_name(ranking["winner"])
    text = f"Without a view of the whole network, {_ranking_sentence(verdict['rank_by'], ranking, by_mode=False)}"
    share = verdict["local_share_of_optimum"]
    if share is not None:
        text += f" Over all pairs, {name} has {percent(share)} of Dijkstra's efficiency in its mode."
    return [text]


def _short_run(share_seen: float | None) -> list[str]:
    if share_seen is None:
        return []
    return [
        f"These figures hold for this stretch of time only. The run sees {percent(share_seen, decimals=0)} of the "
        "phases that a Walker shell goes through, so another start can give results far outside these intervals. "
        'For long-run means, set time.sampling = "long-run".'
    ]


def run_answer(verdict: Verdict, facts: Mapping[str, Any], findings: Sequence[str] = ()) -> list[str]:
    """Say who wins in each measure, by how much and how surely, any other ``findings``, and if the theory held."""
    if verdict["winner"] is None:
        reason = verdict["commonest_failure"]
        return [f"No strategy ever found a route, most often because of {reason}. Check the ranges and the mask."]
    rank_by = verdict["rank_by"]
    return [
        _ranking_sentence(rank_by, verdict) + _pairs(verdict) + _outages(rank_by, verdict),
        *findings,
        *(
            _ranking_sentence(measure, ranking)
            for measure, ranking in verdict["measures"].items()
            if measure != rank_by
        ),
        *_among_local(verdict),
        *map(accuracy_sentences, verdict["theory"]),
        *method_note(verdict["theory"]),
        *_short_run(facts.get("phases_seen")),
        *weak_budget(facts["snr_at_1000_km"], facts.get("has_fixed_rates", False)),
    ]


def _rival_name(winner: Series, rival: Series) -> str:
    return series_name(rival) if rival["mode"] == winner["mode"] else f"the best of {rival['mode'].upper()}"


def run_headline(verdict: Verdict, measure: str | None = None) -> str:
    """Say who wins by a measure, by default the one that ranks."""
    measure = measure or verdict["rank_by"]
    ranking, words = verdict["measures"][measure], WORDS[measure]
    winner, rival = ranking["winner"], ranking["runner_up"]
    if winner is None:
        return f"No strategy ever found a route, most often because of {verdict['commonest_failure']}."
    name = series_name(winner)
    if rival is None:
        mean = "" if ranking["winner_mean"] is None else f": {words.mean(ranking['winner_mean'])}"
        return f"{name} is the only one to rank in {words.noun}{mean}."
    if ranking["runner_up_availability"] == 0:
        absent = series_name(rival) if rival["mode"] == winner["mode"] else rival["mode"].upper()
        return f"{name} is the {words.superlative}, and {absent} never has a route."
    against = _rival_name(winner, rival)
    if ranking["lead"] is None:
        return f"{name} and {against} have too few routes in common to be ranked in {words.noun}."
    if ranking["lead"] == 0:
        return f"{name} and {against} tie as the {words.superlative}."
    sentence = f"{name} is the {words.superlative}, with a lead of {percent(ranking['lead'])} on {against}"
    if ranking["pairs_left_out"]:
        pairs = counted(ranking["pairs_compared"] + ranking["pairs_left_out"], "pair")
        sentence += f" over the {ranking['pairs_compared']:,} of {pairs} that both serve"
    return sentence + ("." if ranking["decided"] else ", though that could be chance.")


def _ranking_tile(measure: str, ranking: Ranking) -> list[Tile]:
    winner, mean, words = ranking["winner"], ranking["winner_mean"], WORDS[measure]
    if winner is None or mean is None:
        return []
    detail = series_name(winner)
    if ranking["tied"]:
        detail += f", level with {counted(len(ranking['tied']), 'other')}"
    if ranking["pairs_left_out"]:
        detail += (
            f"; on {ranking['pairs_compared']:,} of {ranking['pairs_compared'] + ranking['pairs_left_out']:,} pairs"
        )
    label = words.superlative.capitalize() + (", one way" if measure == "latency" else "")
    return [Tile(label, words.mean(mean), detail)]


def run_tiles(verdict: Verdict) -> list[Tile]:
    """Return the best by the measure that ranks and by the three usual ones, and the theory's error."""
    measures = dict.fromkeys([verdict["rank_by"], "efficiency", "latency", "availability"])
    tiles = [tile for measure in measures for tile in _ranking_tile(measure, verdict["measures"][measure])]
    return tiles + theory_tiles(verdict["theory"])
