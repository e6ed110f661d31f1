"""Turn the flags that name a structure into one."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from typing import Any

from epitheory import files
from epitheory.errors import InputError
from epitheory.network import degrees as degree_specs
from epitheory.network import kernels
from epitheory.network.ensemble import Ensemble
from epitheory.network.graph import Graph


def _is_file(spec: str) -> bool:
    """Tell a path, even that of a missing file, from a family or a formula."""
    return os.path.isfile(spec) or bool(
        re.fullmatch(r"[^()*^]*\.[A-Za-z][A-Za-z0-9]{1,6}|[./~][^()*^]*/.*", spec)
    )


def load(
    degrees: str | None,
    kernel: str | None,
    graph: str | None,
    transpose: bool = False,
    values: Mapping[str, Any] | None = None,
) -> Ensemble | Graph:
    """Return the structure of ``--degrees`` and ``--kernel``, or of ``--graph``."""
    if transpose and (kernel is None or not _is_file(kernel)):
        raise InputError("--transpose applies to a kernel file")
    if graph is not None:
        if degrees is not None or kernel is not None:
            raise InputError("--graph has its own degrees and kernel; give it without --degrees and --kernel")
        return files.read_graph(graph)
    if degrees is None and kernel is None:
        raise InputError("give a structure: --degrees SPEC [--kernel SPEC], or --graph FILE")
    law = mixing = None
    if degrees is not None:
        law = files.read_degrees(degrees) if _is_file(degrees) else degree_specs.as_degrees(degrees, values)
    if kernel is not None:
        mixing = (
            files.read_kernel(kernel, transpose=transpose)
            if _is_file(kernel)
            else kernels.as_kernel(kernel, values)
        )
    return Ensemble(law, mixing)
