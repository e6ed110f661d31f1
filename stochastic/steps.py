"""Epidemics in discrete time, with infectious periods of a fixed or a uniformly drawn length.

In a step each infected node transmits along each of its edges with probability p, so a susceptible node with
V infected neighbours falls with probability 1 - (1 - p)^V (Ossada et al. 2013, Eq. 3).

Only nodes at risk are visited. A calendar holds, as bits, the nodes to visit in each of the coming steps. An
infected node is entered for the step in which it is susceptible again. A susceptible node without an infected
neighbour goes to sleep, and asks its neighbours to wake it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from stochastic.coins import bond, coin, moment
from stochastic.compiled import inlined, lean
from stochastic.contacts import Contacts, below, draw_seeds, signed, unsigned
from stochastic.draws import Array, bits, reseed
from stochastic.population import Start
from stochastic.prefetch import prefetch

NEVER = 2**30  # a number of steps that no run lasts
_PAGES = 64  # of the calendar; a node that is due later is passed over until then
_TOP = np.uint64(2**63)


class Disease(NamedTuple):
    """A node is infected for `shortest` to `longest` steps, and then immune for `immunity`.

    With an immunity of -1 it can be infected again in the very step in which it recovers. If `layer` is not
    0 the graph is time-expanded: node v at time t is ``t * layer + v``, and tosses the coins of v.
    """

    p: float
    shortest: int
    longest: int
    immunity: int
    layer: int


class Incoming(NamedTuple):
    """Edges sorted by target. `chance` is the probability of each, or empty if all have p."""

    first: Array
    source: Array
    chance: Array


class Work(NamedTuple):
    """One thread's run in progress."""

    state: Array
    well: Array  # [node]: the first time at which it is no longer infected
    asleep: Array  # [node]
    watched: Array  # [node]: whether a neighbour may be asleep
    calendar: Array  # [page, word]
    due: Array  # the nodes to visit in this step
    fallen: Array  # the nodes infected in this step


def allocate(nodes: int) -> Work:
    """Return the work space of one thread."""
    return Work(
        np.zeros(4, np.uint64),
        np.zeros(nodes, np.int32),
        np.zeros(nodes, np.uint8),
        np.zeros(nodes, np.uint8),
        np.zeros((_PAGES, nodes // 64 + 1), np.uint64),
        np.zeros(nodes + 32, np.uint32),
        np.zeros(nodes + 1, np.uint32),
    )


@inlined
def _enter(work: Work, node: int, time: int) -> None:
    page, word = unsigned(time & (_PAGES - 1)), unsigned(node >> 6)
    work.calendar[page, word] |= unsigned(1) << unsigned(node & 63)


@lean
def _infect(contacts: Contacts, disease: Disease, work: Work, count: int, time: int, flows: Array) -> int:
    """Let the fallen nodes be infected from `time` on, and return when the last of them is well."""
    steps, spread, latest = flows.shape[1] - 1, disease.longest - disease.shortest, 0
    flows[0, time] += count
    for j in range(count):
        node = work.fallen[j]
        well = time + disease.shortest + (below(work.state, spread + 1) if spread else 0)
        work.well[node], latest, back = well, max(latest, well), well + disease.immunity
        if well <= steps:
            flows[1, unsigned(well)] += 1
        if back < steps:
            _enter(work, node, back)
        if work.watched[node]:
            work.watched[node] = 0
            for edge in range(contacts.first[node], contacts.first[node + 1]):
                other = contacts.target[edge]
                if work.asleep[other]:
                    work.asleep[other] = 0
                    _enter(work, other, time)
    return latest


@inlined
def _tear_off(work: Work, time: int) -> int:
    """Move the nodes on the calendar's page for this time to `due`, and return their number."""
    page, count = work.calendar[time % _PAGES], unsigned(0)
    for word in range(len(page)):
        rest, page[word] = page[word], 0
        while rest:
            for _ in range(4):  # four at a time, as the end of a loop is hard to guess
                work.due[count] = 64 * word + signed(trailing_zeros(rest | _TOP))
                count += unsigned(rest != 0)
                rest &= rest - unsigned(1)
    return signed(count)


@inlined
def _transmits(
    incoming: Incoming, disease: Disease, key: np.uint64, time: int, edge: int, node: int, left: int
) -> bool:
    """Toss the coin of an edge into `node`, whose source has `left` steps of infection left."""
    source, shift = signed(incoming.source[edge]), time * disease.layer
    if disease.immunity == NEVER and disease.layer == 0:  # nobody is infected twice: the coins of percolation
        number = bond(key, left, source, node)
    else:
        number = coin(moment(key, time), source - shift, node - shift - disease.layer)
    return (left > 0) & (number < (incoming.chance[edge] if len(incoming.chance) else disease.p))


@lean
def _step(incoming: Incoming, disease: Disease, work: Work, key: np.uint64, time: int) -> int:
    """List the nodes that fall between `time` and the next, and return their number."""
    due, well, first, last = work.due, work.well, incoming.first, len(incoming.source) - 1
    fallen = spared = unsigned(0)
    # Try each node's first edge without a branch. When most nodes are infected, that settles most.
    for j in range(_tear_off(work, time)):
        prefetch(first, due[j + 24])
        prefetch(well, due[j + 24])
        prefetch(incoming.source, first[due[j + 12]])
        node = due[j]
        ready = (well[node] == 0) | (well[node] + disease.immunity <= time)
        edge = unsigned(min(signed(first[node]), last))
        left = well[incoming.source[edge]] - time
        struck = _transmits(incoming, disease, key, time, edge, signed(node), left)
        struck &= ready & (first[node] < first[unsigned(node) + unsigned(1)])
        work.fallen[fallen] = due[spared] = node
        fallen, spared = fallen + unsigned(struck), spared + unsigned(not struck)

    for j in range(signed(spared)):
        node = due[j]
        if well[node] > 0 and well[node] + disease.immunity > time:
            _enter(work, node, time)
            continue
        low, high = unsigned(first[node]), unsigned(first[unsigned(node) + unsigned(1)])
        exposed, struck = low < high and well[incoming.source[low]] > time, False
        for edge in range(low + unsigned(1), high):
            left = well[incoming.source[edge]] - time
            exposed |= left > 0
            struck = _transmits(incoming, disease, key, time, edge, signed(node), left)
            if struck:
                break
        if struck:
            work.fallen[fallen] = node
            fallen += unsigned(1)
        elif exposed:
            _enter(work, node, time + 1)
        else:
            work.asleep[node] = 1
            for edge in range(low, high):
                work.watched[incoming.source[edge]] = 1
    return signed(fallen)


@lean
def run(
    contacts: Contacts,
    incoming: Incoming,
    disease: Disease,
    start: Start,
    work: Work,
    seed: int,
    number: int,
    flows: Array,
    stop: Array,
) -> None:
    """Make the run with this number. Work ends early once ``stop[0]`` is set.

    At each time, ``flows[0]`` gains the nodes newly infected and ``flows[1]`` those newly well. Afterwards
    ``work.well`` is 0 for exactly the nodes that were never infected.
    """
    reseed(work.state, seed, number)
    key = bits(work.state)
    for node in range(len(work.well)):
        work.well[node] = work.watched[node] = 0
    count = draw_seeds(work.state, contacts, start, work.watched, work.fallen)
    for node in range(len(work.well)):
        work.asleep[node], work.watched[node] = 1 - work.watched[node], 1
    for page in range(_PAGES):
        for word in range(work.calendar.shape[1]):
            work.calendar[page, word] = 0
    over = 0
    for time in range(flows.shape[1]):
        over = max(over, _infect(contacts, disease, work, count, time, flows))
        if over <= time or time == flows.shape[1] - 1 or stop[0]:
            break
        count = _step(incoming, disease, work, key, time)
