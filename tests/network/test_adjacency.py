import numpy as np
import pytest

import epitheory as et


@pytest.mark.parametrize("edges", [5, 60, 2_000])
def test_the_sorted_construction_is_the_plain_matrix(edges):
    pairs = np.random.default_rng(edges).integers(40, size=(edges, 2))
    full = np.zeros((40, 40))
    for u, v in pairs:
        full[u, v] = full[v, u] = u != v
    graph = et.Graph(pairs.tolist())
    assert graph.adjacency.has_canonical_format
    assert graph.adjacency.nnz == full.sum()
    np.testing.assert_array_equal(graph.adjacency.toarray(), full[np.ix_(graph.labels, graph.labels)])
