"""`netsim fetch`, against a server on loopback that stands in for CelesTrak."""

import os
import time
from pathlib import Path

import pytest

from netsim.store.download import CELESTRAK, group_url
from tests.helpers import FIXTURES, cli

CSV = (FIXTURES / "overlap-a.csv").read_bytes()
NOT_UPDATED = b"GP data has not updated since your last successful download of GROUP=demo."


def fetch(server, *options, status=0):
    return cli("fetch", "demo", "--url", server.url, *options, status=status)


def grow_old():
    for path in Path("cache").iterdir():
        os.utime(path, (time.time() - 7201,) * 2)


def test_the_address():
    assert group_url("starlink", CELESTRAK) == "https://celestrak.org/NORAD/elements/gp.php?GROUP=starlink&FORMAT=csv"
    assert group_url("a", "http://127.0.0.1/own.php?key=1") == "http://127.0.0.1/own.php?key=1&GROUP=a&FORMAT=csv"


def test_a_copy_is_kept_for_two_hours(server):
    assert "2 objects" in fetch(server).stdout and "copy fetched 0 minutes ago" in fetch(server, "-o", "b").stdout
    assert Path("demo.csv").read_bytes() == Path("b").read_bytes() == CSV
    assert server.asked == ["/NORAD/elements/gp.php?GROUP=demo&FORMAT=csv"]
    grow_old()
    server.answer = 200, CSV.replace(b"RING", b"NEW"), {}
    fetch(server)
    assert b"NEW" in Path("demo.csv").read_bytes() and len(server.asked) == 2


@pytest.mark.parametrize(
    ("answer", "status", "cause"),
    [
        ((403, b"no", {}), 1, "403"),
        ((404, b"no", {}), 2, "404"),
        ((503, CSV, {}), 1, "503"),
        ((206, CSV, {}), 1, "206"),
        ((301, b"", {"Location": "/moved"}), 1, "points to '/moved'"),
        ((200, b"<html>Busy</html>", {}), 1, "HTML page"),
        ((200, b"", {}), 1, "empty"),
        ((200, b"No GP data found", {}), 2, "Check the group's name"),
        ((200, CSV, {"Content-Length": str(2 * len(CSV))}), 1, "cut short"),
        ((200, CSV[:-12], {}), 1, "cut short"),
        ((None, b"", {}), 1, "timed out"),
    ],
)
def test_a_failure_is_not_retried_and_spoils_nothing(server, monkeypatch, answer, status, cause):
    fetch(server)
    grow_old()
    server.answer = answer
    if answer[0] is None:
        monkeypatch.setattr("netsim.store.download.SILENCE_S", 0.2)
    assert cause in fetch(server, "--force", status=status).stderr and len(server.asked) == 2
    assert [path.read_bytes() for path in Path().rglob("*") if path.is_file() and path.suffix != ".refused"] == [
        CSV
    ] * 2


@pytest.mark.parametrize(("answer", "status"), [(403, 1), (404, 2)])
def test_a_refusal_is_remembered_for_two_hours(server, answer, status):
    server.answer = answer, b"no", {}
    assert "not ask again for two hours" in fetch(server, status=status).stderr
    server.answer = 200, CSV, {}
    again = fetch(server, status=status).stderr
    assert f"answered {answer}" in again and "again for 120 minutes" in again and len(server.asked) == 1
    grow_old()
    assert "2 objects" in fetch(server).stdout


def test_a_download_of_the_stated_length_is_kept_despite_its_last_row(server):
    server.answer = 200, CSV[:-12], {"Content-Length": str(len(CSV) - 12)}
    assert "skip_bad" in fetch(server).stderr and Path("demo.csv").read_bytes() == CSV[:-12]
    assert "copy fetched" in fetch(server).stdout and len(server.asked) == 1


@pytest.mark.parametrize("status", [200, 403])
def test_data_that_has_not_changed(server, status):
    server.answer = status, NOT_UPDATED, {}
    assert "wait two hours" in fetch(server, status=1).stderr and not Path("demo.csv").exists()
    grow_old()
    server.answer = 200, CSV, {}
    fetch(server)
    grow_old()
    server.answer = status, NOT_UPDATED, {}
    for _ in range(2):
        result = fetch(server)
        assert "copy fetched 120 minutes ago" in result.stdout and f"answered {status}" in result.stderr
    assert len(server.asked) == 3


def test_the_proxy_variable(server, monkeypatch):
    monkeypatch.setenv("http_proxy", server.url)
    fetch(server)
    assert server.asked == [f"{server.url}/NORAD/elements/gp.php?GROUP=demo&FORMAT=csv"]  # as a proxy is asked


def test_bad_input_asks_nothing(server):
    Path("demo.csv").write_text("my notes")
    assert "already exists" in fetch(server, status=2).stderr
    assert "not the name of a group" in cli("fetch", "../x", "--url", server.url, status=2).stderr
    assert "starts with https://" in cli("fetch", "demo", "--url", FIXTURES.as_uri(), status=2).stderr
    assert server.asked == []
