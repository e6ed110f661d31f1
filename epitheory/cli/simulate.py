"""``epitheory simulate``."""

from __future__ import annotations

from typing import Annotated

from epitheory.cli import options, output
from epitheory.cli.kept import Kept
from epitheory.limits import choose_seed


def simulate(
    model: options.Model = "sir",
    degrees: options.Degrees = None,
    kernel: options.Kernel = None,
    graph: options.Graph = None,
    directed: options.Directed = False,
    weighted: options.Weighted = False,
    keep_isolated: options.KeepIsolated = False,
    nodes: options.Nodes = None,
    values: options.Set = None,
    initial: Annotated[str, options.INITIAL] = "1",
    runs: options.Runs = "100",
    seed: options.Seed = None,
    until: Annotated[float | None, options.UNTIL] = None,
    final_size: options.FinalSize = False,
    clock: Annotated[str, options.CLOCK] = "exact",
    major_size: options.MajorSize = None,
    workers: options.Workers = None,
    transpose: options.Transpose = False,
    repair: options.Repair = False,
    read: options.Read = None,
    save: options.Save = None,
    csv: options.Csv = None,
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """Simulate an epidemic in continuous time: on degree classes, on a graph, or with --nodes alone."""
    from epitheory.simulation import simulate

    free, rates = options.sorted_values(values, (degrees, kernel), model)
    seed = choose_seed(seed)
    kept = Kept(directed, weighted, keep_isolated)
    subject = options.subject(
        degrees, kernel, graph, transpose, repair, read, kept, values=free, optional=True, seed=seed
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
    output.deliver(result, as_json, save, csv, options.origin(graph, seed))
    output.draw(result.plot, plot)
