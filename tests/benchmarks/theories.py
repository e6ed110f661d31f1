"""`solve` and `predict` against the few lines of scipy that one would write for each case."""

import EoN
import networkx as nx
import numpy as np
from scipy.integrate import solve_ivp
from timing import cpu_time, race, report, require

import epitheory as et
from epitheory.network.degrees.grid import Fineness

LAW, CUTOFF, BETA = "powerlaw(gamma=2.5, kmin=3)", 10_002, 0.1
TIMES = np.linspace(0, 60, 101)
ACCURATE = {"rtol": 1e-8, "atol": 1e-12}


def compare(workload, goal, ours, peer, tolerance, rounds=5):
    ratio, speed, other, found, theirs = race(lambda _: (1, ours()), lambda _: (1, peer()), rounds)
    gap = np.abs(np.subtract(found[0], theirs[0])).max()
    require(gap < tolerance, f"{workload}, by {gap:.1g}")
    report(workload, ratio, goal, f"{1e3 / speed:.0f} ms against {1e3 / other:.0f}, apart by {gap:.0e}")


def edge_course():
    classes = et.Ensemble(LAW).at(CUTOFF)
    k, p, q = 1.0 * classes.k, classes.p, classes.q

    def peer():
        def slope(_, theta):
            return BETA * (0.99 * q @ theta[0] ** (k - 1) - theta) + 1 - theta

        theta = solve_ivp(slope, (0, 60), [1.0], t_eval=TIMES, **ACCURATE).y[0]
        return [0.99 * p @ value**k for value in theta]

    def ours():
        return et.solve("sir", classes, theory="edge", beta=BETA, mu=1, until=60).compartments["S"]

    compare("solve, edge, against the ODE for theta", 0.5, ours, peer, 1e-6)


def sis_course():
    ensemble = et.Ensemble(LAW, "assortative(alpha=0.1)")
    classes = ensemble.at(CUTOFF)
    gauss = ensemble.degrees.on_grid(ensemble.degrees.quadrature(CUTOFF, Fineness(3, 8, 1e-11)), CUTOFF)
    k, p, q = gauss.k, gauss.p, gauss.q

    def peer():
        def slope(_, i):
            return BETA * k * (1 - i) * (0.1 * i + 0.9 * (q @ i)) - i

        return p @ solve_ivp(slope, (0, 60), np.full(len(k), 0.01), "LSODA", TIMES, **ACCURATE).y

    def ours():
        return et.solve("sis", classes, beta=BETA, mu=1, until=60).compartments["I"]

    compare(f"solve, SIS, against {len(k)} Gauss classes", 0.5, ours, peer, 1e-6)


def edge_end():
    from scipy.optimize import brentq

    classes = et.Ensemble(LAW).at(CUTOFF)
    k, p, q = 1.0 * classes.k, classes.p, classes.q
    x, w = np.polynomial.legendre.leggauss(40)
    chance, w = 1 - ((x + 1) / 2) ** (4 * BETA), 2 * w * ((x + 1) / 2) ** 3  # exp(-period) = ((x + 1)/2)^4

    def peer():
        def hit(weights, edges, each):
            return 1 - weights @ np.exp(np.multiply.outer(edges, np.log1p(-each)))

        mean = BETA / (BETA + 1)
        back = brentq(lambda u: hit(q, k - 1, mean * u) - u, 1e-9, 1)
        onward = brentq(lambda u: hit(q, k - 1, chance * u) @ w - u, 1e-9, 1)
        return hit(p, k, mean * back), hit(p, k, chance * onward) @ w

    def ours():
        found = et.predict("sir", classes, theory="edge", beta=BETA, mu=1)
        return found.final_size, found.outbreak_probability

    compare("predict, edge, against quadrature", 0.5, ours, peer, 1e-6)


def individual():
    graph = et.generate("barabasi_albert", n=10**5, m=3, seed=1)

    def peer():
        def slope(_, r):
            return 1 - 0.99 * np.exp(-0.3 * (graph.adjacency @ r)) - r

        times = np.linspace(0, 20, 101)
        r = solve_ivp(slope, (0, 20), np.zeros(graph.nodes), t_eval=times, **ACCURATE).y
        return [0.99 * np.exp(-0.3 * (graph.adjacency @ r)).mean(axis=0), r.mean(axis=0)]

    def ours():
        found = et.solve("sir", graph, beta=0.3, mu=1).compartments
        return found["S"], found["R"]

    compare("solve, individual, against one equation a node", 1, ours, peer, 1e-6)


def pair():
    graph = nx.barabasi_albert_graph(300, 3, seed=1)

    def ours():
        return et.solve("sir", graph, theory="pair", beta=0.3, mu=1, tolerance=1e-8).compartments["R"]

    def peer():
        return EoN.SIR_pair_based(graph, 0.3, 1, rho=0.01, tmax=20, tcount=101)[3] / 300

    compare("solve, pair, 300 nodes, against EoN", None, ours, peer, 1e-6, rounds=1)


def growth():
    graphs = [et.generate("barabasi_albert", n=nodes, m=3, seed=1) for nodes in (10**4, 10**5)]
    for route in (et.solve, et.predict):
        for theory in ("individual", "pair"):
            for model in ("sir", "sis"):
                options = {"theory": theory, "beta": 0.3, "mu": 1}
                small, large = (cpu_time(route, model, graph, **options)[0] for graph in graphs)
                print(
                    f"  {route.__name__} {theory} {model}: {small:.2f} s at 10^4 nodes, {large:.1f} at 10^5",
                    flush=True,
                )


if __name__ == "__main__":
    edge_course()
    sis_course()
    edge_end()
    individual()
    pair()
    growth()
