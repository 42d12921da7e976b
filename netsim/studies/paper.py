"""`netsim paper`: the runs behind the paper's six figures and its claims."""

import shlex
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis.paper.claims import check_claims
from analysis.paper.outliers import three_sigma_rule
from analysis.paper.points import INFERRED_CAP, PaperPoint, PaperPoints
from analysis.summary.means import PAIR
from analysis.text import file_name
from analysis.theory.availability import predicted_availability
from analysis.theory.crossover import crossover_price
from analysis.theory.efficiency import ideal_efficiency, predicted_efficiency
from netsim.parallel.tasks import SharedPayload, Task
from netsim.scenario.load import builtin_scenarios, load_scenario
from netsim.scenario.schema import Scenario
from netsim.simulate.job import Extra, Job, build_job
from netsim.simulate.routing import routed_snapshots
from netsim.studies.publishing import StudyResult, Work, Workspace, study_manifest
from netsim.world.building import build_world
from netsim.world.inputs import generator
from netsim.world.setting import setting_of
from netsim.world.world import World
from routing.network.measure import faded_hops
from routing.planning.planner import make_plan
from routing.strategies.registry import RELAY

REAL_PAIRS = [("New York", "London"), ("London", "Tokyo"), ("London", "Singapore"), ("Los Angeles", "Sydney")]


class _Paper(NamedTuple):
    base: Scenario

    def world(self, point: PaperPoint, more: dict[str, Any] | None = None) -> World:
        overrides = {
            "constellation.0.count": point.satellites,
            "constellation.0.altitude_km": point.altitude_km,
            "gateways": {"kind": "bpp", "count": point.gateways, "motion": "resample"} if point.gateways else None,
            "channel.price_ratio": point.price_ratio,
            "channel.fading": point.fading,
            "planner.margin": point.margin,
            "planner.max_hops_isr": INFERRED_CAP if point.variant == "isr-capped" else None,
            "routing.modes": point.mode,
        }
        return build_world(load_scenario(self.base, overrides | (more or {})))

    def theory(self, wanted: tuple[PaperPoint, bool]) -> dict[str, Any]:
        """Return the paper's predictions at a point, with the ideal bound if that is wanted too."""
        point, with_bound = wanted
        world = self.world(point)
        plan = make_plan(world.model, point.mode, np.pi, world.planner)
        return point._asdict() | {
            "predicted_efficiency": predicted_efficiency(world.model, plan) if plan else 0.0,
            "predicted_availability": predicted_availability(world.model, plan) if plan else 0.0,
            "ideal_efficiency": ideal_efficiency(world.model, point.mode, np.pi, plan.hops)
            if plan and with_bound
            else None,
        }

    def crossovers(self) -> pd.DataFrame:
        """Return the price ratio at which STR overtakes each variant of ISR.

        STR has 1,000 satellites and 1,000 gateways.
        """
        rows = []
        for isr in PaperPoints.isr_rivals():
            rival = self.world(isr)
            by_str = self.world(PaperPoint("str", 1000, 1000, isr.altitude_km))
            rows.append(isr._asdict() | {"crossover": crossover_price(rival.model, by_str.model, np.pi, rival.planner)})
        return pd.DataFrame(rows).astype({"crossover": float})


def _real_worlds(catalogue: str | None, snapshots: int) -> dict[str, World]:
    """Return constellations that are not uniform, under the paper's link rules and with ISR alone."""
    overrides = {
        "time.step_s": 5760 / snapshots,
        "gateways": None,
        "links.min_elevation_deg": 0,
        "routing.strategies": RELAY,
        "pairs": [{"from": source, "to": destination} for source, destination in REAL_PAIRS],
    }
    shells: dict[str, dict[str, Any]] = {"a 72×22 Walker shell": {}}
    if catalogue is not None:
        shells["the given catalogue"] = {"constellation": [{"kind": "catalogue", "file": catalogue}]}
    return {
        name: build_world(load_scenario(builtin_scenarios()["starlink"], overrides | keys))
        for name, keys in shells.items()
    }


def _trimmed_efficiency(job: Job) -> dict[str, float]:
    """Apply the paper's 3σ rule to a job with sampled fading. It needs each hop's cost, so the job is routed again."""
    routes = []
    for index, snapshot, (paths,) in routed_snapshots(job):
        if paths.hop_counts[0]:
            hops = faded_hops(snapshot.network, *paths.hops[1:], job.world.fading_key(job.world.samples[index]))
            routes.append((hops.kind, hops.cost_j_per_bit))
    return three_sigma_rule(routes, generator(job.scenario.seed, "bootstrap"))


def paper_work(quick: bool, catalogue: str | None) -> Work:
    """Return the work that reproduces the paper. ``catalogue`` is a file on which the theory is also tested."""
    paper = _Paper(load_scenario(builtin_scenarios()["paper"]))
    wanted = PaperPoints(quick)
    runs = wanted.simulated()
    real_worlds = _real_worlds(catalogue, 24 if quick else 96)

    def jobs() -> Iterator[Job]:
        for point, strategies, draws in runs:
            # The refined prediction takes longer than the draws of a quick point, so a quick run makes it only once.
            keys = {
                "routing.strategies": strategies,
                "time.duration_s": draws - 1,
                "theory.max_pairs": int(point.is_default or not quick),
            }
            yield build_job(paper.world(point, keys), Extra.PREDICTIONS)
        for world in real_worlds.values():
            yield build_job(world, Extra.PREDICTIONS)

    def compute(workspace: Workspace) -> StudyResult:
        summaries = {}
        for number, job, tables, *_ in workspace.simulate(jobs(), len(runs) + len(real_worlds)):
            if number >= len(runs):
                summaries[number] = tables["summary"].assign(constellation=list(real_worlds)[number - len(runs)])
                continue
            point = runs[number].point
            trimmed = _trimmed_efficiency(job) if point.fading == "sampled" else {}
            summaries[number] = tables["summary"].drop(columns=PAIR).assign(**point._asdict(), **trimmed)
        ordered = [summaries[number] for number in range(len(summaries))]
        simulated = pd.concat(ordered[: len(runs)], ignore_index=True)
        payload, predicted = SharedPayload(paper), wanted.predicted().items()
        tasks = (
            Task(number, _Paper.theory, payload, point, len(predicted) - number - 1)
            for number, point in enumerate(predicted)
        )
        theory = pd.DataFrame([row for _, row in sorted(workspace.pool.results(tasks))])
        crossovers = paper.crossovers()
        claims = check_claims(wanted, simulated, theory, crossovers, pd.concat(ordered[len(runs) :]))
        points = simulated[[*PaperPoint._fields, *simulated.columns.drop(list(PaperPoint._fields))]]
        command = ["netsim", "paper", *(["--quick"] if quick else [])]
        command += ["--catalogue", file_name(catalogue)] if catalogue else []
        tables = {"claims": claims, "points": points, "theory": theory, "crossovers": crossovers}
        return StudyResult(tables, None, [], {"command": shlex.join(command)})

    last = list(real_worlds.values())[-1]  # Only this world can have a file, and the others have the same places.
    manifest = study_manifest("paper", paper.base, {"quick": quick}, last.inputs)
    varied = ["constellation", "gateways.count", "channel.price_ratio", "time"]
    setting = setting_of(paper.base, varied, ranks_energy=True)
    tables, main_files = ["claims", "points"], ["claims.csv", "points.csv"]
    return Work(paper.base, manifest, last.inputs, last.notices, tables, main_files, compute, setting)
