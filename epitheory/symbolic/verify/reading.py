"""Read a claim and its assumptions, from text, LaTeX or sympy, into relations between formulas.

Everything is first read with real symbols, so that nothing is simplified before it is known which of them
are positive.
"""

from __future__ import annotations

import contextlib
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import sympy
from sympy.core.function import AppliedUndef

from epitheory.errors import InputError
from epitheory.notation import parse, symbols
from epitheory.notation.intervals import UNWORKED
from epitheory.notation.latex import GREEK
from epitheory.notation.printing import moment
from epitheory.notation.tokens import normalise, shorten
from epitheory.symbolic.verify import spelling

rate = sympy.Function("diff", real=True)  # a derivative, kept until it is known what varies

UNNAMED = "?"  # the left side of a claim that is only a formula

_INFINITY = sympy.Symbol("inf", real=True)
_cases, _holds = sympy.Function("cases", real=True), sympy.Function("holds", real=True)
_OPERATORS = ("==", *spelling.SIGNS[1:])
_WORDS = {
    **dict.fromkeys(("real", "reals", "R", "RR"), "real"),
    **dict.fromkeys(("integer", "integers", "whole", "int", "N", "natural"), "integer"),
    "Z": "real integer",
    **{word: word for word in ("positive", "negative", "nonnegative", "nonpositive", "nonzero")},
}
_SIGNS = {"positive": ">", "negative": "<", "nonnegative": ">=", "nonpositive": "<=", "nonzero": "!="}
_AMBIGUOUS = frozenset(["f", "g", "h", "F", "G", "H", "P", "q", "gamma"])


class Relation(NamedTuple):
    """`left`, a `sign` such as ``=`` or ``<=``, and `right`."""

    left: sympy.Expr
    sign: str
    right: sympy.Expr

    def replaced(self, rule: dict[Any, Any]) -> Relation:
        """Return the relation with a replacement made on both sides."""
        return Relation(self.left.xreplace(rule), self.sign, self.right.xreplace(rule))

    @property
    def symbols(self) -> set[sympy.Symbol]:
        """The free symbols of both sides."""
        return set(self.left.free_symbols | self.right.free_symbols)


@dataclass
class Reading:
    """A claim as understood. `kinds` holds what was said of a name beyond being positive."""

    claims: list[Relation] = field(default_factory=list)
    conditions: list[Relation] = field(default_factory=list)
    kinds: dict[str, set[str]] = field(default_factory=dict)
    varying: set[str] = field(default_factory=set)  # names that the claim itself defines as functions of t
    divisors: list[sympy.Expr] = field(default_factory=list)  # as typed, before anything cancelled
    starts_stated: bool = False
    notes: list[str] = field(default_factory=list)

    def symbol(self, name: str) -> sympy.Symbol:
        """Return the symbol of a name, with the assumptions made of it."""
        kinds = self.kinds.get(name, set())
        flags = {"real" if "real" in kinds else "positive", *(kinds & {"integer"})}
        return sympy.Symbol(name, **dict.fromkeys(flags, True))

    def declare(self, name: str, word: str) -> None:
        """Record that a name is real, an integer, negative and so on."""
        self.kinds.setdefault(name, set()).update(word.split() if word not in _SIGNS else ())
        if word in _SIGNS:
            self.conditions.append(Relation(_real(name), _SIGNS[word], sympy.S.Zero))
            self.kinds[name] |= {"real"} if word == "nonzero" else set()


def _real(name: str) -> sympy.Symbol:
    return sympy.Symbol(name, real=True)


def _bound(kind: Any) -> symbols.Builder:
    def build(body: sympy.Expr, x: sympy.Expr, *ends: sympy.Expr) -> sympy.Expr:
        if not x.is_Symbol:
            raise InputError(f"the second argument of {kind.__name__.lower()} must be its variable")
        own = sympy.Dummy(x.name, **{"integer" if kind in (sympy.Sum, sympy.Product) else "real": True})
        call = sympy.Function(kind.__name__, real=True)  # the parser refuses a formula that holds infinity
        return call(body.xreplace({x: own}), own, *ends)

    return (build, 3, 3) if kind is sympy.Limit else (build, 4, 4)


def _unbound(e: sympy.Expr) -> sympy.Expr:
    def build(call: sympy.Expr) -> sympy.Expr:
        body, x = call.args[:2]
        ends = [end.xreplace({_INFINITY: sympy.oo}) for end in call.args[2:]]
        if call.name != "Limit":
            return getattr(sympy, call.name)(body, (x, *ends))
        return sympy.Limit(body, x, ends[0], "+" if ends[0] == 0 else "+-")

    def cases(*parts: sympy.Expr) -> sympy.Expr:
        def condition(product: sympy.Expr) -> sympy.Basic:
            sides = (call.args for call in product.atoms(_holds))
            return sympy.And(*(sympy.Rel(a, b, _OPERATORS[int(sign)]) for a, sign, b in sides))

        return sympy.Piecewise(*zip(parts[::2], map(condition, parts[1::2]), strict=False))

    e = e.replace(_cases, cases)
    e = e.replace(lambda p: isinstance(p, AppliedUndef) and p.name in (f.__name__ for f in UNWORKED), build)
    return e.xreplace({_INFINITY: sympy.oo})


def _derivative(e: sympy.Expr, x: sympy.Expr, order: sympy.Expr = sympy.S.One) -> sympy.Expr:
    if not (order.is_Integer and 0 < order < 20):
        raise InputError("the third argument of diff is its order, a whole number from 1 to 19")
    return _derivatives(e, [(x, order)])


_FUNCTIONS: dict[str, symbols.Builder] = {
    **{f: (getattr(sympy, f), 1, 1) for f in ("asin", "acos", "asinh", "acosh", "atanh", "erfc", "Ei")},
    **{f: (getattr(sympy, f), 1, 1) for f in ("cot", "sec", "csc", "coth", "sech", "harmonic")},
    **{f"arc{f}": (getattr(sympy, f"a{f}"), 1, 1) for f in ("sin", "cos", "tan")},
    "lambertw": symbols.FUNCTIONS["LambertW"],
    "diff": (_derivative, 2, 3),
    "cases": (_cases, 2, 40),
    "holds": (_holds, 3, 3),
    "product": _bound(sympy.Product),
    "limit": _bound(sympy.Limit),
    "sum": _bound(sympy.Sum),
    "integrate": _bound(sympy.Integral),
}


def _declarations(parts: Sequence[str], reading: Reading) -> list[str]:
    """Take in statements such as ``x, y real`` and ``x in (0, 1)``, and return the other ones."""
    rest: list[str] = []
    waiting: list[str] = []
    for part in parts:
        part = part.replace("∈", " in ")
        if match := re.fullmatch(r"(\S+)\s+in\s*([(\[])(.*),(.*)([)\]])", part):
            name, opening, low, high, closing = match.groups()
            part = f"{low} {'<' if opening == '(' else '<='} {name}"
            part += "" if high.strip() in ("inf", "oo", "∞") else f" {'<' if closing == ')' else '<='} {high}"
        if re.search("[=<>≤≥≠]", part):
            if waiting and not (shared := re.fullmatch(r"\w+\s*([<>≤≥≠!].*)", part)):
                raise InputError(f"the assumption {shorten(waiting[0])} says nothing; write, say, 'x > 1'")
            rest += [*(f"{name} {shared[1]}" for name in waiting if shared), part]  # x, y > 1
            waiting = []
            continue
        words = re.sub(r"\s(is|are|an?|in|numbers?)\b", " ", normalise(part).replace("non-", "non")).split()
        said = [_WORDS[word] for word in words[1:] if word in _WORDS]
        if len(words) - len(said) != 1 or not re.fullmatch(r"[A-Za-z]\w*", words[0]):
            raise InputError(f"cannot read the assumption {shorten(part)}; write, say, 'x > 1' or 'x real'")
        waiting.append(spelling.plain_name(words[0]))
        for name in waiting if said else ():
            for word in said:
                reading.declare(name, word)
        waiting = [] if said else waiting
    if waiting:
        raise InputError(
            f"the assumption {shorten(waiting[0])} says nothing; write, say, 'x > 1' or 'x real'"
        )
    return rest


def _from_text(
    claims: list[str], assumptions: list[str], reading: Reading, varying: set[str], known: Collection[str]
) -> None:
    stated = [spelling.typed(part) for part in claims]
    assumed = [spelling.typed(part) for part in _declarations(assumptions, reading)]
    for statement in stated:
        if (match := re.fullmatch(r"(\w+)\(t\)", statement.sides[0])) and match[1] not in varying:
            if match[1] in {*_FUNCTIONS, *symbols.FUNCTIONS}:
                continue
            if known or (len(stated) == 1 and len(statement.sides) == 2):
                cure = (
                    "it is not a compartment of the model" if known else "give the model that it should solve"
                )
                raise InputError(f"{match[0]} is a function of time, but {cure}")
            reading.varying.add(match[1])
    varying = varying | reading.varying
    every = [side for statement in (*stated, *assumed) for side in statement.sides]
    reading.starts_stated = any(f"{name}(0)" in side for side in every for name in varying)
    plain = {side: spelling.without_arguments(side, varying) for side in every}
    found = [pair for side in plain.values() for pair in spelling.names(side)]
    bare = {name for name, called in found if not called}
    functions = {*symbols.FUNCTIONS, *_FUNCTIONS}
    glued = spelling.products({name for name, _ in found} - functions, {*known, *varying})
    reading.notes += [
        f"{name} is read as the product {'*'.join(parts)}" for name, parts in sorted(glued.items())
    ]
    used = ({name for name, _ in found} - glued.keys()).union(*glued.values())
    names = {"oo": _INFINITY, "EulerGamma": sympy.EulerGamma}
    for name in sorted(used - {*symbols.CONSTANTS, *names}):
        only_called = name not in {*bare, *known, *varying} and (name, True) in found
        if name in functions and (only_called or name not in ("Gamma", "zeta")):
            continue
        if only_called and (
            name in _AMBIGUOUS
            or all(
                re.search(rf"\b{name}\(t\)", s) for s in plain.values() if (name, True) in spelling.names(s)
            )
        ):
            hint = "Gamma(...) for the function, or " * (name == "gamma")
            raise InputError(f"{name}(...) is not a known function; write {hint}{name}*(...) for a product")
        stem = name.split("_")[0].rstrip("0123456789")
        if not only_called or len(stem) <= 2 or stem in GREEK:
            names[name] = _real(name)

    def relations(statement: spelling.Typed) -> Iterable[Relation]:
        sides = [
            _unbound(parse(spelling.finished(plain[s], glued), names, _FUNCTIONS)) for s in statement.sides
        ]
        if not statement.signs:
            return [Relation(sympy.Symbol(UNNAMED), "=", sides[0])]
        chain = list(map(Relation, sides, statement.signs, sides[1:]))
        label = sides[0].is_Symbol and len(sides) > 2 and set(statement.signs) == {"="} and len(stated) == 1
        if label and not known and not any(side.has(sides[0]) for side in sides[1:]):
            reading.notes.append(f"{sides[0]} is taken as a name for what follows it")
            return chain[1:]
        return chain

    reading.claims += [relation for statement in stated for relation in relations(statement)]
    for side in (side for statement in stated for side in statement.sides):
        for part in spelling.divisors(spelling.finished(plain[side], glued)):
            with contextlib.suppress(InputError):  # the two arguments of a logarithm
                divisor = _unbound(parse(part, names, _FUNCTIONS))
                reading.divisors += [divisor] * (not divisor.has(rate, sympy.oo))
    reading.conditions += [relation for statement in assumed for relation in relations(statement)]


def _from_sympy(given: Any, reading: Reading, varying: set[str]) -> Relation:
    left, sign, right = given

    def convert(e: sympy.Expr) -> sympy.Expr:
        e = e.replace(sympy.Derivative, lambda f, *xs: _derivatives(f, xs))
        e = e.replace(sympy.KroneckerDelta, symbols.delta)
        e = e.replace(
            sympy.Heaviside, lambda x, at=sympy.S.Half: sympy.Piecewise((0, x < 0), (1, x > 0), (at, True))
        )
        made = set()
        for call in sorted(e.atoms(AppliedUndef), key=sympy.count_ops):
            if call.name in varying and len(call.args) == 1:
                name = spelling.without_arguments(f"{call.name}({call.args[0]})", varying)
                reading.starts_stated |= call.args[0] == 0
                e = e.xreplace({call: _real(name)})
                made.add(name)
            elif call.name not in ("mean", "diff", "delta", "step"):
                raise InputError(f"{call} is an unknown function; if it is a compartment, give its model")
        e = e.replace(sympy.Function("mean"), symbols.mean)
        rule = {x: sympy.Rational(repr(float(x)) if x._prec <= 53 else str(x)) for x in e.atoms(sympy.Float)}
        for s in e.free_symbols:
            name = spelling.plain_name(normalise(s.name).lstrip("\\").replace("{", "").replace("}", ""))
            rule[s] = _real(name)
            if s.is_real is False or (s.is_complex and not s.is_real) or not s.is_Symbol:
                raise InputError(f"{s} is not a real symbol; only real ones can be judged")
            if s.is_real and name not in varying and name not in made:
                flags = [
                    word
                    for word in ("positive", "negative", "nonnegative", "nonpositive", "nonzero")
                    if getattr(s, f"is_{word}")
                ]
                for word in [*flags[:1], *["real"] * (not s.is_positive), *["integer"] * bool(s.is_integer)]:
                    if word != "positive":
                        reading.declare(name, word)
                if s.is_even is not None or s.is_prime is not None:
                    raise InputError(
                        f"{s} is declared even, odd or prime; write it as 2*n or 2*n + 1 instead"
                    )
        return e.xreplace(rule)

    return Relation(convert(left), sign, convert(right))


def _derivatives(e: sympy.Expr, variables: Sequence[sympy.Tuple]) -> sympy.Expr:
    for x, order in variables:
        for _ in range(order):
            e = rate(e, x)
    return e


def _moments(e: sympy.Expr) -> sympy.Expr:
    """Write each mean of a polynomial in k with the moments <k>, <k^2> and so on."""

    def average(inner: sympy.Expr) -> sympy.Expr:
        k, total = _real("k"), sympy.S.Zero
        for term in sympy.Add.make_args(sympy.expand(inner)):
            factor, part = term.as_independent(k, as_Add=False)
            if any(s.name.endswith("_k") for s in factor.free_symbols - {_real("mean_k")}):
                raise InputError(f"cannot average {inner}: inside <...> only k may depend on the degree")
            base, order = part.as_base_exp()
            whole = base == k and order.is_Integer and order > 0
            total += factor * (
                1 if part == 1 else _real(moment(int(order)).name) if whole else symbols.mean(part)
            )
        return total

    return e.replace(symbols.mean, average)


def _widen(reading: Reading) -> None:
    """Let a symbol be any real number if it is compared with a negative number, or may be zero.

    So may one whose absolute value is spoken of, as in ``|x| < 1``.
    """
    for left, sign, right in reading.conditions:
        gap = left - right
        for call in gap.atoms(sympy.Abs):
            if call.args[0].is_Symbol:
                reading.declare(call.args[0].name, "real")
        if (
            len(gap.free_symbols) != 1
            or (line := gap.as_poly(*gap.free_symbols)) is None
            or line.degree() != 1
        ):
            continue
        slope, offset = line.all_coeffs()
        edge, above = -offset / slope, (">" in sign) == bool(slope > 0)
        if edge < 0 or (edge == 0 and not (above and sign in "><")):
            reading.kinds.setdefault(line.gen.name, set()).add("real")


def read(
    claim: Sequence[Any], assume: Sequence[Any], varying: Collection[str] = (), known: Collection[str] = ()
) -> Reading:
    """Read statements, each given as text or as a (left, sign, right) of sympy formulas.

    `varying` names a model's compartments and `known` its other symbols.
    """
    reading = Reading()
    claims, assumptions = [], []
    for part in claim:
        if isinstance(part, str):
            main, clause = spelling.statements(part)
            claims += main
            assumptions += clause
    assumptions += [
        s for part in assume if isinstance(part, str) for half in spelling.statements(part) for s in half
    ]
    _from_text(claims, assumptions, reading, set(varying), known)
    reading.claims += [
        _from_sympy(part, reading, set(varying)) for part in claim if not isinstance(part, str)
    ]
    given = [_from_sympy(part, reading, set(varying)) for part in assume if not isinstance(part, str)]
    reading.conditions += given
    if not reading.claims:
        raise InputError("the claim is empty")
    _widen(reading)
    for relation in reading.claims:  # a sum runs between whole numbers
        for total in sympy.Tuple(*relation[::2]).atoms(sympy.Sum, sympy.Product):
            for end in sympy.Tuple(*(limit[1:] for limit in total.limits)).free_symbols:
                reading.declare(end.name, "integer")

    def final(relation: Relation) -> Relation:
        relation = Relation(_moments(relation.left), relation.sign, _moments(relation.right))
        return relation.replaced({s: reading.symbol(s.name) for s in relation.symbols})

    reading.divisors = [final(Relation(e, "!=", sympy.S.Zero)).left for e in reading.divisors]
    reading.claims, reading.conditions = (
        list(map(final, reading.claims)),
        list(map(final, reading.conditions)),
    )
    return reading
