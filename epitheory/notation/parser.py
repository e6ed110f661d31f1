"""Read a formula into a sympy expression.

The grammar, from the loosest binding to the tightest::

    comparison = sum [("<" | "<=" | ">" | ">=" | "==" | "!=") sum]      worth 1 or 0
    sum        = product {("+" | "-") product}
    product    = signed {["*" | "/" | "%"] signed}                      no sign: an implicit product
    signed     = {"+" | "-"} power
    power      = atom {"!"} [("^" | "**") signed]
    atom       = number | name | name "(" comparison {"," comparison} ")"
               | "(" comparison ")" | "|" sum "|" | "<" sum ">" | "√" power
"""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Mapping
from typing import Any

import sympy

from epitheory import limits
from epitheory.errors import InputError, unknown
from epitheory.notation import sizes, symbols
from epitheory.notation.tokens import Token, degree_notation, normalise, shorten, tokenise

_CLOSING = {"(": ")", "[": "]", "{": "}"}
_MEANS = {"<": ">", "⟨": "⟩"}
_COMPARISONS: dict[str, Callable[[sympy.Expr, sympy.Expr], sympy.Expr]] = {
    ">=": lambda a, b: symbols.step(a - b),
    "<=": lambda a, b: symbols.step(b - a),
    ">": lambda a, b: 1 - symbols.step(b - a),
    "<": lambda a, b: 1 - symbols.step(a - b),
    "==": symbols.delta,
    "!=": lambda a, b: 1 - symbols.delta(a, b),
}
_GREEK_NAMES = frozenset(normalise(chr(code)) for code in range(ord("α"), ord("ω") + 1))


class _Parser:
    def __init__(self, text: str, names: Mapping[str, sympy.Expr], functions: Mapping[str, symbols.Builder]):
        self.text = text
        normalise(text)  # refuses text that is too long
        self.tokens = tokenise(degree_notation(text) if "q" in functions else text)
        self.position = 0
        self.depth = 0
        self.in_bars = False
        self.names = {**symbols.CONSTANTS, **names}
        self.functions = {**symbols.FUNCTIONS, **functions}

    @property
    def next(self) -> Token:
        return self.tokens[self.position]

    def take(self, *signs: str) -> str | None:
        if self.next.kind == "sign" and self.next.text in signs:
            self.position += 1
            return self.tokens[self.position - 1].text
        return None

    def fail(self, problem: str) -> InputError:
        return InputError(f"{problem} in the formula {shorten(self.text)}")

    def unexpected(self, wanted: str) -> InputError:
        found = "the end" if self.next.kind == "end" else f"'{self.next.text}'"
        return self.fail(f"expected {wanted} but found {found}")

    def expect(self, sign: str) -> None:
        if not self.take(sign):
            raise self.unexpected(f"'{sign}'")

    def comparison(self) -> sympy.Expr:
        outer, self.in_bars = self.in_bars, False
        value = self.sum()
        if sign := self.take(*_COMPARISONS):
            value = _COMPARISONS[sign](value, self.sum())
        self.in_bars = outer
        return value

    def sum(self) -> sympy.Expr:
        terms = [self.product()]
        while sign := self.take("+", "-"):
            terms.append(self.product() if sign == "+" else -self.product())
        return sizes.total(terms)

    def product(self) -> sympy.Expr:
        value, divided = self.signed(), False
        while True:
            sign = self.take("*", "/", "%")
            if sign is None and not self.factor_follows():
                return value
            if sign is None and divided and not self.next.spaced:
                raise self.fail("a/bc can be read two ways; write a/(b*c) or (a/b)*c")
            if sign is None and self.next.kind == "number":
                raise self.fail(f"an operator is missing before '{self.next.text}'")
            if sign == "%" and self.is_percent_sign():
                raise self.fail("% is the remainder; write a percentage as a decimal")
            factor, divided = self.signed(), sign == "/"
            if sign in ("/", "%") and factor == 0:
                raise self.fail("division by zero")
            if sign == "%":
                value = sizes.call(sympy.Mod, [value, factor])
            else:
                value = sizes.bounded(value / factor if divided else value * factor)

    def is_percent_sign(self) -> bool:
        """Tell ``10% k`` from ``10 % k`` and ``10%3``, just after the sign."""
        number, sign = self.tokens[self.position - 2 : self.position]
        return (
            number.kind == "number" and not sign.spaced and (self.next.spaced or self.next.kind != "number")
        )

    def factor_follows(self) -> bool:
        token = self.next
        if token.kind != "sign":
            return token.kind != "end"
        if token.text == "<":
            return self.mean_follows()
        return token.text in (*_CLOSING, "√", "⟨") or (token.text == "|" and not self.in_bars)

    def mean_follows(self) -> bool:
        """Tell the ``<`` of ``2<k>`` from that of ``k < 2``: only the first is closed."""
        depth = 0
        for token in self.tokens[self.position + 1 :]:
            depth += (token.text in _CLOSING) - (token.text in _CLOSING.values())
            if depth < 0 or (depth == 0 and token.text in ("<", ">", ",")):
                return depth == 0 and token.text == ">"
        return False

    def signed(self) -> sympy.Expr:
        self.depth += 1
        if self.depth > limits.FORMULA_DEPTH:
            raise InputError(f"the formula is nested more than {limits.FORMULA_DEPTH} deep")
        sign = self.take("+", "-")
        value = self.power() if sign is None else self.signed() if sign == "+" else -self.signed()
        self.depth -= 1
        return value

    def power(self) -> sympy.Expr:
        value = self.atom()
        if self.take("!"):
            value = sizes.call(sympy.factorial, [value])
        if not self.take("^", "**"):
            return value
        start, exponent = self.position, self.signed()
        plain = self.position == start + 1 and exponent.is_Number and value != sympy.E  # as in k^2P(k)
        if not plain and self.runs_on():
            raise self.fail("a^bc can be read two ways; write a^(b*c) or (a^b)*c")
        return sizes.power(value, exponent)

    def runs_on(self) -> bool:
        """Tell whether a name that is no function follows, with no space or bracket before it."""
        token, before = self.next, self.tokens[self.position - 1]
        return (
            token.kind == "name"
            and not token.spaced
            and before.kind != "sign"
            and token.text not in self.functions
        )

    def atom(self) -> sympy.Expr:
        token = self.next
        if token.kind in ("number", "name"):
            self.position += 1
            return sizes.literal(token.text) if token.kind == "number" else self.named(token.text)
        if opening := self.take(*_CLOSING):
            value = self.comparison()
            self.expect(_CLOSING[opening])
            return value
        if opening := self.take(*_MEANS):
            value = self.sum()
            self.expect(_MEANS[opening])
            return symbols.mean(value)
        if self.take("|"):
            outer, self.in_bars = self.in_bars, True
            value = self.sum()
            self.expect("|")
            self.in_bars = outer
            return sympy.Abs(value)
        if self.take("√"):
            value = self.signed()
            if self.runs_on():
                raise self.fail("√ab can be read two ways; write √(a*b) or (√a)*b")
            return sizes.power(value, sympy.S.Half)
        raise self.unexpected("a number, a name or a bracket")

    def named(self, name: str) -> sympy.Expr:
        bracket = self.next.text if self.next.kind == "sign" and self.next.text in _CLOSING else None
        if bracket and name in self.functions and name not in self.names:
            return self.called(name, bracket)
        if name in self.names:
            return self.names[name]
        if name in symbols.FUNCTIONS and name not in ("Gamma", "zeta"):
            raise self.fail(f"'{name}' needs its argument in brackets")
        # k(k + 1) and beta(1 - i) are products, but a longer word before a bracket is a misspelt function.
        stem = name.split("_")[0].rstrip("0123456789'")
        if bracket and not self.next.spaced and len(stem) > 2 and stem.lower() not in _GREEK_NAMES:
            raise unknown("function", name, self.functions)
        return symbols.symbol(name)

    def called(self, name: str, bracket: str) -> sympy.Expr:
        function, fewest, most = self.functions[name]
        self.expect(bracket)
        arguments = [self.comparison()]
        while self.take(","):
            arguments.append(self.comparison())
        self.expect(_CLOSING[bracket])
        if not fewest <= len(arguments) <= most:
            wanted = fewest if fewest == most else f"{fewest} to {most}"
            raise self.fail(f"{name} takes {wanted} argument{'s' * (most > 1)}, not {len(arguments)},")
        if function is sympy.sqrt:
            return sizes.power(arguments[0], sympy.S.Half)
        return sizes.call(function, arguments)


def parse(
    text: str,
    names: Mapping[str, sympy.Expr] | None = None,
    functions: Mapping[str, symbols.Builder] | None = None,
) -> sympy.Expr:
    """Read a typed formula.

    Decimals become exact fractions. Every name but ``e`` and ``pi`` becomes a plain positive symbol,
    ``lambda``, ``gamma``, ``S``, ``I``, ``E`` and ``N`` among them.

    Parameters
    ----------
    text
        The formula.
    names
        Values, or symbols with other assumptions, to use for some names.
    functions
        Functions to know beside the usual ones.

    Examples
    --------
    >>> parse("β S I/N − γ I")
    -I*gamma + I*S*beta/N
    """
    parser = _Parser(text, names or {}, functions or {})
    if parser.next.kind == "end":
        raise InputError("the formula is empty")
    try:
        value = sizes.with_limited_work(lambda: sizes.checked(parser.comparison()))
    except (InputError, MemoryError, TimeoutError):
        raise
    except RecursionError as error:
        raise parser.fail("too deep a nesting") from error
    except Exception as error:  # sympy refuses with errors of many kinds, as for max(sqrt(-1), 2)
        raise parser.fail(f"undefined value ({shorten(str(error))})") from error
    if parser.next.kind != "end":
        raise parser.unexpected("an operator")
    if value.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo):
        raise parser.fail("an infinite or undefined value")
    return value


def as_expression(value: Any, functions: Mapping[str, symbols.Builder] | None = None) -> sympy.Expr:
    """Return text, a number or a user's sympy expression in the form that `parse` gives."""
    if isinstance(value, str):
        return parse(value, functions=functions)
    if isinstance(value, sympy.Expr):
        if value.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo):
            raise InputError(f"{value} is not finite")
        value = value.replace(sympy.KroneckerDelta, symbols.delta)
        for name, (function, _, _) in {"mean": symbols.FUNCTIONS["mean"], **(functions or {})}.items():
            value = value.replace(sympy.Function(name), function)
        plain = {s: symbols.symbol({"k'": "kp", "k_c": "kc"}.get(s.name, s.name)) for s in value.free_symbols}
        decimals = {x: sympy.Rational(repr(float(x))) for x in value.atoms(sympy.Float) if x._prec <= 53}
        return value.xreplace(plain | decimals)
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"expected a number or a formula, not {type(value).__name__}")
    if isinstance(value, numbers.Rational):
        return sympy.Rational(int(value.numerator), int(value.denominator))
    if not math.isfinite(value):
        raise InputError(f"{value} is not a finite number")
    return sympy.Rational(repr(float(value)))
