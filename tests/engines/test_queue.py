"""Waiting times, rates that change in time, histories and the quasi-stationary state on a graph."""

import itertools
import json
import math
import random

import EoN
import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pytest
from scipy import integrate, stats

import epitheory as et

RUNS = 30_000
KITE = nx.DiGraph()
KITE.add_weighted_edges_from([(0, 1, 1), (1, 0, 0.5), (1, 2, 2), (2, 0, 1), (2, 3, 1.5), (3, 1, 0.7)])
SEASONS = "(1 + sin(3*t))*(1 - 0.6*(t > 1))"


def seasons(t):
    return (1 + math.sin(3 * t)) * (1 - 0.6 * (t > 1))


def master(contacts, moves, start, until):
    """Return each node's chance of each compartment. A move is (source, target, by, rate at a time)."""
    states = list(itertools.product(range(3), repeat=len(start)))
    place, parts = (
        {state: n for n, state in enumerate(states)},
        np.zeros((len(moves), len(states), len(states))),
    )
    for (m, (source, target, by, _)), state, node in itertools.product(
        enumerate(moves), states, range(len(start))
    ):
        if state[node] == source:
            weight = 1 if by is None else contacts[:, node] @ (np.array(state) == by)
            parts[m, place[(*state[:node], target, *state[node + 1 :])], place[state]] += weight
            parts[m, place[state], place[state]] -= weight
    p = integrate.solve_ivp(
        lambda t, p: np.tensordot([move[3](t) for move in moves], parts, 1) @ p,
        (0, until),
        np.eye(len(states))[place[start]],
        rtol=1e-8,
        atol=1e-11,
    ).y[:, -1]
    return np.array([p @ (np.array(states) == c) for c in range(3)])


def score(counts, wanted):
    return abs(counts.mean() - wanted) / (counts.std() / math.sqrt(len(counts)))


def test_rates_in_time_with_weights_and_direction_against_the_master_equation():
    """Here a contact also changes the infectious, so contacts that were drawn can lapse."""
    model = f"S + I -> 2 I : b*{SEASONS}; I + I -> R + I : 0.8; I -> R : t/2; R -> S : 0.7"
    moves = [
        (0, 1, 1, seasons),
        (1, 2, 1, lambda t: 0.8),
        (1, 2, None, lambda t: t / 2),
        (2, 0, None, lambda t: 0.7),
    ]
    wanted = master(nx.to_numpy_array(KITE), moves, (1, 0, 0, 0), 2).sum(axis=1)
    graph = et.Graph(KITE, directed=True, weighted=True)
    right, off = (
        et.simulate(model, graph, b=b, initial=[0], until=2, runs=RUNS, seed=1).final for b in (1, 1.1)
    )
    assert all(score(right[name], share) < 4 for name, share in zip("SIR", wanted, strict=True))
    assert score(off["S"], wanted[0]) > 4


@pytest.mark.parametrize(("structure", "each"), [(None, 1 / 4), ("regular(k=3)", 3 / 4)])
def test_rates_in_time_without_a_graph_against_the_master_equation(structure, each):
    moves = [(0, 1, 1, lambda t: 2 * seasons(t)), (1, 2, None, lambda t: 1)]
    wanted = master(each * (1 - np.eye(4)), moves, (1, 0, 0, 0), 2).sum(axis=1)
    model = f"S + I -> 2 I : 2*{SEASONS}; I -> R : 1"
    final = et.simulate(model, structure, nodes=4, until=2, runs=RUNS // 3, seed=1).final
    assert all(score(final[name], share) < 4 for name, share in zip("SIR", wanted, strict=True))


def test_a_run_goes_on_at_the_time_that_it_ended():
    model, graph = "S + I -> 2 I : 50*(t < 1); I -> S : 50*(t > 1)", nx.path_graph(3)
    first = et.simulate(model, graph, until=1, runs=5, seed=1)
    assert first.final["I"].tolist() == [3] * 5
    assert not et.simulate(model, graph, initial=first, until=1, runs=5, seed=1).final["I"].any()


@pytest.mark.parametrize(
    ("wait", "law"),
    [
        ("gamma(shape=0.4, scale=2)", stats.gamma(0.4, scale=2)),
        ("gamma(shape=7.5, scale=2)", stats.gamma(7.5, scale=2)),
        ("weibull(shape=2, scale=3)", stats.weibull_min(2, scale=3)),
        ("lognormal(mu=1, sigma=0.5)", stats.lognorm(0.5, scale=math.e)),
    ],
)
def test_the_waiting_times_have_their_laws(wait, law):
    times = et.simulate(
        f"S + I -> 2 I : b; I -> R after {wait}", nx.path_graph(2), b=0, runs=RUNS, seed=1
    ).duration
    assert stats.kstest(times, law.cdf).pvalue > 1e-3
    assert stats.kstest(1.1 * times, law.cdf).pvalue < 1e-3


def test_waiting_times_against_eon():
    graph, source = nx.karate_club_graph(), random.Random(1)
    theirs = [
        EoN.fast_nonMarkov_SIR(
            graph,
            trans_time_fxn=lambda u, v: source.expovariate(0.3),
            rec_time_fxn=lambda u: source.weibullvariate(1, 2),
            initial_infecteds=[0],
        )[3][-1]
        for _ in range(3_000)
    ]
    model = "S + I -> 2 I : beta; I -> R after weibull(shape=2, scale=1)"
    right, off = (
        et.simulate(model, graph, beta=b, initial=[0], runs=RUNS, seed=1).final["R"] for b in (0.3, 0.33)
    )
    assert stats.ttest_ind(right, theirs).pvalue > 1e-3 > stats.ttest_ind(off, theirs).pvalue


def test_the_time_course_with_waits_is_that_of_the_pair_theory_on_a_tree():
    tree = nx.balanced_tree(2, 3)
    model = "S + I -> E + I : 1.5; E -> I after fixed(0.5); I -> R after gamma(shape=3, mean=1); I -> D : 0.2"
    final = et.simulate(model, tree, initial=[0], until=2.25, runs=RUNS, seed=1).final
    course = et.solve(model, tree, theory="pair", initial=[0], until=2.25, times=10, tolerance=1e-4)
    assert all(score(final[name], 15 * share[-1]) < 4 for name, share in course.compartments.items())


@pytest.fixture(scope="module")
def outbreaks():
    graph = nx.relabel_nodes(nx.path_graph(4), dict(enumerate(["Ann", "Bo", "Cy", "$Di$"])))
    model = "S + I -> 2 I : 1; I -> R after fixed(1)"
    return et.simulate(model, graph, initial=["Ann"], runs=4_000, seed=1, history=True)


def test_each_nodes_risk(outbreaks):
    assert list(outbreaks.history.risk.values()) == pytest.approx((1 - 1 / math.e) ** np.arange(4), abs=0.025)


def test_a_history_tells_the_story_of_its_run(outbreaks):
    history = outbreaks.history
    for run in (0, 1, history.largest, 3_999):
        assert [*history.states(1e9, run).values()].count("R") == outbreaks.final["R"][run]
    run = history.largest
    assert [(case.node, case.by) for case in history.infections(run)][:2] == [("Ann", None), ("Bo", "Ann")]
    start, caught, recovered = history.changes("Bo", run)
    assert (start.compartment, recovered.time - caught.time) == ("S", pytest.approx(1))
    assert history.states(caught.time, run)["Bo"] == "I"
    assert list(history.tree(run).edges) == [(0, 1), (1, 2), (2, 3)]
    assert len(json.loads(json.dumps(outbreaks.to_dict()))["history"]["runs"]) == 4_000


def test_pictures(outbreaks, tmp_path):
    history = outbreaks.history
    network, tree = history.plot(history.largest).axes
    assert len(np.unique(network.collections[1].get_facecolors(), axis=0)) == 1
    assert tree.get_yticklabels()[-1].get_text() == "$Di$"
    history.animate(tmp_path / "run.gif", history.largest, frames=3)
    assert (tmp_path / "run.gif").read_bytes().startswith(b"GIF")
    plt.close("all")


def test_histories_do_not_depend_on_the_workers():
    options = {"beta": 1, "mu": 1, "until": 30, "runs": 24, "seed": 1, "history": True}
    one, two = (et.simulate("sis", nx.karate_club_graph(), workers=n, **options) for n in (1, 2))
    assert one.history.changes(run=23) == two.history.changes(run=23)
    assert len(one.history.changes(run=23)) == one.events[23] + 1


def test_the_quasistationary_state_of_a_star_against_the_master_equation():
    contacts, states = nx.to_numpy_array(nx.star_graph(5)), np.array([*itertools.product((0, 1), repeat=6)])
    generator = np.zeros((64, 64))
    for (n, state), node in itertools.product(enumerate(states), range(6)):
        generator[n, n ^ (32 >> node)] = 1 if state[node] else 0.8 * contacts[node] @ state
    values, vectors = np.linalg.eig((generator - np.diag(generator.sum(axis=1)))[1:, 1:].T)
    shares = np.abs(vectors[:, values.real.argmax()])
    (found,) = et.quasistationary("sis", nx.star_graph(5), beta=0.8, mu=1, samples=20_000, seed=1).prevalence
    assert abs(found.value - shares @ states[1:].mean(axis=1) / shares.sum()) < 4 * found.error < 0.01


def test_a_ring_has_the_threshold_of_the_contact_process():
    found = et.quasistationary(
        "sis", nx.cycle_graph(100), beta=np.linspace(1.2, 2, 5), mu=1, samples=3_000, seed=1
    )
    assert found.threshold.value == pytest.approx(1.649, abs=0.12)  # a finite ring's peak lies a little below


def test_a_stars_eigenvector_is_localised():
    where = et.check(nx.star_graph(100)).graph.localisation
    assert where.inverse_participation == pytest.approx(1 / 4 + 1 / 400)
    assert where.heaviest["0"] == pytest.approx(0.5)
    assert et.check(nx.cycle_graph(50)).graph.localisation.nodes == 45
