"""Join the stubs of a degree sequence, without loops or double edges, by the rules of Ossada et al. (2013).

Edges run from out-stubs to in-stubs. In an undirected graph the two are one array.
"""

from __future__ import annotations

import heapq
from typing import Any, NamedTuple

import numpy as np

from stochastic.compiled import compiled, inlined
from stochastic.graphs.contacts import below, signed
from stochastic.random_numbers import Array, stream, uniform

MOLLOY_REED, KALISKY, METHOD_A, METHOD_B = range(4)


class Urn(NamedTuple):
    """Nodes to draw from: once each, or once for each free stub. Spare balls go as they are drawn."""

    free: Array  # [node]
    copies: Array  # [node]: its balls
    balls: Array
    size: Array  # one number


def urn_of(free: Array, by_stub: bool) -> Urn:
    """Return a full urn, which follows the array `free` as that changes."""
    copies = free.copy() if by_stub else np.minimum(free, 1)
    return Urn(
        free, copies, np.repeat(np.arange(len(free), dtype=np.int32), copies), np.array([copies.sum()])
    )


@inlined
def _draw(state: Array, urn: Urn) -> int:
    """Return a node with a free stub, or -1."""
    while urn.size[0] > 0:
        place = below(state, urn.size[0])
        node = signed(urn.balls[place])
        if uniform(state) * urn.copies[node] < urn.free[node]:
            return node
        urn.size[0] -= 1
        urn.copies[node] -= 1
        urn.balls[place] = urn.balls[urn.size[0]]
    return -1


@inlined
def _pair(u: int, v: int, directed: bool) -> int:
    return (u * 0x7FFFFFFF + v) if directed or u < v else (v * 0x7FFFFFFF + u)


@compiled
def _partner(state: Array, urn: Urn, joined: Any, node: int, directed: bool) -> int:
    """Draw a node that `node` may still link to, or return -1 if there is none."""
    tries = 0
    while True:
        other = _draw(state, urn)
        if other < 0 or (other != node and _pair(node, other, directed) not in joined):
            return other
        tries += 1
        if tries > urn.size[0]:  # so many misses pay for a search
            hope, tries = False, 0
            for place in range(urn.size[0]):
                other = signed(urn.balls[place])
                if urn.free[other] > 0 and other != node and _pair(node, other, directed) not in joined:
                    hope = True
                    break
            if not hope:
                return -1


@compiled
def match(rule: int, givers: Urn, takers: Urn, order: Array, directed: bool, seed: int) -> Array:
    """Return the edges made. The urns' counts of free stubs are used up.

    `order` lists the nodes: by falling degree for Kalisky's rule, and for Methods A and B in the order that
    breaks ties, which is also Method B's list.
    """
    state, nodes, free = stream(seed, 0), len(order), givers.free
    ends, made, joined = np.empty((givers.size[0], 2), np.int64), 0, {-1}
    queue, queued, done, reached, fresh = np.empty(nodes, np.int64), np.zeros(nodes, np.bool_), 0, 0, 0
    after = np.arange(1, nodes + 2)  # Method B's list, linked; its head is the place `nodes`
    after[nodes] = 0
    heap = [place - free[order[place]] * nodes for place in range(nodes if rule >= METHOD_A else 1)]
    heapq.heapify(heap)
    while True:
        node = -1
        if rule == MOLLOY_REED:
            node = _draw(state, givers)
        elif rule == KALISKY:
            while done == reached and fresh < nodes:
                if not queued[order[fresh]]:
                    queue[reached], queued[order[fresh]] = order[fresh], True
                    reached += 1
                fresh += 1
            if done < reached:
                node, done = queue[done], done + 1
        else:
            while node < 0 and len(heap) > 0:
                entry = heapq.heappop(heap)
                current = entry % nodes - free[order[entry % nodes]] * nodes
                if current == entry:
                    node = order[entry % nodes]
                elif current < 0:  # it has lost stubs since it was entered, but not all
                    heapq.heappush(heap, current)
        if node < 0:
            return ends[:made]

        place = nodes
        for _ in range(1 if rule == MOLLOY_REED else free[node]):
            other = -1 if rule == METHOD_B else _partner(state, takers, joined, node, directed)
            while rule == METHOD_B and other < 0 and after[place] < nodes:
                candidate = order[after[place]]
                if takers.free[candidate] == 0:
                    after[place] = after[after[place]]
                    continue
                place = after[place]
                if candidate != node and _pair(node, candidate, directed) not in joined:
                    other = candidate
            if other < 0:
                free[node] = 0
                break
            joined.add(_pair(node, other, directed))
            ends[made, 0], ends[made, 1] = node, other
            made += 1
            free[node] -= 1
            takers.free[other] -= 1
            if rule == KALISKY and not queued[other]:
                queue[reached], queued[other] = other, True
                reached += 1
