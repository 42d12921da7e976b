"""Unpacking compressed files, and recognising files of the wrong kind so that an error can name what they are."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import Any

from orbits.errors import InputError, quoted

ZIP_MARK = b"PK\x03\x04"
_STREAMS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ\x00": lzma.open,
    **{b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)},
}
# RuntimeError is zipfile's word for a password, and ValueError for an offset that leads nowhere.
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, OSError, EOFError, RuntimeError, ValueError)


def is_workbook(data: bytes) -> bool:
    """Tell an xlsx workbook from other zip files. An archive keeps its members' names uncompressed."""
    return data.startswith(ZIP_MARK) and b"xl/workbook." in data


def _only_member(path: Path, archive: zipfile.ZipFile) -> str:
    """Return the one file that an archive is about. A KMZ holds icons beside its KML, and macOS adds hidden files."""
    files = [member.filename for member in archive.infolist() if not member.is_dir()]
    if "mimetype" in files or "[Content_Types].xml" in files:
        raise InputError(f"{path}: an office document, but no xlsx workbook. Save it as xlsx or CSV.")
    visible = [name for name in files if not PurePosixPath(name).name.startswith(".")]
    maps = [name for name in visible if name.lower().endswith(".kml")]
    wanted = maps or visible
    if len(wanted) != 1:
        raise InputError(
            f"{path}: a zip archive of {len(wanted)} files, {quoted(wanted, 120)}. Unpack it, and name one."
        )
    return wanted[0]


def _read_packed(path: Path, data: bytes, size: int) -> bytes | None:
    if data.startswith(ZIP_MARK) and not is_workbook(data):
        with zipfile.ZipFile(io.BytesIO(data)) as archive, archive.open(_only_member(path, archive)) as member:
            return member.read(size)
    for mark, open_stream in _STREAMS.items():
        if data.startswith(mark):
            with open_stream(io.BytesIO(data)) as stream:
                return bytes(stream.read(size))
    return None


def unpacked(path: Path, data: bytes, max_bytes: int) -> bytes:
    """Return what a zip, gzip, bzip2 or xz file holds, and any other file as it is."""
    try:
        content = _read_packed(path, data, max_bytes + 1)  # The size that an archive states may be false.
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"{path}: compressed, but damaged, cut short or locked: {error}. Get it again.") from None
    if content is None:
        return data
    if len(content) > max_bytes:
        raise InputError(f"{path}: unpacks to more than {max_bytes / 2**20:g} MiB, which is the limit.")
    return content


_BINARY = {
    rb"\xd0\xcf\x11\xe0": "an old Office file, such as xls. Save it as xlsx or CSV",
    rb"PK\x03\x04": "a workbook or an archive, where text is needed. Save it as CSV",
    rb"%PDF-": "a PDF document. Copy its table into a CSV file",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "a picture",
    rb"\x00\x00\x27\x0a": "a shapefile. Export the layer as GeoJSON",
    rb"SQLite format 3": "a database, such as a GeoPackage. Export it as CSV or GeoJSON",
    rb"PAR1\x15": "a Parquet table. Save it as CSV",
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar[\x00 ]": "an archive that netsim cannot open. Unpack it first",
}
_NO_MEAN_ELEMENTS = "SGP4 needs mean elements, as TLE or OMM"
_TEXT = {
    r"CCSDS_OEM_VERS|<(\w+:)?oem\b": f"a CCSDS OEM ephemeris. {_NO_MEAN_ELEMENTS}",
    r"CCSDS_OPM_VERS|<(\w+:)?opm\b": f"a CCSDS OPM state vector. {_NO_MEAN_ELEMENTS}",
    r"CCSDS_(?!OMM)[A-Z]{3}_VERS": f"a CCSDS message of another kind than OMM. {_NO_MEAN_ELEMENTS}",
    r"\A#[a-d][PV]\d{4} ": f"an SP3 ephemeris. {_NO_MEAN_ELEMENTS}",
    r"\A\s*stk\.v\.\d": f"an STK file. {_NO_MEAN_ELEMENTS}",
    r"^ephemeris_start:": f"an operator's ephemeris. {_NO_MEAN_ELEMENTS}",
    r"almanac for PRN|RINEX VERSION": f"a GNSS almanac. {_NO_MEAN_ELEMENTS}",
    r"^\[\[constellation\]\]": "a scenario. Give it to `netsim run`",
}


def binary_format(data: bytes) -> str | None:
    """Say what a file that is no text is, and what to do about it."""
    return next((name for mark, name in _BINARY.items() if re.match(mark, data, re.S)), None)


def other_text_format(text: str) -> str | None:
    """Say what a text is, if it is known to be neither a catalogue nor a site list."""
    return next((name for mark, name in _TEXT.items() if re.search(mark, text[:5000], re.M)), None)
