"""The exact continuous-time process of any model on a graph.

A *chance* is a move together with the node, or the edge, on which it can happen. Chances are kept in bags,
one for each move and each power of two of the weights. A step draws a bag by its total rate and then a
chance from it. Chances that have lapsed are not searched for: they stay until they are drawn, and then only
time passes (thinning, which is exact). Each is wasted at most once, so an event costs O(degree) however
far apart the rates and weights are, and the run has ended when the bags are empty.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from stochastic import profiles
from stochastic.class_runs import Batch, Plan
from stochastic.compiled import inlined, lean
from stochastic.contacts import Contacts, below, draw_seeds
from stochastic.draws import Array, exponential, reseed, uniform
from stochastic.population import Moves, Start

_U = np.uint64


class Layout(NamedTuple):
    """What all runs share."""

    first_in: Array  # the edges into node v are first_in[v] up to first_in[v + 1] of the next two
    source_in: Array
    edge_in: Array
    level: Array  # [edge]: which of a move's bags it goes in; empty without weights
    first_bag: Array  # [move]
    first_flag: Array  # [move]
    move: Array  # [bag]
    ceiling: Array  # [bag]: its largest weight
    rate: Array  # [bag]: of each chance in it, at that weight
    base: Array  # [bag]: where it starts among the chances


class Work(NamedTuple):
    """One thread's run in progress. Between runs all nodes are healthy, and nothing is held or touched."""

    state: Array
    compartment: Array  # [node]
    totals: Array  # [compartment]
    chances: Array  # [place]: the acting node, the node that changes, and the edge (or else the node again)
    size: Array  # [bag]
    held: Array  # [flag]: whether a chance is in its bag
    marked: Array  # [node]: whether it is listed in `touched`
    touched: Array
    record: Array  # [time, compartment]


def lay_out(contacts: Contacts, moves: Moves) -> Layout:
    """Return the reversed edges and the bags of a model on a graph."""
    nodes, edges = len(contacts.group), len(contacts.target)
    edge_in = np.argsort(contacts.target, kind="stable").astype(np.uint32)
    source_in = np.repeat(np.arange(nodes, dtype=np.uint32), np.diff(contacts.first))[edge_in]
    first_in = np.append(0, np.cumsum(np.bincount(contacts.target, minlength=nodes))).astype(np.uint32)
    level, room, ceiling = np.empty(0, np.intp), np.array([edges]), np.ones(1)
    if len(contacts.weight):
        _, level, room = np.unique(-np.frexp(contacts.weight)[1], return_inverse=True, return_counts=True)
        ceiling = np.zeros(len(room))
        np.maximum.at(ceiling, level, contacts.weight)
    alone = moves.by < 0
    move = np.repeat(np.arange(len(alone)), np.where(alone, 1, len(room)))
    rooms = np.concatenate([[nodes] if own else room for own in alone]) + 1  # one place to write ahead
    ceilings = np.concatenate([[1.0] if own else ceiling for own in alone])
    return Layout(
        first_in,
        source_in,
        edge_in,
        level.astype(np.uint16),
        np.searchsorted(move, np.arange(len(alone))).astype(np.uint64),
        np.append(0, np.cumsum(np.where(alone, nodes, edges))).astype(np.uint64),
        move.astype(np.uint64),
        ceilings,
        moves.rate[move] * ceilings,
        np.append(0, np.cumsum(rooms)).astype(np.uint64),
    )


def allocate(contacts: Contacts, moves: Moves, layout: Layout, start: Start, points: int) -> Work:
    """Return the work space of one thread."""
    nodes = len(contacts.group)
    return Work(
        np.zeros(4, np.uint64),
        np.full(nodes, start.healthy, np.uint16),
        np.zeros(moves.compartments),
        np.empty((int(layout.base[-1]), 3), np.uint32),
        np.zeros(len(layout.move), np.uint64),
        np.zeros(int(layout.first_flag[-1]), np.bool_),
        np.zeros(nodes, np.uint8),
        np.empty(nodes, np.uint32),
        np.empty((points, moves.compartments)),
    )


@inlined
def _offer(layout: Layout, work: Work, m: int, weighted: bool, u: int, v: int, edge: int, live: bool) -> None:
    """Put a chance in its bag if it is `live` and not there yet. Writing always is cheaper than a branch."""
    bag = layout.first_bag[m] + (_U(layout.level[edge]) if weighted else _U(0))
    flag, place = layout.first_flag[m] + _U(edge), layout.base[bag] + work.size[bag]
    work.chances[place, 0], work.chances[place, 1], work.chances[place, 2] = u, v, edge
    work.size[bag] += _U(live & ~work.held[flag])
    work.held[flag] |= live


@inlined
def _wake(contacts: Contacts, moves: Moves, layout: Layout, work: Work, node: int) -> None:
    """Offer every chance that a node takes part in, now that it is in its compartment."""
    compartment, weighted = work.compartment, len(layout.level) > 0
    own = compartment[node]
    for m in range(len(moves.rate)):
        source, by = moves.source[m], moves.by[m]
        if by == own:
            for edge in range(contacts.first[node], contacts.first[node + 1]):
                other = contacts.target[edge]
                _offer(layout, work, m, weighted, node, other, edge, compartment[other] == source)
        if source == own and by < 0:
            _offer(layout, work, m, False, node, node, node, True)
        elif source == own:
            for j in range(layout.first_in[node], layout.first_in[node + 1]):
                other = layout.source_in[j]
                _offer(layout, work, m, weighted, other, node, layout.edge_in[j], compartment[other] == by)


@inlined
def _is_live(moves: Moves, work: Work, m: int, place: int) -> bool:
    acting, changing = work.compartment[work.chances[place, 0]], work.compartment[work.chances[place, 1]]
    return (changing == moves.source[m]) & ((moves.by[m] < 0) | (acting == moves.by[m]))


@lean
def _true_rate(contacts: Contacts, moves: Moves, layout: Layout, work: Work, node: int, into: bool) -> float:
    """Return the rate of the live chances of a node and its edges out, and with `into` of its edges in."""
    rate, own, weighted = 0.0, work.compartment[node], len(layout.level) > 0
    for m in range(len(moves.rate)):
        if moves.by[m] == own:
            for edge in range(contacts.first[node], contacts.first[node + 1]):
                if work.compartment[contacts.target[edge]] == moves.source[m]:
                    rate += moves.rate[m] * (contacts.weight[edge] if weighted else 1.0)
        if moves.source[m] == own and moves.by[m] < 0:
            rate += moves.rate[m]
        elif moves.source[m] == own and into:
            for j in range(layout.first_in[node], layout.first_in[node + 1]):
                if work.compartment[layout.source_in[j]] == moves.by[m]:
                    rate += moves.rate[m] * (contacts.weight[layout.edge_in[j]] if weighted else 1.0)
    return rate


@lean
def _begin(contacts: Contacts, moves: Moves, layout: Layout, work: Work, start: Start) -> int:
    """Place the seeds, fill the bags, and return the number of seeds."""
    nodes, seeds = len(contacts.group), draw_seeds(work.state, contacts, start, work.marked, work.touched)
    for compartment in range(moves.compartments):
        work.totals[compartment] = 0
    work.totals[start.healthy], work.totals[start.seeded] = nodes - seeds, seeds
    for j in range(seeds):
        work.compartment[work.touched[j]] = start.seeded
    restless = False  # whether healthy nodes can change far from any seed
    for m in range(len(moves.rate)):
        restless |= moves.source[m] == start.healthy and (moves.by[m] < 0 or moves.by[m] == start.healthy)
    for j in range(nodes if restless else seeds):
        _wake(contacts, moves, layout, work, j if restless else np.int64(work.touched[j]))
    return seeds


@lean
def _empty_bags(moves: Moves, layout: Layout, work: Work) -> bool:
    """Empty the bags, and tell whether anything could still have happened."""
    running = False
    for bag in range(len(work.size)):
        m = layout.move[bag]
        for place in range(layout.base[bag], layout.base[bag] + work.size[bag]):
            running |= _is_live(moves, work, m, place) and layout.rate[bag] > 0
            work.held[layout.first_flag[m] + work.chances[place, 2]] = False
        work.size[bag] = 0
    return running


@lean
def run_batch(
    contacts: Contacts,
    moves: Moves,
    layout: Layout,
    work: Work,
    start: Start,
    plan: Plan,
    batch: Batch,
    seed: int,
    first: int,
    stop: Array,
) -> None:
    """Fill an empty batch with the runs numbered from `first`. Work ends early once ``stop[0]`` is set.

    `by_class` gets the changes from a healthy population.
    """
    state, size, chances, totals, record = work.state, work.size, work.chances, work.totals, work.record
    weighted, bags = len(layout.level) > 0, len(size)
    for run in range(len(batch.events)):
        reseed(state, seed, first + run)
        touched = _begin(contacts, moves, layout, work, start)
        now = last = true_rate = 0.0
        events = infections = filled = 0
        spacing = batch.profile.spacing[0]
        for i in range(len(contacts.group) if plan.by_mean_wait else 0):
            true_rate += _true_rate(contacts, moves, layout, work, i, False)
        while not stop[0]:
            total = 0.0
            for b in range(bags):
                total += np.int64(size[b]) * layout.rate[b]
            if total == 0:
                break
            now = last + 1 / abs(true_rate) if plan.by_mean_wait else now + exponential(state) / total
            if now > plan.until:
                break
            pick, passed, bag = uniform(state) * total, 0.0, _U(0)
            for b in range(bags - 1):
                passed += np.int64(size[b]) * layout.rate[b]
                bag += _U(pick >= passed)
            m, place = layout.move[bag], layout.base[bag] + _U(below(state, np.int64(size[bag])))
            node, edge, live = np.int64(chances[place, 1]), chances[place, 2], _is_live(moves, work, m, place)
            contact = moves.by[m] >= 0
            if (
                weighted
                and live
                and contact
                and uniform(state) * layout.ceiling[bag] >= contacts.weight[edge]
            ):
                continue
            size[bag] -= _U(1)
            work.held[layout.first_flag[m] + edge] = False
            for column in range(3):
                chances[place, column] = chances[layout.base[bag] + size[bag], column]
            if not live:
                continue

            while filled < plan.points and min(filled * spacing, plan.until) < now:
                for compartment in range(moves.compartments):
                    record[filled, compartment] = totals[compartment]
                filled += 1
                if filled == plan.points and plan.until == np.inf:
                    filled, spacing = profiles.thin(record, totals), 2 * spacing
            if plan.by_mean_wait:
                true_rate -= _true_rate(contacts, moves, layout, work, node, True)
            work.compartment[_U(node)] = moves.target[m]
            if plan.by_mean_wait:
                true_rate += _true_rate(contacts, moves, layout, work, node, True)
            totals[moves.source[m]] -= 1
            totals[moves.target[m]] += 1
            events, last = events + 1, now
            infections += np.int64(contact & (moves.source[m] == start.healthy))
            if not work.marked[_U(node)]:
                work.marked[_U(node)], work.touched[touched] = 1, node
                touched += 1
            _wake(contacts, moves, layout, work, node)

        batch.events[run], batch.infections[run] = events, infections
        batch.duration[run] = np.nan if _empty_bags(moves, layout, work) else last
        for compartment in range(moves.compartments):
            batch.final[run, compartment] = totals[compartment]
        for j in range(touched):
            reached = work.touched[j]
            batch.by_class[work.compartment[reached], contacts.group[reached]] += 1
            batch.by_class[start.healthy, contacts.group[reached]] -= 1
            work.compartment[reached], work.marked[reached] = start.healthy, 0
        profiles.add(batch.profile, record, filled, spacing, totals, infections >= plan.major)
