"""How often the interval of the lead covers the true lead, with one draw of the gateways and with eight."""

import numpy as np

import netsim
from analysis.text import percent
from benchmarks.harness import Bench, Rows

RUNS = 30
KEYS = {"routing.strategies": "dijkstra-energy", "time.step_s": 120}


def coverage(bench: Bench) -> Rows:
    """The true lead is taken to be the lead over all the draws of all the runs with eight replications."""
    verdicts = {
        replications: [
            netsim.run(netsim.load_scenario("starlink", KEYS | {"seed": seed, "replications": replications})).verdict
            for seed in range(1, RUNS + 1)
        ]
        for replications in (1, 8)
    }
    assert all(verdict["winner"]["mode"] == "isr" for of_count in verdicts.values() for verdict in of_count)
    winner, runner_up = (
        sum(verdict[mean] * verdict["rows_compared"] for verdict in verdicts[8])
        for mean in ("winner_mean", "runner_up_mean")
    )
    truth = winner / runner_up - 1
    print(f"\nThe lead over all {8 * RUNS} draws is {percent(truth)}.")
    rows = [["Replications", "Intervals that cover the true lead", "Median width", "Lowest and highest lead"]]
    for replications, of_count in verdicts.items():
        lead, low, high = np.array(
            [[verdict[key] for verdict in of_count] for key in ("lead", "lead_low", "lead_high")]
        )
        covered = ((low <= truth) & (truth <= high)).sum()
        spread = f"{percent(lead.min())} to {percent(lead.max())}"
        rows.append([str(replications), f"{covered} of {RUNS}", f"{100 * np.median(high - low):.1f} points", spread])
    return rows
