"""Downloading a group of element sets from CelesTrak. This is all of netsim that uses the network.

CelesTrak's rules: its data changes every two hours, so ask no more often than that, and stop at any answer but 200.
It blocks an address that repeats a refused request, so a refusal is remembered for two hours as well.
"""

import hashlib
import http.client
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

from netsim.messages import Notice, announce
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
REMEMBERED_STATUSES = 403, 404


class DownloadFailed(OSError):
    """The server or the network failed, through no fault of the user's input."""

    def __init__(self, url: str, cause: str) -> None:
        super().__init__(None, cause, url)


class Download(NamedTuple):
    """A valid catalogue. ``age_s`` is the age of the cached copy, or None if it was just downloaded."""

    data: bytes
    objects: int
    age_s: float | None


class _Answer(NamedTuple):
    """What the server sent. ``has_stated_length`` is true if it announced a length, and that many bytes arrived."""

    status: int
    body: bytes
    has_stated_length: bool = False
    location: str | None = None

    @property
    def says_not_updated(self) -> bool:
        return self.status in (200, 403) and NOT_UPDATED in self.body[:1000]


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


def _cache_file(url: str, ending: str) -> Path:
    folder = os.environ.get("NETSIM_CACHE") or platformdirs.user_cache_dir("netsim", appauthor=False)
    return Path(folder, f"group-{hashlib.sha256(url.lower().encode()).hexdigest()[:32]}.{ending}")


def _keep(path: Path, data: bytes) -> None:
    try:
        with replacing(path) as file:
            file.write(data)
    except OSError as error:
        _warn(f"The server's answer could not be kept in {error.filename}, so do not fetch again soon.")


def _age_s(path: Path) -> float:
    return time.time() - path.stat().st_mtime


def _is_fresh(age_s: float | None) -> bool:
    return age_s is not None and -60 < age_s < FRESH_S  # A file's clock may be a little ahead.


def _warn(text: str) -> None:
    announce([Notice.warning("download", text)])


def _objects(url: str, data: bytes, is_whole: bool) -> int:
    """Count a catalogue's objects. An error page, or a file that was cut short, is refused.

    Unless the data is known to be whole, a broken last record is taken as the sign that it was cut short.
    """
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
    if records_to_last_object < catalogue.listed and not is_whole:
        raise DownloadFailed(url, f"the answer ends in a broken record, so it was cut short: {catalogue.faults()}")
    if catalogue.skipped:
        _warn(f"{url}: {catalogue.faults()}. To use the other records, set skip_bad = true for this catalogue.")
    return len(catalogue.records)


def _cached_copy(url: str) -> Download:
    path = _cache_file(url, "csv")
    data = path.read_bytes()
    return Download(data, _objects(url, data, is_whole=True), _age_s(path))


def _remembered_refusal(url: str) -> tuple[_Answer, str] | None:
    """Return a refusal of the last two hours, and a sentence that says so."""
    with suppress(OSError, ValueError):
        path = _cache_file(url, "refused")
        status, _, body = path.read_bytes().partition(b"\n")
        age_s = _age_s(path)
        if _is_fresh(age_s):
            return _Answer(int(status), body), (
                f"That was {max(age_s, 0) / 60:.0f} minutes ago, and netsim will not ask again for "
                f"{(FRESH_S - age_s) / 60:.0f} minutes"
            )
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


def _refusal(url: str, answer: _Answer, pause: str) -> Exception:
    """Return the error for an answer without a catalogue. ``pause`` says for how long netsim will not ask again."""
    if answer.says_not_updated:
        return DownloadFailed(
            url, f"the server has sent this data to your address already. Use that, or wait two hours. {pause}"
        )
    cause = f"the server answered {answer.status}, and nothing was saved"
    if answer.status == 404:
        return InputError(f"{url}: {cause}. Check the group's name, and --url. {pause}.")
    if answer.status == 403:
        return DownloadFailed(url, f"{cause}. {pause}, because CelesTrak blocks those who keep asking")
    if 300 <= answer.status < 400:
        place = quoted(answer.location, 200)
        return DownloadFailed(url, f"{cause}. It points to {place}; to go there, give that to --url")
    return DownloadFailed(url, f"{cause}. Try again later")


def _request(url: str) -> _Answer:
    """Ask once. The usual proxy variables apply."""
    request = urllib.request.Request(url, headers={"User-Agent": f"netsim/{__version__}"})
    try:
        try:
            with urllib.request.build_opener(_NoRedirects).open(request, timeout=SILENCE_S) as response:
                has_stated_length = response.length is not None
                return _Answer(response.status, _body(url, response), has_stated_length)
        except urllib.error.HTTPError as error:
            with error:
                return _Answer(error.code, error.read(1000), location=error.headers.get("Location"))
    except DownloadFailed:
        raise
    except http.client.IncompleteRead:
        raise DownloadFailed(url, "the answer was cut short, and nothing was saved. Try again later") from None
    except (OSError, http.client.HTTPException, ValueError) as error:
        cause = getattr(error, "reason", None) or error
        raise DownloadFailed(url, f"no answer ({cause}). Check the connection, and HTTPS_PROXY") from None


def _ask_unless_refused(url: str) -> tuple[_Answer, str]:
    """Return the server's answer or its remembered refusal, and a sentence on when netsim will ask again."""
    remembered = _remembered_refusal(url)
    if remembered:
        return remembered
    answer = _request(url)
    if answer.status in REMEMBERED_STATUSES or answer.says_not_updated:
        _keep(_cache_file(url, "refused"), b"%d\n%b" % (answer.status, answer.body[:1000]))
    return answer, "netsim will not ask again for two hours"


def download(url: str) -> Download:
    """Return the catalogue at an address, from the copy that was kept if the server can have nothing newer."""
    with suppress(OSError, InputError):
        if _is_fresh(_age_s(_cache_file(url, "csv"))):
            return _cached_copy(url)
    answer, pause = _ask_unless_refused(url)
    if answer.says_not_updated:
        with suppress(OSError, InputError):
            kept = _cached_copy(url)
            _warn(f"The server answered {answer.status}: its data has not changed. {pause}. The kept copy is used.")
            return kept
    if answer.status != 200 or answer.says_not_updated:
        raise _refusal(url, answer, pause)
    objects = _objects(url, answer.body, answer.has_stated_length)
    _keep(_cache_file(url, "csv"), answer.body)
    return Download(answer.body, objects, None)
