"""``epitheory solve`` and ``epitheory predict``."""

from __future__ import annotations

from typing import Annotated

import typer

from epitheory.cli import options, output
from epitheory.cli.kept import Kept


def solve(
    model: options.Model = "sir",
    theory: options.Theory = None,
    degrees: options.Degrees = None,
    kernel: options.Kernel = None,
    graph: options.Graph = None,
    directed: options.Directed = False,
    weighted: options.Weighted = False,
    keep_isolated: options.KeepIsolated = False,
    cutoff: options.Cutoff = None,
    mean_degree: options.MeanDegree = None,
    immunise: options.Immunise = None,
    clustering: options.Clustering = None,
    values: options.Set = None,
    initial: Annotated[str, options.INITIAL] = "1%",
    until: Annotated[float, options.UNTIL] = 20,
    times: Annotated[int, options.TIMES] = 101,
    tolerance: options.Tolerance = None,
    resolved: Annotated[bool, typer.Option("--resolved", help="Add each class or node to the JSON.")] = False,
    seed: options.Seed = None,
    transpose: options.Transpose = False,
    repair: options.Repair = False,
    read: options.Read = None,
    save: options.Save = None,
    csv: options.Csv = None,
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """Integrate a model under one theory."""
    from epitheory.dynamics import solve

    free, rates = options.sorted_values(values, (degrees, kernel), model)
    seed = options.graph_seed(graph, seed)
    kept = Kept(directed, weighted, keep_isolated)
    subject = options.subject(
        degrees, kernel, graph, transpose, repair, read, kept, values=free, optional=True, seed=seed
    )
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
            immunise=immunise,
            clustering=clustering,
            tolerance=tolerance,
            resolved=resolved,
            progress=progress,
        )
    output.deliver(result, as_json, save, csv, options.origin(graph, seed))
    output.draw(result.plot, plot)


def predict(
    model: options.Model = "sir",
    theory: options.Theory = None,
    degrees: options.Degrees = None,
    kernel: options.Kernel = None,
    graph: options.Graph = None,
    directed: options.Directed = False,
    weighted: options.Weighted = False,
    keep_isolated: options.KeepIsolated = False,
    cutoff: options.Cutoff = None,
    mean_degree: options.MeanDegree = None,
    immunise: options.Immunise = None,
    clustering: options.Clustering = None,
    values: options.Set = None,
    vary: options.Vary = None,
    outbreak_sizes: Annotated[
        int | None, typer.Option(metavar="N", help="Add the chances of outbreaks of 1 to N cases.")
    ] = None,
    initial: Annotated[str | None, options.INITIAL] = None,
    seed: options.Seed = None,
    transpose: options.Transpose = False,
    repair: options.Repair = False,
    read: options.Read = None,
    save: options.Save = None,
    csv: options.Csv = None,
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """Threshold, end state and outbreak probability. Without --initial, from very few seeds."""
    from epitheory.dynamics import predict

    free, rates = options.sorted_values(values, (degrees, kernel), model)
    seed = options.graph_seed(graph, seed)
    kept = Kept(directed, weighted, keep_isolated)
    subject = options.subject(
        degrees, kernel, graph, transpose, repair, read, kept, values=free, optional=True, seed=seed
    )
    with output.progress() as progress:
        result = predict(
            model,
            subject,
            options.with_varied(rates, vary),
            theory=theory,
            initial=initial,
            cutoff=options.amount("--cutoff", cutoff),
            mean_degree=mean_degree,
            immunise=immunise,
            clustering=clustering,
            outbreak_sizes=outbreak_sizes,
            progress=progress,
        )
    output.deliver(result, as_json, save, csv, options.origin(graph, seed))
    output.draw(result.plot, plot)
