"""Comparing the names of places, however they are spelt."""

import re
import unicodedata

from anyascii import anyascii

ABBREVIATIONS = {"st": "saint", "ste": "sainte", "ft": "fort", "mt": "mount"}


def _plain_letter(letter: str) -> str:
    # Other scripts stay as they are: in Latin letters, many different Chinese names would become one.
    return anyascii(letter) if unicodedata.name(letter, "").startswith(("LATIN", "MODIFIER")) else letter


def folded(name: str) -> str:
    """Return the letters and digits of a name in lower case, with no accents, and with "St" written out.

    >>> folded("Łódź"), folded("St. John's")
    ('lodz', 'saintjohns')
    """
    if not name.isascii():
        letters = unicodedata.normalize("NFKD", name)
        name = "".join(_plain_letter(letter) for letter in letters if not unicodedata.combining(letter))
    words = re.split(r"[\s.-]+", name.strip().casefold())
    # Alone, "MT" is the code of Montana or Malta.
    written_out = [ABBREVIATIONS.get(word, word) for word in words[:-1]] + words[-1:]
    return "".join(filter(str.isalnum, "".join(written_out)))
