"""How the engines are compiled."""

from __future__ import annotations

import functools
import sys
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


@functools.cache
def _fingerprint(module: str) -> int:
    """Return a checksum of an engine module and of those that it uses."""
    loaded = sys.modules[module]
    homes = {getattr(item, "__module__", getattr(item, "__name__", "")) for item in vars(loaded).values()}
    used = sorted(home for home in homes - {module} if str(home).startswith("stochastic."))
    return zlib.crc32(Path(str(loaded.__file__)).read_bytes() + str([*map(_fingerprint, used)]).encode())


def _compile(function: F, **options: Any) -> F:
    # numba checks its cache against a function's own file only, and would keep stale copies of its callees.
    function.__qualname__ += f"_{_fingerprint(function.__module__):08x}"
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
