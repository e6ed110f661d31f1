"""The errors that epitheory raises on purpose."""

from __future__ import annotations

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message is one line and names the cause."""


class NumericalError(ArithmeticError):
    """A numerical method could not reach a trustworthy answer."""


def unknown(kind: str, name: str, known: Iterable[str]) -> InputError:
    """Return the error for an unknown name, suggesting the nearest known one."""
    names = sorted(known)
    lowered = {candidate.lower(): candidate for candidate in names}
    nearest = difflib.get_close_matches(name.lower(), lowered, n=1)
    if nearest:
        return InputError(f"unknown {kind} '{name}'; did you mean '{lowered[nearest[0]]}'?")
    return InputError(
        f"unknown {kind} '{name}'; " + (f"known: {', '.join(names)}" if names else "none is taken")
    )
