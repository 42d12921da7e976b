"""The satellites of a scenario."""

import itertools
import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path

import numpy as np

from netsim.scenario.base import MAX_SATELLITES
from netsim.scenario.nodes import HALF_SLOT, BppShell, InclinedShell, WalkerShell
from netsim.scenario.schema import Scenario, refuse
from netsim.world.catalogues import Renumbering, first_renumbered, select_catalogues
from netsim.world.inputs import InputLog, generator
from orbits.clock import DAY_S, Instant, from_sgp4_days, sgp4_days
from orbits.earth import Earth
from orbits.interpolation import LONGEST_STEP_S
from orbits.phases import PhaseCell
from orbits.planes import Plane, find_shells
from orbits.sgp4_shell import Sgp4Shell
from orbits.shells import CircularShell, RedrawnShell, Shell, random_orbits, walker_shell
from routing.types import NO_PLACE, BoolArray, FloatArray, GridPlaces

DEFAULT_START = datetime(2026, 1, 1, tzinfo=UTC)
STALE_DAYS = 14.0


@dataclass(frozen=True, eq=False)
class Fleet:
    """The shells, and which of their satellites are in orbit at the start.

    ``cells`` has the phases of each circular shell by its number, and ``lattices`` the numbers of the Walker shells.
    """

    start: datetime
    shells: tuple[Shell, ...]
    alive: BoolArray
    cells: dict[int, PhaseCell] = field(default_factory=dict)
    lattices: tuple[int, ...] = ()
    renumbering: Renumbering | None = None

    @property
    def redrawn(self) -> bool:
        """Whether nothing orbits, so that snapshots are independent draws."""
        return all(isinstance(shell, RedrawnShell) for shell in self.shells)

    @property
    def has_redrawn(self) -> bool:
        return any(isinstance(shell, RedrawnShell) for shell in self.shells)

    @property
    def spans(self) -> list[range]:
        """The node numbers of each shell."""
        edges = [0, *itertools.accumulate(len(shell.radius_km) for shell in self.shells)]
        return list(map(range, edges, edges[1:]))

    @cached_property
    def found_shells(self) -> dict[int, list[list[Plane]]]:
        """The shells and planes that each catalogue has at the start, by its number in the scenario."""
        return {
            index: find_shells(shell.elements, sgp4_days(self.start))
            for index, shell in enumerate(self.shells)
            if isinstance(shell, Sgp4Shell) and index not in self.lattices
        }

    @property
    def has_lattice(self) -> bool:
        return bool(self.lattices)

    @property
    def has_catalogue(self) -> bool:
        return any(isinstance(shell, Sgp4Shell) and k not in self.lattices for k, shell in enumerate(self.shells))

    @property
    def radius_km(self) -> FloatArray:
        """The mean radius of each satellite that is in orbit at the start."""
        return np.concatenate([shell.radius_km for shell in self.shells])[self.alive]

    @property
    def inclination_rad(self) -> FloatArray:
        """Their inclinations; NaN stands for uniform over the sphere."""
        each = [s.radius_km * np.nan if s.inclination_rad is None else s.inclination_rad for s in self.shells]
        return np.concatenate(each)[self.alive]


def lattice(table: WalkerShell, earth: Earth) -> CircularShell:
    return walker_shell(
        table.planes,
        table.per_plane,
        earth.radius_km + table.altitude_km,
        table.inclination_deg,
        phasing=table.walker_f,
        half_slot=table.phasing == HALF_SLOT,
        raan_deg=table.raan_deg,
        plane_spacing_deg=table.spacing_deg,
        j2=table.propagator == "j2",
    )


def _lattice_cell(table: WalkerShell, rates_rad_s: tuple[float, float]) -> PhaseCell:
    alike_every = 2 if table.phasing == HALF_SLOT else 1  # planes
    if math.isclose(table.planes * table.spacing_deg, 360) and table.planes % alike_every == 0:
        return PhaseCell(*rates_rad_s, table.planes // alike_every, table.per_plane, table.walker_f)
    return PhaseCell(*rates_rad_s, slots=table.per_plane)  # a star, or an uneven spacing: only a whole turn repeats


def _random_shell(table: BppShell | InclinedShell, earth: Earth, rng: np.random.Generator) -> Shell:
    radius = np.full(table.count, earth.radius_km + table.altitude_km)
    tilt = np.full(table.count, np.radians(table.inclination_deg)) if table.kind == "inclined" else None
    return RedrawnShell(radius, tilt) if table.motion == "resample" else random_orbits(radius, tilt, rng)


def _health_warnings(file: str, shell: Sgp4Shell, at_ends: Sequence[BoolArray], duration_s: float) -> list[str]:
    warnings = []
    count = len(shell.elements)
    name = Path(file).name
    # A satellite is alive for one stretch of time, so if it is alive at both ends of the run it is throughout.
    lost = int((~(at_ends[0] & at_ends[1])).sum())
    if lost:
        warnings.append(
            f"{name}: {lost:,} of {count:,} satellites are dead (decayed, or beyond what SGP4 can follow) and leave "
            f"the network: {int((~at_ends[0]).sum()):,} at the start, the others later."
        )
    gap_days = shell.furthest_from_epoch_days(duration_s)
    stale = int((gap_days > STALE_DAYS).sum())
    if stale:
        warnings.append(
            f"{name}: {stale:,} of {count:,} element sets are used more than {STALE_DAYS:g} days from their epoch (up "
            f"to {gap_days.max():,.0f}), where SGP4 can be far off. Move time.start nearer, or get fresh elements."
        )
    return warnings


def build_fleet(scenario: Scenario, earth: Earth, input_log: InputLog, first_date: datetime | None = None) -> Fleet:
    """Build the shells.

    Unless it is given, the start is a track's ``first_date``, or else the median of the objects' newest epochs.
    """
    tables = dict(enumerate(scenario.constellation))
    selections = select_catalogues(scenario, input_log)
    epochs = [own.sets[-1].epoch_days for selection in selections.values() for own in selection.objects]
    count = len(epochs) + sum(getattr(table, "count", 0) for table in tables.values())
    if count > MAX_SATELLITES:
        raise refuse(scenario, f"constellation: {count:,} satellites, and the limit is {MAX_SATELLITES:,}.")
    median = from_sgp4_days(statistics.median(epochs) + 0.5 / DAY_S).replace(microsecond=0) if epochs else None
    start = scenario.time.start or first_date or median or DEFAULT_START
    last_s = scenario.time.last_s
    interpolates = not scenario.time.long_run and scenario.time.step_s <= LONGEST_STEP_S

    shells: list[Shell] = []
    alive = []
    cells = {}
    for index, table in tables.items():
        rng = generator(scenario.seed, "orbits", index)
        if table.kind == "catalogue":
            # Beside a Walker shell, the refined prediction flies the catalogue for a day, however short the run.
            shell = Sgp4Shell([own.sets for own in selections[index].objects], start, max(last_s, DAY_S), interpolates)
            shells.append(shell)
            at_ends = [~np.isnan(shell.positions_km(Instant(start, time_s), rng)[:, 0]) for time_s in (0, last_s)]
            input_log.warnings += _health_warnings(table.file, shell, at_ends, last_s)
            alive.append(at_ends[0])
            continue
        if table.kind == "walker":
            circular = lattice(table, earth)
            flown: CircularShell | Sgp4Shell = circular
            if table.propagator == "sgp4":
                flown = Sgp4Shell([[record] for record in circular.as_elements(start)], start, last_s, interpolates)
            cells[index] = _lattice_cell(table, flown.rates_rad_s)
            shells.append(flown)
        else:
            scattered = _random_shell(table, earth, rng)
            if isinstance(scattered, CircularShell):
                cells[index] = PhaseCell(*scattered.rates_rad_s)
            shells.append(scattered)
        alive.append(np.ones(table.count, dtype=bool))
    lattices = tuple(index for index, table in tables.items() if table.kind == "walker")
    return Fleet(start, tuple(shells), np.concatenate(alive), cells, lattices, first_renumbered(scenario, selections))


def satellite_names(scenario: Scenario, fleet: Fleet) -> list[str]:
    """Name catalogue objects as their file does, Walker ones "sat shell-plane-slot", and others "sat shell-number"."""
    names: list[str] = []
    for index, (table, shell) in enumerate(zip(scenario.constellation, fleet.shells, strict=True)):
        if table.kind == "walker":
            names += [f"sat {index}-{plane}-{slot}" for plane in range(table.planes) for slot in range(table.per_plane)]
        elif isinstance(shell, Sgp4Shell):
            names += [record.name for record in shell.elements]
        else:
            names += [f"sat {index}-{number}" for number in range(len(shell.radius_km))]
    return names


def grid_places(scenario: Scenario, fleet: Fleet) -> GridPlaces:
    """Return each satellite's shell, plane and slot. A catalogue's planes are numbered through all that it holds."""
    columns = []
    for index, (table, shell) in enumerate(zip(scenario.constellation, fleet.shells, strict=True)):
        count = len(shell.radius_km)
        plane, slot = np.full((2, count), NO_PLACE)
        for number, found in enumerate(itertools.chain(*fleet.found_shells.get(index, []))):
            plane[found.members] = number
            slot[found.members] = np.arange(len(found.members))
        if table.kind == "walker":
            plane, slot = np.divmod(np.arange(count), table.per_plane)
        columns.append([np.full(count, index), plane, slot])
    return GridPlaces(*np.hstack(columns).astype(np.int64))
