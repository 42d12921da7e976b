"""The quick ways give what the plain ways give."""

import io
import os
import pickle
import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import netsim
from analysis.text import csv_bytes
from orbits.clock import Instant
from orbits.readers import tle
from orbits.readers.catalogue import read_catalogue
from orbits.readers.source import Source
from orbits.sgp4_shell import Sgp4Shell
from tests.helpers import OUTSIDE, ROOT, WALKER, made_up_elements, outside_data, small, tle_text

START = datetime(2026, 7, 23, 12, tzinfo=UTC)


def worst_error_m(histories, start, times_s):
    exact, quick = (Sgp4Shell(histories, start, max(times_s), interpolates) for interpolates in (False, True))
    worst_m = 0.0
    for time_s in times_s:
        expected, found = (shell.positions_km(Instant(start, time_s), None) for shell in (exact, quick))
        assert (np.isnan(expected) == np.isnan(found)).all()
        worst_m = max(worst_m, 1000 * np.nanmax(np.linalg.norm(expected - found, axis=1)))
    return worst_m


def test_interpolation_also_of_eccentric_dying_and_manoeuvring_satellites():
    records = made_up_elements(10)
    records += made_up_elements(5, eccentricity=0.7, revolutions_per_day=2.0)
    records += made_up_elements(5, revolutions_per_day=16.45, bstar=0.02)
    histories = [[record] for record in records]
    histories[0].append(records[0]._replace(epoch_days=records[0].epoch_days + 0.03, mean_anomaly_deg=160))
    assert 0 < worst_error_m(histories, START, np.arange(0, 12_000, 7.0)) < 0.1


@outside_data
@pytest.mark.parametrize("name", ["starlink_2026-07-24.tle", "decaying_2026-04.tle", "analyst_2026-04.json"])
def test_interpolation_of_real_catalogues(name):
    records = read_catalogue(Source.open(OUTSIDE / "data" / "catalogues" / name)).records
    start = START if "starlink" in name else datetime(2026, 5, 1, tzinfo=UTC)
    assert worst_error_m([[record] for record in records], start, [0, 13, 30, 47, 1000, 1019, 86_430]) < 0.1


def test_interpolated_routes_do_not_depend_on_the_chunks(monkeypatch):
    keys = {"constellation": [WALKER | {"propagator": "sgp4"}], "time": {"duration_s": 140, "step_s": 7}}
    scenario = small(keys | {"routing.strategies": "dijkstra-latency"})
    whole = netsim.run(scenario, workers=1).routes
    monkeypatch.setattr("netsim.simulate.chunking.CHUNK_ROWS", 4)
    monkeypatch.setattr("orbits.memo.Memo.get", lambda self, key: None)
    pd.testing.assert_frame_equal(netsim.run(scenario, workers=1).routes, whole, check_exact=True)


@pytest.mark.parametrize("isl", ["range", "grid"])
def test_compiled_walks_break_a_lattices_ties_as_the_plain_ones_do(isl):
    places = [{"lat_deg": lat, "lon_deg": lon} for lat, lon in [(0, 0), (0, 120), (0, 180), (60, 0), (-60, 0)]]
    keys = {"pairs": [{"from": a, "to": b} for a in places for b in places if a != b], "earth": "sphere"}
    keys |= {"constellation.0.phasing": 0, "time.duration_s": 0, "channel.preset": "ka-laser", "links.isl": isl}
    keys |= {"routing": {"strategies": ["greedy", "deflection"], "modes": ["isr", "str", "hybrid"]}}
    keys |= {"failures": [{"of": "isls", "share": 0.1}]}
    quick, plain = (netsim.run(small(keys | {"routing.engine": own}), workers=1) for own in ("arrays", "networkx"))
    assert 0.1 < quick.routes["available"].mean() < 1
    pd.testing.assert_frame_equal(quick.routes, plain.routes)


def test_a_long_run_is_summed_up_a_series_at_a_time(monkeypatch):
    scenario = small({"capacity.bound_snapshots": 0, "report.rank_by": "stability", "gateways.count": 120})
    at_once = netsim.run(scenario, workers=1)
    monkeypatch.setattr("netsim.results.routes.GROUP_ROUTES", 3)
    in_pieces = netsim.run(scenario, workers=1)
    for name in "summary", "comparisons", "timeline", "quantiles":
        pd.testing.assert_frame_equal(in_pieces.table(name), at_once.table(name))
    for measure, contest in at_once.verdict["measures"].items():
        figures = {key: value for key, value in contest.items() if isinstance(value, int | float)}
        assert {key: in_pieces.verdict["measures"][measure][key] for key in figures} == pytest.approx(figures)


def test_usual_and_careful_readings_of_a_tle_agree(monkeypatch):
    text = tle_text(made_up_elements(30) + made_up_elements(3, bstar=-3e-3, revolutions_per_day=2.0))
    usual = list(tle.read_tle(text, tle.Checksums()))
    assert tle._usual_record(*text.split("\n")[:3]) == usual[0][1]
    monkeypatch.setattr(tle, "_usual_record", lambda *lines: None)
    assert list(tle.read_tle(text, tle.Checksums())) == usual


def test_csv_comes_back_whole():
    table = pd.DataFrame(
        {
            "a,b": ['say "hi", twice', "two\nlines", None],
            "whole": [1.0, -2.0, 3.0],
            "odd": [1e-300, np.inf, np.nan],
            "exact": [0.1 + 0.2, 1 / 3, 1e22],
            "count": pd.array([1, None, 3], dtype="Int64"),
            "yes": [True, False, True],
        }
    )
    read = pd.read_csv(io.BytesIO(csv_bytes(table)), dtype={"count": "Int64"}, converters={"exact": float})
    pd.testing.assert_frame_equal(read, table, check_exact=True)


def test_the_world_goes_to_dask_once(monkeypatch):
    distributed = pytest.importorskip("distributed")
    sizes, submit = [], distributed.Client.submit

    def measured(client, *arguments, **options):
        sizes.append(len(pickle.dumps([own for own in arguments if not isinstance(own, distributed.Future)])))
        return submit(client, *arguments, **options)

    monkeypatch.setattr(distributed.Client, "submit", measured)
    monkeypatch.setattr("netsim.simulate.chunking.CHUNK_ROWS", 4)
    scenario = small({"gateways.count": 3000, "routing.strategies": "dijkstra-hops"})
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **local) as cluster:
        routes = netsim.run(scenario, scheduler=cluster.scheduler_address).routes
    assert sizes[0] > 100_000 and len(sizes) > 5 and max(sizes[1:]) < 1000
    pd.testing.assert_frame_equal(routes, netsim.run(scenario, workers=1).routes)


def test_compiling_is_announced_and_loading_is_not():
    code = (
        "import logging, numpy; logging.basicConfig(level='INFO'); from routing.network.kernels import links;"
        "links.compressed_rows(numpy.arange(2), 2)"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": "cache", "PYTHONPATH": str(ROOT)}
    run = [sys.executable, "-c", code]
    first, second = (subprocess.run(run, env=environment, capture_output=True, text=True, check=True) for _ in range(2))
    assert first.stderr.count("Compiling") == 1 and not second.stderr
    assert len(list(Path("cache").rglob("*.nbi"))) == 1
