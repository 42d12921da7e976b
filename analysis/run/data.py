"""What a run's report is made from."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import pandas as pd

from analysis.run.verdict import Verdict
from analysis.text import counted
from routing.types import BoolArray

BACKDROP = -1  # in place of a pair, in the rows of a frame that are no route


class Layer(IntEnum):
    """The series of a frame's backdrop rows. The mesh's nodes are the two ends of each fixed ISL."""

    SATELLITES = 0
    GATEWAYS = 1
    FAILED = 2
    MESH = 3
    MOVING = 4


@dataclass(frozen=True)
class RunData:
    """A run's manifest, tables, verdict and frames, its scenario as TOML, and a land mask from the north-west."""

    manifest: Mapping[str, Any]
    tables: Mapping[str, pd.DataFrame]
    verdict: Verdict
    frames: pd.DataFrame
    scenario_toml: str
    land: BoolArray

    @property
    def name(self) -> str:
        return str(self.manifest["scenario"]["name"])

    @property
    def facts(self) -> Mapping[str, Any]:
        return dict(self.manifest["facts"])

    @property
    def summary(self) -> pd.DataFrame:
        return self.tables["summary"]

    @property
    def series(self) -> list[tuple[str, str]]:
        of_first_pair = self.summary.head(len(self.summary) // self.facts["pairs"])
        return list(zip(of_first_pair["mode"], of_first_pair["strategy"], strict=True))

    @property
    def long_run(self) -> bool:
        """Whether the snapshots are long-run samples, which have no order in time."""
        return self.facts.get("long_run_span_s") is not None

    def pair(self, index: int) -> tuple[str, str]:
        row = self.summary.iloc[index * len(self.series)]
        return row["source"], row["destination"]

    @property
    def description(self) -> str:
        sizes = ", ".join(
            counted(self.facts[noun + "s"], noun) for noun in ("satellite", "gateway", "pair", "snapshot")
        )
        time = self.manifest["scenario"]["time"]
        if self.facts["independent_snapshots"]:
            return f"{sizes}, each drawn afresh"
        if self.long_run:
            days = self.facts["long_run_span_s"] / 86400
            span = "a day" if days == 1 else f"{days:.3g} days"
            return f"{sizes} that sample the long run, within {span} of {time['start']}"
        return f"{sizes} {time['step_s']:g} s apart, from {time['start']}"
