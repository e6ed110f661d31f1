"""What a model's reactions mean for the nodes of a network."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from epitheory.errors import InputError
from epitheory.model.reactions import Model


@dataclass(frozen=True)
class Transition:
    """A node moves from `source` to `target`.

    Without `by` it does so on its own, at `rate`. With `by`, it does so at `rate` for each neighbour
    in that compartment, and the neighbour stays as it is.
    """

    source: str
    target: str
    by: str | None
    rate: float


def transitions(model: Model, values: Mapping[str, object]) -> tuple[Transition, ...]:
    """Return the model's reactions as moves of single nodes, refusing those that are not."""
    moves = []
    for reaction, rate in zip(model.reactions, model.rates(values), strict=True):
        before, after = list(reaction.reactants), list(reaction.products)
        if len(before) != len(after):
            raise InputError(
                f"'{reaction}' adds or removes a node, but a network's nodes are fixed; "
                "write a death followed by a birth as 'R -> S'"
            )
        if len(before) > 2:
            raise InputError(f"'{reaction}' needs more than two nodes to meet, but an edge joins two")
        by = None
        if len(before) == 2:
            by = next((name for name in before if name in after), None)
            if by is None:
                raise InputError(f"'{reaction}' changes both nodes of an edge at once; only one may change")
            before.remove(by)
            after.remove(by)
        moves.append(Transition(before[0], after[0], by, rate))
    return tuple(moves)
