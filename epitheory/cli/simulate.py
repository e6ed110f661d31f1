"""``epitheory simulate``."""

from __future__ import annotations

from typing import Annotated

import typer

from epitheory.cli import contacts, options, output, reading


def simulate(
    model: options.Model = "sir",
    degrees: options.Degrees = None,
    kernel: options.Kernel = None,
    graph: options.Graph = None,
    directed: contacts.Directed = False,
    weighted: contacts.Weighted = False,
    nodes: options.Nodes = None,
    values: options.Set = None,
    initial: options.Initial = "1",
    runs: options.Runs = "100",
    seed: options.Seed = None,
    until: Annotated[float | None, options.text_option("--until", "T", "Stop at this time.")] = None,
    final_size: Annotated[bool, typer.Option("--final-size", help="Skip the time course.")] = False,
    clock: Annotated[str, typer.Option(metavar="NAME", help="exact, or Moreno's mean-wait.")] = "exact",
    major_size: Annotated[
        float | None,
        options.text_option("--major-size", "N", "Infections that make an outbreak major. [N^(2/3)]"),
    ] = None,
    workers: options.Workers = None,
    transpose: options.Transpose = False,
    repair: options.Repair = False,
    read: reading.Read = None,
    save: reading.Save = None,
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """Simulate an epidemic in continuous time, on degree classes or on a graph."""
    from epitheory.simulation import simulate

    free, rates = options.sorted_values(values, (degrees, kernel), model)
    subject = options.subject(
        degrees, kernel, graph, transpose, repair, read, values=free, directed=directed, weighted=weighted
    )
    with output.progress() as progress:
        result = simulate(
            model,
            subject,
            rates,
            initial=initial,
            runs=options.amount("--runs", runs),
            seed=seed,
            nodes=options.amount("--nodes", nodes),
            until=until,
            final_size=final_size,
            clock=clock,
            major_size=major_size,
            workers=workers,
            progress=progress,
        )
    output.deliver(result, as_json, save, plot)
