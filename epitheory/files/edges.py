"""The edges of a file as they are written, before they become a simple graph."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from epitheory.network.graph import Graph
from epitheory.notation.evaluate import Array


@dataclass(frozen=True, eq=False)
class Edges:
    """Edges with their loops, repeats, direction and weights.

    Attributes
    ----------
    sources, targets
        The ends of each edge, as positions in `labels`. A symmetric matrix gives each edge once.
    weights
        One for each edge, or None if the file has none.
    directed
        Whether the file says that its edges have a direction; None if it does not say.
    ignored
        What else the file held, such as times.
    notes
        The choices that were made in reading it.
    """

    sources: Array
    targets: Array
    labels: Sequence[Any]
    weights: Array | None = None
    directed: bool | None = None
    ignored: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    def graph(self) -> Graph:
        """Return the simple undirected graph, with one note on all that was changed."""
        weighted = self.weights is not None and bool(np.any(self.weights != 1))
        ignored = ["direction"] * bool(self.directed) + ["weights"] * weighted + list(self.ignored)
        listed = " and ".join(filter(None, [", ".join(ignored[:-1]), *ignored[-1:]]))
        graph = Graph._from_indices(self.sources, self.targets, self.labels, [listed] * bool(listed))
        if self.notes:
            object.__setattr__(graph, "notes", ("; ".join([*self.notes, *graph.notes]),))
        return graph
