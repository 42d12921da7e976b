"""A design study from its request to its files."""

import hashlib
import os
import shlex
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from typing import Any

from analysis.design.goals import Goal
from netsim.results.stored import VERDICT
from netsim.scenario.load import load_scenario
from netsim.scenario.schema import Scenario
from netsim.simulate.job import check_job
from netsim.simulate.setting import RunOptions
from netsim.studies.design.confirm import confirm_leaders, leading_designs
from netsim.studies.design.evaluator import Design, DesignEvaluator
from netsim.studies.design.finish import BEST, GATEWAYS, NEAREST_MISS, TABLE, Scope, finish
from netsim.studies.design.placement import (
    STEERED_BY,
    Proposal,
    check_placement,
    modes_with_gateways,
    placement_warnings,
    propose,
)
from netsim.studies.design.request import Request, goal_warnings, parse_goal
from netsim.studies.design.search import MAIN_SHARE, KeySearch
from netsim.studies.design.sites import ANY_GATEWAYS, SiteSpace, find_candidates, load_with_gateways
from netsim.studies.design.spaces import KeySpace, check_strategies, long_run_scenario
from netsim.studies.study import Outcome, Study, open_study
from netsim.world.inputs import InputFiles, InputLog
from orbits.errors import InputError
from routing.network.modes import Mode
from routing.strategies.registry import OPTIMUM

DEFAULT_BUDGET = 200  # for each mode


def _judged_scenario(given: Scenario, request: Request, goal: Goal, input_log: InputLog) -> Scenario:
    keys: dict[str, Any] = dict(ANY_GATEWAYS) if request.place_gateways else {}
    if request.mode is not None:
        keys["routing.modes"] = request.mode
    if request.strategy is not None:
        keys["routing.strategies"] = request.strategy
    elif request.place_gateways and len(given.routing.strategies) > 1 and set(goal.columns) <= set(STEERED_BY):
        keys["routing.strategies"] = OPTIMUM["latency"]
        input_log.notes.append(f"Judging by {OPTIMUM['latency']}, which no strategy beats in availability or latency.")
    scenario = long_run_scenario(load_scenario(given, keys), goal, input_log.notes)
    check_strategies(scenario, goal)
    input_log.warnings += goal_warnings(goal, scenario.time.samples)
    return scenario


def _budgets(budget: int | None, modes: Sequence[Mode]) -> list[int]:
    total = DEFAULT_BUDGET * len(modes) if budget is None else budget
    if total < len(modes):
        raise InputError(f"--budget {total} is shared by {len(modes)} modes. Raise it, or name one with --mode.")
    return [(total + place) // len(modes) for place in reversed(range(len(modes)))]


def _search(
    study: Study, space: KeySpace, goal: Goal, budgets: list[int], valid: Design
) -> tuple[DesignEvaluator, Scope]:
    """Search each mode by itself, so that each has a best of its own."""
    scenario = space.base
    expected = sum(min(budget, space.size) for budget in budgets)
    setting = study.setting
    evaluator = DesignEvaluator(
        space, goal, scenario.time.samples, study.output.files, setting.pool, expected, setting.progress
    )
    searches = {
        mode: KeySearch(space, evaluator, mode, budget) for mode, budget in zip(scenario.modes, budgets, strict=True)
    }
    for search in searches.values():
        search.run(scenario.seed, valid)

    best = leading_designs(evaluator, goal)[0]
    lifted = {}
    for done, requirement in enumerate(goal.requirements if goal.is_met(evaluator.trials[best]) else (), 1):
        share = MAIN_SHARE + (1 - MAIN_SHARE) * done / len(goal.requirements)
        (lifted[requirement],) = searches[best.mode].refine(goal.without(requirement), share)
    return evaluator, Scope(scenario.modes, designs=space.size * len(budgets), lifted=lifted)


def _beyond_all(proposals: Collection[Proposal]) -> dict[int, tuple[float, float]]:
    """Return the pairs that no mode can serve, each with its figures in the mode where it is most available."""
    by_pair = defaultdict(list)
    for proposal in proposals:
        for pair, availability, mean_ms in proposal.unserved:
            by_pair[pair].append((availability, mean_ms))
    return {pair: max(figures) for pair, figures in sorted(by_pair.items()) if len(figures) == len(proposals)}


def _place(study: Study, space: SiteSpace, goal: Goal, modes: list[Mode]) -> tuple[DesignEvaluator, Scope]:
    """Pairs that no mode can serve are set aside, so that the others still get their gateways."""
    evaluator = DesignEvaluator(space, goal, space.base.time.samples, study.output.files, study.setting.pool)

    def proposal(mode: Mode, is_careful: bool) -> Proposal:
        def progress(share: float) -> None:
            study.setting.progress((modes.index(mode) + share) / len(modes))

        stamp = hashlib.sha256(f"{study.output.manifest['fingerprint']} {mode} {is_careful}".encode()).hexdigest()
        return propose(space, goal, mode, is_careful, study.output.files, stamp, progress)

    def is_met_by(proposed: Proposal, mode: Mode) -> bool:
        designs = [Design(mode, tuple(sites)) for sites in proposed.sets]
        # They are few and all close, so none is dropped early.
        evaluator.try_designs([own for own in designs if own not in evaluator.trials], Goal(goal.objectives, ()))
        return goal.is_met(evaluator.trials[confirm_leaders(evaluator, goal, mode)[0]])

    proposals = {mode: proposal(mode, is_careful=False) for mode in modes}
    unserved = _beyond_all(proposals.values())
    if len(unserved) < len(space.with_all_candidates.pairs):
        evaluator.excused = list(unserved)
    for mode, first in proposals.items():
        should_do = first.is_enough and len(first.unserved) == len(unserved)
        if not is_met_by(first, mode) and should_do:  # then its sets were fitted too closely to their samples
            is_met_by(proposal(mode, is_careful=True), mode)
    return evaluator, Scope(modes, candidates=len(space.candidates.sites), unserved=unserved)


def run_design(load: Callable[[dict[str, Any]], Scenario], request: Request, setting: RunOptions) -> Outcome:
    """Refuse all that can be, and only then open the directory. ``load`` returns the scenario with some keys set."""
    request.check()
    given = load_with_gateways(load) if request.place_gateways else load({})
    goal = parse_goal(request.minimize, request.maximize, request.all_requirements, given, request.place_gateways)
    files = InputFiles()
    input_log = InputLog(files=files)
    scenario = _judged_scenario(given, request, goal, input_log)
    results = [TABLE, VERDICT, BEST, NEAREST_MISS]
    flags = request.flags(goal)

    if request.place_gateways:
        path = None if request.candidates is None else os.path.abspath(os.path.expanduser(request.candidates))
        sites = SiteSpace(scenario, find_candidates(given, path, input_log), files)
        modes = modes_with_gateways(sites)
        check_placement(sites, goal)
        input_log.warnings += placement_warnings(goal)
        own_log = check_job(sites.world(Design(modes[0], (0,)))).world.input_log
        results.append(GATEWAYS)
        listed = [os.path.basename(name) for name in input_log.inputs]
        repeat_flags = [*flags, "--candidates" if path else "--gateways", *listed] if listed else flags
    else:
        keys = KeySpace.of(scenario, request.vary, files)
        budgets = _budgets(request.budget, scenario.modes)
        valid = keys.first_valid()
        own_log = keys.input_log(valid)
        repeat_flags = flags
    input_log.notes += own_log.notes
    input_log.inputs |= own_log.inputs

    options = {"flags": flags, "has_own_candidates": request.candidates is not None}
    with open_study("design", scenario, options, input_log, results, setting) as study:
        if request.place_gateways:
            evaluator, scope = _place(study, sites, goal, modes)
        else:
            evaluator, scope = _search(study, keys, goal, budgets, valid)
        return finish(study, evaluator, scope, shlex.join(repeat_flags))
