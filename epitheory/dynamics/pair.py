"""The pair theory on a graph, for any model. It is exact for SIR on a tree.

Each edge carries the joint state of its two ends. Triples are closed by taking two neighbours of a node to
be independent given that node's state: <a b c> = <a b><b c>/<b>.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from epitheory.dynamics.flows import Flows
from epitheory.dynamics.setting import Setting
from epitheory.model import Transition
from epitheory.notation.evaluate import Array


def flows(setting: Setting, moves: Sequence[Transition], start: Array) -> Flows:
    """Return the equations. The slot of an edge whose ends are in a and b is ``a * compartments + b``."""
    assert setting.graph is not None
    slot, count, nodes = setting.model.compartments.index, len(start), setting.graph.nodes
    ends = [end.astype(np.intp) for end in sparse.triu(setting.graph.adjacency).nonzero()]
    places = np.arange(count**2).reshape(count, count)
    sides = (places, places.T)  # sides[s][a, b]: the end s is in a and the other in b
    routes = [
        (int(side[slot(move.source), other]), int(side[slot(move.target), other]))
        for move in moves
        for side in sides
        for other in range(count)
    ]

    def at_nodes(values: Sequence[Array]) -> Array:
        return np.bincount(ends[0], values[0], nodes) + np.bincount(ends[1], values[1], nodes)

    def hazards(state: Array) -> list[Any]:
        found: list[Any] = []
        for move in moves:
            if move.by is None:
                found += [move.rate] * (2 * count)
                continue
            source, by = slot(move.source), slot(move.by)
            chances = []  # that the other end is in `by`, given that this one is in `source`
            for side in sides:
                joint = np.maximum(state[side[source]], 0)
                chances.append(joint[by] / np.maximum(joint.sum(axis=0), 1e-300))
            around = at_nodes(chances)
            for end, chance in zip(ends, chances, strict=True):
                elsewhere = move.rate * (around[end] - chance)
                found += [elsewhere + move.rate if other == by else elsewhere for other in range(count)]
        return found

    def shares(state: Array) -> Array:
        totals = [
            at_nodes([state[side[compartment]].sum(axis=0) for side in sides]) for compartment in range(count)
        ]
        return np.array(totals) / setting.degrees

    return Flows(
        (start[:, None, ends[0]] * start[None, :, ends[1]]).reshape(count**2, -1), routes, hazards, shares
    )
