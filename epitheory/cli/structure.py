"""Turn the flags that name a structure into one."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import sympy

from epitheory import files
from epitheory.cli import output
from epitheory.cli.kept import Kept
from epitheory.errors import InputError, unknown
from epitheory.files.graphs.read import is_generator_spec
from epitheory.files.settings import Settings
from epitheory.network.degrees import families as degree_specs
from epitheory.network.ensemble import Ensemble
from epitheory.network.graph import Graph
from epitheory.network.kernels import families as kernels

ROLES = ("graph", "degrees", "kernel")
_NOTHING = Kept()


def is_file(spec: str) -> bool:
    """Tell a path, even that of a missing file, from a family or a formula."""
    if os.path.exists(spec) and not (os.path.isdir(spec) and spec.isidentifier()):
        return True
    plain = not re.search("[()*^]", spec)
    return bool(
        re.search(r"\.(csv|tsv|txt|dat|xlsx|npy|gz)$", spec, re.IGNORECASE)
        or (plain and re.search(r"\.(?![eE][0-9])[A-Za-z][A-Za-z0-9]{1,6}$|^(\.{1,2}|~)?/", spec))
    )


def read_settings(given: list[str] | None) -> dict[str | None, dict[str, str]]:
    """Read the ``--read`` flags into settings by role; those under None name no role."""
    found: dict[str | None, dict[str, str]] = {}
    for text in given or []:
        for part in re.split(r"(?<!=),(?=[a-z.]+=)", text):
            name, equals, value = part.partition("=")
            role, _, key = name.strip().lower().rpartition(".")
            if not equals or not value:
                raise InputError(f"--read takes KEY=VALUE, as in --read columns=2,3, not {part!r}")
            if role and role not in ROLES:
                raise unknown("file for --read", role, ROLES)
            if found.setdefault(role or None, {}).setdefault(key, value) != value:
                raise InputError(f"--read gives {name} twice")
    return found


def load(
    degrees: str | None,
    kernel: str | None,
    graph: str | None,
    transpose: bool = False,
    values: Mapping[str, sympy.Expr] | None = None,
    read: list[str] | None = None,
    kept: Kept = _NOTHING,
    seed: int | None = None,
) -> Ensemble | Graph:
    """Return the structure of ``--degrees`` and ``--kernel``, or of ``--graph``; `read` is ``--read``."""
    if transpose and (kernel is None or not is_file(kernel)):
        raise InputError("--transpose applies to a kernel file")
    if graph is not None and (degrees is not None or kernel is not None):
        raise InputError("--graph has its own degrees and kernel; give it without --degrees and --kernel")
    kept.require_graph(graph)
    if graph is None and degrees is None and kernel is None:
        raise InputError("give a structure: --degrees SPEC [--kernel SPEC], or --graph FILE")
    if graph is not None and is_generator_spec(graph):
        from epitheory.generators import generate

        if kept.weighted or read:
            raise InputError("--weighted and --read apply to a graph's file, not to a generated graph")
        with output.progress() as progress:
            return generate(
                graph, seed=seed, directed=kept.directed, keep_isolated=kept.keep_isolated, progress=progress
            )
    specs = {"graph": graph, "degrees": degrees, "kernel": kernel}
    paths = {
        role: spec for role, spec in specs.items() if spec is not None and (role == "graph" or is_file(spec))
    }
    settings = read_settings(read)
    for role in settings:
        if not paths or (role is not None and role not in paths):
            raise InputError(f"--read applies to a {role + ' ' if role else ''}file, and none is given")

    def from_file(role: str, reader: Callable[..., Any]) -> Any:
        own = {**settings.get(None, {}), **settings.get(role, {})}
        if role == "degrees" and "kernel" in paths:
            own.pop("values", None)
        Settings.of(role, own)  # before a key can clash with an argument of the reader
        try:
            return reader(paths[role], **own)
        except InputError as error:
            if len(paths) == 1:
                raise
            raise InputError(re.sub("--read '?", rf"\g<0>{role}.", str(error))) from error

    if graph is not None:
        return from_file("graph", partial(files.read_graph, **kept._asdict()))
    law = mixing = None
    if "degrees" in paths:
        law = from_file("degrees", files.read_degrees)
    elif degrees is not None:
        law = degree_specs.as_degrees(degrees, values)
    if "kernel" in paths:
        mixing = from_file("kernel", partial(files.read_kernel, transpose=transpose))
    elif kernel is not None:
        mixing = kernels.as_kernel(kernel, values)
    try:
        return Ensemble(law, mixing)
    except InputError as error:
        if "kernel" not in paths:
            raise
        raise InputError(f"{kernel}: {error}") from error
