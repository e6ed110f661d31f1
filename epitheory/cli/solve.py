"""``epitheory solve`` and ``epitheory predict``."""

from __future__ import annotations

from typing import Annotated

import typer

from epitheory.cli import options, output, reading

Theory = Annotated[
    str | None,
    options.text_option(
        "--theory",
        "NAME",
        "mixed, annealed, excess, edge, individual or pair. By default mixed without a structure, "
        "individual on a graph, and annealed otherwise.",
    ),
]
Cutoff = Annotated[
    str | None, options.text_option("--cutoff", "K", "The largest degree of a law without kmax.")
]
MeanDegree = Annotated[float | None, options.text_option("--mean-degree", "K", "For the mixed theory.")]


def solve(
    model: options.Model = "sir",
    theory: Theory = None,
    degrees: options.Degrees = None,
    kernel: options.Kernel = None,
    graph: options.Graph = None,
    cutoff: Cutoff = None,
    mean_degree: MeanDegree = None,
    values: options.Set = None,
    initial: Annotated[
        str, typer.Option(metavar="SPEC", help="As for simulate, or shares by compartment: I=0.01,R=0.3.")
    ] = "1%",
    until: Annotated[float, typer.Option(metavar="T", help="The last time.")] = 20,
    times: Annotated[int, typer.Option(metavar="N", help="How many times to report.")] = 101,
    tolerance: Annotated[
        float | None, options.text_option("--tolerance", "E", "The solver's relative error.")
    ] = None,
    resolved: Annotated[bool, typer.Option("--resolved", help="Add each class or node to the JSON.")] = False,
    transpose: options.Transpose = False,
    repair: options.Repair = False,
    read: reading.Read = None,
    save: reading.Save = None,
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """Integrate a model under one theory."""
    from epitheory.dynamics import solve

    free, rates = options.sorted_values(values, (degrees, kernel), model)
    subject = options.subject(degrees, kernel, graph, transpose, repair, read, values=free, optional=True)
    with output.progress() as progress:
        result = solve(
            model,
            subject,
            rates,
            theory=theory,
            initial=initial,
            until=until,
            times=times,
            cutoff=options.amount("--cutoff", cutoff),
            mean_degree=mean_degree,
            tolerance=tolerance,
            resolved=resolved,
            progress=progress,
        )
    output.deliver(result, as_json, save, plot)


def predict(
    model: options.Model = "sir",
    theory: Theory = None,
    degrees: options.Degrees = None,
    kernel: options.Kernel = None,
    graph: options.Graph = None,
    cutoff: Cutoff = None,
    mean_degree: MeanDegree = None,
    values: options.Set = None,
    vary: options.Vary = None,
    initial: Annotated[
        str | None, options.text_option("--initial", "SPEC", "Seeds for the final size; very few by default.")
    ] = None,
    transpose: options.Transpose = False,
    repair: options.Repair = False,
    read: reading.Read = None,
    save: reading.Save = None,
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """Threshold, end state and outbreak probability, without integrating."""
    from epitheory.dynamics import predict

    free, rates = options.sorted_values(values, (degrees, kernel), model)
    subject = options.subject(degrees, kernel, graph, transpose, repair, read, values=free, optional=True)
    with output.progress() as progress:
        result = predict(
            model,
            subject,
            options.with_varied(rates, vary),
            theory=theory,
            initial=initial,
            cutoff=options.amount("--cutoff", cutoff),
            mean_degree=mean_degree,
            progress=progress,
        )
    output.deliver(result, as_json, save, plot)
