"""Flags that several commands share."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from epitheory import theories
from epitheory.cli.kept import Kept
from epitheory.cli.output import say
from epitheory.errors import InputError
from epitheory.limits import choose_seed
from epitheory.present.figures import check_figure_path
from epitheory.present.output import check_writable

if TYPE_CHECKING:
    import sympy

    from epitheory.network.structure import GraphLike, StructureLike


def _figure_path(path: Path | None) -> Path | None:
    if path is not None:
        check_figure_path(path)
    return path


def _writable(path: Path | None) -> Path | None:
    if path is not None:
        check_writable(path)
    return path


def text_option(flag: str, metavar: str, help: str) -> Any:
    """Declare a flag that takes text."""
    return typer.Option(flag, metavar=metavar, help=help, show_default=False)


def figure_option(flag: str, help: str) -> Any:
    """Return an option that names a figure's file."""
    return typer.Option(flag, metavar="FILE", help=help, callback=_figure_path)


Degrees = Annotated[
    str | None,
    text_option(
        "--degrees", "SPEC", "P(k): a family such as 'powerlaw(gamma=2.5, kmin=2)', formula(...) or a file."
    ),
]
Kernel = Annotated[
    str | None,
    text_option(
        "--kernel",
        "SPEC",
        "P(k'|k): a family such as 'assortative(alpha=0.1)', a formula in k and kp, or a file. "
        "Uncorrelated by default.",
    ),
]
Graph = Annotated[
    str | None,
    text_option(
        "--graph",
        "SPEC",
        "A file, a name such as karate, or a generator such as 'barabasi_albert(n=1000, m=2)'.",
    ),
]
Directed = Annotated[
    bool,
    typer.Option("--directed", help="Keep or generate direction: from an edge's first node to its second."),
]
Weighted = Annotated[bool, typer.Option("--weighted", help="An edge's weight multiplies its contacts.")]
KeepIsolated = Annotated[
    bool, typer.Option("--keep-isolated", help="Count a graph's nodes without an edge in the population.")
]
Read = Annotated[
    list[str] | None,
    typer.Option(
        "--read",
        metavar="KEY=VALUE",
        show_default=False,
        help="Settle a file that can be read two ways; repeat as needed. The keys are format, columns, "
        "header, comments, separator, decimal, encoding, sheet, member, values, weight and missing. "
        "With two files, write degrees.KEY or kernel.KEY.",
    ),
]
Transpose = Annotated[bool, typer.Option("--transpose", help="The kernel file has k in its columns.")]
Repair = Annotated[bool, typer.Option("--repair", help="Use a physical kernel made from the one given.")]
Model = Annotated[str, text_option("--model", "SPEC", "si, sis, sir, sirs, seir, rumour, reactions or ODEs.")]
Set = Annotated[list[str] | None, text_option("--set", "NAME=VALUE,...", "Values, as in beta=0.3,mu=1.")]
Nodes = Annotated[str | None, text_option("--nodes", "N", "The number of nodes, such as 1e5.")]
INITIAL = typer.Option(
    "--initial",
    metavar="SPEC",
    help="The start: 10 (at random), 1%, hub, degree:count,..., nodes:Ann,Bo or I=0.01,R=0.3.",
)
Theory = Annotated[
    str | None,
    text_option(
        "--theory",
        "NAME",
        f"{', '.join(theories.NAMES)}. By default mixed without a structure, individual on a graph, "
        "and annealed otherwise.",
    ),
]
Cutoff = Annotated[str | None, text_option("--cutoff", "K", "The largest degree of a law without kmax.")]
MeanDegree = Annotated[float | None, text_option("--mean-degree", "K", "For the mixed theory.")]
Immunise = Annotated[
    str | None,
    text_option("--immunise", "SPEC", "uniform(0.3), targeted(0.05), acquaintance(0.1) or nodes:Ann,Bo."),
]
Clustering = Annotated[
    float | None, text_option("--clustering", "PHI", "The clustering coefficient, for the pairwise theory.")
]
# These three have a default in some commands and none in others, so each command gives the type.
UNTIL = typer.Option("--until", metavar="T", help="The last time.")
TIMES = typer.Option("--times", metavar="N", help="How many times to report.")
CLOCK = typer.Option("--clock", metavar="NAME", help="exact, or Moreno's mean-wait.")
Tolerance = Annotated[float | None, text_option("--tolerance", "E", "The solver's relative error.")]
FinalSize = Annotated[bool, typer.Option("--final-size", help="Skip the time course.")]
MajorSize = Annotated[
    float | None, text_option("--major-size", "N", "Infections that make an outbreak major. [N^(2/3)]")
]
Runs = Annotated[str | None, typer.Option("--runs", metavar="N", help="The number of runs.")]
Seed = Annotated[
    int | None, text_option("--seed", "N", "The random seed. A fresh one is drawn and reported by default.")
]
Workers = Annotated[
    int | None, text_option("--workers", "N", "Cores; all by default. Results do not depend on it.")
]
Plot = Annotated[
    Path | None,
    typer.Option("--plot", metavar="FILE", help="Save a figure: .png, .pdf or .svg.", callback=_figure_path),
]
Save = Annotated[
    Path | None,
    typer.Option(
        "--save",
        metavar="FILE",
        help="Save the result as JSON, with its inputs and seed.",
        callback=_writable,
    ),
]
Csv = Annotated[
    Path | None, typer.Option("--csv", metavar="FILE", help="Write the table as CSV.", callback=_writable)
]
Vary = Annotated[
    list[str] | None,
    text_option(
        "--vary",
        "NAME=VALUES",
        "A name's values: beta=0.1,0.2,0.4, or beta=0.1:0.5:21 for 21 from 0.1 to 0.5.",
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
List = Annotated[bool, typer.Option("--list", help="List the names.")]


def typed_flags(context: typer.Context) -> dict[str, object]:
    """Return what was typed: each flag under its first spelling, and each argument under its name."""
    return {
        parameter.opts[0]: context.params[parameter.name]
        for parameter in context.command.params
        if parameter.name in context.params
        and (source := context.get_parameter_source(parameter.name))
        and source.name == "COMMANDLINE"
    }


def note_unused(context: typer.Context, mode: str, *flags: str) -> None:
    """Note each flag that this mode of a command has no use for."""
    allowed = (*flags, "--csv", "--save", "--json")
    for flag in typed_flags(context):
        if flag.startswith("--") and flag not in (mode, *allowed):
            say(f"note: {flag} does not apply: {mode} takes only {', '.join(allowed)}")


def values(given: list[str] | None) -> dict[str, sympy.Expr]:
    """Read the ``--set`` flags."""
    from epitheory.notation import assignments

    return assignments(",".join(given or []))


def sorted_values(
    given: list[str] | None, specs: Sequence[str | None], model: str | None
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Split ``--set`` into the names that the structure's specs leave free, and the model's rates."""
    from epitheory.cli.structure import is_file
    from epitheory.model import Model
    from epitheory.model.values import own_name
    from epitheory.notation.formulas import free_words

    found = values(given)
    free = {word for spec in specs if spec and not is_file(spec) for word in free_words(spec)} & set(found)
    if model is None and (unused := sorted(set(found) - free)):
        name = unused[0]
        raise InputError(
            f"--set gives {name}, but the degrees and the kernel have no free {name}; "
            f"write it as in family({name}={name})"
        )
    read = None if model is None else Model(model)
    own = {name for name in found if read is not None and own_name(read, name) in read.parameters}
    rates = {name: value for name, value in found.items() if name not in free or name in own}
    return {name: found[name] for name in free}, rates


def amount(flag: str, text: str | None) -> Any:
    """Read a number that may be written ``1e5`` or ``10^5``. The library checks its range."""
    from epitheory.notation import number

    return None if text is None else number(flag, text)


def varied(text: str | None) -> dict[str, list[float]]:
    """Read ``name=a,b,c``, or ``name=first:last:count``."""
    from epitheory import limits
    from epitheory.notation import number
    from epitheory.notation.grammar.lexer import plain_name

    if text is None:
        return {}
    name, _, given = (part.strip() for part in text.partition("="))
    if not name or not given or given.count(":") not in (0, 2):
        raise InputError(f"--vary takes NAME=A,B,C or NAME=FIRST:LAST:COUNT, not {text!r}")
    name = plain_name(name)
    if ":" not in given:
        return {name: [number(name, part) for part in given.split(",")]}
    first, last, size = (number(name, part) for part in given.split(":"))
    points = limits.whole(f"the number of values of {name}", size, 2, limits.CURVE_POINTS)
    # Exact steps between the decimals as typed, so that -0.1:0.6:8 passes through 0 and not -1e-17.
    start, end = Fraction(repr(first)), Fraction(repr(last))
    return {name: [float(start + (end - start) * i / (points - 1)) for i in range(points)]}


def with_varied(rates: dict[str, Any], given: list[str] | None) -> dict[str, Any]:
    """Return the rates of ``--set`` together with the one of ``--vary``."""
    if given and len(given) > 1:
        say("note: only the last --vary applies; sweep varies several names")
    lists = varied(given[-1] if given else None)
    if both := lists.keys() & rates.keys():
        raise InputError(f"{both.pop()} is given by both --set and --vary")
    return rates | lists


def is_generated(graph: str | None) -> bool:
    """Tell whether ``--graph`` holds a generator's spec."""
    from epitheory.files.graphs.read import is_generator_spec

    return graph is not None and is_generator_spec(graph)


def graph_seed(graph: str | None, seed: int | None) -> int | None:
    """Return the seed of a command in which nothing but a generated graph is random."""
    if is_generated(graph):
        return choose_seed(seed)
    if seed is not None:
        say("note: --seed does not apply: nothing here is random")
    return None


def origin(graph: str | None, seed: int | None) -> dict[str, object]:
    """Return what a result must record for its graph to be generated again."""
    return {"graph": graph, "seed": seed} if is_generated(graph) else {}


def only_graph(graph: str | None, read: list[str] | None, kept: Kept, seed: int) -> GraphLike:
    """Return the graph of a command that takes no other structure."""
    if graph is None:
        raise InputError("give a graph: --graph FILE")
    return subject(None, None, graph, False, False, read, kept, seed=seed)


def subject(
    degrees: str | None,
    kernel: str | None,
    graph: str | None,
    transpose: bool,
    repair: bool,
    read: list[str] | None,
    kept: Kept,
    optional: bool = False,
    **more: Any,
) -> StructureLike | None:
    """Return the structure that the flags name, or None if it is `optional` and they name none."""
    if (
        optional
        and not (transpose or repair or read or any(kept))
        and (degrees, kernel, graph) == (None, None, None)
    ):
        return None
    from epitheory.cli import structure
    from epitheory.network.ensemble import Ensemble
    from epitheory.network.kernels import families as kernels

    found = structure.load(degrees, kernel, graph, transpose, read=read, kept=kept, **more)
    # A graph's kernel is physical already.
    return (
        Ensemble(found.degrees, kernels.repaired(found.kernel))
        if repair and isinstance(found, Ensemble)
        else found
    )


def in_symbols(
    degrees: str | None,
    kernel: str | None,
    graph: str | None,
    transpose: bool,
    repair: bool,
    read: list[str] | None,
    seed: int | None,
) -> dict[str, Any]:
    """Return the structure for `derive` and `verify`. Specs stay text, since they may hold any symbols."""
    from epitheory.cli.structure import is_file

    if graph is None and not (transpose or repair or read or any(is_file(x) for x in (degrees, kernel) if x)):
        return {"degrees": degrees, "kernel": kernel, "graph": None}
    found = subject(degrees, kernel, graph, transpose, repair, read, Kept(), seed=seed)
    return {"degrees": None if graph else found, "kernel": None, "graph": found if graph else None}
