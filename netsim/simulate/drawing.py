"""Drawing a page's figures on several workers."""

from analysis.report.chart import Chart
from analysis.report.page import Page
from netsim.simulate.tasks import Parcel, Pool, Task


def rendered(page: Page, pool: Pool) -> dict[str, bytes]:
    """Return a page's files. Drawing is slow, so this machine's workers share it."""

    def draw(charts: list[Chart], formats: list[str]) -> list[dict[str, bytes]]:
        tasks = (Task(k, Chart.images, Parcel(chart), formats, len(charts) - k - 1) for k, chart in enumerate(charts))
        images = dict(pool.local.results(tasks))
        return [images[k] for k in range(len(charts))]

    return page.render(draw=draw)
