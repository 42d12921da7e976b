"""The verdict on several runs, as a sweep or side by side, in words."""

from analysis.report.words.measures import WORDS, series_name, setting
from analysis.report.words.theory import THEORY_NAMES, accuracy_sentences, method_note, place
from analysis.statistics.accuracy import Accuracy
from analysis.statistics.leaders import Leader, RunsVerdict
from analysis.statistics.sweep import SweepVerdict
from analysis.text import counted, number, percent


def _beside(measure: str, best: Leader) -> str:
    """Say what a best mean has to be read with."""
    text = ""
    if measure == "latency":
        text += " That is on common routes."
    if measure != "availability" and best["availability"] < 1:
        text += f" Its availability is {percent(best['availability'])}."
    if best["ties"]:
        text += f" It ties with {counted(best['ties'], 'other row')}."
    return text


def _sweep_leader(measure: str, best: Leader, simulated: bool) -> str:
    words = WORDS[measure]
    how = "simulated" if simulated else "predicted by the paper's theory"
    return (
        f"The {words.best_column}, {words.column_mean(best['mean'])}, is {how} for {series_name(best['at'])}, at "
        f"{setting(best['at'])}.{_beside(measure, best)}"
    )


def _modes(verdict: SweepVerdict) -> list[str]:
    if not verdict["wins"]:
        return []
    wins = " and ".join(f"{mode.upper()} wins at {count}" for mode, count in verdict["wins"].items())
    points = counted(sum(verdict["wins"].values()) + verdict["undecided"], "point")
    how = "with the best strategy of each" if verdict["simulated"] else "by the paper's theory"
    text = f"In {WORDS[verdict['rank_by']].noun}, {how}, {wins} of {points}."
    if verdict["undecided"]:
        text += f" At {verdict['undecided']} they tie, or are too close to call."
    change = verdict["first_change"]
    if change:
        text += f" The winner first changes between {setting(change[0])} and {next(iter(change[1].values()))}."
    return [text]


def _accuracy(accuracy: Accuracy) -> str:
    text = accuracy_sentences(accuracy, "case")
    paper = accuracy["paper"]
    if paper["worst_at"]:
        worst = max(paper["lowest_error"] or 0, paper["highest_error"] or 0, key=abs)
        text += f" In efficiency {THEORY_NAMES['paper']} is furthest off, by {percent(worst, True)}, "
        text += f"on {place(paper['worst_at'])}."
    return text


def sweep_answer(verdict: SweepVerdict) -> list[str]:
    """Say which point is best in each measure, which mode wins where, and how far off the theory gets."""
    if not verdict["leaders"]:
        return ["No point of this sweep has a route."]
    first, *others = (_sweep_leader(name, best, verdict["simulated"]) for name, best in verdict["leaders"].items())
    cases = ["The theory is scored case by case: one pair at one point."] if verdict["theory"] else []
    return [
        first,
        *_modes(verdict),
        *others,
        *cases,
        *map(_accuracy, verdict["theory"]),
        *method_note(verdict["theory"]),
    ]


def _against_second(verdict: RunsVerdict) -> str:
    if verdict["second"] is None:
        return " No other run has a route."
    if verdict["ratio"] is None:
        return f" It serves no pair that the best of {verdict['second']} serves."
    pairs = counted(verdict["pairs_compared"], "pair")
    return f" On the {pairs} that both serve, it has {number(verdict['ratio'])} times the best of {verdict['second']}."


def runs_answer(verdict: RunsVerdict) -> list[str]:
    """Say which run is best in each measure."""
    sentences = []
    for measure, best in verdict["leaders"].items():
        words = WORDS[measure]
        text = f"{best['at']['run']} reaches the {words.best_column}, {words.column_mean(best['mean'])}, by "
        text += f"{series_name(best['at'])}.{_beside(measure, best)}"
        sentences.append(text + _against_second(verdict) if measure == "efficiency" else text)
    if verdict["shared_pairs"]:
        scope = f"Figures are means over the {counted(verdict['shared_pairs'], 'pair')} that all the runs have."
    else:
        scope = "The runs have no pair in common, so each figure is a mean over other routes. Compare with care."
    return [*(sentences or ["No run has a route."]), scope]
