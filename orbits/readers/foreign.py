"""Naming files that are easily mistaken for input, so that a refusal can say what it was given."""

import re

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
