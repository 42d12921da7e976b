"""A contest worked out again from a run's routes, with pandas alone."""

import numpy as np
import pandas as pd
import pytest

PAIR = ["source", "destination"]


def _values(routes, measure, series):
    """Return one series' value in each row, or NaN where the row does not count."""
    own = routes[(routes["mode"] == series["mode"]) & (routes["strategy"] == series["strategy"])]
    own = own.set_index([*PAIR, "time_s"])
    if measure == "efficiency":
        return own["efficiency_bit_per_j"].where(own.groupby(PAIR)["available"].transform("any"))
    if measure == "stability":
        paths = own.loc[own["available"], "path"].map(str)
        before = paths.groupby(PAIR).shift()
        return (1.0 * (paths != before)).where(before.notna()).reindex(own.index)
    return 1.0 * own[{"latency": "latency_ms", "availability": "available", "throughput": "throughput_bps"}[measure]]


def check_contest(routes, measure, contest):
    if contest["winner"] is None:
        assert not routes["available"].any()
        return
    rival = contest["runner_up"] or contest["winner"]
    both = pd.concat([_values(routes, measure, series) for series in (contest["winner"], rival)], axis=1).dropna()
    pairs = both.groupby(PAIR).ngroups
    assert (contest["pairs_compared"], contest["rows_compared"]) == (pairs, len(both))
    assert contest["pairs_left_out"] == routes.groupby(PAIR).ngroups - pairs
    if both.empty:
        assert contest["lead"] is None and not contest["decided"]
        return
    own, other = both.mean().tolist()
    assert contest["winner_mean"] == pytest.approx(own)
    if contest["runner_up"] and other:
        sign = -1 if measure in ("latency", "stability") else 1
        assert contest["lead"] == pytest.approx(sign * (own / other - 1), abs=1e-9) and contest["lead"] >= 0
    if contest["lead_low"] is not None:
        assert contest["lead_low"] - 1e-9 <= contest["lead"] <= (contest["lead_high"] or np.inf) + 1e-9
        assert contest["decided"] == (contest["lead"] > 0 and contest["lead_low"] > 0)
