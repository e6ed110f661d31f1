"""An explicit network."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from epitheory.errors import InputError
from epitheory.network import degrees, kernels
from epitheory.network.ensemble import Ensemble
from epitheory.notation.evaluate import Array


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Graph:
    """A simple undirected graph, held as a sparse adjacency matrix.

    Loops, repeated edges, direction, weights and isolated nodes are dropped, and `notes` says so.

    Parameters
    ----------
    source
        An edge list (pairs of labels of any kind), a scipy sparse adjacency matrix or a networkx graph.
        For a dense adjacency matrix use `Graph.from_matrix`.

    Attributes
    ----------
    adjacency
        The symmetric 0/1 matrix over the nodes that have an edge.
    labels
        The label of each of those nodes.
    isolated
        The number of nodes without an edge, which are not in the matrix.

    Examples
    --------
    >>> Graph([("a", "b"), ("b", "c")]).degrees.tolist()
    [1, 2, 1]
    """

    adjacency: sparse.csr_array
    labels: Sequence[Any]
    isolated: int
    notes: tuple[str, ...]

    def __init__(self, source: Any) -> None:
        if isinstance(source, Graph):
            self.__dict__.update(source.__dict__)
        elif sparse.issparse(source):
            self._fill(*_from_matrix(source))
        elif hasattr(source, "is_directed"):
            self._fill(*_from_networkx(source))
        else:
            self._fill(*_from_edges(source))

    @classmethod
    def from_matrix(cls, matrix: Any) -> Graph:
        """Return the graph of a dense or sparse adjacency matrix."""
        try:
            return cls(
                sparse.coo_array(matrix if sparse.issparse(matrix) else np.asarray(matrix, dtype=float))
            )
        except InputError:
            raise
        except (TypeError, ValueError) as error:
            raise InputError("an adjacency matrix must hold numbers, in rows of equal length") from error

    @classmethod
    def _from_indices(
        cls, sources: Array, targets: Array, labels: Sequence[Any], ignored: Iterable[str] = ()
    ) -> Graph:
        """Return the graph of edges given as positions in `labels`; `ignored` joins the note."""
        graph = cls.__new__(cls)
        graph._fill(sources, targets, labels, list(ignored))
        return graph

    def _fill(self, sources: Array, targets: Array, labels: Sequence[Any], ignored: list[str]) -> None:
        loops, size = sources == targets, len(labels)
        if loops.all():
            raise InputError("the graph has no edge between two different nodes")
        low, high = np.minimum(sources, targets)[~loops], np.maximum(sources, targets)[~loops]
        upper = sparse.csr_array((np.ones(len(low), dtype=bool), (low, high)), shape=(size, size))
        repeats = len(low) - upper.nnz
        adjacency = (upper + upper.T).tocsr()
        linked = np.flatnonzero(np.diff(adjacency.indptr))
        if len(linked) < size:
            adjacency = adjacency[linked][:, linked]
            labels = labels[linked] if isinstance(labels, np.ndarray) else [labels[i] for i in linked]
        adjacency.sort_indices()
        changes = [
            f"{verb} {count} {noun}{'s' * (count > 1)}"
            for verb, count, noun in (
                ("dropped", int(loops.sum()), "loop"),
                ("merged", repeats, "repeated or reversed edge"),
                ("left out", size - len(linked), "isolated node"),
            )
            if count
        ]
        changes += [f"ignored {what}" for what in ignored]
        self.__dict__.update(
            adjacency=adjacency.astype(float),
            labels=labels,
            isolated=size - len(linked),
            notes=("; ".join(changes),) if changes else (),
        )

    def __repr__(self) -> str:
        return f"<Graph with {self.nodes} nodes and {self.edges} edges>"

    @property
    def nodes(self) -> int:
        """The number of nodes that have an edge."""
        return int(self.adjacency.shape[0])

    @property
    def edges(self) -> int:
        """The number of edges."""
        return int(self.adjacency.nnz) // 2

    @cached_property
    def degrees(self) -> Array:
        """The degree of each node."""
        return np.diff(self.adjacency.indptr).astype(np.int64)

    def ensemble(self) -> Ensemble:
        """Return the measured P(k) and P(k'|k). Its ``at()`` has k_nn(k) and the assortativity r."""
        values, members, counts = np.unique(self.degrees, return_inverse=True, return_counts=True)
        classes = sparse.csr_array((np.ones(self.nodes), members, np.arange(self.nodes + 1)))
        kernel = kernels.joint(classes.T @ (self.adjacency @ classes), values)
        table = replace(degrees.table(values, counts=counts), label=f"the degrees of {self.nodes} nodes")
        return Ensemble(
            kernel=replace(kernel, label="their measured kernel", degrees=table, notes=self.notes)
        )


Parts = tuple[Array, Array, Sequence[Any], list[str]]


def _from_matrix(matrix: Any) -> Parts:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"an adjacency matrix must be square, but this one has the shape {matrix.shape}")
    entries = sparse.csr_array(matrix, dtype=float, copy=True)
    entries.sum_duplicates()
    entries.eliminate_zeros()
    if not np.all(np.isfinite(entries.data) & (entries.data > 0)):
        raise InputError("an adjacency matrix cannot hold negative or undefined entries")
    ignored = ["weights"] * bool(np.any(entries.data != 1))
    directed = ((entries != 0) != (entries.T != 0)).nnz > 0
    kept = entries.tocoo() if directed else sparse.triu(entries, format="coo")
    return kept.row, kept.col, range(matrix.shape[0]), ignored + ["direction"] * directed


def _from_networkx(graph: Any) -> Parts:
    position = {node: i for i, node in enumerate(graph)}
    ends = np.array([(position[u], position[v]) for u, v in graph.edges()], dtype=np.int64).reshape(-1, 2)
    weighted = any(weight != 1 for _, _, weight in graph.edges(data="weight", default=1))
    return (
        ends[:, 0],
        ends[:, 1],
        list(position),
        ["weights"] * weighted + ["direction"] * graph.is_directed(),
    )


def _from_edges(edges: Any) -> Parts:
    if isinstance(edges, str) or hasattr(edges, "__fspath__"):
        raise InputError("Graph takes edges, not a name; epitheory.read_graph reads a file")
    if isinstance(edges, np.ndarray) and edges.ndim == 2 and edges.shape[1] != 2:
        raise InputError("an edge array has two columns; for an adjacency matrix use Graph.from_matrix")
    if isinstance(edges, np.ndarray) and edges.ndim == 2 and edges.dtype.kind in "iu":
        labels, ends = np.unique(edges.ravel(), return_inverse=True)
        return ends[0::2], ends[1::2], labels, []  # type: ignore[return-value]
    position: dict[Any, int] = {}
    try:
        ends = np.array(
            [position.setdefault(node, len(position)) for u, v in edges for node in (u, v)], dtype=np.int64
        )
    except (TypeError, ValueError) as error:
        raise InputError("an edge list holds pairs of node labels") from error
    return ends[0::2], ends[1::2], list(position), []
