"""A run's verdict in a few sentences."""

from collections.abc import Mapping, Sequence
from typing import Any

from analysis.report.words.measures import WORDS, series_name
from analysis.report.words.theory import accuracy_sentences, method_note, place, weak_budget
from analysis.statistics.ties import ROUNDING
from analysis.statistics.verdict import Contest, Series, Unserved, Verdict
from analysis.text import counted, percent


def _scope(measure: str, contest: Contest) -> str:
    """Say which rows the contest's means are taken on."""
    compared = contest["pairs_compared"]
    left_out = contest["pairs_left_out"]
    rows = contest["rows_compared"]
    pairs = f"{compared:,} of {counted(compared + left_out, 'pair')}" if left_out else counted(compared, "pair")
    who, serve = ("both", "serve") if contest["runner_up"] else ("it", "serves")
    return WORDS[measure].scope.format(
        pairs=pairs, routes=counted(rows, "route"), steps=counted(rows, "step"), who=who, serve=serve
    )


def _lead(measure: str, contest: Contest) -> str:
    lead, low, high = contest["lead"], contest["lead_low"], contest["lead_high"]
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


def _subject(winner: Series, contest: Contest) -> str:
    """Name the winner, with any others that are level with it. The runner-up is named apart."""
    tied = [series for series in contest["tied"] if series != contest["runner_up"]]
    if not tied:
        return series_name(winner)
    others = series_name(tied[0]) if len(tied) == 1 else f"{len(tied)} other strategies"
    return f"{series_name(winner)} (level with {others})"


def _duel(measure: str, contest: Contest, by_mode: bool = True) -> str:
    """Say who wins, by how much, and how surely."""
    words = WORDS[measure]
    winner = contest["winner"]
    rival = contest["runner_up"]
    assert winner is not None
    name, scope = _subject(winner, contest), _scope(measure, contest)
    if rival is None:
        if contest["winner_mean"] is None:
            return f"{name} has too few routes for its {words.noun} to be measured."
        return f"{name} is the only one to rank in {words.noun}: {words.mean(contest['winner_mean'])}, {scope}."

    for_its_mode = by_mode and rival["mode"] != winner["mode"]
    if contest["runner_up_availability"] == 0:
        absent = rival["mode"].upper() if for_its_mode else series_name(rival)
        return f"{name} is the {words.superlative}, and {absent} never has a route."
    if contest["winner_mean"] is None or contest["runner_up_mean"] is None:
        return f"{name} and {series_name(rival)} have no routes in common on which to compare their {words.noun}."

    mean = words.mean(contest["winner_mean"])
    other = words.mean(contest["runner_up_mean"])
    if contest["lead"] == 0:
        level = [winner, rival, *(series for series in contest["tied"] if series != rival)]
        return f"{_listed(level)} tie as the {words.superlative}: {mean}, {scope}."
    doubt = "" if contest["decided"] else " in this sample, but its lead could be chance"
    against = f"the best of {rival['mode'].upper()}, {rival['strategy']}" if for_its_mode else series_name(rival)
    text = f"{name} is the {words.superlative}{doubt}: {mean}, against {other} for {against}, {scope}."
    text += _lead(measure, contest)
    if contest["unserved"] and not contest["pairs_left_out"]:
        text += f" Pairs with no route count as 0: {'; '.join(map(_never_served, contest['unserved']))}."
    return text


def _outages(measure: str, contest: Contest) -> str:
    """Say how often each side has a route, which a mean on common routes hides."""
    own, other = contest["winner_availability"], contest["runner_up_availability"]
    if measure == "availability" or own is None or min(own, other or 1) == 1:
        return ""
    if not other:
        return f" Over all pairs, it has a route {percent(own)} of the time."
    return f" Over all pairs, the two have a route {percent(own)} and {percent(other)} of the time."


def _never_served(unserved: Unserved) -> str:
    pairs = place(unserved["example"])
    if unserved["pairs"] > 1:
        pairs = f"{unserved['pairs']:,} pairs, such as {pairs}"
    return f"{series_name(unserved)} never serves {pairs} ({unserved['failure']})"


def _pairs(contest: Contest) -> str:
    """Say how the pairs divide, and which are left out and why."""
    winner = contest["winner"]
    compared = contest["pairs_compared"]
    left_out = contest["pairs_left_out"]
    assert winner is not None
    if contest["runner_up_availability"] == 0:
        return ""
    text = ""
    if compared > 1 and contest["lead"]:
        text += f" {series_name(winner)} is ahead on {contest['pairs_won']:,} of those {compared:,} pairs."
    if left_out:
        because = "; ".join(map(_never_served, contest["unserved"])) or "the two have no route at the same times"
        text += f" {counted(left_out, 'pair')} {'is' if left_out == 1 else 'are'} left out: {because}."
    return text


def _among_local(verdict: Verdict) -> list[str]:
    contest = verdict["local"]
    if contest is None:
        return []
    if contest["winner"] is None:
        return ["No strategy without a view of the whole network ever found a route."]
    name = series_name(contest["winner"])
    text = f"Without a view of the whole network, {_duel(verdict['rank_by'], contest, by_mode=False)}"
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
        _duel(rank_by, verdict) + _pairs(verdict) + _outages(rank_by, verdict),
        *findings,
        *(_duel(measure, contest) for measure, contest in verdict["measures"].items() if measure != rank_by),
        *_among_local(verdict),
        *map(accuracy_sentences, verdict["theory"]),
        *method_note(verdict["theory"]),
        *_short_run(facts.get("phases_seen")),
        *weak_budget(facts["snr_at_1000_km"], facts.get("has_fixed_rates", False)),
    ]
