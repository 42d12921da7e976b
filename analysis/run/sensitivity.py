"""The sensitivity analysis of a run in a sentence, a table and a tornado chart."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from analysis.metrics import ranked_metrics
from analysis.report.charts.builders import ROW_HEIGHT_IN, rows_axis
from analysis.report.charts.marks import Axis, Bars, Chart, Curve, Mark, Panel
from analysis.report.page import Section
from analysis.report.style import category
from analysis.report.tables import Table
from analysis.report.wording import capitalised, mode_name, series_name
from analysis.run.verdict import VariationOutcome, Verdict
from analysis.text import counted, percent

NAMED_REVERSALS = 2


def _names(verdict: Verdict) -> tuple[str, str]:
    """Return short names of the winner and the runner-up: their modes if those differ, and else their strategies."""
    winner, rival = verdict["winner"], verdict["runner_up"]
    assert winner and rival
    if winner["mode"] == rival["mode"]:
        return winner["strategy"], rival["strategy"]
    return mode_name(winner["mode"]), mode_name(rival["mode"])


def reversed_lead(lead: float, rank_by: str) -> float:
    """Convert the winner's lead into the runner-up's lead. For efficiency, −50 % becomes +100 %."""
    if ranked_metrics()[rank_by].criterion.higher_is_better:
        return 1 / (1 + lead) - 1 if lead > -1 else math.inf
    return 1 - 1 / (1 - lead) if lead < 1 else -math.inf


def _still_leads(outcome: VariationOutcome) -> bool:
    if outcome["lead"] is None:
        return bool(outcome["winner_availability"]) and not outcome["runner_up_availability"]
    return outcome["lead"] > 0


def _outcome_in_words(outcome: VariationOutcome, verdict: Verdict) -> str:
    winner, rival = _names(verdict)
    lead, availabilities = outcome["lead"], (outcome["winner_availability"], outcome["runner_up_availability"])
    if not all(availabilities):
        return (
            f"only {winner if availabilities[0] else rival} has a route" if any(availabilities) else "there is no route"
        )
    if lead is None:
        return f"{rival} leads" if outcome["reverses"] else "the two cannot be compared"
    if lead == 0:
        return "the two tie"
    leader, size = (winner, lead) if lead > 0 else (rival, reversed_lead(lead, verdict["rank_by"]))
    return f"{leader} leads by {percent(size, decimals=0 if size >= 0.1 else 1)}"


def _is_uncertain(outcome: VariationOutcome) -> bool:
    low, high = outcome["lead_low"], outcome["lead_high"]
    return low is not None and high is not None and low < 0 < high


def sensitivity_sentences(verdict: Verdict) -> list[str]:
    """Say in how many variations the winner still leads, and name those in which it does not."""
    outcomes = verdict.get("sensitivity")
    if not outcomes:
        return []
    held = list(filter(_still_leads, outcomes))
    text = f"{_names(verdict)[0]} leads in {len(held):,} of {counted(len(outcomes), 'variation')}"
    uncertain = sum(map(_is_uncertain, held))
    if uncertain:
        text += f" ({uncertain:,} could be chance)"
    others = sorted((outcome for outcome in outcomes if not _still_leads(outcome)), key=lambda row: row["lead"] or 0)
    clauses = [f"with {outcome['label']}, {_outcome_in_words(outcome, verdict)}" for outcome in others]
    if len(clauses) > NAMED_REVERSALS:
        clauses[NAMED_REVERSALS:] = ["sensitivity.csv has the others"]
    return ["; ".join([text, *clauses]) + "."]


def _interval(low: float | None, high: float | None) -> str:
    return "–" if low is None or high is None else f"{percent(low, True)} to {percent(high, True)}"


def sensitivity_tables(verdict: Verdict) -> list[Table]:
    outcomes = verdict.get("sensitivity")
    if not outcomes:
        return []
    header = ["Changes", "Outcome", f"Lead of {_names(verdict)[0]}", "95 % interval", "Pairs compared"]
    rows = [
        [
            capitalised(outcome["label"]),
            _outcome_in_words(outcome, verdict),
            percent(outcome["lead"], True),
            _interval(outcome["lead_low"], outcome["lead_high"]),
            f"{outcome['pairs_compared']:,}",
        ]
        for outcome in outcomes
    ]
    return [Table("One assumption changed at a time", header, rows, 2, folds=False)]


def _advantage(leads: Sequence[float | None], rank_by: str) -> np.ndarray:
    """Return leads as the logarithm of how many times better the winner is.

    On this scale, a lead and the same lead for the other side are equally far from 0.
    """
    shares = np.array(leads, dtype=float)
    with np.errstate(divide="ignore", invalid="ignore"):
        is_higher_better = ranked_metrics()[rank_by].criterion.higher_is_better
        doublings = np.log2(1 + shares) if is_higher_better else -np.log2(1 - shares)
    return np.where(np.isfinite(doublings), doublings, np.nan)


def tornado_chart(verdict: Verdict) -> Chart:
    """Return a bar for each variation, from the run's own lead to that of the variation. The longest is on top."""
    winner, rival = _names(verdict)
    rank_by, outcomes = verdict["rank_by"], verdict["sensitivity"]
    base = float(np.nan_to_num(_advantage([verdict["lead"]], rank_by)[0]))
    ends = _advantage([outcome["lead"] for outcome in outcomes], rank_by)
    order = np.argsort(-np.nan_to_num(np.abs(ends - base), nan=np.inf), kind="stable")
    outcomes, ends = [outcomes[number] for number in order], np.nan_to_num(ends[order], nan=base)
    left, right = min(ends.min(), base, 0), max(ends.max(), base, 0)
    span = (right - left) or 1

    marks: list[Mark] = []
    for place, (outcome, end) in enumerate(zip(outcomes, ends.tolist(), strict=True)):
        label = "the answer reverses" if outcome["reverses"] else "the answer holds"
        note = _outcome_in_words(outcome, verdict)
        colour = category(int(outcome["reverses"]))
        marks.append(Bars([place], [abs(end - base)], min(end, base), notes=[note], colour=colour, label=label))
    height = [-0.6, len(outcomes) - 0.4]
    marks += [
        Curve([0, 0], height, colour="#222222", label="a tie"),
        Curve([base, base], height, "dot", label="this run"),
    ]
    x = Axis(f"Advantage of {winner} over {rival} (doublings)", left - 0.05 * span, right + 0.7 * span)
    panel = Panel(marks, x, rows_axis([capitalised(outcome["label"]) for outcome in outcomes]))
    caption = (
        f"Each bar runs from this run's lead to that of one variation. At 1, {winner} is twice as good, and at −1 "
        f"{rival} is."
    )
    data = pd.DataFrame(outcomes).drop(columns="label")
    return Chart(
        "sensitivity", "The lead under other assumptions", data, [panel], caption, "", max(ROW_HEIGHT_IN * len(data), 1)
    )


def sensitivity_section(verdict: Verdict) -> list[Section]:
    winner, rival = verdict["winner"], verdict["runner_up"]
    if not verdict.get("sensitivity") or winner is None or rival is None:
        return []
    meaning = (
        f"{capitalised(series_name(winner))} and {series_name(rival)} were run again, with one assumption changed at a "
        "time. Changes that act together can reverse an answer that survives each of them alone."
    )
    return [
        Section(
            "Does the answer survive?",
            [meaning],
            sensitivity_tables(verdict),
            [tornado_chart(verdict)],
            comes_first=True,
        )
    ]
