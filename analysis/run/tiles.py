"""The tiles at the top of a run's page, for each choice of pair and mode."""

import pandas as pd

from analysis.metrics import LATENCY, ranked_metrics
from analysis.numbers import ROUNDING
from analysis.report.page import Tile
from analysis.report.tables import merit
from analysis.report.wording import capitalised, series_name, theory_tiles
from analysis.run.data import RunData, Scope
from analysis.summary.accuracy import accuracy_by_mode
from analysis.text import percent


def _best_tile(criterion_name: str, means: pd.DataFrame) -> Tile:
    """Return a tile with the value that the comparison table marks as the best."""
    ranked = ranked_metrics()[criterion_name]
    metric = ranked.metric
    label = capitalised(ranked.criterion.superlative)
    if metric is LATENCY or ranked.criterion.write:
        label += f": {metric.label}"
    scores = merit(means, metric.column)
    if scores.isna().all():
        return Tile(label, "–", "No value" if means["availability"].any() else "No route at any time")
    best = means[(scores - scores.max()).abs() <= ROUNDING * abs(scores.max())].to_dict("records")
    detail = f"{len(best)} strategies tie" if len(best) > 1 else series_name(best[0])
    if metric.is_flattered_by_outages and best[0]["availability"] < 1:
        detail += f"; available {percent(best[0]['availability'])} of the time"
    return Tile(label, metric.write(best[0][metric.column]), detail)


def scope_tiles(run: RunData, scope: Scope, mode: str = "") -> list[Tile]:
    """Return the best values and the theory's error, over the pairs of a scope, in one mode or in all."""
    rows, means = (table[table["mode"] == mode] if mode else table for table in (scope.rows, scope.means))
    names = dict.fromkeys([run.verdict["rank_by"], "efficiency", "latency", "availability"])
    return [_best_tile(name, means) for name in names] + theory_tiles(accuracy_by_mode(rows, True))
