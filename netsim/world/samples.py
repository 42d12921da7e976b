"""The times at which a world is sampled: either regular steps, or times that represent the long run."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from netsim.scenario.base import MAX_SAMPLES
from netsim.scenario.schema import Time
from netsim.world.fleet import Fleet
from netsim.world.inputs import generator
from orbits.clock import DAY_S
from orbits.phases import PhaseCell
from routing.types import FloatArray, IntArray

LONG_RUN_S = 365 * DAY_S
SHIFTS = 8
CANDIDATE_TIMES = 2**17
# Only the phases of so many shells are matched. In more dimensions, no candidate time would be near a wanted point.
MATCHED_SHELLS = 3


class Sample(NamedTuple):
    """One time at which a snapshot is taken. Its random draws follow from the seed and from ``key``.

    A sample is ``ordered`` if it continues from the one before, so that a change between the two has a meaning.
    """

    time_s: float
    key: int
    ordered: bool = False


def period_start(time_s: float, period_s: float) -> float:
    """Return the last multiple of a period up to a time."""
    return round(math.floor(time_s / period_s * (1 + 1e-12)) * period_s, 9)  # 0.3 / 0.1 falls just short of 3


@dataclass(frozen=True, eq=False)
class SteppedSamples:
    """A sample at 0, ``step_s``, … up to and including the duration."""

    time: Time
    ordered: bool

    def __len__(self) -> int:
        return self.time.snapshots

    def __getitem__(self, index: int) -> Sample:
        return Sample(self.time.at(index), index, self.ordered)

    def __iter__(self) -> Iterator[Sample]:
        return (self[index] for index in range(len(self)))

    @property
    def times_s(self) -> FloatArray:
        return np.round(np.arange(len(self)) * self.time.step_s, 9)

    @property
    def span_s(self) -> float:
        return self.time.duration_s


@dataclass(frozen=True, eq=False)
class LongRunSamples:
    """Sample times within ``span_s``, in rising order, that are too far apart to show what happens between them.

    ``shifts`` divides them into groups. Each group covers the long run evenly, and so gives an estimate of its own.
    Unless ``keys`` are given, the key of a sample is its position.
    """

    times_s: FloatArray
    shifts: IntArray
    span_s: float
    keys: IntArray | None = None

    def __len__(self) -> int:
        return len(self.times_s)

    def __getitem__(self, index: int) -> Sample:
        return Sample(float(self.times_s[index]), index if self.keys is None else int(self.keys[index]))

    def __iter__(self) -> Iterator[Sample]:
        return (self[index] for index in range(len(self)))


Samples = SteppedSamples | LongRunSamples


def _over_span(span_s: float, count: int, shifts: int, rng: np.random.Generator) -> LongRunSamples:
    """Space the samples evenly over a span. Each group has every ``shifts``-th sample."""
    times_s = (np.arange(count) + round(rng.random(), 3)) * span_s / count
    return LongRunSamples(times_s.round(9), np.arange(count) % shifts, span_s)


def _over_cells(cells: Sequence[PhaseCell], count: int, shifts: int, rng: np.random.Generator) -> LongRunSamples:
    """Shift a lattice of phases at random, and for each of its points take the time whose phases are nearest.

    We use real times and not phases set by hand, because a time can be replayed, and keeps several shells consistent.
    """
    from scipy.spatial import cKDTree  # This is slow to import.

    dimensions = 2 * len(cells)
    sizes = np.bincount(np.arange(count) % shifts)
    wanted = np.vstack([lattice_points(size, dimensions) + rng.random(dimensions) for size in sizes.tolist()]) % 1
    candidates_s = rng.integers(int(LONG_RUN_S) - count, size=max(CANDIDATE_TIMES, 16 * count))
    phases = np.hstack([cell.phases(candidates_s.astype(float)) for cell in cells])
    # The cube's opposite sides are the same phases. The second modulo is for a tiny negative that rounded up to 1.
    tree = cKDTree(phases % 1, boxsize=np.ones(dimensions), balanced_tree=False, compact_nodes=False)
    times_s = candidates_s[tree.query(wanted)[1]]
    order = np.argsort(times_s, kind="stable")
    # Rows are identified by their time, so a second that was chosen twice is replaced by the next free second.
    ranks = np.arange(count)
    distinct_s = np.maximum.accumulate(times_s[order] - ranks) + ranks
    return LongRunSamples(distinct_s.astype(float), np.repeat(np.arange(shifts), sizes)[order], LONG_RUN_S)


def long_run_samples(fleet: Fleet, span_s: float, count: int, shifts: int, rng: np.random.Generator) -> LongRunSamples:
    """Return samples whose mean is the long-run mean. A shell without phases is sampled over ``span_s``."""
    shifts = min(shifts, count)
    if fleet.has_aperiodic_shell or not fleet.cells:
        return _over_span(span_s, count, shifts, rng)
    largest = sorted(fleet.cells, key=lambda shell: -fleet.shells[shell].count)[:MATCHED_SHELLS]
    return _over_cells([fleet.cells[shell] for shell in largest], count, shifts, rng)


def build_samples(time: Time, fleet: Fleet, seed: int, draw: int = 0, shift: int | None = None) -> Samples:
    """Return the samples that a scenario's `[time]` asks for.

    Long-run samples can be drawn several times independently, and a run uses draw 0. ``shift`` selects one group of a
    draw.
    """
    if not time.long_run:
        return SteppedSamples(time, ordered=not fleet.redrawn)
    rng = generator(seed, "long run", draw) if draw else generator(seed, "long run")
    samples = long_run_samples(fleet, time.duration_s, time.samples, SHIFTS, rng)
    keys = draw * MAX_SAMPLES + np.arange(len(samples))
    if shift is None:
        return replace(samples, keys=keys)
    chosen = samples.shifts == shift
    return LongRunSamples(samples.times_s[chosen], np.arange(chosen.sum()) % SHIFTS, samples.span_s, keys[chosen])


MAX_STRIDES_TRIED = 512


@lru_cache(maxsize=16)
def lattice_points(count: int, dimensions: int) -> FloatArray:
    """Return a rank-1 lattice in the unit cube: point k is k times a vector of strides, over ``count``, modulo 1.

    Each stride is the one that gives the least worst-case error beside those already chosen (the
    component-by-component construction). In two dimensions, a Fibonacci number of points gives the Fibonacci lattice.
    """
    steps = np.arange(count)
    strides = [stride for stride in range(1, max(count // 2, 1) + 1) if math.gcd(stride, count) == 1]
    strides = strides[:: math.ceil(len(strides) / MAX_STRIDES_TRIED)]
    # The worst-case error is the mean, over the points, of a product with one such factor for each coordinate.
    share = steps / count
    factor = 1 + math.pi**2 * (share**2 - share + 1 / 6) / dimensions
    product = np.ones(count)
    columns = []
    for _ in range(dimensions):
        errors = [round(float(product @ factor[steps * stride % count]), 9) for stride in strides]
        column = steps * strides[errors.index(min(errors))] % count
        product *= factor[column]
        columns.append(column / count)
    return np.column_stack(columns)
