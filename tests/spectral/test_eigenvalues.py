import json
from pathlib import Path

import mpmath
import networkx as nx
import numpy as np
import pytest
from scipy import special

import epitheory as et
from epitheory.network.degrees.grid import DISTANT, FINE
from epitheory.spectral.graphs import adjacency_eigenvalue, nonbacktracking_eigenvalue
from epitheory.spectral.rows import measure
from epitheory.spectral.scan import Scan

DATA = Path(__file__).parent / "data"
REFERENCE = json.loads((DATA / "reference-values.json").read_text())  # computed by independent code
ENSEMBLES = [
    ("powerlaw(gamma=2.5, kmin=3)", "assortative(alpha=0.1)"),
    ("powerlaw(gamma=3.5, kmin=1)", "assortative(alpha=1)"),
    ("powerlaw(gamma=2.2, kmin=1)", "affinity(k + kp)"),
    ("poisson(mean=4)", "assortative(alpha=0.3)"),
    ("exponential(rate=0.2)", "affinity(exp(-abs(k - kp)))"),
    ("exponential(rate=0.05)", "affinity(mod(k + kp + 1, 2))"),
    ("powerlaw(gamma=2.5, kmin=2)", "power_knn(a=-0.1)"),
    (None, "hub_leaf(a=0.5, gamma=2.5)"),
]


def test_every_reference_value():
    for known in REFERENCE["eigenvalues"]:
        row = Scan(et.Ensemble(known["degrees"], known["kernel"])).row(known["cutoff"])
        found = {
            "connectivity": row.connectivity.value,
            "branching": row.branching.value,
            "frobenius": row.bounds.frobenius,
            "assortativity": row.assortativity,
        }
        for name in known.keys() - {"degrees", "kernel", "cutoff", "rtol"}:
            assert found[name] == pytest.approx(known[name], rel=known["rtol"]), known


@pytest.fixture
def workload():
    return et.Ensemble(et.read_degrees(DATA / "classes-1e5.csv"), "assortative(alpha=0.1)")


def test_the_reference_workload_has_its_predicted_sizes(workload):
    known = REFERENCE["classes-1e5"]
    sir, sis = (et.predict(model, workload, beta=0.3, mu=1) for model in ("sir", "sis"))
    chance = sir.resolved["outbreak_probability"][0]
    assert sir.final_size == pytest.approx(known["final_size_share_limit"], rel=1e-11)
    assert chance == pytest.approx(known["outbreak_probability_from_degree_3"], rel=1e-11)
    assert sis.prevalence == pytest.approx(known["sis_prevalence"], rel=1e-11)


def test_the_reference_workload_has_its_simulated_outbreaks(workload):
    known = REFERENCE["classes-1e5"]["major_outbreaks_from_3:10,310:1"]
    result = et.simulate(
        "sir", workload, beta=0.3, mu=1, initial="3:10,310:1", runs=2_000, seed=1, final_size=True
    )
    sizes = result.final["R"][result.major]
    error = np.hypot(known["standard_error"], known["standard_deviation"] / len(sizes) ** 0.5)
    assert abs(sizes.mean() - known["mean"]) < 4 * error
    assert sizes.std() == pytest.approx(known["standard_deviation"], rel=0.08)


@pytest.mark.parametrize(("degrees", "kernel"), ENSEMBLES)
def test_enclosures_hold_the_eigenvalue_in_high_precision(degrees, kernel):
    classes = et.Ensemble(degrees, kernel).at(14)
    row = measure(classes, 14)
    for eigenvalue, factor in ((row.connectivity, classes.k), (row.branching, classes.k - 1)):
        with mpmath.workdps(30):
            matrix = mpmath.matrix(classes.matrix.tolist()) * mpmath.diag(factor.tolist())
            exact = max(value.real for value in mpmath.eig(matrix, right=False))
        assert eigenvalue.certified
        assert eigenvalue.lower <= exact <= eigenvalue.upper
        assert eigenvalue.error < 1e-10


@pytest.mark.parametrize(("degrees", "kernel"), ENSEMBLES)
def test_larger_matrices_against_lapack_and_within_their_bounds(degrees, kernel):
    classes = et.Ensemble(degrees, kernel).at(500)
    row, root = measure(classes, 500), np.sqrt(classes.k[:, None] * classes.matrix)
    value, bounds, slack = row.connectivity.value, row.bounds, 1 + 1e-11
    assert value == pytest.approx(np.linalg.eigvalsh(root * root.T)[-1], rel=1e-11)
    assert row.connectivity.error < 1e-9
    lower = (bounds.frobenius, bounds.frobenius_cubed, bounds.second_moment, bounds.diagonal, bounds.knn_min)
    assert max(lower) / slack <= value <= min(bounds.knn_max, bounds.k_knn_max) * slack
    assert (1 - 1 / classes.k[0]) * value / slack <= row.branching.value <= value * slack


@pytest.mark.parametrize("gamma", [2.1, 3.05, 4.5])
def test_quadrature_against_hurwitz_zeta(gamma):
    row = Scan(et.Ensemble(et.degrees.powerlaw(gamma, 3))).row(10**12)
    with mpmath.workdps(30):
        second, first = (mpmath.zeta(gamma - n, 3) - mpmath.zeta(gamma - n, 10**12 + 1) for n in (2, 1))
    assert not row.connectivity.certified
    assert row.connectivity.lower <= second / first <= row.connectivity.upper
    assert row.connectivity.error < 1e-9


@pytest.mark.parametrize(
    ("degrees", "kernel"),
    [
        ("powerlaw(gamma=3.5, kmin=2)", "affinity(1/(k + kp))"),
        ("powerlaw(gamma=3.5, kmin=2)", "affinity(1/(1 + abs(k - kp)))"),
        ("powerlaw(gamma=2.5, kmin=2)", "affinity(min(k, kp)/max(k, kp))"),
        ("powerlaw(gamma=3.5, kmin=2)", "affinity(1e-4 + exp(-((k - kp)/20)^2))"),
        ("powerlaw(gamma=3.5, kmin=2)", "affinity(1e-4 + (k > 1500)*(kp > 1500))"),
        ("poisson(mean=1800)", "affinity(k + kp)"),
    ],
)
def test_error_estimates_cover_the_exact_classes(degrees, kernel):
    ensemble = et.Ensemble(degrees, kernel)
    estimate, exact = Scan(ensemble).row(2_100).connectivity, measure(ensemble.at(2_100), 2_100).connectivity
    assert not estimate.certified
    assert estimate.lower <= exact.value <= estimate.upper
    assert estimate.error < 0.01


def test_a_law_given_as_a_difference_keeps_its_digits_in_the_tail():
    classes = Scan(et.Ensemble("formula(k^-1.1 - (k + 1)^-1.1)")).on_grid(10**15, DISTANT)
    assert classes.mean_k == pytest.approx(special.zeta(1.1) - 11 * 1e15**-0.1, rel=1e-8)


def test_the_secular_equation_and_quadrature_agree_at_a_million_classes():
    scan = Scan(et.Ensemble("powerlaw(gamma=3.5, kmin=3)", "assortative(alpha=1e-5)"))
    exact, grid = scan.row(10**6), measure(scan.on_grid(10**6, FINE), 10**6)
    assert exact.connectivity.certified
    assert exact.connectivity.value == pytest.approx(grid.connectivity.value, rel=1e-12)
    assert (exact.localisation.median, round(exact.localisation.classes)) == (10**6, 1)
    assert scan.row(10**4).localisation.median < 20
    assert exact.mean_k == pytest.approx(special.zeta(2.5, 3) / special.zeta(3.5, 3))


def test_the_frobenius_bound_can_stay_put_while_the_eigenvalue_diverges():
    row = Scan(et.Ensemble("powerlaw(gamma=2.5, kmin=2)", "affinity(exp(-log(k/kp)^2))")).row(10**9)
    assert (row.bounds.frobenius, row.connectivity.value / 1e9) == pytest.approx((3.8503, 0.4855), abs=1e-4)


@pytest.mark.parametrize(
    ("graph", "connectivity", "branching", "r"),
    [
        (nx.petersen_graph(), 3, 2, None),
        (nx.star_graph(4), 2, 0, -1),
        (nx.complete_bipartite_graph(2, 3), 6**0.5, 2**0.5, -1),
        (nx.path_graph(2), 1, 0, None),
    ],
)
def test_small_graphs_worked_on_paper(graph, connectivity, branching, r):
    report = et.check(graph)
    row = report.scan[0]
    assert (row.connectivity.value, row.branching.value, row.assortativity) == pytest.approx(
        (connectivity, branching, r)
    )
    assert report.graph.adjacency.value == pytest.approx(connectivity)
    assert report.graph.nonbacktracking.value == pytest.approx(branching)
    assert report.verdict["sis"].threshold == "finite_network"


@pytest.mark.parametrize(
    "graph",
    [
        nx.karate_club_graph(),
        nx.lollipop_graph(5, 30),
        nx.barbell_graph(3, 40),
        nx.disjoint_union(nx.cycle_graph(7), nx.star_graph(9)),
        nx.disjoint_union(nx.complete_graph(5), nx.grid_2d_graph(6, 6)),
        nx.barabasi_albert_graph(320, 2, seed=1),
    ],
)
def test_graph_eigenvalues_against_the_full_matrices(graph):
    graph = et.Graph(graph)
    tails, heads = graph.adjacency.nonzero()
    hashimoto = 1.0 * ((heads[:, None] == tails) & (tails[:, None] != heads))
    for found, exact in (
        (adjacency_eigenvalue(graph), np.linalg.eigvalsh(graph.adjacency.toarray())[-1]),
        (nonbacktracking_eigenvalue(graph), np.linalg.eigvals(hashimoto).real.max()),
    ):
        assert found.lower - 1e-12 <= exact <= found.upper + 1e-12
        assert found.error < 1e-7


def test_a_long_path_whose_gap_defeats_lanczos():
    found = adjacency_eigenvalue(et.Graph(nx.path_graph(5_000)))
    assert found.value == pytest.approx(2 * np.cos(np.pi / 5_001), rel=1e-12)
    assert found.error < 1e-9


@pytest.mark.parametrize("name", ["as20000102.txt", "CA-GrQc.txt"])
def test_real_networks(shared, cli, name):
    known = json.loads((shared / "networks" / "expected.json").read_text())[name]
    answer = cli("check", "--graph", shared / "networks" / name, "--json").json
    found = {**answer["scan"][0], **answer["graph"]}
    for key in known.keys() - {"source"}:
        assert (found[key]["value"] if isinstance(found[key], dict) else found[key]) == pytest.approx(
            known[key], rel=1e-9
        )
