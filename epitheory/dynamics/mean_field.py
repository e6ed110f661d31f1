"""The theories in which neighbours are independent: `annealed`, `excess` and `individual`.

A contact with the compartment I has the hazard beta (M i), where (M i) is

- k Σ P(k'|k) i(k') for `annealed` (Boguñá, Pastor-Satorras and Vespignani 2003, Eq. 1);
- k Σ P(k'|k) (1 - 1/k') i(k') for `excess`, which discounts the edge that the neighbour was infected by;
- Σ A(j, l) i(l) for `individual`.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from epitheory.dynamics.flows import Flows
from epitheory.dynamics.setting import Setting
from epitheory.model import Transition
from epitheory.notation.evaluate import Array


def flows(setting: Setting, moves: Sequence[Transition], start: Array) -> Flows:
    """Return the equations, with one slot for each compartment."""
    slot, degrees = setting.model.compartments.index, setting.degrees
    share = 1 - 1 / np.maximum(degrees, 1) if setting.theory == "excess" else 1.0

    def contacts(values: Array) -> Array:
        if setting.graph is not None:
            return setting.graph.adjacency @ values
        return degrees * setting.neighbours(share * values)

    def hazards(state: Array) -> list[Any]:
        met = {by: contacts(state[slot(by)]) for by in {move.by for move in moves if move.by is not None}}
        return [move.rate if move.by is None else move.rate * met[move.by] for move in moves]

    return Flows(
        start, [(slot(move.source), slot(move.target)) for move in moves], hazards, lambda state: state
    )
