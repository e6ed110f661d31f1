"""The one parser of typed formulas and specs. Typed text is never run as code."""

from epitheory.notation.parser import as_expression, parse
from epitheory.notation.specs import Call, assignments, number, parse_call, split

__all__ = ["Call", "as_expression", "assignments", "number", "parse", "parse_call", "split"]
