"""The tables from which the class engine draws what a node does, and to whom.

A cell is a compartment and a class, numbered ``compartment * classes + class``. Each node in a cell acts
at a fixed rate, split over channels: it moves on its own, or it contacts a node of its own class, or one
of a class drawn from an alias table. A contact takes effect with probability count/bound, where `bound`
is at least the count of the compartment sought in that class. Bounds start at the class sizes and are
tightened when too many contacts fail, so that few susceptibles do not mean many rejections.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from stochastic.compiled import compiled, lean
from stochastic.draws import Array
from stochastic.population import Moves, Population

ALONE, OWN_CLASS = -2, -1


class Channels(NamedTuple):
    """What each cell can do. `table` is ALONE, OWN_CLASS, or a row of `accept` and `alias`."""

    bound: Array  # [cell]
    rate: Array  # [cell], for each node
    ends: Array  # [cell, channel], the running sum of the channels' rates
    table: Array  # [cell, channel]
    move: Array  # [cell, channel]
    accept: Array  # [table, class]
    alias: Array  # [table, class]
    reach: Array  # [table], the chance that a contact meets a node within the bounds
    first_table: Array  # [compartment], -1 if no contact seeks it
    spare: Array  # [class], room to work in


@compiled
def allocate(population: Population, moves: Moves) -> Channels:
    """Return channels with every bound at its class's size."""
    classes, rows = len(population.size), len(population.targets)
    width, first_table, tables = np.zeros(moves.compartments, np.int64), np.full(moves.compartments, -1), 0
    for m in range(len(moves.rate)):
        if moves.by[m] < 0:
            width[moves.source[m]] += 1
        else:
            width[moves.by[m]] += 1 + population.row.shape[1]
            if first_table[moves.source[m]] < 0:
                first_table[moves.source[m]] = tables
                tables += rows
    cells, widest = moves.compartments * classes, max(width)
    channels = Channels(
        np.empty(cells),
        np.empty(cells),
        np.empty((cells, widest)),
        np.zeros((cells, widest), np.int32),
        np.zeros((cells, widest), np.int32),
        np.empty((tables, classes)),
        np.empty((tables, classes), np.int32),
        np.empty(tables),
        first_table,
        np.empty(classes, np.int32),
    )
    for cell in range(cells):
        channels.bound[cell] = population.size[cell % classes]
    fill(channels, population, moves)
    return channels


@lean
def tighten(channels: Channels, population: Population, moves: Moves, count: Array) -> None:
    """Bring the bounds down to the present counts, leaving room in compartments that can grow."""
    classes = len(population.size)
    for compartment in range(moves.compartments):
        grows = False
        for m in range(len(moves.rate)):
            grows |= moves.target[m] == compartment and moves.rate[m] > 0
        for i in range(classes):
            cell = compartment * classes + i
            bound = population.size[i] if channels.first_table[compartment] < 0 else count[cell]
            channels.bound[cell] = min(population.size[i], 2 * bound + 6) if grows else bound
    fill(channels, population, moves)


@lean
def fill(channels: Channels, population: Population, moves: Moves) -> None:
    """Work out the tables and rates that follow from the bounds."""
    classes = len(population.size)
    for compartment in range(moves.compartments):
        for row in range(len(population.targets) if channels.first_table[compartment] >= 0 else 0):
            table = channels.first_table[compartment] + row
            weights = channels.accept[table]
            for i in range(classes):
                weights[i] = (
                    population.targets[row, i]
                    * channels.bound[compartment * classes + i]
                    / population.size[i]
                )
            channels.reach[table] = _alias(weights, channels.alias[table], channels.spare)

    for cell in range(len(channels.rate)):
        compartment, i = divmod(cell, classes)
        total, used = 0.0, 0
        for m in range(len(moves.rate)):
            source, alone = moves.source[m], moves.by[m] < 0
            if compartment != (source if alone else moves.by[m]):
                continue
            for j in range(-1, 0 if alone else population.row.shape[1]):
                if alone:
                    table, share = ALONE, 1.0
                elif j < 0:
                    table = OWN_CLASS
                    share = population.stay[i] * channels.bound[source * classes + i] / population.size[i]
                else:
                    table = channels.first_table[source] + population.row[i, j]
                    share = population.weight[i, j] * channels.reach[table]
                total += moves.rate[m] * share * (1.0 if alone else population.degree[i])
                channels.ends[cell, used], channels.table[cell, used], channels.move[cell, used] = (
                    total,
                    table,
                    m,
                )
                used += 1
        for unused in range(used, channels.ends.shape[1]):
            channels.ends[cell, unused] = np.inf
        channels.rate[cell] = total


@lean
def _alias(accept: Array, alias: Array, stack: Array) -> float:
    """Turn weights into Walker's alias table in place, by Vose's method, and return their sum."""
    size, total = len(accept), 0.0
    for i in range(size):
        total += accept[i]
    small, large = 0, size  # two stacks, growing from the two ends
    for i in range(size):
        accept[i] = accept[i] / total * size if total > 0 else 1.0
        alias[i] = i
        if accept[i] < 1:
            stack[small] = i
            small += 1
        else:
            large -= 1
            stack[large] = i
    while small > 0 and large < size:
        short, tall = stack[small - 1], stack[large]
        alias[short] = tall
        accept[tall] -= 1 - accept[short]
        if accept[tall] < 1:
            stack[small - 1] = tall
            large += 1
        else:
            small -= 1
    return total


@lean
def can_move(population: Population, moves: Moves, count: Array, totals: Array) -> bool:
    """Tell exactly whether anything can still happen."""
    classes = len(population.size)
    for m in range(len(moves.rate)):
        if moves.by[m] < 0 and moves.rate[m] > 0 and totals[moves.source[m]] > 0:
            return True
    for m in range(len(moves.rate)):
        source, by = moves.source[m], moves.by[m]
        if by < 0 or moves.rate[m] == 0 or totals[source] == 0 or totals[by] == 0:
            continue
        itself = 1.0 if source == by else 0.0  # no node contacts itself
        for j in range(population.row.shape[1]):
            row, within = -1, 0.0
            for i in range(classes):
                if count[by * classes + i] == 0 or population.weight[i, j] == 0:
                    continue
                if population.row[i, j] != row:
                    row, within = population.row[i, j], 0.0
                    for other in range(classes):
                        within += count[source * classes + other] * (population.targets[row, other] > 0)
                if within > itself * (population.targets[row, i] > 0):
                    return True
        for i in range(classes):
            if (
                count[by * classes + i] > 0
                and population.stay[i] > 0
                and count[source * classes + i] > itself
            ):
                return True
    return False
