"""Confirming the best designs on fresh samples. A design that fails this check is replaced by the next best."""

from collections.abc import Callable

from analysis.design.goals import Goal, is_beaten
from netsim.studies.design.evaluator import BATCH, Design, DesignEvaluator
from routing.network.modes import Mode


def leading_designs(evaluator: DesignEvaluator, goal: Goal, mode: Mode | None = None) -> list[Design]:
    """Return the front or the nearest miss, of one mode or of all."""
    designs = {trial: design for design, trial in evaluator.trials.items() if mode in (None, design.mode)}
    return [designs[trial] for trial in goal.leaders(designs)]


def _dropped_too_soon(evaluator: DesignEvaluator, goal: Goal, mode: Mode) -> list[Design]:
    """Return the best designs that were dropped for a requirement that this goal no longer has."""
    leaders = [goal.standing(evaluator.trials[design]) for design in leading_designs(evaluator, goal, mode)]
    to_beat = [standing.costs for standing in leaders if not standing.is_miss]
    costs = {
        design: goal.standing(trial).costs
        for design, trial in evaluator.trials.items()
        if design.mode is mode and trial.is_dropped and not goal.is_clearly_missed(trial)
    }
    hopeful = [design for design, cost in costs.items() if not is_beaten(cost, to_beat)]
    return sorted(hopeful, key=costs.__getitem__)[:BATCH]


def confirm_leaders(
    evaluator: DesignEvaluator, goal: Goal, mode: Mode, after_failure: Callable[[], object] = lambda: None
) -> list[Design]:
    """Check the leading designs until all of them are checked, and return them. ``after_failure`` may add designs."""
    while True:
        leaders = leading_designs(evaluator, goal, mode)
        dropped = _dropped_too_soon(evaluator, goal, mode) or [
            design for design in leaders if evaluator.trials[design].is_dropped
        ]
        unchecked = [design for design in leaders if not evaluator.trials[design].checked]
        if dropped:
            evaluator.evaluate_in_full(dropped)
        elif unchecked:
            evaluator.check(unchecked)
            if not all(goal.is_met(evaluator.trials[design]) for design in unchecked):
                after_failure()
        else:
            return leaders
