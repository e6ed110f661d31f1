"""How long commands take on tiny inputs, and a first simulation, which compiles its engine."""

import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import networkx as nx
from timing import process_time, report

SIR = ["--model", "sir", "--set", "beta=0.3,mu=1"]


def seconds(*words, **environment):
    command = [sys.executable, "-m", "epitheory", *words]
    return process_time(command, stdout=subprocess.DEVNULL, env=os.environ | environment)


def main(folder):
    nx.write_edgelist(nx.karate_club_graph(), karate := folder / "karate.txt", data=False)
    engines = {"graph": ["--graph", karate], "class": ["--degrees", "poisson(mean=4)", "--nodes", "1000"]}
    for (name, structure), goal in zip(engines.items(), (1 / 4, None), strict=True):
        trials = [
            [
                seconds("simulate", *structure, *SIR, NUMBA_CACHE_DIR=str(folder / f"{name}{i}"))
                for _ in range(2)
            ]
            for i in range(5)
        ]
        ratios = sorted(first / later for first, later in trials)
        first, later = map(statistics.median, zip(*trials, strict=True))
        detail = (
            f"{first:.1f} s against {later:.1f}, {ratios[2]:.1f} times ({ratios[0]:.1f} to {ratios[4]:.1f})"
        )
        report(f"a first {name} simulation, against a later one", 1 / ratios[2], goal, detail)
    commands = [
        ["--help"],
        ["check", "--graph", karate],
        ["solve", *SIR],
        ["predict", *SIR],
        ["verify", "x = x"],
    ]
    for words in commands:
        print(f"  {words[0]:<12}{statistics.median(seconds(*words) for _ in range(3)):>6.2f} s", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
