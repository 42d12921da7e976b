"""The strategies of a run, each with its options."""

import copy
import inspect
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from netsim.plugins.strategies import as_strategy, import_strategy, router_class
from netsim.scenario.checks import unmet_needs
from netsim.scenario.schema import Scenario, refuse
from netsim.theory.caveats import why_no_theory
from netsim.world.inputs import InputLog
from netsim.world.world import World
from orbits.errors import did_you_mean
from routing.network.modes import Mode
from routing.strategies.registry import BUILT_IN
from routing.strategies.strategy import Need, Router, Strategy

RNG = "rng"
FUNCTION_ARGUMENTS = 4
# The first release's ten. A program may have given a later built-in's name to its own strategy, and must keep working.
RESERVED_NAMES = list(BUILT_IN)[:10]


@dataclass(frozen=True, eq=False)
class ConfiguredStrategy:
    """A strategy as one run has it. ``given`` is the user's function, class or object, and None for a built-in."""

    strategy: Strategy
    options: dict[str, Any]
    wants_rng: bool
    given: Any = None
    modes: tuple[Mode, ...] = ()  # those in which it runs

    def start(self, rng: np.random.Generator | None) -> Router:
        options = copy.deepcopy(self.options)  # a router may change a list that it was given
        if self.wants_rng:
            options[RNG] = rng
        return self.strategy.start(**options)


def _parameters(strategy: Strategy, given: Any) -> list[inspect.Parameter] | None:
    """Return the parameters that options are for, or None if Python cannot tell."""
    kind = None if given is None else router_class(given)
    if kind and isinstance(given, kind):
        return []
    is_function = given is not None and kind is None
    try:
        parameters = list(inspect.signature(given if is_function else strategy.start).parameters.values())
    except (TypeError, ValueError):
        return None
    by_place = [own for own in parameters if own.kind in (own.POSITIONAL_ONLY, own.POSITIONAL_OR_KEYWORD)]
    filled = {own.name for own in by_place[:FUNCTION_ARGUMENTS]} if is_function else set()
    return [own for own in parameters if own.name not in filled and own.kind is not own.VAR_POSITIONAL]


def _option_mistakes(name: str, options: Mapping[str, Any], parameters: list[inspect.Parameter]) -> Iterator[str]:
    named = [own for own in parameters if own.kind is not own.VAR_KEYWORD and own.name != RNG]
    known = [own.name for own in named]
    takes_any = any(own.kind is own.VAR_KEYWORD for own in parameters)
    for option in options:
        if option not in known and not takes_any:
            hint = did_you_mean(option, known) or f" It takes {', '.join(known) or 'none'}."
            yield f"routing.options.{name}.{option}: {name} has no such option.{hint}"
    for own in named:
        if own.default is own.empty and own.name not in options:
            yield f"routing.options.{name}.{own.name}: missing. {name} has no default for it."


def _entrant(scenario: Scenario, name: str, given: Any) -> ConfiguredStrategy:
    strategy = BUILT_IN[name] if given is None else as_strategy(scenario, name, given)
    options = dict(scenario.routing.options.get(name, {}))
    if Need.LOOK_AHEAD in strategy.needs:
        options.setdefault("tolerance", scenario.routing.stable_tolerance)
    parameters = _parameters(strategy, given)
    mistakes = list(unmet_needs(strategy, scenario))
    if parameters is not None:
        mistakes += _option_mistakes(name, options, parameters)
    if mistakes:
        raise refuse(scenario, *mistakes)

    # A function that has a default for its rng can be called with four arguments, and so it is.
    rng = next((own for own in parameters or [] if own.name == RNG), None)
    wants_rng = rng is not None and (rng.default is rng.empty or not strategy.is_strict)
    entrant = ConfiguredStrategy(strategy, options, wants_rng, given)
    if given is None:
        try:
            entrant.start(np.random.default_rng(0))
        except ValueError as error:
            raise refuse(scenario, f"routing.options.{name}: {error}.") from None
    return entrant


def _check_unused_options(scenario: Scenario, names: list[str], input_log: InputLog) -> None:
    for name in scenario.routing.options:
        if name in names:
            continue
        if name not in BUILT_IN and ":" not in name:
            whole_names = [own for own in names if own.endswith(f":{name}")]
            hint = f" Did you mean {whole_names[0]!r}?" if whole_names else did_you_mean(name, [*names, *BUILT_IN])
            raise refuse(scenario, f"routing.options.{name}: no strategy is called that.{hint}")
        input_log.warnings.append(f"routing.options.{name} has no effect, as that strategy is not run.")


def _why_left_out(world: World, strategy: Strategy, mode: Mode) -> str | None:
    if Need.GRID in strategy.needs and len(world.fibres.ends):
        return "A gateway has no place on the grid"
    return why_no_theory(world, mode) if Need.PLAN in strategy.needs else None


def _in_their_modes(world: World, entrants: dict[str, ConfiguredStrategy]) -> dict[str, ConfiguredStrategy]:
    """Give each entrant the modes in which it can run, and drop those that have none."""
    scenario, kept = world.scenario, {}
    for name, entrant in entrants.items():
        reasons = {mode: _why_left_out(world, entrant.strategy, mode) for mode in scenario.modes}
        for mode, reason in reasons.items():
            if reason:
                world.input_log.notes.append(f"{reason}, so {name} is left out of {mode.upper()}.")
        if not all(reasons.values()):
            kept[name] = replace(entrant, modes=tuple(mode for mode, reason in reasons.items() if not reason))
    for mode in scenario.modes:
        if not any(mode in entrant.modes for entrant in kept.values()):
            reason = _why_left_out(world, next(iter(entrants.values())).strategy, mode)
            raise refuse(
                scenario, f"routing.strategies: none can run in {mode.upper()}. {reason}. Add dijkstra-latency."
            )
    return kept


def _unsuited_warnings(scenario: Scenario, entrants: dict[str, ConfiguredStrategy]) -> Iterator[str]:
    """Name the strategies that run, but on links for which they were not made."""
    for name, entrant in entrants.items():
        for mode in entrant.modes:
            if Need.GRID in entrant.strategy.needs and not mode.uses_isls:
                yield f"{name} follows ISLs, so in {mode.upper()} it finds hardly any route."
    steering = [
        name
        for name, entrant in entrants.items()
        if Need.ANY_ISL in entrant.strategy.needs and any(mode.uses_isls for mode in entrant.modes)
    ]
    if steering and scenario.links.isl != "range":
        yield (
            f'The link rule "{scenario.links.isl}" does not suit {", ".join(steering)}. Such a strategy picks '
            "satellites by where they are, as if any two in range were linked. Here two that are side by side can be "
            "many hops apart, so its failures and detours say little of the network."
        )


def configure_strategies(world: World, more: Mapping[str, Any]) -> dict[str, ConfiguredStrategy]:
    """Return the scenario's strategies and then ``more`` of the user's, by name."""
    scenario, input_log = world.scenario, world.input_log
    listed = scenario.routing.strategies
    clash = more.keys() & {*listed, *RESERVED_NAMES}
    if clash:
        raise refuse(scenario, f"strategies: {min(clash)!r} is already the name of a strategy. Choose another.")
    if not listed and not more:
        raise refuse(scenario, "routing.strategies: the list is empty. Give at least one.")
    for name, own in more.items():
        if own is None:
            raise refuse(scenario, f"strategies: {name} is None, and not a function or a class.")
    _check_unused_options(scenario, [*listed, *more], input_log)
    given = {name: None if name in BUILT_IN else import_strategy(scenario, name) for name in listed} | dict(more)
    entrants = _in_their_modes(world, {name: _entrant(scenario, name, own) for name, own in given.items()})
    input_log.warnings += _unsuited_warnings(scenario, entrants)
    return entrants
