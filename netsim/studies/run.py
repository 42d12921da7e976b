"""`netsim run` and `netsim route`: simulating one world."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from analysis.numbers import finite
from analysis.run.data import RunFacts
from netsim.messages import announce
from netsim.parallel.pool import open_pool
from netsim.results.stored import RUN, VERDICT
from netsim.scenario.schema import Scenario
from netsim.simulate.chunk_task import chunk_folders
from netsim.simulate.execute import Progress, simulate
from netsim.simulate.job import Extra, Job, build_job
from netsim.store.manifest import Manifest
from netsim.studies.publishing import StudyResult, Work, Workspace
from netsim.world.checks import share_of_phases_seen, short_run_warnings
from netsim.world.world import World, build_world
from routing.types import Hop

CSV_TABLES = ("summary", "comparisons", "capacity", "bottlenecks", "gateway_use", "coverage")
# The columns of the summary that `netsim route --json` prints.
ROUTE_COLUMNS = ["availability", "latency_p50_ms", "mean_rtt_ms", "mean_hops", "mean_efficiency", "fibre_latency_ms"]


def _facts(job: Job) -> RunFacts:
    world, time = job.world, job.scenario.time
    facts = RunFacts(
        satellites=world.satellite_count,
        gateways=len(world.gateways),
        pairs=len(world.pairs),
        snapshots=time.snapshots,
        strategies=job.strategies.names,
        independent_snapshots=world.fleet.redrawn,
        long_run_span_s=world.samples.span_s if time.long_run else None,
        phases_seen=share_of_phases_seen(world),
        snr_at_1000_km={kind.name.lower(): float(world.channel[kind].snr(1000.0)) for kind in Hop},
    )
    if job.rates:
        facts["has_fixed_rates"] = bool(world.channel.fixed_ground_bps and world.channel.fixed_isl_bps)
        facts["demand_bps"] = float(job.rates.matrix_bps.sum())
    return facts


def run_work(world: World, strategies: Mapping[str, Any] | None = None) -> Work:
    """Check a run, and return its work. ``strategies`` are further ones of the user's, by name."""
    job = build_job(world, Extra.EVERYTHING, strategies)
    # The stored scenario spells out the start and the modes, which the user may have left to their defaults.
    scenario = job.scenario.to_dict()
    scenario["time"]["start"] = world.fleet.start.isoformat().replace("+00:00", "Z")
    scenario["routing"]["modes"] = [mode.value for mode in job.scenario.modes]
    manifest: Manifest = {
        "kind": RUN,
        "fingerprint": job.fingerprint,
        "scenario": scenario,
        "chunks": len(job.chunks),
        "chunked_tables": [name for name in ("flows", "link_loads") if name in chunk_folders(job, 0)],
        "has_verdict": True,
        "stamped": True,
    }

    def compute(workspace: Workspace) -> StudyResult:
        (done,) = simulate([job], 1, workspace.pool, workspace.progress, lambda number, job: workspace.files)
        return StudyResult(done.tables, done.verdict, done.notices, _facts(job))

    notices = [*job.notices, *short_run_warnings(world)]
    return Work(
        job.scenario, manifest, job.inputs, notices, CSV_TABLES, ["summary.csv", "comparisons.csv", VERDICT], compute
    )


def route_summary(scenario: Scenario, progress: Progress) -> pd.DataFrame:
    """Simulate the one pair of `netsim route`, and return its summary. Nothing is predicted, and nothing is stored."""
    job = build_job(build_world(scenario), Extra.NOTHING)
    announce([*job.notices, *short_run_warnings(job.world)])
    with open_pool(None, None) as pool:
        (done,) = simulate([job], 1, pool, progress)
    announce(done.notices)
    return done.tables["summary"]


def route_rows_for_json(summary: pd.DataFrame) -> list[dict[str, Any]]:
    return [
        {"mode": row["mode"], "strategy": row["strategy"]} | {name: finite(row[name]) for name in ROUTE_COLUMNS}
        for row in summary.to_dict("records")
    ]
