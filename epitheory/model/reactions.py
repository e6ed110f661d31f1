"""Read a model from its reactions."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass

import sympy

from epitheory import limits
from epitheory.errors import InputError, unknown
from epitheory.notation import number, parse, split
from epitheory.notation.symbols import symbol
from epitheory.notation.tokens import normalise, shorten

BUILT_IN = {
    "si": "S + I -> 2 I : beta",
    "sis": "S + I -> 2 I : beta; I -> S : mu",
    "sir": "S + I -> 2 I : beta; I -> R : mu",
    "sirs": "S + I -> 2 I : beta; I -> R : mu; R -> S : delta",
    "seir": "S + I -> E + I : beta; E -> I : sigma; I -> R : mu",
    # Maki and Thompson's rumour: a spreader I who meets someone who already knows becomes a stifler R.
    "rumour": "S + I -> 2 I : beta; I + I -> R + I : alpha; I + R -> 2 R : alpha",
}

_TERM = re.compile(r"([1-9]?)\s*\*?\s*([A-Za-z][A-Za-z0-9_]*)")


@dataclass(frozen=True)
class Reaction:
    """One reaction, with mass-action kinetics. An empty side is a birth or a death."""

    reactants: tuple[str, ...]
    products: tuple[str, ...]
    rate: sympy.Expr

    def __str__(self) -> str:
        return f"{' + '.join(self.reactants) or 0} -> {' + '.join(self.products) or 0} : {self.rate}"


@dataclass(frozen=True, init=False)
class Model:
    """Compartments and the reactions between them.

    Parameters
    ----------
    spec
        A built-in name (``si``, ``sis``, ``sir``, ``sirs``, ``seir``, ``rumour``), or reactions
        separated by semicolons or new lines. ``0`` or nothing stands for an empty side.

    Examples
    --------
    >>> Model("S + I -> 2 I : beta; I -> R : mu").compartments
    ('S', 'I', 'R')
    """

    reactions: tuple[Reaction, ...]

    def __init__(self, spec: str) -> None:
        if not isinstance(spec, str):
            raise InputError(f"a model is a name or reactions as text, not {type(spec).__name__}")
        if "->" not in normalise(spec):
            name = spec.strip().lower().replace("rumor", "rumour")
            if name not in BUILT_IN:
                raise unknown("model", spec.strip(), BUILT_IN)
            spec = BUILT_IN[name]
        object.__setattr__(self, "reactions", tuple(_reaction(part) for part in split(spec, ";\n") if part))

    @property
    def compartments(self) -> tuple[str, ...]:
        """The compartments, in order of first appearance."""
        return tuple(dict.fromkeys(name for r in self.reactions for name in r.reactants + r.products))

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names in the rates that are not compartments."""
        names = (name for r in self.reactions for name in sorted(s.name for s in r.rate.free_symbols))
        return tuple(name for name in dict.fromkeys(names) if name not in self.compartments)

    def rates(self, values: Mapping[str, object]) -> tuple[float, ...]:
        """Return each reaction's rate constant, given a value for every parameter."""
        for name in values:
            if name not in self.parameters:
                raise unknown("rate", name, self.parameters)
        if missing := [name for name in self.parameters if name not in values]:
            raise InputError(f"no value for {', '.join(missing)}; give it as {missing[0]}=...")
        given = {symbol(name): sympy.Float(number(name, value)) for name, value in values.items()}
        rates = []
        for reaction in self.reactions:
            rate = number(f"the rate of '{reaction}'", reaction.rate.xreplace(given))
            if rate < 0:
                raise InputError(f"the rate of '{reaction}' is negative: {rate:g}")
            if rate != 0 and not 1 / limits.RATE <= rate <= limits.RATE:
                raise InputError(f"the rate of '{reaction}' is {rate:g}; a rate is 0, or from 1e-30 to 1e30")
            rates.append(rate)
        return tuple(rates)

    def __str__(self) -> str:
        return "; ".join(map(str, self.reactions))

    def __repr__(self) -> str:
        return f"Model({str(self)!r})"


def as_model(model: Model | str) -> Model:
    """Return a model given as one, by name or as reactions."""
    return model if isinstance(model, Model) else Model(model)


def _reaction(text: str) -> Reaction:
    change, colon, rate = text.partition(":")
    if not colon or not rate.strip():
        raise InputError(f"the reaction {shorten(text)} has no rate; write it as 'I -> R : mu'")
    if ":" in rate:
        raise InputError(f"separate the reactions in {shorten(text)} with semicolons")
    sides = normalise(change).split("->")
    if len(sides) != 2:
        raise InputError(f"the reaction {shorten(text)} needs exactly one arrow, '->'")
    reactants, products = (_side(side, text) for side in sides)
    if sorted(reactants) == sorted(products):
        raise InputError(f"the reaction {shorten(text)} changes nothing")
    # In this field pi is a birth rate, and e is a rate too unless it is raised to a power.
    names = ["pi"] + ["e"] * (not re.search(r"\be\s*(\^|\*\*)", normalise(rate)))
    return Reaction(reactants, products, parse(rate, {name: symbol(name) for name in names}))


def _side(side: str, reaction: str) -> tuple[str, ...]:
    if side.strip() in ("", "0", "∅"):
        return ()
    names: list[str] = []
    for term in side.split("+"):
        match = _TERM.fullmatch(term.strip())
        if match is None:
            raise InputError(
                f"cannot read the compartment {shorten(term)} in the reaction {shorten(reaction)}"
            )
        names += [match[2]] * int(match[1] or 1)
    return tuple(names)
