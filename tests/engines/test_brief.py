"""The two engines of discrete time toss the same coins."""

import networkx as nx
import numpy as np
import pytest

import epitheory as et
from stochastic.discrete import brief


def both(monkeypatch, *given, **options):
    for chosen in (True, False):
        monkeypatch.setattr(brief, "suits", lambda _, chosen=chosen: chosen)
        yield et.simulate_discrete(*given, initial="5%", steps=40, seed=3, **options)


def graph_with(kind):
    plain = nx.barabasi_albert_graph(700, 3, seed=1)
    plain.add_edges_from((0, leaf) for leaf in range(700, 2_000))  # a hub that fills more than one batch
    edges = [(u, v, 0.5 + (u + v) % 3) for u, v in plain.edges]
    return et.Graph(edges, directed=kind == "directed", weighted=kind == "weighted")


@pytest.mark.parametrize("kind", ["plain", "directed", "weighted"])
@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("si", {}),
        ("sis", {}),
        ("sis", {"reinfect": True, "duration": 2}),
        ("sir", {"duration": 3}),
        ("sirs", {"duration": 2, "immunity": 3}),
    ],
)
def test_with_a_fixed_period_the_runs_are_the_same(monkeypatch, kind, model, options):
    first, second = both(monkeypatch, model, graph_with(kind), p=0.2, runs=3, **options)
    assert first.compartments["I"][1:].any()
    for name, shares in first.compartments.items():
        np.testing.assert_array_equal(shares, second.compartments[name])


def test_with_drawn_periods_they_agree_on_average(monkeypatch):
    first, second = both(monkeypatch, "sis", graph_with("plain"), p=0.1, duration=(1, 5), runs=300)
    assert first.compartments["I"][20:].mean() == pytest.approx(
        second.compartments["I"][20:].mean(), rel=0.01
    )
