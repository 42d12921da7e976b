"""The points of the paper's figures. The paper's own figures are not available, so the ranges are ours."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from routing.network.modes import Mode

# The paper states no cap on ISR's hops. This is the one under which its price crossovers come out.
INFERRED_CAP = 17
VARIANTS = {"str": "STR", "isr": "ISR, uncapped", "isr-capped": f"ISR, capped at {INFERRED_CAP} hops"}
# The devices at which availability is said to reach 100 %. Fewer than 736 draws could never show 99.5 % there.
ENOUGH_DEVICES = {"str": 1000, "isr": 600, "isr-capped": 600}
DRAWS_TO_SHOW_ALWAYS = 750
# The paper gives no value for the planner's margin ε. The second value shows how much the choice matters.
USUAL_MARGIN, LARGER_MARGIN = 0.3, 0.4
ALTITUDES_KM = (500, 1000, 1500)
COMPARED = ("greedy", "deflection", "dijkstra-energy")


class PaperPoint(NamedTuple):
    """One setting of the paper's scenario. ``variant`` is a key of `VARIANTS`."""

    variant: str
    satellites: int
    gateways: int
    altitude_km: int = 1000
    price_ratio: float = 5.0
    fading: str = "mean"
    margin: float = USUAL_MARGIN

    @classmethod
    def of(cls, variant: str, count: int = 1000, altitude_km: int = 1000) -> "PaperPoint":
        """Return the point with ``count`` satellites and, for STR, as many gateways."""
        return cls(variant, count, count * (variant == "str"), altitude_km)

    @classmethod
    def sharing(cls, variant: str, devices: int) -> "PaperPoint":
        """Return the point with ``devices`` in all: for STR, half of them are gateways."""
        return cls.of(variant, devices // 2 if variant == "str" else devices)

    @property
    def mode(self) -> Mode:
        return Mode.STR if self.variant == "str" else Mode.ISR

    @property
    def is_default(self) -> bool:
        return self == PaperPoint.of(self.variant)


class Experiment(NamedTuple):
    point: PaperPoint
    strategies: tuple[str, ...]
    draws: int


def select(table: pd.DataFrame, points: Iterable[PaperPoint], strategy: str | None = None) -> pd.DataFrame:
    """Return the rows of some points, in their order, and of one strategy if the table has several."""
    rows = table if strategy is None else table[table["strategy"] == strategy]
    place = {key: k for k, key in enumerate(zip(*(rows[field].tolist() for field in PaperPoint._fields), strict=True))}
    return rows.iloc[[place[point] for point in points]].reset_index(drop=True)


@dataclass(frozen=True)
class PaperPoints:
    """Theory is computed on fine grids, and simulated on coarse ones."""

    quick: bool

    def devices(self, fine: bool = False) -> Sequence[int]:
        return (
            range(200, 1401, 100) if fine else (300, 600, 1000) if self.quick else (200, 300, 400, 600, 800, 1000, 1400)
        )

    def counts(self, fine: bool = False) -> Sequence[int]:
        return range(500, 3001, 250) if fine else (1000, 2000) if self.quick else (500, 1000, 2000, 3000)

    def prices(self, fine: bool = False) -> Sequence[float]:
        return (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10) if fine else (5,) if self.quick else (1, 3, 5, 10)

    @staticmethod
    def isr_rivals() -> list[PaperPoint]:
        """ISR with as many satellites as STR has, and with as many devices."""
        return [
            PaperPoint.of(v, count, km) for km in (500, 1500) for v in ("isr-capped", "isr") for count in (1000, 2000)
        ]

    def priced(self, point: PaperPoint, fine: bool = False) -> list[PaperPoint]:
        return [point._replace(price_ratio=float(price)) for price in self.prices(fine)]

    def _grid(self, fine: bool) -> list[PaperPoint]:
        rivals = [*self.isr_rivals(), PaperPoint.of("str", 1000, 500), PaperPoint.of("str", 1000, 1500)]
        return [
            *(PaperPoint.sharing(variant, devices) for variant in VARIANTS for devices in self.devices(fine)),
            *(
                PaperPoint.of(variant, count, km)
                for variant in VARIANTS
                for km in ALTITUDES_KM
                for count in self.counts(fine)
            ),
            *(point for rival in rivals for point in self.priced(rival, fine)),
        ]

    def predicted(self) -> dict[PaperPoint, bool]:
        """Return the theory's points, and whether each needs the ideal bound."""
        bounded = {PaperPoint.of(variant, count) for variant in VARIANTS for count in self.counts(True)}
        return {point: point in bounded for point in self._grid(True)}

    def simulated(self) -> list[Experiment]:
        usual, precise, searched = (60, 500, 12) if self.quick else (600, 6000, 200)
        sharing = {PaperPoint.sharing(variant, devices) for variant in VARIANTS for devices in self.devices()}
        claimed = {PaperPoint.sharing(variant, devices) for variant, devices in ENOUGH_DEVICES.items()}

        def experiment(point: PaperPoint) -> Experiment:
            draws = precise if point.is_default else 3 * usual if point in sharing else usual
            if point in claimed:
                draws = max(draws, DRAWS_TO_SHOW_ALWAYS)
            return Experiment(point, ("relay", "relay-norepair") if point in sharing else ("relay",), draws)

        return [
            *map(experiment, dict.fromkeys(self._grid(False))),
            *(
                Experiment(PaperPoint.of(variant, count), COMPARED, searched)
                for variant in ("str", "isr")
                for count in self.counts()
            ),
            *(
                Experiment(PaperPoint.of(variant)._replace(fading="sampled"), ("relay",), 3 * usual)
                for variant in VARIANTS
            ),
            Experiment(PaperPoint.of("str")._replace(margin=LARGER_MARGIN), ("relay",), precise),
        ]
