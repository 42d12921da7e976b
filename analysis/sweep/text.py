"""The verdict on several runs, as a sweep or side by side, in words."""

from analysis.report.wording import (
    THEORY_NAMES,
    WORDS,
    accuracy_sentences,
    leader_caveats,
    method_note,
    place,
    series_name,
    setting,
)
from analysis.statistics.accuracy import Accuracy
from analysis.statistics.leaders import Leader
from analysis.sweep.verdict import SweepVerdict
from analysis.text import counted, percent


def _sweep_leader(measure: str, best: Leader, simulated: bool) -> str:
    words = WORDS[measure]
    how = "simulated" if simulated else "predicted by the paper's theory"
    return (
        f"The {words.best_column}, {words.column_mean(best['mean'])}, is {how} for {series_name(best['at'])}, at "
        f"{setting(best['at'])}.{leader_caveats(measure, best)}"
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
