"""Generators keep what they promise, and their measures agree with networkx."""

from collections import Counter

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import epitheory as et
from epitheory.generators import joint

MATCHERS = ["molloy_reed", "kalisky", "method_a", "method_b", "method_b(order=age)"]


def edge_set(graph):
    return {frozenset(edge) for edge in graph.to_networkx().edges}


def joint_degrees(graph):
    entries = graph.adjacency.tocoo()
    return Counter(zip(graph.degrees[entries.row].tolist(), graph.degrees[entries.col].tolist(), strict=True))


def is_clean(graph):
    """Tell whether the generator itself made no loop and no double edge."""
    return not any("loop" in note or "merged" in note for note in graph.notes)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("spec", [*MATCHERS, "rewire"])
@pytest.mark.parametrize("source", ["barabasi_albert(500, 2)", "erdos_renyi(25, 0.8)"])
def test_degrees_are_kept_but_for_the_stubs_reported(source, spec, directed):
    before = et.generate(source, directed=directed, seed=1)
    after = et.generate(spec, before, seed=2)
    old, new = before.to_networkx(), after.to_networkx()
    new.add_nodes_from(old)
    views = ("out_degree", "in_degree") if directed else ("degree",)
    lost = np.array([[getattr(old, view)[v] - getattr(new, view)[v] for v in old] for view in views])
    assert lost.min() >= 0
    assert lost.sum() == after.unmatched
    assert is_clean(after)
    assert set(old.edges) != set(new.edges)
    short = [np.array(old)[row > 0] for row in lost]
    assert all(u == v or new.has_edge(u, v) for u in short[0] for v in short[-1])  # none could be joined


def test_rules_on_paper():
    graph = et.generate("method_b(order=age)", [1, 1, 2, 3, 1, 2], seed=1)
    assert edge_set(graph) == set(map(frozenset, [(3, 0), (3, 1), (3, 2), (5, 2), (5, 4)]))
    # Node 0 is filled first. It meets node 1 in 3 draws from 6 nodes in Method A, or from 7 stubs.
    degrees = [3, 2, 1, 1, 1, 1, 1]
    for spec, chance in (("method_a", 3 / 6), ("kalisky", 1 - 5 / 7 * 4 / 6 * 3 / 5)):
        met = sum(et.generate(spec, degrees, seed=seed).adjacency[0, 1] for seed in range(300))
        assert stats.binomtest(int(met), 300, chance).pvalue > 1e-3


def test_rewiring_is_uniform():
    """There are 70 labelled graphs of six nodes of degree 2: 60 hexagons and 10 pairs of triangles."""
    ring = et.Graph(nx.cycle_graph(6))
    seen = Counter(et.generate("rewire", ring, seed=seed).adjacency.indices.tobytes() for seed in range(700))
    assert len(seen) == 70
    assert stats.chisquare(list(seen.values())).pvalue > 1e-3


@pytest.mark.parametrize(("rule", "least"), [("degree", 2 / 5), ("indegree", 4 / 7)])
def test_attachment_rules(rule, least):
    """The share of nodes that nobody links to is 2/(m + 2), or (m + 1)/(2m + 1) by in-degree plus 1."""
    graph = et.generate("barabasi_albert", n=50_000, m=3, rule=rule, seed=1)
    assert np.mean(graph.degrees == 3) == pytest.approx(least, abs=0.006)
    assert (graph.edges, graph.components, graph.notes) == (149_994, 1, ())


def test_watts_strogatz_and_erdos_renyi():
    assert edge_set(et.generate("watts_strogatz(20, 4, 0)")) == edge_set(
        et.Graph(nx.circulant_graph(20, [1, 2]))
    )
    small = et.generate("watts_strogatz(20000, 6, 0.2)", seed=1)
    assert small.transitivity == pytest.approx(
        nx.transitivity(nx.watts_strogatz_graph(20_000, 6, 0.2, 1)), abs=0.008
    )
    for n in (7, 8):
        assert et.generate(f"watts_strogatz({n}, 6, 1)", seed=1).edges == 3 * n
        assert et.generate(f"erdos_renyi({n}, 1)").edges == n * (n - 1) // 2
        assert et.generate(f"erdos_renyi({n}, 1, directed=true)").contacts.nnz == n * (n - 1)
    sparse = et.generate("erdos_renyi(n=1e5, mean=2)", seed=1)
    assert sparse.giant == pytest.approx(0.79681, abs=0.006)
    assert sparse.isolated / 1e5 == pytest.approx(np.exp(-2), abs=0.004)


@pytest.mark.parametrize("spec", ["kernel", "rewire(keep=kernel)"])
@pytest.mark.parametrize("network", [nx.les_miserables_graph(), nx.gnp_random_graph(40, 0.85, seed=1)])
def test_a_graphs_kernel_is_kept_exactly(network, spec):
    graph = et.generate(spec, network, seed=1)
    assert joint_degrees(graph) == joint_degrees(et.Graph(network))
    assert graph.unmatched == 0
    assert sorted(nx.triangles(graph.to_networkx()).values()) != sorted(nx.triangles(network).values())


def test_edges_are_dealt_evenly_at_every_density():
    for a in range(1, 9):
        for count in range(a * (a - 1) // 2 + 1):
            left, right = joint._within(a, count)
            assert len({frozenset(e) for e in zip(left, right, strict=True) if e[0] != e[1]}) == count
            assert np.array_equal(np.sort(np.append(left, right)), np.sort(np.arange(2 * count) % a))
        for b in range(1, 9):
            for count in range(a * b + 1):
                left, right = joint._between(a, b, count)
                assert len(set(zip(left, right, strict=True))) == count
                assert np.array_equal(np.sort(right), np.sort(np.arange(count) % b))


@pytest.mark.parametrize("kernel", ["uncorrelated", "assortative(alpha=0.3)", "affinity(1/(k + kp))"])
def test_a_graph_from_a_kernel_measures_back_to_it(kernel):
    classes = et.Ensemble("powerlaw(gamma=2.5, kmin=2, kmax=25)", kernel).sample(30_000, seed=1)
    graph = et.generate("kernel", classes, seed=1)
    measured = graph.ensemble().at()
    assert is_clean(graph)
    assert np.abs(measured.counts - classes.counts).sum() <= 2 * graph.unmatched <= 4
    assert np.abs(measured.matrix - classes.matrix).max() < 0.005
    assert graph.assortativity == pytest.approx(classes.assortativity, abs=0.002)


def test_measures_agree_with_networkx():
    graph = et.generate("method_b(barabasi_albert(600, 2))", seed=1)
    network = graph.to_networkx()
    sizes = [len(component) for component in nx.connected_components(network)]
    assert (graph.components, graph.giant) == (len(sizes), max(sizes) / 600)
    assert graph.clustering == pytest.approx(nx.average_clustering(network))
    assert graph.transitivity == pytest.approx(nx.transitivity(network))
    assert graph.assortativity == pytest.approx(nx.degree_assortativity_coefficient(network))
    assert "r is undefined" in repr(et.generate("watts_strogatz(9, 2, 0)"))


@pytest.mark.parametrize("name", ["out.txt", "out.csv"])
@pytest.mark.parametrize(
    "arguments",
    [
        ["barabasi_albert(n=300, m=2)", "--directed"],
        ["barabasi_albert(n=2, m=1)"],
        ["barabasi_albert(n=3, m=1)", "--directed"],
        ["rewire", "--graph", "davis"],
        ["kernel", "--degrees", "poisson(mean=3)", "--nodes", "1e3"],
    ],
    ids=" ".join,
)
def test_the_file_reads_back(cli, tmp_path, arguments, name):
    report = cli("generate", *arguments, "--seed", 1, "--out", tmp_path / name, "--json").json
    source = {"rewire": et.read_graph("davis"), "kernel": "poisson(mean=3)"}.get(arguments[0])
    nodes = 1_000 if arguments[0] == "kernel" else None
    made = et.generate(arguments[0], source, nodes=nodes, directed=report["directed"], seed=1)
    read = et.read_graph(tmp_path / name, directed=report["directed"])
    assert nx.utils.graphs_equal(*(nx.relabel_nodes(g.to_networkx(), str) for g in (read, made)))
    assert (report["nodes"], read.notes) == (read.nodes, ())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["barabasi(n=9)"], "did you mean"),
        (["barabasi_albert(n=9)"], "needs a value for m"),
        (["barabasi_albert(n=9, m=9)"], "m must be from 1 to 8"),
        (["barabasi_albert(n=1e8, m=9)"], "limit"),
        (["barabasi_albert(9, 1)", "--graph", "karate"], "its own degrees"),
        (["watts_strogatz(9, 3, 0.1)"], "even"),
        (["erdos_renyi(9, 0)"], "without an edge"),
        (["method_a"], "needs a source"),
        (["method_a", "--degrees", "poisson(3)"], "--nodes"),
        (["method_a", "--graph", "karate", "--directed"], "undirected"),
        (["rewire(keep=all)", "--graph", "karate"], "unknown keep"),
        (["erdos_renyi(9, 1)", "--out", "graph.gml"], "edge list"),
        (
            ["kernel", "--degrees", "powerlaw(2.2, 2)", "--kernel", "assortative(0.5)", "--nodes", "1e4"],
            "no simple graph of 10000 nodes has this kernel",
        ),
    ],
)
def test_bad_input(cli, arguments, message):
    done = cli("generate", *arguments, "--seed", 1)
    assert done.status == 2
    assert message in done.err


def test_impossible_joint_degrees():
    with pytest.raises(et.InputError, match=r"2/3|0\.66"):
        et.generate("kernel", et.kernels.joint([[0, 2], [2, 0]], [1, 3]))
