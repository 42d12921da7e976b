"""Circuit power, the path-loss exponent, the user's own cost function, and the hops of stored routes."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import netsim
from routing.network.engines.isl_cost import compiled_isl_cost
from routing.network.kernels.search import _from_pieces
from routing.network.modes import Mode
from tests.helpers import cli, scenario_file, small, world

DENSE = {
    "constellation": [{"kind": "bpp", "count": 400, "altitude_km": 800}],
    "gateways.count": 120,
    "time.duration_s": 60,
    "routing.strategies": ["relay", "greedy", "dijkstra-energy"],
}


def cubic(kind, length_km):
    return (2 if kind == "isl" else 1) + (length_km / 700) ** 3


def stepped(kind, length_km):
    return 1 + np.floor(length_km / 400) ** 2 + length_km / 1e4


def kinked(kind, length_km):
    return np.maximum(length_km - 1000, 0) + length_km / 100 + (kind != "isl")


def rounded(kind, length_km):
    """The logarithm of 1 + 1e-8 has only eight correct digits."""
    return 1e-6 / np.log2(1 + 0.01 / length_km**2)


def jagged(kind, length_km):
    return np.ceil(length_km) ** 2


@pytest.mark.parametrize("cost", [cubic, stepped, kinked, rounded, jagged])
def test_the_fast_search_agrees_with_networkx(cost):
    keys = DENSE | {"channel.cost": cost, "routing.modes": "isr"}
    fast, reference = (world(keys | {"routing.engine": engine}).snapshot(0) for engine in ("arrays", "networkx"))
    distances = [each.engine.distances(each.endpoints[0], Mode.ISR, "energy", False) for each in (fast, reference)]
    assert distances[0] == pytest.approx(distances[1], rel=1e-7 if cost is rounded else 1e-11)

    compiled = compiled_isl_cost(fast.network.channel.isl, 3000.0)
    assert (compiled is None) == (cost is jagged)
    if compiled:
        lengths_km = np.random.default_rng(0).uniform(1, 3000, 300)
        expected, weight = cost("isl", lengths_km), compiled.weight
        assert [_from_pieces.py_func(weight.pieces, km) for km in lengths_km] == pytest.approx(expected, rel=1e-6)
        assert (weight.floor_per_hop + weight.floor_per_km2 * lengths_km**2 <= expected).all()
        assert (compiled.least_per_km * lengths_km <= expected).all()


def test_everything_uses_the_users_cost():
    scenario = small(DENSE | {"channel.cost": cubic})
    run = netsim.run(scenario, workers=1)
    by_networkx = netsim.run(netsim.load_scenario(scenario, {"routing.engine": "networkx"}), workers=1)
    pd.testing.assert_frame_equal(run.routes, by_networkx.routes)
    hops = run.hops(run.routes["available"])
    by_hand = pd.Series([cubic(*hop) for hop in zip(hops["kind"], hops["length_km"], strict=True)])
    efficiency = 1 / by_hand.groupby(hops["route"]).sum()
    assert run.routes.loc[efficiency.index, "efficiency_bit_per_j"].tolist() == pytest.approx(efficiency.tolist())
    assert run.verdict["winner"]["strategy"] == "dijkstra-energy" and "cost function cubic" in run._repr_html_()


def test_circuit_power_and_the_exponent_are_those_of_the_formula():
    """The same law is given once by keys and once as a function, so plans, routes and predictions must agree."""
    budget = {"circuit_power_w": 20, "path_loss_exponent": 2.5}
    usual = world().channel

    def by_hand(kind, length_km):
        model = getattr(usual, kind)
        rate_bps = model.bandwidth_hz * np.log1p(model.snr(1.0) / length_km**2.5) / np.log(2)
        return model.price * (model.power_w + 20) / rate_bps

    keys = DENSE | {"theory.max_pairs": 1}
    by_keys = netsim.run(small(keys | {f"channel.{kind}": budget for kind in ("uplink", "downlink", "isl")}), workers=1)
    by_function = netsim.run(small(keys | {"channel.cost": by_hand}), workers=1)
    pd.testing.assert_frame_equal(by_keys.summary, by_function.summary, rtol=1e-6, atol=1e-12)


@pytest.mark.parametrize(
    ("cost", "message"),
    [
        (lambda kind, km: 1000 - km, r"\(uplink\): the cost at 1,000\.\d+ km is -0\.\d+\. It must be finite"),
        (lambda kind, km: np.where(km > 2000, np.inf, km), r"the cost at 2,000\.?\d* km is inf"),
        (
            lambda kind, km: np.where((km > 1500) & (kind == "isl"), 1, km),
            r"\(isl\): the cost falls from .* at 1,[45]\d\d",
        ),
        (lambda kind, km: km[:3], "not one number for each"),
        (lambda kind, km: "cheap", "not one number for each"),
        (lambda kind, km: 0, "both cost 0"),
        (lambda kind, km: {}[kind], r"KeyError: 'uplink' \(.*test_own_cost.py, line \d+\)"),
        ("cubic", 'Write it as "module:cubic"'),
        (3, "must name a function"),
    ],
)
def test_a_wrong_cost_is_refused(cost, message):
    with pytest.raises(netsim.InputError, match=f"channel.cost: .*{message}"):
        world({"channel.cost": cost})


def test_a_cost_need_not_be_finite_beyond_the_range():
    predicted = netsim.predict(small({"channel.cost": lambda kind, km: np.where(km <= 3000, km**2, np.inf)}))
    assert (predicted["efficiency"] > 0).all()


def test_a_module_is_sent_to_workers_and_watched():
    Path("own_law.py").write_text("def cost(kind, length_km):\n    return 1 + length_km**2\n")
    keys = {
        "channel.cost": "own_law:cost",
        "replications": 2,
        "channel.fading": "sampled",
        "routing.strategies": "greedy",
    }
    path = scenario_file(Path(), keys)
    cli("run", path, "-o", "out", "--no-report", "--workers", "2")
    run = netsim.open_run("out")
    pd.testing.assert_frame_equal(run.routes, netsim.run(path, workers=1).routes)
    last = run.routes[run.routes["available"]].index[-1]
    hops = run.hops(last)
    assert hops["cost_j_per_bit"].tolist() == pytest.approx((1 + hops["length_km"] ** 2).tolist())
    assert hops["hop"].tolist() == list(range(int(run.routes["hops"][last])))
    with pytest.raises(netsim.InputError, match="do not fit"):
        run.hops(run.routes.loc[[last]].assign(time_s=0.0))

    Path("own_law.py").write_text("def cost(kind, length_km):\n    return 25 + length_km**2\n")
    assert "--force" in cli("run", path, "-o", "out", "--no-report", status=2).stderr
    with pytest.raises(netsim.InputError, match=r"own_law\.py has changed"):
        netsim.open_run("out").hops(last)


def test_given_functions_can_be_swept_and_stored():
    scenario = small({"routing.strategies": "dijkstra-energy", "time.duration_s": 0, "channel.cost": stepped})
    study = netsim.sweep(scenario, "out", vary={"channel.cost": [cubic, kinked]}, workers=1, figures=False)
    assert study.summary.groupby("channel.cost")["mean_efficiency"].mean().nunique() == 2
    netsim.run(scenario, "run", workers=1, figures=False)
    assert netsim.open_run("run").manifest["scenario"]["channel"]["cost"] == "stepped"
