"""The graph engines against EoN and dynSIS, and against a sparse product each step."""

import importlib.util
import random
import subprocess
import tempfile
from pathlib import Path

import EoN
import numpy as np
from scipy import sparse
from timing import cpu_time, process_time, race, report, require

import epitheory as et

NODES = 100_000


def continuous(model, graph, peer_graph, until):
    """Compare events a second. Our time includes the set-up of each call, shared among its runs."""

    def ours(round_):
        result = et.simulate(
            model, graph, beta=0.3, mu=1, initial=10, until=until, runs=40, seed=round_, workers=1
        )
        return result.events.sum(), result.final["S"][result.major].mean() / NODES

    def peer(round_):
        random = np.random.default_rng(round_)
        while True:  # a run that dies out at once costs next to nothing
            seeds = random.choice(NODES, 10, replace=False).tolist()
            if model == "sir":
                t, susceptible, *_ = EoN.fast_SIR(peer_graph, 0.3, 1, initial_infecteds=seeds, rng=random)
            else:
                t, susceptible, _ = EoN.fast_SIS(
                    peer_graph, 0.3, 1, initial_infecteds=seeds, tmax=until, rng=random
                )
            if len(t) > 1_000:
                return len(t) - 1, susceptible[-1] / NODES

    first, _ = cpu_time(lambda: et.simulate(model, graph, beta=0.3, mu=1, initial=0, until=until, runs=1))
    setup, _ = cpu_time(lambda: et.simulate(model, graph, beta=0.3, mu=1, initial=0, until=until, runs=1))
    ratio, speed, peer_speed, shares, peer_shares = race(ours, peer)
    require(abs(np.mean(shares) - np.mean(peer_shares)) < 0.01, f"{shares} against {peer_shares}")
    detail = f"{speed / 1e6:.2f} M against {peer_speed / 1e3:.1f} k events/s; first call {first:.1f} s"
    report(f"{model.upper()}, against EoN", ratio, 150, f"{detail}, set-up {setup:.3f} s")


def sparse_product(adjacency, p, shortest, longest, steps, random):
    """Count the infected neighbours by one product a step, in the narrowest integers that hold them."""
    nodes, chances = adjacency.shape[0], 1 - (1 - p) ** np.arange(2**15)
    left = np.where(random.permutation(nodes) < nodes // 2, random.integers(shortest, longest + 1, nodes), 0)
    left, prevalence = left.astype(np.int16), []
    for _ in range(steps):
        infected = left > 0
        neighbours, healthy = adjacency @ infected.astype(np.int16), np.flatnonzero(~infected)
        fallen = healthy[random.random(len(healthy)) < chances[neighbours[healthy]]]
        left -= infected
        left[fallen] = random.integers(shortest, longest + 1, len(fallen)) if longest > 1 else 1
        prevalence.append(np.count_nonzero(left) / nodes)
    return np.mean(prevalence[steps // 2 :])


def discrete(nodes, p, duration, steps, goal):
    graph = et.generate("barabasi_albert", n=nodes, m=3, seed=1)
    entries = graph.adjacency
    narrow = sparse.csr_array(
        (entries.data.astype(np.int16), entries.indices.astype(np.int32), entries.indptr.astype(np.int32))
    )
    options = {"p": p, "duration": duration, "steps": steps, "initial": "50%", "runs": 4, "workers": 1}

    def ours(round_):
        return 4, et.simulate_discrete("sis", graph, seed=round_, **options).compartments["I"][
            -steps // 2 :
        ].mean()

    ratio, speed, peer_speed, levels, peer_levels = race(
        ours, lambda round_: (1, sparse_product(narrow, p, *duration, steps, np.random.default_rng(round_)))
    )
    require(abs(np.mean(levels) - np.mean(peer_levels)) < 1e-3, f"{levels} against {peer_levels}")
    detail = f"{1e3 / speed / steps:.2f} ms against {1e3 / peer_speed / steps:.2f} a step"
    report(f"Discrete SIS, {nodes:.0e} nodes, p = {p}, periods {duration}", ratio, goal, detail)


def with_waits(graph, peer_graph):
    """SIR with Weibull periods and exponential contacts, from 1% of the nodes."""
    model = "S + I -> 2 I : 0.3; I -> R after weibull(shape=2, scale=1)"

    def ours(round_):
        result = et.simulate(model, graph, initial="1%", runs=10, seed=round_, workers=1)
        return result.events.sum(), result.final["R"].mean() / NODES

    def peer(round_):
        random.seed(round_)
        times, _, _, recovered = EoN.fast_nonMarkov_SIR(
            peer_graph,
            trans_time_fxn=lambda source, target: random.expovariate(0.3),
            rec_time_fxn=lambda node: random.weibullvariate(1, 2),
            rho=0.01,
        )
        return len(times) - 1, recovered[-1] / NODES

    ratio, speed, peer_speed, sizes, peer_sizes = race(ours, peer, rounds=3)
    require(abs(np.mean(sizes) - np.mean(peer_sizes)) < 0.01, f"{sizes} against {peer_sizes}")
    report(
        "Graph SIR with waiting times, against EoN",
        ratio,
        50,
        f"{speed:.3g} against {peer_speed:.3g} events/s",
    )


def against_dynsis(graph):
    """SIS from half of the nodes. Each side's set-up is taken off, by a call that has one run."""
    program = Path(importlib.util.find_spec("dynSIS").origin).parent / "bin" / "dynSIS_sampling"
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(edges := Path(folder) / "edges.txt", np.transpose(graph.edge_entries().coords) + 1, "%d")
        command = [program, "--output", f"{folder}/", "--edges-file", edges, "--edges-format", "redundant"]
        command += ["--tmax", "10", "--lambda", "0.3", "--mu", "1", "--initial-fraction", "0.5"]
        command += ["--time-scale", "uniform", "--sampler", "btree"]

        def peer(runs):
            return process_time([*command, "--n-samples", str(runs)], stdout=subprocess.DEVNULL)

        def own(runs):
            options = {"beta": 0.3, "mu": 1, "initial": "50%", "until": 10, "seed": 1, "workers": 1}
            return cpu_time(et.simulate, "sis", graph, runs=runs, **options)

        rounds = [((peer(6) - peer(1)) / 5, (own(31)[0] - own(1)[0]) / 30) for _ in range(3)]
        peer(1)
        level = np.loadtxt(next(Path(folder).glob("*results.dat")))[
            8, 1
        ]  # at t = 9, long after it has settled
    require(abs(level - own(10)[1].final["I"].mean() / NODES) < 0.01, f"the prevalence {level}")
    theirs, ours = np.median(rounds, axis=0)
    report("SIS, against dynSIS", theirs / ours, 20, f"{ours:.3f} s against {theirs:.2f} a run")


if __name__ == "__main__":
    network = et.generate("barabasi_albert", n=NODES, m=3, seed=1)
    continuous("sir", network, network.to_networkx(), None)
    continuous("sis", network, network.to_networkx(), 10)
    against_dynsis(network)
    with_waits(network, network.to_networkx())
    discrete(10**5, 0.2, (1, 1), 200, 3)
    discrete(10**6, 0.2, (1, 1), 50, 3)
    discrete(10**5, 0.7, (15, 45), 1000, None)
