"""Input files as bytes and as text."""

import codecs
import hashlib
import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from orbits.errors import InputError, quoted
from orbits.readers.packing import binary_format, unpacked

MAX_FILE_BYTES = 512 * 2**20

_BOMS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
# What word processors and web pages put in place of the characters that a syntax needs.
_LOOKALIKES = {
    "\u00a0\u2007\u202f": ("a no-break space", " "),
    "\u2002\u2003\u2009\u3000": ("a typographic space", " "),
    "\u200b\u2060\u00ad": ("an invisible character", ""),
    "“”„«»": ("a typographic quote", '"'),
    "‘’‚": ("a typographic quote", "'"),
    "−–—‑": ("a typographic minus sign", "-"),
}


def lookalike_hint(line: str) -> str:
    """Return a sentence on the first character of a line that only looks like plain ASCII, if there is one."""
    for character in re.sub(r'"[^"]*"|#.*', "", line[:10_000]):
        for members, (name, plain) in _LOOKALIKES.items():
            if character in members:
                advice = f"Type {plain!r} in its place" if plain else "Delete it"
                return f" The line has {name} (U+{ord(character):04X}). {advice}."
    return ""


@dataclass(frozen=True)
class Source:
    """The bytes of an input file. ``max_bytes`` holds for what it unpacks to as well."""

    path: Path
    data: bytes
    max_bytes: int = MAX_FILE_BYTES

    @classmethod
    def open(cls, path: Path, max_bytes: int = MAX_FILE_BYTES) -> "Source":
        too_big = InputError(
            f"{path}: larger than {max_bytes / 2**20:g} MiB, which is the limit for this kind of file."
        )
        try:
            if path.stat().st_size > max_bytes:
                raise too_big
            with path.open("rb") as file:
                data = file.read(max_bytes + 1)  # A pipe has no size to ask for.
        except FileNotFoundError:
            raise InputError(f"{path}: no such file. Check the path.") from None
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
        if len(data) > max_bytes:
            raise too_big
        return cls(path, data, max_bytes)

    @cached_property
    def sha256(self) -> str:
        return hashlib.sha256(self.data).hexdigest()

    @cached_property
    def content(self) -> bytes:
        """The data, unpacked if it is compressed."""
        return unpacked(self.path, self.data, self.max_bytes)

    def syntax_hint(self, text: str, line: int) -> str:
        """Return a sentence on a cause of a syntax error that an editor does not show, if there is one."""
        lines = text.split("\n", line)
        faulty = lines[min(line, len(lines)) - 1]
        hint = lookalike_hint(faulty)
        if hint:
            return hint
        if not faulty.isascii() and not self._marked_encoding() and not _is_utf8(self.content):
            # In Shift-JIS, Big5 and GBK, half of a character can be the byte of a backslash.
            return " The cause is likely its encoding, which is not UTF-8 (Shift-JIS, say). Save the file as UTF-8."
        return ""

    def text(self, warnings: list[str], encoding: str | None = None) -> str:
        """Decode the file, with LF line ends. A code page has to be guessed, so that adds a warning."""
        kind = binary_format(self.content)
        if kind:
            raise InputError(f"{self.path}: this is {kind}.")
        chosen = self._marked_encoding() or encoding
        try:
            text = self.content.decode(chosen or "utf-8")
        except LookupError:
            raise InputError(f"{self.path}: unknown encoding {quoted(chosen)}. Try 'utf-8' or 'cp1252'.") from None
        except UnicodeError as error:
            line = self.content.count(b"\n", 0, getattr(error, "start", 0)) + 1
            if chosen:
                raise InputError(f"{self.path}: line {line}: not valid {chosen}. Save the file as UTF-8.") from None
            text = self.content.decode("cp1252", errors="replace")
            warnings.append(
                f"{self.path}: line {line} is not UTF-8, so the file was read as Windows-1252. If names look wrong, "
                "save it as UTF-8 or, for a site list, set its encoding."
            )
        if "\0" in text:
            line = text.count("\n", 0, text.index("\0")) + 1
            raise InputError(f"{self.path}: line {line}: a NUL byte, so the file is binary or damaged.")
        # Joined files carry byte-order marks in the middle, and DOS ends a file with Ctrl-Z.
        if "\r" in text:
            text = re.sub(r"\r+\n?", "\n", text)
        return unicodedata.normalize("NFC", text.replace("\ufeff", "").rstrip("\x1a"))

    def _marked_encoding(self) -> str | None:
        for mark, encoding in _BOMS:
            if self.content.startswith(mark):
                return encoding
        head = self.content[:200]
        for offset, encoding in (1, "utf-16-le"), (0, "utf-16-be"):
            if head[offset::2].count(0) > len(head) / 4 > head[1 - offset :: 2].count(0):
                return encoding
        declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""", head)
        # A declaration that is readable as ASCII cannot be right about UTF-16: an editor has converted the file.
        return declared[1].decode() if declared and not declared[1].lower().startswith(b"utf") else None


def _is_utf8(data: bytes) -> bool:
    return data.decode("utf-8", "ignore").encode() == data
