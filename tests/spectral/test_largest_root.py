"""Each route to a graph's eigenvalues, on the shapes that lead to it."""

import networkx as nx
import numpy as np
import pytest
from scipy import optimize

import epitheory as et
from epitheory.spectral import graphs, krylov, largest_root
from epitheory.spectral.graphs import adjacency_eigenvalue, nonbacktracking_eigenvalue


def piece(chance):
    size, seed = int(chance.integers(4, 30)), int(chance.integers(1000))
    makers = [
        lambda: nx.path_graph(2 * size),
        lambda: nx.cycle_graph(size),
        lambda: nx.star_graph(size),
        lambda: nx.complete_graph(size // 5 + 3),
        lambda: nx.complete_bipartite_graph(2, size),
        lambda: nx.ladder_graph(size),
        lambda: nx.grid_2d_graph(4, size // 3 + 1),
        lambda: nx.random_labeled_tree(size, seed=seed),
        lambda: nx.gnm_random_graph(size, size + 3, seed=seed),
        lambda: nx.windmill_graph(size // 3 + 2, 3),
    ]
    return makers[chance.integers(len(makers))]()


def patchwork(seed):
    chance = np.random.default_rng(seed)
    graph = nx.disjoint_union_all([piece(chance) for _ in range(chance.integers(1, 4))])
    graph.add_edges_from(chance.integers(len(graph), size=(chance.integers(3), 2)).tolist())
    return et.Graph(graph)


def assert_encloses(found, exact, width=2e-10):
    assert found.lower <= exact * (1 + 1e-13)
    assert exact <= found.upper * (1 + 1e-13)
    assert found.value == pytest.approx(exact, rel=width / 20)
    assert found.error <= width


@pytest.mark.parametrize("route", ["products", "factorising"])
@pytest.mark.parametrize("seed", range(40))
def test_both_routes_against_the_full_matrices(monkeypatch, route, seed):
    monkeypatch.setattr(largest_root.LargestRoot, "_worth", lambda _: route == "products")
    graph = patchwork(seed)
    assert_encloses(adjacency_eigenvalue(graph), np.linalg.eigvalsh(graph.adjacency.toarray())[-1])
    core = nx.k_core(graph.to_networkx(), 2)
    if len(core) == 0:
        assert nonbacktracking_eigenvalue(graph).upper == 0
        return
    tails, heads = nx.to_scipy_sparse_array(core).nonzero()
    hashimoto = 1.0 * ((heads[:, None] == tails) & (tails[:, None] != heads))
    assert_encloses(nonbacktracking_eigenvalue(graph), np.linalg.eigvals(hashimoto).real.max())


def test_a_grid_has_the_eigenvalue_of_its_two_paths():
    exact = 2 * np.cos(np.pi / 31) + 2 * np.cos(np.pi / 1001)
    assert_encloses(adjacency_eigenvalue(et.Graph(nx.grid_2d_graph(30, 1000))), exact)


def test_a_long_ring_with_a_chord_against_the_walks_between_its_two_junctions():
    lengths = np.array([1, 5_000, 5_000])
    exact = optimize.brentq(lambda x: np.sum(1 / (1 + x**lengths)) - 1, 1, 1.01, xtol=1e-15)
    ring = nx.cycle_graph(10_000)
    ring.add_edge(0, 5_000)
    assert_encloses(nonbacktracking_eigenvalue(et.Graph(ring)), exact, width=2e-9)


def test_a_guess_that_misses_the_better_component_is_mended():
    graph = et.Graph(nx.disjoint_union(nx.complete_graph(4), nx.wheel_graph(9)))
    problem = largest_root.LargestRoot(graph.adjacency, 7, graph.degrees - 1.0)
    found = problem.solve(1.0 * (np.arange(13) < 4))[0]
    assert_encloses(found, nonbacktracking_eigenvalue(et.Graph(nx.wheel_graph(9))).value)


def test_blocks_and_a_second_pass_change_nothing(monkeypatch):
    graph = et.Graph(nx.barabasi_albert_graph(500, 2, seed=1))
    plain = adjacency_eigenvalue(graph), nonbacktracking_eigenvalue(graph)
    monkeypatch.setattr(krylov, "_BLOCK_BITS", 5)
    monkeypatch.setattr(krylov, "_KEPT_BYTES", 10_000)
    assert_encloses(adjacency_eigenvalue(graph), plain[0].value)
    assert_encloses(nonbacktracking_eigenvalue(graph), plain[1].value)


@pytest.mark.parametrize("seed", range(10))
def test_the_two_core_is_that_of_networkx(seed):
    graph = patchwork(seed)
    kept = sorted(nx.k_core(nx.from_scipy_sparse_array(graph.adjacency), 2))
    assert (graphs._two_core(graph.adjacency) != graph.adjacency[kept][:, kept]).nnz == 0
