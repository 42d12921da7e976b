from contextlib import suppress
from datetime import UTC, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netsim
from netsim.scenario.load import builtin_scenarios
from netsim.scenario.overrides import parse_assignments
from tests.helpers import cli, made_up_elements, scenario_file, small, tle_text

TEXT = """
earth = "WGS84"
[time]
start = "2026-07-23 14:00:00+02:00"
[[constellation]]
kind = "Catalogue"
file = "~/sky.tle"
[routing]
strategies = ["Greedy"]
[[pairs]]
from = "Zürich"
to = "Oslo"
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_files_as_people_save_them(tmp_path, monkeypatch, encoding):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "sky.tle").touch()
    (tmp_path / "mine.toml").write_text(TEXT, encoding=encoding, newline="\r\n")
    scenario = netsim.load_scenario("mine.toml")
    assert (scenario.name, scenario.earth, scenario.routing.strategies, scenario.modes) == (
        "mine",
        "wgs84",
        ("greedy",),
        ("isr",),
    )
    assert scenario.time.start == datetime(2026, 7, 23, 12, tzinfo=UTC)
    assert netsim.load_scenario(scenario.to_dict()).to_dict() == scenario.to_dict()


def test_paths_are_relative_to_the_file_but_overrides_to_here(tmp_path):
    (tmp_path / "inner").mkdir()
    for name, text in ("inner/s.toml", TEXT.replace("~/", "")), ("inner/sky.tle", ""), ("sky.tle", ""):
        (tmp_path / name).write_text(text, encoding="utf-8")
    assert netsim.load_scenario("inner/s.toml").constellation[0].file == str(tmp_path / "inner/sky.tle")
    assert netsim.load_scenario("inner/s.toml", {"constellation.0.file": "sky.tle"}).constellation[0].file == str(
        tmp_path / "sky.tle"
    )


def test_overrides():
    options = [
        "constellation.0.kind=bpp",
        "constellation.0.count=1e3",
        "routing.modes=isr,str",
        "name=12",
        "failures.0.share=0.1",
    ]
    scenario = small(parse_assignments(options))
    assert (scenario.constellation[0].count, scenario.modes, scenario.name, scenario.failures[0].share) == (
        1000,
        ("isr", "str"),
        "12",
        0.1,
    )
    assert small({"time": {"duration_s": 0.3, "step_s": 0.1}}).time.snapshots == 4


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("links.max_isl=1", "links.max_isl: unknown key. Did you mean 'max_isl_km'?"),
        ("links.seed=1", "belongs at the top"),
        ("links.max_isl_km=far", "links.max_isl_km: must be a number, not 'far'"),
        ("links.max_isl_km=nan", "must be a finite number"),
        ("time.step_s=0", "time.step_s: must be at least"),
        ("constellation.0.planes=true", "constellation.0.planes: must be a whole number"),
        ("constellation.0.kind=walkr", "Did you mean 'walker'?"),
        ("constellation.0.phasing=16", "from 0 to planes"),
        ("constellation.planes=3", "Write it like constellation.0.planes"),
        ("routing.strategies=dijkstra", "Choose from relay"),
        ("routing.strategies=nowhere:f", "cannot import 'nowhere'"),
        ("gateways={kind='file', file='absent.csv'}", "gateways.file: no such file"),
        ("gateways={count=3}", "gateways.kind: missing"),
        ("pairs.0.to=london", "same place"),
        ("pairs.0.to={lat_deg=91, lon_deg=0}", "pairs.0.to.lat_deg: must be at most 90"),
        ("pairs=[]", "pairs: there is none"),
        ("planner.grid=100000", "at most 200 (the limit)"),
        ("time.step_s=1e-6", "limit is 10,000,000"),
        ("constellation.0.per_plane=1000000", "limit is 2,000,000"),
        ("all_pairs.cities=5000", "limit is 1,000,000"),
        ("failures.0={kind='nodes', nodes=['sat 0-99-0']}", "is no satellite or gateway"),
        ("channel.rain_exceedance_percent=1", "covers 1 to 55 GHz"),
        ("capacity.upper_bound=true --set all_pairs.cities=50", "unknowns"),
        ("gateways.kind=none --set routing.modes=str", '"str" needs gateways'),
        ("links.isl=grid --catalogue sky.tle", '"grid" links planes, and no satellites'),
        ("links.isl=grid --set constellation.0.per_plane=3", "cannot see each other"),
    ],
)
def test_bad_input_exits_2_with_one_message(tmp_path, option, message):
    (tmp_path / "sky.tle").write_text(tle_text(made_up_elements(3)))
    options = [part for each in f"set {option}".split(" --") for part in f"--{each}".split(" ", 1)]
    result = cli("run", scenario_file(tmp_path), "-o", "out", *options, status=2)
    assert message in result.stderr and len(result.stderr.partition("\nTry: ")[0].splitlines()) == 1
    assert not result.stdout and not (tmp_path / "out").exists()


def test_all_mistakes_come_at_once():
    with pytest.raises(netsim.InputError, match="4 mistakes") as caught:
        small({"sed": 1, "planner.margin": 2, "pairs.1.to": "Atlantis", "time.step_s": 1e-6})
    assert all(f"\n  {key}:" in str(caught.value) for key in ("sed", "planner.margin", "pairs.1.to", "time"))


@pytest.mark.parametrize(
    ("text", "message"),
    [("a = \n", "line 1"), ("a = " + "[" * 5000, "line 1: nested"), ("a." * 99 + "b = 1", "nested")],
)
def test_bad_toml(tmp_path, text, message):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(netsim.InputError, match=f"bad.toml: .*{message}"):
        netsim.load_scenario("bad.toml")


def test_deep_dictionaries_and_options_are_refused():
    loop = {}
    loop["links"] = [loop]
    for source, overrides in (loop, {}), ("paper", loop), ("paper", {"a." * 5000 + "b": 1}):
        with pytest.raises(netsim.InputError, match="nested more than 32"):
            netsim.load_scenario(source, overrides)
    with pytest.raises(netsim.InputError, match="seed: line 1: nested"):
        parse_assignments(["seed=" + "[" * 5000])


def dotted(data, prefix=""):
    for key, value in enumerate(data) if isinstance(data, list) else data.items():
        yield f"{prefix}{key}"
        yield from dotted(value, f"{prefix}{key}.") if isinstance(value, dict | list) else ()


KEYS = list(dotted(netsim.load_scenario("starlink-operator").to_dict()))
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(["kind", "file", "a"]), inner, max_size=2)
    ),
    max_leaves=3,
)


@settings(max_examples=400)
@given(st.sampled_from(KEYS), VALUES)
def test_any_value_is_accepted_or_cleanly_refused(key, value):
    with suppress(netsim.InputError):
        assert netsim.load_scenario("starlink-operator", {key: value}).time.snapshots >= 1


@pytest.mark.parametrize("name", builtin_scenarios())
def test_built_in_scenarios_find_routes(name):
    assert name in cli("scenarios").stdout
    cli("init", name)
    keys = {"time.duration_s": 0, "theory.max_pairs": 0}
    if name == "starlink-traffic":
        keys |= {"all_pairs.cities": 8, "time.samples": 2, "capacity.bound_snapshots": 0}
    summary = netsim.run(netsim.load_scenario(f"{name}.toml", keys)).summary
    assert (summary.groupby("mode")["availability"].max() == 1).all()
    assert "already exists" in cli("init", name, status=2).stderr
