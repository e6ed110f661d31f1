"""The pairwise theory, with and without triangles, and the effective theory."""

import EoN
import networkx as nx
import numpy as np
import pytest
from scipy import integrate, stats

import epitheory as et

K, SHARES = np.array([1, 3, 6]), np.array([0.3, 0.5, 0.2])
DEGREES = et.degrees.table(K, p=SHARES)
TIMES = {"tmin": 0, "tmax": 5, "tcount": 6}
VACCINE = "S + I -> 2 I : beta; I -> S : 1; S -> V : 0.3; V -> S : 0.5"


def course(model, structure, **more):
    return et.solve(model, structure, beta=0.8, mu=1, initial="10%", until=5, times=6, **more).compartments


@pytest.mark.parametrize("model", ["sis", "sir"])
def test_pairwise_with_a_kernel_against_eon(model):
    classes = et.Ensemble(DEGREES, "assortative(alpha=0.3)").at()
    pairs = (K * SHARES)[:, None] * classes.matrix
    start = 0.9 * SHARES, 0.1 * SHARES
    if model == "sis":
        found = EoN.SIS_heterogeneous_pairwise(
            *start, 0.81 * pairs, 0.09 * pairs, 0.01 * pairs, 0.8, 1, Ks=K, **TIMES
        )
    else:
        found = EoN.SIR_heterogeneous_pairwise(
            *start, 0 * SHARES, 0.81 * pairs, 0.09 * pairs, 0.8, 1, Ks=K, **TIMES
        )
    assert course(model, classes, theory="pairwise")["I"] == pytest.approx(found[2], abs=1e-6)


@pytest.mark.parametrize("model", ["sis", "sir"])
def test_effective_against_eon(model):
    stars = np.zeros((7, 7))
    for k, share in zip(K, SHARES, strict=True):
        for ill in range(k + 1):
            stars[k - ill, ill] = share * stats.binom.pmf(ill, k, 0.1)
    if model == "sis":
        found = EoN.SIS_effective_degree(0.9 * stars, 0.1 * stars, 0.8, 1, **TIMES)
    else:
        found = EoN.SIR_effective_degree(0.9 * stars, 0.1, 0, 0.8, 1, **TIMES)
    assert course(model, DEGREES, theory="effective")["I"] == pytest.approx(found[2], abs=1e-6)


def test_clustering_against_the_closure_as_published():
    """House and Keeling (2010), for SIR on a regular graph."""
    n, phi, beta = 5, 0.35, 0.8

    def slope(_, y):
        pairs = y.reshape(3, 3)
        nodes = pairs.sum(axis=1) / n
        ties = pairs[:, 1] / np.maximum(nodes, 1e-300)
        triples = (
            (n - 1) * pairs[0, 1] * pairs[0] * ((1 - phi) / (n * nodes[0]) + phi * ties / (pairs[0] @ ties))
        )
        caught = beta * (triples + np.array([0, pairs[0, 1], 0]))
        change = np.array([-caught, caught - pairs[1], pairs[1]])
        return (change + change.T).ravel()

    start = n * np.outer([0.9, 0.1, 0], [0.9, 0.1, 0]).ravel()
    pairs = integrate.solve_ivp(slope, (0, 5), start, t_eval=range(6), rtol=1e-10, atol=1e-13).y
    found = course("sir", "regular(k=5)", theory="pairwise", clustering=phi)["I"]
    assert found == pytest.approx(pairs[3:6].sum(axis=0) / n, abs=1e-7)


@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("S + I -> 2 I : beta; I -> S : 1", {"theory": "pairwise"}),
        (VACCINE, {"theory": "pairwise"}),
        ("S + I -> 2 I : beta; I -> S : 1", {"theory": "pairwise", "immunise": "targeted(0.05)"}),
        ("S + I -> 2 I : beta; I -> S : 1", {"theory": "pairwise", "clustering": 0.3}),
        ("S + I -> 2 I : beta; I -> R : 1", {"theory": "pairwise", "clustering": 0.3}),
        ("S + I -> 2 I : beta; I -> S : 1", {"theory": "effective"}),
        ("S + I -> 2 I : beta; I -> R : 1; R -> S : 2", {"theory": "effective"}),
    ],
)
def test_the_threshold_and_growth_rate_are_those_of_the_time_course(model, options):
    start = {"S": 0.625, "V": 0.375} if model == VACCINE else {}

    def growth(beta, until):
        initial = {"I": 1e-60} | start
        ill = et.solve(model, DEGREES, beta=beta, initial=initial, times=[until - 1, until], **options)
        return np.diff(np.log(ill.compartments["I"]))[0]

    found = et.predict(model, DEGREES, beta=1.5, **options)
    assert growth(1.5, 25) == pytest.approx(found.growth_rate, rel=1e-5)
    assert growth(0.98 * found.threshold, 150) < 0 < growth(1.02 * found.threshold, 150)
    end = et.solve(model, DEGREES, beta=1.5, initial={"I": 1e-11}, until=200, **options).compartments
    assert found.compartments == pytest.approx({name: x[-1] for name, x in end.items()}, abs=1e-7)


def test_effective_is_nearest_to_a_simulation_of_sis():
    graph = et.generate("molloy_reed", et.degrees.table([3], counts=[40_000]), seed=1)
    options = {"beta": 0.8, "mu": 1, "initial": "10%", "until": 5}
    seen = et.simulate("sis", graph, runs=24, seed=1, **options).final["I"].mean() / graph.nodes
    theories = ("effective", "pairwise", "annealed")
    gaps = [abs(et.solve("sis", graph, theory=x, **options).compartments["I"][-1] - seen) for x in theories]
    assert gaps == sorted(gaps)


@pytest.mark.parametrize(
    ("structure", "options", "message"),
    [
        (et.Ensemble(DEGREES, "assortative(alpha=0.1)"), {"theory": "effective"}, "no degree correlations"),
        ("powerlaw(gamma=3)", {"theory": "effective"}, "smaller cutoff"),
        (DEGREES, {"theory": "edge", "clustering": 0.2}, "use pairwise"),
        (DEGREES, {"theory": "pairwise", "clustering": 1.2}, "from 0 to below 1"),
    ],
)
def test_refusals(structure, options, message):
    with pytest.raises(et.InputError, match=message):
        et.solve("sir", structure, beta=1, mu=1, **options)


def test_clustering_brings_the_theory_nearer_to_a_graph_with_triangles():
    graph = nx.line_graph(nx.random_regular_graph(3, 10_000, seed=1))  # four neighbours, in two triangles
    options = {"beta": 1, "mu": 1, "initial": "5%"}
    seen = et.simulate("sir", graph, runs=40, seed=1, final_size=True, **options).final["R"].mean() / len(
        graph
    )
    plain, clustered = (
        et.predict("sir", graph, theory="pairwise", clustering=x, **options) for x in (0, 1 / 3)
    )
    assert abs(clustered.final_size - seen) < abs(plain.final_size - seen)
