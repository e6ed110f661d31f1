"""The adjacency and non-backtracking eigenvalues of a graph, with enclosures.

Both are the largest root x of a symmetric matrix H(x) with non-positive entries off its diagonal:
x - A for the adjacency matrix, and x² - xA + D - 1 for the non-backtracking one (Ihara and Bass). H is
positive definite above the root, so any vector v with v'H(x)v = 0 shows that x is a lower bound, and a
positive v with H(x)v > 0 gives a Collatz-Wielandt upper bound.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import ArpackError, cg, eigsh, splu

from epitheory import limits
from epitheory.errors import InputError
from epitheory.network.graph import Graph
from epitheory.notation.evaluate import EPS, Array
from epitheory.spectral.directed import directed_eigenvalue
from epitheory.spectral.perron import Eigenvalue, top_pair

_DENSE = 300


@dataclass(frozen=True)
class NodeLocalisation:
    """Where the adjacency matrix's leading eigenvector v lies, with the weights v² adding up to 1.

    `inverse_participation` is Σ v⁴: 1/N if v is even, of order 1 if it is localised (Goltsev et al. 2012).
    `nodes` is how many hold 90% of the weight, and `heaviest` has the weights of the first few by label.
    """

    inverse_participation: float
    nodes: int
    heaviest: dict[str, float]


def adjacency_eigenvalue(graph: Graph) -> Eigenvalue:
    """Return the largest eigenvalue of the adjacency matrix."""
    return _symmetric_eigenvalue(graph.adjacency, float(graph.degrees.max()))[0]


def adjacency_mode(graph: Graph) -> tuple[Eigenvalue, NodeLocalisation]:
    """Return the same, and where its eigenvector lies."""
    value, vector = _symmetric_eigenvalue(graph.adjacency, float(graph.degrees.max()))
    weights = vector**2 / np.sum(vector**2)
    order = np.argsort(-weights.round(12), kind="stable")
    count = int(np.searchsorted(np.cumsum(weights[order]), 0.9 - 1e-9)) + 1
    heaviest = {str(graph.labels[node]): float(weights[node]) for node in order[: min(count, 5)]}
    return value, NodeLocalisation(float(np.sum(weights**2)), count, heaviest)


def contacts_eigenvalue(graph: Graph) -> Eigenvalue:
    """Return the largest eigenvalue with the weights and the direction that were kept."""
    if graph.is_plain:
        return adjacency_eigenvalue(graph)
    if not 1 / limits.WEIGHT <= graph.contacts.data.min() <= graph.contacts.data.max() <= limits.WEIGHT:
        raise InputError("for an eigenvalue, each weight must be from 1e-150 to 1e150; change their unit")
    if (graph.contacts != graph.contacts.T).nnz:
        return directed_eigenvalue(graph.contacts)
    unit = 2.0 ** math.floor(math.log2(graph.contacts.data.max()))  # dividing by it is exact
    matrix = graph.contacts / unit
    ceiling = float(matrix.sum(axis=1).max() * (1 + (graph.degrees.max() + 1) * EPS))
    found = _symmetric_eigenvalue(matrix, ceiling)[0]
    return Eigenvalue(unit * found.value, unit * found.lower, unit * found.upper, True)


def _symmetric_eigenvalue(matrix: sparse.csr_array, ceiling: float) -> tuple[Eigenvalue, Array]:
    vector, slow = _top_vector(matrix, np.sqrt(matrix.sum(axis=1)))
    value = float(np.sum(vector * (matrix @ vector)) / np.sum(vector**2))

    def bounds(x: float) -> bool:
        return _positive_solution(x * sparse.eye_array(len(vector)) - matrix, slow) is not None

    return _enclose(value, bounds, ceiling), vector


def nonbacktracking_eigenvalue(graph: Graph) -> Eigenvalue:
    """Return the largest eigenvalue of the non-backtracking matrix: 0 for a forest, 1 for lone cycles."""
    core = _two_core(graph.adjacency)
    if core.shape[0] == 0:
        return Eigenvalue(0.0, 0.0, 0.0, True)
    _, component = connected_components(core, directed=False)
    branched = np.flatnonzero(np.isin(component, component[np.diff(core.indptr) > 2]))
    if len(branched) == 0:
        return Eigenvalue(1.0, 1.0, 1.0, True)
    core = core[branched][:, branched]
    excess = np.diff(core.indptr) - 1.0

    # Alternate between the root for a vector and the best vector for that root. The roots rise quadratically.
    vector, value, slow = np.ones(len(excess)), float(excess.mean()), False
    for _ in range(100):
        vector, slow = _top_vector(value * core + sparse.diags_array(excess.max() - excess), vector, slow)
        half = np.sum(vector * (core @ vector)) / np.sum(vector**2) / 2
        square = half**2 - np.sum(excess * vector**2) / np.sum(vector**2)
        root = half + math.sqrt(square) if square >= 0 else value  # a vector with no root shows nothing
        gain, value = root - value, max(value, float(root))
        if gain < 1e-13 * value:
            break

    def bounds(x: float) -> bool:
        # On the edge from i to j, x v_j - v_i is then the Collatz-Wielandt vector; it must be positive.
        test = _positive_solution(sparse.diags_array(x**2 + excess) - x * core, slow)
        rows, columns = core.nonzero()
        return test is not None and bool(np.all(x * test[columns] > test[rows] * (1 + 4 * EPS)))

    return _enclose(value, bounds, float(excess.max()))


def _enclose(value: float, bounds: Callable[[float], bool], ceiling: float) -> Eigenvalue:
    trials = (value * (1 + margin) for margin in (1e-10, 1e-8, 1e-6, 1e-4, 1e-2))
    upper = next((x for x in trials if x < ceiling and bounds(x)), ceiling)
    value = min(value, upper)
    return Eigenvalue(value, value * (1 - 1e-11), upper, True)


def _two_core(adjacency: sparse.csr_array) -> sparse.csr_array:
    """Return the graph without the trees that hang from it."""
    degrees, indptr, indices = np.diff(adjacency.indptr), adjacency.indptr, adjacency.indices
    leaves = np.flatnonzero(degrees == 1).tolist()
    while leaves:
        node = leaves.pop()
        degrees[node] = 0
        for neighbour in indices[indptr[node] : indptr[node + 1]].tolist():
            if degrees[neighbour] > 0:
                degrees[neighbour] -= 1
                if degrees[neighbour] == 1:
                    leaves.append(neighbour)
    kept = np.flatnonzero(degrees > 1)
    return adjacency[kept][:, kept]


def _top_vector(matrix: sparse.sparray, start: Array, slow: bool = False) -> tuple[Array, bool]:
    """Return the Perron vector of a symmetric non-negative matrix, and whether Lanczos was too slow."""
    if matrix.shape[0] <= _DENSE:
        return top_pair(matrix.toarray())[1], True
    if not slow:
        try:
            start = np.abs(start) / np.abs(start).max() + 1e-3
            return np.abs(
                eigsh(matrix, 1, which="LA", v0=start, ncv=30, maxiter=60, tol=1e-12)[1][:, 0]
            ), False
        except ArpackError:
            pass
    # A tiny gap comes with chains and lattices, which factorise cheaply: use Noda's inverse iteration.
    vector, identity, value = np.ones(matrix.shape[0]), sparse.eye_array(matrix.shape[0]), 0.0
    for _ in range(60):
        image = matrix @ vector
        previous, value = value, float(vector @ image / (vector @ vector))
        shift = np.max(image / vector) * (1 + 1e-14)
        if abs(value - previous) < 4 * EPS * value and shift < value * (1 + 1e-9):
            break
        vector = np.abs(_solve(shift * identity - matrix, vector))
        vector = np.maximum(vector / vector.max(), 1e-140)
    return vector, True


def _solve(matrix: sparse.sparray, right: Array) -> Array:
    return splu(sparse.csc_array(matrix), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0).solve(right)


def _positive_solution(matrix: sparse.sparray, direct: bool) -> Array | None:
    """Return a positive v for which ``matrix @ v`` is positive beyond rounding, if one is found."""
    matrix, ones = sparse.csr_array(matrix), np.ones(matrix.shape[0])
    try:
        with np.errstate(all="ignore"):
            test = _solve(matrix, ones) if direct else cg(matrix, ones, rtol=0, atol=0.1, maxiter=3_000)[0]
    except RuntimeError:  # singular
        return None
    rounding = (np.diff(matrix.indptr) + 4) * EPS * (abs(matrix) @ test)
    return test if np.all(test > 0) and np.all(matrix @ test > rounding) else None
