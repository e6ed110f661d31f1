"""epitheory derive"""

from __future__ import annotations

import json
from typing import Annotated

import typer

from epitheory.cli import options, output
from epitheory.errors import InputError


def derive(
    name: Annotated[str | None, typer.Argument(metavar="NAME", help="An entry of the catalogue.")] = None,
    listed: Annotated[bool, typer.Option("--list", help="List the catalogue.")] = False,
    model: Annotated[
        str | None,
        options.text_option("--model", "SPEC", "For r0, threshold, endemic and model: a name or reactions."),
    ] = None,
    infected: Annotated[
        str | None, options.text_option("--infected", "E,I", "The infected compartments.")
    ] = None,
    disease_free: Annotated[
        str | None, options.text_option("--disease-free", "S=N,...", "The state before the infection.")
    ] = None,
    degrees: options.Degrees = None,
    kernel: options.Kernel = None,
    values: options.Set = None,
    latex: Annotated[bool, typer.Option("--latex", help="Print a LaTeX document.")] = False,
    as_json: options.Json = False,
) -> int:
    """Derive a formula step by step, or analyse any model."""
    from epitheory.cli import structure
    from epitheory.symbolic.derive import run as catalogue

    if listed and (name or model or latex):
        raise InputError("--list takes no name, no --model and no --latex")
    if not (listed or name or model):
        raise InputError("name a derivation, or give --model; --list shows the names")
    ensemble = None if degrees is None else structure.load(degrees, kernel, None)
    given = options.values(values)
    if clash := given.keys() & {"name", "model", "infected", "disease_free", "degrees", "kernel"}:
        raise InputError(f"--set takes values of symbols, not {min(clash)}")
    found = catalogue.derive(
        name,
        model,
        infected=infected,
        disease_free=disease_free,
        degrees=ensemble,
        kernel=None if ensemble else kernel,
        **given,
    )
    if latex:
        print(json.dumps(found.to_dict() | {"document": found.to_latex()}) if as_json else found.to_latex())
    else:
        output.show(found, as_json)
    statuses = {"refuted": output.WRONG, "undecided": output.UNDECIDED}
    return statuses.get(getattr(found, "status", ""), output.ANSWERED)
