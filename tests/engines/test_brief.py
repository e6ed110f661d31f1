"""The two engines of discrete time give the same epidemics."""

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import epitheory as et
from stochastic.discrete import brief, edge_hashes


def both(monkeypatch, *given, **options):
    for chosen in (True, False):
        monkeypatch.setattr(brief, "suits", lambda _, chosen=chosen: chosen)
        yield et.simulate_discrete(*given, initial="5%", steps=40, seed=3, **options)


def graph_with(kind):
    plain = nx.barabasi_albert_graph(700, 3, seed=1)
    plain.add_edges_from((0, leaf) for leaf in range(700, 2_000))  # a hub that fills more than one batch
    edges = [(u, v, 0.5 + (u + v) % 3) for u, v in plain.edges]
    return et.Graph(edges, directed=kind == "directed", weighted=kind == "weighted")


ONCE = [("si", {}), ("sir", {"duration": 3})]
AGAIN = [("sis", {}), ("sis", {"reinfect": True, "duration": 2}), ("sirs", {"duration": 2, "immunity": 3})]


@pytest.mark.parametrize(
    ("kind", "model", "options"),
    [(kind, *case) for kind in ("plain", "directed", "weighted") for case in ONCE]
    + [("weighted", *case) for case in AGAIN],
)
def test_with_the_same_coins_the_runs_are_the_same(monkeypatch, kind, model, options):
    first, second = both(monkeypatch, model, graph_with(kind), p=0.2, runs=3, **options)
    assert first.compartments["I"][1:].any()
    for name, shares in first.compartments.items():
        np.testing.assert_array_equal(shares, second.compartments[name])


@pytest.mark.parametrize("kind", ["plain", "directed"])
@pytest.mark.parametrize(("model", "options"), [*AGAIN, ("sis", {"duration": (1, 5)})])
def test_otherwise_they_agree_on_average(monkeypatch, kind, model, options):
    first, second = both(monkeypatch, model, graph_with(kind), p=0.2, runs=200, **options)
    assert stats.ttest_ind(first.infections, second.infections).pvalue > 1e-3


def test_with_drawn_periods_they_agree_on_average(monkeypatch):
    first, second = both(monkeypatch, "sis", graph_with("plain"), p=0.1, duration=(1, 5), runs=300)
    assert first.compartments["I"][20:].mean() == pytest.approx(
        second.compartments["I"][20:].mean(), rel=0.01
    )


@pytest.mark.parametrize("p", [1e-3, 0.2, 0.499])
def test_a_hub_infects_a_binomial_number_of_leaves(p):
    """Its edges can fill a batch, and the smallest p is decided by ties alone."""
    course = et.simulate_discrete(
        "sis", nx.star_graph(10_003), p=p, initial="hub", steps=1, runs=4_000, seed=1
    )
    law = stats.binom(10_003, p)
    assert course.infections.mean() == pytest.approx(law.mean(), abs=4 * law.std() / 4_000**0.5)
    assert course.infections.var() == pytest.approx(law.var(), rel=0.1)


@pytest.mark.parametrize("p", [0, 1e-300, 0.003, 0.25, 0.3, 0.4999])
def test_eight_coins_are_those_tossed_one_by_one(p):
    key = np.uint64(12345)
    for node in range(2_000):
        count, shared = node % 8 + 1, int(edge_hashes._word(key, node, 16)).to_bytes(8, "little")
        numbers = [(shared[i] + edge_hashes.coin(~key, node, 16 + i)) / 256 for i in range(count)]
        heads = sum(2**i for i, number in enumerate(numbers) if number < p)
        assert edge_hashes.eight_coins(key, node, 16, count, p) == heads
