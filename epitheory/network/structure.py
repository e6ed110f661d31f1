"""Take a contact structure in any of its forms."""

from __future__ import annotations

from typing import Any

from scipy import sparse

from epitheory.errors import InputError
from epitheory.network.classes import DegreeClasses
from epitheory.network.degree_forms import Degrees
from epitheory.network.ensemble import Ensemble
from epitheory.network.graph import Graph
from epitheory.network.kernel import Kernel

Structure = Ensemble | DegreeClasses | Graph


def as_structure(given: Any) -> Structure:
    """Return an ensemble, degree classes or a graph. Degrees alone are taken to be uncorrelated."""
    if isinstance(given, Structure):
        return given
    if isinstance(given, Degrees | Kernel | str):
        return Ensemble(given)
    if sparse.issparse(given) or hasattr(given, "is_directed"):
        return Graph(given)
    raise InputError(f"expected an Ensemble, degree classes or a graph, not {type(given).__name__}")


def as_classes(given: Any) -> DegreeClasses:
    """Return the finite classes of a structure. A graph gives its measured ones."""
    structure = as_structure(given)
    if isinstance(structure, Graph):
        structure = structure.ensemble()
    return structure.at() if isinstance(structure, Ensemble) else structure
