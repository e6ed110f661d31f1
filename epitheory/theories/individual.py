"""The nodes of a graph, taken to be independent: (M i)(j) = Σ A(j, l) i(l). The quenched mean field."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from epitheory.notation.evaluate import Array
from epitheory.spectral.graphs import adjacency_eigenvalue
from epitheory.theories.fixed_point import Operator
from epitheory.theories.mean_field import Contacts, MeanField


class _NodeContacts(Contacts):
    @property
    def edges(self) -> Array:
        return np.ones(len(self.degrees))

    @cached_property
    def eigenvalue(self) -> float:
        assert self.setting.graph is not None
        return adjacency_eigenvalue(self.setting.graph).value

    def operator(self, weights: Array) -> Operator:
        assert self.setting.graph is not None
        return Operator(self.setting.graph.adjacency.dot)


class Individual(MeanField):
    """The `individual` theory."""

    name = "individual"
    also_called = ("qmf", "nimfa")
    follows = "nodes"
    contacts = _NodeContacts


THEORY = Individual()
