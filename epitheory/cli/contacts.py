"""The flags ``--directed`` and ``--weighted``."""

from __future__ import annotations

from typing import Annotated, Any

import typer

from epitheory.errors import InputError

Directed = Annotated[
    bool, typer.Option("--directed", help="Infection passes only from an edge's first node to its second.")
]
Weighted = Annotated[bool, typer.Option("--weighted", help="An edge's weight multiplies its contacts.")]


def load(graph: str | None, read: list[str] | None, directed: bool, weighted: bool) -> Any:
    """Return the graph of ``--graph``, with its direction and weights if they are asked for."""
    from epitheory.cli import structure

    if graph is None:
        raise InputError("give a graph: --graph FILE")
    return structure.load(None, None, graph, read=read, directed=directed, weighted=weighted)
