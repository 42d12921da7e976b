import errno
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import pandas as pd
import pytest

import netsim
from netsim.store.files import FolderFiles
from netsim.store.lock import locked
from tests.helpers import ROOT, cli, scenario_file, small

LONG = {"time.duration_s": 60 * 600, "channel.fading": "sampled", "routing.strategies": ["relay", "link-state"]}
LONG |= {"gateways.motion": "resample"}
ENVIRONMENT = os.environ | {"PYTHONPATH": str(ROOT)}


@pytest.fixture(scope="module")
def unbroken():
    return netsim.run(small(LONG), workers=1)


def start(*arguments, module="netsim", **options):
    command = [sys.executable, "-m", module, *map(str, arguments)]
    return subprocess.Popen(
        command, env=ENVIRONMENT, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, **options
    )


def wait_until(condition, process):
    deadline = time.monotonic() + 180
    while not condition():
        assert process.poll() is None and time.monotonic() < deadline, process.stderr.read()
        time.sleep(0.01)


def assert_same(folder, run):
    pd.testing.assert_frame_equal(pd.read_parquet(Path(folder, "routes")), run.routes)
    pd.testing.assert_frame_equal(netsim.open_run(folder).summary, run.summary)


def test_the_run_directory(tmp_path):
    result = cli("run", scenario_file(tmp_path), "-o", "out", "--no-report")
    routes, summary = pd.read_parquet("out/routes"), pd.read_csv("out/summary.csv")
    manifest = json.loads(Path("out/manifest.json").read_text())
    assert manifest["format_version"] == 1 and manifest["scenario"]["time"]["start"] == "2026-01-01T00:00:00Z"
    assert "dijkstra-latency" in result.stdout and "London, United Kingdom" in result.stderr
    assert len(routes) == 5 * 2 * 2 * 5 and routes["time_s"].is_monotonic_increasing

    groups = routes.assign(route=routes["path"].map(tuple)).groupby(
        ["source", "destination", "mode", "strategy"], sort=False
    )
    by_pandas = {
        "availability": groups["available"].mean(),
        "mean_efficiency": groups["efficiency_bit_per_j"].mean(),
        "long_run_efficiency": groups["efficiency_bit_per_j"].apply(lambda own: 1 / (1 / own[own > 0]).mean()),
        "latency_p95_ms": groups["latency_ms"].quantile(0.95),
        "mean_hops": groups["hops"].mean(),
        "route_changes": groups["route"].apply(lambda own: ((kept := own[own.map(len) > 0]) != kept.shift())[1:].sum()),
    }
    for column, values in by_pandas.items():
        assert summary[column].to_numpy() == pytest.approx(values.to_numpy(dtype=float), nan_ok=True), column
    assert summary["predicted_efficiency"].notna().equals(summary["strategy"] == "relay")
    assert_same("out", netsim.run(manifest["scenario"]))


def test_one_seed_gives_one_result_however_the_work_is_cut(unbroken, monkeypatch):
    monkeypatch.setattr("netsim.simulate.chunking.CHUNK_ROWS", 300)
    monkeypatch.setattr("netsim.results.routes.GROUP_ROUTES", 10)
    netsim.run(small(LONG), "out", workers=2, report=False)
    assert_same("out", unbroken)
    assert not netsim.run(small({"seed": 2})).summary.equals(netsim.run(small()).summary)


def test_force_replaces_only_the_runs_own_files(tmp_path):
    arguments = (
        "run",
        scenario_file(tmp_path, {"time.duration_s": 6000, "routing.strategies": "relay"}),
        "-o",
        "out",
        "--no-report",
    )
    cli(*arguments)
    manifest = json.loads(Path("out/manifest.json").read_text())
    Path("out/manifest.json").write_text(json.dumps(manifest | {"files": [*manifest["files"], "../scenario.toml"]}))
    mine = [Path("out/notes.txt"), Path("out/tables/mine.parquet"), Path("out/report.html")]
    for path in mine:
        path.write_text("mine")
    assert "--force" in cli(*arguments, "--set", "seed=2", status=2).stderr
    cli(*arguments, "--force", "--set", "time.duration_s=0")
    assert len(pd.read_parquet("out/routes")) == 4 and Path("scenario.toml").exists()
    assert "is in the way" in cli(*arguments[:-1], "--force", status=2).stderr
    assert all(path.read_text() == "mine" for path in mine) and netsim.open_run("out")


@pytest.mark.parametrize("name", ["manifest.json", "summary.csv"])
def test_a_strangers_files_are_never_overwritten(tmp_path, name):
    Path(name).write_text("{}")
    assert name in cli("run", scenario_file(tmp_path), "-o", ".", "--force", status=2).stderr
    assert Path(name).read_text() == "{}"


def test_a_second_process_is_refused(tmp_path):
    with locked(Path("out")):
        second = start("run", scenario_file(tmp_path), "-o", "out", "--force")
        assert "another netsim process" in second.communicate()[1] and second.returncode == 2


@pytest.mark.parametrize(("stop", "status"), [(signal.SIGKILL, -9), (signal.SIGINT, 130)])
def test_a_stopped_run_resumes(tmp_path, unbroken, stop, status):
    arguments = "run", scenario_file(tmp_path, LONG), "-o", "out", "--no-report"
    process = start(
        *arguments, "--workers", 2, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler)
    )
    wait_until(lambda: len(list(Path("out/routes").glob("part-*"))) >= 2, process)
    process.send_signal(stop)
    errors = process.communicate(timeout=60)[1]  # returns only once the helper has gone too
    assert process.returncode == status and "Traceback" not in errors
    assert "unfinished" in cli("report", "out", status=2).stderr and not Path("out/summary.csv").exists()
    assert "has changed: seed" in cli(*arguments, "--set", "seed=5", status=2).stderr
    assert "Resuming" in cli(*arguments, "--workers", 1).stderr
    assert_same("out", unbroken)


def test_a_full_disk_and_a_changed_input(tmp_path, monkeypatch):
    (sites := Path("sites.csv")).write_text(text := "name,lat,lon\nA,45,20\n")
    overrides = {"gateways": {"kind": "file", "file": sites}, "time.duration_s": 3000}
    arguments, write = ("run", scenario_file(tmp_path, overrides), "-o", "out", "--no-report"), FolderFiles.write

    def fill_up(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    def write_until_full(files, name, data):
        if name == "routes/part-00000002.parquet":
            patch.setattr("os.fsync", fill_up)
        write(files, name, data)

    with monkeypatch.context() as patch:
        patch.setattr(FolderFiles, "write", write_until_full)
        assert "No space left on device. The same command resumes" in cli(*arguments, status=1).stderr
    assert len(os.listdir("out/routes")) == 2
    sites.write_text(text + "B,40,25\n")
    assert "sites.csv" in cli(*arguments, status=2).stderr
    sites.write_text(text)
    cli(*arguments)
    assert_same("out", netsim.run(small(overrides)))


def test_a_run_of_format_1_opens_whole():
    shutil.copytree(ROOT / "tests/data/format-1", "old")
    run = netsim.open_run("old")
    assert len(run.routes) == 6 and run.summary["strategy"].tolist() == ["relay", "dijkstra-energy"]
    assert all(len(run.table(name)) for name in run.manifest["tables"]) and "route-map" in run.figures()
    Path("old/routes/part-00000000.parquet").write_bytes(b"cut")
    with pytest.raises(netsim.InputError, match="damaged"):
        _ = netsim.open_run("old").routes
    Path("old/manifest.json").write_text(json.dumps(run.manifest | {"format_version": 2}))
    assert "Upgrade netsim" in cli("report", "old", status=2).stderr


@pytest.fixture
def daemon(tmp_path):
    """Start a Dask scheduler on loopback, in a folder of its own. Return a function that starts a worker."""
    distributed = pytest.importorskip("distributed")
    (elsewhere := tmp_path / "cluster").mkdir()
    with ExitStack() as stack:

        def start_daemon(*arguments, environment=ENVIRONMENT):
            log = stack.enter_context((elsewhere / "log").open("a"))
            local = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
            command = [sys.executable, "-m", "dask", *arguments, "--scheduler-file", "scheduler.json", *local]
            process = subprocess.Popen(command, cwd=elsewhere, env=environment, stdout=log, stderr=log)
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        def start_worker(count, **options):
            worker = start_daemon("worker", "--nthreads", "1", "--no-nanny", **options)
            client.wait_for_workers(count, timeout=90)
            return worker

        start_daemon("scheduler", "--port", "0")
        client = stack.enter_context(distributed.Client(scheduler_file=elsewhere / "scheduler.json", timeout=90))
        start_worker.address = client.scheduler.address
        yield start_worker


def test_a_dask_cluster_survives_killed_workers(tmp_path, unbroken, daemon, monkeypatch):
    arguments = "run", scenario_file(tmp_path, LONG), "-o", "out", "--no-report", "--scheduler", daemon.address
    monkeypatch.setitem(ENVIRONMENT, "NETSIM_WORKER_WAIT_S", "1")
    workers = [daemon(1), daemon(2)]
    with start(*arguments) as process:
        for worker, chunks in zip(workers, (2, 12), strict=True):
            wait_until(lambda chunks=chunks: len(list(Path("out/routes").glob("part-*"))) >= chunks, process)
            worker.kill()
        errors = process.communicate(timeout=120)[1]
    assert process.returncode == 1 and "Waiting up to 1 s" in errors and "The same command resumes" in errors
    daemon(1)
    assert "Resuming" in cli(*arguments).stderr
    assert_same("out", unbroken)

    # The worker has neither this folder's modules nor its site list.
    Path("sites.csv").write_text("name,lat,lon\nA,45,20\n")
    Path("only_here.py").write_text("def route(*_):\n    import beside\n    return beside.answer()\n")
    path = scenario_file(tmp_path, {"routing.strategies": ["greedy", "only_here:route"]})
    arguments = "sweep", path, "--gateways", "sites.csv", "--vary", "seed=1,2", "-o", "swept", "--no-report"
    Path("beside.py").write_text("answer = lambda: 1 / 0")
    assert "beside.py, line 1" in cli(*arguments, "--scheduler", "cluster/scheduler.json", status=2).stderr
    Path("beside.py").write_text("answer = lambda: None")
    cli(*arguments, "--scheduler", "cluster/scheduler.json", "--force")
    assert len(pd.read_csv("swept/sweep.csv")) == 2 * 2 * 2 * 2


def test_a_worker_of_another_version_is_blamed_first(tmp_path, daemon, monkeypatch):
    Path("older/netsim").mkdir(parents=True)
    Path("older/netsim/__init__.py").write_text("__version__ = '0.0.1'")
    daemon(1, environment=os.environ | {"PYTHONPATH": str(tmp_path / "older")})
    arguments = "run", scenario_file(tmp_path), "-o", "out", "--scheduler", daemon.address
    assert "has netsim 0.0.1" in cli(*arguments, status=2).stderr and not Path("out").exists()
    monkeypatch.setattr(sys, "version", "3.99.0" + sys.version[sys.version.index(" ") :])
    assert "has Python" in cli(*arguments, status=2).stderr
