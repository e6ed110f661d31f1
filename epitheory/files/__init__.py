"""Readers of graphs, degrees and kernels."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from epitheory.errors import InputError
from epitheory.network import degrees, kernels
from epitheory.network.degree_forms import DegreeTable
from epitheory.network.graph import Graph
from epitheory.network.kernel import Kernel


def _rows(path: str | Path) -> list[list[str]]:
    try:
        lines = Path(path).read_text().splitlines()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    return [line.replace(",", " ").split() for line in lines if line.strip() and line[0] not in "#%"]


def read_graph(path: str | Path) -> Graph:
    """Read an edge list, or take a named graph from networkx."""
    if Path(path).is_file():
        return Graph([row[:2] for row in _rows(path)])
    import networkx

    name = {"karate": "karate_club"}.get(str(path), str(path).replace("-", "_")) + "_graph"
    if not hasattr(networkx, name):
        raise InputError(f"no file or graph is called {path}")
    return Graph(getattr(networkx, name)())


def read_degrees(path: str | Path) -> DegreeTable:
    """Read a table with the columns ``k,count`` or ``k,p``."""
    header, *rows = _rows(path)
    k, values = np.array(rows, dtype=float).T
    return degrees.table(k, p=values) if header[1] == "p" else degrees.table(k, counts=values)


def read_kernel(path: str | Path, transpose: bool = False) -> Kernel:
    """Read a matrix P(k'|k)."""
    values = np.array(_rows(path), dtype=float)
    return kernels.matrix(values.T if transpose else values)
