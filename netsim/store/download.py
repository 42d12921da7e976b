"""Downloading a group of element sets from CelesTrak. This is all of netsim that uses the network.

CelesTrak's rules: its data changes every two hours, so ask no more often than that, and stop at any answer but 200.
"""

import hashlib
import http.client
import logging
import os
import re
import time
import urllib.error
import urllib.parse
import urllib.request
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import platformdirs

from netsim.store.files import replacing
from netsim.store.version import __version__
from orbits.errors import InputError, quoted
from orbits.readers.catalogue import FailedDownload, read_catalogue
from orbits.readers.source import MAX_FILE_BYTES, Source

CELESTRAK = "https://celestrak.org"
QUERY_PATH = "/NORAD/elements/gp.php"
FRESH_S = 2 * 3600
SILENCE_S = 30
LONGEST_S = 600
NOT_UPDATED = b"has not updated since your last successful"


class DownloadFailed(OSError):
    """The server or the network failed, through no fault of the user's input."""

    def __init__(self, url: str, cause: str) -> None:
        super().__init__(None, cause, url)


class Download(NamedTuple):
    """A valid catalogue. ``age_s`` is the age of the cached copy, or None if it was just downloaded."""

    data: bytes
    objects: int
    age_s: float | None


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    def redirect_request(self, *arguments: Any) -> None:
        return None


def group_url(group: str, base: str | None) -> str:
    """Return the address of a group as OMM CSV. ``base`` is a server's address, or that of its query script."""
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}", group):
        raise InputError(
            f"{quoted(group)} is not the name of a group. Give one such as starlink, oneweb or iridium-NEXT."
        )
    try:
        parts = urllib.parse.urlsplit(base or CELESTRAK)
        is_valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        is_valid = False
    if not is_valid or not re.fullmatch(r"[!-~]+", parts.geturl()):
        raise InputError(f"--url {quoted(base)}: give an address that starts with https:// or http://.")
    query = [pair for pair in urllib.parse.parse_qsl(parts.query) if pair[0].upper() not in ("GROUP", "FORMAT")]
    query += [("GROUP", group), ("FORMAT", "csv")]
    path = parts.path if parts.path.strip("/") else QUERY_PATH
    return parts._replace(path=path, query=urllib.parse.urlencode(query), fragment="").geturl()


def _cache_file(url: str) -> Path:
    folder = os.environ.get("NETSIM_CACHE") or platformdirs.user_cache_dir("netsim", appauthor=False)
    return Path(folder, f"group-{hashlib.sha256(url.lower().encode()).hexdigest()[:32]}.csv")


def _objects(url: str, data: bytes) -> int:
    """Count a catalogue's objects. An error page, or a file that was cut short, is refused."""
    if re.match(rb"\s*(Invalid query|No GP data found)", data):
        notice = quoted(data[:100].decode(errors="replace"))
        raise InputError(f"{url}: the server says {notice}. Check the group's name.")
    try:
        catalogue = read_catalogue(Source(Path("the answer"), data))
    except FailedDownload as error:
        raise DownloadFailed(url, f"the answer looks like a failed download: {error.sign}") from None
    except InputError as error:
        raise DownloadFailed(url, f"{error} Nothing was saved") from None
    records_to_last_object = catalogue.objects[-1].place + 1 + len(catalogue.superseded)
    if records_to_last_object < catalogue.listed:
        raise DownloadFailed(url, f"the answer ends in a broken record, so it was cut short: {catalogue.faults()}")
    return len(catalogue.records)


def _cached_copy(url: str) -> Download | None:
    with suppress(OSError, InputError):
        path = _cache_file(url)
        data = path.read_bytes()
        return Download(data, _objects(url, data), time.time() - path.stat().st_mtime)
    return None


def _body(url: str, response: Any) -> bytes:
    deadline = time.monotonic() + LONGEST_S
    data = bytearray()
    while piece := response.read1(2**16):
        data += piece
        if len(data) > MAX_FILE_BYTES or time.monotonic() > deadline:
            raise DownloadFailed(url, f"the answer is over {MAX_FILE_BYTES // 2**20} MiB, or takes over {LONGEST_S} s")
    if response.length:  # Fewer bytes arrived than the server announced.
        raise http.client.IncompleteRead(bytes(data), response.length)
    return bytes(data)


def _refusal(url: str, error: urllib.error.HTTPError) -> Exception:
    answer = f"the server answered {error.code}, and nothing was saved"
    if error.code == 404:
        return InputError(f"{url}: {answer}. Check the group's name, and --url.")
    if error.code == 403:
        return DownloadFailed(url, f"{answer}. Wait two hours: CelesTrak blocks those who keep asking")
    if 300 <= error.code < 400:
        place = quoted(error.headers.get("Location"), 200)
        return DownloadFailed(url, f"{answer}. It points to {place}; to go there, give that to --url")
    return DownloadFailed(url, f"{answer}. Try again later")


def _request(url: str) -> bytes:
    """Ask once. The usual proxy variables apply."""
    request = urllib.request.Request(url, headers={"User-Agent": f"netsim/{__version__}"})
    try:
        try:
            with urllib.request.build_opener(_NoRedirects).open(request, timeout=SILENCE_S) as response:
                if response.status != 200:
                    raise DownloadFailed(url, f"the server answered {response.status}, and nothing was saved")
                return _body(url, response)
        except urllib.error.HTTPError as error:
            with error:
                notice = error.read(1000)
            if error.code == 403 and NOT_UPDATED in notice:
                return notice
            raise _refusal(url, error) from None
    except (DownloadFailed, InputError):
        raise
    except http.client.IncompleteRead:
        raise DownloadFailed(url, "the answer was cut short, and nothing was saved. Try again later") from None
    except (OSError, http.client.HTTPException, ValueError) as error:
        cause = getattr(error, "reason", None) or error
        raise DownloadFailed(url, f"no answer ({cause}). Check the connection, and HTTPS_PROXY") from None


def download(url: str) -> Download:
    """Return the catalogue at an address, from the copy that was kept if the server can have nothing newer."""
    kept = _cached_copy(url)
    if kept and kept.age_s is not None and -60 < kept.age_s < FRESH_S:  # A file's clock may be a little ahead.
        return kept
    data = _request(url)
    if NOT_UPDATED in data[:1000]:
        if kept:
            return kept
        raise DownloadFailed(url, "the server has sent this data to your address already. Use that, or wait two hours")
    objects = _objects(url, data)
    try:
        with replacing(_cache_file(url)) as file:
            file.write(data)
    except OSError as error:
        logging.getLogger("netsim").warning(f"No copy could be kept in {error.filename}, so do not fetch again soon.")
    return Download(data, objects, None)
