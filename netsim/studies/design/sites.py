"""The sites at which gateways could stand, and the designs that choosing among them gives."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from netsim.scenario.load import load_scenario
from netsim.scenario.nodes import SiteOptions
from netsim.scenario.schema import Scenario
from netsim.studies.design.evaluator import Design
from netsim.world.inputs import InputFiles, InputLog
from netsim.world.world import World, build_world
from orbits.errors import InputError
from orbits.land_grid import land_grid
from orbits.readers.candidates import read_candidates
from orbits.sites import Site, named_apart

# A scenario must name some gateways for its modes to have them. The chosen sites then stand in for these.
ANY_GATEWAYS = {"gateways": {"kind": "land", "count": 1}}
MOST_CANDIDATES = 50_000


class Candidates(NamedTuple):
    """``built`` are the numbers of the sites that every design keeps."""

    sites: list[Site]
    built: frozenset[int]


def load_with_gateways(load: Callable[[dict[str, Any]], Scenario]) -> Scenario:
    """Load a scenario, even if it makes sense only once it has the gateways that are still to be placed."""
    try:
        return load({})
    except InputError:
        return load(ANY_GATEWAYS)


def _listed(file: str, table: SiteOptions | None, input_log: InputLog) -> Candidates:
    """``table`` is the scenario's, if the file is named there."""
    options = table or SiteOptions()
    reading, are_built = read_candidates(input_log.open(file), options.where, options.encoding)
    if reading.skipped and table is None:
        raise InputError(f"{file}: {reading.faults()}. Mend the file.")
    sites = reading.accept(options.skip_bad)
    input_log.warnings += reading.warnings
    input_log.notes.append(f"{reading.path.name}: {len(sites):,} candidate sites, {sum(are_built):,} marked as built.")
    if len(sites) > MOST_CANDIDATES:
        raise InputError(f"{file}: {len(sites):,} candidates, and the limit is {MOST_CANDIDATES:,}. Thin them out.")
    return Candidates(sites, frozenset(number for number, is_built in enumerate(are_built) if is_built))


def find_candidates(scenario: Scenario, file: str | None, input_log: InputLog) -> Candidates:
    """Return the sites of a file. Without one, return a grid over the land, and any that the scenario lists."""
    if file is not None:
        return _listed(file, None, input_log)
    table = scenario.gateways
    own = _listed(table.file, table, input_log) if table.kind == "file" else Candidates([], frozenset())
    grid = land_grid()
    input_log.notes.append(f"Choosing among {len(grid):,} sites on a grid over the land.")
    return Candidates(named_apart(own.sites + grid), own.built)


@dataclass(frozen=True, eq=False)
class SiteSpace:
    """Every set of some candidates."""

    base: Scenario
    candidates: Candidates
    files: InputFiles

    @cached_property
    def with_all_candidates(self) -> World:
        """Rain is left out: it changes neither links nor latency, and is slow to find for thousands of sites."""
        scenario = load_scenario(self.base, {"channel.rain_exceedance_percent": None})
        return build_world(scenario, self.files, self.candidates.sites)

    def keys(self, design: Design) -> dict[str, Any]:
        return {}

    def world(self, design: Design) -> World:
        scenario = load_scenario(self.base, {"routing.modes": design.mode.value})
        return build_world(scenario, self.files, [self.candidates.sites[number] for number in design.choices])

    def table(self, design: Design) -> pd.DataFrame:
        """Return a design's sites, as any reader of site lists takes them."""
        sites = pd.DataFrame([self.candidates.sites[number] for number in design.choices])
        return sites.drop(columns="population").assign(built=[own in self.candidates.built for own in design.choices])
