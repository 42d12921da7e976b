"""`netsim report`: writing pages about results that are already stored."""

from collections.abc import Sequence
from pathlib import Path

from analysis.report.html import page_html
from analysis.report.page import Page
from netsim.parallel.tasks import Pool
from netsim.results.figures import figure_files
from netsim.results.pages import page_of
from netsim.results.stored import REPORT, RUN, STUDY_TABLES, StoredResults
from netsim.store.manifest import read_manifest
from netsim.store.output import Output, locked, open_output
from netsim.store.ownership import new_file


def rebuild_page(folder: Path, has_figures: bool) -> Page:
    """Write the report of a stored run or study again."""
    kinds = RUN, *STUDY_TABLES
    StoredResults.open(folder, kinds)  # This comes before the lock, because locking would create a missing directory.
    with locked(folder):
        stored = StoredResults.open(folder, kinds)
        page = page_of(stored)
        Output(folder, stored.manifest).publish({REPORT: page_html(page, has_figures)})
    return page


def add_figures(page: Page, folder: Path, pool: Pool) -> None:
    """Draw the figures of a page that lies in a finished directory."""
    with locked(folder):
        Output(folder, read_manifest(folder)).publish(figure_files(page, pool))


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
