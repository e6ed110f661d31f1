"""A structure as a theory sees it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import connected_components

from epitheory.model.placing import Units
from epitheory.network.classes import DegreeClasses
from epitheory.network.graph import Graph
from epitheory.notation.evaluate import Array


@dataclass(frozen=True, eq=False)
class Setting:
    """The `units` that a theory follows, with the `classes` or the `graph` that joins them, if any.

    Nodes of degree 0, if there are any, are the first of the degree classes.
    """

    units: Units
    classes: DegreeClasses | None = None
    graph: Graph | None = None

    @property
    def degrees(self) -> Array:
        """The degree of each unit."""
        return self.units.degrees

    @property
    def linked(self) -> slice:
        """The units that have edges."""
        return slice(int(self.classes is not None and self.classes.isolated > 0), None)

    @cached_property
    def components(self) -> Array:
        """A number for each unit, shared by those that edges connect."""
        if self.graph is not None:
            return connected_components(self.graph.adjacency, directed=False)[1]
        if self.classes is None:
            return np.zeros(1, dtype=int)
        return np.concatenate(
            [np.zeros(self.linked.start, dtype=int), self.linked.start + self.classes.groups]
        )

    def neighbours(self, values: Array) -> Array:
        """Return the mean of `values` over each class's neighbours."""
        assert self.classes is not None
        result = np.zeros(len(values))
        result[self.linked] = self.classes.mixing.apply(values[self.linked])
        return result
