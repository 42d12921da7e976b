"""The price of energy in space at which the better of ISR and STR changes."""

import math
from dataclasses import replace

import numpy as np

from analysis.theory.efficiency import predicted_efficiency
from routing.network.modes import Mode
from routing.planning.model import UniformModel
from routing.planning.planner import PlannerSettings, make_plan

PRICE_RANGE = (1.0, 100.0)
SCANNED_PRICES = 6
MAX_STEPS = 30
TIE = 1e-5


def efficiency_at_price(model: UniformModel, mode: Mode, span: float, settings: PlannerSettings, price: float) -> float:
    """Plan afresh at a price ratio and return the paper's prediction, or 0 if there is no plan."""
    priced = replace(model, channel=model.channel.with_price_ratio(price))
    plan = make_plan(priced, mode, span, settings)
    return predicted_efficiency(priced, plan) if plan else 0.0


def crossover_price(isr: UniformModel, str_: UniformModel, span: float, settings: PlannerSettings) -> float | None:
    """Return the least price ratio in `PRICE_RANGE` at which the winner changes, or None if it never does."""

    def lead(log_price: float) -> float:
        """Return STR's lead, from −1 to 1. It is nearly linear in the logarithm of the price."""
        by_isr = efficiency_at_price(isr, Mode.ISR, span, settings, math.exp(log_price))
        by_str = efficiency_at_price(str_, Mode.STR, span, settings, math.exp(log_price))
        return (by_str - by_isr) / (by_str + by_isr or 1)

    low, *later = np.linspace(math.log(PRICE_RANGE[0]), math.log(PRICE_RANGE[1]), SCANNED_PRICES).tolist()
    at_low = lead(low)
    if abs(at_low) == 1:  # one mode has no plan, and no price changes that
        return None
    for high in later:
        at_high = lead(high)
        if at_high * at_low < -(TIE**2):
            for _ in range(MAX_STEPS):  # the Illinois form of false position
                guess = high - at_high * (high - low) / (at_high - at_low)
                at_guess = lead(guess)
                if abs(at_guess) < TIE or abs(high - low) < TIE:
                    break
                low, at_low = (high, at_high) if at_guess * at_high < 0 else (low, at_low / 2)
                high, at_high = guess, at_guess
            return math.exp(guess)
        if abs(at_high) > TIE:
            low, at_low = high, at_high
    return None
