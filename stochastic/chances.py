"""The bags of chances from which the continuous-time process on a graph draws its events.

A *chance* is a move together with the node, or the edge, on which it can happen. There is a bag for each move
and each power of two of the weights. A chance is put in when it arises, but not searched for when it lapses.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from stochastic.compiled import inlined, lean
from stochastic.contacts import Contacts, signed, unsigned
from stochastic.draws import Array
from stochastic.population import Moves, Start

BLOCK = 512  # steps drawn at once
AHEAD = 16  # steps by which loading runs ahead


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
        np.zeros(BLOCK + AHEAD, np.uint64),
        np.zeros(BLOCK + AHEAD, np.uint64),
        np.zeros(BLOCK),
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
    return unsigned(live & ~held)


@inlined
def wake(contacts: Contacts, moves: Moves, layout: Layout, work: Work, node: int) -> None:
    """Offer every chance that a node takes part in, now that it is in its compartment."""
    compartment, size, base, weighted = work.compartment, work.size, layout.base, len(layout.level) > 0
    own = compartment[unsigned(node)]
    for m in range(len(moves.rate)):
        source, by, bag, flags = moves.source[m], moves.by[m], layout.first_bag[m], layout.first_flag[m]
        for inward in range(signed(by != own), 1 + signed((source == own) & (by >= 0))):
            first = layout.first_in if inward else contacts.first
            others, wanted = (layout.source_in, by) if inward else (contacts.target, source)
            place = base[bag] + size[bag]
            for j in range(unsigned(first[unsigned(node)]), unsigned(first[unsigned(node + 1)])):
                other, edge = signed(others[j]), unsigned(layout.edge_in[j]) if inward else j
                u, v = (other, node) if inward else (node, other)
                live = compartment[unsigned(other)] == wanted
                if weighted:
                    into = bag + layout.level[edge]
                    size[into] += _put(work, base[into] + size[into], flags + edge, u, v, edge, live)
                else:
                    place += _put(work, place, flags + edge, u, v, edge, live)
            if not weighted:
                size[bag] = place - base[bag]
        if source == own and by < 0:
            size[bag] += _put(work, base[bag] + size[bag], flags + unsigned(node), node, node, node, True)


@inlined
def is_live(moves: Moves, work: Work, m: int, place: int) -> bool:
    acting, changing = work.compartment[work.chances[place, 0]], work.compartment[work.chances[place, 1]]
    return (changing == moves.source[m]) & ((moves.by[m] < 0) | (acting == moves.by[m]))


@lean
def empty_bags(moves: Moves, layout: Layout, work: Work) -> bool:
    """Empty the bags, and tell whether anything could still have happened."""
    running = False
    for bag in range(len(work.size)):
        m = layout.move[bag]
        for place in range(layout.base[bag], layout.base[bag] + work.size[bag]):
            running |= is_live(moves, work, m, place) and layout.rate[bag] > 0
            work.held[layout.first_flag[m] + work.chances[place, 2]] = False
        work.size[bag] = 0
    return running
