"""Whether conditions on parameters can hold together, by Fourier-Motzkin elimination in exact fractions.

A product or a function of parameters counts as a variable of its own. So conditions that are found to clash
do clash, and a few that clash only through such terms pass for possible.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

import sympy

ANY_SIGN = frozenset((-1, 0, 1))
_MOST_ROWS = 3_000

Row = tuple[frozenset[tuple[sympy.Expr, Fraction]], bool]  # a sum is at least 0, or above 0 if strict


class Condition(NamedTuple):
    """`expression` has one of the `signs`, which are never just -1 and 1."""

    expression: sympy.Expr
    signs: frozenset[int]

    def opposites(self) -> list[Condition]:
        """Return the conditions, one of which holds where this one fails."""
        rest = ANY_SIGN - self.signs
        parts = [frozenset((-1,)), frozenset((1,))] if rest == {-1, 1} else [rest]
        return [Condition(self.expression, signs) for signs in parts if signs]


@functools.lru_cache(maxsize=4_096)
def _rows(condition: Condition) -> tuple[Row, ...]:
    form: dict[sympy.Expr, Fraction] = {}
    for term in sympy.Add.make_args(sympy.expand(condition.expression)):
        weight, rest = term.as_coeff_Mul(rational=True)
        form[rest] = form.get(rest, 0) + Fraction(weight.p, weight.q)
    rows = [
        (frozenset((x, side * weight) for x, weight in form.items() if weight), 0 not in condition.signs)
        for side in (1, -1)
        if -side not in condition.signs
    ]
    for x in (x for x in form if x.is_number and x != 1):  # an irrational constant, within its digits
        value = Fraction(str(x.evalf(30)))
        slack = abs(value) / 10**25
        rows += [(frozenset(((x, Fraction(s)), (sympy.S.One, slack - s * value))), False) for s in (1, -1)]
    return tuple(rows)


def possible(conditions: Iterable[Condition]) -> bool:
    """Tell whether the conditions can all hold."""
    rows = [(dict(form), strict) for form, strict in {row for c in conditions for row in _rows(c)}]
    while variables := {x for form, _ in rows for x in form if x is not sympy.S.One}:
        x = min(variables, key=lambda x: sum(x in form for form, _ in rows))
        above, below = ([row for row in rows if side * row[0].get(x, 0) > 0] for side in (1, -1))
        if len(above) * len(below) > _MOST_ROWS:
            return True
        rows = [row for row in rows if x not in row[0]]
        for (a, strict_a), (b, strict_b) in itertools.product(above, below):
            form = {y: a.get(y, 0) * -b[x] + b.get(y, 0) * a[x] for y in a.keys() | b.keys()}
            form = {y: weight for y, weight in form.items() if weight}
            if form.keys() - {sympy.S.One}:
                rows.append((form, strict_a or strict_b))
            elif not _holds(form, strict_a or strict_b):
                return False
    return all(_holds(*row) for row in rows)


def _holds(form: dict[sympy.Expr, Fraction], strict: bool) -> bool:
    value = form.get(sympy.S.One, 0)
    return value > 0 or (value == 0 and not strict)


def implies(conditions: Iterable[Condition], claim: Condition) -> bool:
    """Tell whether `claim` holds wherever all the conditions do."""
    known = list(conditions)
    return not any(possible([*known, opposite]) for opposite in claim.opposites())
