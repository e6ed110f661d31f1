"""``epitheory percolate``."""

from __future__ import annotations

from typing import Annotated

from epitheory.cli import contacts, options, output, reading


def percolate(
    graph: options.Graph = None,
    transmissibility: Annotated[
        str | None, options.text_option("--transmissibility", "T,...", "Values of T. [0, 0.01, ..., 1]")
    ] = None,
    weighted: contacts.Weighted = False,
    runs: options.Runs = "100",
    seed: options.Seed = None,
    workers: options.Workers = None,
    read: reading.Read = None,
    save: reading.Save = None,
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """Find SIR outbreak sizes on a graph at every transmissibility, by bond percolation."""
    from epitheory.notation import split
    from epitheory.simulation.percolation import percolate

    subject = contacts.load(graph, read, False, weighted)
    with output.progress() as progress:
        result = percolate(
            subject,
            None if transmissibility is None else split(transmissibility),
            runs=options.amount("--runs", runs),
            seed=seed,
            workers=workers,
            progress=progress,
        )
    output.deliver(result, as_json, save, plot)
