"""One pair's delay, rate and outages over time, and a script that replays them with Linux's `tc`."""

import math
import shlex
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from analysis.report.tables import pair_label
from analysis.text import csv_bytes, printable
from netsim.messages import Notice, announce
from netsim.scenario.load import load_scenario
from netsim.scenario.schema import Scenario, refuse
from netsim.simulate.job import Extra, Job, build_job
from netsim.simulate.routing import routed_snapshots
from netsim.store.manifest import Manifest
from netsim.store.output import open_output
from netsim.world.building import build_world, input_paths
from routing.network.measure import faded_hops
from routing.strategies.registry import OPTIMUM

TRACE, SCRIPT = "trace.csv", "replay.sh"
MAX_STEPS = 1_000_000
LOWEST_RATE_BPS = 1000  # Below this a packet takes over ten seconds.
PACKET_BITS = 8 * 1500
BUFFER_MS = 50  # How long a packet may wait for the link, in addition to the route's delay.
LEAST_QUEUE = 2  # One packet is being sent, and one waits.
UNLIMITED_RATE_BPS = 10e9  # If the script sets no rate, the queue is sized for this one.
MOST_QUEUE = 2**31 - 1

SCRIPT_START = """#!/bin/sh
# Replays a route's one-way delay, rate and outages on what an interface sends. It needs root, tc and GNU date.
# For a round trip, run it at both ends. It replaces the interface's queue, and removes its own when it stops.
# When the delay falls, later packets can overtake earlier ones.
set -eu
[ "$#" -eq 1 ] || { echo "Usage: $0 INTERFACE" >&2; exit 2; }
interface=$1
sleeper=
trap 'kill $sleeper 2>/dev/null || true; tc qdisc del dev "$interface" root 2>/dev/null || true' EXIT
trap 'exit 130' INT TERM HUP
now_ms() { date +%s%3N; }
began_ms=$(now_ms)

# Waiting for a time, and not for a step, keeps the delays of tc itself from adding up.
wait_until() {
    left_ms=$((began_ms + $1 - $(now_ms)))
    [ "$left_ms" -gt 0 ] || return 0
    # A signal interrupts `wait` at once. It would not interrupt a `sleep` in the foreground.
    sleep "$((left_ms / 1000)).$(printf %03d $((left_ms % 1000)))" &
    sleeper=$!
    wait "$sleeper"
    sleeper=
}
at() {
    wait_until "$1"
    shift
    tc qdisc replace dev "$interface" root netem "$@"
}

"""


def _job(asked: Scenario) -> Job:
    """Return the job of the first mode and one strategy."""
    if asked.time.snapshots > MAX_STEPS:
        raise refuse(asked, f"time: {asked.time.snapshots:,} snapshots, and the limit for netem is {MAX_STEPS:,}.")
    listed = asked.routing.strategies
    strategies = [OPTIMUM["latency"]] if OPTIMUM["latency"] in listed else listed[:1]
    options = {name: values for name, values in asked.routing.options.items() if name in strategies}
    keys = {"routing.modes": asked.modes[0].value, "routing.strategies": strategies, "routing.options": options}
    return build_job(build_world(load_scenario(asked, keys)), Extra.NOTHING)


def _trace(job: Job, progress: Callable[[float], None]) -> pd.DataFrame:
    """Return the first pair's rows. The rate is that of the route's slowest link."""
    rows = []
    samples, overhead_ms = job.world.samples, job.scenario.channel.rtt_overhead_ms
    for index, snapshot, (paths,) in routed_snapshots(job):
        path = np.array(paths[0], dtype=np.int64)
        row = (snapshot.time_s, False, np.nan, 0.0)
        if len(path):
            hops = faded_hops(snapshot.network, path[:-1], path[1:], job.world.fading_key(samples[index]))
            row = (snapshot.time_s, True, hops.delay_ms.sum() + overhead_ms / 2, hops.rate_bps.min())
        rows.append(row)
        progress((index + 1) / len(samples))
    return pd.DataFrame(rows, columns=["time_s", "available", "delay_ms", "rate_bps"])


def _queue_packets(delay_ms: float, rate_bps: float) -> int:
    """Return the size of netem's queue. It also holds the packets that are on their way, so it grows with the delay."""
    packets = math.ceil(rate_bps * (delay_ms + BUFFER_MS) / 1000 / PACKET_BITS)
    return min(max(packets, LEAST_QUEUE), MOST_QUEUE)


def _settings(available: bool, delay_ms: float, rate_bps: float, limits_rate: bool) -> str:
    if not available:
        return "loss 100%"
    rate = f" rate {max(rate_bps, LOWEST_RATE_BPS):.0f}bit" if limits_rate else ""
    queue = _queue_packets(delay_ms, rate_bps if limits_rate else UNLIMITED_RATE_BPS)
    return f"delay {delay_ms:.3f}ms loss 0%{rate} limit {queue}"


def _script(title: str, trace: pd.DataFrame, step_s: float, limits_rate: bool) -> str:
    one_line = " ".join(printable(title).split())
    lines = [f"printf '%s\\n' {shlex.quote(one_line)}"]
    for time_s, available, delay_ms, rate_bps in trace.itertuples(index=False, name=None):
        lines.append(f"at {1000 * time_s:.0f} {_settings(available, delay_ms, rate_bps, limits_rate)}")
    lines.append(f"wait_until {1000 * (trace['time_s'].iloc[-1] + step_s):.0f}")
    return SCRIPT_START + "\n".join(lines) + "\n"


def write_netem(asked: Scenario, folder: Path, force: bool, progress: Callable[[float], None]) -> None:
    job = _job(asked)
    world = job.world
    ((mode, strategy),) = job.series
    title = f"{pair_label(*world.pair_names[0])}, {mode.upper()} with {strategy}"
    which = f"The trace is that of {title}. For another, use --pair, routing.modes and routing.strategies."
    notices = [*job.notices, Notice.note("traced-route", which)]

    manifest: Manifest = {"kind": "export", "fingerprint": job.fingerprint}
    with open_output(folder, manifest, [TRACE, SCRIPT], force, input_paths(asked, job.inputs)) as output:
        trace = _trace(job, progress)
        limits_rate = bool(trace["rate_bps"].max() >= LOWEST_RATE_BPS)
        if trace["available"].any() and not limits_rate:
            text = (
                f"The route never carries {LOWEST_RATE_BPS:,} bit/s, so the script sets no rate, and sizes its queue "
                f'for {UNLIMITED_RATE_BPS / 1e9:g} Gbit/s. For real rates, set channel.preset = "ka-laser".'
            )
            notices.append(Notice.warning("rate-too-low", text))
        script = _script(title, trace, job.scenario.time.step_s, limits_rate)
        output.publish({TRACE: csv_bytes(trace), SCRIPT: script.encode()})
        (output.folder / SCRIPT).chmod(0o755)
    announce(notices)
