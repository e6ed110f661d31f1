"""One reaction."""

from __future__ import annotations

from dataclasses import dataclass

import sympy

from epitheory.notation.printing import text
from epitheory.notation.symbols import symbol


@dataclass(frozen=True)
class Reaction:
    """One reaction, which goes at its `rate` times its reactants. An empty side is a birth or a death."""

    reactants: tuple[str, ...]
    products: tuple[str, ...]
    rate: sympy.Expr

    @property
    def flux(self) -> sympy.Expr:
        """The rate times the reactants."""
        return self.rate * sympy.Mul(*map(symbol, self.reactants))

    def __str__(self) -> str:
        return f"{' + '.join(self.reactants) or 0} -> {' + '.join(self.products) or 0} : {text(self.rate)}"
