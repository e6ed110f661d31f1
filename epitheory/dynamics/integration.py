"""Drive scipy's ODE solvers, with progress, and say so when they fail."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy.integrate import LSODA, ode

from epitheory.errors import InputError, NumericalError
from epitheory.notation.evaluate import Array
from epitheory.present import Progress

Slope = Callable[[float, Array], Array]

_MOST_STEPS = 1_000_000
_SMALLEST_SHARE = 1e-100


def integrate(
    slope: Slope,
    start: Array,
    times: Array,
    tolerance: float,
    read: Callable[[Array], Array],
    progress: Progress,
    bands: dict[str, Any] | None = None,
    stiff: bool = False,
) -> Array:
    """Return ``read(y(t))`` at `times`. `bands` holds a banded Jacobian: ``jac``, ``lband`` and ``uband``.

    LSODA chooses between explicit and implicit steps. It overlooks the stiffness of hubs once they are all
    infected, so a large system that is known to be `stiff` goes to VODE's implicit method instead.
    """
    first = read(start)
    # The absolute tolerance lies far below the smallest seed, so that early growth is followed accurately.
    smallest = first[first > 0].min(initial=1)
    if smallest < _SMALLEST_SHARE:
        raise InputError(
            f"a starting share of {smallest:.3g} is too small to follow; the limit is {_SMALLEST_SHARE:g}"
        )
    floor = tolerance * 1e-2 * smallest
    options = {"rtol": tolerance, "atol": floor, **(bands or {})}
    found, done = np.empty((len(times), *first.shape)), int(times[0] == 0)
    found[0] = first
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # the solvers' status reports the same
        for state in (_implicit if stiff else _switching)(slope, start, times[done:], options):
            found[done] = read(state)
            done += 1
            progress("integrating", done, len(times))
    return found


def _failure(time: float, cause: str | None) -> NumericalError:
    cause = cause or "the solution grows without bound, or changes too quickly to follow"
    return NumericalError(f"the solver failed at t = {time:.6g}: {cause}")


def _switching(slope: Slope, start: Array, times: Array, options: dict[str, Any]) -> Iterator[Array]:
    solver, steps = LSODA(slope, 0.0, start, times[-1], **options), 0
    for time in times:
        while solver.t < time:
            before, cause, steps = solver.t, solver.step(), steps + 1
            if solver.status == "failed" or solver.t == before or not np.abs(solver.y).max() < 1e100:
                raise _failure(solver.t, cause)
            if steps > _MOST_STEPS:
                raise _failure(solver.t, f"it took more than {_MOST_STEPS} steps")
        yield solver.dense_output()(time)


def _implicit(slope: Slope, start: Array, times: Array, options: dict[str, Any]) -> Iterator[Array]:
    raised: list[BaseException] = []

    def guarded(time: float, state: Array) -> Array:
        # An exception, Ctrl-C among them, cannot pass through VODE. With no slope it soon returns.
        try:
            if not raised:
                return slope(time, state)
        except BaseException as error:
            raised.append(error)
        return np.full_like(state, np.nan)

    solver = ode(guarded, options.pop("jac")).set_integrator(
        "vode", method="bdf", nsteps=_MOST_STEPS, **options
    )
    solver.set_initial_value(start, 0.0)
    for time in times:
        state = solver.integrate(time)
        if raised:
            raise raised[0]
        if not solver.successful() or not np.isfinite(state).all():
            raise _failure(solver.t, None)
        yield state
