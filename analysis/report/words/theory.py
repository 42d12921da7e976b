"""How well the predictions held, in words."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from analysis.report.tables import pair_label
from analysis.report.words.measures import setting
from analysis.statistics.accuracy import Accuracy, Score
from analysis.text import counted, error_span, percent
from analysis.theory.refined import PHASE_AVERAGE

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
