"""Pairs of degree classes, for any model (Eames and Keeling 2002). It is also called the pair approximation.

Each pair of degrees carries the joint state of an edge's two ends. Triples are closed by
[A B_k C] = (k - 1)/k [A B_k][B_k C]/[B_k]. Where nobody is infected twice, that is the edge theory.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from epitheory.model.values import NumericModel
from epitheory.notation.evaluate import Array
from epitheory.theories.edge import Percolation
from epitheory.theories.end_state import EndState
from epitheory.theories.flows import Equations
from epitheory.theories.infection import Infection
from epitheory.theories.pair_formulas import PairFormulas
from epitheory.theories.pairs import Pairs, pair_flows, require_memory
from epitheory.theories.setting import Setting
from epitheory.theories.theory import Theory


class _ClassPairs:
    """The pairs k <= k' that edges join, with the weight P(k'|k) that each has at either end."""

    def __init__(self, kernel: Array) -> None:
        first, second = np.nonzero(np.triu(kernel + kernel.T))
        half = np.where(first == second, 0.5, 1)
        self.size, self.ends = len(kernel), [first, second]
        self.weights = [half * kernel[first, second], half * kernel[second, first]]

    def mean(self, values: list[Array] | Array) -> Array:
        """Return the mean over each class's edges of values at the two ends."""
        parts = zip(self.ends, self.weights, values, strict=True)
        return np.sum([np.bincount(end, weight * value, self.size) for end, weight, value in parts], axis=0)


class _ClassStates(Pairs, Percolation):
    @cached_property
    def _pairs(self) -> _ClassPairs:
        assert self.setting.classes is not None
        return _ClassPairs(self.setting.classes.matrix)

    def echo(self, values: Array) -> Array:
        return (self.degrees - 1) * values

    def links(self) -> tuple[Array, Array]:
        return self._pairs.ends[0], self._pairs.ends[1]

    def hazards(self, exposed: Array, susceptible: Array) -> tuple[Array, Array]:
        each = self._pairs.mean(exposed) / self._pairs.mean(susceptible)
        return (self.degrees - 1) * each, self.degrees * each

    def outbreak(self, infection: Infection, hosts: Array, seed: Array) -> Array | None:
        return None if infection.hosts_move else super().outbreak(infection, hosts, seed)


class Pairwise(Theory):
    """The `pairwise` theory."""

    name = "pairwise"
    also_called = ("pair-approximation",)
    follows = "classes"
    formulas = PairFormulas

    def equations(self, setting: Setting, model: NumericModel, start: Array) -> Equations:
        assert setting.classes is not None
        count = len(setting.degrees)
        require_memory(self.name, count * (count + 1) // 2, len(start), "give a smaller cutoff")
        # Isolated nodes are followed as the ends of an edge that carries nothing.
        kernel = np.eye(count)
        kernel[setting.linked, setting.linked] = setting.classes.matrix
        pairs, others = _ClassPairs(kernel), np.maximum(setting.degrees - 1, 0)

        def elsewhere(joints: list[Array], by: int) -> list[Array]:
            present = pairs.mean([joint.sum(axis=0) for joint in joints])
            around = others * pairs.mean([joint[by] for joint in joints]) / np.maximum(present, 1e-300)
            return [around[end] for end in pairs.ends]

        along = [1.0 * (setting.degrees[end] > 0) for end in pairs.ends]
        return pair_flows(model, start, pairs.ends, setting.components, along, elsewhere, pairs.mean)

    def end_state(self, setting: Setting) -> EndState:
        return _ClassStates(setting)


THEORY = Pairwise()
