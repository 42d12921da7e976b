"""What a user asks of `netsim design`."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from analysis.statistics.goals import Goal
from netsim.studies.grid import Grid, as_options
from orbits.errors import InputError

MOST_TRIED = 100_000


@dataclass(frozen=True)
class Request:
    """The options of `netsim design`."""

    vary: Grid = field(default_factory=dict)
    minimize: Sequence[str] = ()
    maximize: Sequence[str] = ()
    require: Sequence[str] = ()
    budget: int | None = None
    mode: str | None = None
    strategy: str | None = None
    place_gateways: bool = False
    candidates: str | None = None

    def check(self) -> None:
        if self.place_gateways and self.vary:
            raise InputError(
                "give --vary or --place-gateways, not both: sites are fitted to one constellation. Search first, and "
                "then place gateways on its best.toml."
            )
        if not self.place_gateways and not self.vary:
            raise InputError("there is nothing to choose. Give --vary KEY=VALUES, or --place-gateways.")
        if self.candidates is not None and not self.place_gateways:
            raise InputError("--candidates is for --place-gateways. Add that, or remove it.")
        if self.budget is not None and not (isinstance(self.budget, int) and 1 <= self.budget <= MOST_TRIED):
            raise InputError(f"--budget must be a whole number from 1 to {MOST_TRIED:,}, not {self.budget}.")

    @property
    def all_requirements(self) -> list[str]:
        """Gateways have a budget of their own kind: how many may be built."""
        has_cap = self.place_gateways and self.budget is not None
        return [*self.require, f"gateways<={self.budget}"] if has_cap else list(self.require)

    def flags(self, goal: Goal) -> list[str]:
        """Return the options that repeat it. The mode and the strategy are in the scenario by then."""
        flags = []
        for option in as_options(self.vary):
            flags += ["--vary", option]
        for objective in goal.objectives:
            flags += ["--maximize" if objective.is_maximised else "--minimize", objective.column]
        for requirement in goal.requirements:
            flags += ["--require", str(requirement)]
        if self.budget is not None:
            flags += ["--budget", str(self.budget)]
        if self.place_gateways:
            flags.append("--place-gateways")
        return flags
