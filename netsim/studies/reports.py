"""Stored runs as the pages of `analysis.report`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import tomli_w

from analysis.report.chart import Chart
from analysis.report.data import RunData
from analysis.report.page import Page
from analysis.report.run import build_run_page
from analysis.report.runs import build_runs_page
from netsim.simulate.job import without_folders
from netsim.simulate.pool import open_pool
from netsim.simulate.run import REPORT, Run, open_run
from netsim.simulate.tasks import Parcel, Pool, Task
from netsim.store.output import Output, locked, open_output
from netsim.store.ownership import new_file
from orbits.errors import InputError
from orbits.sites import land_mask


def scenario_toml(scenario: Mapping[str, Any]) -> str:
    """Write a scenario for a page that will be shared, so without the folders of the user's machine."""
    return tomli_w.dumps(without_folders(dict(scenario)))


def _data(run: Run) -> RunData:
    tables = {name: run.table(name) for name in run.manifest["tables"]}
    if run._upgraded:
        tables |= run._upgraded.tables
    try:
        frames = run._chunks("frames").to_pandas()
    except ValueError as error:  # pyarrow's word for having no table to join
        raise InputError(f"{run.path}: its frames/ are missing or damaged ({error}). Run it again.") from None
    return RunData(run.manifest, tables, run.verdict, frames, scenario_toml(run.manifest["scenario"]), land_mask())


def run_page(run: Run) -> Page:
    return build_run_page(_data(run))


def rendered(page: Page, pool: Pool) -> dict[str, bytes]:
    """Return a page's files. Drawing is slow, so this machine's workers share it."""

    def draw(charts: list[Chart], formats: list[str]) -> list[dict[str, bytes]]:
        tasks = (Task(k, Chart.images, Parcel(chart), formats, len(charts) - k - 1) for k, chart in enumerate(charts))
        images = dict(pool.local.results(tasks))
        return [images[k] for k in range(len(charts))]

    return page.render(draw=draw)


def rebuild_report(folder: Path) -> Page:
    """Write a stored run's report and figures again."""
    open_run(folder)  # before the lock, which would create a missing directory
    with locked(folder), open_pool(None, None) as pool:
        page = run_page(run := open_run(folder))
        Output(folder, run.manifest).publish(rendered(page, pool))
    return page


def comparison_page(folders: Sequence[Path]) -> Page:
    """Label each run by its folder's name, or by its whole path if two share a name."""
    labels = [folder.resolve().name for folder in folders]
    if len(set(labels)) < len(labels):
        labels = list(map(str, folders))
    if len({folder.resolve() for folder in folders}) < len(folders):
        raise InputError("the same run is given twice. Give different runs to compare, or one to rebuild its report.")
    return build_runs_page({label: _data(open_run(folder)) for label, folder in zip(labels, folders, strict=True)})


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
