"""Each claim of the paper, the figure computed for it, and its outcome by a stated test."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis.paper.outcomes import Estimate, Outcome, all_of, exactly
from analysis.paper.points import ALTITUDES_KM, ENOUGH_DEVICES, VARIANTS, PaperPoint, PaperPoints, select
from analysis.summary.accuracy import TOLERANCE
from analysis.text import error_span, percent
from routing.types import FloatArray, IntArray

STATED_ERROR = {"str": 0.0154, "isr": 0.0341, "isr-capped": 0.0341}
CLOSE_TO_BOUND = 0.9
ROUNDS_TO_ALWAYS = 0.995
RESAMPLES = 200
REPAIR_AND_NONE = ("relay", "relay-norepair")

RouteHops = tuple[IntArray, FloatArray]


class Claim(NamedTuple):
    """``value`` is the main figure of ``computed``, as a number."""

    id: str
    claim: str
    computed: str
    value: float
    test: str
    outcome: Outcome


def _trimmed(routes: Sequence[RouteHops]) -> tuple[float, float]:
    """Return the efficiency after the rule, and the share of the hops that it drops."""
    kinds, costs = map(np.concatenate, zip(*routes, strict=True))
    total, dropped = 0.0, 0
    for kind in np.unique(kinds):
        of_kind = costs[kinds == kind]
        kept = of_kind[np.abs(of_kind - of_kind.mean()) <= 3 * of_kind.std()]
        total += len(of_kind) * kept.mean()
        dropped += len(of_kind) - len(kept)
    return len(routes) / total, dropped / len(costs)


def three_sigma_rule(routes: Sequence[RouteHops], rng: np.random.Generator) -> dict[str, float]:
    """Apply the paper's rule to some routes, each given as the kinds and the costs of its hops.

    Within each kind of hop, costs more than three standard deviations from the mean are dropped, once. A route
    then costs its mean number of such hops times the mean of the rest. The interval is a bootstrap over the routes.
    """
    efficiency, share = _trimmed(routes)
    resamples = rng.integers(len(routes), size=(RESAMPLES, len(routes))).tolist()
    low, high = np.percentile([_trimmed([routes[k] for k in picks])[0] for picks in resamples], [2.5, 97.5])
    return {
        "trimmed_share": share,
        "trimmed_efficiency": efficiency,
        "trimmed_efficiency_low": min(low, efficiency),
        "trimmed_efficiency_high": max(high, efficiency),
    }


@dataclass(frozen=True)
class _Evidence:
    design: PaperPoints
    simulated: pd.DataFrame
    theory: pd.DataFrame

    def at(self, point: PaperPoint, strategy: str = "relay") -> Any:
        return select(self.simulated, [point], strategy).iloc[0]

    def predicted(self, points: list[PaperPoint], column: str = "predicted_efficiency") -> FloatArray:
        return select(self.theory, points)[column].to_numpy(dtype=float)

    def efficiency(self, point: PaperPoint, strategy: str = "relay") -> Estimate:
        return Estimate.of(self.at(point, strategy), "mean_efficiency")

    def errors(self) -> Iterator[Claim]:
        for variant, stated in STATED_ERROR.items():
            row = self.at(PaperPoint.of(variant))
            error = Estimate.of(row, "predicted_error")
            yield Claim(
                f"error-{variant}",
                f"Theory is within {percent(stated, decimals=2)} of simulation ({VARIANTS[variant]})",
                f"off by {error.worded(decimals=2)}; the refined theory by {percent(row['refined_mean_error'], True)}",
                error.value,
                "the error is within the stated one",
                error.between(-stated, stated),
            )
        for variant in "str", "isr":
            row = self.at(PaperPoint.of(variant)._replace(fading="sampled"))
            stated = STATED_ERROR[variant]
            excess = Estimate.exact(row["predicted_efficiency"]).lead_on(Estimate.of(row, "trimmed_efficiency"))
            yield Claim(
                f"sampled-fading-{variant}",
                f"The same error holds with sampled fading, after the 3σ rule ({VARIANTS[variant]})",
                f"off by {excess.worded()} with {percent(row['trimmed_share'], decimals=2)} of the hops dropped; "
                f"{percent(row['predicted_error'], True)} against the plain mean efficiency",
                excess.value,
                "the error after the rule is within the stated one",
                excess.between(-stated, stated),
            )

    def availability(self) -> Iterator[Claim]:
        gains = {}
        for variant in VARIANTS:
            devices = ENOUGH_DEVICES[variant]
            point = PaperPoint.sharing(variant, devices)
            repaired, without = (Estimate.of(self.at(point, name), "availability") for name in REPAIR_AND_NONE)
            gains[variant] = repaired.minus(without)
            yield Claim(
                f"availability-{variant}",
                f"Availability reaches 100 % at {devices} devices ({VARIANTS[variant]})",
                f"{repaired.worded(signed=False)}; {percent(without.value)} without repair",
                repaired.value,
                f"at least {percent(ROUNDS_TO_ALWAYS)}",
                repaired.between(ROUNDS_TO_ALWAYS),
            )
        by_str, by_isr = gains["str"].value, gains["isr"].value
        yield Claim(
            "repair",
            "Repair matters most for STR",
            f"at those counts it adds {100 * by_str:.0f} points for STR, and {100 * by_isr:.0f} for ISR",
            by_str - by_isr,
            "STR gains more",
            all_of(gains["str"].minus(gains[variant]).between(0) for variant in ("isr", "isr-capped")),
        )
        for variant in VARIANTS:
            rows = select(self.simulated, [PaperPoint.sharing(variant, n) for n in self.design.devices()], "relay")
            excess = rows["predicted_availability"] - rows["availability"]
            worst = rows.iloc[int(excess.argmax())]
            yield Claim(
                f"lower-bound-{variant}",
                f"Theorem {1 if variant == 'str' else 2} is a lower bound on availability ({VARIANTS[variant]})",
                f"at worst {percent(worst['predicted_availability'])} predicted and {percent(worst['availability'])} "
                f"simulated, with {worst['satellites']} satellites",
                excess.max(),
                f"no prediction is above the simulation, unless both are at least {percent(ROUNDS_TO_ALWAYS)}",
                all_of(
                    Estimate.of(row, "availability").between(min(row["predicted_availability"], ROUNDS_TO_ALWAYS))
                    for row in rows.to_dict("records")
                ),
            )

    def trends(self) -> Iterator[Claim]:
        counts = self.design.counts(True)
        for variant in VARIANTS:
            grid = np.array([self.predicted([PaperPoint.of(variant, n, km) for n in counts]) for km in ALTITUDES_KM])
            yield Claim(
                f"trend-{variant}",
                f"Efficiency rises with the count and falls with the altitude ({VARIANTS[variant]})",
                f"from {counts[0]} to {counts[-1]} satellites {percent(grid[1, -1] / grid[1, 0] - 1, True)}; "
                f"from 500 to 1500 km {percent(grid[2, 2] / grid[0, 2] - 1, True)}",
                grid[1, -1] / grid[1, 0] - 1,
                "true at every point of the theory's grid",
                exactly((np.diff(grid, axis=1) > 0).all() and (np.diff(grid, axis=0) < 0).all()),
            )
        for variant in "isr-capped", "isr":
            lead = self.efficiency(PaperPoint.of("str")).lead_on(self.efficiency(PaperPoint.of(variant, 2000)))
            claim = f"With 2000 devices at 1000 km, STR is clearly more efficient ({VARIANTS[variant]})"
            computed = f"STR is at {lead.worded()}"
            yield Claim(f"same-devices-{variant}", claim, computed, lead.value, "STR is ahead", lead.between(0))

    def prices(self, crossovers: pd.DataFrame) -> Iterator[Claim]:
        for variant in "isr-capped", "isr":
            for count, same, stated, rounding in (1000, "satellites", 2.4, 0.05), (2000, "devices", 3, 0.5):
                price = select(crossovers, [PaperPoint.of(variant, count, 500)])["crossover"].iloc[0]
                yield Claim(
                    f"crossover-same-{same}-{variant}",
                    f"At 500 km with the same {same}, STR wins above a price ratio of {stated} ({VARIANTS[variant]})",
                    "no crossover up to 100" if np.isnan(price) else f"crossover at {price:.2f}",
                    price,
                    "rounds to the stated ratio",
                    exactly(abs(price - stated) <= rounding),
                )
            by_str = self.predicted(self.design.priced(PaperPoint.of("str", 1000, 1500), True))
            rivals = [self.predicted(self.design.priced(PaperPoint.of(variant, n, 1500), True)) for n in (1000, 2000)]
            lead = float((np.array(rivals) / by_str).min() - 1)
            claim = f"At 1500 km ISR always wins ({VARIANTS[variant]})"
            computed = f"ISR is ahead by at least {percent(lead, True)}"
            yield Claim(
                f"high-orbit-{variant}", claim, computed, lead, "for price ratios from 1 to 10", exactly(lead > 0)
            )

    def strategies(self) -> Iterator[Claim]:
        for variant, label in VARIANTS.items():
            point = PaperPoint.of(variant)
            relay = self.efficiency(point)
            of_bound = relay.over(Estimate.exact(self.predicted([point], "ideal_efficiency")[0]))
            # A cap is part of relay selection's plan; the other strategies have none.
            greedy, deflection, dijkstra = (
                self.efficiency(PaperPoint.of(point.mode), name) for name in ("greedy", "deflection", "dijkstra-energy")
            )
            on_greedy, on_deflection = relay.lead_on(greedy), relay.lead_on(deflection)
            yield Claim(
                f"strategies-{variant}",
                f"Relay selection beats greedy and minimum deflection ({label})",
                f"on greedy {on_greedy.worded()}, on deflection {on_deflection.worded()}",
                min(on_greedy.value, on_deflection.value),
                "ahead of both at the defaults",
                all_of([on_greedy.between(0), on_deflection.between(0)]),
            )
            yield Claim(
                f"ideal-bound-{variant}",
                f"Relay selection comes close to the ideal bound ({label})",
                f"{of_bound.worded(signed=False)} of it; Dijkstra beats relay selection by "
                f"{percent(dijkstra.lead_on(relay).value)}",
                of_bound.value,
                f"at least {percent(CLOSE_TO_BOUND, decimals=0)} (our reading of close)",
                of_bound.between(CLOSE_TO_BOUND),
            )


def _realism(realistic: pd.DataFrame) -> Iterator[Claim]:
    for index, (name, rows) in enumerate(realistic.groupby("constellation", sort=False)):
        errors = rows["predicted_error"]
        yield Claim(
            "uniform-model-" + ("walker", "catalogue")[index],
            f"Uniform random satellites model real ones well ({name})",
            f"ISR theory is off by {error_span(errors.min(), errors.max())} on {len(rows)} city pairs",
            errors.abs().max(),
            f"every pair within {percent(TOLERANCE, decimals=0)} (our reading of well)",
            all_of(
                Estimate.of(row, "predicted_error").between(-TOLERANCE, TOLERANCE) for row in rows.to_dict("records")
            ),
        )


def check_claims(
    design: PaperPoints,
    simulated: pd.DataFrame,
    theory: pd.DataFrame,
    crossovers: pd.DataFrame,
    realistic: pd.DataFrame,
) -> pd.DataFrame:
    found = _Evidence(design, simulated, theory)
    claims = [*found.errors(), *found.availability(), *found.trends(), *found.prices(crossovers), *found.strategies()]
    table = pd.DataFrame([*claims, *_realism(realistic)]).astype({"value": float})
    table.insert(len(table.columns) - 1, "holds", table["outcome"] == "holds")
    return table.replace("\u00a0", " ", regex=True)
