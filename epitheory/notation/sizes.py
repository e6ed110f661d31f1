"""Build numbers, powers and calls, refusing those too large to work out."""

from __future__ import annotations

import math
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction

import sympy

from epitheory import limits
from epitheory.errors import InputError

# Exact values of these grow too fast in their numeric arguments.
_LARGEST_ARGUMENT = {sympy.factorial: 5_000, sympy.gamma: 5_000, sympy.binomial: 5_000, sympy.zeta: 500}
_EXPONENTIAL = (sympy.exp, sympy.sinh, sympy.cosh)
# sympy's exact roots of integers take time that grows with the root's order.
_LARGEST_EXACT_ROOT = 1_000


def _too_large() -> InputError:
    return InputError(f"a number in the formula is too large: the limit is {limits.NUMBER_DIGITS} digits")


def _digits(value: sympy.Expr) -> float:
    """Return about how many digits the numeric factor of `value` takes to write."""
    factor = value if value.is_number else value.as_independent(*value.free_symbols, as_Add=False)[0]
    if factor.is_Rational:
        return math.log10(max(abs(factor.p), factor.q))
    size = abs(factor.evalf(5)) if factor.is_number else sympy.S.One
    return abs(float(sympy.log(size, 10))) if size.is_Float and size != 0 else 0.0


def literal(text: str) -> sympy.Rational:
    """Return a typed decimal as an exact fraction."""
    mantissa, _, exponent = text.lower().partition("e")
    if len(exponent) > 8 or len(mantissa) + abs(int(exponent or 0)) > limits.NUMBER_DIGITS:
        raise _too_large()
    return sympy.Rational(*Fraction(Decimal(text)).as_integer_ratio())


def bounded(value: sympy.Expr) -> sympy.Expr:
    """Return `value`, unless its numeric factor has outgrown the limit."""
    factor = value.as_coeff_Mul()[0]
    if factor.is_Rational and _digits(factor) > limits.NUMBER_DIGITS:
        raise _too_large()
    return value


def power(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    """Return ``base ** exponent``."""
    # The numeric part of an exponent is split off as soon as the power is expanded.
    fixed = exponent if exponent.is_number else exponent.as_coeff_Add()[0]
    if fixed.is_finite and fixed != 0:
        size = abs(fixed.evalf(5))
        if size > limits.EXPONENT:
            raise InputError(f"an exponent in the formula is too large: the limit is {limits.EXPONENT}")
        if size * _digits(base) > limits.NUMBER_DIGITS:
            raise _too_large()
    factor, rest = base.as_coeff_Mul()
    awkward = exponent.is_Rational and not exponent.is_Integer and factor.is_Rational and factor > 0
    if awkward and factor != 1 and (exponent.q > _LARGEST_EXACT_ROOT or _digits(factor) > 100):
        return sympy.Float(factor, 60) ** exponent * rest**exponent
    return base**exponent


def call(function: Callable[..., sympy.Expr], arguments: list[sympy.Expr]) -> sympy.Expr:
    """Return ``function(*arguments)``."""
    largest = (
        limits.NUMBER_DIGITS * math.log(10) if function in _EXPONENTIAL else _LARGEST_ARGUMENT.get(function)
    )
    if largest and any(a.is_number and a.is_finite and abs(a.evalf(5)) > largest for a in arguments):
        raise _too_large()
    if function is sympy.exp:
        # exp(c log b) turns into b^c, which must pass the same limits.
        for term in sympy.Add.make_args(arguments[0]):
            factor, rest = term.as_coeff_Mul()
            if isinstance(rest, sympy.log):
                return power(rest.args[0], factor) * call(function, [arguments[0] - term])
    return function(*arguments)
