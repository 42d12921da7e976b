"""The built-in strategies. Their files import nothing slow, since every scenario is checked against this list."""

from routing.strategies import dijkstra, grid_forwarding, link_state, load_aware, relay, stable, walk
from routing.strategies.strategy import Strategy
from routing.types import Objective

BUILT_IN: dict[str, Strategy] = {
    strategy.name: strategy
    for strategy in (
        *relay.STRATEGIES,
        walk.GREEDY,
        walk.DEFLECTION,
        *dijkstra.STRATEGIES,
        *stable.STRATEGIES,
        link_state.STRATEGY,
        grid_forwarding.STRATEGY,
        load_aware.STRATEGY,
    )
}

# The name of the strategy that the theory predicts, and that of the optimum by each objective.
PREDICTED = next(name for name, strategy in BUILT_IN.items() if strategy.is_predicted)
OPTIMUM: dict[Objective | None, str] = {own.objective: name for name, own in BUILT_IN.items() if own.is_optimum}
