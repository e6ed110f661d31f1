"""What a simulation counts as its population and as its cases."""

import networkx as nx
import numpy as np
import pytest

import epitheory as et

BALANCED = "dS/dt = m*N - b*S*I/N - m*S; dI/dt = b*S*I/N - g*I - m*I; dR/dt = g*I - m*R"
REACTIONS = "0 -> S : m*N; S + I -> 2 I : b/N; I -> R : g; S -> 0 : m; I -> 0 : m; R -> 0 : m"


@pytest.mark.parametrize("model", [BALANCED, f"{BALANCED}; N = S + I + R", REACTIONS])
@pytest.mark.parametrize("size", [{"nodes": 50}, {"N": 50}, {"initial": {"S": 48, "I": 2}}], ids=str)
def test_balanced_births_and_deaths_are_a_critical_branching_process(model, size):
    result = et.simulate(model, b=6, g=1, m=1, runs=4_000, until=10, seed=3, **size)
    everyone = sum(result.final.values())
    assert everyone.mean() == pytest.approx(50, abs=2)
    assert everyone.var() == pytest.approx(2 * 50 * 10, rel=0.12)
    assert any("population of the moment" in note for note in result.notes)


def test_births_at_a_constant_rate_keep_a_poisson_population():
    model = BALANCED.replace("m*N ", "m*N0 ")
    result = et.simulate(model, nodes=50, N0=50, b=6, g=1, m=1, runs=4_000, until=10, seed=3)
    assert sum(result.final.values()).var() == pytest.approx(50, rel=0.12)


@pytest.mark.parametrize(("graph", "nodes"), [(None, 1000), (nx.karate_club_graph(), None)])
def test_each_continued_run_has_its_own_seeds(graph, nodes):
    options = {"beta": 0.5, "mu": 1, "runs": 500, "nodes": nodes}
    first = et.simulate("sir", graph, until=1, seed=3, **options)
    second = et.simulate("sir", graph, initial=first, seed=4, **options)
    cases = second.final["R"] - first.final["R"]
    assert second.outbreak_sizes(5) == pytest.approx([np.mean(cases == n) for n in range(1, 6)])


def test_germs_are_not_cases():
    model = "dS/dt = -b*S*W/N; dI/dt = b*S*W/N - I; dR/dt = I; dW/dt = 2*I - 2*W"
    result = et.simulate(model, b=0.1, initial={"S": 1000, "W": 20}, runs=500, until=80, seed=3)
    assert result.outbreak_sizes(4) == pytest.approx([np.mean(result.final["R"] == n) for n in range(1, 5)])


@pytest.mark.parametrize(
    ("model", "options", "impossible"),
    [
        ("sir", {"nodes": 3}, True),
        ("sir", {"nodes": 4}, False),
        ("sir", {"nodes": 3, "until": 50}, True),
        ("sis", {"nodes": 3, "until": 50}, False),
        ("sir", {"nodes": 1000, "initial": {"I": 1, "R": 900}}, True),
        ("sir", {"nodes": 1000, "initial": {"I": 1, "R": 899}}, False),
        ("sir", {"immunise": "uniform(0.8)"}, True),
        ("sir", {"immunise": "uniform(0.7)"}, False),
    ],
)
def test_a_note_says_when_no_run_can_be_major(model, options, impossible):
    graph = None if "nodes" in options else nx.complete_graph(100)
    result = et.simulate(model, graph, beta=1e-6, mu=1, runs=10, seed=1, **options)
    assert any("set major_size" in note for note in result.notes) == impossible
