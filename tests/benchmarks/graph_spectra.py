"""A graph's two eigenvalues against scipy's, and their time on graphs of many shapes and two sizes."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import eigs, eigsh
from timing import cpu_time, process_time, race, report, require

import epitheory as et
from epitheory.spectral.graphs import adjacency_eigenvalue, nonbacktracking_eigenvalue


def joined(*parts):
    rows, columns = map(np.concatenate, zip(*parts, strict=True))
    nodes = max(rows.max(), columns.max()) + 1
    return et.Graph(sparse.coo_array((np.ones(len(rows)), (rows, columns)), shape=(nodes, nodes)))


def path(edges):
    return np.arange(edges), np.arange(1, edges + 1)


def lattice(*sides):
    nodes = np.arange(np.prod(sides)).reshape(sides)
    return joined(*([np.delete(nodes, end, axis).ravel() for end in (0, -1)] for axis in range(len(sides))))


def random_tree(edges):
    nodes = np.arange(1, edges + 1)
    return joined((nodes, (np.random.default_rng(1).random(edges) * nodes).astype(int)))


SHAPES = {
    "Barabási-Albert": lambda edges: et.generate("barabasi_albert", n=edges // 3, m=3, seed=1),
    "Erdős-Rényi": lambda edges: et.generate("erdos_renyi", n=edges // 3, mean=6, seed=1),
    "small world": lambda edges: et.generate("watts_strogatz", n=edges // 3, k=6, p=0.1, seed=1),
    "random tree": random_tree,
    "clique with a tail": lambda edges: joined(np.triu_indices(int(edges**0.5), 1), path(edges // 2)),
    "ring": lambda edges: joined(path(edges - 1), ([0], [edges - 1])),
    "ring with a chord": lambda edges: joined(path(edges - 2), ([0, 0], [edges - 2, edges // 2])),
    "path": lambda edges: joined(path(edges)),
    "square lattice": lambda edges: lattice(*[int((edges / 2) ** (1 / 2))] * 2),
    "cubic lattice": lambda edges: lattice(*[int((edges / 3) ** (1 / 3))] * 3),
}


def against_scipy():
    small, large = (SHAPES["Barabási-Albert"](edges) for edges in (10**6, 10**7))

    def ours(graph):
        found = et.check(graph).graph
        return 1, (found.adjacency.value, found.nonbacktracking.value)

    def peer(_):
        adjacency, one = small.adjacency, sparse.eye_array(small.nodes)
        excess = sparse.diags_array(small.degrees - 1.0)
        ihara = sparse.block_array([[adjacency, -excess], [one, None]], format="csr")
        return 1, (eigsh(adjacency, 1, which="LA")[0][0], eigs(ihara, 1, which="LR")[0][0].real)

    ratio, speed, other, found, theirs = race(lambda _: ours(small), peer)
    require(np.allclose(found, theirs, rtol=1e-10, atol=0), "the two eigenvalues")
    report(
        "check of 10^6 edges, against eigsh and eigs", ratio, 1, f"{1 / speed:.2f} s against {1 / other:.2f}"
    )
    ratio, speed, *_ = race(lambda _: ours(large), lambda _: ours(small), rounds=3)
    report("check of 10^7 edges, against 10^6", ratio, 1 / 12, f"{1 / speed:.1f} s, {1 / ratio:.1f} times")
    with tempfile.TemporaryDirectory() as folder:
        seconds = []
        for graph in (small, large):
            graph.write(file := Path(folder) / f"{graph.edges}.txt")
            command = [sys.executable, "-m", "epitheory", "check", "--graph", file]
            seconds.append(process_time(command, stdout=subprocess.DEVNULL))
    detail = f"{seconds[1]:.1f} s against {seconds[0]:.1f}"
    report("the same as a command, from a file", seconds[0] / seconds[1], 1 / 12, detail)


def shapes():
    def both(graph):
        return max(adjacency_eigenvalue(graph).error, nonbacktracking_eigenvalue(graph).error)

    for name, make in SHAPES.items():
        (small, _), (large, error) = (cpu_time(both, make(edges)) for edges in (10**5, 10**6))
        print(
            f"  {name:<24}{small:>6.2f} s at 10^5 edges {large:>6.2f} s at 10^6, within {error:.0e}",
            flush=True,
        )


if __name__ == "__main__":
    against_scipy()
    shapes()
