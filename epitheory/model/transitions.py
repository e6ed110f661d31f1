"""What a model's reactions mean for the nodes of a network."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Mapping, Sequence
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


def roles(moves: Sequence[Transition]) -> tuple[str, str]:
    """Return the compartment that a population starts in, and the one that its seeds start in.

    They are those of the first contact that changes a node which itself changes nobody.
    """
    spreaders = {move.by for move in moves}
    contacts = [(move.source, move.by) for move in moves if move.by not in (None, move.source)]
    if not contacts:
        raise InputError("the model has no infection, such as 'S + I -> 2 I : beta'")
    healthy, seeded = next((pair for pair in contacts if pair[0] not in spreaders), contacts[0])
    return healthy, str(seeded)


def is_recurrent(moves: Sequence[Transition]) -> bool:
    """Tell whether a node can come back to a compartment, so that a run need never end."""
    steps = {(move.source, move.target) for move in moves if move.rate > 0}
    while steps:
        entered = {target for _, target in steps}
        if (rest := {step for step in steps if step[0] in entered}) == steps:
            return True
        steps = rest
    return False


def sir_rates(moves: Sequence[Transition]) -> tuple[float, float] | None:
    """Return beta and mu if the moves are those of SIR, under any names."""
    if len(moves) != 2:
        return None
    recovery, infection = sorted(moves, key=lambda move: move.by is not None)
    chained = recovery.by is None and infection.by == infection.target == recovery.source
    return (infection.rate, recovery.rate) if chained and recovery.target != infection.source else None


def require_entered(consumed: Iterable[str | None], entered: Iterable[str]) -> None:
    """Refuse a compartment that reactions use but nobody can ever be in: it is likely a misspelling."""
    known = set(entered)
    for name in consumed:
        if name is not None and name not in known:
            nearest = difflib.get_close_matches(name, known, n=1)
            hint = f"; did you mean '{nearest[0]}'?" if nearest else ""
            raise InputError(f"nobody starts in the compartment '{name}' and no reaction leads to it{hint}")


def require_reachable(moves: Sequence[Transition]) -> None:
    """Apply `require_entered` to a population that starts as `roles` says."""
    used = (name for move in moves for name in (move.source, move.by))
    require_entered(used, [*roles(moves), *(move.target for move in moves)])
