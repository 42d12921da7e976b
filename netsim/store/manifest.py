"""The manifest, which says what a directory holds and which of its files are netsim's."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypedDict, cast, get_origin, get_type_hints

from netsim.store.files import FolderFiles
from orbits.errors import InputError
from orbits.readers.nesting import JSON, check_brackets

FORMAT_VERSION = 1
MANIFEST = "manifest.json"


class StoredNotice(TypedDict):
    code: str
    level: str
    text: str


class Manifest(TypedDict, total=False):
    """The contents of manifest.json. Every directory has the first four keys, and most have the fingerprint.

    An export has no more. Results that an earlier release stored may lack the keys from ``notices`` on.
    """

    format_version: int
    kind: str  # The command that wrote the directory, such as "run" or "sweep".
    complete: bool
    files: list[str]  # The files that netsim may replace, besides the chunks.
    fingerprint: str
    scenario: dict[str, Any]
    options: dict[str, Any]  # The options of a study that its results depend on.
    versions: dict[str, str]
    inputs: dict[str, str]  # The SHA-256 of each input file, by its path.
    warnings: list[str]
    notes: list[str]
    notices: list[StoredNotice]
    setting: list[str]  # What was simulated, and what that assumes.
    tables: list[str]
    facts: Mapping[str, Any]  # What the report needs besides the tables. Each kind of result has its own.
    chunks: int
    chunked_tables: list[str]  # The tables that are too large for one file, and stay in their chunks.
    figure_style: str  # The style in which the files in figures/ were drawn.
    has_verdict: bool
    stamped: bool  # Whether each chunk carries the fingerprint.


def wrong_keys(manifest: Mapping[str, Any], keys: Iterable[str]) -> list[str]:
    """Return those of some keys that a manifest lacks, or has with the wrong type."""
    types = {key: get_origin(hint) or hint for key, hint in get_type_hints(Manifest).items()}
    return [key for key in keys if not isinstance(manifest.get(key), types[key])]


def read_manifest(folder: Path) -> Manifest:
    """Return the manifest of a directory that netsim wrote, finished or not."""
    path = folder / MANIFEST
    try:
        text = path.read_text("utf-8-sig")
        check_brackets("JSON", text, JSON)
        manifest = json.loads(text)
    except OSError as error:
        raise InputError(f"{folder}: not a netsim run: {MANIFEST}: {error.strerror}.") from None
    except ValueError as error:
        raise InputError(f"{path}: not a netsim manifest, or a damaged one: {str(error).rstrip('.')}.") from None
    version = manifest.get("format_version") if isinstance(manifest, dict) else None
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{path}: format_version is {version}, and this netsim reads up to {FORMAT_VERSION}. Upgrade netsim."
        )
    required = "format_version", "kind", "complete", "files"
    if not isinstance(manifest, dict) or wrong_keys(manifest, required):
        raise InputError(f"{path}: not a netsim manifest, or a damaged one: it needs the keys {', '.join(required)}.")
    return cast(Manifest, manifest)


def manifest_if_any(folder: Path) -> Manifest | None:
    """Return a directory's manifest, or None if it has no valid one."""
    try:
        return read_manifest(folder)
    except InputError:
        return None


def write_manifest(folder: Path, manifest: Manifest) -> None:
    FolderFiles(folder).write(MANIFEST, json.dumps(manifest, indent=2).encode() + b"\n")


def changes(old: Manifest, new: Manifest) -> str:
    """Name the input files and the scenario's tables in which two manifests differ."""
    before = old.get("inputs", {})
    changed = [
        path
        for path, digest in new.get("inputs", {}).items()
        if (digest != before[path] if path in before else digest not in before.values())  # A file may have been moved.
    ]
    changed += [key for key, value in new.get("scenario", {}).items() if old.get("scenario", {}).get(key) != value]
    return ", ".join(changed) or "the command, its options or netsim's version"
