"""The flags ``--read`` and ``--save``. This module loads no numerical library."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Annotated

import typer

from epitheory.errors import InputError, unknown
from epitheory.present import Result
from epitheory.present.output import check_writable

ROLES = ("graph", "degrees", "kernel")


def _writable(path: Path | None) -> Path | None:
    if path is not None:
        check_writable(path)
    return path


Read = Annotated[
    list[str] | None,
    typer.Option(
        "--read",
        metavar="KEY=VALUE",
        show_default=False,
        help="Settle a file that can be read two ways; repeat as needed. The keys are format, columns, "
        "header, comments, separator, decimal, encoding, sheet, member and values. "
        "With two files, write degrees.KEY or kernel.KEY.",
    ),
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


def settings(given: list[str] | None) -> dict[str | None, dict[str, str]]:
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


def keep(result: Result, path: Path | None) -> None:
    """Save a result, if ``--save`` gave a path."""
    if path is not None:
        from epitheory import files

        files.save(result, path)
