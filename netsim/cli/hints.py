"""Suggesting a correction for a bad ``--set``. Each suggestion is tried first, so it works when it is pasted."""

import difflib
import itertools
import re
import shlex
from collections.abc import Callable, Iterator

from analysis.metrics import ranked_metrics
from netsim.scenario.mistakes import TABLE_LISTS, choices_of, follow, keys_of
from netsim.scenario.schema import ISL_RULES
from orbits.errors import InputError
from routing.channel.presets import PRESETS
from routing.strategies.registry import BUILT_IN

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


def _known_words() -> list[str]:
    """Return every word that some key can be set to."""
    words = {*BUILT_IN, *ISL_RULES, *PRESETS, *ranked_metrics()}
    for key in _dotted_keys():
        words.update(choices_of([part for part in key.split(".") if not part.isdigit()]))
    return sorted(words)


def _variants(assignment: str) -> Iterator[str]:
    """Yield assignments that the user may have meant, the most likely first."""
    typed, _, value = re.sub(r"[=:\s]+", "=", assignment[:200].strip(), count=1).partition("=")
    indexed = re.sub(r"\[(\d+)\]", r".\1", typed.lower().replace("-", "_"))
    scores = {key: _likeness(indexed, key) for key in _dotted_keys()}
    keys = [typed, indexed, *sorted(filter(scores.get, scores), key=lambda key: -scores[key])[:KEYS_TRIED]]
    without_unit = re.sub(r"(?<=\d)\s*(km|deg|°|ms)$", "", value.strip())
    for key in dict.fromkeys(keys):
        yield from (f"{key}={spelling}" for spelling in dict.fromkeys([value, without_unit, value.lower()]))
    yield from (
        f"{typed}={word}" for word in difflib.get_close_matches(value.strip().lower(), _known_words(), KEYS_TRIED)
    )


def _is_accepted(check: Callable[[list[str]], object], assignments: list[str]) -> bool:
    try:
        check(assignments)
    except InputError:
        return False
    return True


def corrected_assignments(assignments: list[str], check: Callable[[list[str]], object]) -> str:
    """Return a line with the most similar assignments that ``check`` accepts in place of the bad ones, or nothing."""
    if len(assignments) > 20 or not _is_accepted(check, []):
        return ""
    corrected = []
    for assignment in assignments:
        candidates = itertools.chain([assignment], _variants(assignment))
        corrected.append(next((candidate for candidate in candidates if _is_accepted(check, [candidate])), assignment))
    changed = [new for old, new in zip(assignments, corrected, strict=True) if new != old]
    if not changed or not _is_accepted(check, corrected):
        return ""
    return "\nTry: " + " ".join(f"--set {shlex.quote(assignment)}" for assignment in changed)
