"""Plans and both predictions for the pairs of a world."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from analysis.statistics.numbers import sole_best
from analysis.theory.availability import predicted_availability
from analysis.theory.crossover import crossover_price
from analysis.theory.efficiency import ideal_efficiency, predicted_efficiency
from analysis.theory.fields import Cells, Density, Field, KnownNodes
from analysis.theory.refined import PHASE_AVERAGE, RANDOM_PHASES, Refined, refine
from netsim.world.failures import lasts
from netsim.world.world import World
from routing.geometry import Arc
from routing.network.modes import Mode
from routing.planning.planner import Plan, make_plans
from routing.traffic.demands import Trip

if TYPE_CHECKING:
    from netsim.theory.phase_average import PhaseAverage

Row = dict[str, Any]


class Theory:
    """Plans and predictions for the pairs of a world. Each plan is made once."""

    def __init__(self, world: World) -> None:
        self.world = world
        self.plans = {mode: self._plans(mode) for mode in world.scenario.modes if mode.is_pure}

    def _plans(self, mode: Mode) -> list[Plan | None]:
        world = self.world
        made = iter(make_plans(world.model, mode, world.spans[world.is_steady], world.planner))
        return [next(made) if is_steady else None for is_steady in world.is_steady.tolist()]

    @cached_property
    def satellites(self) -> Density:
        density = Density.of(self.world.fleet.radius_km, self.world.fleet.inclination_rad)
        return replace(density, count=self.world.model.satellites)

    @cached_property
    def gateways(self) -> Field | None:
        """Gateways that are redrawn are a density. All others, less those lost for the whole run, are known."""
        world = self.world
        if not world.model.gateways:
            return None
        if world.redraws_gateways:
            return Density.uniform(world.model.gateways, world.model.earth_km)
        lost = {
            node for window, nodes in world.failures.nodes if lasts(window, world.scenario) for node in nodes.tolist()
        }
        left = [k for k in range(len(world.gateways)) if world.satellite_count + k not in lost]
        return KnownNodes(Cells.at(world.ground.positions_km[left])) if left else None

    def trip(self, pair: int, mode: Mode) -> Trip:
        source, destination = (self.world.first_endpoint + self.world.pairs[pair]).tolist()
        return Trip(source, destination, mode, Arc.between(*self.world.pair_positions_km[pair]), self.plans[mode][pair])

    def random_phases(self, pair: int, plan: Plan, with_lengths: bool = False) -> Refined:
        """Return the refined prediction for satellites that keep their orbits' shape, but not their places on them."""
        model = replace(self.world.model, limits=self.world.limits)
        gateways = self.gateways if plan.mode.uses_gateways else None
        return refine(model, plan, self.world.pair_positions_km[pair], self.satellites, gateways, with_lengths)

    @cached_property
    def _phase_average(self) -> "PhaseAverage":
        from netsim.theory.phase_average import PhaseAverage  # imports numba, which the other predictions do without

        return PhaseAverage(self.world)

    @property
    def refined_method(self) -> str:
        """Any lattice calls for the phase average, which takes in other kinds of shell as they fly."""
        return PHASE_AVERAGE if self.world.fleet.lattices else RANDOM_PHASES

    def is_detailed(self, pair: int) -> bool:
        """Tell whether a pair gets the slower predictions."""
        return pair < self.world.scenario.theory.max_pairs

    def refined(self, pairs: Sequence[int]) -> dict[tuple[int, Mode], Refined]:
        """Return the refined prediction for each of some pairs in each mode."""
        plans = {(pair, mode): self.plans[mode][pair] for pair in pairs for mode in self.plans}
        planned = {key: plan for key, plan in plans.items() if plan}
        if planned and self.refined_method == PHASE_AVERAGE:
            found = self._phase_average.predict([self.trip(*key) for key in planned])
        else:
            found = [self.random_phases(pair, plan) for (pair, _), plan in planned.items()]
        no_plan = Refined(availability=0.0, mean_efficiency=0.0)
        return dict.fromkeys(plans, no_plan) | dict(zip(planned, found, strict=True))

    def _row(self, pair: int, mode: Mode, refined: Refined | None) -> Row:
        world, plan = self.world, self.plans[mode][pair]
        detailed = plan if refined else None
        return {
            "source": world.pair_names[pair][0],
            "destination": world.pair_names[pair][1],
            "mode": mode.value,
            "plan": plan and {key: value for key, value in vars(plan).items() if key != "mode"},
            "ideal_efficiency": detailed and ideal_efficiency(world.model, mode, world.spans[pair], detailed.hops),
            "efficiency": predicted_efficiency(world.model, plan) if plan else 0.0,
            "availability": predicted_availability(world.model, plan) if plan else 0.0,
            "refined_efficiency": refined and refined.efficiency,
            "refined_availability": refined.availability if refined else None if plan else 0.0,
            "refined_mean_efficiency": refined and refined.mean_efficiency,
            "refined_latency_ms": refined and refined.latency_ms,
            "refined_method": refined and self.refined_method,
        }

    def rows(self, pairs: Sequence[int]) -> list[Row]:
        """Return the predictions for some pairs, a row for each pair and mode that the theory knows."""
        pairs = [pair for pair in pairs if self.world.is_steady[pair]]
        refined = self.refined([pair for pair in pairs if self.is_detailed(pair)])
        return [self._row(pair, mode, refined.get((pair, mode))) for pair in pairs for mode in self.plans]

    def _choice(self, pair: int, rows: list[Row]) -> Row:
        """Return which mode each theory favours for a pair, and the price ratio at which the paper's changes."""
        if len(rows) < 2:
            return dict.fromkeys(["winner", "refined_winner", "crossover_price_ratio"])
        world, price = self.world, None
        if self.is_detailed(pair):
            price = crossover_price(world.model, world.model, world.spans[pair], world.planner)
        return {
            "winner": sole_best({row["mode"]: row["efficiency"] for row in rows}),
            "refined_winner": sole_best({row["mode"]: row["refined_mean_efficiency"] or 0.0 for row in rows}),
            "crossover_price_ratio": price,
        }

    def rows_with_choices(self) -> list[Row]:
        """Return `rows` for every pair, each with its pair's choice of mode."""
        pairs = self.world.is_steady.nonzero()[0].tolist()
        modes = len(self.plans)
        rows = self.rows(pairs)
        for place, pair in enumerate(pairs):
            own = rows[place * modes : (place + 1) * modes]
            choice = self._choice(pair, own)
            for row in own:
                row.update(choice)
        return rows
