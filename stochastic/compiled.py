"""How the engines are compiled."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def _compile(function: F, **options: Any) -> F:
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no folder can hold the cache
        return cast(F, numba.njit(**options)(function))


def compiled(function: F) -> F:
    """Compile a function once, cache it on disk, and let it run without the interpreter's lock."""
    return _compile(function)


def lean(function: F) -> F:
    """Compile a function that allocates nothing, so that its arrays need no reference counts."""
    return _compile(function, _nrt=False)


def inlined(function: F) -> F:
    """Compile a small function that allocates nothing into each of its callers."""
    return _compile(function, _nrt=False, forceinline=True)
