"""Writing pages about results that are already stored, and restoring the files that follow from their tables."""

import os
from collections.abc import Sequence
from pathlib import Path

from analysis.report.charts.styles import DEFAULT_STYLE
from analysis.report.html import page_html
from analysis.report.page import Page
from analysis.text import csv_bytes
from netsim.messages import Notice, option
from netsim.parallel.tasks import Pool
from netsim.results.figures import FIGURES, figure_files
from netsim.results.manuscript import MANUSCRIPT_FILES, manuscript_files
from netsim.results.pages import page_of
from netsim.results.stored import REPORT, RUN, STUDY_TABLES, StoredResults
from netsim.store.chunks import chunk_name
from netsim.store.lock import locked
from netsim.store.manifest import read_manifest, write_manifest
from netsim.store.output import Output, open_output
from netsim.store.ownership import new_file
from orbits.errors import InputError


def restore_tables(stored: StoredResults, folder: Path) -> list[Notice]:
    """Write deleted files again if they follow from the stored tables. Refuse results that have lost other data.

    The report and the figures are not considered here, because they are drawn only when they are wanted.
    """
    manifest = stored.manifest
    chunks = [chunk_name(table, k) for table in manifest.get("chunked_tables", []) for k in range(manifest["chunks"])]
    data = [name for name in manifest["files"] if name != REPORT and not name.startswith(f"{FIGURES}/")]
    missing = [name for name in [*data, *chunks] if not stored.files.exists(name)]
    tables = {f"{table}.csv": table for table in stored.table_names}
    lost = [name for name in missing if name not in (*tables, *MANUSCRIPT_FILES)]
    if lost:
        others = f", and {len(lost) - 1:,} more files" if len(lost) > 1 else ""
        raise InputError(
            f"{folder} holds the results of this work, but has lost {lost[0]}{others}. Add {option('force', True)} to "
            "compute the results again."
        )
    if not missing:
        return []
    with locked(folder):
        files = {name: csv_bytes(stored.table(table)) for name, table in tables.items() if name in missing}
        files |= {name: data for name, data in manuscript_files(stored).items() if name in missing}
        Output(folder, manifest).publish(files)
    return [Notice.note("restored", f"These files were missing, and have been written again: {', '.join(missing)}.")]


def rebuild_page(folder: Path, has_figures: bool) -> Page:
    """Write the report of a stored run or study again."""
    kinds = RUN, *STUDY_TABLES
    StoredResults.open(folder, kinds)  # This comes before the lock, because locking would create a missing directory.
    with locked(folder):
        stored = StoredResults.open(folder, kinds)
        page = page_of(stored)
        # Results from before netsim 0.3 get these files now. The user may have edited or written one that is there.
        files = {name: data for name, data in manuscript_files(stored).items() if not os.path.lexists(folder / name)}
        Output(folder, stored.manifest).publish({REPORT: page_html(page, has_figures)} | files)
    return page


def add_figures(page: Page, folder: Path, pool: Pool, style: str | None) -> None:
    """Draw the figures of a page that lies in a finished directory. Without a ``style``, they keep the one they had."""
    with locked(folder):
        draw_into(Output(folder, read_manifest(folder)), page, pool, style)


def draw_into(output: Output, page: Page, pool: Pool, style: str | None) -> None:
    style = style or output.manifest.get("figure_style", DEFAULT_STYLE)
    output.publish(figure_files(page, pool, style))
    output.manifest["figure_style"] = style
    write_manifest(output.folder, output.manifest)


def is_lone_page(target: Path) -> bool:
    return target.suffix.lower() in (".html", ".htm")


def write_page(page: Page, target: Path, force: bool, runs: Sequence[Path], has_figures: bool) -> Path:
    """Write a page about some runs as one .html file, or into a directory. Return the page's path."""
    if is_lone_page(target):
        with new_file(target, force, part_of=runs[0] if len(runs) == 1 else None) as file:
            file.write(page_html(page, has_figures=False))
        return target
    # This can replace only a directory that holds an earlier page. A page is not a result, so it needs no --force.
    with open_output(target, {"kind": "report", "fingerprint": ""}, [REPORT], force=True) as output:
        output.publish({REPORT: page_html(page, has_figures)})
    return target / REPORT
