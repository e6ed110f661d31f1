"""Whether linear conditions can hold together, against a search of a fine grid."""

import random

import numpy as np
import pytest
import sympy

from epitheory.notation.asymptotics.linear import Condition, possible

X, Y = sympy.symbols("x y", real=True)
SIGNS = [{1}, {-1}, {0}, {0, 1}, {-1, 0}]


@pytest.mark.parametrize("seed", range(5))
def test_conditions_are_possible_where_a_point_meets_them(seed):
    draw = random.Random(seed)
    x, y = np.meshgrid(*2 * [np.arange(-120, 121) / 16])  # a point in each face that these lines can make
    for _ in range(100):
        conditions, met = [], np.ones(x.shape, dtype=bool)
        for _ in range(4):
            a, b = draw.choice([(1, 0), (0, 1), (1, 1), (1, -1), (2, 0), (-2, -2)])
            c, signs = draw.randint(-2, 2), draw.choice(SIGNS)
            conditions.append(Condition(a * X + b * Y + c, frozenset(signs)))
            met &= np.isin(np.sign(a * x + b * y + c), list(signs))
        assert possible(conditions) == met.any(), conditions


def test_many_parallel_conditions_do_not_hide_a_clash():
    box = [Condition(side * x + n, frozenset({1})) for x in (X, Y) for side in (1, -1) for n in range(1, 100)]
    assert not possible([*box, Condition(X + Y - 2, frozenset({1}))])
