"""Calling the user's own predictors, and checking their answers."""

import math
import numbers
import reprlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from analysis.metrics import METRICS
from analysis.theory.predictors import own_column, own_predictor_name
from netsim.plugins.functions import UserFunction
from netsim.scenario.schema import Scenario
from orbits.errors import did_you_mean
from orbits.sites import Site
from routing.planning.model import UniformModel
from routing.planning.planner import Plan
from routing.types import FloatArray, Hop


@dataclass(frozen=True)
class PredictorCase:
    """What a user's predictor is asked about: one pair, in one mode, with one strategy. docs/own-models.md lists it."""

    mode: str
    strategy: str
    source: Site
    destination: Site
    central_angle_rad: float
    plan: Plan | None
    scenario: Scenario = field(repr=False)
    _model: UniformModel = field(repr=False)

    @property
    def satellites(self) -> int:
        return self._model.satellites

    @property
    def gateways(self) -> int:
        return self._model.gateways

    @property
    def altitude_km(self) -> float:
        return self._model.shell_km - self._model.earth_km

    def hop_cost(self, kind: str, length_km: ArrayLike) -> FloatArray:
        """Return the scenario's cost in J/bit of an "uplink", a "downlink" or an "isl" of some lengths in km."""
        kinds = {hop.name.lower(): hop for hop in Hop}
        if kind not in kinds:
            raise ValueError(f"the kind of hop is {kind!r}, and not one of {', '.join(kinds)}")
        return self._model.cost_j_per_bit(kinds[kind], np.asarray(length_km, dtype=float))[()]


def _is_number(value: Any) -> bool:
    number = value[()] if isinstance(value, np.ndarray) else value
    return isinstance(number, numbers.Real) and math.isfinite(number)


def own_predictions(function: UserFunction, case: PredictorCase) -> dict[str, float]:
    """Return what a user's predictor says of a case, by column of the summary."""
    where = f"{case.source.name} to {case.destination.name}, {case.mode}, {case.strategy}"
    answer = function.call(where, case)
    if answer is None:
        return {}
    if not isinstance(answer, Mapping):
        wanted = 'a dictionary such as {"mean_efficiency": 0.004}, or None'
        raise function.fault(where, f"it returned {reprlib.repr(answer)}, and not {wanted}")
    for metric, value in answer.items():
        if metric not in METRICS:
            hint = did_you_mean(str(metric), METRICS)
            raise function.fault(where, f"{metric!r} is not a metric.{hint} A metric is a column of the summary")
        if value is not None and not _is_number(value):
            raise function.fault(where, f"its {metric} is {reprlib.repr(value)}, and not a finite number or None")
    name = own_predictor_name(function.name)
    return {own_column(metric, name): float(value) for metric, value in answer.items() if value is not None}
