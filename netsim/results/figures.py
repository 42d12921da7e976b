"""Drawing the figures of a page into files. This is slow, so the workers of this machine share it."""

from collections.abc import Sequence

from analysis.report.charts.marks import Chart
from analysis.report.page import Page
from analysis.text import csv_bytes
from netsim.parallel.tasks import Pool, SharedPayload, Task

FIGURES = "figures"


def draw(chart: Chart, formats: Sequence[str]) -> dict[str, bytes]:
    from analysis.report.charts.static import images  # This imports Matplotlib, which is slow.

    return images(chart, formats)


def figure_files(page: Page, pool: Pool) -> dict[str, bytes]:
    """Return each figure's PNG, PDF and CSV, by file name."""
    charts = page.saved_charts
    tasks = (Task(k, draw, SharedPayload(chart), ["png", "pdf"], len(charts) - k - 1) for k, chart in enumerate(charts))
    images = dict(pool.local.results(tasks))
    files = {}
    for number, chart in enumerate(charts):
        for suffix, data in (images[number] | {"csv": csv_bytes(chart.data)}).items():
            files[f"{FIGURES}/{chart.name}.{suffix}"] = data
    return files
