"""How well the predictions held, in words."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from analysis.report.page import Tile
from analysis.report.tables import pair_label
from analysis.statistics.accuracy import Accuracy, Score
from analysis.statistics.leaders import Leader
from analysis.text import counted, error_span, number, percent
from analysis.theory.refined import PHASE_AVERAGE


class Wording(NamedTuple):
    """Words for a ranking within a run, and then for a column of means over several runs."""

    noun: str
    superlative: str
    mean: Callable[[float], str]
    better: str
    scope: str
    best_column: str
    column_mean: Callable[[float], str]


def _in(unit: str, scale: float = 1.0) -> Callable[[float], str]:
    return lambda value: f"{number(value * scale)}\u00a0{unit}"


def _throughput(bps: float) -> str:
    return f"{_in('Gbit/s', 1e-9)(bps) if bps >= 1e7 else _in('bit/s')(bps)} a pair"


def _changes(share: float) -> str:
    return f"{number(100 * share)} changes in 100 steps"


WORDS = {
    "efficiency": Wording(
        noun="efficiency",
        superlative="most efficient",
        mean=_in("bit/J"),
        better="more",
        scope="over the {pairs} that {who} {serve}",
        best_column="highest efficiency",
        column_mean=_in("bit/J"),
    ),
    "latency": Wording(
        noun="latency",
        superlative="fastest",
        mean=_in("ms"),
        better="lower",
        scope="one way, on the {routes} that {who} found",
        best_column="lowest one-way latency",
        column_mean=_in("ms"),
    ),
    "availability": Wording(
        noun="availability",
        superlative="most available",
        mean=percent,
        better="more routes",
        scope="over {pairs}",
        best_column="highest availability",
        column_mean=percent,
    ),
    "throughput": Wording(
        noun="throughput",
        superlative="best in throughput",
        mean=_throughput,
        better="more",
        scope="over {pairs}",
        best_column="highest throughput",
        column_mean=_throughput,
    ),
    "stability": Wording(
        noun="stability",
        superlative="most stable",
        mean=_changes,
        better="fewer changes",
        scope="on the {steps} at which {who} had a route",
        best_column="longest life of a route",
        column_mean=_in("s"),
    ),
}


def series_name(series: Mapping[Any, Any]) -> str:
    return f"{series['mode'].upper()} with {series['strategy']}"


def setting(values: Mapping[str, Any]) -> str:
    """Write the keys of a sweep's point, leaving out the names of a pair and a series."""
    named = ("source", "destination", "mode", "strategy")
    return ", ".join(f"{key} = {value}" for key, value in values.items() if key not in named)


WEAK_SNR = 0.1
THEORY_NAMES = {"paper": "the paper's theory", "refined": "the refined prediction"}
PHASE_AVERAGE_NOTE = (
    "On Walker shells the refined prediction is a phase average: it runs relay selection itself, so its agreement "
    "tests the averaging, and not the strategy."
)


def place(where: Mapping[str, Any]) -> str:
    """Name a row by its pair, and by its point if it is a sweep's."""
    pair = pair_label(where["source"], where["destination"])
    return f"{pair} at {setting(where)}" if setting(where) else pair


def _tally(score: Score, noun: str) -> str:
    span = error_span(score["lowest_error"], score["highest_error"])
    return f"on {score['within']:,} of {counted(score['scored'], noun)} (off by {span})"


def accuracy_sentences(accuracy: Accuracy, noun: str = "pair") -> str:
    """Say how close both predictions of efficiency came, and where one of availability is far off."""
    mode = accuracy["mode"].upper()
    paper = accuracy["paper"]
    refined = accuracy["refined"]
    if paper["scored"]:
        text = f"For {mode} the paper's theory is within {100 * accuracy['tolerance']:g} % of the simulated efficiency "
        text += _tally(paper, noun)
        text += f", and the refined prediction {_tally(refined, noun)}." if refined["scored"] else "."
        if accuracy["unrouted"]:
            text += f" On {counted(accuracy['unrouted'], 'more ' + noun)} relay selection never finds a route."
    else:
        text = f"By {mode} relay selection never finds a route, so there is no efficiency to score."
    for name, score in zip(THEORY_NAMES.values(), (paper, refined), strict=True):
        miss = score["availability"]
        if miss:
            text += (
                f" In availability {name} misses most on {place(miss['where'])}: {percent(miss['predicted'])} "
                f"predicted against {percent(miss['simulated'])} simulated."
            )
    return text


def method_note(accuracies: Sequence[Accuracy]) -> list[str]:
    averaged = any(PHASE_AVERAGE in own["refined_methods"] and own["refined"]["scored"] for own in accuracies)
    return [PHASE_AVERAGE_NOTE] if averaged else []


def weak_budget(snr_at_1000_km: Mapping[str, float], has_fixed_rates: bool = False) -> list[str]:
    weakest = min(snr_at_1000_km.values())
    if weakest >= WEAK_SNR:
        return []
    what = "efficiencies" if has_fixed_rates else "rates"
    return [
        f"The link budget gives an SNR of {10 * math.log10(weakest):.0f} dB at 1000 km, too weak for absolute {what} "
        'to mean anything: read the ratios only. The channel preset "ka-laser" is a realistic budget.'
    ]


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


def _errors(accuracies: Sequence[Accuracy], refined: bool) -> str | None:
    scores = [own["refined" if refined else "paper"] for own in accuracies]
    ends = [end for score in scores for end in (score["lowest_error"], score["highest_error"]) if end is not None]
    return error_span(min(ends), max(ends)) if ends else None


def theory_tiles(accuracies: Sequence[Accuracy]) -> list[Tile]:
    paper, refined = _errors(accuracies, refined=False), _errors(accuracies, refined=True)
    if paper is None:
        return []
    return [Tile("The paper's theory is off by", paper, f"The refined prediction by {refined}" if refined else "")]


def leader_tiles(leaders: Mapping[str, Leader], whose: Callable[[Mapping[str, Any]], str]) -> list[Tile]:
    """Return the best of several runs by each measure. ``whose`` names a row by its keys."""
    tiles = []
    for measure, best in leaders.items():
        level = f", level with {counted(best['ties'], 'other')}" if best["ties"] else ""
        words = WORDS[measure]
        tiles.append(Tile(words.best_column.capitalize(), words.column_mean(best["mean"]), whose(best["at"]) + level))
    return tiles


def leader_caveats(measure: str, best: Leader) -> str:
    """Say what a best mean has to be read with."""
    text = ""
    if measure == "latency":
        text += " That is on common routes."
    if measure != "availability" and best["availability"] < 1:
        text += f" Its availability is {percent(best['availability'])}."
    if best["ties"]:
        text += f" It ties with {counted(best['ties'], 'other row')}."
    return text
