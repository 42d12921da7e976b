"""The plans and the predictions for the pairs of a world."""

import itertools
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from analysis.numbers import sole_best
from analysis.theory.crossover import crossover_price
from analysis.theory.fields import Cells, Density, Field, KnownNodes
from analysis.theory.predictors import PREDICTORS, Case, Predictor
from analysis.theory.refined import Refined, refine
from netsim.theory.own_predictors import PredictorCase, own_predictions
from netsim.world.failures import lasts
from netsim.world.world import World
from routing.geometry import Arc
from routing.network.modes import Mode
from routing.planning.model import UniformModel
from routing.planning.planner import Plan, make_plans
from routing.strategies.registry import RELAY
from routing.traffic.demands import Trip

if TYPE_CHECKING:
    from netsim.theory.phase_average import PhaseAverage

# The predictions for one pair, mode and strategy, by column of the summary.
PredictionRow = dict[str, Any]
RowKey = tuple[int, Mode, str]


class Theory:
    """The plan of each pair in each mode, and the `Environment` that predictors are given."""

    def __init__(self, world: World) -> None:
        self.world = world
        self.plans = {mode: self._plans(mode) for mode in world.scenario.modes if mode.is_pure}

    def _plans(self, mode: Mode) -> list[Plan | None]:
        world = self.world
        plans = iter(make_plans(world.model, mode, world.spans[world.is_steady], world.planner))
        return [next(plans) if is_steady else None for is_steady in world.is_steady.tolist()]

    @property
    def model(self) -> UniformModel:
        return self.world.model

    @property
    def has_lattice(self) -> bool:
        return self.world.fleet.has_lattice

    @cached_property
    def satellites(self) -> Density:
        density = Density.of(self.world.fleet.radius_km, self.world.fleet.inclination_rad)
        return replace(density, count=self.model.satellites)

    @cached_property
    def gateways(self) -> Field | None:
        """A density if the gateways are redrawn.

        Otherwise their positions, without those that fail for the whole run.
        """
        world = self.world
        if not world.model.gateways:
            return None
        if world.redraws_gateways:
            return Density.uniform(world.model.gateways, world.model.earth_km)
        lost = {
            node for window, nodes in world.failures.nodes if lasts(window, world.scenario) for node in nodes.tolist()
        }
        working = [gateway for gateway in range(len(world.gateways)) if world.satellite_count + gateway not in lost]
        return KnownNodes(Cells.at(world.ground.positions_km[working])) if working else None

    def case(self, pair: int, mode: Mode) -> Case:
        world = self.world
        is_detailed = pair < world.scenario.theory.max_pairs
        return Case(pair, mode, world.spans[pair], world.pair_positions_km[pair], self.plans[mode][pair], is_detailed)

    def trip(self, case: Case) -> Trip:
        source, destination = (self.world.first_endpoint + self.world.pairs[case.pair]).tolist()
        return Trip(source, destination, case.mode, Arc.between(*case.ends_km), case.plan)

    def random_phases(self, case: Case, with_lengths: bool = False) -> Refined:
        assert case.plan
        model = replace(self.model, limits=replace(self.model.limits, clearance_km=self.world.limits.clearance_km))
        gateways = self.gateways if case.mode.uses_gateways else None
        return refine(model, case.plan, case.ends_km, self.satellites, gateways, with_lengths)

    @cached_property
    def _phase_average(self) -> "PhaseAverage":
        from netsim.theory.phase_average import PhaseAverage  # This imports numba, which other predictions do not need.

        return PhaseAverage(self.world)

    def phase_average(self, cases: Sequence[Case]) -> list[Refined]:
        return self._phase_average.predict(list(map(self.trip, cases)))

    def _built_in_values(
        self, predictors: Iterable[Predictor], pairs: list[int], modes: list[Mode]
    ) -> Iterator[tuple[RowKey, PredictionRow]]:
        cases = [self.case(pair, mode) for pair in pairs for mode in modes if mode in self.plans]
        for predictor in predictors:
            assert predictor.strategy
            for case, values in zip(cases, predictor.predict(self, cases), strict=True):
                by_column = {column: values.get(name) for name, column in predictor.columns.items()}
                yield (case.pair, case.mode, predictor.strategy), by_column

    def _own_values(
        self, strategies: Collection[str], pairs: list[int], modes: list[Mode]
    ) -> Iterator[tuple[RowKey, PredictionRow]]:
        world = self.world
        for function, pair, mode, strategy in itertools.product(world.predictors, pairs, modes, strategies):
            source, destination = (world.endpoints[end] for end in world.pairs[pair])
            angle, plan = float(world.spans[pair]), self.plans[mode][pair] if mode in self.plans else None
            case = PredictorCase(mode.value, strategy, source, destination, angle, plan, world.scenario, self.model)
            values = own_predictions(function, case)
            if values:
                yield (pair, mode, strategy), values

    def rows(
        self,
        pairs: Iterable[int],
        strategies: Collection[str],
        modes: Collection[Mode] = tuple(Mode),
        left_out: Collection[Predictor] = (),
    ) -> list[PredictionRow]:
        """Return a row for each of some pairs, each mode, and each of the strategies that has a prediction."""
        steady = [pair for pair in pairs if self.world.is_steady[pair]]
        run_modes = [mode for mode in self.world.scenario.modes if mode in modes]
        built_in = [known for known in PREDICTORS.values() if known.strategy in strategies and known not in left_out]
        rows: dict[RowKey, PredictionRow] = {}
        # The user's predictors come first, so that a mistake in one is reported before the slow predictions are made.
        own = list(self._own_values(strategies, steady, run_modes))
        for (pair, mode, strategy), values in [*self._built_in_values(built_in, steady, run_modes), *own]:
            source, destination = self.world.pair_names[pair]
            labels = {"source": source, "destination": destination, "mode": mode.value, "strategy": strategy}
            rows.setdefault((pair, mode, strategy), labels).update(values)
        return [rows[key] for key in sorted(rows, key=lambda key: (key[0], run_modes.index(key[1])))]

    def rows_without_a_run(self, left_out: Collection[Predictor] = ()) -> list[PredictionRow]:
        """Return the rows of all pairs, for relay selection and for the scenario's strategies."""
        strategies = dict.fromkeys([RELAY, *self.world.scenario.routing.strategies])
        return self.rows(range(len(self.world.pairs)), strategies, left_out=left_out)

    def _mode_choice(self, pair: int, rows: list[PredictionRow]) -> PredictionRow:
        """Return the mode that each built-in theory prefers, and the paper's crossover price ratio."""
        if len(rows) < 2:
            return dict.fromkeys(["winner", "refined_winner", "crossover_price_ratio"])
        world, price_ratio = self.world, None
        if pair < world.scenario.theory.max_pairs and world.scenario.channel.cost is None:
            price_ratio = crossover_price(world.model, world.model, world.spans[pair], world.planner)
        return {
            "winner": sole_best({row["mode"]: row["predicted_efficiency"] for row in rows}),
            "refined_winner": sole_best({row["mode"]: row["refined_mean_efficiency"] or 0.0 for row in rows}),
            "crossover_price_ratio": price_ratio,
        }

    def rows_with_plans(self) -> list[PredictionRow]:
        """Return the rows of `netsim predict`: the predictions of relay selection, each plan, and the better mode."""
        pairs = self.world.is_steady.nonzero()[0].tolist()
        by_case = {(row["source"], row["destination"], row["mode"]): row for row in self.rows(pairs, [RELAY])}
        renamed = {
            "predicted_efficiency": "efficiency",
            "predicted_availability": "availability",
            "planned_hops": "plan",
        }
        answer = []
        for pair in pairs:
            rows = [by_case[*self.world.pair_names[pair], mode] for mode in self.plans]
            choice = self._mode_choice(pair, rows)
            for row, plans in zip(rows, self.plans.values(), strict=True):
                plan = plans[pair] and {key: value for key, value in vars(plans[pair]).items() if key != "mode"}
                values = {renamed.get(column, column): value for column, value in row.items() if column != "strategy"}
                answer.append(values | {"plan": plan} | choice)
        return answer
