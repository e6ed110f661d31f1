"""How the engines are compiled."""

from __future__ import annotations

import functools
import sys
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import overload, register_jitable

F = TypeVar("F", bound=Callable[..., Any])


@functools.cache
def _fingerprint(module: str) -> int:
    """Return a checksum of an engine module and of those that it uses."""
    loaded = sys.modules[module]
    homes = {getattr(item, "__module__", getattr(item, "__name__", "")) for item in vars(loaded).values()}
    used = sorted(home for home in homes - {module} if str(home).startswith("stochastic."))
    return zlib.crc32(Path(str(loaded.__file__)).read_bytes() + str([*map(_fingerprint, used)]).encode())


def _compile(function: F, **options: Any) -> F:
    """Return a function that both Python and compiled code can call.

    Compiled callers get a copy without the code that unpacks Python's objects, which takes as long to compile
    as the rest. Only what Python calls has that code, and is kept on disk with all its callees.
    """
    # numba checks its cache against a function's own file only, and would keep stale copies of its callees.
    function.__qualname__ += f"_{_fingerprint(function.__module__):08x}"
    options |= {"error_model": "numpy", "no_cfunc_wrapper": True}

    @functools.cache
    def for_python() -> Callable[..., Any]:
        try:
            return numba.njit(cache=True, nogil=True, **options)(function)
        except RuntimeError:  # no folder can hold the cache
            return numba.njit(nogil=True, **options)(function)

    @functools.wraps(function)
    def called(*arguments: Any) -> Any:
        return for_python()(*arguments)

    overload(called, jit_options=options, strict=False)(lambda *arguments: function)
    return cast(F, called)


def compiled(function: F) -> F:
    """Compile a function once, cache it on disk, and let it run without the interpreter's lock."""
    return _compile(function)


def allocating(function: F) -> F:
    """Let compiled code call a function that Python runs as it is, since numpy does all of its work."""
    return cast(F, register_jitable(function))


def lean(function: F) -> F:
    """Compile a function that allocates nothing, so that its arrays need no reference counts."""
    return _compile(function, _nrt=False)


def inlined(function: F) -> F:
    """Compile a small function that allocates nothing into each of its callers."""
    return _compile(function, _nrt=False, forceinline=True)
