"""``epitheory discrete``."""

from __future__ import annotations

from typing import Annotated, Any

import typer

from epitheory.cli import contacts, options, output, reading
from epitheory.cli.options import text_option
from epitheory.errors import InputError

_MODELS = (
    "si, sis, sir, sirs, or a disease of Ossada's: chronic-si, acute-fixed, acute-variable, chronic-fixed, "
    "chronic-variable-1, chronic-variable-2. [sir]"
)


def discrete(
    p: Annotated[str, text_option("--p", "P", "The probability of transmission along an edge in a step.")],
    model: Annotated[str, text_option("--model", "NAME", _MODELS)] = "sir",
    graph: options.Graph = None,
    spec: Annotated[
        str | None, text_option("--generate", "SPEC", "Make the graphs, as generate does.")
    ] = None,
    graphs: Annotated[str, typer.Option(metavar="N", help="The number of graphs to make.")] = "1",
    directed: contacts.Directed = False,
    weighted: contacts.Weighted = False,
    duration: Annotated[
        str | None, text_option("--duration", "STEPS", "The infectious period, as in 30 or 15:45. [1]")
    ] = None,
    immunity: Annotated[int | None, text_option("--immunity", "STEPS", "The immune period of sirs.")] = None,
    steps: Annotated[str, typer.Option(metavar="N", help="The length of a run.")] = "1000",
    initial: Annotated[
        str | None, text_option("--initial", "SPEC", "As in simulate. [1; 50% for Ossada's diseases]")
    ] = None,
    runs: Annotated[str, typer.Option(metavar="N", help="The number of runs on each graph.")] = "100",
    seed: options.Seed = None,
    reinfect: Annotated[
        bool, typer.Option("--reinfect", help="In sis, a node can be infected again as it recovers.")
    ] = False,
    time_expanded: Annotated[
        bool, typer.Option("--time-expanded", help="Run sis as SIR on the time-expanded graph.")
    ] = False,
    workers: options.Workers = None,
    read: reading.Read = None,
    save: reading.Save = None,
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """Simulate an epidemic on graphs in discrete time."""
    from epitheory.notation import number
    from epitheory.simulation.discrete import simulate_discrete

    if (graph is None) == (spec is None):
        raise InputError("give either --graph FILE or --generate SPEC")
    if spec is not None and (weighted or read):
        raise InputError("--weighted and --read apply to --graph")
    if spec is None:
        subject: Any = contacts.load(graph, read, directed, weighted)
    else:
        subject = _as_directed(spec) if directed else spec
    with output.progress() as progress:
        result = simulate_discrete(
            model,
            subject,
            p=number("--p", p),
            duration=duration,
            immunity=immunity,
            steps=options.amount("--steps", steps),
            initial=initial,
            runs=options.amount("--runs", runs),
            graphs=options.amount("--graphs", graphs),
            seed=seed,
            reinfect=reinfect,
            time_expanded=time_expanded,
            workers=workers,
            progress=progress,
        )
    output.deliver(result, as_json, save, plot)


def _as_directed(spec: str) -> str:
    """Return a generator's spec with ``directed=true`` as its last argument."""
    from epitheory.notation.specs import parse_call

    call = parse_call(spec)
    if call is None:
        return spec
    keywords = (f"{key}={value}" for key, value in {**call.keywords, "directed": "true"}.items())
    return f"{call.name}({', '.join([*call.arguments, *keywords])})"
