"""The spectral radius of a directed graph, against closed forms and a dense solver."""

from fractions import Fraction

import mpmath
import networkx as nx
import numpy as np
import pytest
from scipy import sparse

import epitheory as et
from epitheory.spectral import directed
from epitheory.spectral.directed import directed_eigenvalue
from epitheory.spectral.graphs import contacts_eigenvalue
from epitheory.spectral.perron import Eigenvalue


def ring(weights):
    nodes = np.arange(len(weights))
    return sparse.csr_array((np.array(weights, dtype=float), (nodes, np.roll(nodes, -1))))


def clique(nodes):
    return np.ones((nodes, nodes)) - np.eye(nodes)


def geometric_mean(weights):
    with mpmath.workdps(40):
        return mpmath.root(mpmath.fprod(weights), len(weights))


def random_digraph(seed, nodes=40, degree=2):
    chance = np.random.default_rng(seed)
    return (chance.random((nodes, nodes)) < degree / nodes) * chance.lognormal(size=(nodes, nodes))


def radius(matrix):
    return np.abs(np.linalg.eigvals(matrix)).max()


def assert_tight(found, exact, slack=0):
    assert found.certified
    assert found.lower * (1 - slack) <= exact <= found.upper * (1 + slack)
    assert found.lower <= found.value <= found.upper
    assert found.error < 1e-10


@pytest.mark.parametrize(("nodes", "decades"), [(2, 1), (3, 100), (7, 1), (60, 8), (500, 1), (2_100, 0.1)])
def test_a_ring_has_the_geometric_mean_of_its_weights(nodes, decades):
    weights = 10 ** np.random.default_rng(nodes).uniform(-decades, decades, nodes)
    assert_tight(directed_eigenvalue(ring(weights)), geometric_mean(weights))


@pytest.mark.parametrize("unit", [2.0**-1020, 1, 2.0**1018])
def test_weights_of_any_size_scale_the_eigenvalue(unit):
    assert_tight(directed_eigenvalue(ring([unit, 4 * unit, 2 * unit])), 2 * unit)
    assert_tight(directed_eigenvalue(unit * nx.to_scipy_sparse_array(nx.star_graph(100))), 10 * unit)


def test_a_graph_with_direction_kept_gets_the_directed_eigenvalue():
    graph = et.Graph([("a", "b", 1), ("b", "c", 2), ("c", "a", 32)], directed=True, weighted=True)
    assert_tight(contacts_eigenvalue(graph), 4)


@pytest.mark.parametrize(
    "matrix",
    [np.zeros((3, 3)), np.eye(50, k=1), np.triu(random_digraph(1, degree=20), 1), ring([1, 0, 1])],
    ids=["empty", "chain", "random", "ring with a stored zero"],
)
def test_a_graph_without_a_cycle_has_exactly_zero(matrix):
    assert directed_eigenvalue(sparse.csr_array(matrix)) == Eigenvalue(0, 0, 0, True)


@pytest.mark.parametrize("place", range(3))
def test_the_strongest_component_wins_wherever_it_lies(place):
    parts = [ring([1, 4]), sparse.csr_array(clique(4))]
    parts.insert(place, ring([1, 4, 16]))
    matrix = sparse.block_diag(parts).toarray()
    matrix[0, 4] = matrix[4, 8] = 1e30  # from each component to the next
    assert_tight(directed_eigenvalue(sparse.csr_array(matrix)), 4)


@pytest.mark.parametrize("second", [2, 2 + 1e-9])
def test_components_that_tie_or_nearly_tie_are_enclosed(second):
    matrix = sparse.block_diag([ring([1, 4]), ring([second / 2, second, 2 * second])]).toarray()
    matrix[0, 2] = 1
    assert_tight(directed_eigenvalue(sparse.csr_array(matrix)), second)


@pytest.mark.parametrize("length", [3, 40, 1_000])
def test_a_clique_with_a_long_cycle_attached_has_the_root_of_its_renewal_equation(length):
    graph = nx.complete_graph(10, nx.DiGraph)
    nx.add_cycle(graph, [0, *range(10, 9 + length)])
    with mpmath.workdps(40):  # a walk first returns to node 0 through the clique or round the cycle
        exact = mpmath.findroot(lambda x: 9 / (x * (x - 8)) + x**-length - 1, 9)
    assert_tight(contacts_eigenvalue(et.Graph(graph, directed=True)), exact)


@pytest.mark.parametrize("unit", [2.0**-900, 1])
def test_a_perron_vector_may_fall_below_the_smallest_float(unit):
    matrix = ring([1e-3] * 300).toarray()
    matrix[0, 1] = matrix[1, 0] = 1  # the long way round adds 1e-897 to the eigenvalue of this pair
    assert_tight(directed_eigenvalue(sparse.csr_array(unit * matrix)), unit)


def test_a_component_that_is_solved_at_once_does_not_stop_a_slow_one():
    weights = np.random.default_rng(1).uniform(2, 4, 100)
    matrix = sparse.block_diag([ring([1, 1]), ring(weights)])
    assert_tight(directed_eigenvalue(matrix), geometric_mean(weights))


@pytest.mark.parametrize("sizes", [(1, 9), (2, 3, 5), (1, 2, 3, 4, 5, 6, 7)])
def test_layers_in_a_ring_have_the_geometric_mean_of_their_sizes(sizes):
    layer = np.repeat(np.arange(len(sizes)), sizes)
    matrix = 1.0 * ((layer[:, None] + 1) % len(sizes) == layer)
    assert_tight(directed_eigenvalue(sparse.csr_array(matrix)), geometric_mean(sizes))


@pytest.mark.parametrize("degree", [1.5, 3, 10])
def test_random_digraphs_agree_with_a_dense_solver(degree):
    for seed in range(6):
        matrix = random_digraph(seed, degree=degree)
        assert_tight(directed_eigenvalue(sparse.csr_array(matrix)), radius(matrix), slack=1e-13)


def test_rounding_never_pushes_a_clique_out_of_its_enclosure():
    for nodes in range(2, 20):
        for weight in (0.1, 0.7):
            found = directed_eigenvalue(sparse.csr_array(weight * clique(nodes)))
            assert_tight(found, (nodes - 1) * Fraction(weight))


def test_the_rounding_of_large_logarithms_is_allowed_for(monkeypatch):
    for logs in np.random.default_rng(1).uniform(0.9, 1, (100, 4)) * [1, 150, 1, 300]:
        with mpmath.workdps(40):  # the weights for which exp(logs) is the Perron vector
            weights = [float(mpmath.exp(mpmath.mpf(logs[n - 1]) - logs[n])) for n in (1, 2, 3, 0)]
        monkeypatch.setattr(directed, "_vectors", lambda *_, logs=logs: [logs])
        assert_tight(directed_eigenvalue(ring(weights)), geometric_mean(weights))


@pytest.mark.parametrize("noise", [1e-8, 1e-3, 3])
def test_a_poor_vector_widens_the_enclosure(monkeypatch, noise):
    real, chance = directed._vectors, np.random.default_rng(1)

    def poor(matrix, component):
        for _, logs in zip(range(15), real(matrix, component), strict=False):
            yield logs + noise * chance.normal(size=len(logs))

    monkeypatch.setattr(directed, "_vectors", poor)
    for seed in range(4):
        matrix = random_digraph(seed, degree=3)
        found = directed_eigenvalue(sparse.csr_array(matrix))
        assert found.lower <= radius(matrix) <= found.upper


def test_a_hub_does_not_count_the_edges_to_nodes_that_were_dropped(monkeypatch):
    monkeypatch.setattr(directed, "_vectors", lambda matrix, _: [np.zeros(matrix.shape[0])])
    found = directed_eigenvalue(nx.to_scipy_sparse_array(nx.star_graph(9), dtype=float))
    assert found.lower <= 3 <= found.upper
