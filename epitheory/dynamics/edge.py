"""The edge-based theory with degree correlations, exact for large, static, locally tree-like graphs.

Hold one node susceptible, and let φ(c, k') be the chance that its neighbour of degree k' is in the
compartment c and has not transmitted to it. With θ(k) = Σ P(k'|k) Σ φ(c, k'), each edge of a susceptible
node of degree k transmits at the hazard beta Σ P(k'|k) φ(I, k')/θ(k). The node has k such edges, and the
neighbour k' - 1. For SIR this is s(k) = s0 θ(k)^k.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from epitheory.dynamics.flows import Flows
from epitheory.dynamics.setting import Setting, require_edge_sound
from epitheory.model import Transition
from epitheory.notation.evaluate import Array


def flows(setting: Setting, moves: Sequence[Transition], start: Array) -> Flows:
    """Return the equations. The slots are the node's compartments, the neighbour's, and "has transmitted"."""
    require_edge_sound(moves)
    slot, count, degrees = setting.model.compartments.index, len(start), setting.degrees
    contacts = [(count + slot(move.by), move.rate) for move in moves if move.by is not None]
    routes = [
        (shift + slot(move.source), shift + slot(move.target)) for move in moves for shift in (0, count)
    ]
    routes += [(infectious, 2 * count) for infectious, _ in contacts]
    edges = (degrees, np.maximum(degrees - 1, 0))

    def hazards(state: Array) -> list[Any]:
        theta = np.maximum(setting.neighbours(state[count:-1].sum(axis=0)), 1e-300)
        found: list[Any] = []
        for move in moves:
            if move.by is None:
                found += [move.rate, move.rate]
            else:
                chance = np.clip(setting.neighbours(state[count + slot(move.by)]), 0, theta) / theta
                found += [move.rate * number * chance for number in edges]
        return found + [rate for _, rate in contacts]

    return Flows(
        np.vstack([start, start, np.zeros(len(degrees))]), routes, hazards, lambda state: state[:count]
    )
