"""The tiles at the top of a run's page, for each choice of pair and mode."""

import pandas as pd

from analysis.metrics import LATENCY, ranked_metrics
from analysis.numbers import ROUNDING
from analysis.report.charts.builders import groups
from analysis.report.page import Tile
from analysis.report.tables import merit, records
from analysis.report.wording import capitalised, series_name, theory_tiles
from analysis.run.data import RunData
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
    best = records(means[(scores - scores.max()).abs() <= ROUNDING * abs(scores.max())])
    detail = f"{len(best)} strategies tie" if len(best) > 1 else series_name(best[0])
    if metric.is_flattered_by_outages and best[0]["availability"] < 1:
        detail += f"; available {percent(best[0]['availability'])} of the time"
    return Tile(label, metric.write(best[0][metric.column]), detail)


def tiles_by_choice(run: RunData) -> dict[tuple[str, str], list[Tile]]:
    """Return the best values and the theory's error for each scope, in all modes and in each."""
    criteria = dict.fromkeys([run.verdict["rank_by"], "efficiency", "latency", "availability"])
    tiles = {}
    for scope in run.scopes:
        accuracies = accuracy_by_mode(scope.rows, has_uniform_gateways=True)  # No tile depends on this option.
        for mode, means in [("", scope.means), *groups(scope.means, "mode")]:
            tiles[scope.label, mode] = [_best_tile(name, means) for name in criteria]
            tiles[scope.label, mode] += theory_tiles(
                [accuracy for accuracy in accuracies if mode in ("", accuracy["mode"])]
            )
    return tiles
