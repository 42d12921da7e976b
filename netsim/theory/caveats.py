"""What a user should know before trusting a plan or a prediction."""

from netsim.scenario.schema import refuse
from netsim.theory.predictions import Theory
from netsim.world.checks import repeat_warnings
from netsim.world.failures import lasts
from netsim.world.world import World
from routing.network.modes import Mode

KNOWN_PAIRS = "The theory knows only pairs of two dishes that stay where they are"


def why_no_theory(world: World, mode: Mode) -> str | None:
    """Say why no pair has a plan or a prediction in a mode, if none has."""
    if not mode.is_pure:
        return "The paper plans for ISR and STR only"
    return None if world.is_steady.any() else KNOWN_PAIRS


def check_theory(world: World) -> None:
    """Refuse a world of which the theory has nothing to say."""
    reasons = [why_no_theory(world, mode) for mode in world.scenario.modes]
    if all(reasons):
        raise refuse(world.scenario, f"{reasons[0]}, so there is nothing to predict. Use `netsim run`.")
    for mode, reason in zip(world.scenario.modes, reasons, strict=True):
        if reason:
            world.input_log.notes.append(f"{reason}, so {mode.upper()} is left out.")


def plan_warnings(theory: Theory) -> list[str]:
    """Say which plans are makeshift or missing."""
    world, found = theory.world, []
    if not world.is_steady.all():
        first = " to ".join(world.pair_names[int(world.is_steady.argmin())])
        found.append(
            f"{KNOWN_PAIRS}, so {int((~world.is_steady).sum()):,} of {len(world.pairs):,} pairs, such as {first}, have "
            "no plan and no prediction."
        )
    for mode, plans in theory.plans.items():
        without = [k for k, plan in enumerate(plans) if plan is None and world.is_steady[k]]
        tight = [k for k, plan in enumerate(plans) if plan and plan.margin < world.planner.margin]
        for pairs, text in (
            (tight, "no plan keeps planner.margin, so one with margin 0 is used"),
            (without, "no plan is feasible even with margin 0, so relay selection fails with no_plan"),
        ):
            if pairs:
                first = " to ".join(world.pair_names[pairs[0]])
                found.append(f"{mode.upper()}: for {len(pairs):,} of {len(plans):,} pairs, such as {first}, {text}.")
    return found


def _unknown_to_random_phases(world: World) -> list[str]:
    scenario = world.scenario
    thinning = [f for f in scenario.failures if f.kind == "random" and f.of != "isls" and lasts(f, scenario)]
    features = {
        f'the ISL rule "{scenario.links.isl}"': scenario.uses_isls and scenario.links.isl != "range",
        f"{scenario.channel.fading} fading": scenario.channel.fading != "mean",
        "links.attach": scenario.links.attach != "any",
        "rain": world.rain_db is not None,
        "failures other than a lasting random loss of nodes": len(thinning) < len(scenario.failures),
    }
    return [feature for feature, used in features.items() if used]


def _unknown_to_phase_average(world: World) -> list[str]:
    scenario = world.scenario
    features = {
        "sampled fading": scenario.channel.fading == "sampled",
        "failures that start or end during the run": not all(lasts(f, scenario) for f in scenario.failures),
    }
    return [feature for feature, used in features.items() if used]


def prediction_warnings(world: World) -> list[str]:
    """Say what in the scenario the predictions leave out."""
    found = []
    left_out = {"The predictions leave out": _unknown_to_random_phases(world)}
    if world.fleet.lattices:
        found.append(
            "A Walker lattice is not random, and the paper's prediction assumes it is. `netsim validate` measures the "
            "lattice's share of its error."
        )
        found += repeat_warnings(world)
        left_out = {
            "The paper's prediction leaves out": _unknown_to_random_phases(world),
            "The refined prediction leaves out": _unknown_to_phase_average(world),
        }
    found += [f"{opening} {', and '.join(features)}." for opening, features in left_out.items() if features]
    most = world.scenario.theory.max_pairs
    if len(world.pairs) > most:
        found.append(
            f"The refined prediction, ideal bound and crossover cover the first {most:,} of {len(world.pairs):,} "
            "pairs. Raise theory.max_pairs for more."
        )
    return found


def announced_theory(world: World) -> Theory:
    """Return a world's theory, once the user has been told of its notes and caveats."""
    check_theory(world)
    theory = Theory(world)
    world.input_log.warnings += plan_warnings(theory) + prediction_warnings(world)
    world.input_log.announce()
    return theory
