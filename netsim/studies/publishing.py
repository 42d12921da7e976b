"""Running any piece of work and publishing its results, in a directory or in memory."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from analysis.report.html import page_html
from analysis.text import Setting, csv_bytes, json_bytes
from netsim.messages import Level, Notice, announce, of_level, texts_of
from netsim.parallel.tasks import Pool
from netsim.results.manuscript import KINDS_FOR_MANUSCRIPTS, MANUSCRIPT_FILES, manuscript_files
from netsim.results.pages import page_of
from netsim.results.stored import REPORT, VERDICT, StoredResults
from netsim.results.tables import Tables
from netsim.scenario.schema import Scenario
from netsim.simulate.execute import Progress, Simulated, simulate
from netsim.simulate.job import Job, fingerprint
from netsim.store.chunks import POINTS, chunks_in, parquet_bytes
from netsim.store.files import Files, FolderFiles, MemoryFiles
from netsim.store.lock import locked
from netsim.store.manifest import FORMAT_VERSION, Manifest, read_manifest
from netsim.store.output import Output, numbered_folder, open_output
from netsim.store.ownership import remove
from netsim.store.version import versions
from netsim.studies.reports import draw_into
from netsim.world.building import input_paths
from netsim.world.inputs import InputFile, hashes_by_key


@dataclass(frozen=True)
class RunOptions:
    """Where the results go, and how the work is run. None of this changes the results.

    Without a ``folder`` the results stay in memory.
    If the user did not name the folder, it ``may_be_numbered``: other results there are kept, and a free name is used.
    """

    pool: Pool
    folder: Path | None = None
    progress: Progress = lambda share: None
    report: bool = True
    figures: bool = True
    force: bool = False
    may_be_numbered: bool = False
    figure_style: str | None = None
    unannounced: Collection[str] = ()  # The codes of notices that are stored, but not announced.


class Workspace(NamedTuple):
    """What a piece of work may use while it runs. What it writes to ``files`` survives an interruption.

    ``folder`` is where the results will be in the end, or None if they stay in memory.
    """

    pool: Pool
    progress: Progress
    files: Files
    folder: Path | None

    def for_part(self, start: float, stop: float) -> "Workspace":
        """Return a workspace for a part of the work, whose progress runs between two shares of the whole."""
        return self._replace(progress=lambda share: self.progress(start + share * (stop - start)))

    def simulate(self, jobs: Iterable[Job], count: int) -> Iterator[Simulated]:
        """Run the jobs of a study, each with a place of its own for its chunks, and yield each when it finishes."""

        def files_for(number: int, job: Job) -> Files:
            if self.files.folder is None:
                return MemoryFiles()
            # The name includes the job's fingerprint, so a resumed study never finds chunks of a different job.
            return FolderFiles(self.files.folder / POINTS / f"{number}{int(job.fingerprint[:12], 16):015d}")

        return simulate(jobs, count, self.pool, self.progress, files_for)


@dataclass(frozen=True)
class StudyResult:
    """What a run or a study found. ``notices`` are those that arose while it ran.

    ``facts`` is plain data that its page needs besides the tables. ``files`` are any further files, by name.
    """

    tables: Tables
    verdict: Mapping[str, Any] | None
    notices: Sequence[Notice]
    facts: Mapping[str, Any]
    files: Mapping[str, bytes] = field(default_factory=dict)


@dataclass(frozen=True)
class Work:
    """A run or a study whose input has been checked, and which ``compute`` carries out.

    ``manifest`` has its kind, its fingerprint, and any keys of the manifest that are special to it.
    The tables in ``csv_tables`` are also written as CSV. ``main_files`` are the files that it is sure or likely to
    write.
    """

    scenario: Scenario
    manifest: Manifest
    inputs: Sequence[InputFile]
    notices: Sequence[Notice]
    csv_tables: Sequence[str]
    main_files: Sequence[str]
    compute: Callable[[Workspace], StudyResult]
    setting: Setting


def study_manifest(kind: str, scenario: Scenario, options: dict[str, Any], inputs: Iterable[InputFile]) -> Manifest:
    """Return the start of a study's manifest. ``options`` are those that its results depend on."""
    hashes = hashes_by_key(inputs)
    return {"kind": kind, "fingerprint": fingerprint(scenario, kind, options, hashes), "options": options}


def _notice_keys(notices: Sequence[Notice]) -> Manifest:
    return {
        "warnings": texts_of(notices, Level.WARNING),
        "notes": texts_of(notices, Level.NOTE),
        "notices": [{"code": code, "level": level.value, "text": text} for code, level, text in dict.fromkeys(notices)],
    }


def _as_arrow(table: pd.DataFrame) -> Any:
    """Convert a table.

    A varied key may have both numbers and words as values, and its column is then stored as text.
    """
    mixed = [name for name, column in table.items() if pd.api.types.infer_dtype(column) in ("mixed", "mixed-integer")]
    as_text = [name for name in mixed if all(np.isscalar(value) for value in table[name])]
    return pa.Table.from_pandas(table.astype(dict.fromkeys(as_text, str)), preserve_index=False)


def _compute(work: Work, workspace: Workspace, manifest: Manifest, unannounced: Collection[str]) -> dict[str, bytes]:
    """Carry out the work, complete its manifest, and return the files of its results by name."""
    announce([notice for notice in work.notices if notice.code not in unannounced])
    result = work.compute(workspace)
    announce([notice for notice in of_level(result.notices, Level.WARNING) if notice not in work.notices])
    manifest.update(_notice_keys([*work.notices, *of_level(result.notices, Level.WARNING)]))
    manifest["tables"] = list(result.tables)
    manifest["facts"] = result.facts
    files = {f"tables/{name}.parquet": parquet_bytes(_as_arrow(table)) for name, table in result.tables.items()}
    if workspace.folder:
        files |= {f"{name}.csv": csv_bytes(result.tables[name]) for name in work.csv_tables if name in result.tables}
    if result.verdict is not None:
        files[VERDICT] = json_bytes({**result.verdict, "assumptions": work.setting.assumptions})
    return files | dict(result.files)


def publish(
    work: Work, options: RunOptions, on_answer: Callable[[StoredResults], None] = lambda stored: None
) -> StoredResults:
    """Carry out a piece of work, or resume it, and store its tables, its verdict, its report and its figures.

    ``on_answer`` is called when the results are complete, before the slow drawing of the figures.
    """
    manifest: Manifest = {
        "scenario": work.scenario.to_dict(),
        **work.manifest,
        "setting": list(work.setting),
        "versions": versions(),
        "inputs": {file.path: file.sha256 for file in work.inputs},
        **_notice_keys(work.notices),
    }
    if options.folder is None:
        memory = MemoryFiles()
        files = _compute(work, Workspace(options.pool, options.progress, memory, None), manifest, options.unannounced)
        for name, data in files.items():
            memory.write(name, data)
        return StoredResults(
            {"format_version": FORMAT_VERSION, "complete": True, **manifest, "files": list(files)}, memory
        )

    folder, page = options.folder, None
    if options.may_be_numbered and not options.force:
        folder = numbered_folder(folder, manifest["fingerprint"])
    main_files = [*work.main_files, REPORT] if options.report else list(work.main_files)
    main_files += MANUSCRIPT_FILES if manifest["kind"] in KINDS_FOR_MANUSCRIPTS else []
    with open_output(folder, manifest, main_files, options.force, input_paths(work.scenario, work.inputs)) as output:
        # The tables are written first, so that an error in the report cannot lose them.
        workspace = Workspace(options.pool, options.progress, output.files, folder)
        output.publish(_compute(work, workspace, output.manifest, options.unannounced))
        output.publish(manuscript_files(StoredResults(output.manifest, output.files)))
        if options.report:
            page = page_of(StoredResults(output.manifest, output.files))
            output.publish({REPORT: page_html(page, options.figures)})
        # A run keeps its own chunks. Those of a study's points were needed only for resuming.
        remove(output.folder, [name for name in chunks_in(output.folder) if name.startswith(f"{POINTS}/")])
    stored = StoredResults(output.manifest, FolderFiles(folder))
    on_answer(stored)
    if page and options.figures:
        with locked(folder):
            # Another process may have replaced it.
            if read_manifest(folder).get("fingerprint") == manifest["fingerprint"]:
                draw_into(Output(folder, stored.manifest), page, options.pool, options.figure_style)
    return stored
