"""The exact continuous-time process of any model on a graph.

A *chance* is a move together with the node, or the edge, on which it can happen. Chances are kept in bags,
one for each move and each power of two of the weights. A step draws a bag by its total rate and then a
chance from it. Chances that have lapsed are not searched for: they stay until they are drawn, and then only
time passes (thinning, which is exact). Each is wasted at most once, so an event costs O(degree) however
far apart the rates and weights are, and the run has ended when the bags are empty.

Steps are drawn in blocks, so that their memory loads side by side. For one block each bag has a fixed number
of slots, a few more than its chances. An empty slot also only passes time, and the rest of a block is thrown
away when a bag outgrows its slots.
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
from stochastic.prefetch import prefetch

_U = np.uint64
_BLOCK = 512  # steps drawn at once
_AHEAD = 16  # steps by which loading runs ahead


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
    slots: Array  # [bag]
    ends: Array  # [bag]: the rate of the slots of all bags up to it
    bags: Array  # [step]
    places: Array  # [step]
    waits: Array  # [step]
    held: Array  # [flag]: whether a chance is in its bag
    marked: Array  # [node]: whether it is listed in `touched`
    touched: Array
    record: Array  # [time, compartment]


@lean
def _reverse(contacts: Contacts, free: Array, source_in: Array, edge_in: Array) -> None:
    for node in range(len(contacts.group)):
        for edge in range(contacts.first[node], contacts.first[node + 1]):
            place = free[contacts.target[edge]]
            source_in[place], edge_in[place] = node, edge
            free[contacts.target[edge]] += 1


def lay_out(contacts: Contacts, moves: Moves) -> Layout:
    """Return the reversed edges and the bags of a model on a graph."""
    nodes, edges = len(contacts.group), len(contacts.target)
    edge_in = np.empty(edges, np.uint32)
    first_in = np.append(0, np.cumsum(np.bincount(contacts.target, minlength=nodes))).astype(np.uint32)
    source_in = np.empty(edges, np.uint32)
    _reverse(contacts, first_in.copy(), source_in, edge_in)
    if np.array_equal(first_in, contacts.first) and np.array_equal(source_in, contacts.target):
        first_in, source_in = contacts.first, contacts.target  # one copy leaves more room in the cache
    level, room, ceiling = np.empty(0, np.intp), np.array([edges]), np.ones(1)
    if len(contacts.weight):
        _, level, room = np.unique(-np.frexp(contacts.weight)[1], return_inverse=True, return_counts=True)
        ceiling = np.zeros(len(room))
        np.maximum.at(ceiling, level, contacts.weight)
    alone = moves.by < 0
    move = np.repeat(np.arange(len(alone)), np.where(alone, 1, len(room)))
    rooms = np.concatenate([[nodes] if own else room for own in alone])
    rooms += (rooms >> 6) + 1  # the empty slots, and one place to write ahead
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
        np.full(nodes, start.healthy, np.uint8),
        np.zeros(moves.compartments),
        np.zeros((int(layout.base[-1]), 3), np.uint32),
        np.zeros(len(layout.move), np.uint64),
        np.zeros(len(layout.move), np.uint64),
        np.zeros(len(layout.move)),
        np.zeros(_BLOCK + _AHEAD, np.uint64),
        np.zeros(_BLOCK + _AHEAD, np.uint64),
        np.zeros(_BLOCK),
        np.zeros(int(layout.first_flag[-1]), np.bool_),
        np.zeros(nodes, np.uint8),
        np.empty(nodes + 1, np.uint32),
        np.empty((points, moves.compartments)),
    )


@inlined
def _put(work: Work, place: int, flag: int, u: int, v: int, edge: int, live: bool) -> np.uint64:
    """Put a chance at `place`, and return 1 if it is `live` and new. Writing always beats a branch."""
    work.chances[place, 0], work.chances[place, 1], work.chances[place, 2] = u, v, edge
    held = work.held[flag]
    work.held[flag] = held | live
    return _U(live & ~held)


@inlined
def _wake(contacts: Contacts, moves: Moves, layout: Layout, work: Work, node: int) -> None:
    """Offer every chance that a node takes part in, now that it is in its compartment."""
    compartment, size, base, weighted = work.compartment, work.size, layout.base, len(layout.level) > 0
    own = compartment[_U(node)]
    for m in range(len(moves.rate)):
        source, by, bag, flags = moves.source[m], moves.by[m], layout.first_bag[m], layout.first_flag[m]
        for inward in range(np.int64(by != own), 1 + np.int64((source == own) & (by >= 0))):
            first = layout.first_in if inward else contacts.first
            others, wanted = (layout.source_in, by) if inward else (contacts.target, source)
            place = base[bag] + size[bag]
            for j in range(_U(first[_U(node)]), _U(first[_U(node + 1)])):
                other, edge = np.int64(others[j]), _U(layout.edge_in[j]) if inward else j
                u, v = (other, node) if inward else (node, other)
                live = compartment[_U(other)] == wanted
                if weighted:
                    into = bag + layout.level[edge]
                    size[into] += _put(work, base[into] + size[into], flags + edge, u, v, edge, live)
                else:
                    place += _put(work, place, flags + edge, u, v, edge, live)
            if not weighted:
                size[bag] = place - base[bag]
        if source == own and by < 0:
            size[bag] += _put(work, base[bag] + size[bag], flags + _U(node), node, node, node, True)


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
def _draw_block(layout: Layout, work: Work, length: int) -> float:
    """Draw the next `length` slots and waits, and return the rate of all slots."""
    total, bags, ends = 0.0, len(work.size), work.ends
    for b in range(bags):
        work.slots[b] = work.size[b] + (work.size[b] >> _U(6))
        total += np.int64(work.slots[b]) * layout.rate[b]
        ends[b] = total
    wait = 1 / total
    for step in range(length):
        pick, bag = uniform(work.state) * total, _U(0)
        for b in range(bags - 1):
            bag += _U(pick >= ends[b])
        work.bags[step] = bag
        work.places[step] = layout.base[bag] + _U(below(work.state, np.int64(work.slots[bag])))
        work.waits[step] = exponential(work.state) * wait
    return total


@inlined
def _load_ahead(contacts: Contacts, layout: Layout, work: Work, step: int) -> None:
    """Start to load a chance, a nearer one's node, and the edges of the node of a still nearer one."""
    prefetch(work.chances, _U(3) * work.places[_U(step + _AHEAD)] + _U(1))
    place = work.places[_U(step + _AHEAD // 2)]
    prefetch(contacts.first, work.chances[place, 1])
    prefetch(work.compartment, work.chances[place, 1])
    prefetch(work.compartment, work.chances[place, 0])
    prefetch(
        work.held, layout.first_flag[layout.move[work.bags[_U(step + _AHEAD // 2)]]] + work.chances[place, 2]
    )
    node = work.chances[work.places[_U(step + _AHEAD // 4)], 1]
    edge = contacts.first[node]
    prefetch(work.marked, node)
    prefetch(contacts.target, edge)
    prefetch(contacts.target, edge + 6)
    prefetch(work.held, edge)
    prefetch(layout.edge_in, layout.first_in[node])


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
        length, cut, used, total = 1, True, 0, 0.0
        while True:
            if cut or used == length:
                length, cut, used = min(2 * used + 1, _BLOCK), False, 0
                total = _draw_block(layout, work, length)
                if total == 0 or stop[0]:
                    break
            now = last + 1 / abs(true_rate) if plan.by_mean_wait else now + work.waits[_U(used)]
            if now > plan.until:
                break
            _load_ahead(contacts, layout, work, used)
            bag, place = work.bags[_U(used)], work.places[_U(used)]
            used += 1
            end, m = layout.base[bag] + size[bag], layout.move[bag]
            if place >= end:
                continue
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
                chances[place, column] = chances[end - _U(1), column]
            cut = size[bag] == 0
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
            totals[_U(moves.source[m])] -= 1
            totals[_U(moves.target[m])] += 1
            events, last = events + 1, now
            infections += np.int64(contact & (moves.source[m] == start.healthy))
            work.touched[_U(touched)] = node
            touched += 1 - work.marked[_U(node)]
            work.marked[_U(node)] = 1
            _wake(contacts, moves, layout, work, node)
            for b in range(bags):
                cut |= size[b] > work.slots[b]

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
