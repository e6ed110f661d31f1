"""The continuous-time engines against the master equation, paper and EoN."""

import itertools

import networkx as nx
import numpy as np
import pytest
from scipy import linalg, stats

import epitheory as et
from epitheory.model import as_model
from epitheory.model.transitions import transitions
from epitheory.model.values import bind

EDGES = [(0, 1, 0.3), (1, 2, 1.7), (2, 0, 1.1), (2, 3, 4.0), (3, 1, 0.6), (1, 0, 2.5)]
SIR = {"beta": 0.9, "mu": 1.0}
MODELS = {
    "si": ("si", {"beta": 0.6}),
    "sis": ("sis", SIR),
    "sir": ("sir", SIR),
    "sirs": ("sirs", {**SIR, "delta": 0.7}),
    "seir": ("seir", {**SIR, "sigma": 2}),
    "rumour": ("rumour", {"beta": 1.2, "alpha": 0.8}),
    "vaccine": ("S + I -> 2 I : beta; I -> R : mu; S -> V : v", {**SIR, "v": 0.4}),
    "two stages": ("S + I -> 2 I : beta; S + J -> I + J : 0.3; I -> J : mu; I -> D : 0.5; J -> D : 1", SIR),
}


def master_equation(model, values, graph, time):
    """Return the probability of each tuple of counts at `time`, from one random seed."""
    model = as_model(model)
    moves, names, weights = (
        transitions(bind(model, values, True)),
        model.compartments,
        graph.contacts.toarray(),
    )
    states = {state: i for i, state in enumerate(itertools.product(names, repeat=graph.nodes))}
    rates = np.zeros((len(states),) * 2)
    for (state, i), node, move in itertools.product(states.items(), range(graph.nodes), moves):
        if state[node] == move.source:
            chances = 1 if move.by is None else weights[np.array(state) == move.by, node].sum()
            rates[i, states[(*state[:node], move.target, *state[node + 1 :])]] += move.rate * chances
    healthy, seeded = "S", "I"
    start = np.array([s.count(seeded) == 1 and s.count(healthy) == graph.nodes - 1 for s in states])
    end = start / start.sum() @ linalg.expm((rates - np.diag(rates.sum(axis=1))) * time)
    law = {}
    for state, chance in zip(states, end, strict=True):
        counts = tuple(map(state.count, names))
        law[counts] = law.get(counts, 0) + chance
    return law


def p_value(result, law):
    rows, counts = np.unique(np.transpose(list(result.final.values())), axis=0, return_counts=True)
    seen = dict(zip(map(tuple, rows), counts, strict=True))
    assert all(law[state] > 1e-9 for state in seen)
    common = [state for state in law if law[state] * counts.sum() > 5]
    expected, observed = np.array([(law[s] * counts.sum(), seen.get(s, 0)) for s in common]).T
    return stats.chi2.sf(np.sum((observed - expected) ** 2 / expected), len(common) - 1)


@pytest.mark.parametrize("kept", [False, True])
@pytest.mark.parametrize("name", MODELS)
def test_state_at_a_time_follows_the_master_equation(name, kept):
    (model, values), graph = MODELS[name], et.Graph(EDGES, directed=kept, weighted=kept)
    result = et.simulate(model, graph, values, until=1.3, runs=30_000, seed=1)
    assert p_value(result, master_equation(model, values, graph, 1.3)) > 1e-3
    midway = master_equation(model, values, graph, result.profile.t[60])
    for i, (mean, spread) in enumerate(
        zip(result.profile.mean.values(), result.profile.deviation.values(), strict=True)
    ):
        exact = sum(counts[i] * chance for counts, chance in midway.items())
        assert abs(mean[60] - exact) < 4 * spread[60] / 30_000**0.5


@pytest.mark.parametrize("route", [{}, {"final_size": True}, {"clock": "mean-wait"}], ids=str)
@pytest.mark.parametrize("name", ["si", "sir", "seir", "rumour", "vaccine", "two stages"])
def test_final_state_follows_the_master_equation(name, route):
    (model, values), graph = MODELS[name], et.Graph(EDGES[1:-2], directed=True, weighted=True)
    result = et.simulate(model, graph, values, runs=30_000, seed=2, **route)
    assert p_value(result, master_equation(model, values, graph, 200)) > 1e-3


@pytest.mark.parametrize("route", [{"until": 200}, {"final_size": True}], ids=str)
def test_a_rate_five_percent_off_is_rejected(route):
    graph = et.Graph(EDGES)
    result = et.simulate("sir", graph, beta=0.9 * 1.05, mu=1, runs=60_000, seed=1, **route)
    assert p_value(result, master_equation("sir", SIR, graph, 200)) < 1e-4


@pytest.mark.parametrize("until", [None, 1.5])
def test_large_bags_follow_a_formula(until):
    """Here steps are drawn in long blocks. Each leaf of a star falls at the rate beta times its weight."""
    weights = np.geomspace(0.05, 3, 3_000)
    star = et.Graph([(0, i + 1, weight) for i, weight in enumerate(weights)], weighted=True)
    result = et.simulate("si", star, beta=1, initial="hub", until=until, runs=200, seed=1)
    t = result.profile.t[3]
    error = result.profile.deviation["S"][3] / 200**0.5
    assert abs(result.profile.mean["S"][3] - np.exp(-weights * t).sum()) < 4 * error
    assert np.isnan(result.duration).all() if until else (result.events == 3_000).all()


def test_large_bags_of_chances_that_lapse_and_return():
    """Many separate triangles with a tail: bags are swept in mid-run, and each piece has the exact law."""
    piece, copies = [(0, 1), (1, 2), (2, 0), (2, 3)], 2_000
    graph = et.Graph([(4 * i + u, 4 * i + v) for i in range(copies) for u, v in piece])
    states = list(itertools.product((0, 1), repeat=4))
    rates, adjacency = np.zeros((16, 16)), nx.to_numpy_array(nx.Graph(piece))
    for (i, state), node in itertools.product(enumerate(states), range(4)):
        rates[i, i ^ (8 >> node)] = 1 if state[node] else 0.9 * adjacency[node] @ state
    law = linalg.expm((rates - np.diag(rates.sum(axis=1))) * 3)[states.index((0, 0, 1, 0))]
    result = et.simulate("sis", graph, SIR, initial={3: copies}, until=3, runs=200, seed=1)
    ill = result.final["I"] / copies
    assert abs(ill.mean() - law @ np.sum(states, axis=1)) < 4 * stats.sem(ill) < 0.01


@pytest.mark.parametrize("model", ["sir", "sis"])
def test_agrees_with_eon(model):
    EoN = pytest.importorskip("EoN")
    network, random = nx.barabasi_albert_graph(300, 3, seed=1), np.random.default_rng(1)
    peer, until = (EoN.fast_SIR, None) if model == "sir" else (EoN.fast_SIS, 3)
    theirs = []
    for _ in range(250):
        seeds = random.choice(300, 8, replace=False).tolist()
        t, healthy, *_ = peer(network, 0.4, 1, initial_infecteds=seeds, tmax=until or np.inf, rng=random)
        theirs.append((healthy[-1], len(t) - 1, t[-1]))
    healthy, events, duration = np.transpose(theirs)
    ours = et.simulate(model, network, beta=0.4, mu=1, initial=8, until=until, runs=3_000, seed=1)
    assert stats.ks_2samp(ours.final["S"], healthy).pvalue > 1e-3
    assert stats.ks_2samp(ours.events, events).pvalue > 1e-3
    assert until or stats.ks_2samp(ours.duration, duration).pvalue > 1e-3


def test_outbreak_size_is_not_its_probability():
    graph = et.generate("molloy_reed", [3] * 10_000, seed=1)
    result = et.simulate("sir", graph, beta=2, mu=1, runs=3_000, seed=1, final_size=True)
    assert result.final["R"][result.major].mean() / 10_000 == pytest.approx(7 / 8, abs=0.003)
    assert abs(result.outbreak_probability.value - 165 / 224) < 3.5 * result.outbreak_probability.error
    assert et.percolate(graph, 2 / 3, seed=1).largest[0] == pytest.approx(7 / 8, abs=0.004)


def test_weights_count_only_when_asked_for(cli, tmp_path):
    (tmp_path / "edge.csv").write_text("source,target,weight\na,b,3\n")
    command = ["simulate", "--graph", tmp_path / "edge.csv", "--set", "beta=1,mu=1", "--runs", 10_000]
    for flags, chance in (([], 1 / 2), (["--weighted"], 3 / 4), (["--weighted", "--directed"], 3 / 8)):
        done = cli(*command, *flags, "--seed", 1, "--json")
        assert done.json["summary"]["final"]["R"]["value"] - 1 == pytest.approx(chance, abs=0.02)
        assert ("ignored weights" in done.err) == (not flags)


def test_mean_wait_clock_on_a_star():
    result = et.simulate("si", nx.star_graph(3), beta=2, initial="hub", clock="mean-wait", runs=3)
    assert result.duration == pytest.approx(1 / 6 + 1 / 4 + 1 / 2)


def test_far_apart_rates_cost_nothing_more():
    graph = et.Graph([(0, 1, 1e12), (1, 2, 1e-12)], weighted=True)
    result = et.simulate("si", graph, beta=1, initial="hub", runs=2_000, seed=1)
    assert result.duration.mean() == pytest.approx(1e12, rel=0.1)


@pytest.mark.parametrize("route", [{"until": 2}, {"final_size": True}], ids=str)
def test_threads_do_not_change_the_output(route):
    graph = et.generate("barabasi_albert(2000, 3)", seed=1)
    one, three = (et.simulate("sir", graph, SIR, runs=70, seed=5, workers=n, **route) for n in (1, 3))
    assert one.to_dict() == three.to_dict()
    sizes = np.unique(graph.degrees, return_counts=True)[1]
    assert one.final_by_degree["R"] @ sizes == pytest.approx(one.final["R"].mean())


def test_seeds_go_where_they_are_asked():
    graph = et.Graph([("hub", leaf) for leaf in "abc"] + [("a", "x")])
    for initial, shares in (("hub", [0, 0, 1]), ({1: 2, 2: 1}, [2 / 3, 1, 0]), ("40%", [0.4] * 3)):
        result = et.simulate("sir", graph, beta=0, mu=1, initial=initial, runs=5_000, seed=1)
        assert result.final_by_degree["R"] == pytest.approx(shares, abs=0.03)
        assert np.ptp(result.final["R"]) == 0


def test_graph_keeps_direction_and_weights_beside_a_simple_adjacency():
    network = nx.DiGraph([("a", "b", {"weight": 2}), ("b", "a", {"weight": 5}), ("b", "c"), ("c", "c")])
    network.add_node("alone")
    graph = et.Graph(network, directed=True, weighted=True)
    assert graph.adjacency.toarray().tolist() == [[0, 1, 0], [1, 0, 1], [0, 1, 0]]
    assert graph.notes == (
        "took the weight 1 for 2 edges without one; dropped 1 loop; left out 1 isolated node",
    )
    assert list(graph.to_networkx().edges(data="weight")) == [("a", "b", 2), ("b", "a", 5), ("b", "c", 1)]
    assert "ignored weights; ignored direction" in et.Graph(network).notes[0]
    assert et.Graph.from_matrix([[0, 2], [2, 0]], directed=True, weighted=True).contacts.sum() == 4


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: et.Graph([(0, 1)], weighted=True), "has none"),
        (lambda: et.Graph([(0, 1, -1)], weighted=True), "edge 0, 1 has -1"),
        (lambda: et.Graph([(0, 1, "heavy")], weighted=True), "must be a number"),
        (lambda: et.Graph([(0, 1, 0)], weighted=True), "weight 0"),
        (lambda: et.Graph([(0, 1, 2), (1, 2)]), "pairs"),
        (lambda: et.Graph(nx.path_graph(3), directed=True), "undirected"),
        (lambda: et.Graph(et.Graph(EDGES), weighted=True), "first made"),
        (lambda: et.simulate("sir", et.Graph(EDGES), SIR, nodes=10), "its own"),
        (lambda: et.simulate("sir", et.Graph([(0, 1, 1e308)], weighted=True), SIR), "too large"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(et.InputError, match=message):
        make()
