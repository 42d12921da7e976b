"""`netsim paper`: the runs behind the paper's six figures and its claims."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis.paper.claims import check_claims, three_sigma_rule
from analysis.paper.page import build_paper_page
from analysis.paper.points import INFERRED_CAP, PaperPoint, PaperPoints
from analysis.theory.availability import predicted_availability
from analysis.theory.crossover import crossover_price
from analysis.theory.efficiency import ideal_efficiency, predicted_efficiency
from netsim.parallel.tasks import SharedPayload, Task
from netsim.scenario.load import builtin_scenarios, load_scenario
from netsim.scenario.schema import Scenario
from netsim.simulate.job import Job, prepare
from netsim.simulate.routing import routed_snapshots
from netsim.simulate.setting import RunOptions
from netsim.studies.study import Outcome, open_study
from netsim.world.inputs import generator
from netsim.world.world import World, build_world
from routing.network.measure import faded_hops
from routing.planning.planner import make_plan
from routing.strategies.registry import RELAY

TABLES = ("claims.csv", "points.csv")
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
        """Return where STR, with 1,000 satellites and 1,000 gateways, and each ISR change places."""
        rows = []
        for isr in PaperPoints.isr_rivals():
            rival = self.world(isr)
            own = self.world(PaperPoint("str", 1000, 1000, isr.altitude_km))
            rows.append(isr._asdict() | {"crossover": crossover_price(rival.model, own.model, np.pi, rival.planner)})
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
        name: build_world(load_scenario(builtin_scenarios()["starlink"], overrides | own))
        for name, own in shells.items()
    }


def _trimmed(job: Job) -> dict[str, float]:
    """Route a sampled-fading job again for the cost of each hop, which a run does not store."""
    routes = []
    for index, snapshot, (paths,) in routed_snapshots(job):
        if paths.hop_counts[0]:
            hops = faded_hops(snapshot.network, *paths.hops[1:], job.fading_key(job.world.samples[index]))
            routes.append((hops.kind, hops.cost_j_per_bit))
    return three_sigma_rule(routes, generator(job.scenario.seed, "bootstrap"))


def run_paper(quick: bool, catalogue: str | None, setting: RunOptions) -> Outcome:
    paper = _Paper(load_scenario(builtin_scenarios()["paper"]))
    design = PaperPoints(quick)
    runs = design.simulated()
    real = _real_worlds(catalogue, 24 if quick else 96)
    input_log = list(real.values())[-1].input_log

    def jobs() -> Iterator[Job]:
        for point, strategies, draws in runs:
            # The refined prediction takes longer than a quick point's draws, so a quick run makes it only once.
            more = {
                "routing.strategies": strategies,
                "time.duration_s": draws - 1,
                "theory.max_pairs": int(point.is_default or not quick),
            }
            yield prepare(paper.world(point, more), keeps_frames=False)
        for world in real.values():
            yield prepare(world, keeps_frames=False)

    with open_study("paper", paper.base, {"quick": quick}, input_log, TABLES, setting) as study:
        results = {}
        for number, job, tables, _, _ in study.simulate(jobs(), len(runs) + len(real)):
            summary = tables["summary"]
            if number >= len(runs):
                results[number] = summary.assign(constellation=list(real)[number - len(runs)])
                continue
            point = runs[number].point
            trimmed = _trimmed(job) if point.fading == "sampled" else {}
            results[number] = summary.drop(columns=["source", "destination"]).assign(**point._asdict(), **trimmed)
        ordered = [results[number] for number in range(len(results))]
        simulated = pd.concat(ordered[: len(runs)], ignore_index=True)
        realistic = pd.concat(ordered[len(runs) :])
        wanted = design.predicted().items()
        payload = SharedPayload(paper)
        tasks = (Task(k, _Paper.theory, payload, own, len(wanted) - k - 1) for k, own in enumerate(wanted))
        theory = pd.DataFrame([row for _, row in setting.pool.results(tasks)])
        crossovers = paper.crossovers()
        claims = check_claims(design, simulated, theory, crossovers, realistic)
        points = simulated[[*PaperPoint._fields, *simulated.columns.drop(list(PaperPoint._fields))]]
        study.write_tables(dict(zip(TABLES, (claims, points), strict=True)))
        page = build_paper_page(design, simulated, theory, crossovers, claims)
        options = {"--quick": quick, "--catalogue FILE": catalogue}
        page.sections.append(study.repeat(" ".join(option for option, given in options.items() if given)))
        return study.finish(page)
