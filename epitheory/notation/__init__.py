"""Typed formulas: one grammar, their meaning, values, bounds and growth, and one printer.

Typed text is never run as code.
"""

from epitheory.notation.formulas import as_expression, parse
from epitheory.notation.specs import Call, Value, assignments, number, parse_call, split

__all__ = ["Call", "Value", "as_expression", "assignments", "number", "parse", "parse_call", "split"]
