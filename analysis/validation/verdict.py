"""A validation's verdict as data. ``relay`` holds the rows of relay selection on every rung."""

from typing import Any, TypedDict

import pandas as pd

from analysis.statistics.accuracy import Accuracy, accuracy_by_mode, values_at
from analysis.statistics.means import PAIR, predicted_rows
from analysis.statistics.numbers import sole_best

RANDOM_PHASES_RUNG = 3
GEOMETRY_RUNG = 4
RUNG = ["rung", "assumption"]


class Lattice(TypedDict):
    """What a lattice adds, each as a range over pairs: its step, and the random-phase theory's error around it."""

    share: list[float] | None
    error_without: list[float] | None
    error_with: list[float] | None


class ModeVerdict(TypedDict):
    """One mode on the top rung. ``trusted`` is None where the intervals cannot tell."""

    accuracy: Accuracy
    trusted: bool | None
    first_break: dict[str, Any] | None
    largest_step: dict[str, Any] | None
    lattice: Lattice | None


class ModeChoice(TypedDict):
    """Of the ``pairs`` with any route, those on which each theory picks the mode that is better in simulation."""

    pairs: int
    paper_right: int
    refined_right: int
    served_by_both: int
    wins: dict[str, int]


class ValidationVerdict(TypedDict):
    tolerance: float
    modes: list[ModeVerdict]
    choice: ModeChoice | None


def rung_effects(relay: pd.DataFrame) -> pd.DataFrame:
    """Return how far each rung moves the simulation, on average over pairs, as a share of the paper's prediction."""
    sizes = relay.assign(effect=relay["step"].abs())
    return sizes.groupby(["mode", *RUNG], sort=False)[["effect"]].mean().reset_index()


def error_sizes(relay: pd.DataFrame) -> pd.DataFrame:
    """Return, for each mode and rung, the median and the worst size of each theory's error over the pairs."""
    sizes = relay.assign(
        paper=relay["predicted_error"].abs(),
        refined=relay["refined_mean_error"].abs(),
        random=relay["random_phase_error"].abs(),
    )
    by_rung = sizes.groupby(["mode", *RUNG]).agg(
        available=("availability", "mean"),
        paper=("paper", "median"),
        paper_max=("paper", "max"),
        refined=("refined", "median"),
        refined_max=("refined", "max"),
        random_max=("random", "max"),
    )
    return by_rung.reset_index()


def _outside(rows: pd.DataFrame, tolerance: float) -> "pd.Series[bool]":
    """Tell where the paper's error is beyond the tolerance by more than its interval, or the route never exists."""
    low, high = rows["predicted_error_low"], rows["predicted_error_high"]
    return (low > tolerance) | (high < -tolerance) | (rows["availability"] == 0)


def _trusted(top: pd.DataFrame, tolerance: float) -> bool | None:
    if _outside(top, tolerance).any():
        return False
    inside = (top["predicted_error_low"] >= -tolerance) & (top["predicted_error_high"] <= tolerance)
    return True if inside.all() else None


def _span(rows: pd.DataFrame, rung: int, column: str) -> list[float] | None:
    values = rows.loc[rows["rung"] == rung, column].dropna()
    return [float(values.min()), float(values.max())] if len(values) else None


def _trust(rows: pd.DataFrame, tolerance: float, has_lattice: bool) -> ModeVerdict:
    top = rows[rows["rung"] == rows["rung"].max()]
    effects = rung_effects(rows).dropna()
    broken = rows[_outside(rows, tolerance)]
    lattice = Lattice(
        share=_span(rows, GEOMETRY_RUNG, "step"),
        error_without=_span(rows, RANDOM_PHASES_RUNG, "random_phase_error"),
        error_with=_span(rows, GEOMETRY_RUNG, "random_phase_error"),
    )
    return ModeVerdict(
        accuracy=accuracy_by_mode(top, tolerance)[0],
        trusted=_trusted(top, tolerance),
        first_break=values_at(broken, 0, RUNG) if len(broken) else None,
        largest_step=values_at(effects, int(effects["effect"].argmax()), [*RUNG, "effect"]) if len(effects) else None,
        lattice=lattice if has_lattice else None,
    )


def _choice(top: pd.DataFrame) -> ModeChoice | None:
    by_mode = top.pivot(index=PAIR, columns="mode")
    served = pd.DataFrame(by_mode["availability"]) > 0
    if served.shape[1] < 2 or not served.to_numpy().any():
        return None

    def picks(column: str) -> list[Any]:
        return [sole_best(scores) for scores in pd.DataFrame(by_mode[column]).fillna(0).to_dict("records")]

    simulated = picks("mean_efficiency")

    def right(column: str) -> int:
        both = zip(picks(column), simulated, served.any(axis=1).tolist(), strict=True)
        return sum(routed and pick == truth for pick, truth, routed in both)

    contested = [pick for pick, both in zip(simulated, served.all(axis=1), strict=True) if both]
    return ModeChoice(
        pairs=int(served.any(axis=1).sum()),
        paper_right=right("predicted_efficiency"),
        refined_right=right("refined_mean_efficiency"),
        served_by_both=len(contested),
        wins={mode: contested.count(mode) for mode in top["mode"].unique()},
    )


def judge_validation(table: pd.DataFrame, tolerance: float, has_lattice: bool) -> ValidationVerdict:
    """Say if the theory is within the tolerance, which assumption breaks it, and if it still picks the right mode."""
    relay = predicted_rows(table)
    return ValidationVerdict(
        tolerance=tolerance,
        modes=[_trust(rows, tolerance, has_lattice) for _, rows in relay.groupby("mode", sort=False)],
        choice=_choice(relay[relay["rung"] == relay["rung"].max()]),
    )
