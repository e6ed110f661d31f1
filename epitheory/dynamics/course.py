"""The course of one infection: where a node goes, and how much it transmits on the way.

In a population that is nearly all susceptible, an infected node moves only on its own. Its infectivity
summed over time, X, then has a phase-type distribution, and every theory needs only that and the
structure's eigenvalue. For SIR, X is exponential with the mean beta/mu.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy import linalg, optimize
from scipy.sparse.csgraph import shortest_path

from epitheory.errors import InputError
from epitheory.model import Transition
from epitheory.model.transitions import roles
from epitheory.notation.evaluate import Array


class Course:
    """A model's moves, seen from one infected node.

    Attributes
    ----------
    healthy, entry, seeded
        The compartments that nodes start in, enter on infection, and are seeded in.
    active
        The compartments from which a node can still transmit.
    progressive
        Whether contacts change susceptible nodes alone, so that end states follow from fixed points.
    recurrent
        Whether every infected node becomes susceptible again.
    """

    def __init__(self, moves: Sequence[Transition], names: Sequence[str]) -> None:
        healthy, seeded = roles(moves)
        self.healthy, self.seeded = names.index(healthy), names.index(seeded)
        entries = {move.target for move in moves if move.source == healthy and move.by is not None}
        if len(entries) > 1 or any(
            m.by == healthy or (m.by is None and m.source == healthy) for m in moves if m.rate
        ):
            raise InputError(
                f"this needs a model in which {healthy} is left only by infection, into one compartment, "
                "and changes nobody; use solve for this one"
            )
        self.entry = names.index(entries.pop())
        self.progressive = all(move.by is None or move.source == healthy or not move.rate for move in moves)
        self.generator, infectivity = np.zeros((len(names), len(names))), np.zeros(len(names))
        spreads = np.zeros(len(names), dtype=bool)
        for move in moves:
            if move.by is None:
                self.generator[names.index(move.source), names.index(move.target)] += move.rate
                self.generator[names.index(move.source), names.index(move.source)] -= move.rate
            elif move.source == healthy:
                infectivity[names.index(move.by)] += move.rate
                spreads[names.index(move.by)] = True
        self.rate = next(move.rate for move in moves if move.source == healthy and move.by is not None)
        self._reach = np.isfinite(shortest_path(1.0 * (self.generator > 0), unweighted=True))
        self._visited = self._reach[self.entry] | self._reach[self.seeded]
        self.recurrent = bool(self._reach[self._visited, self.healthy].all())
        self.active = np.flatnonzero(self._visited & self._reach[:, spreads].any(axis=1))
        self._leaving, self._infectivity = (
            -self.generator[np.ix_(self.active, self.active)],
            infectivity[self.active],
        )
        self.endless = (
            not self._reach[np.ix_(self.active, ~np.isin(range(len(names)), self.active))].any(axis=1).all()
        )

    def _from(self, compartment: int | None) -> Array:
        return 1.0 * (self.active == (self.entry if compartment is None else compartment))

    def mean(self, start: int | None = None) -> float:
        """Return the mean of X for a node that starts in a compartment, `entry` by default."""
        if self.endless or not self._infectivity.any():
            return math.inf if self._infectivity.any() else 0.0
        return float(self._from(start) @ np.linalg.solve(self._leaving, self._infectivity))

    def transmits(self, scale: Array, start: int | None = None) -> tuple[Array, Array]:
        """Return 1 - E exp(-scale X), the chance of a transmission among `scale` targets, and its slope."""
        scale = np.maximum(scale, 1e-100 if self.endless else 0)
        if not self._infectivity.any():
            return np.zeros(scale.shape), np.zeros(scale.shape)
        inverse = np.linalg.inv(self._leaving + scale[..., None, None] * np.diag(self._infectivity))
        left, right = self._from(start) @ inverse, inverse @ self._infectivity
        return scale * (left @ self._infectivity), np.sum((left @ self._leaving) * right, axis=-1)

    def _linearised(self, eigenvalue: float, static: bool) -> Array:
        """On a static graph an edge is spent once it has transmitted."""
        infections = eigenvalue * np.outer(self._from(None), self._infectivity)
        return infections - self._leaving.T - static * np.diag(self._infectivity)

    def growth_rate(self, eigenvalue: float, static: bool = False) -> float:
        """Return the rate at which a small outbreak grows."""
        return (
            float(np.linalg.eigvals(self._linearised(eigenvalue, static)).real.max())
            if len(self.active)
            else 0.0
        )

    def infections_by(self, time: float, eigenvalue: float) -> float:
        """Return the mean infections by `time` for each seed, when the seeds lie along the eigenvector."""
        size = len(self.active)
        counted = np.zeros((size + 1, size + 1))
        counted[:size, :size], counted[size, :size] = (
            self._linearised(eigenvalue, False),
            eigenvalue * self._infectivity,
        )
        return float(linalg.expm(time * counted)[size, :size] @ self._from(self.seeded))

    def reproduction(self, eigenvalue: float, static: bool = False, scale: float = 1.0) -> float:
        """Return R, with the infection rates multiplied by `scale`."""
        each = float(self.transmits(np.array(scale))[0]) if static else scale * self.mean()
        return eigenvalue * each if eigenvalue else 0.0

    def threshold(self, eigenvalue: float, static: bool = False) -> float | None:
        """Return the infection rate at which R is 1, any others being scaled alike, if one is enough."""
        if self.rate == 0 or self.reproduction(eigenvalue, static, 1e100) <= 1 + 1e-12:
            return None
        least = 1 / (eigenvalue * self.mean())
        if not static or least == 0:
            return self.rate * least
        bracket = math.log(least / 2), math.log(1e100)
        root = optimize.brentq(
            lambda x: self.reproduction(eigenvalue, True, math.exp(x)) - 1, *bracket, xtol=1e-15
        )
        return self.rate * math.exp(root)

    def destiny(self, start: int) -> Array | None:
        """Return how those infected are spread over the compartments in the end, if that is fixed.

        In a recurrent model it is by the time spent in each. Otherwise it is where they come to rest.
        """
        resting = np.diag(self.generator) == 0
        passing = np.flatnonzero(self._visited & ~resting)
        if not self._reach[np.ix_(passing, resting)].any(axis=1).all():
            return None
        stays = np.zeros(len(resting))
        stays[passing] = np.linalg.solve(
            -self.generator[np.ix_(passing, passing)].T, 1.0 * (passing == start)
        )
        shares = (
            stays
            if self.recurrent
            else (stays @ self.generator + (np.arange(len(resting)) == start)) * resting
        )
        shares[self.healthy] = 0
        return shares / shares.sum() if shares.sum() > 0 else None

    @property
    def returns(self) -> bool:
        """Whether some infected node can become susceptible again."""
        return bool(self._reach[self._visited, self.healthy].any())
