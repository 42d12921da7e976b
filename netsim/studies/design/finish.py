"""What a design study leaves behind: its table, its verdict, a scenario that runs, and its page."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import compress
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

from analysis.design.goals import Requirement
from analysis.design.page import DesignData, build_design_page
from analysis.design.verdict import DesignVerdict, Findings, UnservedPair
from analysis.text import counted
from netsim.scenario.load import load_scenario
from netsim.simulate.job import Job, check_job
from netsim.studies.design.confirm import confirm_leaders, leading_designs
from netsim.studies.design.evaluator import Design, DesignEvaluator
from netsim.studies.design.sites import SiteSpace
from netsim.studies.design.spaces import KeySpace
from netsim.studies.study import Outcome, Study
from netsim.world.checks import sampling_warnings
from netsim.world.endpoints import Reach
from netsim.world.world import World
from orbits.sites import land_mask
from routing.network.modes import Mode

TABLE = "designs.csv"
BEST = "best.toml"
NEAREST_MISS = "nearest-miss.toml"
GATEWAYS = "gateways.csv"


@dataclass(frozen=True)
class Scope:
    """What was searched: so many ``designs``, or sets of so many ``candidates``.

    ``lifted`` has the best design without each requirement. ``unserved`` has, by pair, the availability and the mean
    latency that all candidates together give, where that is not enough.
    """

    modes: Sequence[Mode]
    designs: int | None = None
    candidates: int | None = None
    lifted: Mapping[Requirement, Design] = field(default_factory=dict)
    unserved: Mapping[int, tuple[float, float]] = field(default_factory=dict)


def _verdict(evaluator: DesignEvaluator, scope: Scope, findings: Findings, world: World) -> DesignVerdict:
    goal, trials = evaluator.goal, evaluator.trials
    leaders = [findings.entry(trials[design], goal) for design in leading_designs(evaluator, goal)]
    best = leaders[0]
    by_mode = {mode.value: leading_designs(evaluator, goal, mode) for mode in scope.modes}
    lifted = {requirement: trials[design] for requirement, design in scope.lifted.items()}
    unserved: list[UnservedPair] = [
        {"pair": list(world.pair_names[pair]), "availability": share, "mean_latency_ms": mean_ms if share else None}
        for pair, (share, mean_ms) in scope.unserved.items()
    ]
    return {
        "minimize": [own.column for own in goal.objectives if not own.is_maximised],
        "maximize": [own.column for own in goal.objectives if own.is_maximised],
        "require": list(map(str, goal.requirements)),
        "winner": best if best["is_met"] else None,
        "nearest_miss": None if best["is_met"] else best,
        "front": leaders if best["is_met"] else [],
        "by_mode": {mode: findings.entry(trials[own[0]], goal) for mode, own in by_mode.items() if own},
        "never_met": findings.never_met(),
        "costs": findings.costs(best, lifted),
        "unserved": unserved,
        "pairs": len(world.pairs),
        "strategies": list(dict.fromkeys(name for trial in trials.values() for name in trial.figures)),
        "designs": scope.designs,
        "candidates": scope.candidates,
        "tried": dict(Counter(map(findings.status, trials.values()))),
        "samples": evaluator.samples,
        "check_samples": evaluator.check_samples,
    }


def _scenario_file(evaluator: DesignEvaluator, job: Job, strategy: str) -> bytes:
    """Return a design as it was checked. Its paths are absolute, but for the gateways that lie beside it."""
    keys: dict[str, Any] = {"time.samples": evaluator.check_samples}
    if "share_of_optimum" not in evaluator.goal.columns:  # which needs the optimum beside the strategy
        options = {name: own for name, own in job.scenario.routing.options.items() if name == strategy}
        keys |= {"routing.strategies": strategy, "routing.options": options}
    data = load_scenario(job.scenario, keys).to_dict()
    if isinstance(evaluator.space, SiteSpace):
        data["gateways"] = {"kind": "file", "file": GATEWAYS}
    return tomli_w.dumps(data).encode()


def _own_modules(job: Job, folder: Path) -> dict[str, bytes]:
    """Return copies of the user's modules, as a scenario looks for those beside itself."""
    copies = {}
    for module in job.modules:
        name = module.name.replace(".", "/") + ("/__init__.py" if module.is_package else ".py")
        if module.file and Path(module.file).resolve() != (folder / name).resolve():
            copies[name] = module.source
    return copies


def _places(world: World, evaluator: DesignEvaluator, design: Design) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the gateways and the endpoints that the map shows."""
    columns = ["name", "lat_deg", "lon_deg"]
    ends = [site[:3] for site in compress(world.endpoints, world.ends.are(Reach.DISH, Reach.FIBRE))]
    if isinstance(evaluator.space, SiteSpace):
        gateways = evaluator.space.table(design)
    else:
        sites = [] if world.redraws_gateways else world.gateways
        gateways = pd.DataFrame([site[:3] for site in sites], columns=columns).assign(built=False)
    return gateways, pd.DataFrame(ends, columns=columns)


def _invalid_warnings(evaluator: DesignEvaluator) -> list[str]:
    errors = [trial.error for trial in evaluator.trials.values() if trial.error]
    if not errors:
        return []
    return [f"Not a valid scenario, and so infeasible: {counted(len(errors), 'design')}. The first: {errors[0]}"]


def finish(study: Study, evaluator: DesignEvaluator, scope: Scope, flags: str) -> Outcome:
    """Check each mode's best, and write everything."""
    goal = evaluator.goal
    for mode in scope.modes:
        for design in confirm_leaders(evaluator, goal, mode):
            evaluator.add_intervals(design)
    best = leading_designs(evaluator, goal)[0]
    job = check_job(evaluator.space.world(best))
    world = job.world
    study.hear(_invalid_warnings(evaluator) + world.input_log.warnings + sampling_warnings(world))
    if isinstance(evaluator.space, KeySpace):
        study.hear(evaluator.space.edge_warnings(best))

    pairs = [names for number, names in enumerate(world.pair_names) if number not in evaluator.excused]
    findings = Findings(goal, list(evaluator.trials.values()), pairs)
    table = findings.table(serves_all=not (evaluator.excused and goal.asks_of_routes))
    verdict = _verdict(evaluator, scope, findings, world)
    gateways, ends = _places(world, evaluator, best)
    study.write_tables({TABLE: table} | ({GATEWAYS: gateways} if scope.candidates else {}))
    scenario_file = _scenario_file(evaluator, job, goal.standing(evaluator.trials[best]).strategy)
    study.output.publish({BEST if verdict["winner"] else NEAREST_MISS: scenario_file} | _own_modules(job, study.folder))

    outcomes = [one for own in findings.outcomes(evaluator.trials[best], goal).values() for one in own]
    page = build_design_page(DesignData(job.scenario.name, goal, verdict, table, outcomes, gateways, ends, land_mask()))
    page.sections.append(study.repeat(flags))
    return study.finish(page, verdict)
