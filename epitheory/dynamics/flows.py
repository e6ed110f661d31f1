"""The form that every theory takes, and its integration.

A theory follows many units (classes, nodes or edges), each spread over a few slots. A flow moves
probability from one slot to another at a hazard that depends on the whole state. The stiffness of a
heavy tail lies in those hazards, beta k for k up to the cutoff, so the solver is given the Jacobian with
the hazards frozen. That matrix is block diagonal, and an implicit step costs O(units) for any kernel. It
only steers the Newton iteration: the error control sees the true equations.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.integrate import LSODA

from epitheory.errors import NumericalError
from epitheory.notation.evaluate import Array
from epitheory.present import Progress

_MOST_STEPS = 1_000_000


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

    def run(self, times: Array, tolerance: float, progress: Progress) -> Array:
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

        options = {"jac": jacobian, "lband": below, "uband": above}
        return integrate(
            slope,
            self.start.T.ravel(),
            times,
            tolerance,
            lambda y: self.shares(state_of(y)),
            progress,
            options,
        )


def integrate(
    slope: Callable[[float, Array], Array],
    start: Array,
    times: Array,
    tolerance: float,
    read: Callable[[Array], Array],
    progress: Progress,
    options: dict[str, Any] | None = None,
) -> Array:
    """Return ``read(y(t))`` at `times` by LSODA, or raise a `NumericalError` if the solver fails."""
    # The absolute tolerance lies far below the smallest seed, so that early growth is followed accurately.
    floor = tolerance * 1e-2 * max(start[start > 0].min(initial=1), 1e-30)
    solver = LSODA(slope, 0.0, start, times[-1], rtol=tolerance, atol=floor, **(options or {}))
    first = read(start)
    found, done = np.empty((len(times), *first.shape)), int(times[0] == 0)
    found[0] = first
    for _ in range(_MOST_STEPS):
        if done == len(times):
            return found
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")  # the status below reports the same
            before, failure = solver.t, solver.step()
        if solver.status == "failed" or solver.t == before or not np.abs(solver.y).max() < 1e100:
            cause = failure or "the solution grows without bound, or changes too quickly to follow"
            raise NumericalError(f"the solver failed at t = {solver.t:.6g}: {cause}")
        if times[done] <= solver.t:
            between = solver.dense_output()
            while done < len(times) and times[done] <= solver.t:
                found[done] = read(between(times[done]))
                done += 1
        progress("integrating", done, len(times))
    raise NumericalError(f"the solver failed at t = {solver.t:.6g}: it took more than {_MOST_STEPS} steps")
