"""The command `netsim route`, which answers a question about one pair."""

import json
import shlex
from typing import Annotated, Any

from typer import Argument, Option

from netsim.cli.options import PAIR_JOINT, SCENARIO_HELP, Duration, Json, ScenarioOptions
from netsim.cli.terminal import progress_bar, reporting, say, show

PLACE_HELP = "A city, or latitude,longitude."
USUAL_STRATEGY = "dijkstra-latency"
# A question about one pair does not need these parts of a scenario.
UNUSED = {"capacity": None, "coverage": None, "report.rank_by": None}


def _listed(values: list[str] | None) -> list[str]:
    return [part.strip() for value in values or [] for part in value.split(",")]


def _full_run(chosen: ScenarioOptions, ends: list[str], modes: list[str], strategies: list[str]) -> str:
    words = ["netsim", "run", chosen.scenario, "--pair", *ends]
    if chosen.duration:
        words += ["--for", chosen.duration]
    keys = {"routing.modes": modes, "routing.strategies": strategies}
    for assignment in [
        *(f"{key}={','.join(names)}" for key, names in keys.items() if names),
        *(chosen.assignments or []),
    ]:
        words += ["--set", assignment]
    return shlex.join(words)


def route(
    source: Annotated[str, Argument(metavar="FROM", help=PLACE_HELP)],
    destination: Annotated[str, Argument(metavar="TO", help='The same, or "any gateway".')],
    on: Annotated[str, Option(metavar="SCENARIO", help=SCENARIO_HELP)] = "starlink",
    duration: Duration = None,
    mode: Annotated[
        list[str] | None, Option(metavar="MODE", help="isr, str or hybrid. By default the first two.")
    ] = None,
    strategy: Annotated[list[str] | None, Option(metavar="NAME", help=f"By default {USUAL_STRATEGY}.")] = None,
    assignments: Annotated[list[str] | None, Option("--set", metavar="KEY=VALUE", help="Override a key.")] = None,
    as_json: Json = False,
) -> None:
    """Say how fast and how reliably traffic gets from one place to another. Nothing is written."""
    with reporting():
        ends = [source.strip(), destination.strip()]
        modes, strategies = _listed(mode), _listed(strategy)
        chosen = ScenarioOptions(on, assignments, duration=duration, ends=[PAIR_JOINT.join(ends)])
        keys: dict[str, Any] = UNUSED | {"routing.strategies": strategies or [USUAL_STRATEGY]}
        scenario = chosen.load(keys | ({"routing.modes": modes} if modes else {}))
        from analysis.questions.route import judge_route, question_sentence, question_table
        from netsim.studies.run import route_rows_for_json, route_summary

        with progress_bar("Routing") as progress:
            summary = route_summary(scenario, progress)
        if as_json:
            print(json.dumps(route_rows_for_json(summary), indent=2, allow_nan=False))
            return
        show([question_table(summary, scenario.name)])
        say([question_sentence(judge_route(summary))])
        say([f"For a full run: {_full_run(chosen, ends, modes, strategies)}"], wrap=False)
