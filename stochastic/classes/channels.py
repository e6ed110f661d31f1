"""The tables from which the class engine draws what a node does, and to whom.

A cell is a compartment and a class, numbered ``compartment * classes + class``. Each node in a cell acts
at a fixed rate, split over channels: it moves on its own, or it contacts a node of its own class, or one
of a class drawn from an alias table. A contact takes effect with probability count/bound, where `bound`
is at least the count of the compartment sought in that class. Bounds start at the class sizes and are
tightened when too many contacts fail, so that few susceptibles do not mean many rejections.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from stochastic.classes.population import Moves, Population
from stochastic.compiled import compiled, lean
from stochastic.random_numbers import Array

# A route's columns: where its alias table starts (or ALONE, or OWN_CLASS), the cell that a node leaves
# (in class 0, if the class is drawn), how far on the cell that it enters lies, and the model's move.
TABLE, LEAVES, SHIFT, MOVE = range(4)
ALONE, OWN_CLASS = -2, -1


class Channels(NamedTuple):
    """What each cell can do. `routes` and `first_table` do not depend on the bounds."""

    routes: Array  # [cell, channel, column]
    first_table: Array  # [compartment], -1 if no contact seeks it
    bound: Array  # [cell]
    rate: Array  # [cell], for each node
    ends: Array  # [cell, channel], the running sum of the channels' shares of that rate
    accept: Array  # [table * classes + class]
    alias: Array  # [table * classes + class]
    reach: Array  # [table], the chance that a contact meets a node within the bounds
    spare: Array  # [class], room to work in


def allocate(population: Population, moves: Moves) -> Channels:
    """Return channels with every bound at its class's size."""
    classes, rows = len(population.size), len(population.targets)
    sought = np.unique(moves.source[moves.by >= 0])
    first_table = np.full(moves.compartments, -1)
    first_table[sought] = rows * np.arange(len(sought))
    lists: list[list[tuple[Any, ...]]] = [[] for _ in range(moves.compartments)]
    for m, (source, target, by) in enumerate(zip(moves.source, moves.target, moves.by, strict=True)):
        first, own, rest = source * classes, np.arange(classes), ((target - source) * classes, m)
        if by < 0:
            lists[source].append((ALONE, first + own, *rest))
        else:
            lists[by] += [(OWN_CLASS, first + own, *rest)] * bool(population.stay.any())
            lists[by] += [((first_table[source] + row) * classes, first, *rest) for row in population.row.T]
    routes = np.zeros((moves.compartments, classes, max(2, *map(len, lists)), 4), np.int32)
    routes[..., MOVE] = -1
    for compartment, channels in enumerate(lists):
        for j, columns in enumerate(channels):
            routes[compartment, :, j] = np.transpose(np.broadcast_arrays(*columns, population.size)[:4])
    loose = blank(routes.reshape(-1, *routes.shape[2:]), first_table, rows * len(sought), classes)
    loose.bound[:] = np.tile(population.size, moves.compartments)
    fill(loose, population, moves)
    return loose


@compiled
def blank(routes: Array, first_table: Array, tables: int, classes: int) -> Channels:
    """Return channels whose bounds and tables are still to be filled."""
    cells, entries = len(routes), tables * classes
    rates = (np.empty(cells), np.empty(cells), np.empty(routes.shape[:2]))
    aliases = (np.empty(entries), np.empty(entries, np.int32), np.empty(tables), np.empty(classes, np.int32))
    return Channels(routes, first_table, *rates, *aliases)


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
    classes, routes, ends = len(population.size), channels.routes, channels.ends
    for compartment in range(moves.compartments):
        for row in range(len(population.targets) if channels.first_table[compartment] >= 0 else 0):
            table = channels.first_table[compartment] + row
            part = slice(table * classes, (table + 1) * classes)
            weights, bounds = channels.accept[part], channels.bound[compartment * classes :]
            for i in range(classes):
                weights[i] = population.targets[row, i] * bounds[i] / population.size[i]
            channels.reach[table] = _alias(weights, channels.alias[part], channels.spare)

    for compartment in range(moves.compartments):
        for i in range(classes):
            cell, total, term = compartment * classes + i, 0.0, 0
            for j in range(ends.shape[1]):
                table, move = routes[cell, j, TABLE], routes[cell, j, MOVE]
                if move < 0:
                    share = 0.0
                elif table == ALONE:
                    share = 1.0
                elif table == OWN_CLASS:
                    share = population.stay[i] * channels.bound[routes[cell, j, LEAVES]] / population.size[i]
                else:  # a move's terms follow one another
                    table = channels.first_table[moves.source[move]] + population.row[i, term]
                    share = population.weight[i, term] * channels.reach[table]
                    term = 0 if term + 1 == population.row.shape[1] else term + 1
                total += moves.rate[move] * share * (1.0 if table == ALONE else population.degree[i])
                ends[cell, j] = total
            channels.rate[cell] = total
            for j in range(ends.shape[1] if total > 0 else 0):
                ends[cell, j] /= total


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
