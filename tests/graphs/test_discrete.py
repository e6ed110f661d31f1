"""Discrete time and percolation against exact chains, plain loops and each other."""

import itertools

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import epitheory as et
from stochastic.discrete import edge_hashes
from stochastic.random_numbers import bits, stream

EDGES = [(0, 1, 0.5), (1, 2, 2.0), (2, 0, 1.0), (2, 3, 3.0), (3, 1, 1.0)]


def exact_counts(graph, p, periods, immunity, steps):
    """Return the law of (S, I). A node's state is 0, its infected steps left, or minus its immune ones."""
    weights, size = graph.contacts.toarray(), graph.nodes
    law = {
        tuple(period * (node == seed) for node in range(size)): 1 / (size * len(periods))
        for seed in range(size)
        for period in periods
    }
    for _ in range(steps):
        following = {}
        for state, chance in law.items():
            risks = 1 - (1 - p) ** ((np.array(state) > 0) @ weights)
            choices = [
                [(0, 1 - risk), *((period, risk / len(periods)) for period in periods)]
                if own == 0
                else [(-immunity if own == 1 else own - np.sign(own), 1)]
                for own, risk in zip(state, risks, strict=True)
            ]
            for outcome in itertools.product(*([c for c in choice if c[1] > 0] for choice in choices)):
                after, odds = zip(*outcome, strict=True)
                following[after] = following.get(after, 0) + chance * np.prod(odds)
        law = following
    counts = np.zeros((size + 1, size + 1))
    for state, chance in law.items():
        counts[state.count(0), sum(own > 0 for own in state)] += chance
    return counts


def p_value(course, law):
    seen = np.zeros_like(law)
    np.add.at(seen, (course.final["S"], course.final["I"]), 1)
    assert not seen[law == 0].any()
    expected = law * seen.sum()
    common = expected > 5
    return stats.chi2.sf(np.sum((seen - expected)[common] ** 2 / expected[common]), common.sum() - 1)


@pytest.mark.parametrize("kept", [False, True])
@pytest.mark.parametrize(
    ("model", "given", "periods", "immunity"),
    [
        ("si", {}, [99], 0),
        ("sis", {"duration": "1:3"}, [1, 2, 3], 0),
        ("sir", {"duration": (2, 3)}, [2, 3], 99),
        ("sirs", {"duration": 2, "immunity": 1}, [2], 1),
    ],
)
def test_follows_the_exact_chain(model, given, periods, immunity, kept):
    graph = et.Graph(EDGES, directed=kept, weighted=kept)
    course = et.simulate_discrete(model, graph, p=0.35, steps=5, runs=6_000, seed=1, workers=1, **given)
    assert p_value(course, exact_counts(graph, 0.35, periods, immunity, 5)) > 1e-3


def test_a_probability_five_percent_off_is_rejected():
    graph = et.Graph(EDGES)
    course = et.simulate_discrete("si", graph, p=0.35 * 1.05, steps=4, runs=20_000, seed=1, workers=1)
    assert p_value(course, exact_counts(graph, 0.35, [99], 0, 4)) < 1e-4


def test_three_infected_neighbours():
    stars = et.Graph([(4 * i, 4 * i + j) for i in range(1_000) for j in (1, 2, 3)])
    course = et.simulate_discrete("si", stars, p=0.1, initial={1: 3_000}, steps=1, runs=300, seed=1)
    assert course.infections.mean() / 1_000 == pytest.approx(0.271, abs=0.003)


def key_of(seed, run):
    return np.uint64(bits(stream(seed, run)))


@pytest.mark.parametrize(("duration", "immunity"), [(1, 0), (3, 2), (64, 0), (70, 3), (128, 0), (130, 3)])
def test_a_plain_loop_with_the_same_coins_gives_the_same_run(duration, immunity):
    """The engine visits only nodes at risk, by alarms that ring every 128 steps. This loop visits all."""
    graph = et.generate("barabasi_albert(70, 2)", seed=1)
    p, entries = 0.6 / duration**0.8, graph.adjacency.tocoo()
    well, counts = np.where(graph.degrees == 2, duration, -1_000), []
    for time in range(300):
        counts.append(np.sum(well > time))
        now = np.uint64(edge_hashes.moment(key_of(3, 0), time))
        risky = (well[entries.row] > time) & (well[entries.col] + immunity <= time)
        pairs = zip(entries.row[risky].tolist(), entries.col[risky].tolist(), strict=True)
        well[[v for u, v in pairs if edge_hashes.coin(now, u, v) < p]] = time + 1 + duration
    model, more = ("sirs", {"immunity": immunity}) if immunity else ("sis", {})
    course = et.simulate_discrete(
        model, graph, p=p, duration=duration, steps=299, initial={2: counts[0]}, runs=1, seed=3, **more
    )
    assert np.round(course.compartments["I"] * 70).tolist() == counts
    assert course.infections[0] > 50


@pytest.mark.parametrize("seed", range(4))
def test_sir_infects_exactly_the_percolation_cluster(seed):
    graph = et.generate("barabasi_albert(400, 2)", seed=seed)
    hub, grid = int(np.argmax(graph.degrees)), [0.1, 0.3, 0.6]
    assert np.sum(graph.degrees == graph.degrees.max()) == 1
    curve, edges = et.percolate(graph, grid, runs=1, seed=seed), graph.to_networkx().edges
    for i, p in enumerate(grid):
        opened = nx.empty_graph(400)
        opened.add_edges_from(edge for edge in edges if edge_hashes.bond(key_of(seed, 0), 1, *edge) < p)
        course = et.simulate_discrete("sir", graph, p=p, initial="hub", steps=60, runs=1, seed=seed)
        layers = [len(layer) for layer in nx.bfs_layers(opened, hub)]
        assert np.trim_zeros(np.round(course.compartments["I"] * 400)).tolist() == layers
        assert (course.final["R"][0], course.duration[0]) == (sum(layers), len(layers))
        sizes = np.sort([len(cluster) for cluster in nx.connected_components(opened)])
        expected = [sizes[-1] / 400, sizes @ sizes / 400**2, sizes[:-1] @ sizes[:-1] / 400]
        assert [curve.largest[i], curve.outbreak[i], curve.minor[i]] == pytest.approx(expected)


@pytest.mark.parametrize("graph", [nx.karate_club_graph(), et.Graph(EDGES, directed=True, weighted=True)])
def test_sis_is_sir_on_the_time_expanded_graph(graph):
    direct, expanded, plain = (
        et.simulate_discrete("sis", graph, p=0.3, initial=3, steps=90, runs=40, seed=1, **route)
        for route in ({"reinfect": True}, {"time_expanded": True}, {})
    )
    assert np.array_equal(direct.compartments["I"], expanded.compartments["I"])
    assert np.array_equal(direct.infections, expanded.infections)
    assert np.all(plain.infections <= direct.infections)
    assert plain.infections.sum() < direct.infections.sum()


def test_percolation_on_paper():
    curve = et.percolate(et.Graph([(0, 1, 3)], weighted=True), [0, 0.1, 1], runs=10_000, seed=1)
    assert curve.largest == pytest.approx([0.5, 0.5 + 0.271 / 2, 1], abs=0.008)
    assert curve.errors["largest"][1] == pytest.approx(0.5 * (0.271 * 0.729 / 10_000) ** 0.5, rel=0.03)
    cubic = et.generate("molloy_reed", [3] * 20_000, seed=1)
    assert et.percolate(cubic, runs=30, seed=1).peak == pytest.approx(0.5, abs=0.03)


def test_sirs_oscillates_on_a_small_world_with_many_shortcuts():
    def swing(shortcuts):
        graph = et.generate("watts_strogatz", n=10_000, k=6, p=shortcuts, seed=1)
        course = et.simulate_discrete(
            "sirs", graph, p=0.2, duration=4, immunity=9, initial="10%", steps=600, runs=1, seed=1
        )
        assert course.final["I"][0] > 0
        return course.compartments["I"][300:].std()

    assert swing(0.9) > 5 * swing(0.01)


def test_errors_are_over_the_graphs():
    course = et.simulate_discrete("si", [nx.path_graph(2), nx.Graph([(0, 1), (2, 3)])], p=1, steps=4, runs=9)
    assert (course.prevalence.value, course.prevalence.error) == pytest.approx((0.75, 0.25))
    assert course.errors["I"][-1] == pytest.approx(0.25)


def test_command_line(cli, tmp_path):
    command = ["discrete", "--model", "acute-variable", "--generate", "method_b(barabasi_albert(200, 2))"]
    command += ["--graphs", 2, "--directed", "--p", 0.7, "--steps", 50, "--runs", 40, "--seed", 1, "--json"]
    one = cli(*command, "--workers", 1, "--plot", tmp_path / "a.png").json
    assert one == cli(*command, "--workers", 3).json
    assert (one["inputs"]["duration"], one["inputs"]["directed"], len(one["runs"])) == ([15, 45], True, 80)
    assert one["compartments"]["I"][0] == 0.5
    assert "had not ended" in cli("discrete", "--graph", "karate", "--p", 1, "--steps", 1).err
    done = cli("percolate", "--graph", "karate", "--transmissibility", "1,0", "--json")
    assert done.json["largest"] == pytest.approx([1 / 34, 1])
    assert "21 of 101" in cli("percolate", "--graph", "karate", "--plot", tmp_path / "b.svg").out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--model seir --p 0.1", "unknown discrete-time model"),
        ("--p 1.5", "probability"),
        ("--p 0.1 --model sirs", "immunity"),
        ("--p 0.1 --immunity 3", "only sirs"),
        ("--p 0.1 --duration 5:2", "longest duration"),
        ("--p 0.1 --model acute-fixed --duration 5", "itself"),
        ("--p 0.1 --model sis --duration 2 --time-expanded", "duration of 1"),
        ("--p 0.1 --reinfect", "sis only"),
        ("--p 0.1 --graphs 3", "spec"),
    ],
)
def test_bad_input(cli, flags, message):
    done = cli("discrete", "--graph", "karate", *flags.split())
    assert done.status == 2
    assert message in done.err
