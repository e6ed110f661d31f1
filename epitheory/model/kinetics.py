"""A model's rate equations in a well-mixed population, and what they conserve."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import sympy

from epitheory.errors import InputError
from epitheory.model.model import IMMUNE, Model, counting
from epitheory.notation.symbols import symbol, time

N = symbol("N")


@dataclass(frozen=True)
class Flow:
    """A reaction's mass-action `flux`, and its `change` to each compartment that it alters."""

    flux: sympy.Expr
    change: dict[sympy.Symbol, int]

    @property
    def sources(self) -> set[sympy.Symbol]:
        """The compartments that it takes from."""
        return {x for x, n in self.change.items() if n < 0}

    @property
    def targets(self) -> set[sympy.Symbol]:
        """The compartments that it adds to."""
        return {x for x, n in self.change.items() if n > 0}


@dataclass(frozen=True)
class Kinetics:
    """The equations dX/dt = Σ change × rate × reactants of a model.

    `population` is the population's size, for when the reactions are to be read as counting individuals.
    """

    model: Model
    population: sympy.Expr | None = None

    @cached_property
    def states(self) -> tuple[sympy.Symbol, ...]:
        """The compartments."""
        return tuple(map(symbol, self.model.compartments))

    @cached_property
    def flows(self) -> tuple[Flow, ...]:
        """The reactions, with N written out where it is not a constant."""
        living = {} if self.living is None else {N: self.living}
        flows = []
        for r in self.model.reactions:
            change = {x: r.products.count(x.name) - r.reactants.count(x.name) for x in self.states}
            flows.append(Flow(r.flux.xreplace(living), {x: n for x, n in change.items() if n}))
        return tuple(flows)

    @cached_property
    def members(self) -> tuple[sympy.Symbol, ...]:
        """The compartments that individuals move into or out of.

        A tally of cases, or a reservoir, is none. One that N is declared to hold is one, and so is one that
        acts on no other and dies at the same named rate as they do.
        """
        moved, reactions = set(), self.model.reactions
        for r in reactions:
            gained, lost = (
                Counter(r.products) - Counter(r.reactants),
                Counter(r.reactants) - Counter(r.products),
            )
            moved |= {*gained, *lost} if gained and lost else set()
        deaths = [r for r in self.model.reactions if len(r.reactants) == 1 and not r.products]
        mortal = {r.rate for r in deaths if r.reactants[0] in moved and not r.rate.is_number}
        acting = {x for r in self.model.reactions if r.products for x in r.flux.free_symbols}
        moved |= {r.reactants[0] for r in deaths if r.rate in mortal and symbol(r.reactants[0]) not in acting}
        moved |= (
            {IMMUNE} if moved and not any(IMMUNE in r.reactants + r.products for r in reactions) else set()
        )
        if moved and self.model.population is not None:
            moved |= set(map(str, sympy.Add.make_args(self.model.population)))
        return tuple(x for x in self.states if x.name in moved)

    @cached_property
    def _everyone(self) -> sympy.Expr:
        return sympy.Add(*(self.members or self.states))

    @cached_property
    def _keeps_its_size(self) -> bool:
        counted = [x.name for x in self._everyone.free_symbols]
        net = sum(
            (r.products.count(x) - r.reactants.count(x)) * r.flux
            for r in self.model.reactions
            for x in counted
        )
        return bool(sympy.expand(sympy.S(net).xreplace({N: self._everyone})) == 0)

    @cached_property
    def living(self) -> sympy.Expr | None:
        """What N stands for as time goes on. None if it is a constant, the population at the start."""
        declared, everyone = self.model.population, self._everyone
        if declared is not None and declared != everyone:
            return declared
        if "N" not in self.model.parameters or self._keeps_its_size:
            return None
        return everyone if declared is not None or not self._leaves_some_out else None

    def in_a_run(self) -> Model:
        """Return the model with N written out, if births and deaths keep it constant only on average."""
        everyone, model = self._everyone, self.model
        alters = any(sum(flow.change.get(x, 0) for x in everyone.free_symbols) for flow in self.flows)
        if "N" not in model.parameters or self.living is not None or not (alters and self._keeps_its_size):
            return model
        written = counting(model, everyone)
        note = f"births and deaths balance only on average, so N is the population of the moment, {everyone}"
        reactions = tuple(replace(r, rate=r.rate.xreplace({N: everyone})) for r in model.reactions)
        written.__dict__.update(reactions=reactions, notes=(*model.notes, note))
        return written

    @property
    def _leaves_some_out(self) -> bool:
        """Whether the equations are like those for S and I alone, whose N counts an unwritten R."""
        reactions = self.model.reactions
        births = [r.rate for r in reactions if not r.reactants]
        if any(rate.has(N) and rate.has(*self.states) for rate in births):  # such as omega (N - S - I)
            return True
        moves = [r for r in reactions if len(r.reactants) == len(r.products) == 1]
        passing = {name for r in reactions if len(r.reactants) > 1 for name in r.products}
        passing |= {r.reactants[0] for r in moves} - {
            r.reactants[0] for r in reactions if len(r.reactants) > 1
        }
        recovers = any(r.products[0] not in passing for r in moves)
        return not recovers and all(rate.has(N) for rate in births)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What was taken for N, where the text left that open."""
        if self.model.population is not None or "N" not in self.model.parameters:
            return ()
        everyone = " + ".join(x.name for x in self.members or self.states)
        if self.living is not None:
            return (f"N is taken as the population of the moment, {everyone}; call a constant N0",)
        if not self._keeps_its_size:
            return (
                f"N is taken as the population at the start; for that of the moment add 'N = {everyone}'",
            )
        return ()

    @cached_property
    def rates(self) -> dict[sympy.Symbol, sympy.Expr]:
        """The right-hand side of each compartment's equation."""
        return {
            x: sympy.Add(*(flow.change.get(x, 0) * flow.flux for flow in self.flows)) for x in self.states
        }

    @cached_property
    def divisors(self) -> list[sympy.Expr]:
        """What the rates of meetings are divided by, other than compartments."""
        meetings = (
            r
            for r in self.model.reactions
            if len(r.reactants) > 1 or (r.reactants and r.rate.has(*self.states))
        )
        below = (sympy.denom(sympy.together(r.rate)) for r in meetings if r.rate.free_symbols - {time})
        parts = {part.as_base_exp()[0] for e in below for part in sympy.Mul.make_args(e)}
        return sorted((part for part in parts if part != 1 and not part.has(*self.states)), key=str)

    @cached_property
    def size(self) -> sympy.Expr:
        """The population at the start: N, the n of meetings at beta/n, or else 1, so that X is a share."""
        if self.population is not None:
            return self.population
        if "N" in self.model.parameters or self.model.population is not None:
            return N
        sizes = [s for s in self.divisors if re.fullmatch(r"N\w*|n", str(s))]
        return sizes[0] if len(sizes) == 1 else sympy.S.One

    @cached_property
    def moves(self) -> list[tuple[sympy.Symbol, sympy.Symbol]]:
        """The pairs of compartments between which a reaction moves individuals."""
        changes = (flow.change.items() for flow in self.flows)
        return [(a, b) for change in changes for a, m in change for b, n in change if m < 0 < n]

    @cached_property
    def one_kind(self) -> bool:
        """Whether the compartments are all states of one kind of individual."""
        changed = [x for x in self.states if x.name != IMMUNE or any(x in flow.change for flow in self.flows)]
        return len(sympy.utilities.iterables.connected_components((changed, self.moves))) == 1

    @cached_property
    def one_population(self) -> bool:
        """Whether the compartments add up to `size` at all times."""
        return self.closed and self.one_kind

    def along(self, e: sympy.Expr) -> sympy.Expr:
        """Return the time derivative of a function of the compartments."""
        return sympy.Add(*(e.diff(x) * rate for x, rate in self.rates.items()))

    def constant(self, candidates: Sequence[sympy.Expr]) -> list[sympy.Expr]:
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
        return self.constant(self.states)

    @cached_property
    def integrals(self) -> list[sympy.Expr]:
        """The further conserved quantities of the form Σ a X + Σ b log X, such as SIR's."""
        found = self.constant([*reversed(self.states), *map(sympy.log, self.states)])
        return [quantity for quantity in found if quantity.has(*map(sympy.log, self.states))]

    @cached_property
    def closed(self) -> bool:
        """Whether the population's size never changes."""
        return bool(sympy.cancel(sum(self.rates.values())) == 0)

    def require_timeless(self, route: str) -> None:
        """Refuse rates that change in time."""
        for reaction in self.model.reactions:
            if reaction.rate.has(time):
                raise InputError(
                    f"{route} cannot follow the time t in the rate of '{reaction}'; solve and simulate can. "
                    "If t is a constant, give it another name"
                )


@lru_cache(maxsize=128)
def kinetics_of(model: Model) -> Kinetics:
    """Return a model's kinetics, worked out once."""
    return Kinetics(model)
