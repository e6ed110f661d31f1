"""The master equation of a small population, written from the definition of the process."""

import itertools

import numpy as np
import pytest
from scipy import sparse, stats
from scipy.sparse.linalg import expm_multiply

from epitheory.model import Model
from epitheory.model.transitions import transitions
from epitheory.model.values import bind


class Master:
    """States are counts by compartment and class. Class k is hit at rate k X(k) Σ P(k'|k) Y(k')/N(k')."""

    def __init__(self, model, classes, rates, seeds):
        self.names = names = Model(model).compartments
        moves, kernel, sizes = transitions(bind(Model(model), rates, True)), classes.matrix, classes.counts
        start = np.zeros((len(names), len(sizes)), dtype=int)
        start[names.index("I")] = [seeds.get(k, 0) for k in classes.k.tolist()]
        start[names.index("S")] = sizes - start[names.index("I")]
        self.states, index, entries = [start], {start.tobytes(): 0}, []
        for at, state in enumerate(self.states):
            for move, i in itertools.product(moves, range(len(sizes))):
                source, target = names.index(move.source), names.index(move.target)
                rate = move.rate * state[source, i]
                if move.by is not None:
                    others = state[names.index(move.by)] - (move.by == move.source) * (
                        np.arange(len(sizes)) == i
                    )
                    rate *= classes.k[i] * kernel[i] @ (others / sizes)
                if rate > 1e-12:
                    after = state.copy()
                    after[[source, target], i] += [-1, 1]
                    if after.tobytes() not in index:
                        index[after.tobytes()] = len(self.states)
                        self.states.append(after)
                    entries += [(rate, index[after.tobytes()], at), (-rate, at, at)]
        values, rows, columns = zip(*entries, strict=True)
        self.generator = sparse.csc_array((values, (rows, columns)), shape=(len(self.states),) * 2)
        self.totals = np.array([state.sum(axis=1) for state in self.states])

    def at(self, time):
        return expm_multiply(self.generator * time, np.eye(1, len(self.states))[0])

    def p_value(self, result, time):
        """Chi-square test of the joint distribution of the totals, with rare outcomes pooled."""
        outcomes, which = np.unique(self.totals, axis=0, return_inverse=True)
        finals = np.transpose([result.final[name] for name in self.names])
        seen = (finals[:, None] == outcomes).all(axis=2).sum(axis=0)
        assert seen.sum() == len(finals), "a run ended in a state that cannot be reached"
        expected = np.bincount(which.ravel(), self.at(time)) * len(finals)
        rare = expected < 10
        seen, expected = (
            np.append(seen[~rare], seen[rare].sum()),
            np.append(expected[~rare], expected[rare].sum()),
        )
        return stats.chi2.sf(np.sum((seen - expected) ** 2 / np.maximum(expected, 0.5)), len(seen) - 1)


@pytest.fixture(scope="session")
def master():
    return Master
