"""A run's verdict in one sentence and a few large figures, with its terms spelt out."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from analysis.report.page import Tile
from analysis.report.words.measures import WORDS, series_name
from analysis.statistics.accuracy import Accuracy
from analysis.statistics.leaders import Leader
from analysis.statistics.verdict import Contest, Series, Verdict
from analysis.text import counted, error_span, percent

TERMS = {"ISR": "inter-satellite routing", "STR": "satellite-terrestrial routing"}
GLOSSARY = (
    "Inter-satellite routing (ISR) crosses on inter-satellite links (ISLs). Satellite-terrestrial routing (STR) "
    "bounces through ground gateways, and a hybrid route may do both. Efficiency is in bits a joule (bit/J), with "
    "energy in space at a higher price."
)


def spelt_out(sentence: str) -> str:
    """Write out each term where it first stands."""
    for short, long in TERMS.items():
        sentence = re.sub(rf"\b{short}\b(?!\))", f"{long} ({short})", sentence, count=1)
    return sentence[:1].upper() + sentence[1:] if sentence.startswith(tuple(TERMS.values())) else sentence


def _rival_name(winner: Series, rival: Series) -> str:
    return series_name(rival) if rival["mode"] == winner["mode"] else f"the best of {rival['mode'].upper()}"


def headline(verdict: Verdict, measure: str | None = None) -> str:
    """Say who wins by a measure, by default the one that ranks."""
    measure = measure or verdict["rank_by"]
    contest, words = verdict["measures"][measure], WORDS[measure]
    winner, rival = contest["winner"], contest["runner_up"]
    if winner is None:
        return f"No strategy ever found a route, most often because of {verdict['commonest_failure']}."
    name = series_name(winner)
    if rival is None:
        mean = "" if contest["winner_mean"] is None else f": {words.mean(contest['winner_mean'])}"
        return f"{name} is the only one to rank in {words.noun}{mean}."
    if contest["runner_up_availability"] == 0:
        absent = series_name(rival) if rival["mode"] == winner["mode"] else rival["mode"].upper()
        return f"{name} is the {words.superlative}, and {absent} never has a route."
    against = _rival_name(winner, rival)
    if contest["lead"] is None:
        return f"{name} and {against} have too few routes in common to be ranked in {words.noun}."
    if contest["lead"] == 0:
        return f"{name} and {against} tie as the {words.superlative}."
    sentence = f"{name} is the {words.superlative}, with a lead of {percent(contest['lead'])} on {against}"
    if contest["pairs_left_out"]:
        pairs = counted(contest["pairs_compared"] + contest["pairs_left_out"], "pair")
        sentence += f" over the {contest['pairs_compared']:,} of {pairs} that both serve"
    return sentence + ("." if contest["decided"] else ", though that could be chance.")


def _contest_tile(measure: str, contest: Contest) -> list[Tile]:
    winner, mean, words = contest["winner"], contest["winner_mean"], WORDS[measure]
    if winner is None or mean is None:
        return []
    detail = series_name(winner)
    if contest["tied"]:
        detail += f", level with {counted(len(contest['tied']), 'other')}"
    if contest["pairs_left_out"]:
        detail += (
            f"; on {contest['pairs_compared']:,} of {contest['pairs_compared'] + contest['pairs_left_out']:,} pairs"
        )
    label = words.superlative.capitalize() + (", one way" if measure == "latency" else "")
    return [Tile(label, words.mean(mean), detail)]


def _errors(accuracies: Sequence[Accuracy], refined: bool) -> str | None:
    scores = [own["refined" if refined else "paper"] for own in accuracies]
    ends = [end for score in scores for end in (score["lowest_error"], score["highest_error"]) if end is not None]
    return error_span(min(ends), max(ends)) if ends else None


def theory_tiles(accuracies: Sequence[Accuracy]) -> list[Tile]:
    paper, refined = _errors(accuracies, refined=False), _errors(accuracies, refined=True)
    if paper is None:
        return []
    return [Tile("The paper's theory is off by", paper, f"The refined prediction by {refined}" if refined else "")]


def run_tiles(verdict: Verdict) -> list[Tile]:
    """Return the best by the measure that ranks and by the three usual ones, and the theory's error."""
    measures = dict.fromkeys([verdict["rank_by"], "efficiency", "latency", "availability"])
    tiles = [tile for measure in measures for tile in _contest_tile(measure, verdict["measures"][measure])]
    return tiles + theory_tiles(verdict["theory"])


def leader_tiles(leaders: Mapping[str, Leader], whose: Callable[[Mapping[str, Any]], str]) -> list[Tile]:
    """Return the best of several runs by each measure. ``whose`` names a row by its keys."""
    tiles = []
    for measure, best in leaders.items():
        level = f", level with {counted(best['ties'], 'other')}" if best["ties"] else ""
        words = WORDS[measure]
        tiles.append(Tile(words.best_column.capitalize(), words.column_mean(best["mean"]), whose(best["at"]) + level))
    return tiles
