"""The theories on a graph with weights, direction and isolated nodes."""

import itertools

import networkx as nx
import numpy as np
import pytest
from scipy import integrate, linalg

import epitheory as et


def weighted(graph, seed=0):
    random = np.random.default_rng(seed)
    nx.set_edge_attributes(graph, {edge: random.uniform(0.2, 2) for edge in graph.edges}, "weight")
    return et.Graph(graph, directed=graph.is_directed(), weighted=True, keep_isolated=True)


def radius(matrix):
    return np.abs(np.linalg.eigvals(matrix)).max()


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("model", ["sis", "sir"])
def test_the_individual_theory_against_its_equations(directed, model):
    graph = weighted(nx.gnm_random_graph(25, 45, 3, directed))
    matrix = graph.contacts.toarray()
    start = np.eye(25)[seed := int(matrix.sum(axis=1).argmax())]

    def slope(_, y):
        s, i = y.reshape(2, -1)
        new = 1.5 * s * (i @ matrix)
        return np.append(-new + (i if model == "sis" else 0), new - i)

    s, i = integrate.solve_ivp(
        slope, (0, 400), np.append(1 - start, start), rtol=1e-10, atol=1e-13, t_eval=[1, 400]
    ).y.reshape(2, 25, 2)
    solution = et.solve(model, graph, beta=1.5, mu=1, initial=[seed], until=1)
    assert solution.resolved["I"][-1] == pytest.approx(i[:, 0], abs=1e-8)
    prediction = et.predict(model, graph, beta=1.5, mu=1, initial=[seed])
    assert 1 - prediction.compartments["S"] == pytest.approx(1 - s[:, 1].mean(), abs=1e-6)
    assert et.predict(model, graph, beta=1.5, mu=1).threshold == pytest.approx(1 / radius(matrix))


def test_an_outbreak_starts_upstream_and_ends_downstream():
    graph = et.Graph([(0, 1), (1, 0), (2, 0), (1, 3)], directed=True)
    found = et.predict("sir", graph, beta=2, mu=1).resolved
    assert found["outbreak_probability"] == pytest.approx([0.5, 0.5, 0.5, 0])
    assert (found["final_size"] > 0).tolist() == [True, True, False, True]


def test_a_graph_without_cycles_has_no_threshold_however_long():
    path = et.Graph(nx.path_graph(1500, nx.DiGraph), directed=True)
    assert et.predict("sis", path, beta=5, mu=1).threshold is None
    sizes = [1.0]
    for _ in range(1499):
        sizes.append(1 - np.exp(-2 * sizes[-1]))
    assert et.predict("sir", path, beta=2, mu=1, initial=[0]).resolved["final_size"] == pytest.approx(sizes)
    ring = et.Graph(nx.cycle_graph(600, nx.DiGraph), directed=True)
    assert et.predict("sir", ring, beta=2, mu=1, initial={"I": [0], "R": [5]}).reproduction == 0


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_the_pair_theory_is_exact_on_a_weighted_tree(kind):
    tree = kind([(0, 1), (1, 2), (2, 1), (3, 1)])
    tree.add_node(4)
    graph = weighted(tree)
    matrix, states = graph.contacts.toarray(), list(itertools.product(range(3), repeat=5))
    generator = np.zeros((243, 243))
    for (row, state), node in itertools.product(enumerate(states), range(5)):
        rate = [0.8 * (np.array(state) == 1) @ matrix[:, node], 1, 0][state[node]]
        generator[row, (row + 3 ** (4 - node)) % 243] += rate
        generator[row, row] -= rate
    exact = linalg.expm(2 * generator)[states.index((1, 0, 0, 0, 1))] @ (np.array(states) == 1)
    solution = et.solve("sir", graph, theory="pair", beta=0.8, mu=1, initial=[0, 4], until=2)
    assert solution.resolved["I"][-1] == pytest.approx(exact, abs=1e-9)


@pytest.mark.parametrize("theory", ["mixed", "annealed", "excess", "edge", "pair"])
def test_a_theory_that_cannot_use_weights_refuses_them(theory):
    with pytest.raises(et.InputError, match="weights or direction"):
        et.predict("sir", weighted(nx.petersen_graph()), theory=theory, beta=1, mu=1)


def test_check_leads_with_the_threshold_that_was_asked_for(cli):
    expected = 1 / radius(nx.to_numpy_array(nx.karate_club_graph()))
    assert cli("check", "--graph", "karate", "--weighted").out.startswith(
        f"With its weights, the threshold is β/μ = {expected:.6g}."
    )
    assert cli("predict", "--graph", "karate", "--weighted", "--set", "beta=1,mu=1", "--json").json[
        "threshold"
    ] == pytest.approx(expected)


def test_crosscheck_on_a_weighted_graph_compares_the_theories_that_use_the_weights():
    result = et.crosscheck("sir", weighted(nx.random_regular_graph(4, 60, 1)), runs=200, seed=1)
    assert [row["theory"] for row in result.to_dict()["graph"]["theories"]] == ["individual", "pair"]


@pytest.mark.parametrize("theory", ["mixed", "annealed", "edge", "individual", "pair"])
def test_isolated_nodes_count_as_in_the_degree_sequence(theory):
    graph = nx.random_regular_graph(4, 30, 1)
    graph.add_nodes_from(range(30, 40))
    kept = et.Graph(et.Graph(graph), keep_isolated=True)
    alike = {"individual": "annealed", "pair": "edge"}.get(theory, theory)
    for ask, read in ((et.predict, lambda r: r.final_size), (et.solve, lambda r: r.compartments["R"][-1])):
        expected = ask("sir", et.degrees.sequence(graph.degree()), theory=alike, beta=1, mu=1, initial="10%")
        assert read(ask("sir", kept, theory=theory, beta=1, mu=1, initial="10%")) == pytest.approx(
            read(expected)
        )


def test_isolated_nodes_count_in_the_simulations(cli):
    graph = et.Graph(nx.disjoint_union(nx.empty_graph(6), nx.complete_graph(2)), keep_isolated=True)
    for final_size in (False, True):
        runs = et.simulate("sir", graph, beta=1e9, mu=1, runs=4000, seed=1, final_size=final_size)
        assert runs.nodes == 8
        assert runs.final["R"].mean() == pytest.approx(1.25, abs=0.03)
    assert et.percolate(graph, 1).largest == pytest.approx(0.25)
    course = et.simulate_discrete("si", graph, p=1, steps=2, runs=4000, seed=1)
    assert course.compartments["I"][-1] == pytest.approx(1.25 / 8, abs=0.004)
    flags = ["--graph", "erdos_renyi(n=200, mean=1)", "--keep-isolated", "--seed", 1, "--json"]
    assert cli("check", *flags).json["graph"]["nodes"] == cli("percolate", *flags).json["nodes"] == 200


def test_the_pair_theory_refuses_a_job_too_large_for_memory(monkeypatch):
    monkeypatch.setattr("epitheory.limits.free_memory", lambda: 10**5)
    assert et.solve("sir", nx.path_graph(3), theory="pair", beta=1, mu=1, until=1).t[-1] == 1
    with pytest.raises(et.InputError, match="GB"):
        et.solve("sir", nx.karate_club_graph(), theory="pair", beta=1, mu=1)
