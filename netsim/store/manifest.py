"""The manifest, which says what a directory holds and which of its files are netsim's."""

import json
from pathlib import Path
from typing import Any

from netsim.store.files import FolderFiles
from orbits.errors import InputError
from orbits.readers.nesting import JSON, check_brackets

FORMAT_VERSION = 1
MANIFEST = "manifest.json"

Manifest = dict[str, Any]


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
    shape = {"format_version": int, "kind": str, "complete": bool, "files": list}
    if not isinstance(manifest, dict) or not all(isinstance(manifest.get(key), kind) for key, kind in shape.items()):
        raise InputError(f"{path}: not a netsim manifest, or a damaged one: it needs the keys {', '.join(shape)}.")
    return manifest


def manifest_if_any(folder: Path) -> Manifest | None:
    """Return a directory's manifest, or None if it has no sound one."""
    try:
        return read_manifest(folder)
    except InputError:
        return None


def write_manifest(folder: Path, manifest: Manifest) -> None:
    FolderFiles(folder).write(MANIFEST, json.dumps(manifest, indent=2).encode() + b"\n")


def changes(old: Manifest, new: Manifest) -> str:
    """Name the input files and the scenario's tables in which two manifests differ."""
    hashes = set(old.get("inputs", {}).values())
    changed = [path for path, digest in new.get("inputs", {}).items() if digest not in hashes]
    changed += [key for key, value in new.get("scenario", {}).items() if old.get("scenario", {}).get(key) != value]
    return ", ".join(changed) or "the command, its options or netsim's version"
