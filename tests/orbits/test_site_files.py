import gzip
import io
import json
import zipfile
from contextlib import suppress
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from orbits.errors import InputError
from orbits.readers.sites import SiteRows
from orbits.readers.source import Source
from orbits.readers.table import TableOptions, read_table
from orbits.sites import Site
from tests.helpers import OUTSIDE, made_up_elements, outside_data, tle_text

SITES = [Site("Tromsø", 69.5, 18.75), Site("Ushuaia", -54.75, -68.25)]
CSV = "name,lat,lon\nTromsø,69.5,18.75\nUshuaia,-54.75,-68.25\n"
FEATURES = [
    {"type": "Feature", "properties": {"name": s.name}, "geometry": {"type": "Point", "coordinates": [s[2], s[1]]}}
    for s in SITES
]


def read(data, check_size=None, **options):
    source = Source(Path("input.dat"), data.encode() if isinstance(data, str) else data)
    return read_table(source, SiteRows(), TableOptions(**options), check_size)


def workbook(*sheets):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(zipfile.ZipInfo(name), text)
    return buffer.getvalue()


KML = "<kml>{}</kml>".format(
    "".join(
        f"<Folder><name>{folder}</name><Placemark><name>{site.name}</name>"
        f"<Point><coordinates>{site.lon_deg},{site.lat_deg},0</coordinates></Point></Placemark></Folder>"
        for site, folder in zip(SITES, ["North", "South"], strict=True)
    )
)
ROWS = [["Our sites"], [], ["Station", "Latitude", "Longitude"], *(site[:3] for site in SITES)]
FORMS = [
    CSV,
    CSV.replace(",", "\t"),
    CSV.replace(",", "  "),
    CSV.replace(",", " , "),
    "sep=;\n" + CSV.replace(",", ";").replace(".", ","),
    CSV.encode("utf-16"),
    CSV.encode("utf-8-sig"),
    "Sites, with latitude and longitude\n\n" + CSV.replace("\nU", "\n,,\nU") + "# the end\n",
    "LONG (°E),Site Name,Lat. (°N)\n18.75,Tromsø,69.5\n291.75,Ushuaia,-54.75",
    'name,lat,lon\nTromsø,69.5 N,E 18.75\nUshuaia,"54°45\'00"" S",68 15 W',
    "0,Tromsø,69.5,18.75,0\n1,Ushuaia,-54.75,-68.25,0",
    json.dumps({"updated": "today", "stations": [{"Name": s.name, "latitude": str(s[1]), "lng": s[2]} for s in SITES]}),
    json.dumps({s.name: {"location": {"lat": s[1], "lon": s[2]}} for s in SITES}),
    json.dumps({"type": "FeatureCollection", "features": FEATURES}),
    workbook([["notes"]], ROWS),
    gzip.compress(CSV.encode()),
    zipped({"sites.csv": CSV, "__MACOSX/._sites.csv": "x"}),
    KML,
    zipped({"doc.kml": KML, "files/icon.png": "x"}),
    '<gpx><wpt lat="69.5" lon="18.75"><name>Tromsø</name></wpt><wpt lat="-54.75" lon="-68.25" name="Ushuaia"/></gpx>',
    "<all>" + "".join(f'<s name="{s[0]}"><location lat="{s[1]}" lon="{s[2]}"/></s>' for s in SITES) + "</all>",
    "name,lat,NS,lon,EW\nTromsø,69.5,north,18.75,East\nUshuaia,54.75,South,68.25,west",
    "name,Lat deg,Lat min,Lon deg,Lon min\nTromsø,69,30,18,45\nUshuaia,-54,45,-68,15",
    "name,Latitude,Min,Dir,Longitude,Min,Dir\nTromsø,69,30,N,18,45,E\nUshuaia,54,45,S,68,15,W",
    "name,Latitude (south positive),Longitude (+W)\nTromsø,-69.5,-18.75\nUshuaia,54.75,68.25",
    "name,lat,Longitude [°W]\nTromsø,69.5,341.25\nUshuaia,-54.75,68.25",
    "name,lat,lon\nTromsø,6930N,01845E\nUshuaia,54-45-00S,068.15.00W",
    workbook(
        [["name", "lat", "N/S", "lon", "E/W"], ["Tromsø", 69.5, "N", 18.75, "E"], ["Ushuaia", 54.75, "S", 68.25, "W"]]
    ),
    json.dumps([{"name": s[0], "lat": abs(s[1]), "latRef": "NS"[s[1] < 0], "lon": s[2]} for s in SITES]),
]


@pytest.mark.parametrize("data", FORMS, ids=range(len(FORMS)))
def test_every_form_gives_the_same_sites(data):
    reading = read(data)
    assert (reading.records, reading.skipped, reading.warnings) == (SITES, [], [])


def test_code_pages():
    guessed = read(CSV.encode("cp1252"))
    assert guessed.records == SITES and "Windows-1252" in guessed.warnings[0]
    assert read(CSV.replace("Tromsø", "Łódź").encode("cp1250"), encoding="cp1250").records[0].name == "Łódź"


@pytest.mark.parametrize(
    "text", ["-51.51", "51.51S", "S 51.51°", "51°30′36″S", "51:30:36 south", "-51 30.6", "51d30m36s S", "−51,51"]
)
def test_degrees(text):
    assert read(f"lat\tlon\n{text}\t0").records[0].lat_deg == pytest.approx(-51.51)


@pytest.mark.parametrize("text", ["-5 W", "5 61", "5.5 30", "361", "nan", "inf", "1_0", "", "5 N", "1,2,3"])
def test_not_longitudes(text):
    with pytest.raises(InputError, match="line 2: the longitude"):
        read(f"lat\tlon\n0\t{text}")


def test_optional_columns():
    reading = read('name,lat,lon,alt_km,population,min_elevation\nA,1,2,0.5,"1,200,000",25\nA,3,4,,,25')
    assert reading.records == [Site("A", 1, 2, 500, 1.2e6), Site("A (2)", 3, 4, 0, None)]


@pytest.mark.parametrize(
    ("header", "cell", "metres"),
    [
        ("heightAboveSeaLevel", "3100", 3100),
        ("Altitude AMSL [ft]", "1000", 304.8),
        ("elevationFt", "1000", 304.8),
        ("elevation", "1000 ft", 304.8),
        ("elevation", '"2,150"', 2150),
        ("elevation", "2.150", 2.15),
        ("alt_km", '"2,150"', 2150),
    ],
)
def test_elevations(header, cell, metres):
    reading = read(f"lat,lon,{header}\n1.5,2.5,{cell}")
    assert reading.records[0].elevation_m == pytest.approx(metres) and reading.columns["elevation"] == header


@pytest.mark.parametrize(("header", "cell"), [("side", "S"), ("mast height", "30"), ("z", "9"), ("lat fraction", "5")])
def test_an_unused_part_of_a_position_is_never_silent(header, cell):
    reading = read(f"name,lat,lon,{header},owner,min_elevation\nA,1,2,{cell},us,25")
    assert reading.unused == [header, "owner", "min_elevation"]
    (warning,) = reading.warnings
    assert f"other columns: {header!r}. netsim took 'lat' as the latitude" in warning


def test_a_minus_sign_may_repeat_the_header():
    reading = read("name,lat,West Longitude\nA,1,-95\nB,2,-8")
    assert [site.lon_deg for site in reading.records] == [-95, -8] and "W as well" in reading.warnings[0]


def test_the_size_limit_counts_unpacked_bytes():
    packed = gzip.compress(CSV.encode() + b"\n" * 10_000)
    with pytest.raises(InputError, match="unpacks to more than"):
        read_table(Source(Path("input.dat"), packed, max_bytes=5000), SiteRows(), TableOptions())


@pytest.mark.parametrize("data", [FORMS[0], FORMS[7], FORMS[10], FORMS[13], KML], ids=range(5))
def test_sites_are_counted_before_they_are_read(data, monkeypatch):
    counts = []
    read(data, check_size=counts.append)
    assert counts == [2]
    monkeypatch.setattr("orbits.readers.reading.MAX_RECORDS", 1)
    monkeypatch.setattr("orbits.readers.sites.SiteMaker", None)
    with pytest.raises(InputError, match="more than 1 records"):
        read(data)


def test_filter():
    assert read(KML, where={"folder": ["south"]}).records == SITES[1:]
    text = "name,lat,lon,Type\nA,1,2,Gateway\nB,3,4,pop\nC,x,y,other"
    assert [site.name for site in read(text, where={"type": ["gateway"]}).accept(False)] == ["A"]
    with pytest.raises(InputError, match="Did you mean 'type'"):
        read(text, where={"typ": ["gateway"]})
    with pytest.raises(InputError, match=r"type holds .*'pop'"):
        read(text, where={"type": ["teleport"]})


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (CSV + "Tokyo,139.7,35.7", "line 4: .*swapped"),
        (CSV + "Oslo,59,9,10,7", "line 4: 5 cells"),
        (CSV + "Total,14.75,-49.5", "line 4: a row called 'Total'"),
        ("// saved today\n" + json.dumps(FEATURES), "line 1: JSON cannot have"),
        (CSV + "Oslo,,10.7", "line 4: the latitude is missing"),
        (CSV + '"Oslo,59.9,10.7\nBergen,60,5', "line 4: a quotation mark"),
        ("Oslo,59.9,10.7", "Put a header"),
        ("name,lat,latitude,lon\nA,1,2,3", "both 'lat' and 'latitude'"),
        ("name,lat_rad,lon_rad\nA,1,2", "no row names a latitude"),
        ('[{"lat": 1, "lat": 2, "lon": 3}]', "two values"),
        ('[{"lat": 1, "lon": 3}, {"lat": NaN, "lon": 3}]', "record 2"),
        (
            json.dumps({"type": "FeatureCollection", "features": [*FEATURES, {"geometry": {"type": "Polygon"}}]}),
            "feature 3",
        ),
        ("name,lat,West Longitude\nA,1,95\nB,2,-8", "line 3: a minus sign under 'West Longitude' could mean either"),
        ("name,lat,N/S,lon\nA,-1,N,2", "line 2: the latitude is '-1', but its hemisphere is 'N'"),
        ("name,lat,N/S,lon\nA,1,,2", "line 2: the latitude's hemisphere is ''"),
        ("name,lat_deg,lat_min,lon_deg,lon_min\nA,1,61,2,0", "line 2: .*below 60"),
        ("name,lat,lon\nA,433000,951500", "need their hemisphere"),
        ("name;lat;lon;height\nA;47;11;2.150", "line 2: the elevation '2.150' could be thousands or decimals"),
        (workbook([["lat", "lon", "height"], [47.5, 11.5, "2.150"]]), "could be thousands or decimals"),
        (KML.replace("Point", "LineString", 2), "line 1: its geometry is 'LineString'"),
        ("<all><s><lat>1</lat></s>\n<s><lat>1</lat><lon>2</lon></s></all>", "line 1: it has no longitude"),
        (zipped({"a.csv": CSV, "b.csv": CSV}), "a zip archive of 2 files"),
        (gzip.compress(CSV.encode())[:-12], "damaged, cut short"),
        (b"%PDF-1.7", "a PDF document"),
        (tle_text(made_up_elements(1)), "a catalogue"),
        (workbook(ROWS, ROWS), "both list sites"),
        (workbook(ROWS)[:-100], "not a readable xlsx"),
    ],
    ids=lambda value: "" if len(value) > 40 else None,
)
def test_ambiguous_files_are_refused(data, message):
    with pytest.raises(InputError, match=f"input.dat: .*{message}"):
        read(data).accept(skip_bad=False)


@settings(max_examples=800)
@given(
    st.sampled_from(FORMS),
    st.floats(0, 1),
    st.integers(0, 12),
    st.binary(max_size=3) | st.text('09.-eNS ,;"[]{}\n', max_size=4).map(str.encode),
)
def test_mutated_input_is_read_or_cleanly_refused(data, place, removed, inserted):
    data = data.encode() if isinstance(data, str) else data
    start = int(place * len(data))
    with suppress(InputError):
        assert all(
            abs(site.lat_deg) <= 90 and abs(site.lon_deg) <= 180
            for site in read(data[:start] + inserted + data[start + removed :]).records
        )


@outside_data
@pytest.mark.parametrize(
    ("name", "where", "count"),
    [
        ("starlink_ground_stations.json", None, 357),
        ("starlink_ground_stations.json", {"type": ["gateway"]}, 307),
        ("cities_top1000.csv", None, 1000),
        ("cities_top1000.txt", None, 1000),
        ("ksat.geojson", None, 36),
    ],
)
def test_real_site_lists(name, where, count):
    reading = read_table(Source.open(OUTSIDE / "data/sites" / name), SiteRows(), TableOptions(where or {}))
    assert len({site.name for site in reading.accept(False)}) == count
    assert not any("not used" in warning for warning in reading.warnings)
