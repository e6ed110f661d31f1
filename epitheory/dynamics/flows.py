"""The form that every theory takes.

A theory follows many units (classes, nodes or edges), each spread over a few slots. A flow moves
probability from one slot to another at a hazard that depends on the whole state. The stiffness of a
heavy tail lies in those hazards, beta k for k up to the cutoff, so the solver is given the Jacobian with
the hazards frozen. That matrix is block diagonal, and an implicit step costs O(units) for any kernel. It
only steers the Newton iteration: the error control sees the true equations.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from epitheory.dynamics.integration import integrate
from epitheory.notation.evaluate import Array
from epitheory.present import Progress


@dataclass(frozen=True)
class Flows:
    """A theory's equations. A state has one row for each slot and one column for each unit.

    Attributes
    ----------
    routes
        The slot that each flow leaves and the one it enters.
    hazards
        From a state to each flow's hazard: a number, or one for each unit.
    shares
        From a state to the share in each compartment, for each class or node.
    """

    start: Array
    routes: Sequence[tuple[int, int]]
    hazards: Callable[[Array], Sequence[Any]]
    shares: Callable[[Array], Array]

    def run(self, times: Array, tolerance: float, progress: Progress, stiff: bool = False) -> Array:
        """Return the shares at `times`, indexed by time, compartment and unit."""
        slots, units = self.start.shape

        def state_of(flat: Array) -> Array:
            return np.ascontiguousarray(flat.reshape(units, slots).T)

        def slope(_: float, flat: Array) -> Array:
            state, change = state_of(flat), np.zeros((slots, units))
            for (leaves, enters), hazard in zip(self.routes, self.hazards(state), strict=True):
                flux = hazard * state[leaves]
                change[leaves] -= flux
                change[enters] += flux
            return change.T.ravel()

        below = max(0, *(enters - leaves for leaves, enters in self.routes))
        above = max(0, *(leaves - enters for leaves, enters in self.routes))

        def jacobian(_: float, flat: Array) -> Array:
            bands = np.zeros((above + below + 1, units, slots))
            for (leaves, enters), hazard in zip(self.routes, self.hazards(state_of(flat)), strict=True):
                bands[above, :, leaves] -= hazard
                bands[above + enters - leaves, :, leaves] += hazard
            return bands.reshape(len(bands), -1)

        def read(flat: Array) -> Array:
            return self.shares(state_of(flat))

        bands = {"jac": jacobian, "lband": below, "uband": above}
        return integrate(slope, self.start.T.ravel(), times, tolerance, read, progress, bands, stiff)
