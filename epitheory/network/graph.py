"""An explicit network."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from epitheory.errors import InputError
from epitheory.network.degrees import families as degrees
from epitheory.network.ensemble import Ensemble
from epitheory.network.kernels import families as kernels
from epitheory.network.listing import EdgesLike, Listing, checked_weights, listing
from epitheory.notation.evaluate import Array
from epitheory.present import counted

if TYPE_CHECKING:
    import networkx


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Graph:
    """A simple graph, held as a sparse adjacency matrix.

    Loops, repeated edges and isolated nodes are dropped, and so are direction and weights unless they are
    asked for. `notes` says what was dropped.

    Parameters
    ----------
    source
        An edge list (pairs of labels of any kind), a scipy sparse adjacency matrix or a networkx graph.
        For a dense adjacency matrix use `Graph.from_matrix`.
    directed
        Keep direction: in a simulation, infection passes only from an edge's first node to its second.
    weighted
        Keep weights, which multiply the rates of contacts: the third item of each edge, the entries of a
        matrix, or networkx's ``weight``. The weights of repeated edges are added.

    Attributes
    ----------
    adjacency
        The symmetric 0/1 matrix over the nodes that have an edge. Degrees, the ensemble and the spectrum
        are those of this matrix, whatever was kept.
    contacts
        The matrix that simulations run on: the weight of the edge from each row to each column. It is
        `adjacency` unless direction or weights were kept.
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
    contacts: sparse.csr_array
    directed: bool
    weighted: bool
    labels: Sequence[Hashable]
    isolated: int
    notes: tuple[str, ...]

    def __init__(self, source: Graph | EdgesLike, *, directed: bool = False, weighted: bool = False) -> None:
        if isinstance(source, Graph):
            if (directed and not source.directed) or (weighted and not source.weighted):
                raise InputError(
                    "this Graph has no direction or weights left; ask for them when it is first made"
                )
            self.__dict__.update(source.__dict__)
        else:
            self._fill(listing(source, directed, weighted), bool(directed), bool(weighted))

    @classmethod
    def from_matrix(cls, matrix: kernels.Matrix, *, directed: bool = False, weighted: bool = False) -> Graph:
        """Return the graph of a dense or sparse adjacency matrix, whose rows are the sources."""
        try:
            entries = sparse.coo_array(matrix if sparse.issparse(matrix) else np.asarray(matrix, dtype=float))
            return cls(entries, directed=directed, weighted=weighted)
        except InputError:
            raise
        except (TypeError, ValueError) as error:
            raise InputError("an adjacency matrix must hold numbers, in rows of equal length") from error

    def _fill(self, edges: Listing, directed: bool, weighted: bool) -> None:
        loops, size, labels = edges.sources == edges.targets, len(edges.labels), edges.labels
        if loops.all():
            raise InputError("the graph has no edge between two different nodes")
        if directed and edges.directed is False:
            raise InputError("direction was asked for, but this graph is undirected")
        weights = checked_weights(edges) if weighted else np.ones(len(loops), dtype=bool)
        kept = ~loops & (weights > 0)
        if not kept.any():
            raise InputError("every edge has the weight 0")
        ends = edges.sources[kept], edges.targets[kept]
        ends = ends if directed else (np.minimum(*ends), np.maximum(*ends))
        given = sparse.csr_array((weights[kept], ends), shape=(size, size))
        repeats, both_ways = len(ends[0]) - given.nnz, (given + given.T).tocsr()
        linked = np.flatnonzero(np.diff(both_ways.indptr))
        if len(linked) < size:
            labels = (
                labels[linked] if isinstance(labels, np.ndarray) else [labels[i] for i in linked.tolist()]
            )

        def over_linked(matrix: sparse.csr_array) -> sparse.csr_array:
            matrix = matrix[linked][:, linked] if len(linked) < size else matrix
            matrix.sort_indices()
            return matrix.astype(float)

        adjacency = contacts = over_linked(both_ways.astype(bool, copy=False))
        if directed or weighted:
            contacts = over_linked(given if directed else both_ways)
        repeated = "repeated edge" if directed else "repeated or reversed edge"
        changes = [
            f"{verb} {counted(count, noun)}"
            for verb, count, noun in (
                ("dropped", int(loops.sum()), "loop"),
                ("dropped", int((~kept & ~loops).sum()), "weightless edge"),
                ("added the weights of" if weighted else "merged", repeats, repeated),
                ("left out", size - len(linked), "isolated node"),
            )
            if count
        ]
        uneven = edges.weights is not None and bool(np.any(edges.weights != 1))
        ignored = ["weights"] if uneven and not weighted else []
        if edges.directed and not directed:
            ignored.append("direction")
        changes = [*edges.notes, *changes, *(f"ignored {what}" for what in (*ignored, *edges.ignored))]
        self.__dict__.update(
            adjacency=adjacency,
            contacts=contacts,
            directed=directed,
            weighted=weighted,
            labels=labels,
            isolated=size - len(linked),
            notes=("; ".join(changes),) if changes else (),
        )

    def __repr__(self) -> str:
        kind = (", directed" if self.directed else "") + (", weighted" if self.weighted else "")
        return f"<Graph with {self.nodes} nodes and {self.edges} edges{kind}>"

    @property
    def nodes(self) -> int:
        """The number of nodes that have an edge."""
        return int(self.adjacency.shape[0])

    @property
    def edges(self) -> int:
        """The number of edges. Two opposite directed edges count as one."""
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

    def to_networkx(self) -> networkx.Graph:
        """Return a networkx graph with these labels, and with direction and weights if they were kept."""
        import networkx

        labels = self.labels.tolist() if isinstance(self.labels, np.ndarray) else self.labels
        graph = networkx.DiGraph() if self.directed else networkx.Graph()
        graph.add_nodes_from(labels)
        entries = self.edge_entries()
        ends = [[labels[i] for i in column.tolist()] for column in (entries.row, entries.col)]
        if self.weighted:
            graph.add_weighted_edges_from(zip(*ends, entries.data.tolist(), strict=True))
        else:
            graph.add_edges_from(zip(*ends, strict=True))
        return graph

    def edge_entries(self) -> sparse.coo_array:
        """Return `contacts` with each edge once."""
        return self.contacts.tocoo() if self.directed else sparse.triu(self.contacts, format="coo")
