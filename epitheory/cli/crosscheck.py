"""``epitheory crosscheck``."""

from __future__ import annotations

from typing import Annotated

import typer

from epitheory.cli import options, output
from epitheory.cli.kept import Kept
from epitheory.errors import InputError
from epitheory.limits import choose_seed


def crosscheck(
    model: Annotated[str | None, options.text_option("--model", "SPEC", "As for simulate. [sir]")] = None,
    formula: Annotated[
        str | None, options.text_option("--formula", "NAME", "Check a formula of derive --list instead.")
    ] = None,
    theory: Annotated[str | None, options.text_option("--theory", "NAME", "The theory of --formula.")] = None,
    degrees: options.Degrees = None,
    kernel: options.Kernel = None,
    graph: options.Graph = None,
    directed: options.Directed = False,
    weighted: options.Weighted = False,
    keep_isolated: options.KeepIsolated = False,
    nodes: options.Nodes = None,
    values: options.Set = None,
    initial: Annotated[str, options.INITIAL] = "1",
    runs: options.Runs = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    transpose: options.Transpose = False,
    repair: options.Repair = False,
    read: options.Read = None,
    save: options.Save = None,
    csv: options.Csv = None,
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """Do the theory and the simulation agree?

    Without --set, the infection rate is twice its threshold and the other rates are 1. Without --runs
    there are 2000, or 16 for a formula.
    """
    from epitheory.studies.crosscheck.run import crosscheck
    from epitheory.symbolic.derive.run import derive

    if theory is not None and formula is None:
        raise InputError("--theory goes with --formula; without it every sound theory is compared on a graph")
    free, rates = options.sorted_values(values, (degrees, kernel), model or "sir")
    seed = choose_seed(seed)
    kept = Kept(directed, weighted, keep_isolated)
    subject = options.subject(
        degrees,
        kernel,
        graph,
        transpose,
        repair,
        read,
        kept,
        values=free,
        optional=formula is not None,
        seed=seed,
    )
    with output.progress() as progress:
        result = crosscheck(
            (model or "sir") if formula is None else derive(formula, model, theory=theory),
            subject,
            rates,
            initial=initial,
            runs=options.amount("--runs", runs),
            seed=seed,
            nodes=options.amount("--nodes", nodes),
            workers=workers,
            progress=progress,
        )
    output.deliver(result, as_json, save, csv, options.origin(graph, seed))
    output.draw(result.plot, plot)
    if not result.agree:
        raise typer.Exit(output.WRONG)
