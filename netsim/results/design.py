"""A finished design study, as users' programs see it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from netsim.scenario.schema import Scenario


@dataclass(frozen=True, eq=False)
class DesignResults:
    """What `netsim.design` found.

    Attributes
    ----------
    best : Scenario or None
        The winner, as in best.toml, or None if nothing meets the requirements.
    designs : pandas.DataFrame
        A row for each design tried, as in designs.csv.
    gateways : pandas.DataFrame or None
        The sites that were placed, as in gateways.csv.
    verdict : dict
        The winner or the nearest miss with its checked figures, the front, and more, as in verdict.json.
    answer : list of str
        The same in sentences.
    warnings : list of str
    path : pathlib.Path or None
        The directory, if one was named.

    Examples
    --------
    >>> few = netsim.load_scenario("iridium", {"time.samples": 8, "routing.strategies": "dijkstra-latency"})
    >>> found = netsim.design(few, vary={"constellation.0.per_plane": [11, 12]}, minimize="satellites")
    >>> found.designs["satellites"].tolist(), found.verdict["winner"]["satellites"]
    ([66, 72], 66)
    """

    best: Scenario | None = field(repr=False)
    designs: pd.DataFrame = field(repr=False)
    gateways: pd.DataFrame | None = field(repr=False)
    verdict: dict[str, Any] = field(repr=False)
    answer: list[str]
    warnings: list[str] = field(repr=False)
    path: Path | None

    def _repr_html_(self) -> str:
        from analysis.report.html import summary_html

        return summary_html(self.answer[0], self.answer[1:], [])
