"""``epitheory sweep``."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Annotated, Any

import typer

from epitheory.cli import contacts, options, output, reading
from epitheory.cli.options import text_option
from epitheory.cli.solve import Cutoff, MeanDegree, Theory
from epitheory.errors import InputError
from epitheory.present.output import check_writable

_VARY = (
    "A name's values: gamma=2.5,3,3.5, or gamma=2.5:4.5:9 for 9 from 2.5 to 4.5. Repeat it for each name: "
    "one left free in the specs, a rate, or an option such as nodes, cutoff, theory or seed_degree."
)


def sweep(
    question: Annotated[str, typer.Argument(metavar="check|solve|predict|simulate|show")],
    file: Annotated[Path | None, typer.Argument(metavar="[FILE]", help="For show: a sweep's file.")] = None,
    vary: Annotated[list[str] | None, text_option("--vary", "NAME=VALUES", _VARY)] = None,
    values: options.Set = None,
    model: Annotated[str | None, text_option("--model", "SPEC", "As for solve. [sir]")] = None,
    degrees: options.Degrees = None,
    kernel: options.Kernel = None,
    graph: options.Graph = None,
    theory: Theory = None,
    cutoff: Cutoff = None,
    mean_degree: MeanDegree = None,
    nodes: options.Nodes = None,
    initial: Annotated[str | None, text_option("--initial", "SPEC", "As for the question itself.")] = None,
    runs: Annotated[str | None, text_option("--runs", "N", "Runs at each point. [100]")] = None,
    until: Annotated[float | None, text_option("--until", "T", "The last time.")] = None,
    final_size: Annotated[bool, typer.Option("--final-size", help="Skip the time course.")] = False,
    seed: options.Seed = None,
    out: Annotated[
        Path | None, text_option("--out", "FILE", "Save each point as it finishes, and resume from there.")
    ] = None,
    workers: Annotated[int | None, text_option("--workers", "N", "Local cores; all by default.")] = None,
    scheduler: Annotated[str | None, text_option("--scheduler", "ADDRESS", "Run on a Dask cluster.")] = None,
    directed: contacts.Directed = False,
    weighted: contacts.Weighted = False,
    transpose: options.Transpose = False,
    repair: options.Repair = False,
    read: reading.Read = None,
    csv: Annotated[Path | None, text_option("--csv", "FILE", "Write the table as CSV.")] = None,
    save: reading.Save = None,
    plot: options.Plot = None,
    x: Annotated[str | None, text_option("--x", "NAME", "The varied name along the figure.")] = None,
    y: Annotated[str | None, text_option("--y", "COLUMN", "The column to draw.")] = None,
    as_json: options.Json = False,
) -> None:
    """Ask one question over a grid of values, saving as it goes.

    'sweep show FILE' prints or draws a saved sweep, finished or not.
    """
    from epitheory.studies.sweep import load_sweep, sweep
    from epitheory.studies.sweep.names import name_of

    _require_distinct([file, degrees, kernel, graph], [out, csv, save, plot])
    if csv is not None:
        check_writable(csv)
    if (x or y) and plot is None:
        raise InputError("--x and --y apply to --plot")
    flags: dict[str, Any] = {"theory": theory, "cutoff": cutoff, "mean_degree": mean_degree, "nodes": nodes}
    flags |= {"initial": initial, "runs": runs, "until": until, "final_size": final_size or None}
    flags = {name: value for name, value in flags.items() if value is not None}
    if question == "show":
        work = (vary, values, model, degrees, kernel, graph, seed, out, workers, scheduler, read)
        if file is None or flags or any(item is not None for item in work):
            raise InputError("show takes a sweep's file, and only --csv, --save, --plot, --x, --y and --json")
        result = load_sweep(file)
    elif file is not None:
        raise InputError(f"unexpected argument '{file}'; a sweep's file is given as --out FILE")
    else:
        grid = _grid(vary)
        if x is not None and name_of(x) not in map(name_of, grid):
            raise InputError(f"--x takes a name that is varied, not '{x}'")
        if directed or weighted:
            if question != "simulate" or graph is None or degrees or kernel or transpose:
                raise InputError("--directed and --weighted apply to simulate with --graph")
            parts = {"graph": contacts.load(graph, read, directed, weighted)}
        else:
            parts = _parts(degrees, kernel, graph, transpose, read)
        with output.progress() as progress:
            result = sweep(
                question,
                grid,
                model=model,
                repair=repair,
                values=options.values(values),
                seed=seed,
                out=out,
                workers=workers,
                scheduler=scheduler,
                progress=progress,
                **parts,
                **flags,
            )
    output.show(result, as_json)
    reading.keep(result, save)
    if csv is not None:
        result.to_csv(csv)
    if plot is not None:
        import matplotlib

        from epitheory.present import figures

        matplotlib.use("agg")
        figures.save(result.plot(x=x and name_of(x), y=y), plot)
    if result.counts["ok"] < len(result):
        only_unphysical = result.counts["ok"] + result.counts["unphysical"] == len(result)
        raise typer.Exit(output.WRONG if only_unphysical else output.UNDECIDED)


def _grid(given: list[str] | None) -> dict[str, list[Any]]:
    grid: dict[str, list[Any]] = {}
    for text in given or []:
        name, _, listed = (part.strip() for part in text.partition("="))
        worded = name in ("theory", "clock") or (name == "initial" and re.search("%|hub", listed))
        for key, values in ({name: listed.split(",")} if worded else options.varied(text)).items():
            if key in grid:
                raise InputError(f"{key} is varied twice")
            grid[key] = list(values)
    return grid


def _parts(
    degrees: str | None, kernel: str | None, graph: str | None, transpose: bool, read: list[str] | None
) -> dict[str, Any]:
    """Read the files among the flags, and leave the specs as text."""
    from epitheory import files
    from epitheory.cli import structure
    from epitheory.files.settings import Settings

    table, matrix = (spec is not None and structure.is_file(spec) for spec in (degrees, kernel))
    if graph is not None:
        return {"graph": structure.load(degrees, kernel, graph, transpose, read=read)}
    if matrix and (table or degrees is None):
        return {"degrees": structure.load(degrees, kernel, None, transpose, read=read)}
    if table:
        return {
            "degrees": structure.load(degrees, None, None, transpose, read=read).degrees,
            "kernel": kernel,
        }
    settings = reading.settings(read)
    if kernel is not None and matrix and set(settings) <= {None, "kernel"}:
        own = {**settings.get(None, {}), **settings.get("kernel", {})}
        Settings.of("kernel", own)  # before a key can clash with an argument of the reader
        return {"degrees": degrees, "kernel": files.read_kernel(kernel, transpose=transpose, **own)}
    if transpose or settings:
        raise InputError("--transpose and --read apply to a file, and that file is not given")
    return {"degrees": degrees, "kernel": kernel}


def _require_distinct(inputs: list[Any], outputs: list[Path | None]) -> None:
    """Refuse to write two things to one file, or over an input."""
    taken = {os.path.realpath(path) for path in inputs if path is not None and os.path.isfile(path)}
    for path in filter(None, outputs):
        if (real := os.path.realpath(os.path.expanduser(path))) in taken:
            raise InputError(f"{path} is named twice; each output needs a file of its own")
        taken.add(real)
