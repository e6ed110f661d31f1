"""Read specs: ``family(a=1, b=2)``, ``beta=0.3,mu=1`` and plain numbers."""

from __future__ import annotations

import inspect
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import SupportsFloat, TypeVar

import sympy

from epitheory.errors import InputError, unknown
from epitheory.notation import sizes, symbols
from epitheory.notation.formulas import as_expression, parse
from epitheory.notation.grammar.lexer import plain_name, require_short, shorten

T = TypeVar("T")
Value = float | str | SupportsFloat  # a number, or text such as "1/7"

_KEYWORD = re.compile(r"\s*(\\?[^\W\d][\w{}]*)\s*=(?!=)(.*)", re.DOTALL)


@dataclass(frozen=True)
class Call:
    """A spec of the form ``name(argument, key=argument)``, its arguments still text."""

    name: str
    arguments: tuple[str, ...]
    keywords: Mapping[str, str]

    def apply(self, family: Callable[..., T], values: Mapping[str, sympy.Expr] | None = None) -> T:
        """Call `family` with the arguments read as formulas, in which `values` gives names a value."""
        parameters = inspect.signature(family).parameters
        names = list(parameters)
        if len(self.arguments) > len(names):
            raise InputError(f"too many arguments for {self.name}({', '.join(names)})")
        texts = dict(zip(names, self.arguments, strict=False))
        for typed, text in self.keywords.items():
            key = typed if typed in names else typed.replace("_", "")
            if key not in names:
                raise unknown(f"parameter of {self.name}", typed, names)
            if key in texts:
                raise InputError(f"{self.name} is given {key} twice")
            texts[key] = text
        for name, parameter in parameters.items():
            if parameter.default is parameter.empty and name not in texts:
                raise InputError(f"{self.name} needs a value for {name}: {self.name}({name}=...)")
        return family(**{key: parse(text, values, symbols.NETWORK_FUNCTIONS) for key, text in texts.items()})


def split(text: str, separators: str = ",") -> list[str]:
    """Split text at the separators that lie outside brackets."""
    parts, depth = [""], 0
    for character in text:
        depth += (character in "([{") - (character in ")]}")
        if character in separators and depth == 0:
            parts.append("")
        else:
            parts[-1] += character
    return [part.strip() for part in parts]


def parse_call(text: str) -> Call | None:
    """Read ``name`` or ``name(...)``; return None for any other text, such as ``q(k)*q(kp)``."""
    require_short(text)
    match = re.fullmatch(r"\s*([A-Za-z][\w-]*)\s*(?:\((.*)\))?\s*", text, re.DOTALL)
    if match is None:
        return None
    depth = 0
    for character in match[2] or "":
        depth += (character == "(") - (character == ")")
        if depth < 0:
            return None
    arguments: list[str] = []
    named: list[str] = []
    for part in split(match[2]) if match[2] and match[2].strip() else []:
        if _KEYWORD.fullmatch(part):
            named.append(part)
        elif named:
            hint = "; decimals take a point, not a comma" if part.isdigit() else ""
            raise InputError(f"{shorten(part)} in {shorten(text)} needs a name, as in name=value{hint}")
        else:
            arguments.append(part)
    return Call(match[1].replace("-", "_"), tuple(arguments), _keywords(named))


def _keywords(parts: list[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for part in parts:
        match = _KEYWORD.fullmatch(part)
        if match is None or not match[2].strip():
            raise InputError(f"expected name=value, not {shorten(part)}")
        name = plain_name(match[1])
        if name in found:
            raise InputError(f"{name} is given twice")
        found[name] = match[2]
    return found


def assignments(text: str) -> dict[str, sympy.Expr]:
    """Read ``beta=0.3,mu=1`` into exact numbers."""
    require_short(text)
    parts = [part for part in split(text, ",;") if part]
    if digits := next((part for part in parts[1:] if part.isdigit()), None):
        raise InputError(f"expected name=value, not {shorten(digits)}; decimals take a point, not a comma")
    values = {name: parse(value) for name, value in _keywords(parts).items()}
    for name, value in values.items():
        number(name, value)
    return values


def number(name: str, value: object) -> float:
    """Return text, a number or a constant expression as a finite float, or refuse it by name."""
    try:
        expression = as_expression(value)
    except InputError as error:
        raise InputError(f"{name}: {error}") from error
    try:
        result = sizes.with_limited_work(lambda: float(expression) if expression.is_number else None)
    except (TypeError, ArithmeticError):  # a complex number, or one such as mean(2)
        result = None
    if result is None:
        raise InputError(f"{name} must be a real number, not {shorten(str(expression))}")
    if not math.isfinite(result):
        raise InputError(f"{name} is too large for a floating-point number")
    return result
