"""Final sizes, stationary states and outbreak probabilities, from each theory's fixed-point equations.

With λ the mean infectivity of an infection and M the theory's contact operator, the mean-field theories have

- the stationary state u = λMu/(1 + λMu) and the final size r = 1 - exp(-λMr);
- the outbreak probability p = 1 - E exp(-X Mp), which for SIR is λMp/(1 + λMp).

On a static graph an edge transmits with the probability T = 1 - E exp(-X), and the final size is that of
bond percolation. The outbreak probability is not, since one node's edges share its infectious period.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import connected_components

from epitheory.dynamics import fixed_point
from epitheory.dynamics.course import Course
from epitheory.dynamics.fixed_point import largest
from epitheory.dynamics.setting import Setting
from epitheory.notation.evaluate import Array
from epitheory.spectral import graphs
from epitheory.spectral.perron import perron

_HUGE = 1e12  # stands for an endless infectivity
_ALMOST = 1 - 1e-16


class EndState(ABC):
    """One theory's equations on one structure. Arrays run over the units that have edges."""

    static = False

    def __init__(self, setting: Setting) -> None:
        self.setting, self.degrees = setting, setting.degrees[setting.linked]

    @cached_property
    def eigenvalue(self) -> float:
        """The structure's eigenvalue under this theory."""
        setting = self.setting
        if setting.graph is not None:
            find = graphs.nonbacktracking_eigenvalue if self.static else graphs.adjacency_eigenvalue
            return find(setting.graph).value
        if setting.classes is None:
            return float(self.degrees[0])
        return perron(setting.classes, "connectivity" if setting.theory == "annealed" else "branching")[
            0
        ].value

    def _spreads(self, course: Course) -> bool:
        return course.reproduction(self.eigenvalue, self.static) > 1 + 1e-14  # beyond R's own rounding

    def _reached(self, seeds: Array) -> Array:
        """Return 1 where infection can get to from the seeds, else 0. With no seeds it gets everywhere."""
        setting, reached = self.setting, seeds > 0
        if setting.graph is not None and reached.any():
            component = connected_components(setting.graph.adjacency, directed=False)[1]
            return 1.0 * np.isin(component, component[reached])
        if setting.classes is None or not reached.any():
            return np.ones(len(seeds))
        # A leaf passes nothing on in the theories that discount the edge of infection.
        passes = (self.degrees > 1) | (setting.theory == "annealed") | (self.static & reached)
        while (new := ~reached & (setting.classes.mixing.apply(1.0 * (reached & passes)) > 0)).any():
            reached = reached | new
        return 1.0 * reached

    @abstractmethod
    def affected(self, course: Course, seeds: Array) -> Array:
        """Return the share that is not susceptible in the end. No seeds stands for very few."""

    @abstractmethod
    def outbreak(self, course: Course) -> Array | None:
        """Return the probability that one seed starts a major outbreak."""


class MeanField(EndState):
    """The `mixed`, `annealed`, `excess` and `individual` theories, in which M u = edges * (K u)."""

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self.edges = self.degrees if setting.graph is None else np.ones(len(self.degrees))
        self.passed = 1 - 1 / self.degrees if setting.theory == "excess" else np.ones(len(self.degrees))

    def _operator(self, weights: Array) -> fixed_point.Operator:
        setting = self.setting
        if setting.classes is not None:
            return fixed_point.of_mixing(setting.classes.mixing, weights)
        adjacency = np.ones((1, 1)) if setting.graph is None else setting.graph.adjacency
        return fixed_point.of_action(len(weights), lambda values: adjacency @ values)

    def affected(self, course: Course, seeds: Array) -> Array:
        if not self._spreads(course) and (course.recurrent or not seeds.any()):
            return np.zeros(len(seeds))
        operator = self._operator(self.passed)
        strength = min(course.mean(), _HUGE) * self.edges
        from_seeds = min(course.mean(course.seeded), _HUGE) * self.edges * operator.apply(seeds)

        def stationary(met: Array) -> tuple[Array, Array]:
            return strength * met / (1 + strength * met), strength / (1 + strength * met) ** 2

        def final(met: Array) -> tuple[Array, Array]:
            hazard = strength * met + from_seeds
            return -(1 - seeds) * np.expm1(-hazard), (1 - seeds) * strength * np.exp(-hazard)

        reached = self._reached(seeds)
        if course.recurrent:
            return largest(operator, stationary, reached)
        return seeds + largest(operator, final, (1 - seeds) * reached)

    def outbreak(self, course: Course) -> Array:
        if not self._spreads(course):
            return np.zeros(len(self.degrees))
        operator, onward = self._operator(np.ones(len(self.degrees))), self.edges * self.passed

        def response(met: Array) -> tuple[Array, Array]:
            chance, slope = course.transmits(onward * met)
            return chance, onward * slope

        return course.transmits(self.edges * operator.apply(largest(operator, response)), course.seeded)[0]


def _any_of(count: Array, chance: Array) -> tuple[Array, Array]:
    """Return 1 - (1 - chance)^count and its slope."""
    spared = np.log1p(-np.minimum(chance, _ALMOST))
    return -np.expm1(count * spared), count * np.exp((count - 1) * spared)


def _transmissibilities(course: Course) -> tuple[float, float]:
    infected, seed = (float(course.transmits(np.ones(()), start)[0]) for start in (None, course.seeded))
    return infected, seed


class EdgeBased(EndState):
    """The `edge` theory."""

    static = True

    @cached_property
    def _operator(self) -> fixed_point.Operator:
        assert self.setting.classes is not None
        return fixed_point.of_mixing(self.setting.classes.mixing, np.ones(len(self.degrees)))

    def affected(self, course: Course, seeds: Array) -> Array:
        if not self._spreads(course) and not seeds.any():
            return np.zeros(len(seeds))
        transmits, seed_transmits = _transmissibilities(course)

        def response(
            met: Array,
        ) -> tuple[Array, Array]:  # the chance that a neighbour of each degree transmits
            reached, slope = _any_of(self.degrees - 1, met)
            return seed_transmits * seeds + transmits * (1 - seeds) * reached, transmits * (1 - seeds) * slope

        met = self._operator.apply(largest(self._operator, response, self._reached(seeds)))
        return seeds + (1 - seeds) * _any_of(self.degrees, met)[0]

    def outbreak(self, course: Course) -> Array:
        if not self._spreads(course):
            return np.zeros(len(self.degrees))
        onward = largest(self._operator, lambda met: _reaches(course, self.degrees - 1, met, None))
        return _reaches(course, self.degrees, self._operator.apply(onward), course.seeded)[0]


def _reaches(course: Course, edges: Array, chance: Array, start: int | None) -> tuple[Array, Array]:
    """Return the probability that a node transmits along an edge that leads to an outbreak, and its slope.

    Each of its `edges` leads to one with probability `chance`. With f(m) the probability of a transmission
    among m edges and B binomial on all edges but one, the result is edges * chance * E f(B+1)/(B+1).
    """
    from scipy.stats import binom

    others, chance = np.maximum(edges - 1, 0)[:, None], np.clip(chance, 1e-300, 1)[:, None]
    # The binomial is smooth, so where it is wide every few terms are enough.
    spread = np.sqrt(others * chance * (1 - chance))
    stride = np.maximum(np.floor(spread / 4), 1)
    counts = np.maximum(np.round(others * chance) - 70 * stride, 0) + stride * np.arange(
        min(141, others.max() + 1)
    )
    weights = stride * binom.pmf(counts, others, chance)
    table = course.transmits(np.arange(edges.max() + 2), start)[0] * (np.arange(edges.max() + 2) > 0)
    at = np.minimum(counts, others).astype(np.int64)
    value = edges * chance[:, 0] * np.sum(weights * table[at + 1] / (at + 1), axis=1)
    return value, edges * np.sum(weights * (table[at + 1] - table[at]), axis=1)


class Pairs(EndState):
    """The `pair` theory, for the models in which it is message passing along the edges."""

    static = True

    def affected(self, course: Course, seeds: Array) -> Array:
        if not self._spreads(course) and not seeds.any():
            return np.zeros(len(seeds))
        assert self.setting.graph is not None
        senders, receivers = self.setting.graph.adjacency.nonzero()
        back = np.lexsort((senders, receivers))  # the same edge in the other direction
        transmits, seed_transmits = _transmissibilities(course)
        first, later = seed_transmits * seeds[senders], transmits * (1 - seeds[senders])

        def arriving(hazards: Array) -> Array:
            return np.bincount(receivers, hazards, len(seeds))

        def response(met: Array) -> tuple[Array, Array]:  # -log of the chance that an edge never transmits
            chance = np.minimum(first - later * np.expm1(-met), _ALMOST)
            return -np.log1p(-chance), later * np.exp(-met) / (1 - chance)

        operator = fixed_point.of_action(
            len(senders), lambda hazards: arriving(hazards)[senders] - hazards[back]
        )
        ceiling = -np.log1p(-np.minimum(first + later, _ALMOST)) * self._reached(seeds)[senders]
        hazards = largest(operator, response, ceiling)
        return seeds - (1 - seeds) * np.expm1(-arriving(hazards))

    def outbreak(self, course: Course) -> None:
        return None


def end_state(setting: Setting) -> EndState:
    """Return the equations of the setting's theory."""
    return {"edge": EdgeBased, "pair": Pairs}.get(setting.theory, MeanField)(setting)
