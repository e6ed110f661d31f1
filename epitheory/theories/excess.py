"""Degree classes, less the edge that a neighbour was infected by: (M i)(k) = k Σ P(k'|k) (1 - 1/k') i(k')."""

from __future__ import annotations

from epitheory.notation.evaluate import Array
from epitheory.theories.annealed import ClassContacts
from epitheory.theories.mean_field import MeanField


class _ExcessContacts(ClassContacts):
    matrix = "branching"

    @property
    def passed(self) -> Array:
        return 1 - 1 / self.degrees


class Excess(MeanField):
    """The `excess` theory."""

    name = "excess"
    follows = "classes"
    contacts = _ExcessContacts


THEORY = Excess()
