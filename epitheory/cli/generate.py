"""``epitheory generate``."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from epitheory.cli import contacts, options, output, reading

_SPECS = (
    "barabasi_albert(n, m, rule=degree|indegree), watts_strogatz(n, k, p) or erdos_renyi(n, p|mean); or, "
    "from --graph, --degrees or a spec as first argument: molloy_reed, kalisky, method_a, "
    "method_b(order=shuffled|age), kernel or rewire(keep=degrees|kernel, sweeps)."
)


def generate(
    spec: Annotated[str, typer.Argument(metavar="SPEC", help=_SPECS, show_default=False)],
    degrees: options.Degrees = None,
    kernel: options.Kernel = None,
    graph: options.Graph = None,
    nodes: options.Nodes = None,
    directed: Annotated[bool, typer.Option("--directed", help="Make a directed graph.")] = False,
    seed: options.Seed = None,
    out: Annotated[
        Path | None, options.text_option("--out", "FILE", "Write an edge list for --graph.")
    ] = None,
    transpose: options.Transpose = False,
    repair: options.Repair = False,
    read: reading.Read = None,
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """Make a random graph, and report its components, clustering and assortativity."""
    from epitheory import generators
    from epitheory.generators.generated import check_edge_list_path

    if out is not None:
        check_edge_list_path(out)
    source = None
    if directed and graph is not None and degrees is None and kernel is None and not transpose:
        source = contacts.load(graph, read, directed=True, weighted=False)
    elif (degrees, kernel, graph, read) != (None,) * 4 or transpose:
        source = options.subject(degrees, kernel, graph, transpose, repair, read)
    count = options.amount("--nodes", nodes)
    with output.progress() as progress:
        result = generators.generate(
            spec, source, seed=seed, nodes=count, directed=directed, progress=progress
        )
    if out is not None:
        result.write(out)
    output.show(result, as_json)
    output.draw(result, plot)
