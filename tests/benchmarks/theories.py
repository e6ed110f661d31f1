"""`solve` against EoN, and on many stiff classes. Run ``python tests/benchmarks/theories.py``."""

import EoN
import networkx as nx
import numpy as np
from timing import cpu_time, peak_memory, race, report, require

import epitheory as et


def against_eon(theory, nodes, rounds):
    graph = nx.barabasi_albert_graph(nodes, 3, seed=1)
    ours = et.Graph(graph)
    peer = getattr(EoN, f"SIR_{theory}_based")
    # EoN's solver works to about 1e-8, so ours is asked for the same.
    options = {"theory": theory, "beta": 0.3, "mu": 1, "initial": 0.01, "until": 20, "tolerance": 1e-8}
    ratio, speed, other, found, theirs = race(
        lambda _: (1, et.solve("sir", ours, **options).compartments["R"]),
        lambda _: (1, peer(graph, 0.3, 1, rho=0.01, tmax=20, tcount=101)[3] / nodes),
        rounds,
    )
    require(np.abs(found[0] - theirs[0]).max() < 1e-6, f"the {theory} theory")
    report(
        f"{theory} theory, N = {nodes}, against EoN", ratio, 10, f"{1 / speed:.3f} s against {1 / other:.2f}"
    )


def many_classes():
    classes = et.Ensemble("powerlaw(gamma=2.5, kmin=3)", "assortative(alpha=0.1)").at(10**5)
    for model, theory in (("sis", "annealed"), ("sir", "annealed"), ("sir", "edge")):
        options = {"theory": theory, "beta": 0.3, "mu": 1, "initial": 0.01}
        seconds, solution = cpu_time(lambda m=model, o=options: et.solve(m, classes, until=60, times=21, **o))
        quick, fixed = cpu_time(lambda m=model, o=options: et.predict(m, classes, **o))
        gap = abs(solution.compartments["S"][-1] - fixed.compartments["S"])
        require(gap < 1e-6, f"{model} on 10^5 classes")
        print(
            f"  {model}, {theory}, 10^5 classes: solve {seconds:.1f} s, predict {quick:.2f} s, "
            f"apart by {gap:.0e}, peak {peak_memory():.0f} MB"
        )


if __name__ == "__main__":
    against_eon("individual", 2_000, 3)
    against_eon("pair", 300, 3)
    many_classes()
