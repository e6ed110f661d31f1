"""epitheory derive"""

from __future__ import annotations

import json
from typing import Annotated

import typer

from epitheory.cli import options, output
from epitheory.cli.kept import Kept
from epitheory.errors import InputError


def derive(
    context: typer.Context,
    name: Annotated[str | None, typer.Argument(metavar="NAME", help="An entry of the catalogue.")] = None,
    listed: options.List = False,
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
    cutoff: options.Cutoff = None,
    values: options.Set = None,
    transpose: options.Transpose = False,
    repair: options.Repair = False,
    read: options.Read = None,
    latex: Annotated[bool, typer.Option("--latex", help="Print a LaTeX document.")] = False,
    save: options.Save = None,
    csv: options.Csv = None,
    as_json: options.Json = False,
) -> int:
    """Derive a formula step by step, or analyse any model."""
    from epitheory.symbolic.derive import run as catalogue

    if listed:
        options.note_unused(context, "--list")
        if name:
            raise InputError("--list takes no name")
    if not (listed or name or model):
        raise InputError("name a derivation, or give --model; --list shows the names")
    ensemble = None
    if degrees is not None or transpose or repair or read:
        ensemble = options.subject(degrees, kernel, None, transpose, repair, read, Kept())
    if cutoff is not None:
        values = [*(values or []), f"kc={options.amount('--cutoff', cutoff)}"]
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
    inputs = {"name": name, "model": model, "infected": infected, "disease_free": disease_free}
    inputs |= {"degrees": degrees, "kernel": kernel}
    result = output.recorded(found, {**inputs, "repair": repair, "values": values})
    if latex:
        print(json.dumps(result.to_dict() | {"document": found.to_latex()}) if as_json else found.to_latex())
    else:
        output.show(result, as_json)
    output.keep(result, save, csv)
    statuses = {"refuted": output.WRONG, "undecided": output.UNDECIDED}
    return statuses.get(getattr(found, "status", ""), output.ANSWERED)
