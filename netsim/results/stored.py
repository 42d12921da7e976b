"""A finished run's files, read when they are asked for."""

import json
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from analysis.run.verdict import Verdict
from netsim.results.tables import Results
from netsim.results.upgrade import upgraded_results
from netsim.store.chunks import chunk_name, is_chunk_name, read_parquet, stamp_of
from netsim.store.files import Files, FolderFiles
from netsim.store.manifest import MANIFEST, Manifest, read_manifest
from netsim.store.staging import current_results
from orbits.errors import InputError, did_you_mean

REPORT = "report.html"
VERDICT = "verdict.json"
MANIFEST_SHAPE = {"chunks": int, "tables": list, "scenario": dict, "warnings": list, "facts": dict, "versions": dict}


class StoredRun:
    """A manifest, and the files that it describes."""

    def __init__(self, manifest: Manifest, files: Files) -> None:
        self.manifest = manifest
        self.files = files

    def _read(self, name: str) -> Any:
        path = f"{self.files.folder}/{name}"
        try:
            data = self.files.read(name)
            if is_chunk_name(name) and self.manifest.get("stamped") and stamp_of(data) != self.manifest["fingerprint"]:
                raise InputError(f"{path} is from another run. Put this run's back, or run it again.")
            return read_parquet(data)
        except (pa.ArrowException, OSError) as error:
            raise InputError(f"{path}: not readable ({error}). The run is damaged; run it again.") from None

    def chunks(self, folder: str) -> pd.DataFrame:
        """Return the rows of all the chunks in one folder."""
        names = (chunk_name(folder, number) for number in range(self.manifest["chunks"]))
        tables = [self._read(name) for name in names if folder != "frames" or self.files.exists(name)]
        try:
            return pd.DataFrame(pa.concat_tables(tables).to_pandas())
        except ValueError as error:  # pyarrow's word for having no table to join
            cause = f"its {folder}/ are missing or damaged ({error})"
            raise InputError(f"{self.files.folder}: {cause}. Run it again.") from None

    def table(self, name: str) -> pd.DataFrame:
        chunked = self.manifest.get("chunked_tables", [])  # too large to copy into one file
        if name in chunked:
            return self.chunks(name)
        known = [*self.manifest["tables"], *chunked]
        if name not in known:
            raise InputError(f"this run has no table {name!r}.{did_you_mean(name, known)} It has {', '.join(known)}.")
        return pd.DataFrame(self._read(f"tables/{name}.parquet").to_pandas())

    @cached_property
    def upgraded(self) -> Results | None:
        """What a run that was stored without a verdict lacks."""
        if self.manifest.get("has_verdict"):
            return None
        try:
            return upgraded_results(self.manifest, self.files, self.table("summary"), self.table("nodes"))
        except (pa.ArrowException, OSError) as error:
            path = f"{self.files.folder}/routes"
            raise InputError(f"{path}: not readable ({error}). The run is damaged; run it again.") from None

    @property
    def full_summary(self) -> pd.DataFrame:
        """The summary with all the columns that today's netsim shows, however old the run."""
        return self.upgraded.tables["summary"] if self.upgraded else self.table("summary")

    @cached_property
    def verdict(self) -> Verdict:
        if self.upgraded:
            return self.upgraded.verdict
        try:
            verdict: Verdict = json.loads(self.files.read(VERDICT))
        except ValueError as error:
            raise InputError(f"{self.files.folder}/{VERDICT}: not readable ({error}). Run it again.") from None
        return verdict

    @classmethod
    def open(cls, path: Path) -> "StoredRun":
        """Refuse a run that is unfinished, or has lost a file of routes."""
        folder = current_results(path)
        manifest, files = read_manifest(folder), FolderFiles(folder)
        kind = manifest["kind"]
        if kind != "run":
            raise InputError(f"{folder} holds the results of `netsim {kind}`, not a run. Its report is in it.")
        if not manifest["complete"]:
            raise InputError(f"{folder}: this run is unfinished. Repeat its `netsim run` command to resume it.")
        for key, shape in MANIFEST_SHAPE.items():
            if not isinstance(manifest.get(key), shape):
                raise InputError(f"{folder / MANIFEST}: the key {key} is missing or damaged. Run it again.")
        for number in range(manifest["chunks"]):
            name = chunk_name("routes", number)
            if not files.exists(name):
                raise InputError(f"{folder / name} is missing, so the run is not whole. Run it again with --force.")
        run = cls(manifest, files)
        if manifest.get("stamped"):
            run._read(chunk_name("routes", 0))  # a whole folder of another run's shows here, and one file when read
        return run
