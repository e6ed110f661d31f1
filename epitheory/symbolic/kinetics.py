"""A model's rate equations in a well-mixed population, and what they conserve."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import sympy

from epitheory.model import Model
from epitheory.notation.symbols import symbol


@dataclass(frozen=True)
class Flow:
    """A reaction's mass-action `flux`, and its `change` to each compartment that it alters."""

    flux: sympy.Expr
    change: dict[sympy.Symbol, int]


@dataclass(frozen=True)
class Kinetics:
    """The equations dX/dt = Σ change × rate × reactants of a model."""

    model: Model

    @cached_property
    def states(self) -> tuple[sympy.Symbol, ...]:
        """The compartments."""
        return tuple(map(symbol, self.model.compartments))

    @cached_property
    def flows(self) -> tuple[Flow, ...]:
        """The reactions."""
        flows = []
        for r in self.model.reactions:
            change = {x: r.products.count(x.name) - r.reactants.count(x.name) for x in self.states}
            flux = r.rate * sympy.Mul(*map(symbol, r.reactants))
            flows.append(Flow(flux, {x: n for x, n in change.items() if n}))
        return tuple(flows)

    @cached_property
    def rates(self) -> dict[sympy.Symbol, sympy.Expr]:
        """The right-hand side of each compartment's equation."""
        return {
            x: sympy.Add(*(flow.change.get(x, 0) * flow.flux for flow in self.flows)) for x in self.states
        }

    @cached_property
    def size(self) -> sympy.Expr:
        """The population's size: the N of rates such as beta/N, and otherwise 1, so that X is a share."""
        below = {s for flow in self.flows for s in sympy.denom(sympy.together(flow.flux)).free_symbols}
        sizes = [s for s in below - set(self.states) if re.fullmatch(r"N\w*|n", s.name)]
        return sizes[0] if len(sizes) == 1 else sympy.S.One

    def along(self, e: sympy.Expr) -> sympy.Expr:
        """Return the time derivative of a function of the compartments."""
        return sympy.Add(*(e.diff(x) * rate for x, rate in self.rates.items()))

    def _constant(self, candidates: Sequence[sympy.Expr]) -> list[sympy.Expr]:
        """Return a basis of the combinations of the candidates whose derivative is zero."""
        slopes = [sympy.together(self.along(candidate)) for candidate in candidates]
        common = sympy.lcm([sympy.denom(slope) for slope in slopes])
        rows: dict[sympy.Expr, list[sympy.Expr]] = {}
        for column, slope in enumerate(slopes):
            for term in sympy.Add.make_args(sympy.expand(sympy.cancel(slope * common))):
                factor, monomial = term.as_independent(*self.states, as_Add=False)
                rows.setdefault(monomial, [sympy.S.Zero] * len(slopes))[column] += factor
        basis = sympy.Matrix(list(rows.values())).nullspace(simplify=sympy.cancel)
        return [sympy.Add(*(sympy.factor(w) * c for w, c in zip(v, candidates, strict=True))) for v in basis]

    @cached_property
    def totals(self) -> list[sympy.Expr]:
        """The conserved sums of compartments."""
        return self._constant(self.states)

    @cached_property
    def integrals(self) -> list[sympy.Expr]:
        """The further conserved quantities of the form Σ a X + Σ b log X, such as SIR's."""
        found = self._constant([*reversed(self.states), *map(sympy.log, self.states)])
        return [quantity for quantity in found if quantity.has(*map(sympy.log, self.states))]

    @cached_property
    def closed(self) -> bool:
        """Whether the population's size never changes."""
        return bool(sympy.cancel(sum(self.rates.values())) == 0)
