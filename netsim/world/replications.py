"""Replications: the same world again, with independent draws of everything that the seed decides."""

from dataclasses import replace

from analysis.run.verdict import Draws
from netsim.messages import Notice
from netsim.scenario.schema import Scenario
from netsim.world.failures import build_failures
from netsim.world.fleet import with_fresh_random_shells
from netsim.world.ground import build_gateways
from netsim.world.inputs import InputReader, generator
from netsim.world.isls import build_isls
from netsim.world.rain import rain_loss_db
from netsim.world.world import World
from routing.network.modes import Mode


def replication_seed(scenario: Scenario, number: int) -> int:
    """Return the seed of a replication. Replication 0 has the scenario's own seed.

    The others are drawn, and not counted up, so that runs with neighbouring seeds share no replication.
    """
    return int(generator(scenario.seed, "replication", number).integers(2**63)) if number else scenario.seed


def replicated(world: World, number: int) -> World:
    """Return the world of a replication. It shares what is not random with the first, so no file is read again."""
    scenario = world.scenario.model_copy(update={"seed": replication_seed(world.scenario, number)})
    fleet = with_fresh_random_shells(world.fleet, scenario)
    gateways, rain_db, isls = world.gateways, world.rain_db, world.isls
    if world.has_random_gateways:
        gateways = tuple(build_gateways(scenario, InputReader())[0])
        rain_db = rain_loss_db(scenario, world.channel, gateways + world.endpoints)
    if fleet.random_shells and scenario.links.isl == "grid":
        isls, _ = build_isls(scenario, fleet, world.earth, InputReader())
    failures = build_failures(scenario, world.earth, fleet, gateways)
    return replace(
        world, scenario=scenario, fleet=fleet, gateways=gateways, isls=isls, failures=failures, rain_db=rain_db
    )


def fixed_draws(world: World) -> list[str]:
    """Name what is drawn once for a whole run. The intervals of one replication cannot cover its variation."""
    is_drawn = {
        "gateways": world.has_random_gateways and world.needs_gateways and not world.redraws_gateways,
        "satellites": bool(world.fleet.random_shells),
        "failures": any(failure.kind == "random" for failure in world.scenario.failures),
    }
    return [name for name in is_drawn if is_drawn[name]]


def modes_changed_by_draws(world: World) -> list[Mode]:
    """Return the modes in which the `fixed_draws` affect the routes between two dishes."""
    draws = set(fixed_draws(world))
    return [mode for mode in world.scenario.modes if (draws if mode.uses_gateways else draws - {"gateways"})]


def draws_of(world: World) -> Draws:
    """Return the keys with which a verdict says how many draws it rests on."""
    return Draws(replications=world.scenario.replications, fixed_draws=fixed_draws(world))


def replication_warnings(world: World, has_random_routers: bool) -> list[Notice]:
    """Warn if replications are wanted, but all of them would be the same."""
    scenario = world.scenario
    has_draws_per_snapshot = (
        has_random_routers
        or world.fleet.has_redrawn
        or (world.redraws_gateways and world.needs_gateways)
        or scenario.channel.fading == "sampled"
        or scenario.time.long_run
    )
    if scenario.replications == 1 or has_draws_per_snapshot or fixed_draws(world):
        return []
    text = "replications has no effect: nothing in this scenario is random, so all replications give the same routes."
    return [Notice.warning("unused-key", text)]
