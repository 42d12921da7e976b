"""Making sure of the best designs: one that fails on closer inspection gives way to the next."""

from collections.abc import Callable

from analysis.statistics.goals import Goal
from netsim.studies.design.judge import Design, Judge
from routing.network.modes import Mode


def leading_designs(judge: Judge, goal: Goal, mode: Mode | None = None) -> list[Design]:
    """Return the front or the nearest miss, of one mode or of all."""
    designs = {trial: design for design, trial in judge.trials.items() if mode in (None, design.mode)}
    return [designs[trial] for trial in goal.leaders(designs)]


def settle(
    judge: Judge, goal: Goal, mode: Mode | None, try_more: Callable[[Goal], bool] = lambda goal: False
) -> list[Design]:
    """Return the leading designs, once all are checked. Before it ends, ``try_more`` may bring new ones."""
    while True:
        leaders = leading_designs(judge, goal, mode)
        dropped = [design for design in leaders if judge.trials[design].is_dropped]
        unchecked = [design for design in leaders if not judge.trials[design].checked]
        if dropped:
            judge.judge_in_full(dropped)
        elif unchecked and try_more(goal):
            continue
        elif unchecked:
            judge.check(unchecked)
        else:
            return leaders
