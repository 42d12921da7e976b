"""What all studies share: one locked directory, chunks that survive a crash, and one pool."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from analysis.report.html import page_html
from analysis.report.page import Page, Section, repeat_section
from analysis.text import csv_bytes, json_bytes
from netsim.results.pages import scenario_toml
from netsim.results.stored import REPORT, VERDICT
from netsim.scenario.schema import Scenario
from netsim.simulate.execute import Simulated, simulate
from netsim.simulate.job import Job, fingerprint
from netsim.simulate.setting import RunOptions
from netsim.store.chunks import chunks_in
from netsim.store.files import FolderFiles
from netsim.store.output import Output, open_output
from netsim.store.ownership import remove
from netsim.store.version import versions
from netsim.world.inputs import InputLog


class Outcome(NamedTuple):
    """A study's page, whose figures are still to be drawn, and its folder."""

    page: Page
    folder: Path


@dataclass
class Study:
    """An open study. ``input_log`` gathers the warnings of all its runs, each once."""

    setting: RunOptions
    folder: Path
    output: Output
    input_log: InputLog

    def hear(self, warnings: Iterable[str]) -> None:
        new = InputLog([warning for warning in dict.fromkeys(warnings) if warning not in self.input_log.warnings])
        new.announce()
        self.input_log.warnings += new.warnings

    def _point_files(self, number: int, job: Job) -> FolderFiles:
        # A point's folder is named after all that it depends on, so a resumed study never finds stale chunks.
        return FolderFiles(self.output.folder / "points" / f"{number}{int(job.fingerprint[:12], 16):015d}")

    def simulate(self, jobs: Iterable[Job], count: int) -> Iterator[Simulated]:
        """Yield each job's results, as the jobs finish."""
        for done in simulate(jobs, count, self.setting.pool, self.setting.progress, self._point_files):
            self.hear(done.warnings)
            yield done

    def repeat(self, command: str) -> Section:
        """Return the report's closing section."""
        manifest = self.output.manifest
        how = f"Save this as scenario.toml beside the input files, and run: netsim {manifest['kind']} scenario.toml"
        command = f"{how if manifest['kind'] != 'paper' else 'Run: netsim paper'} {command} -o DIR"
        return repeat_section(scenario_toml(manifest["scenario"]), manifest, command)

    def write_tables(self, tables: dict[str, pd.DataFrame]) -> None:
        """Tables go first, so that no fault in wording or drawing can cost them."""
        self.output.manifest["warnings"] = self.input_log.warnings
        self.output.publish({name: csv_bytes(table) for name, table in tables.items()})

    def finish(self, page: Page, verdict: Mapping[str, Any] | None = None) -> Outcome:
        """Write the verdict and the page, and drop the chunks."""
        page.warnings = self.input_log.warnings
        # So that the same command can show its results again.
        tables = [table[:5] for table in page.sections[0].tables]
        self.output.manifest["printed"] = {"tables": tables, "answer": page.answer}
        if verdict:
            self.output.publish({VERDICT: json_bytes(verdict)})
        if self.setting.report:
            self.output.publish({REPORT: page_html(page, self.setting.figures)})
        remove(self.output.folder, chunks_in(self.output.folder))
        return Outcome(page, self.folder)


@contextmanager
def open_study(
    kind: str,
    scenario: Scenario,
    options: dict[str, Any],
    input_log: InputLog,
    tables: Sequence[str],
    setting: RunOptions,
) -> Iterator[Study]:
    """Start or resume a study of a scenario. ``input_log`` is that of its inputs."""
    manifest = {
        "kind": kind,
        "fingerprint": fingerprint(scenario, kind, options, sorted(input_log.inputs.values())),
        "scenario": scenario.to_dict(),
        "options": options,
        "versions": versions(),
        "inputs": input_log.inputs,
        "notes": list(dict.fromkeys(input_log.notes)),
    }
    results = [*tables, REPORT] if setting.report else list(tables)
    inputs = [*scenario._files, *map(Path, input_log.inputs)]
    folder = setting.folder_for(str(manifest["fingerprint"]))
    with open_output(folder, manifest, results, setting.force, inputs) as output:
        input_log.announce()
        yield Study(setting, folder, output, InputLog(list(input_log.warnings)))
