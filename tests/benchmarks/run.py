"""Run every benchmark beside its peer: ``python tests/benchmarks/run.py [--classes CLASSES.csv]``.

Each group has a process of its own, on one thread, and stops if its two sides give different answers.
"""

import argparse
import os
import subprocess
import sys
from pathlib import Path

GROUPS = (
    "class_engines",
    "graph_engines",
    "graph_spectra",
    "spectra",
    "theories",
    "reading",
    "generators",
    "start",
)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", help=f"some of {', '.join(GROUPS)}; all by default")
    parser.add_argument("--classes", help="the degree table of the class engines")
    arguments = parser.parse_args()
    environment = os.environ | dict.fromkeys(
        ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "POLARS_MAX_THREADS"), "1"
    )
    failed = []
    for group in arguments.groups or GROUPS:
        print(f"\n{group.replace('_', ' ')}", flush=True)
        extra = [arguments.classes] if group == "class_engines" and arguments.classes else []
        process = subprocess.Popen(
            [sys.executable, Path(__file__).with_name(f"{group}.py"), *extra], env=environment
        )
        _, status, usage = os.wait4(process.pid, 0)
        print(
            "peak memory, peers included: "
            f"{usage.ru_maxrss / (2**20 if sys.platform == 'darwin' else 2**10):.0f} MB"
        )
        failed += [group] * (status != 0)
    sys.exit(f"failed: {', '.join(failed)}" if failed else 0)


if __name__ == "__main__":
    main()
