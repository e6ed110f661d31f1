"""``epitheory check``."""

from __future__ import annotations

from typing import Annotated

import typer

from epitheory.cli import options, output, reading


def check(
    degrees: options.Degrees = None,
    kernel: options.Kernel = None,
    graph: options.Graph = None,
    cutoffs: Annotated[
        str | None,
        options.text_option(
            "--cutoffs", "LIST", "The rows to show, as in 1e2,1e6. The verdict looks further."
        ),
    ] = None,
    nodes: options.Nodes = None,
    values: options.Set = None,
    transpose: options.Transpose = False,
    repair: options.Repair = False,
    read: reading.Read = None,
    save: reading.Save = None,
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """Is a kernel physical, and does it kill the threshold?

    With --nodes, also say whether a simple graph of that size could have it.
    """
    from epitheory import limits
    from epitheory.cli import structure
    from epitheory.studies.check import check

    subject = options.repaired(
        structure.load(degrees, kernel, graph, transpose, options.values(values), read), repair
    )
    rows = (
        None
        if cutoffs is None
        else [options.count("a cutoff", text, limits.CUTOFF) for text in cutoffs.split(",")]
    )
    size = None if nodes is None else options.count("--nodes", nodes, limits.NODES)
    with output.progress() as progress:
        report = check(subject, cutoffs=rows, nodes=size, progress=progress)
    output.show(report, as_json)
    reading.keep(report, save)
    if report.verdict is None:
        if plot is not None:
            output.say("note: an unphysical kernel has no figure")
        raise typer.Exit(output.WRONG)
    output.draw(report, plot)
    if any(verdict.threshold == "undecided" for verdict in report.verdict.values()):
        raise typer.Exit(output.UNDECIDED)
