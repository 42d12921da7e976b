"""A finished run, as users' programs see it."""

import os
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from analysis.run.verdict import Verdict
from netsim.results.stored import REPORT, StoredRun
from netsim.store.ownership import new_file

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Run:
    """A finished run, from `netsim.run` or `netsim.open_run`. Tables are read when they are first asked for.

    Attributes
    ----------
    manifest : dict
        The resolved scenario, the versions of packages, and the hashes of the inputs.

    Examples
    --------
    >>> short = netsim.load_scenario("starlink-grid", {"time.duration_s": 120})
    >>> run = netsim.run(short)
    >>> run.routes["time_s"].unique().tolist()
    [0.0, 60.0, 120.0]
    >>> run.verdict["measures"]["latency"]["winner"]
    {'mode': 'isr', 'strategy': 'dijkstra-latency'}
    """

    def __init__(self, stored: StoredRun) -> None:
        self._stored = stored
        self.manifest: dict[str, Any] = stored.manifest

    def __repr__(self) -> str:
        return f"<Run {self.manifest['scenario']['name']!r} in {self.path or 'memory'}>"

    def _repr_html_(self) -> str:
        from analysis.report.html import summary_html
        from analysis.run.tables import short_table
        from analysis.run.text import run_answer

        answer = run_answer(self.verdict, self.manifest["facts"])
        return summary_html(self.manifest["scenario"]["name"], answer, [short_table(self._stored.full_summary)])

    @property
    def path(self) -> Path | None:
        """The run's directory, or None if it is in memory."""
        return self._stored.files.folder

    @property
    def warnings(self) -> list[str]:
        """All that netsim warned of."""
        return list(self.manifest["warnings"])

    @cached_property
    def routes(self) -> pd.DataFrame:
        """A row for each snapshot, pair, mode and strategy."""
        return self._stored.chunks("routes")

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each pair, mode and strategy."""
        return self.table("summary")

    @cached_property
    def comparisons(self) -> pd.DataFrame:
        """Each two strategies of each pair, compared on the same snapshots."""
        return self.table("comparisons")

    @property
    def verdict(self) -> Verdict:
        """Who wins, by how much, how surely and on which pairs, as a dictionary. It is what verdict.json holds."""
        return self._stored.verdict

    def table(self, name: str) -> pd.DataFrame:
        """Return one of the run's tables.

        Parameters
        ----------
        name : str
            One of ``manifest["tables"]``, such as ``"nodes"``, or ``"coverage"`` if the scenario asks for that.

        Returns
        -------
        pandas.DataFrame

        Raises
        ------
        InputError
            If the run has no such table, or its file is damaged.

        Examples
        --------
        >>> short = netsim.load_scenario("starlink-grid", {"time.duration_s": 120})
        >>> netsim.run(short).table("nodes")["kind"].unique().tolist()
        ['satellite', 'endpoint']
        """
        return self._stored.table(name)

    def figures(self) -> dict[str, "Figure"]:
        """Return the report's figures.

        Returns
        -------
        dict of matplotlib.figure.Figure
            By the names that their files have in ``figures/``.

        Examples
        --------
        >>> short = netsim.load_scenario("starlink-grid", {"time.duration_s": 120})
        >>> netsim.run(short).figures()["hops"].savefig("hops.png")
        """
        from analysis.report.charts.static import figure  # imports Matplotlib, which is slow
        from netsim.results.pages import run_page

        return {chart.name: figure(chart) for chart in run_page(self._stored).saved_charts}

    def write_report(self, path: str | os.PathLike[str]) -> Path:
        """Write the report as one HTML file, which opens offline.

        Parameters
        ----------
        path : str or path
            A file that is there already is replaced.

        Returns
        -------
        pathlib.Path

        Raises
        ------
        InputError
            If the file is part of stored results, other than as this run's own report.

        Examples
        --------
        >>> short = netsim.load_scenario("starlink-grid", {"time.duration_s": 120})
        >>> netsim.run(short).write_report("short.html").name
        'short.html'
        """
        from analysis.report.html import page_html
        from netsim.results.pages import run_page

        target = Path(path)
        with new_file(target, force=True, part_of=self.path if target.name == REPORT else None) as file:
            file.write(page_html(run_page(self._stored), has_figures=False))
        return target


def open_run(path: str | os.PathLike[str]) -> Run:
    """Open a stored run. This executes nothing of it, and needs none of its input files.

    Parameters
    ----------
    path : str or path
        The directory that `netsim.run` or ``netsim run`` wrote, in this release or an earlier one.

    Returns
    -------
    Run

    Raises
    ------
    InputError
        If it is no run, or is unfinished or damaged.

    Examples
    --------
    >>> short = netsim.load_scenario("starlink-grid", {"time.duration_s": 120})
    >>> _ = netsim.run(short, "runs/short", report=False)
    >>> netsim.open_run("runs/short")
    <Run 'starlink-grid' in runs/short>
    """
    return Run(StoredRun.open(Path(path)))
