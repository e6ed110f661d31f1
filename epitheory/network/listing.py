"""Take the edges of a graph from any of the forms that it comes in."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from epitheory.errors import InputError
from epitheory.notation.evaluate import Array

if TYPE_CHECKING:
    import networkx


class Listing(NamedTuple):
    """Edges as positions in `labels`. `directed` is None where the source does not say."""

    sources: Array
    targets: Array
    labels: Sequence[Hashable]
    weights: Array | None = None
    directed: bool | None = None
    ignored: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


EdgesLike: TypeAlias = (
    "Listing | Iterable[Iterable[Hashable]] | networkx.Graph | sparse.sparray | sparse.spmatrix"
)


def listing(source: EdgesLike, directed: bool, weighted: bool) -> Listing:
    """Return the edges of a matrix, a networkx graph, an edge list, or what a file reader found."""
    if isinstance(source, Listing):
        return source
    if sparse.issparse(source):
        return _from_matrix(source, directed, weighted)
    return _from_networkx(source) if hasattr(source, "is_directed") else _from_edges(source)


def checked_weights(edges: Listing) -> Array:
    """Return the weights, refusing any that cannot multiply a rate."""
    if edges.weights is None:
        raise InputError("weights were asked for, but this graph has none")
    wrong = np.flatnonzero(~(np.isfinite(edges.weights) & (edges.weights >= 0)))
    if len(wrong):
        u, v = (str(edges.labels[ends[wrong[0]]])[:40] for ends in (edges.sources, edges.targets))
        raise InputError(
            f"a weight must be a number from 0 up, but the edge {u}, {v} has {edges.weights[wrong[0]]:g}"
        )
    return edges.weights.astype(float)


def _numbers(weights: list[Any]) -> Array:
    """Return weights as floats, with NaN for what is not a number."""

    def one(weight: Any) -> float:
        try:
            return float(weight)
        except (TypeError, ValueError, OverflowError):
            return np.nan

    return np.array([one(weight) for weight in weights])


def _from_matrix(matrix: sparse.sparray, directed: bool, weighted: bool) -> Listing:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"an adjacency matrix must be square, but this one has the shape {matrix.shape}")
    entries = sparse.csr_array(matrix, dtype=float, copy=True)
    entries.sum_duplicates()
    entries.eliminate_zeros()
    if not np.all(np.isfinite(entries.data) & (entries.data > 0)):
        raise InputError("an adjacency matrix cannot hold negative or undefined entries")
    compared = entries if weighted else entries != 0
    directed = directed or (compared != compared.T).nnz > 0
    kept = entries.tocoo() if directed else sparse.triu(entries, format="coo")
    lost = not weighted and np.all(kept.data == 1) and np.any(entries.data != 1)  # below the diagonal alone
    return Listing(
        kept.row, kept.col, range(matrix.shape[0]), kept.data, directed, ("weights",) if lost else ()
    )


def _from_networkx(graph: networkx.Graph) -> Listing:
    position = {node: i for i, node in enumerate(graph)}
    ends = np.array([(position[u], position[v]) for u, v in graph.edges()], dtype=np.int64).reshape(-1, 2)
    given = [weight for _, _, weight in graph.edges(data="weight")]
    weights = None
    if any(weight is not None for weight in given):
        weights = _numbers([1 if weight is None else weight for weight in given])
    return Listing(ends[:, 0], ends[:, 1], list(position), weights, graph.is_directed())


def _from_edges(edges: Iterable[Iterable[Hashable]]) -> Listing:
    if isinstance(edges, str) or hasattr(edges, "__fspath__"):
        raise InputError("Graph takes edges, not a name; epitheory.read_graph reads a file")
    if isinstance(edges, np.ndarray) and edges.ndim == 2 and edges.shape[1] != 2:
        raise InputError("an edge array has two columns; for an adjacency matrix use Graph.from_matrix")
    if isinstance(edges, np.ndarray) and edges.ndim == 2 and edges.dtype.kind in "iu":
        labels, ends = np.unique(edges.ravel(), return_inverse=True)
        return Listing(ends[0::2], ends[1::2], labels)  # type: ignore[arg-type]
    position: dict[Hashable, int] = {}
    places, extra = [], []
    refusal = InputError("an edge list holds pairs of node labels, either all with a weight or all without")
    try:
        for u, v, *weight in edges:
            places += [position.setdefault(u, len(position)), position.setdefault(v, len(position))]
            extra.append(weight)
    except (TypeError, ValueError) as error:
        raise refusal from error
    if {len(weight) for weight in extra} not in (set(), {0}, {1}):
        raise refusal
    ends = np.array(places, dtype=np.int64)
    weights = _numbers([weight for (weight,) in extra]) if any(extra) else None
    return Listing(ends[0::2], ends[1::2], list(position), weights)
