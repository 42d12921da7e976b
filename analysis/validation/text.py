"""A validation's verdict in plain words."""

from analysis.report.wording import accuracy_sentences, method_note
from analysis.text import counted, error_span, percent
from analysis.validation.verdict import Lattice, ModeChoice, ModeVerdict, ValidationVerdict


def _trust(trust: ModeVerdict) -> str:
    accuracy = trust["accuracy"]
    mode = accuracy["mode"].upper()
    tolerance = f"{100 * accuracy['tolerance']:g} %"
    if trust["trusted"] is None:
        opening = f"This run is too short to tell whether the paper's theory of {mode} holds to within {tolerance}."
    else:
        can = "can" if trust["trusted"] else "cannot"
        opening = f"The paper's theory of {mode} {can} be trusted to within {tolerance}."
    return f"{opening} {accuracy_sentences(accuracy)}"


def _lattice(lattice: Lattice | None) -> str:
    if lattice is None or lattice["share"] is None:
        return ""
    text = f" The lattice's share, which no theory of random satellites can see, is {error_span(*lattice['share'])}."
    if lattice["error_without"] and lattice["error_with"]:
        text += (
            f" The refined theory of random phases is off by {error_span(*lattice['error_without'])} without the "
            f"lattice, and by {error_span(*lattice['error_with'])} with it."
        )
    return text


def _cause(trust: ModeVerdict) -> str:
    mode = trust["accuracy"]["mode"].upper()
    first = trust["first_break"]
    largest = trust["largest_step"]
    if largest is None:
        return f"{mode} has no feasible plan, so the theory predicts nothing."
    if first is None:
        text = f"No rung takes {mode} clearly beyond the tolerance."
    else:
        text = f"For {mode} the paper's theory first breaks at rung {first['rung']}, {first['assumption']}."
    text += f" The largest step is rung {largest['rung']}, {largest['assumption']}, which moves the result by "
    return f"{text}{percent(largest['effect'])} of the prediction on average.{_lattice(trust['lattice'])}"


def _choice(choice: ModeChoice | None) -> list[str]:
    if choice is None:
        return []
    text = (
        f"The paper's theory picks the more efficient mode on {choice['paper_right']:,} of "
        f"{counted(choice['pairs'], 'pair')} with a route, and the refined one on {choice['refined_right']:,}."
    )
    both = choice["served_by_both"]
    if both:
        wins = " and ".join(f"{mode.upper()} on {count:,}" for mode, count in choice["wins"].items())
        text += f" Of the {counted(both, 'pair')} that relay selection serves in both modes, the better is {wins}."
    return [text]


def validation_answer(verdict: ValidationVerdict) -> list[str]:
    """Say if the theory is within the tolerance, which assumption breaks it, and if it still picks the right mode."""
    sentences = [sentence for trust in verdict["modes"] for sentence in (_trust(trust), _cause(trust))]
    return [*sentences, *_choice(verdict["choice"]), *method_note([trust["accuracy"] for trust in verdict["modes"]])]


def validation_headline(verdict: ValidationVerdict) -> str:
    """Say in one sentence for which modes the paper's theory holds."""
    outcomes = {True: "holds", False: "does not hold", None: "is not settled by this run"}
    modes: dict[str, list[str]] = {}
    for trust in verdict["modes"]:
        modes.setdefault(outcomes[trust["trusted"]], []).append(trust["accuracy"]["mode"].upper())
    clauses = [
        f"{outcome} for {(' and for ' if outcome == outcomes[True] else ' or for ').join(own)}"
        for outcome, own in modes.items()
    ]
    return f"To within {100 * verdict['tolerance']:g} %, the paper's theory {', and '.join(clauses)}."
