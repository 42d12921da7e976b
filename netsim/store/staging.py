"""Replacing the results in a directory, so that a crash at any moment leaves either the old results or the new ones.

New results are written to a hidden staging directory inside the old one. They count as the results as soon as their
manifest says "complete". Readers then take them from there, and the next writer moves them up into the directory.
Moving up can be repeated safely, because it only makes hard links, and the staging directory is removed last.
"""

import logging
import os
import shutil
from pathlib import Path

from netsim.store.files import TEMPORARY, replacing
from netsim.store.manifest import MANIFEST, Manifest, manifest_if_any, write_manifest
from netsim.store.ownership import owned_files, remove

STAGING = ".netsim-next"


def _finished_staged(folder: Path) -> Manifest | None:
    manifest = manifest_if_any(folder / STAGING)
    return manifest if manifest and manifest["complete"] else None


def current_results(folder: Path) -> Path:
    """Return the directory to read a directory's results from."""
    return folder / STAGING if _finished_staged(folder) else folder


def discard_staged(folder: Path) -> None:
    hidden = folder / STAGING
    if hidden.is_symlink():
        hidden.unlink()
    elif hidden.exists():
        # The manifest goes first, so that a crash leaves nothing that looks valid.
        (hidden / MANIFEST).unlink(missing_ok=True)
        shutil.rmtree(hidden)


def _place(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    link = target.with_name(f".{target.name[:100]}{TEMPORARY}")
    link.unlink(missing_ok=True)
    try:
        os.link(source, link)
    except OSError:  # This file system has no hard links.
        with source.open("rb") as original, replacing(target) as copy:
            shutil.copyfileobj(original, copy)
    else:
        link.replace(target)
        link.unlink(missing_ok=True)  # Renaming does nothing if both names already link to one file.


def _drop_links(folder: Path, names: list[str]) -> None:
    """Remove symbolic links that stand in place of result folders.

    Their targets may be archives, and are not changed.
    """
    for top in sorted({Path(name).parts[0] for name in names if len(Path(name).parts) > 1}):
        if (folder / top).is_symlink() and not Path(top).is_absolute():
            logging.getLogger("netsim").warning(
                f"{folder / top} was a link, and is now a folder. The old files stay in {(folder / top).resolve()}."
            )
            (folder / top).unlink()


def promote_staged(folder: Path) -> None:
    """If the staged results are complete, put them in the place of the old ones.

    The caller holds the directory's lock.
    """
    new = _finished_staged(folder)
    if new is None:
        return
    hidden = folder / STAGING
    new_names = [name for name in owned_files(hidden, new) if (hidden / name).is_file() and _stays_inside(name)]
    old = manifest_if_any(folder)
    if old:
        write_manifest(folder, old | {"complete": False, "fingerprint": ""})
        old_names = owned_files(folder, old)
        _drop_links(folder, old_names + new_names)
        remove(folder, sorted(set(old_names) - set(new_names)))
    for name in new_names:
        _place(hidden / name, folder / name)
    write_manifest(folder, new)
    discard_staged(folder)


def _stays_inside(name: str) -> bool:
    return not Path(name).is_absolute() and ".." not in Path(name).parts
