"""Check and print the parameters of families. A check refuses only what is provably wrong."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import sympy
from sympy.printing.str import StrPrinter

from epitheory import limits
from epitheory.errors import InputError
from epitheory.notation import as_expression, number, symbols


def parameter(name: str, value: Any, above: float | None = None, below: float | None = None) -> sympy.Expr:
    """Return a number or a symbol as an exact expression, strictly between any bounds given."""
    try:
        result = as_expression(value)
    except InputError as error:
        raise InputError(f"{name}: {error}") from error
    if result.has(symbols.k, symbols.kp, symbols.kc):
        raise InputError(f"{name} cannot depend on a degree or the cutoff; type the whole formula instead")
    if result.is_number:
        size = number(name, result)
        if above is not None and not result > above:
            raise InputError(f"{name} must be above {above:g}, not {size:g}")
        if below is not None and not result < below:
            raise InputError(f"{name} must be below {below:g}, not {size:g}")
    return result


def whole(name: str, value: Any, low: int) -> int:
    """Return a degree as an integer of at least `low`."""
    return limits.whole(name, number(name, value), low, limits.CUTOFF)


class _Typed(StrPrinter):
    """Prints formulas as they are typed: decimals, carets, and k inside a mean."""

    def _print_Rational(self, e: sympy.Rational) -> str:
        text = f"{float(e):.12g}"
        return text if text != "inf" and sympy.Rational(text) == e else f"{e.p}/{e.q}"

    def _print_Float(self, e: sympy.Float) -> str:
        return f"{e:.15g}"

    def _print_Integer(self, e: sympy.Integer) -> str:
        text = str(e.p)
        zeros = len(text) - len(text.rstrip("0"))
        return f"{text.rstrip('0')}e{zeros}" if zeros >= 6 else text

    def _print_Symbol(self, e: sympy.Symbol) -> str:
        return "k" if e == symbols.summed else str(e.name)

    def _print_Mul(self, e: sympy.Expr) -> str:
        factor, rest = e.as_coeff_Mul()
        if not factor.is_Rational or factor.is_Integer or "/" in self._print(factor):
            return str(super()._print_Mul(e))
        return f"{self._print(factor)}*{self.parenthesize(rest, 40)}".replace("*1/", "/")


def typed(value: Any) -> str:
    """Return a value as text that the parser reads back."""
    return str(_Typed().doprint(value)).replace("**", "^") if isinstance(value, sympy.Basic) else str(value)


def label(name: str, parameters: Mapping[str, Any]) -> str:
    """Return ``name(a=1, b=2)``, leaving out what is None. The key "" is an unnamed argument."""
    given = (f"{key}={typed(value)}".lstrip("=") for key, value in parameters.items() if value is not None)
    return f"{name}({', '.join(given)})"
