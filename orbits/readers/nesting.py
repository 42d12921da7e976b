"""The limit on nesting, checked before a recursive parser sees the input.

Catching RecursionError is too late: a finaliser that happens to run at the top of the full stack fails as well.
"""

import re
from collections.abc import Mapping
from typing import Any

from orbits.errors import InputError

MAX_NESTING = 32
TOO_DEEP = f"nested more than {MAX_NESTING} deep, which is the limit"

_QUOTED = r'"(?:[^"\\\n]++|\\.)*+"?'
# Each pattern runs to the next bracket outside strings and comments. None can fail, so a scan takes linear time.
JSON = re.compile(rf'(?:[^"\[\]{{}}]++|{_QUOTED})*+(.?)')
_LONG_STRING = r'"""(?:[^"\\]++|\\[\s\S]|"(?!""))*+"{0,5}' + r"|'''(?:[^']++|'(?!''))*+'{0,5}"
_SHORT_STRING = rf"'[^'\n]*+'?|{_QUOTED}"
TOML = re.compile(rf"""(?:[^"'#\[\]{{}}]++|#.*+|{_LONG_STRING}|{_SHORT_STRING})*+(.?)""")
_KEY_PART = rf"(?:[\w-]++|{_SHORT_STRING})"
_NEXT_PART = rf"[ \t]*+\.[ \t]*+{_KEY_PART}"
# Comments and long strings are matched only to be passed over.
_TOML_WORDS = re.compile(
    rf"#.*+|{_LONG_STRING}|(?P<deep>{_KEY_PART}(?:{_NEXT_PART}){{{MAX_NESTING}}})|{_KEY_PART}(?:{_NEXT_PART})*+"
)


def check_brackets(origin: object, text: str, syntax: re.Pattern[str]) -> None:
    """Refuse text, in the syntax `JSON` or `TOML`, that has too many brackets open at once."""
    depth = 0
    for found in syntax.finditer(text):
        depth += 1 if found[1] in ("[", "{") else -1
        if depth > MAX_NESTING:
            line = text.count("\n", 0, found.end()) + 1
            raise InputError(f"{origin}: line {line}: {TOO_DEEP}.")


def check_toml(origin: object, text: str) -> None:
    """Refuse TOML whose brackets or dotted keys nest too deeply.

    The parser's time grows as the square of a key's depth.
    """
    check_brackets(origin, text, TOML)
    for found in _TOML_WORDS.finditer(text):
        if found["deep"]:
            line = text.count("\n", 0, found.start()) + 1
            raise InputError(f"{origin}: line {line}: a dotted key is {TOO_DEEP}.")


def check_depth(origin: object, data: Any, levels: int = MAX_NESTING) -> None:
    """Refuse dictionaries and lists that go too deep, or hold themselves."""
    if isinstance(data, Mapping | list | tuple):
        if not levels:
            raise InputError(f"{origin}: {TOO_DEEP}.")
        for item in data.values() if isinstance(data, Mapping) else data:
            check_depth(origin, item, levels - 1)
