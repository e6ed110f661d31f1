"""The largest solution of u = F(K u), for a non-negative operator K and an increasing, concave F.

Newton's method from above descends to it without overshooting. Unlike plain iteration it does not stall
next to the threshold: it halves u until it is close, and then converges quadratically.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from epitheory.errors import NumericalError
from epitheory.network.kernels.mixing import LowRank, Mixing
from epitheory.notation.evaluate import EPS, Array

Response = Callable[[Array], tuple[Array, Array]]  # from K u to F and its slope


@dataclass(frozen=True)
class Operator:
    """K, as its action and as a solver of ``(1 - slopes K) x = right``."""

    size: int
    apply: Callable[[Array], Array]
    solve: Callable[[Array, Array], Array]


def of_mixing(mixing: Mixing, weights: Array) -> Operator:
    """Return K u = Σ P(k'|k) weights(k') u(k')."""

    def solve(slopes: Array, right: Array) -> Array:
        if not isinstance(mixing, LowRank):
            return np.linalg.solve(np.eye(len(right)) - slopes[:, None] * mixing.matrix * weights, right)
        # Woodbury's identity
        inverse = 1 / (1 - slopes * mixing.diagonal * weights)
        left, other = mixing.left * slopes * inverse, mixing.right * weights
        return (
            inverse * right
            + np.linalg.solve(np.eye(len(left)) - other @ left.T, other @ (inverse * right)) @ left
        )

    return Operator(len(weights), lambda values: mixing.apply(weights * values), solve)


def of_action(size: int, apply: Callable[[Array], Array]) -> Operator:
    """Return an operator known only by its action."""

    def solve(slopes: Array, right: Array) -> Array:
        system = LinearOperator((size, size), lambda x: x - slopes * apply(x), dtype=float)
        return gmres(system, right, rtol=1e-8, restart=60, maxiter=20)[0]

    return Operator(size, apply, solve)


def largest(operator: Operator, response: Response, ceiling: float | Array = 1.0) -> Array:
    """Return the largest fixed point, which lies below `ceiling`."""
    u, previous = ceiling * np.ones(operator.size), np.inf
    for _ in range(300):
        value, slopes = response(np.maximum(operator.apply(u), 0))
        if np.all(np.abs(value - u) <= EPS * u):
            return value
        try:
            with np.errstate(divide="ignore", invalid="ignore"):
                step = operator.solve(slopes, value - u)
        except np.linalg.LinAlgError:  # a component exactly at its threshold
            step = value - u
        u = np.clip(u + np.where(np.isfinite(step), step, value - u), 0, ceiling)
        change = np.abs(step).max()
        # Next to the threshold rounding sets a floor, at which the steps stop shrinking.
        if change <= 1e-14 * u.max() or (previous <= change < 1e-13) or u.max() < 1e-200:
            return response(np.maximum(operator.apply(u), 0))[0]
        previous = change
    raise NumericalError("the equations for the end state did not converge")
