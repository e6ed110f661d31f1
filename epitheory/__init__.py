"""A workbench for the theory of epidemics on networks.

Public names load on first use, so importing the package loads no numerical library.
"""

from __future__ import annotations

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_MODULES = {
    "degrees": "epitheory.network.degrees",
    "kernels": "epitheory.network.kernels",
}
_NAMES = {
    "Ensemble": "epitheory.network.ensemble",
    "Graph": "epitheory.network.graph",
    "InputError": "epitheory.errors",
    "Model": "epitheory.model",
    "NumericalError": "epitheory.errors",
    "UnphysicalKernel": "epitheory.errors",
    "check": "epitheory.studies.check",
    "crosscheck": "epitheory.studies.crosscheck",
    "generate": "epitheory.generators",
    "derive": "epitheory.symbolic.catalogue",
    "load": "epitheory.files",
    "load_sweep": "epitheory.studies.sweep",
    "percolate": "epitheory.simulation.percolation",
    "read_degrees": "epitheory.files",
    "read_graph": "epitheory.files",
    "read_kernel": "epitheory.files",
    "reproduce": "epitheory.studies.papers",
    "save": "epitheory.files",
    "predict": "epitheory.dynamics",
    "quasistationary": "epitheory.simulation.quasistationary",
    "solve": "epitheory.dynamics",
    "simulate": "epitheory.simulation",
    "simulate_discrete": "epitheory.simulation.discrete",
    "sweep": "epitheory.studies.sweep",
    "verify": "epitheory.symbolic.verification",
}

__all__ = sorted([*_MODULES, *_NAMES])


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(_MODULES[name])
    if name in _NAMES:
        return getattr(import_module(_NAMES[name]), name)
    raise AttributeError(f"module 'epitheory' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
