"""Simulated contact angles and hop lengths, beside both theories' distributions."""

from contextlib import suppress

import numpy as np
import pandas as pd

from analysis.theory.distributions import HopPlace, contact_angle_cdf, hop_angle_pdf
from analysis.theory.refined import LENGTH_EDGES_KM
from netsim.results.routes import evenly
from netsim.simulate.job import Job
from routing.geometry import central_angle
from routing.network.engines.arrays import ArrayEngine
from routing.network.modes import Mode
from routing.planning.model import UniformModel
from routing.planning.planner import Plan
from routing.strategies.relay import relay
from routing.types import FloatArray, Hop, NoRoute

SAMPLED_SNAPSHOTS = 100
POINTS = 80


def _paper_hops_below(model: UniformModel, plan: Plan, lengths_km: FloatArray) -> FloatArray:
    """Return the share of a plan's hops that Lemma 4 puts below each length."""
    parts: list[tuple[float, HopPlace, float]] = [(1, "end", angle) for angle in plan.angles[:2]]
    if plan.hops > 2 and plan.mode.uses_isls:
        parts.append((plan.hops - 2, "isl", plan.angles[2]))
    elif plan.hops > 2:
        parts += [(plan.hops / 2 - 1, "bounce", angle) for angle in plan.angles]
    below = np.zeros(len(lengths_km))
    edges_km = np.linspace(0, lengths_km[-1], 1001)
    for count, place, ideal in parts:
        edges = model.angle(Hop.ISL if place == "isl" else Hop.UPLINK, edges_km)
        mass = hop_angle_pdf((edges[1:] + edges[:-1]) / 2, ideal, model, place) * np.diff(edges)
        below += count * np.interp(lengths_km, edges_km[1:], np.cumsum(mass))
    return below / plan.hops


def _curves(quantity: str, x: FloatArray, sample: FloatArray, paper: FloatArray, refined: FloatArray) -> pd.DataFrame:
    simulated = np.searchsorted(np.sort(sample), x, side="right") / len(sample)
    return pd.DataFrame({"quantity": quantity, "value": x, "simulated": simulated, "paper": paper, "refined": refined})


def distribution_table(job: Job, pairs: range, mode: Mode) -> pd.DataFrame:
    """Return cumulative distributions, for each pair, of the contact angle (degrees) and the hop length (km).

    A contact angle is that from an ideal satellite position to the satellite that relay selection takes for it.
    """
    world, theory = job.world, job.theory
    assert theory is not None
    trips = {
        pair: theory.trip(theory.case(pair, mode))
        for pair in pairs
        if theory.plans[mode][pair] and world.model.satellites
    }
    ideal = {pair: trip.ideal_directions[:: 1 if mode.uses_isls else 2] for pair, trip in trips.items()}
    contacts: dict[int, list[FloatArray]] = {pair: [] for pair in trips}
    lengths: dict[int, list[FloatArray]] = {pair: [] for pair in trips}
    for index in evenly(job.scenario.time.snapshots, SAMPLED_SNAPSHOTS).tolist():
        network = world.network(index)
        for pair, trip in trips.items() if len(network.alive(network.satellites)) else ():
            taken = network.nearest(ideal[pair], network.satellites)
            contacts[pair].append(central_angle(ideal[pair], network.directions[taken]))
            with suppress(NoRoute):
                path = np.array(relay(ArrayEngine(network), trip))
                lengths[pair].append(network.hops(path[:-1], path[1:]).length_km)

    tables = []
    for pair, trip in trips.items():
        assert trip.plan is not None
        curves, density = [], theory.satellites
        if contacts[pair]:
            sample = np.concatenate(contacts[pair])
            angles = np.linspace(0, max(sample.max(), 4 * world.model.satellites**-0.5), POINTS)
            latitude, radius = np.broadcast_arrays(np.arcsin(np.clip(ideal[pair][:, 2:], -1, 1)), angles)
            refined = 1 - density.void(density.cap_mass(latitude, radius)).mean(axis=0)
            paper = contact_angle_cdf(angles, world.model.satellites)
            curves.append(_curves("contact_angle_deg", np.degrees(angles), np.degrees(sample), paper, refined))
        if lengths[pair]:
            sample = np.concatenate(lengths[pair])
            counts = theory.random_phases(theory.case(pair, mode), with_lengths=True).hop_lengths
            assert counts is not None
            x = np.linspace(0, 1.1 * sample.max(), POINTS)
            refined = np.interp(x, LENGTH_EDGES_KM[1:], np.cumsum(counts) / counts.sum())
            curves.append(_curves("hop_length_km", x, sample, _paper_hops_below(world.model, trip.plan, x), refined))
        source, destination = world.pair_names[pair]
        tables += [table.assign(source=source, destination=destination, mode=mode.value) for table in curves]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=["source", "destination"])
