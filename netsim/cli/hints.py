"""Mending a bad ``--set``. A hint is given only once it has been tried, so it works when pasted."""

import difflib
import re
import shlex
from collections.abc import Callable, Iterator

from netsim.scenario.mistakes import TABLE_LISTS, follow, keys_of
from orbits.errors import InputError

KEYS_TRIED = 4


def _dotted_keys(above: tuple[str, ...] = ()) -> Iterator[str]:
    for name in dict.fromkeys(key for table in follow(above)[1] for key in keys_of(table)):
        path = (*above, name)
        yield ".".join(f"{part}.0" if part in TABLE_LISTS and part != name else part for part in path)
        yield from _dotted_keys(path)


def _likeness(typed: str, key: str) -> float:
    """Score a key by all that was typed, and by its last part, which is often all that a user knows."""
    typed_last, last = typed.rpartition(".")[2], key.rpartition(".")[2]
    whole = difflib.SequenceMatcher(None, typed, key).ratio()
    ending = 0.9 if last.startswith(f"{typed_last}_") else difflib.SequenceMatcher(None, typed_last, last).ratio()
    return ending + whole / 4 if ending >= 0.7 else 0.0


def _variants(assignment: str, complaint: str) -> Iterator[str]:
    typed, _, value = re.sub(r"[=:\s]+", "=", assignment[:200].strip(), count=1).partition("=")
    indexed = re.sub(r"\[(\d+)\]", r".\1", typed.lower().replace("-", "_"))
    scores = {key: _likeness(indexed, key) for key in _dotted_keys()}
    keys = [typed, indexed, *sorted(filter(scores.get, scores), key=lambda key: -scores[key])[:KEYS_TRIED]]
    without_unit = re.sub(r"(?<=\d)\s*(km|deg|°|ms)$", "", value.strip())
    for key in dict.fromkeys(keys):
        yield from (f"{key}={own}" for own in dict.fromkeys([value, without_unit, value.lower()]))
    yield from (f"{typed}={own}" for own in re.findall(r"Did you mean '([^']+)'", complaint))


def _complaint(check: Callable[[list[str]], object], assignments: list[str]) -> str:
    try:
        check(assignments)
    except InputError as error:
        return str(error)
    return ""


def corrected_assignments(assignments: list[str], check: Callable[[list[str]], object]) -> str:
    """Return a line with the nearest assignments that ``check`` accepts in place of the bad ones, or nothing."""
    if len(assignments) > 20 or _complaint(check, []):
        return ""
    choices, bad = [], []
    for number, assignment in enumerate(assignments):
        complaint = _complaint(check, [assignment])
        working = (own for own in _variants(assignment, complaint) if not _complaint(check, [own]))
        choices.append(next(working, assignment) if complaint else assignment)
        if choices[-1] != assignment:
            bad.append(number)
    if not bad or _complaint(check, choices):
        return ""
    return "\nTry: " + " ".join(f"--set {shlex.quote(choices[number])}" for number in bad)
