"""The error for input that a user can correct, and helpers for its messages."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A scenario, file or argument is wrong. The message says where, why, and how to correct it.

    Examples
    --------
    >>> try:
    ...     netsim.load_scenario("starlink", {"links.isl": "gird"})
    ... except netsim.InputError as error:
    ...     print(str(error).split(". ")[-1])
    Did you mean 'grid'?
    """


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """Return " Did you mean …?" for the choice most like ``word``, or nothing if none is close."""
    by_folded = {choice.casefold(): choice for choice in choices}
    close = difflib.get_close_matches(word[:100].casefold(), by_folded, n=1)
    return f" Did you mean {by_folded[close[0]]!r}?" if close else ""


def quoted(value: object, width: int = 60) -> str:
    """Quote a value for a message, cut to a readable length."""
    text = repr(value)
    return text if len(text) <= width else text[: width - 1] + "…"
