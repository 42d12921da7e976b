"""Running one world, into a directory or in memory."""

from collections.abc import Callable, Mapping
from typing import Any

import pyarrow as pa

from analysis.text import csv_bytes, json_bytes
from netsim.parallel.tasks import Pool
from netsim.results.run import Run
from netsim.results.stored import REPORT, VERDICT, StoredRun
from netsim.simulate.drawing import figure_files
from netsim.simulate.execute import Progress, simulate
from netsim.simulate.job import Job, prepare
from netsim.simulate.other_tables import other_tables
from netsim.simulate.setting import RunOptions
from netsim.store.chunks import parquet_bytes
from netsim.store.files import Files, FolderFiles, MemoryFiles
from netsim.store.manifest import FORMAT_VERSION, Manifest, read_manifest
from netsim.store.output import Output, locked, open_output
from netsim.store.version import versions
from netsim.world.checks import share_of_phases_seen, short_run_warnings
from netsim.world.inputs import InputLog
from netsim.world.world import World
from routing.types import Hop

AS_CSV = ("summary", "comparisons", "capacity", "bottlenecks", "gateway_use", "coverage")


def _manifest(job: Job) -> dict[str, Any]:
    world = job.world
    scenario = job.scenario.to_dict()
    scenario["time"]["start"] = world.fleet.start.isoformat().replace("+00:00", "Z")
    scenario["routing"]["modes"] = [mode.value for mode in job.scenario.modes]
    facts = {
        "satellites": world.satellite_count,
        "gateways": len(world.gateways),
        "pairs": len(world.pairs),
        "snapshots": job.scenario.time.snapshots,
        "strategies": list(job.strategies),
        "independent_snapshots": world.fleet.redrawn,
        "long_run_span_s": world.samples.span_s if job.scenario.time.long_run else None,
        "phases_seen": share_of_phases_seen(world),
        "snr_at_1000_km": {kind.name.lower(): float(world.channel[kind].snr(1000.0)) for kind in Hop},
    }
    if job.rates:
        facts["has_fixed_rates"] = bool(world.channel.fixed_ground_bps and world.channel.fixed_isl_bps)
        facts["demand_bps"] = float(job.rates.matrix_bps.sum())
    return {
        "kind": "run",
        "fingerprint": job.fingerprint,
        "scenario": scenario,
        "versions": versions(),
        "inputs": world.input_log.inputs,
        "warnings": list(dict.fromkeys(world.input_log.warnings)),
        "notes": list(dict.fromkeys(world.input_log.notes)),
        "facts": facts,
        "chunks": len(job.chunks),
        "chunked_tables": [name for name in ("flows", "link_loads") if name in job.chunk_folders(0)],
        "has_verdict": True,
        "stamped": True,
    }


def _result_files(job: Job, files: Files, manifest: Manifest, pool: Pool, progress: Progress) -> dict[str, bytes]:
    """Store the chunks, complete the manifest, and return the files of the tables and the verdict."""
    job.world.input_log.announce()
    (done,) = simulate([job], 1, pool, progress, lambda number, job: files)
    InputLog(done.warnings).announce()
    tables = done.tables | other_tables(job, files)
    manifest["warnings"] += done.warnings
    manifest["tables"] = list(tables)
    stored = {f"tables/{name}.parquet": parquet_bytes(pa.Table.from_pandas(table)) for name, table in tables.items()}
    as_csv = {f"{name}.csv": csv_bytes(tables[name]) for name in AS_CSV if name in tables and files.folder}
    return stored | as_csv | {VERDICT: json_bytes(done.verdict)}


def _job(world: World, strategies: Mapping[str, Any] | None) -> Job:
    job = prepare(world, strategies)
    world.input_log.warnings += short_run_warnings(world)
    return job


def run_in_memory(world: World, pool: Pool, strategies: Mapping[str, Any] | None = None) -> Run:
    job, files = _job(world, strategies), MemoryFiles()
    manifest = {"format_version": FORMAT_VERSION, "complete": True, **_manifest(job)}
    for name, data in _result_files(job, files, manifest, pool, lambda share: None).items():
        files.write(name, data)
    return Run(StoredRun(manifest, files))


def run_into_folder(
    world: World,
    setting: RunOptions,
    strategies: Mapping[str, Any] | None = None,
    on_answer: Callable[[StoredRun], None] = lambda run: None,
) -> Run:
    """Run a world, or resume it. ``on_answer`` is called once the run is whole, before its figures are drawn."""
    job = _job(world, strategies)
    folder, page = setting.folder_for(job.fingerprint), None
    main_files = ["summary.csv", "comparisons.csv", VERDICT]
    if setting.report:
        main_files.append(REPORT)
    with open_output(folder, _manifest(job), main_files, setting.force, world.input_files) as output:
        output.publish(_result_files(job, output.files, output.manifest, setting.pool, setting.progress))
        if setting.report:
            from analysis.report.html import page_html
            from netsim.results.pages import run_page

            page = run_page(StoredRun(output.manifest, output.files))
            output.publish({REPORT: page_html(page, setting.figures)})
    stored = StoredRun(output.manifest, FolderFiles(folder))
    on_answer(stored)
    if page and setting.figures:
        with locked(folder):
            if read_manifest(folder).get("fingerprint") == job.fingerprint:  # else it has just been replaced
                Output(folder, stored.manifest).publish(figure_files(page, setting.pool))
    return Run(stored)
