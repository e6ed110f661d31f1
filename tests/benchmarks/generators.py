"""The generators against NetworKit and igraph."""

import igraph
import networkit
import numpy as np
from timing import cpu_time, race, report, require

import epitheory as et

NODES = 10**6


def barabasi_albert():
    def ours(round_):
        return 1, np.mean(et.generate("barabasi_albert", n=NODES, m=3, seed=round_).degrees == 3)

    def peer(_):
        return 1, networkit.generators.BarabasiAlbertGenerator(3, NODES).generate()

    ratio, speed, other, shares, graphs = race(ours, peer)
    theirs = np.mean([graphs[0].degree(node) == 3 for node in range(NODES)])
    require(abs(shares[0] - theirs) < 0.005, "the share of degree 3")
    report("Barabási-Albert, against NetworKit", ratio, 1.5, f"{1 / speed:.2f} s against {1 / other:.2f}")


def configuration(grown):
    degrees = grown.degrees.tolist()

    def ours(round_):
        return 1, et.generate("molloy_reed", grown, seed=round_).edges

    def peer(_):
        return 1, igraph.Graph.Degree_Sequence(degrees, method="configuration").simplify().ecount()

    ratio, speed, other, edges, theirs = race(ours, peer)
    require(abs(edges[0] / theirs[0] - 1) < 1e-3, "the number of edges")
    report("configuration model, against igraph", ratio, 1.5, f"{1 / speed:.2f} s against {1 / other:.2f}")


def the_others():
    for nodes in (100, NODES):  # the first round compiles
        grown = et.generate("barabasi_albert", n=nodes, m=3, seed=1)
        jobs = [(f"watts_strogatz({nodes}, 6, 0.1)", None), (f"erdos_renyi({nodes}, mean=6)", None)]
        for job in jobs + [(spec, grown) for spec in ("kalisky", "method_a", "method_b", "kernel", "rewire")]:
            seconds, _ = cpu_time(et.generate, *job, seed=1)
            if nodes > 100:
                print(f"  {job[0]:<50}{seconds:>9.1f} s", flush=True)


if __name__ == "__main__":
    networkit.setNumberOfThreads(1)
    barabasi_albert()
    configuration(et.generate("barabasi_albert", n=NODES, m=3, seed=1))
    the_others()
