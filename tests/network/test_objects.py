"""Dicts and pandas objects mean what they look like, or are refused."""

from collections import Counter

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import epitheory as et

KARATE = nx.karate_club_graph()
BY_NODE = dict(KARATE.degree())
COUNTS = dict(Counter(BY_NODE.values()))
SHARES = {k: count / 34 for k, count in COUNTS.items()}


@pytest.mark.parametrize(
    "degrees",
    [
        lambda: BY_NODE,
        lambda: KARATE.degree(),
        lambda: {f"n{node}": k for node, k in BY_NODE.items()},
        lambda: COUNTS,
        lambda: Counter(BY_NODE.values()),
        lambda: {str(k): count for k, count in COUNTS.items()},
        lambda: SHARES,
        lambda: pd.Series(BY_NODE, name="degree"),
        lambda: pd.Series(BY_NODE).value_counts(),
        lambda: pd.Series(BY_NODE).value_counts(normalize=True),
        lambda: pd.DataFrame({"node": BY_NODE.keys(), "degree": BY_NODE.values()}),
        lambda: pd.DataFrame({"count": COUNTS.values(), "k": COUNTS.keys()}),
        lambda: et.degrees.sequence(KARATE.degree()),
        lambda: et.degrees.table(COUNTS),
        lambda: et.degrees.table(sorted(COUNTS), counts=COUNTS),
        lambda: et.degrees.table(sorted(COUNTS), p=pd.Series(SHARES)),
        lambda: et.degrees.table(list(COUNTS), counts=pd.Series(COUNTS.values())),
    ],
)
def test_degrees_in_every_form(degrees):
    k = np.array(list(BY_NODE.values()))
    assert et.Ensemble(degrees()).at().mean_k2 == pytest.approx(np.mean(k**2))
    assert et.predict("sis", degrees(), beta=1, mu=1).threshold == pytest.approx(k.mean() / np.mean(k**2))


@pytest.mark.parametrize(
    "ask",
    [
        lambda: et.Ensemble({1: 2, 2: 2, 3: 2}),
        lambda: et.Ensemble(pd.Series(nx.degree_histogram(KARATE))),
        lambda: et.degrees.sequence({1: 50, 2: 30, 3: 20}),
        lambda: et.degrees.sequence(pd.Series(BY_NODE).value_counts()),
    ],
)
def test_what_could_be_degrees_or_counts_is_refused_with_both_readings(ask):
    with pytest.raises(et.InputError, match=r"degrees\.sequence.*degrees\.table"):
        ask()


def test_a_sequence_that_no_graph_has_says_so():
    random = np.random.default_rng(1)
    for _ in range(400):
        sequence = [1, *random.integers(0, random.integers(2, 10), random.integers(2, 10)).tolist()]
        assert bool(et.degrees.sequence(sequence).notes) != nx.is_graphical(sequence), sequence


def test_joint_degrees_in_every_form():
    ends = [(BY_NODE[u], BY_NODE[v]) for u, v in KARATE.to_directed().edges]
    crosstab, expected = (
        pd.crosstab(*map(np.array, zip(*ends, strict=True))),
        nx.degree_assortativity_coefficient(KARATE),
    )
    conditional = crosstab.div(crosstab.sum(axis=1), axis=0).iloc[::-1]
    for ensemble in (
        et.Ensemble(kernel=nx.degree_mixing_dict(KARATE)),
        et.Ensemble(kernel=nx.degree_mixing_dict(KARATE, normalized=True)),
        et.Ensemble(et.kernels.joint(Counter(ends))),
        et.Ensemble(et.kernels.joint(crosstab)),
        et.Ensemble(et.kernels.joint(pd.crosstab(*np.transpose(ends), margins=True))),
        et.Ensemble(COUNTS, conditional),
    ):
        assert ensemble.at().assortativity == pytest.approx(expected)


@pytest.mark.parametrize(
    "form",
    [
        lambda graph: graph.edges(data=True),
        lambda graph: nx.get_edge_attributes(graph, "weight"),
        lambda graph: pd.Series(nx.get_edge_attributes(graph, "weight")),
        nx.to_dict_of_dicts,
        lambda graph: {u: [(v, data["weight"]) for v, data in graph[u].items()] for u in graph},
        lambda graph: nx.to_pandas_edgelist(graph).to_dict("list"),
        nx.to_pandas_edgelist,
        lambda graph: nx.to_pandas_edgelist(graph).iloc[:, ::-1],
        lambda graph: nx.to_pandas_adjacency(graph).iloc[:, ::-1],
    ],
)
@pytest.mark.parametrize("directed", [False, True])
def test_edges_in_every_form(form, directed):
    graph = nx.relabel_nodes(nx.gnm_random_graph(8, 14, 1, directed), "n{}".format)
    nx.set_edge_attributes(graph, {edge: 0.5 + i for i, edge in enumerate(graph.edges)}, "weight")
    read = et.Graph(form(graph), directed=directed, weighted=True)
    assert np.array_equal(read.contacts.toarray(), nx.to_numpy_array(graph, read.labels))


def test_weights_by_name_and_missing_values():
    frame = pd.DataFrame({"a": [1, 2, 3], "b": [2, 3, None], "minutes": [5.5, 2.5, 1.5]})
    graph = et.Graph(frame, weight="minutes")
    assert (graph.contacts.sum(), list(graph.labels)) == (16, [1, 2, 3])
    assert "skipped 1 row" in graph.notes[0]
    named = nx.Graph([(1, 2, {"minutes": 5}), (2, 3, {})])
    with pytest.raises(et.InputError, match="'minutes'"):
        et.Graph(named, weighted=True)
    assert "weight 1 for 1 edge" in et.Graph(named, weight="minutes").notes[0]
    assert et.Graph({"ab": ["cd"], "ef": []}, keep_isolated=True).labels == ["ab", "ef", "cd"]
    with pytest.raises(et.InputError, match="missing value"):
        et.Graph([(1, 2), (2, float("nan"))])


@pytest.mark.parametrize(
    ("formula", "exact"),
    [
        ("1 + floor(log10(k))", lambda k: len(str(k))),
        ("1 + ceil(log(k)/log(5))", lambda k: 1 + next(n for n in range(9) if 5**n >= k)),
        ("floor(k^(1/3))", lambda k: max(n for n in range(20) if n**3 <= k)),
        ("1 + floor(k/49)", lambda k: 1 + k // 49),
        ("1 + (log10(k) >= 3)", lambda k: 1 + (k >= 1000)),
        ("1 + (mod(log(k)/log(3), 1) == 0)", lambda k: 1 + (3**9 % k == 0)),
        ("1 + delta(k^(1/3), 10)", lambda k: 1 + (k == 1000)),
    ],
)
def test_jumps_are_right_at_exact_powers(formula, exact):
    weights = np.array([exact(k) for k in range(1, 4001)])
    assert et.Ensemble(f"formula({formula}, kmax=4000)").at().p == pytest.approx(weights / weights.sum())


def test_a_multigraph_as_dicts_and_edge_counts_in_one_triangle():
    multi = nx.MultiDiGraph([(0, 1, {"weight": 2}), (0, 1, {"weight": 3})])
    assert et.Graph(nx.to_dict_of_dicts(multi), directed=True, weighted=True).contacts.sum() == 5
    assert et.Ensemble(kernel={(1, 3): 6, (3, 3): 6, (1, 1): 1}).at().counts.tolist() == [8, 6]


@pytest.mark.parametrize("graph", [KARATE, nx.MultiGraph(KARATE), nx.grid_2d_graph(3, 4)])
def test_a_view_of_edges_and_a_dict_of_dicts_are_the_graph(graph):
    for given in (graph.edges, dict(graph.edges), nx.to_dict_of_dicts(graph)):
        found = et.Graph(given)
        assert (set(found.labels), found.contacts.nnz) == (set(graph), 2 * graph.number_of_edges())


def test_the_keys_of_a_multigraph_are_no_weights():
    with pytest.raises(et.InputError, match="keys"):
        et.Graph(list(nx.MultiGraph([(1, 2), (2, 3), (1, 2)]).edges), weighted=True)
