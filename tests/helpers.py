"""What many tests share."""

import os
from collections import defaultdict
from pathlib import Path

import pytest
import tomli_w
from typer.testing import CliRunner

import netsim
from netsim.cli import app
from netsim.world.building import build_world
from orbits.elements import Elements
from orbits.readers.tle import format_tle

ROOT = Path(__file__).resolve().parent.parent
FIXTURES = ROOT / "tests" / "fixtures"  # every value in them is made up
OUTSIDE = Path(os.environ.get("NETSIM_TEST_DATA", ROOT.parent / "shared"))
outside_data = pytest.mark.skipif(not (OUTSIDE / "data").is_dir(), reason="the outside test data is not present")

WALKER = {"kind": "walker", "planes": 16, "per_plane": 16, "altitude_km": 1000, "inclination_deg": 65, "phasing": 3}
SMALL = {
    "constellation": [WALKER],
    "gateways": {"kind": "bpp", "count": 250},
    "time": {"duration_s": 240},
    "theory": {"max_pairs": 0},
    "pairs": [{"from": "London", "to": "Cairo"}, {"from": "Lima", "to": "Toronto"}],
}


def small(overrides=None):
    return netsim.load_scenario(SMALL, overrides)


def world(overrides=None, base=SMALL):
    return build_world(netsim.load_scenario(base, overrides))


def paper(case, overrides=None):
    """Return the paper's scenario for a case of the reference values."""
    own = {
        "constellation.0.count": case["satellites"],
        "constellation.0.altitude_km": case["altitude_km"],
        "gateways.count": case["gateways"] or 1,
        "routing.modes": case["mode"],
        f"planner.max_hops_{case['mode']}": case["max_hops"],
    }
    return netsim.load_scenario("paper", own | (overrides or {}))


def case_id(case):
    return f"{case['mode']}-{case['satellites']}-{case['altitude_km']:g}-{case['max_hops']}"


def by_code(notices):
    """Return the texts of some notices by their code. Tests select a notice by its code, and then check its numbers."""
    texts = defaultdict(str)
    for notice in notices:
        texts[notice.code] += notice.text
    return dict(texts)


def notices_of(overrides, base=SMALL):
    """Return the notices of a run in memory, by their code."""
    return by_code(netsim.run(netsim.load_scenario(base, overrides), workers=1)._stored.notices)


def scenario_file(folder, overrides=None):
    (path := folder / "scenario.toml").write_text(tomli_w.dumps(small(overrides).to_dict()), encoding="utf-8")
    return path


def cli(*arguments, status=0):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def made_up_elements(count, **changes):
    """Return invented element sets with an epoch of 2026-07-23T12:00Z."""
    records = (
        Elements(f"TEST-{k}", 70_000 + k, 27963.5, 14.5, 1e-3, 60.0, 36.0 * k % 360, 10.0, 47.0 * k % 360, 1e-4)
        for k in range(count)
    )
    return [record._replace(**changes) for record in records]


def tle_text(records):
    return "".join("\n".join([record.name, *format_tle(record, record.id)]) + "\n" for record in records)
