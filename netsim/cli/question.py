"""The command for a quick question."""

import json
import shlex
from typing import Annotated, Any

from typer import Argument, Option

from netsim.cli.options import PAIR_JOINT, SCENARIO_HELP, Duration, Json, ScenarioOptions
from netsim.cli.terminal import progress_bar, reporting, say, show

PLACE_HELP = "A city, or latitude,longitude."
USUAL_STRATEGY = "dijkstra-latency"
# What a scenario may ask for that a question about one pair has no use for.
UNUSED = {"theory.max_pairs": 0, "capacity": None, "coverage": None, "report.rank_by": None}


def _listed(values: list[str] | None) -> list[str]:
    return [part.strip() for value in values or [] for part in value.split(",")]


def _full_run(chosen: ScenarioOptions, ends: list[str], modes: list[str], strategies: list[str]) -> str:
    words = ["netsim", "run", chosen.scenario, "--pair", *ends]
    if chosen.duration:
        words += ["--for", chosen.duration]
    keys = {"routing.modes": modes, "routing.strategies": strategies}
    for assignment in [*(f"{key}={','.join(own)}" for key, own in keys.items() if own), *(chosen.assignments or [])]:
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
    """Say how fast and how surely traffic gets from one place to another. Nothing is written."""
    with reporting():
        ends = [source.strip(), destination.strip()]
        modes, strategies = _listed(mode), _listed(strategy)
        chosen = ScenarioOptions(on, assignments, duration=duration, ends=[PAIR_JOINT.join(ends)])
        keys: dict[str, Any] = UNUSED | {"routing.strategies": strategies or [USUAL_STRATEGY]}
        scenario = chosen.load(keys | ({"routing.modes": modes} if modes else {}))
        from analysis.questions.route import judge_route, question_sentence, question_table
        from netsim.studies.question import answer_question

        with progress_bar("Routing") as progress:
            answer = answer_question(scenario, progress)
        if as_json:
            print(json.dumps(answer.rows(), indent=2, allow_nan=False))
            return
        show([question_table(answer.summary, scenario.name)])
        say([question_sentence(judge_route(answer.summary))])
        say([f"For a full run: {_full_run(chosen, ends, modes, strategies)}"], wrap=False)
