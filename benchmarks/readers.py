"""Reading time against the number of records."""

import json
from collections.abc import Callable

import openpyxl
from sgp4.api import Satrec

from benchmarks.harness import Bench, Rows, cpu_s
from orbits.elements import Elements
from orbits.readers.catalogue import read_catalogue
from orbits.readers.sites import SiteRows
from orbits.readers.source import Source
from orbits.readers.table import TableOptions, read_table
from orbits.readers.tle import format_tle

COUNTS = 25_000, 250_000


def _omm(k: int) -> dict[str, object]:
    fixed = {"EPOCH": "2026-07-23T12:00:00.000000", "MEAN_MOTION": 15.1, "ECCENTRICITY": 0.0001, "INCLINATION": 53.0}
    angles = {"RA_OF_ASC_NODE": k % 360, "ARG_OF_PERICENTER": 0.0, "MEAN_ANOMALY": k % 359, "BSTAR": 0.0001}
    return {"OBJECT_NAME": f"SAT-{k}", "NORAD_CAT_ID": k + 1} | fixed | angles


def _site(k: int) -> dict[str, object]:
    return {"name": f"site {k}", "lat": k % 89 + 0.5, "lon": k % 179 + 0.5}


def read_sites(source: Source) -> object:
    return read_table(source, SiteRows(), TableOptions())


def _csv(record: Callable[[int], dict[str, object]], count: int) -> str:
    return "\n".join([",".join(record(0)), *(",".join(map(str, record(k).values())) for k in range(count))])


def _tle(k: int) -> str:
    return "\n".join(
        [f"SAT-{k}", *format_tle(Elements("", k, 27960.5, 15.1, 1e-4, 53, k % 360, 0, k % 359, 1e-4), k % 99_999 + 1)]
    )


def _segment(k: int) -> str:
    return "<segment>" + "".join(f"<{key}>{value}</{key}>" for key, value in _omm(k).items()) + "</segment>"


def _feature(k: int) -> dict[str, object]:
    return {
        "type": "Feature",
        "geometry": {"type": "Point", "coordinates": [k % 179, k % 89]},
        "properties": {"name": k},
    }


FORMATS = {
    "3LE": (read_catalogue, lambda n: "\n".join(map(_tle, range(n)))),
    "OMM CSV": (read_catalogue, lambda n: _csv(_omm, n)),
    "OMM JSON": (read_catalogue, lambda n: json.dumps(list(map(_omm, range(n))))),
    "OMM XML": (read_catalogue, lambda n: "<ndm>" + "\n".join(map(_segment, range(n))) + "</ndm>"),
    "OMM KVN": (read_catalogue, lambda n: "\n".join(f"{a} = {b}" for k in range(n) for a, b in _omm(k).items())),
    "Sites CSV": (read_sites, lambda n: _csv(_site, n)),
    "Sites JSON": (read_sites, lambda n: json.dumps(list(map(_site, range(n))))),
    "GeoJSON": (
        read_sites,
        lambda n: json.dumps({"type": "FeatureCollection", "features": list(map(_feature, range(n)))}),
    ),
    "xlsx": (read_sites, None),
}


def readers(bench: Bench) -> Rows:
    rows, path = [["Format", *(f"{count:,} records" for count in COUNTS), "Over sgp4's"]], bench.folder / "records"
    lines = [_tle(k).split("\n")[1:] for k in range(COUNTS[-1])]
    sgp4_s = cpu_s(lambda: [Satrec.twoline2rv(*two) for two in lines], 2)
    rows.append(["sgp4's own parsing of TLEs", "", f"{sgp4_s:.1f} s", ""])
    for name, (read, make) in FORMATS.items():
        times = []
        for count in COUNTS:
            if make:
                path.write_text(make(count))
            else:
                sheet = (book := openpyxl.Workbook(write_only=True)).create_sheet()
                for row in list(_site(0)), *(list(_site(k).values()) for k in range(count)):
                    sheet.append(row)
                book.save(path)
            times.append(cpu_s(lambda: read(Source.open(path))))  # noqa: B023
        rows.append(
            [
                name,
                *(f"{seconds:.1f} s" for seconds in times),
                f"{times[1] / sgp4_s:.1f}×" if read is read_catalogue else "",
            ]
        )
    return rows
