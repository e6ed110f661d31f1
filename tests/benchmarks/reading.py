"""Time reading an edge list and measuring P(k'|k), against networkx.

Run ``python tests/benchmarks/reading.py [--edges 1e6 1e7] [--style snap] [--peer-up-to 1e6]``. Each run has a
process of its own, and is timed by CPU time after its imports.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

STYLES = {
    "snap": ("# FromNodeId\tToNodeId\n", "{0}\t{1}\n"),
    "weighted": ("source,target,weight\n", "{0},{1},0.{0}1\n"),
    "names": ("source,target\n", "user{0},user{1}\n"),
}


def write(path, edges, style):
    """Write random edges among a tenth as many nodes, with degrees that fall off as k^-3."""
    random, (header, row) = np.random.default_rng(1), STYLES[style]
    with open(path, "w") as stream:
        stream.write(header)
        for done in range(0, edges, 10**5):
            ends = (random.random((2, min(10**5, edges - done))) ** 2 * (edges // 10)).astype(int)
            stream.writelines(map(row.format, *ends.tolist()))


def ours(path):
    from epitheory import read_graph

    start = time.process_time()
    graph = read_graph(path)
    classes = graph.ensemble().at()
    return time.process_time() - start, graph.edges, classes.assortativity


def peer(path):
    import networkx

    start = time.process_time()
    graph = networkx.read_edgelist(path, nodetype=int)
    graph.remove_edges_from(list(networkx.selfloop_edges(graph)))
    mixing = networkx.degree_mixing_dict(graph)
    seconds = time.process_time() - start
    k, kp, ends = np.array([(k, kp, n) for k, row in mixing.items() for kp, n in row.items()]).T
    moments = np.cov(k, kp, fweights=ends)
    return seconds, graph.number_of_edges(), moments[0, 1] / moments[0, 0]


def measure(reader, path):
    command = [sys.executable, __file__, "--child", reader, str(path)]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--edges", type=float, nargs="+", default=[1e6, 1e7])
    parser.add_argument("--style", choices=STYLES, default="snap")
    parser.add_argument("--peer-up-to", type=float, default=1e6, help="networkx needs some GB for 1e7 edges")
    parser.add_argument("--child", nargs=2, help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.child:
        result = {"ours": ours, "peer": peer}[given.child[0]](given.child[1])
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        print(json.dumps([*result, peak / 1e9]))
        return
    for edges in map(int, given.edges):
        with tempfile.TemporaryDirectory() as folder:
            write(path := Path(folder) / "edges.txt", edges, given.style)
            seconds, count, r, memory = sorted(measure("ours", path) for _ in range(3))[1]
            print(
                f"{edges:.0e} edges: {seconds:.2f} s, {seconds / edges * 1e9:.0f} ns an edge, {memory:.2f} GB"
            )
            if given.style == "snap" and edges <= given.peer_up_to:
                theirs, their_count, their_r, memory = measure("peer", path)
                if count != their_count or abs(r - their_r) > 1e-9:
                    sys.exit(f"the answers differ: {count} and {their_count} edges, r = {r} and {their_r}")
                print(f"  networkx: {theirs:.1f} s, {memory:.2f} GB; {theirs / seconds:.0f} times as long")


if __name__ == "__main__":
    main()
