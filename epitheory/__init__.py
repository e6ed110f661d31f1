"""A workbench for the theory of epidemics on networks.

Public names load on first use, so importing the package loads no numerical library. Editors and type
checkers read them from ``__init__.pyi``.
"""

from importlib import import_module

__version__ = "0.1.0"

_MODULES = {"degrees": "network.degrees.families", "kernels": "network.kernels.families"}
_NAMES = {
    "Ensemble": "network.ensemble",
    "Graph": "network.graph",
    "InputError": "errors",
    "Model": "model",
    "NumericalError": "errors",
    "UnphysicalKernel": "errors",
    "check": "studies.check.run",
    "crosscheck": "studies.crosscheck.run",
    "derive": "symbolic.derive.run",
    "fit": "studies.fit.run",
    "generate": "generators.run",
    "immunise": "studies.immunise",
    "load": "files.saved",
    "load_sweep": "studies.sweep.run",
    "percolate": "simulation.percolation",
    "predict": "dynamics.predict",
    "quasistationary": "simulation.quasistationary",
    "read_degrees": "files.tables.degrees",
    "read_graph": "files.graphs.read",
    "read_kernel": "files.tables.kernels",
    "reproduce": "studies.papers.run",
    "save": "files.saved",
    "simulate": "simulation.run",
    "simulate_discrete": "simulation.discrete",
    "solve": "dynamics.solve",
    "sweep": "studies.sweep.run",
    "verify": "symbolic.verify.run",
}

__all__ = sorted([*_MODULES, *_NAMES])


def __getattr__(name: str) -> object:
    if name in _MODULES:
        return import_module(f"epitheory.{_MODULES[name]}")
    if name in _NAMES:
        return getattr(import_module(f"epitheory.{_NAMES[name]}"), name)
    raise AttributeError(f"module 'epitheory' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
