"""A finished run, and making one."""

import json
import os
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import pyarrow as pa

from analysis.statistics.plain import json_bytes
from analysis.statistics.verdict import Verdict
from analysis.text import csv_bytes
from netsim.results.upgrade import upgraded_results
from netsim.simulate.custom import StrategyFunction
from netsim.simulate.execute import Progress, execute, versions
from netsim.simulate.job import Job, prepare
from netsim.simulate.other_tables import other_tables
from netsim.simulate.results import Results, job_results
from netsim.simulate.tasks import Pool
from netsim.store.chunks import chunk_name, is_chunk_name
from netsim.store.files import Files, FolderFiles, MemoryFiles
from netsim.store.manifest import FORMAT_VERSION, read_manifest
from netsim.store.output import open_output
from netsim.store.ownership import new_file
from netsim.store.parquet import parquet_bytes, read_parquet, stamp_of
from netsim.store.successor import current_results
from netsim.world.blind_spots import share_of_phases_seen, short_run_warnings
from netsim.world.world import World
from orbits.errors import InputError, did_you_mean
from routing.types import Hop

if TYPE_CHECKING:
    from matplotlib.figure import Figure

AS_CSV = ("summary", "comparisons", "capacity", "bottlenecks", "coverage")
REPORT = "report.html"
VERDICT = "verdict.json"


class Run:
    """A finished run, from `netsim.run` or `netsim.open_run`. Tables are read when they are first asked for."""

    def __init__(self, manifest: dict[str, Any], files: Files) -> None:
        self.manifest = manifest
        self._files = files

    def __repr__(self) -> str:
        return f"<Run {self.manifest['scenario']['name']!r} in {self.path or 'memory'}>"

    @property
    def path(self) -> Path | None:
        """The run's directory, or None if it is in memory."""
        return self._files.folder

    @property
    def warnings(self) -> list[str]:
        return list(self.manifest["warnings"])

    def _read(self, name: str) -> Any:
        try:
            data = self._files.read(name)
            if is_chunk_name(name) and self.manifest.get("stamped") and stamp_of(data) != self.manifest["fingerprint"]:
                raise InputError(f"{self.path}/{name} is from another run. Put this run's back, or run it again.")
            return read_parquet(data)
        except (pa.ArrowException, OSError) as error:
            raise InputError(f"{self.path}/{name}: not readable ({error}). The run is damaged; run it again.") from None

    def _chunks(self, folder: str) -> Any:
        names = (chunk_name(folder, number) for number in range(self.manifest["chunks"]))
        return pa.concat_tables(self._read(name) for name in names if folder == "routes" or self._files.exists(name))

    def table(self, name: str) -> pd.DataFrame:
        """Return one of the tables that ``manifest["tables"]`` names, such as "nodes" or "coverage"."""
        if name not in (known := self.manifest["tables"]):
            raise InputError(f"this run has no table {name!r}.{did_you_mean(name, known)} It has {', '.join(known)}.")
        return pd.DataFrame(self._read(f"tables/{name}.parquet").to_pandas())

    @cached_property
    def routes(self) -> pd.DataFrame:
        """A row for each snapshot, pair, mode and strategy."""
        return pd.DataFrame(self._chunks("routes").to_pandas())

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each pair, mode and strategy."""
        return self.table("summary")

    @cached_property
    def comparisons(self) -> pd.DataFrame:
        """Each two strategies of each pair, compared on the same snapshots."""
        return self.table("comparisons")

    @cached_property
    def _upgraded(self) -> Results | None:
        """What a run that was stored without a verdict lacks."""
        if self.manifest.get("has_verdict"):
            return None
        try:
            return upgraded_results(self.manifest, self._files, self.table("summary"))
        except (pa.ArrowException, OSError) as error:
            raise InputError(f"{self.path}/routes: not readable ({error}). The run is damaged; run it again.") from None

    @cached_property
    def verdict(self) -> Verdict:
        """Who wins, by how much, how surely and on which pairs, as a dictionary. It is what verdict.json holds."""
        if self._upgraded:
            return self._upgraded.verdict
        try:
            verdict: Verdict = json.loads(self._files.read(VERDICT))
        except ValueError as error:
            raise InputError(f"{self.path}/{VERDICT}: not readable ({error}). Run it again.") from None
        return verdict

    def figures(self) -> dict[str, "Figure"]:
        """Return the report's figures by name."""
        from netsim.studies.reports import run_page

        return {chart.name: chart.figure() for chart in run_page(self).charts}

    def write_report(self, path: str | os.PathLike[str]) -> Path:
        """Write the report as one HTML file, and return its path."""
        from netsim.studies.reports import run_page

        with new_file(Path(path), force=True, part_of=self.path if Path(path).name == REPORT else None) as file:
            file.write(run_page(self).render(save_figures=False)[REPORT])
        return Path(path)


def open_run(path: str | os.PathLike[str]) -> Run:
    """Open a stored run. One that is unfinished, or has lost a file of routes, is refused."""
    folder = current_results(Path(path))
    manifest, files = read_manifest(folder), FolderFiles(folder)
    if manifest["kind"] != "run":
        raise InputError(f"{folder} holds the results of `netsim {manifest['kind']}`, not a run. Its report is in it.")
    if not manifest["complete"]:
        raise InputError(f"{folder}: this run is unfinished. Repeat its `netsim run` command to resume it.")
    shape = {"chunks": int, "tables": list, "scenario": dict, "warnings": list, "facts": dict, "versions": dict}
    if wrong := [key for key, kind in shape.items() if not isinstance(manifest.get(key), kind)]:
        raise InputError(f"{folder / 'manifest.json'}: the key {wrong[0]} is missing or damaged. Run it again.")
    for name in (chunk_name("routes", number) for number in range(manifest["chunks"])):
        if not files.exists(name):
            raise InputError(f"{folder / name} is missing, so the run is not whole. Run it again with --force.")
    run = Run(manifest, files)
    if manifest.get("stamped"):
        run._read(chunk_name("routes", 0))  # a whole folder of another run's shows here, and one file when it is read
    return run


def _manifest(job: Job) -> dict[str, Any]:
    world, scenario = job.world, job.scenario.to_dict()
    scenario["time"]["start"] = world.fleet.start.isoformat().replace("+00:00", "Z")
    scenario["routing"]["modes"] = list(job.scenario.modes)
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
        "has_verdict": True,
        "stamped": True,
    }


def _simulate(job: Job, files: Files, pool: Pool, progress: Progress) -> tuple[list[str], dict[str, bytes]]:
    """Store the chunks, and return the names of the tables and their files."""
    ((_, _, _, predictions),) = execute([(job, files)], 1, pool, progress)
    tables, verdict = job_results(job, files, predictions)
    tables |= other_tables(job, files)
    stored = {f"tables/{name}.parquet": parquet_bytes(pa.Table.from_pandas(table)) for name, table in tables.items()}
    as_csv = {f"{name}.csv": csv_bytes(tables[name]) for name in AS_CSV if name in tables and files.folder}
    return list(tables), stored | as_csv | {VERDICT: json_bytes(verdict)}


def run_world(
    world: World,
    folder: Path | None,
    pool: Pool,
    *,
    strategies: Mapping[str, StrategyFunction] | None = None,
    report: bool = True,
    force: bool = False,
    progress: Progress = lambda share: None,
) -> Run:
    """Run a world into a directory, resuming it if it was interrupted, or in memory."""
    job = prepare(world, strategies)
    world.input_log.warnings += short_run_warnings(world)
    if folder is None:
        job.world.input_log.announce()
        names, results = _simulate(job, files := MemoryFiles(), pool, progress)
        for name, data in results.items():
            files.write(name, data)
        return Run({"format_version": FORMAT_VERSION, "complete": True, **_manifest(job), "tables": names}, files)
    main_files = ["summary.csv", "comparisons.csv", VERDICT, *[REPORT] * report]
    with open_output(folder, _manifest(job), main_files, force, world.input_files) as output:
        job.world.input_log.announce()
        output.manifest["tables"], results = _simulate(job, output.files, pool, progress)
        output.publish(results)
        if report:
            from netsim.studies.reports import rendered, run_page

            output.publish(rendered(run_page(Run(output.manifest, output.files)), pool))
    return Run(output.manifest, FolderFiles(folder))
