"""The pair theory on a graph, for any model. It is exact for SIR on a tree.

Each edge carries the joint state of its two ends. Triples are closed by taking two neighbours of a node to
be independent given that node's state: <a b c> = <a b><b c>/<b>. Where nobody becomes susceptible again, the
end state is that of message passing along the edges.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse

from epitheory import limits
from epitheory.errors import InputError
from epitheory.model.transitions import transitions
from epitheory.model.values import NumericModel
from epitheory.notation.evaluate import Array
from epitheory.spectral.graphs import nonbacktracking_eigenvalue
from epitheory.theories.end_state import ALMOST, EndState
from epitheory.theories.fixed_point import Operator, largest
from epitheory.theories.flows import Equations, Hazards, flows, strains_of
from epitheory.theories.infection import Infection
from epitheory.theories.setting import Setting
from epitheory.theories.theory import Theory


class _Messages(EndState):
    """A message is -log of the chance that an edge never transmits in one direction."""

    static = True

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        assert setting.graph is not None
        if not setting.graph.is_plain:
            raise InputError(
                "the pair theory has no threshold or end state with weights or direction; use solve, "
                "or the individual theory"
            )
        self._graph, (self._senders, self._receivers) = setting.graph, setting.graph.adjacency.nonzero()
        self._back = np.lexsort((self._senders, self._receivers))  # the same edge in the other direction

    @cached_property
    def eigenvalue(self) -> float:
        return nonbacktracking_eigenvalue(self._graph).value

    @property
    def senders(self) -> Array:
        return self._senders

    def require_solvable(self, infection: Infection) -> None:
        moving = infection.generator[infection.kinds].any() or infection.generator[:, infection.kinds].any()
        if moving or not infection.progressive:
            raise InputError("the pair theory has no closed equations for this model's end state; use solve")

    def _arriving(self, messages: Array) -> Array:
        return np.bincount(self._receivers, messages, len(self.degrees))

    def spread(self, values: Array) -> Array:
        return self._arriving(values)[self._senders] - values[self._back]

    def infected(self, infection: Infection, hosts: Array, seeds: Array, reached: Array) -> Array:
        first, own = infection.exposures(True) @ seeds[:, self._senders], hosts[:, self._senders]
        transmits, operator = infection.coupling(True), Operator(self.spread)

        def response(met: Array) -> tuple[Array, Array]:
            chance = np.minimum(first - transmits @ (own * np.expm1(-met)), ALMOST)
            return -np.log1p(-chance), transmits[:, :, None] * (own * np.exp(-met)) / (1 - chance[:, None])

        messages = largest(
            operator, response, response(np.full(own.shape, np.inf))[0] * reached[self._senders]
        )
        return -hosts * np.expm1(-np.array([self._arriving(row) for row in messages]))


def _require_memory(edges: int, compartments: int) -> None:
    """Refuse a job that the solver has no room for.

    Each edge has a state for each pair of compartments. The solver keeps some 30 copies of those, and a
    banded Jacobian.
    """
    needed = 8 * edges * compartments**2 * (30 + 2 * compartments)
    if needed > (free := limits.free_memory()):
        raise InputError(
            f"the pair theory would need about {needed / 1e9:.3g} GB for {edges} edges and {compartments} "
            f"compartments, and {free / 1e9:.3g} GB are free; use the individual theory, or simulate"
        )


class Pair(Theory):
    """The `pair` theory."""

    name = "pair"
    also_called = ("pair-qmf", "pqmf")
    follows = "nodes"

    def equations(self, setting: Setting, model: NumericModel, start: Array) -> Equations:
        """The slot of an edge whose ends are in a and b is ``a * compartments + b``."""
        assert setting.graph is not None
        graph, slot, count, moves = (
            setting.graph,
            model.model.compartments.index,
            len(start),
            transitions(model),
        )
        _require_memory(graph.edges, count)
        # An isolated node is followed as one end of an edge to itself that carries nothing.
        alone = np.flatnonzero(graph.degrees == 0)
        ends = [np.append(end, alone).astype(np.intp) for end in sparse.triu(graph.adjacency).nonzero()]
        into = [
            graph.contacts[ends[1], ends[0]],
            graph.contacts[ends[0], ends[1]],
        ]  # the weight into each end
        places = np.arange(count**2).reshape(count, count)
        sides = (places, places.T)  # sides[s][a, b]: the end s is in a and the other in b
        routes = [
            (int(side[slot(move.source), other]), int(side[slot(move.target), other]))
            for move in moves
            for side in sides
            for other in range(count)
        ]

        def at_nodes(values: list[Array]) -> Array:
            return np.bincount(ends[0], values[0], graph.nodes) + np.bincount(ends[1], values[1], graph.nodes)

        def hazards(rates: Array, state: Array) -> Hazards:
            found: list[float | Array] = []
            for move, rate in zip(moves, rates, strict=True):
                if move.by is None:
                    found += [rate] * (2 * count)
                    continue
                source, by = slot(move.source), slot(move.by)
                chances = []  # that the other end is in `by` if this one is in `source`, times the weight
                for side, weight in zip(sides, into, strict=True):
                    joint = np.maximum(state[side[source]], 0)
                    chances.append(weight * joint[by] / np.maximum(joint.sum(axis=0), 1e-300))
                around = at_nodes(chances)
                for end, chance, weight in zip(ends, chances, into, strict=True):
                    elsewhere = rate * (around[end] - chance)
                    found += [
                        elsewhere + rate * weight if other == by else elsewhere for other in range(count)
                    ]
            return found

        def shares(state: Array) -> Array:
            totals = [at_nodes([state[side[own]].sum(axis=0) for side in sides]) for own in range(count)]
            return np.array(totals) / np.where(graph.degrees > 0, graph.degrees, 2)

        state = (start[:, None, ends[0]] * start[None, :, ends[1]]).reshape(count**2, -1)
        ill = np.minimum(strains_of(model), 0)  # an edge may hold two strains, so all are taken as one
        strains = np.maximum.outer(ill, ill).ravel()
        return flows(model, state, routes, hazards, shares, strains, setting.components[ends[0]])

    def end_state(self, setting: Setting) -> EndState:
        return _Messages(setting)


THEORY = Pair()
