"""An enclosure must hold the true eigenvalue, even when the solver that feeds it does badly."""

from dataclasses import astuple, replace
from fractions import Fraction

import mpmath
import networkx as nx
import numpy as np
import pytest
from scipy import sparse

import epitheory as et
from epitheory import limits
from epitheory.network.degrees.grid import DISTANT
from epitheory.network.kernels.mixing import Dense, LowRank
from epitheory.notation.evaluate import EPS
from epitheory.spectral import graphs, krylov, perron, rows
from epitheory.spectral.largest_root import LargestRoot
from epitheory.spectral.perron import Eigenvalue
from epitheory.spectral.scan import Scan

KARATE = et.Graph(nx.karate_club_graph())
LAW = "powerlaw(gamma=2.5, kmin=2)"


def holds(found, exact):
    return (
        found.certified and found.lower <= exact <= found.upper and found.lower <= found.value <= found.upper
    )


def radius(matrix):
    return np.linalg.eigvals(matrix).real.max()


def hashimoto(graph):
    tails, heads = graph.adjacency.nonzero()
    return 1.0 * ((heads[:, None] == tails) & (tails[:, None] != heads))


def spoiled(vector, noise):
    return vector * (1 + noise * np.random.default_rng(1).random(len(vector)))


def spoil_top_vector(monkeypatch, noise):
    real = LargestRoot._by_products
    monkeypatch.setattr(LargestRoot, "_by_products", lambda *given: spoiled(real(*given), noise))


def weighted(edges):
    return et.Graph(list(edges), weighted=True)


def connectivity(classes):
    return perron.perron(classes, "connectivity")[0]


def exact_connectivity(classes):
    return radius(classes.matrix * classes.k)


@pytest.fixture
def low_rank():
    classes = et.Ensemble(LAW, "assortative(alpha=0.1)").at(30)
    assert isinstance(classes.mixing, LowRank)
    return classes


@pytest.fixture
def dense(low_rank):
    return replace(low_rank, mixing=Dense(low_rank.matrix, low_rank.mixing.stay))


# Graphs


@pytest.mark.parametrize("direct", [True, False])
@pytest.mark.parametrize("noise", [1e-3, 0.1, 10])
def test_a_poor_vector_widens_the_enclosures_of_a_graph(monkeypatch, noise, direct):
    spoil_top_vector(monkeypatch, noise)
    monkeypatch.setattr(LargestRoot, "_worth", lambda _: not direct)
    strong = et.Graph(nx.karate_club_graph(), weighted=True)
    assert holds(graphs.adjacency_eigenvalue(KARATE), radius(KARATE.adjacency.toarray()))
    assert holds(graphs.nonbacktracking_eigenvalue(KARATE), radius(hashimoto(KARATE)))
    assert holds(graphs.contacts_eigenvalue(strong), radius(strong.contacts.toarray()))


def test_a_wrong_linear_solution_certifies_nothing(monkeypatch):
    spoil_top_vector(monkeypatch, 0.1)
    monkeypatch.setattr(krylov, "solve_roughly", lambda product, diagonal, right, *_: right)
    assert graphs.adjacency_eigenvalue(KARATE).upper == 17
    assert graphs.nonbacktracking_eigenvalue(KARATE).upper >= radius(hashimoto(KARATE))


@pytest.mark.parametrize("diagonal", [0.5, 1, 1 + 2 * EPS], ids=["below", "singular", "within rounding"])
def test_only_a_shift_clearly_above_the_eigenvalue_is_certified(diagonal):
    problem = LargestRoot(sparse.csr_array([[0, 1.0], [1, 0]]), 5)
    assert problem.certifies(1 + 1e-12, np.ones(2))
    assert not problem.certifies(diagonal, np.ones(2))
    assert not problem.certifies(diagonal, -np.ones(2))


def test_a_nonbacktracking_certificate_is_positive_on_every_edge():
    problem = LargestRoot(et.Graph(nx.complete_graph(4)).adjacency, 2, np.full(4, 2.0))
    assert problem.certifies(2.1, np.ones(4))
    assert not problem.certifies(0.5, np.ones(4))  # H is positive definite below the smaller root too


def test_rounding_never_pushes_a_star_out_of_its_enclosure():
    for leaves in range(2, 40):
        found = graphs.adjacency_eigenvalue(et.Graph(nx.star_graph(leaves)))
        assert Fraction(found.lower) ** 2 <= leaves <= Fraction(found.upper) ** 2


def test_a_regular_graph_is_bounded_by_its_degree():
    for nodes in range(4, 30):
        found = graphs.adjacency_eigenvalue(et.Graph(nx.complete_graph(nodes)))
        assert holds(found, nodes - 1)
        assert found.upper == nodes - 1


@pytest.mark.parametrize(("graph", "exact"), [(nx.balanced_tree(2, 3), 0), (nx.lollipop_graph(3, 4), 1)])
def test_a_tree_and_a_lone_cycle_are_certified_exactly(graph, exact):
    assert graphs.nonbacktracking_eigenvalue(et.Graph(graph)) == Eigenvalue(exact, exact, exact, True)


# Weights


@pytest.mark.parametrize("weight", [1e-150, 1e-20, 0.1, 0.7, 1e20, 1e150])
def test_equal_weights_of_any_size_scale_the_eigenvalue(weight):
    for nodes in range(2, 14):
        found = graphs.contacts_eigenvalue(weighted((*e, weight) for e in nx.complete_graph(nodes).edges))
        assert holds(found, (nodes - 1) * Fraction(weight))
        assert found.error < 1e-9


@pytest.mark.parametrize("weight", [1e-151, 1e151])
def test_weights_past_the_limit_are_refused(weight):
    with pytest.raises(et.InputError, match="change their unit"):
        graphs.contacts_eigenvalue(weighted([(0, 1, weight), (1, 2, 1.0)]))


@pytest.mark.parametrize("weight", [1e-150, 1e150])
def test_extreme_weights_cost_no_precision(weight):
    found = graphs.contacts_eigenvalue(weighted((0, n, weight) for n in range(1, 401)))
    assert holds(found, 20 * Fraction(weight))
    assert found.error < 1e-9


@pytest.mark.parametrize("leaves", [20, 400])
@pytest.mark.parametrize("decades", [1, 12, 150])
def test_a_star_with_weights_of_very_different_sizes_has_their_norm(decades, leaves):
    weights = 10 ** np.random.default_rng(2).uniform(-decades, decades, leaves)
    found = graphs.contacts_eigenvalue(weighted((0, n, w) for n, w in enumerate(weights, 1)))
    with mpmath.workdps(40):
        assert holds(found, mpmath.norm(weights.tolist()))
    assert found.error < 1e-7


@pytest.mark.parametrize("nodes", [40, 350])
@pytest.mark.parametrize("decades", [1, 8, 100])
def test_symmetric_weights_of_very_different_sizes_agree_with_a_dense_solver(decades, nodes):
    chance, edges = np.random.default_rng(3), nx.barabasi_albert_graph(nodes, 2, seed=3).edges
    graph = weighted((*edge, 10 ** chance.uniform(-decades, decades)) for edge in edges)
    found, exact = graphs.contacts_eigenvalue(graph), np.linalg.eigvalsh(graph.contacts.toarray())[-1]
    assert found.lower <= exact <= found.upper * (1 + 1e-14)
    assert found.error < 1e-7


# Degree classes, as a full matrix


@pytest.mark.parametrize("noise", [1e-4, 1e-2, 1])
def test_a_poor_vector_widens_the_enclosure_of_a_full_matrix(monkeypatch, dense, noise):
    def poor(symmetric):
        vector = spoiled(np.abs(np.linalg.eigh(symmetric)[1][:, -1]), noise)
        return vector @ symmetric @ vector / (vector @ vector), vector

    monkeypatch.setattr(perron, "top_pair", poor)
    assert holds(connectivity(dense), exact_connectivity(dense))


def test_an_eigenvalue_that_is_far_too_low_is_refused(monkeypatch, dense):
    monkeypatch.setattr(perron, "top_pair", lambda symmetric: (1.0, np.ones(len(symmetric))))
    with pytest.raises(et.NumericalError, match="could not be enclosed"):
        connectivity(dense)


def test_a_vector_that_is_not_positive_bounds_no_full_matrix(monkeypatch, dense):
    monkeypatch.setattr(perron.linalg, "cho_solve", lambda factors, ones: np.append(-1, ones[1:]))
    with pytest.raises(et.NumericalError, match="could not be enclosed"):
        connectivity(dense)


@pytest.mark.parametrize("one", [1 - EPS, 1, 1 + EPS])
def test_rounding_never_pushes_a_single_degree_out_of_its_enclosure(one):
    entry, nothing = np.array([[one]], dtype=float), np.empty((0, 1))
    for degree in (2, 3, 5, 7):
        classes = et.Ensemble(f"regular(k={degree})").at()
        for mixing in (
            Dense(entry, entry[0]),
            LowRank(entry[0], nothing, nothing),
            LowRank(np.zeros(1), entry, np.ones((1, 1))),
        ):
            assert holds(connectivity(replace(classes, mixing=mixing)), degree)


@pytest.mark.parametrize("off", [-1e-7, 1e-7])
def test_the_enclosure_of_a_full_matrix_allows_for_the_error_of_its_entries(dense, off):
    rough = replace(dense.mixing, matrix=dense.matrix * (1 + off), error=2e-7)
    assert holds(connectivity(replace(dense, mixing=rough)), exact_connectivity(dense))


# Degree classes, by the secular equation


def secular(classes):
    return perron._secular(classes.mixing, classes.distribution.k, classes.q)


@pytest.mark.parametrize("off", [-0.5, -1e-4, 1e-4, 0.5])
def test_a_wrong_root_widens_the_secular_enclosure_and_the_full_matrix_takes_over(monkeypatch, low_rank, off):
    real, exact = perron.scipy.optimize.brentq, exact_connectivity(low_rank)
    monkeypatch.setattr(
        perron.scipy.optimize, "brentq", lambda *given, **options: real(*given, **options) + off
    )
    assert holds(secular(low_rank)[0], exact)
    assert holds(connectivity(low_rank), exact)
    assert connectivity(low_rank).error < 1e-9


@pytest.mark.parametrize("wrong", [-1e3, np.inf, np.nan])
def test_a_vector_that_is_not_positive_and_finite_bounds_no_low_rank_kernel(monkeypatch, low_rank, wrong):
    monkeypatch.setattr(np.linalg, "solve", lambda matrix, right: np.full_like(right, wrong))
    monkeypatch.setattr(limits, "DENSE_CLASSES", 5)
    with pytest.raises(et.NumericalError, match="secular equation"):
        connectivity(low_rank)


@pytest.mark.parametrize("off", [-1e-7, 1e-7])
@pytest.mark.parametrize("degrees", [LAW, "poisson(mean=3)"], ids=["spread", "on the hubs"])
def test_the_secular_enclosure_allows_for_the_error_of_its_entries(degrees, off):
    classes = et.Ensemble(degrees, "assortative(alpha=0.5)").at(30)
    mixing = classes.mixing
    rough = replace(mixing, diagonal=mixing.diagonal * (1 + off), left=mixing.left * (1 + off), error=2e-7)
    assert holds(secular(replace(classes, mixing=rough))[0], exact_connectivity(classes))


@pytest.mark.parametrize("off", [-1e-7, 1e-7])
def test_the_secular_enclosure_allows_for_terms_that_cancel(off):
    classes = et.Ensemble(LAW).at(30)
    left = np.outer([101 * (1 + off), -100], np.ones(len(classes.k)))
    rough = LowRank(np.zeros(len(classes.k)), left, np.array([classes.q, classes.q]), error=2e-7)
    assert holds(secular(replace(classes, mixing=rough))[0], classes.mean_k2 / classes.mean_k)


def test_nothing_on_a_quadrature_grid_is_certified():
    classes = Scan(et.Ensemble(LAW)).on_grid(10**6, DISTANT)
    full, stay = classes.mixing.dense(), classes.mixing.stay
    for mixing in (classes.mixing, Dense(full, stay), Dense(0 * full, 0 * stay)):
        assert not connectivity(replace(classes, mixing=mixing)).certified


# What follows from an enclosure


@pytest.mark.parametrize(("lower", "upper"), [(1, 2.5), (1.5, 3)])
def test_the_error_is_that_of_the_wider_side(lower, upper):
    assert Eigenvalue(2, lower, upper, True).error == 0.5


def test_a_threshold_is_given_only_where_it_surely_exists():
    sure, unsure = Eigenvalue(2, 1.5, 2.5, True), Eigenvalue(2, 1, 2.5, True)
    assert astuple(rows.thresholds(sure, sure)) == (0.5, 0.5, 1)
    assert astuple(rows.thresholds(sure, unsure)) == (0.5, 0.5, None)


def test_the_bounds_of_two_classes_are_those_worked_on_paper():
    classes = et.Ensemble(et.degrees.table([1, 3], p=[0.6, 0.4]), [[0.5, 0.5], [0.25, 0.75]]).at()
    assert vars(rows.bounds(classes)) == pytest.approx(
        {
            "frobenius": (19 / 4) ** (1 / 2),
            "frobenius_cubed": (185 / 16) ** (1 / 3),
            "second_moment": (21 / 5) ** (1 / 2),
            "diagonal": 9 / 4,
            "knn_min": 2,
            "knn_max": 5 / 2,
            "k_knn_max": (15 / 2) ** (1 / 2),
        }
    )
