import gzip
import json
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from orbits.errors import InputError
from orbits.readers import source
from orbits.readers.catalogue import read_catalogue
from orbits.readers.identity import common_objects
from orbits.readers.source import Source
from orbits.readers.tle import checksum
from tests.helpers import OUTSIDE, made_up_elements, outside_data, tle_text

RECORDS = made_up_elements(3)
TLE = tle_text(RECORDS)


def read(text, encoding="utf-8"):
    return read_catalogue(Source(Path("input.dat"), text.encode(encoding) if isinstance(text, str) else text))


def omm(record, **changes):
    keys = "MEAN_MOTION", "ECCENTRICITY", "INCLINATION", "RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "MEAN_ANOMALY", "BSTAR"
    fields = {"OBJECT_NAME": record.name, "NORAD_CAT_ID": record.id, "EPOCH": "2026-07-23T12:00:00.000000"}
    return fields | dict(zip(keys, record[3:], strict=True)) | changes


def edited(text, line, column, new):
    """Overwrite part of a line of elements, and mend its checksum."""
    lines = text.split("\n")
    changed = lines[line][:column] + new + lines[line][column + len(new) : 68]
    lines[line] = changed + str(checksum(changed))
    return "\n".join(lines)


FIELDS = [omm(record) for record in RECORDS]
SEGMENTS = "".join(
    "<n:segment>" + "".join(f"<n:{k}>{v}</n:{k}>" for k, v in own.items()) + "</n:segment>\n" for own in FIELDS
)
TEXTS = {
    "3LE": TLE,
    "OMM JSON": json.dumps(FIELDS),
    "OMM CSV": "\n".join([",".join(FIELDS[0]), *(",".join(map(str, own.values())) for own in FIELDS)]),
    "OMM XML": f'<?xml version="1.0"?>\n<n:ndm xmlns:n="urn:ccsds">{SEGMENTS}</n:ndm>',
    "OMM KVN": "".join(
        "CCSDS_OMM_VERS = 2.0\nCOMMENT made up\n"
        + "".join(f"{k} = {v}{' [deg]' * (k == 'INCLINATION')}\n" for k, v in own.items())
        for own in FIELDS
    ),
}


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-16-le", "\r")]
)
def test_every_format_gives_the_same_records(name, encoding, newline):
    reading = read(TEXTS[name].replace("\n", newline), encoding)
    assert (reading.format, reading.records, reading.skipped, reading.warnings) == (name, RECORDS, [], [])


def test_omm_variations():
    declared = TEXTS["OMM XML"].replace('"1.0"', '"1.0" encoding="windows-1251"').replace("TEST-0", "Зонд")
    assert read(declared, "cp1251").records[0].name == "Зонд"
    assert read(TEXTS["OMM CSV"].lower().replace(",", ";").replace(".", ",")).records == [
        r._replace(name=r.name.lower()) for r in RECORDS
    ]
    assert read(json.dumps([{k: str(v) for k, v in own.items()} for own in FIELDS])).records == RECORDS
    assert read(json.dumps({"data": FIELDS})).records == read("\n".join(map(json.dumps, FIELDS))).records == RECORDS


@pytest.mark.parametrize(
    "epoch", ["2026-07-23T12:00:00", "2026-07-23T12:00:00.0Z", "2026-204T12:00:00Z", "2026-07-23 14:00:00+02:00"]
)
def test_epochs(epoch):
    assert read(json.dumps(omm(RECORDS[0], EPOCH=epoch))).records == RECORDS[:1]


@pytest.mark.parametrize(
    ("text", "number"), [("A0001", 100_001), ("J0000", 180_000), ("Z9999", 339_999), ("   42", 42), ("00042", 42)]
)
def test_tle_ids(text, number):
    assert read(edited(edited(TLE, 1, 2, text), 2, 2, text)).records[0].id == number


def test_nine_digit_ids_propagate():
    (record,) = read(json.dumps(omm(RECORDS[0], NORAD_CAT_ID=999_999_999))).records
    assert record.id == 999_999_999 and record.satrec().sgp4_tsince(9) == RECORDS[0].satrec().sgp4_tsince(9)


@pytest.mark.parametrize(
    ("written", "name"),
    [
        ("0 ISS", "ISS"),
        ("1 HOPE", "1 HOPE"),
        ("2 12345", "2 12345"),
        ("", "70001"),
        ("TEST-0", "TEST-0"),
        ("[red]", "[red]"),
        ("#7", "#7"),
    ],
)
def test_names(written, name):
    reading = read("3 1\n" + TLE.replace("TEST-1", written))
    assert ([record.name for record in reading.records], reading.skipped) == (["TEST-0", name, "TEST-2"], [])


def test_the_newest_epoch_wins():
    newer = RECORDS[0]._replace(epoch_days=27964.5, mean_anomaly_deg=7.0)
    reading = read(tle_text([newer, *RECORDS, RECORDS[1]]))
    assert reading.records == [newer, *RECORDS[1:]] and "2 duplicate" in reading.warnings[0]


def lines_of(record):
    return tle_text([record]).splitlines()


WRAPPED = [
    [{"name": name, "line1": first, "line2": second} for name, first, second in map(lines_of, RECORDS)],
    {"member": [{"info": {"satname": r.name}, "tle": "\r\n".join(lines_of(r)[1:])} for r in RECORDS]},
    [lines_of(record) for record in RECORDS],
    TLE.splitlines(),
    {"result": {"count": 3, "data": [{"omm": own} for own in FIELDS] + [{}]}},
    {own["OBJECT_NAME"]: own for own in FIELDS},
    [{"metadata": dict(list(own.items())[:2]), "data": dict(list(own.items())[2:])} for own in FIELDS],
    [{key.title().replace("_", ""): value for key, value in own.items()} for own in FIELDS],
    [own | {"NORAD_CAT_ID": f"+0{own['NORAD_CAT_ID']}", "EPHEMERIS_TYPE": "-0"} for own in FIELDS],
]


@pytest.mark.parametrize("document", WRAPPED, ids=range(len(WRAPPED)))
def test_wrapped_elements(document):
    reading = read(json.dumps(document))
    assert (reading.records, reading.skipped, reading.warnings) == (RECORDS, [], [])


def test_tle_lines_in_a_table():
    text = "name,tle_line1,tle_line2\n" + "\n".join(",".join(lines_of(record)) for record in RECORDS)
    assert read(text).records == read(gzip.compress(text.encode())).records == RECORDS


def test_a_wrapper_with_no_elements_is_a_fault():
    (skipped,) = read(json.dumps([*WRAPPED[0], {"name": "lost"}])).skipped
    assert skipped.where == "record 4" and "holds no element set" in skipped.reason


@pytest.mark.parametrize("ending", ["", "x"])
def test_checksums_can_be_waived(ending):
    text = "\n".join(line[:68] + ending if len(line) == 69 else line for line in TLE.split("\n"))
    with pytest.raises(InputError, match="check_checksums = false"):
        read(text)
    reading = read_catalogue(Source(Path("input.dat"), text.encode()), check_checksums=False)
    assert reading.records == RECORDS and "6 of its lines" in reading.warnings[0]


def test_one_number_for_satellites_of_different_epochs():
    records = [r._replace(id=99_999, name="SAT", epoch_days=r.epoch_days + k / 128) for k, r in enumerate(RECORDS)]
    assert len(read(tle_text(records)).records) == 3


@outside_data
def test_real_histories_are_not_taken_for_different_satellites():
    older, newer = (
        read_catalogue(Source.open(OUTSIDE / "data/catalogues" / name)).objects
        for name in ("starlink_2026-06-20.csv", "starlink_2026-07-24.tle")
    )
    in_both = {own.key for own in older} & {own.key for own in newer}
    assert len(common_objects(older, newer)) == len(in_both) > 10_000


@pytest.mark.parametrize("changes", [{"id": 1}, {"id": 0}, {"id": 99_999, "name": "SAT"}])
def test_a_generated_file_with_one_number_keeps_all_satellites(changes):
    reading = read(tle_text(made_up_elements(20, **changes)))
    assert len(reading.records) == 20 and "share a catalogue number" in reading.warnings[0]


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (TLE.replace(" 36.0000", " 37.0000"), 6, "bad checksum"),
        (TLE[:-30], 9, "cut"),
        (TLE[:-66], 8, "line 2 is missing or cut"),
        (TLE + "TEST-3\n", 10, "no element set"),
        (edited(TLE, 4, 62, "4"), 5, "not SGP4"),
        (edited(TLE, 5, 2, "70009"), 6, "object 70009"),
        (edited(edited(TLE, 4, 2, "I0001"), 5, 2, "I0001"), 5, "Alpha-5"),
        (TEXTS["OMM CSV"][:-20], 4, "cells"),
        (TEXTS["OMM KVN"].replace("COMMENT made up", "MEAN_ELEMENT_THEORY = SGP4-XP", 1), 1, "SGP4-XP"),
        (TEXTS["OMM KVN"].replace("[deg]", "[rad]", 1), 1, "rad"),
        (TEXTS["OMM XML"].replace(">14.5<", ">NaN<", 1), 2, "not a number"),
    ],
)
def test_a_bad_record_is_named_by_line(text, line, cause):
    reading = read(text)
    with pytest.raises(InputError, match=f"input.dat: line {line}: .*{cause}"):
        reading.accept(skip_bad=False)
    assert len(reading.accept(skip_bad=True)) >= 2 and f"line {line}" in reading.warnings[-1]


@pytest.mark.parametrize(
    "text", ["", " \n", "No GP data found", "<!DOCTYPE html><html>403</html>", "[]", '{"error": "log in"}']
)
def test_failed_downloads(text):
    with pytest.raises(InputError, match="failed download"):
        read(text)


def test_limits(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="entities are never expanded"):
        read('<?xml version="1.0"?><!DOCTYPE ndm [<!ENTITY a "b">]><ndm>&a;</ndm>')
    for deep in "<ndm>" * 100, '{"MEAN_MOTION":' + "[" * 100_000:
        with pytest.raises(InputError, match="nested more than"):
            read(deep)
    with (path := tmp_path / "huge").open("wb") as file:
        file.truncate(source.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="larger than 512 MiB"):
        Source.open(path)
    monkeypatch.setattr("orbits.readers.reading.MAX_RECORDS", 2)
    with pytest.raises(InputError, match="more than 2 records"):
        read(TLE)


@settings(max_examples=600)
@given(
    st.sampled_from(list(TEXTS.values())),
    st.floats(0, 1),
    st.integers(0, 40),
    st.binary(max_size=4) | st.text('019.-eE ,"[]{}<>=\n', max_size=5).map(str.encode),
)
def test_mutated_input_is_read_or_cleanly_refused(text, place, removed, inserted):
    start = int(place * len(text))
    with suppress(InputError):
        records = read(text[:start].encode() + inserted + text[start + removed :].encode()).records
        assert np.isfinite([record[2:] for record in records]).all()


@outside_data
@pytest.mark.parametrize(
    ("name", "count"),
    {
        "starlink_2026-07-24.tle": 10_778,
        "starlink_2026-06-20.csv": 10_634,
        "oneweb_2026-07-24.tle": 651,
        "iridium-next_2026-07-24.tle": 80,
        "decaying_2026-04.tle": 67,
        "analyst_2026-04.json": 589,
        "spacetrack_nusat8.json": 1,
        "spacetrack_nusat8.kvn": 1,
        "celestrak_vanguard1.xml": 1,
        "alpha5.tle": 256,
        "day-of-year-epoch.kvn": 1,
    }.items(),
)
def test_real_catalogues(name, count):
    reading = read_catalogue(Source.open(OUTSIDE / "data/catalogues" / name))
    assert (len(reading.records), reading.skipped) == (count, [])
