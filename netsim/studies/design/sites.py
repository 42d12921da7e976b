"""The sites at which gateways could stand, and the designs that choosing among them gives."""

import math
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from netsim.messages import Notice, file_warnings
from netsim.scenario.gateways import ReadOptions
from netsim.scenario.load import load_scenario
from netsim.scenario.schema import Scenario
from netsim.studies.design.evaluator import Design
from netsim.world.building import build_world
from netsim.world.inputs import InputFiles, InputReader
from netsim.world.world import World
from orbits.earth import zenith
from orbits.errors import InputError
from orbits.readers.sites import CandidateRows
from orbits.sites import Site, land_grid, named_apart

# A scenario needs some gateways for STR to be valid. The chosen sites replace this placeholder.
ANY_GATEWAYS = {"gateways": {"kind": "land", "count": 1}}
MOST_CANDIDATES = 50_000
COARSE_SPACING_DEG = 2.0
FINE_SPACING_DEG = 0.5
REFINED_WITHIN_DEG = 2.5


class Candidates(NamedTuple):
    """The sites to choose from. ``built`` has the numbers of those that exist already, which every design keeps.

    The last ``fine`` sites lie on a fine grid. They are too many to search at once, so only those near a site that
    was chosen among the others are tried.
    """

    sites: list[Site]
    built: frozenset[int]
    fine: int = 0

    @property
    def coarse(self) -> range:
        return range(len(self.sites) - self.fine)

    def around(self, chosen: Collection[int]) -> list[int]:
        """Return the numbers of some sites, of the built ones, and of the fine sites near those that may still move."""
        up = zenith(*np.array([site[1:3] for site in self.sites]).T)
        is_near = np.zeros(len(up), dtype=bool)
        for site in set(chosen) - self.built:
            is_near |= up @ up[site] > math.cos(math.radians(REFINED_WITHIN_DEG))
        return sorted({*chosen, *self.built, *np.flatnonzero(is_near).tolist()})


def load_with_gateways(load: Callable[[dict[str, Any]], Scenario]) -> Scenario:
    """Load a scenario, even if it makes sense only once it has the gateways that are still to be placed."""
    try:
        return load({})
    except InputError:
        return load(ANY_GATEWAYS)


def _listed(file: str, table: ReadOptions | None, reader: InputReader) -> tuple[Candidates, list[Notice]]:
    """Read candidates from a file. ``table`` has the options for reading it, if the scenario names the file."""
    # No key belongs to the option --candidates, so the refusal of a faulty record must not suggest skip_bad.
    reading, rows = reader.table("candidates", file, table or ReadOptions(skip_bad=True), CandidateRows)
    if reading.skipped and table is None:
        raise InputError(f"{file}: {reading.faults()}. Correct the file.")
    sites = reading.records
    text = f"{reading.path.name}: {len(sites):,} candidate sites, {sum(rows.are_built):,} marked as built."
    if len(sites) > MOST_CANDIDATES:
        raise InputError(f"{file}: {len(sites):,} candidates, and the limit is {MOST_CANDIDATES:,}. Thin them out.")
    built = frozenset(number for number, is_built in enumerate(rows.are_built) if is_built)
    return Candidates(sites, built), [*file_warnings(reading.warnings), Notice.note("candidates", text)]


def find_candidates(scenario: Scenario, file: str | None, reader: InputReader) -> tuple[Candidates, list[Notice]]:
    """Return the sites of a file. Without a file, return the sites that the scenario lists and a grid over the land."""
    table = scenario.gateways
    if file is not None:
        is_scenarios_file = table.kind == "file" and Path(table.file).resolve() == Path(file).resolve()
        return _listed(file, table if isinstance(table, ReadOptions) and is_scenarios_file else None, reader)
    listed, notices = _listed(table.file, table, reader) if table.kind == "file" else (Candidates([], frozenset()), [])
    grid = land_grid(COARSE_SPACING_DEG)
    on_grid = set(grid)
    fine = [site for site in land_grid(FINE_SPACING_DEG) if site not in on_grid]
    text = f"Choosing among {len(grid):,} sites on a grid over the land, and then on a finer grid around the best."
    return Candidates(named_apart(listed.sites + grid + fine), listed.built, len(fine)), [
        *notices,
        Notice.note("candidates", text),
    ]


@dataclass(frozen=True, eq=False)
class SiteSpace:
    """The designs of a placement: every subset of some candidate sites."""

    base: Scenario
    candidates: Candidates
    files: InputFiles

    def with_candidates(self, numbers: Iterable[int]) -> World:
        """Return the world in which some candidates are built.

        Rain is slow to compute, so it is left out unless a threshold on the SNR lets it remove links.
        """
        has_threshold = self.base.channel.min_snr_db is not None
        scenario = load_scenario(self.base, {} if has_threshold else {"channel.rain_exceedance_percent": None})
        return build_world(scenario, self.files, [self.candidates.sites[number] for number in numbers])

    @cached_property
    def with_all_candidates(self) -> World:
        """The world in which every candidate is built, except for those of the fine grid."""
        return self.with_candidates(self.candidates.coarse)

    def keys(self, design: Design) -> dict[str, Any]:
        return {}

    def world(self, design: Design) -> World:
        scenario = load_scenario(self.base, {"routing.modes": design.mode.value})
        return build_world(scenario, self.files, [self.candidates.sites[number] for number in design.choices])

    def table(self, design: Design) -> pd.DataFrame:
        """Return the sites of a design as a table that the reader of site lists accepts."""
        sites = pd.DataFrame([self.candidates.sites[number] for number in design.choices])
        return sites.drop(columns=["population", "min_elevation_deg"]).assign(
            built=[number in self.candidates.built for number in design.choices]
        )
