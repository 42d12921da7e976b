"""`netsim report`: pages about runs that are stored already."""

from collections.abc import Sequence
from pathlib import Path

from analysis.report.html import page_html
from analysis.report.page import Page
from netsim.parallel.tasks import Pool
from netsim.results.pages import run_page
from netsim.results.stored import REPORT, StoredRun
from netsim.simulate.drawing import figure_files
from netsim.store.manifest import read_manifest
from netsim.store.output import Output, locked, open_output
from netsim.store.ownership import new_file


def rebuild_page(folder: Path, has_figures: bool) -> Page:
    """Write a stored run's report again."""
    StoredRun.open(folder)  # before the lock, which would create a missing directory
    with locked(folder):
        run = StoredRun.open(folder)
        page = run_page(run)
        Output(folder, run.manifest).publish({REPORT: page_html(page, has_figures)})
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
    # Only a directory of nothing but an earlier page can be replaced. That is no result, so it needs no --force.
    with open_output(target, {"kind": "report", "fingerprint": ""}, [REPORT], force=True) as output:
        output.publish({REPORT: page_html(page, has_figures)})
    return target / REPORT
