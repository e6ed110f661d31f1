"""Run the degree-class engines."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np

from epitheory.errors import InputError
from epitheory.model import Transition
from epitheory.model.transitions import require_reachable, roles
from epitheory.network.classes import DegreeClasses
from epitheory.network.kernels.mixing import LowRank
from epitheory.network.seeding import Seeding
from epitheory.notation.evaluate import Array
from epitheory.simulation.batches import Runs
from stochastic import profiles
from stochastic.classes import channels, generations
from stochastic.classes.population import Moves, Population, Start
from stochastic.classes.runs import Batch, Plan, run_batch

PROFILE_POINTS = 201


def population_of(classes: DegreeClasses, signed: bool = False) -> Population:
    """Return the classes as the engines' arrays, isolated nodes first.

    Events need terms that are probabilities. Final sizes can take `signed` ones.
    """
    if classes.counts is None:
        raise InputError(
            "a simulation needs a number of nodes: give --nodes (Ensemble.sample), or a table of counts"
        )
    mixing, count = classes.mixing, len(classes.k)
    if isinstance(mixing, LowRank) and len(mixing.left) > 0 and (signed or mixing.nonnegative):
        stay, weight, targets = mixing.diagonal, mixing.left.T, mixing.right
        row = np.tile(np.arange(len(targets)), (count, 1))
    else:
        stay, weight, targets = np.zeros(count), np.ones((count, 1)), mixing.dense()
        row = np.arange(count)[:, None]
    isolated = classes.distribution.isolated_count
    pad = (int(isolated > 0), 0)
    arrays = (
        np.pad(classes.distribution.k, pad),
        np.pad(classes.counts.astype(float), pad, constant_values=isolated),
        np.pad(stay, pad),
        np.pad(weight, (pad, (0, 0))),
        np.pad(row, (pad, (0, 0))),
        np.pad(targets, ((0, 0), pad)),
    )
    return Population(*map(np.ascontiguousarray, arrays))


def moves_of(moves: Sequence[Transition], compartments: Sequence[str]) -> Moves:
    """Return a model as the engines' arrays."""
    place = {name: i for i, name in enumerate((None, *compartments), start=-1)}
    source, target, by = np.array([[place[m.source], place[m.target], place[m.by]] for m in moves]).T.copy()
    return Moves(source, target, by, np.array([move.rate for move in moves], dtype=float), len(compartments))


def start_of(
    seeding: Seeding, degrees: Array, sizes: Array, moves: Sequence[Transition], names: Sequence[str]
) -> Start:
    """Return a seeding of the classes with these degrees and sizes as the engines' arrays."""
    fixed, random = seeding.place(degrees, sizes)
    healthy, seeded = roles(moves)
    require_reachable(moves)
    return Start(fixed, float(random), names.index(healthy), names.index(seeded))


def plan_of(
    moves: Moves, degrees: Array, until: float, profile: bool, major: float, by_mean_wait: bool
) -> Plan:
    """Return the plan of a run up to `until`, which may be infinite."""
    if math.isfinite(until):
        spacing = until / (PROFILE_POINTS - 1)
    else:  # a power of two, for the shortest run worth drawing; it doubles as runs last longer
        quickest = float(moves.rate.max() * (1 if moves.rate[moves.by < 0].any() else degrees.max()))
        spacing = 2.0 ** math.floor(-math.log2(PROFILE_POINTS * quickest)) if quickest > 0 else 1.0
    return Plan(float(until), PROFILE_POINTS if profile else 0, spacing, float(major), by_mean_wait)


def joined(batches: Iterable[Batch]) -> Batch:
    """Return batches of runs as one."""
    rest = iter(batches)
    total = next(rest)
    columns = [total[:4]]
    for batch in rest:
        columns.append(batch[:4])
        total.by_class[...] += batch.by_class
        profiles.merge(total.profile, batch.profile)
    final, events, infections, duration = map(np.concatenate, zip(*columns, strict=True))
    return Batch(final, events, infections, duration, total.by_class, total.profile)


def run_events(population: Population, moves: Moves, start: Start, plan: Plan, runs: Runs) -> Batch:
    """Simulate every event of every run."""
    tables = channels.allocate(population, moves)
    return joined(
        runs.batches(
            lambda first, count, stop: run_batch(
                population, moves, tables, start, plan, runs.seed, first, count, stop
            )
        )
    )


def run_generations(population: Population, start: Start, ratio: float, runs: Runs) -> Batch:
    """Sample the final sizes of SIR with beta/mu = `ratio`. The third compartment is the removed one."""

    def work(first: int, count: int, stop: Array) -> tuple[Array, Array]:
        return generations.final_sizes(population, start, ratio, runs.seed, first, count, stop)

    parts, reached = [], np.zeros(len(population.size))
    for part, by_class in runs.batches(work):
        parts.append(part)
        reached += by_class
    infections = np.concatenate(parts).astype(np.int64)
    size = infections + int(start.random + start.fixed.sum())
    removed = 3 - start.healthy - start.seeded
    final, by_class = np.zeros((runs.count, 3), np.int64), np.zeros((3, len(reached)))
    final[:, start.healthy], final[:, removed] = int(population.size.sum()) - size, size
    by_class[start.healthy], by_class[removed] = runs.count * population.size - reached, reached
    return Batch(
        final, infections + size, infections, np.full(runs.count, np.nan), by_class, profiles.empty(0, 3, 1.0)
    )
