"""Drawing the figures of a page into files. This is slow, so the workers of this machine share it."""

from analysis.report.charts.marks import Chart
from analysis.report.charts.styles import FIGURE_STYLES, FigureStyle
from analysis.report.page import Page
from analysis.text import csv_bytes
from netsim.parallel.tasks import Pool, SharedPayload, Task
from orbits.errors import InputError, quoted
from orbits.readers.reading import without_collections

FIGURES = "figures"


def figure_style(name: str) -> FigureStyle:
    if name not in FIGURE_STYLES:
        raise InputError(f"there is no figure style {quoted(name)}. Choose from {', '.join(FIGURE_STYLES)}.")
    return FIGURE_STYLES[name]


def draw(chart: Chart, style: FigureStyle) -> dict[str, bytes]:
    from analysis.report.charts.static import images  # This imports Matplotlib, which is slow.

    with without_collections():  # Matplotlib makes many small objects, which the collector would visit again and again.
        return images(chart, style, ["png", "pdf"])


def figure_files(page: Page, pool: Pool, style: str) -> dict[str, bytes]:
    """Return each figure's PNG, PDF and CSV, by file name."""
    charts = page.saved_charts
    tasks = (
        Task(k, draw, SharedPayload(chart), figure_style(style), len(charts) - k - 1) for k, chart in enumerate(charts)
    )
    images = dict(pool.local.results(tasks))
    files = {}
    for number, chart in enumerate(charts):
        for suffix, data in (images[number] | {"csv": csv_bytes(chart.data)}).items():
            files[f"{FIGURES}/{chart.name}.{suffix}"] = data
    return files
