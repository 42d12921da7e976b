"""`netsim report`: pages about runs that are stored already."""

from collections.abc import Sequence
from pathlib import Path

from analysis.report.page import Page
from netsim.results.pages import run_page
from netsim.results.stored import REPORT, StoredRun
from netsim.simulate.drawing import rendered
from netsim.simulate.pool import open_pool
from netsim.store.output import Output, locked, open_output
from netsim.store.ownership import new_file


def rebuild_report(folder: Path) -> Page:
    """Write a stored run's report and figures again."""
    StoredRun.open(folder)  # before the lock, which would create a missing directory
    with locked(folder), open_pool(None, None) as pool:
        run = StoredRun.open(folder)
        page = run_page(run)
        Output(folder, run.manifest).publish(rendered(page, pool))
    return page


def write_page(page: Page, target: Path, force: bool, runs: Sequence[Path]) -> Path:
    """Write a page about some runs as one .html file, or with its figures into a directory. Return the page's path."""
    if target.suffix.lower() in (".html", ".htm"):
        with new_file(target, force, part_of=runs[0] if len(runs) == 1 else None) as file:
            file.write(page.render(save_figures=False)[REPORT])
        return target
    # Only a directory of nothing but an earlier page can be replaced. That is no result, so it needs no --force.
    with open_output(target, {"kind": "report", "fingerprint": ""}, [REPORT], force=True) as output:
        output.publish(page.render())
    return target / REPORT
