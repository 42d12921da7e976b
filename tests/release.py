"""All that netsim offers to programs, as lines of text. It asks only through the public API and the command.

To record a release, run this file with that release installed: python tests/release.py > tests/data/offers-VERSION.txt
"""

import contextlib
import inspect
import json
import tempfile
from pathlib import Path

import pandas as pd
import typer.main
from typer.testing import CliRunner

import netsim
from netsim.cli import app

SCENARIO = """
constellation = [{kind = "walker", planes = 12, per_plane = 14, altitude_km = 1200, inclination_deg = 65}]
gateways = {kind = "bpp", count = 200}
time = {duration_s = 120}
pairs = [{from = "London", to = "Cairo"}, {from = "Lima", to = "Toronto"}]
routing = {strategies = ["relay", "relay-norepair", "dijkstra-latency", "stable-latency"]}
theory = {max_pairs = 2}
capacity = {total_gbps = 1}
coverage = {grid_deg = 30}
"""
SNAPSHOT_MEMBERS = "time_s satellites gateways endpoints names positions_km kind graph linked"


def signature(label, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        how = "by name" if parameter.kind is parameter.KEYWORD_ONLY else f"at {place}"
        default = "" if parameter.default is parameter.empty else f" = {parameter.default!r}"
        yield f"argument {label}({parameter.name}{default}) {how}"


def api():
    for name in netsim.__all__:
        yield f"name netsim.{name}"
        if inspect.isfunction(getattr(netsim, name)):
            yield from signature(name, getattr(netsim, name))
    run, snapshot = netsim.run("scenario.toml"), next(netsim.snapshots("scenario.toml"))
    members = {"Run": (run, dir(run)), "Snapshot": (snapshot, SNAPSHOT_MEMBERS.split())}
    for label, (example, names) in members.items():
        for name in (name for name in names if not name.startswith("_") and hasattr(example, name)):
            yield f"member {label}.{name}"
            if inspect.ismethod(getattr(example, name)):
                yield from signature(f"{label}.{name}", getattr(example, name))
    yield from (f"node attribute {key}" for key in snapshot.graph.nodes[0])
    yield from (f"edge attribute {key}" for key in next(iter(snapshot.graph.edges.values())))
    yield from (f"column predict() {key}" for key in netsim.predict("scenario.toml"))
    yield from (f"column routes {key}" for key in run.routes)
    yield from (f"column {name} {key}" for name in run.manifest["tables"] for key in run.table(name))
    yield from (f"manifest {key}" for key in run.manifest)


def commands():
    for name, command in typer.main.get_command(app).commands.items():
        yield f"command {name}"
        yield from (f"flag {name} {flag}" for option in command.params for flag in option.opts if flag[0] == "-")


def keys(schema, definitions, path=""):
    schema = definitions.get(schema.get("$ref", "").rpartition("/")[2], schema)
    kind = schema.get("properties", {}).get("kind", {}).get("const")
    for name, inner in schema.get("properties", {}).items():
        key = f"{path}[{kind}].{name}" if kind else f"{path}.{name}".lstrip(".")
        yield f"key {key}"
        if inner.get("default") is not None:
            yield f"default {key} = {json.dumps(inner['default'])}"
        yield from keys(inner, definitions, key)
    yield from (f"choice {path} = {choice}" for choice in schema.get("enum", []))
    for inner in [*schema.get("anyOf", []), *schema.get("oneOf", []), *filter(None, [schema.get("items")])]:
        yield from keys(inner, definitions, path)


def invoke(*arguments):
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


def outputs():
    quick = "--workers", "1", "--set", "routing.modes=isr"
    invoke("run", "scenario.toml", "-o", "run", *quick)
    invoke("sweep", "scenario.toml", "-o", "sweep", "--vary", "routing.stable_tolerance=0,0.1", *quick)
    invoke("sweep", "paper", "-o", "theory", "--vary", "planner.grid=4,5", "--theory-only", "--no-report")
    invoke("validate", "scenario.toml", "-o", "validate", "--set", "pairs=[{from='Rome',to='Oslo'}]", *quick)
    invoke("export", "starlink-grid", "-o", "hypatia", "--format", "hypatia", "--set", "time.duration_s=1")
    for folder in "run", "sweep", "theory", "validate", "hypatia":
        for name in json.loads(Path(folder, "manifest.json").read_text())["files"]:
            yield f"file {folder}/{name}"
            if name.endswith(".csv"):
                yield from (f"column {folder}/{name} {key}" for key in pd.read_csv(Path(folder, name)))
    yield from (f"predict --json {key}" for key in json.loads(invoke("predict", "paper", "--json").stdout)[0])
    yield from (f"scenario {line.split()[0]}" for line in invoke("scenarios").stdout.splitlines()[2:-2])
    listed = invoke("run", "paper", "--set", "routing.strategies=?").stderr.partition("Choose from ")[2]
    yield from (f"strategy {name}" for name in listed.split(", ")[:-1])


def offers():
    """Return the lines. This writes into the current folder."""
    Path("scenario.toml").write_text(SCENARIO)
    schema = netsim.Scenario.model_json_schema()
    return sorted({*api(), *commands(), *keys(schema, schema["$defs"]), *outputs()})


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        print("\n".join(offers()))
