"""Each claim of the paper, the readings under which it is checked, and its outcome."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis.paper.outcomes import Estimate, Outcome, all_of, exactly, over_readings
from analysis.paper.outliers import ONCE, REPEATED
from analysis.paper.points import ALTITUDES_KM, ENOUGH_DEVICES, LARGER_MARGIN, VARIANTS, PaperPoint, PaperPoints, select
from analysis.summary.accuracy import TOLERANCE
from analysis.text import error_span, listed, percent
from routing.types import FloatArray

STATED_ERROR = {"str": 0.0154, "isr": 0.0341}
CLOSE_TO_BOUND = 0.9
ROUNDS_TO_ALWAYS = 0.995
REPAIR_AND_NONE = ("relay", "relay-norepair")
VARIANTS_OF = {"str": ("str",), "isr": ("isr", "isr-capped")}
# The values that the paper leaves open.
CAP, MARGIN, ALTITUDE = "the cap on hops", "the margin ε", "the altitude"
OUTLIER_RULE = "how fading and the 3σ rule are applied"


class Check(NamedTuple):
    """A claim under one ``reading``. ``value`` is the main figure of ``computed``, as a number."""

    id: str
    reading: str
    computed: str
    value: float
    outcome: Outcome


class Claim(NamedTuple):
    """One statement of the paper, and its checks. They differ in the ``open_values``, which the paper does not give.

    ``our_threshold`` names the threshold of the ``test``, if the paper states none.
    """

    id: str
    text: str
    test: str
    checks: list[Check]
    open_values: tuple[str, ...] = ()
    our_threshold: str = ""

    def rows(self) -> Iterator[dict[str, Any]]:
        """Yield a row of claims.csv for each check. A check that fails only by our reading has the outcome
        "depends".
        """
        outcomes = [check.outcome for check in self.checks]
        outcome = over_readings(outcomes, bool(self.our_threshold))
        causes = [*(self.open_values if len(set(outcomes)) > 1 else ()), *filter(None, [self.our_threshold])]
        for check in self.checks:
            yield {
                "id": check.id,
                "claim": self.text,
                "computed": check.computed,
                "value": check.value,
                "test": self.test,
                "holds": check.outcome == "holds",
                "outcome": outcome if check.outcome == "fails" else check.outcome,
                "reading": check.reading,
                "claim_id": self.id,
                "claim_outcome": outcome,
                "depends_on": listed(causes) if outcome == "depends" else "",
            }


def _cap_if_isr(mode: str) -> tuple[str, ...]:
    return (CAP,) if mode == "isr" else ()


@dataclass(frozen=True)
class _Evidence:
    design: PaperPoints
    simulated: pd.DataFrame
    theory: pd.DataFrame
    crossovers: pd.DataFrame

    def at(self, point: PaperPoint, strategy: str = "relay") -> Any:
        return select(self.simulated, [point], strategy).iloc[0]

    def predicted(self, points: list[PaperPoint], column: str = "predicted_efficiency") -> FloatArray:
        return select(self.theory, points)[column].to_numpy(dtype=float)

    def efficiency(self, point: PaperPoint, strategy: str = "relay") -> Estimate:
        return Estimate.of(self.at(point, strategy), "mean_efficiency")

    def _error_with_mean_fading(self, name: str, point: PaperPoint) -> Check:
        row, stated = self.at(point), STATED_ERROR[point.mode]
        error = Estimate.of(row, "predicted_error")
        computed = f"off by {error.worded(decimals=2)}"
        if np.isfinite(row["refined_mean_error"]):
            computed += f"; the refined theory by {percent(row['refined_mean_error'], True)}"
        reading = f"{VARIANTS[point.variant]}, mean fading, ε = {point.margin}"
        return Check(name, reading, computed, error.value, error.between(-stated, stated))

    def _error_with_sampled_fading(self, variant: str, rule: str) -> Check:
        point = PaperPoint.of(variant)._replace(fading="sampled")
        row, stated = self.at(point), STATED_ERROR[point.mode]
        error = Estimate.exact(row["predicted_efficiency"]).lead_on(Estimate.of(row, f"{rule}_efficiency"))
        return Check(
            f"sampled-fading-{variant}" + ("-repeated" if rule == REPEATED else ""),
            f"{VARIANTS[variant]}, sampled fading, the 3σ rule {'repeated' if rule == REPEATED else 'once'}",
            f"off by {error.worded()}, with {percent(row[f'{rule}_share'], decimals=2)} of the hops dropped",
            error.value,
            error.between(-stated, stated),
        )

    def error(self, mode: str) -> Claim:
        variants = VARIANTS_OF[mode]
        checks = [self._error_with_mean_fading(f"error-{variant}", PaperPoint.of(variant)) for variant in variants]
        if mode == "str":
            point = PaperPoint.of(mode)._replace(margin=LARGER_MARGIN)
            checks.append(self._error_with_mean_fading("error-str-larger-margin", point))
        checks += [self._error_with_sampled_fading(variant, rule) for variant in variants for rule in (ONCE, REPEATED)]
        text = f"Theory is within {percent(STATED_ERROR[mode], decimals=2)} of simulation for {mode.upper()}"
        open_values = (MARGIN if mode == "str" else CAP), OUTLIER_RULE
        return Claim(f"error-{mode}", text, "the error is within the stated one", checks, open_values)

    def _with_and_without_repair(self, variant: str) -> list[Estimate]:
        point = PaperPoint.sharing(variant, ENOUGH_DEVICES[variant])
        return [Estimate.of(self.at(point, strategy), "availability") for strategy in REPAIR_AND_NONE]

    def availability(self, mode: str) -> Claim:
        checks = []
        for variant in VARIANTS_OF[mode]:
            repaired, without = self._with_and_without_repair(variant)
            computed = f"{repaired.worded(signed=False)}; {percent(without.value)} without repair"
            outcome = repaired.between(ROUNDS_TO_ALWAYS)
            checks.append(Check(f"availability-{variant}", VARIANTS[variant], computed, repaired.value, outcome))
        text = f"The availability of {mode.upper()} reaches 100 % at {ENOUGH_DEVICES[mode]} devices"
        least = percent(ROUNDS_TO_ALWAYS)
        threshold = f"our reading of 100 % as at least {least}"
        return Claim(f"availability-{mode}", text, f"at least {least}", checks, _cap_if_isr(mode), threshold)

    def repair(self) -> Claim:
        gains = {variant: Estimate.minus(*self._with_and_without_repair(variant)) for variant in VARIANTS}
        by_str, by_isr = gains["str"].value, gains["isr"].value
        computed = f"at those counts it adds {100 * by_str:.0f} points for STR, and {100 * by_isr:.0f} for ISR"
        outcome = all_of(gains["str"].minus(gains[variant]).between(0) for variant in VARIANTS_OF["isr"])
        check = Check("repair", "ISR, capped and uncapped", computed, by_str - by_isr, outcome)
        return Claim("repair", "Repair matters most for STR", "STR gains more", [check])

    def lower_bound(self, mode: str) -> Claim:
        checks = []
        for variant in VARIANTS_OF[mode]:
            rows = select(self.simulated, [PaperPoint.sharing(variant, n) for n in self.design.devices()], "relay")
            excess = rows["predicted_availability"] - rows["availability"]
            worst = rows.iloc[int(excess.argmax())]
            computed = (
                f"at worst {percent(worst['predicted_availability'])} predicted and {percent(worst['availability'])} "
                f"simulated, with {worst['satellites']} satellites"
            )
            outcome = all_of(
                Estimate.of(row, "availability").between(min(row["predicted_availability"], ROUNDS_TO_ALWAYS))
                for row in rows.to_dict("records")
            )
            checks.append(Check(f"lower-bound-{variant}", VARIANTS[variant], computed, excess.max(), outcome))
        text = f"Theorem {1 if mode == 'str' else 2} is a lower bound on the availability of {mode.upper()}"
        test = f"no prediction is above the simulation, unless both are at least {percent(ROUNDS_TO_ALWAYS)}"
        return Claim(f"lower-bound-{mode}", text, test, checks, _cap_if_isr(mode))

    def trend(self, mode: str) -> Claim:
        counts, checks = self.design.counts(True), []
        for variant in VARIANTS_OF[mode]:
            grid = np.array([self.predicted([PaperPoint.of(variant, n, km) for n in counts]) for km in ALTITUDES_KM])
            gain = grid[1, -1] / grid[1, 0] - 1
            computed = (
                f"from {counts[0]} to {counts[-1]} satellites {percent(gain, True)}; "
                f"from 500 to 1500 km {percent(grid[2, 2] / grid[0, 2] - 1, True)}"
            )
            outcome = exactly((np.diff(grid, axis=1) > 0).all() and (np.diff(grid, axis=0) < 0).all())
            checks.append(Check(f"trend-{variant}", VARIANTS[variant], computed, gain, outcome))
        text = f"The efficiency of {mode.upper()} rises with the count and falls with the altitude"
        return Claim(f"trend-{mode}", text, "true at every point of the theory's grid", checks, _cap_if_isr(mode))

    def same_devices(self) -> Claim:
        checks = []
        for km in ALTITUDES_KM:
            by_str = self.efficiency(PaperPoint.of("str", 1000, km))
            for variant in VARIANTS_OF["isr"]:
                rival = PaperPoint.of(variant, 2000, km)
                lead = by_str.lead_on(self.efficiency(rival))
                name = f"same-devices-{variant}" + ("" if rival == PaperPoint.of(variant, 2000) else f"-{km}-km")
                reading = f"{VARIANTS[variant]}, at {km} km"
                checks.append(Check(name, reading, f"STR is at {lead.worded()}", lead.value, lead.between(0)))
        text = "With as many devices, STR is clearly more efficient than ISR"
        return Claim("same-devices", text, "with 2000 devices, STR is ahead", checks, (ALTITUDE, CAP))

    def crossover(self, count: int, same: str, stated: float, rounding: float) -> Claim:
        checks = []
        for variant in VARIANTS_OF["isr"]:
            price = select(self.crossovers, [PaperPoint.of(variant, count, 500)])["crossover"].iloc[0]
            computed = "no crossover up to 100" if np.isnan(price) else f"crossover at {price:.2f}"
            outcome = exactly(abs(price - stated) <= rounding)
            checks.append(Check(f"crossover-same-{same}-{variant}", VARIANTS[variant], computed, price, outcome))
        text = f"At 500 km with the same number of {same}, STR wins above a price ratio of {stated}"
        return Claim(f"crossover-same-{same}", text, "the crossover rounds to the stated ratio", checks, (CAP,))

    def high_orbit(self) -> Claim:
        by_str = self.predicted(self.design.priced(PaperPoint.of("str", 1000, 1500), True))
        checks = []
        for variant in VARIANTS_OF["isr"]:
            rivals = [self.predicted(self.design.priced(PaperPoint.of(variant, n, 1500), True)) for n in (1000, 2000)]
            lead = float((np.array(rivals) / by_str).min() - 1)
            computed = f"ISR is ahead by at least {percent(lead, True)}"
            checks.append(Check(f"high-orbit-{variant}", VARIANTS[variant], computed, lead, exactly(lead > 0)))
        return Claim("high-orbit", "At 1500 km ISR always wins", "for price ratios from 1 to 10", checks, (CAP,))

    def strategies(self, mode: str) -> Claim:
        # A cap is part of relay selection's plan, and the other strategies have none.
        greedy, deflection = (self.efficiency(PaperPoint.of(mode), name) for name in ("greedy", "deflection"))
        checks = []
        for variant in VARIANTS_OF[mode]:
            relay = self.efficiency(PaperPoint.of(variant))
            on_greedy, on_deflection = relay.lead_on(greedy), relay.lead_on(deflection)
            computed = f"its lead on greedy is {on_greedy.worded()}, and on deflection {on_deflection.worded()}"
            outcome = all_of([on_greedy.between(0), on_deflection.between(0)])
            least = min(on_greedy.value, on_deflection.value)
            checks.append(Check(f"strategies-{variant}", VARIANTS[variant], computed, least, outcome))
        text = f"In {mode.upper()}, relay selection beats greedy and minimum deflection"
        return Claim(f"strategies-{mode}", text, "it is ahead of both at the defaults", checks, _cap_if_isr(mode))

    def ideal_bound(self, mode: str) -> Claim:
        dijkstra, checks = self.efficiency(PaperPoint.of(mode), "dijkstra-energy"), []
        for variant in VARIANTS_OF[mode]:
            point = PaperPoint.of(variant)
            relay = self.efficiency(point)
            share = relay.over(Estimate.exact(self.predicted([point], "ideal_efficiency")[0]))
            computed = (
                f"{share.worded(signed=False)} of it; Dijkstra beats it by {percent(dijkstra.lead_on(relay).value)}"
            )
            outcome = share.between(CLOSE_TO_BOUND)
            checks.append(Check(f"ideal-bound-{variant}", VARIANTS[variant], computed, share.value, outcome))
        text = f"In {mode.upper()}, relay selection comes close to the ideal bound"
        test = f"at least {percent(CLOSE_TO_BOUND, decimals=0)} of the bound"
        return Claim(f"ideal-bound-{mode}", text, test, checks, _cap_if_isr(mode), f"our reading of close as {test}")


def _realism(realistic: pd.DataFrame) -> Claim:
    checks = []
    for kind, (name, rows) in zip(
        ("walker", "catalogue"), realistic.groupby("constellation", sort=False), strict=False
    ):
        errors = rows["predicted_error"]
        computed = f"ISR theory is off by {error_span(errors.min(), errors.max())} on {len(rows)} city pairs"
        outcome = all_of(
            Estimate.of(row, "predicted_error").between(-TOLERANCE, TOLERANCE) for row in rows.to_dict("records")
        )
        checks.append(Check(f"uniform-model-{kind}", str(name), computed, errors.abs().max(), outcome))
    test = f"every pair within {percent(TOLERANCE, decimals=0)}"
    text = "Uniform random satellites model real ones well"
    return Claim("uniform-model", text, test, checks, ("the constellation",), f"our reading of well as {test}")


def check_claims(
    design: PaperPoints,
    simulated: pd.DataFrame,
    theory: pd.DataFrame,
    crossovers: pd.DataFrame,
    realistic: pd.DataFrame,
) -> pd.DataFrame:
    """Return the rows of claims.csv. The rows of one claim share their ``claim_id``."""
    found = _Evidence(design, simulated, theory, crossovers)
    claims = [
        *map(found.error, VARIANTS_OF),
        *map(found.availability, VARIANTS_OF),
        found.repair(),
        *map(found.lower_bound, VARIANTS_OF),
        *map(found.trend, VARIANTS_OF),
        found.same_devices(),
        found.crossover(1000, "satellites", stated=2.4, rounding=0.05),
        found.crossover(2000, "devices", stated=3, rounding=0.5),
        found.high_orbit(),
        *map(found.strategies, VARIANTS_OF),
        *map(found.ideal_bound, VARIANTS_OF),
        _realism(realistic),
    ]
    table = pd.DataFrame([row for claim in claims for row in claim.rows()]).astype({"value": float})
    return table.replace("\u00a0", " ", regex=True)
