"""What the predictions alone say of one pair, as data."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from analysis.theory.refined import NEGLIGIBLE_CHANCE


class Margin(NamedTuple):
    """``mode`` is None for a tie."""

    mode: str | None
    share: float


class Forecast(NamedTuple):
    """Modes in ``no_route`` have a plan, but the refined prediction finds no relays for it.

    Margins are given only where every mode has a route.
    """

    no_plan: list[str]
    no_route: list[str]
    served: list[str]
    paper: Margin | None
    refined: Margin | None
    crossover_price_ratio: float | None


def _margin(winner: str | None, efficiencies: list[float]) -> Margin:
    second, first = sorted(efficiencies)[-2:]
    return Margin(winner, first / second - 1)


def judge_pair(rows: Sequence[Mapping[str, Any]]) -> Forecast:
    """``rows`` are one pair's rows of `predict --json`, with their refined predictions."""
    no_plan = [row["mode"] for row in rows if row["plan"] is None]
    no_route = [row["mode"] for row in rows if row["plan"] and row["refined_availability"] <= NEGLIGIBLE_CHANCE]
    served = [row["mode"] for row in rows if row["mode"] not in no_plan + no_route]
    if len(served) < max(len(rows), 2):
        return Forecast(no_plan, no_route, served, None, None, None)
    paper = _margin(rows[0]["winner"], [row["efficiency"] for row in rows])
    refined = _margin(rows[0]["refined_winner"], [row["refined_mean_efficiency"] for row in rows])
    return Forecast(no_plan, no_route, served, paper, refined, rows[0]["crossover_price_ratio"])
