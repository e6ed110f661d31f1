"""The well-mixed theory: mass action, for any reactions, births and deaths among them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from epitheory.dynamics.integration import integrate
from epitheory.model import Model
from epitheory.notation.evaluate import Array
from epitheory.present import Progress


def run(
    model: Model,
    rates: Sequence[float],
    degree: float,
    start: Array,
    times: Array,
    tolerance: float,
    progress: Progress,
) -> Array:
    """Return the shares at `times`. Each reactant beyond the first multiplies a rate by the mean degree."""
    names = model.compartments
    orders = np.array([[reaction.reactants.count(name) for name in names] for reaction in model.reactions])
    changes = (
        np.array([[reaction.products.count(name) for name in names] for reaction in model.reactions]) - orders
    )
    constants = np.array(rates) * degree ** np.maximum(orders.sum(axis=1) - 1, 0)

    def slope(_: float, shares: Array) -> Array:
        return (constants * np.prod(shares**orders, axis=1)) @ changes

    return integrate(slope, start[:, 0], times, tolerance, lambda shares: shares[:, None], progress)
