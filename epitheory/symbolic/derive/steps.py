"""The sheet that a derivation is written on. A step whose check fails stops the derivation."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import sympy

from epitheory.errors import NumericalError
from epitheory.notation.printing import latex, readable, text

Test = Callable[..., object]  # takes the right side of a step, and tells whether it passes

_LATEX_SIGNS = {">=": r"\geq", "<=": r"\leq", "!=": r"\neq", "~": r"\approx"}


@dataclass(frozen=True)
class Equation:
    """`left`, a `sign` (``~`` for an approximation) and `right`, which hold `when` a condition does."""

    left: sympy.Basic
    sign: str
    right: sympy.Basic
    when: sympy.Basic = sympy.true

    def __str__(self) -> str:
        condition = "" if self.when is sympy.true else f"   for {text(self.when, True)}"
        return f"{text(self.left, True)} {self.sign} {text(self.right, True)}{condition}"

    @property
    def latex(self) -> str:
        """The equation in LaTeX."""
        parts = sympy.And.make_args(self.when) if self.when is not sympy.true else ()
        condition = r" \qquad \text{for } " + r",\ ".join(sorted(map(latex, parts))) if parts else ""
        return f"{latex(self.left)} {_LATEX_SIGNS.get(self.sign, self.sign)} {latex(self.right)}{condition}"


@dataclass(frozen=True)
class Step:
    """A `sentence` and an `equation`, of the `kind` exact, assumption or approximation.

    `check` says how the machine checked the equation; it is None only for an assumption.
    """

    sentence: str
    equation: Equation
    kind: str
    check: str | None


@dataclass
class Sheet:
    """Steps so far, each with the test it passed, and the formulas concluded. The first is the result."""

    steps: list[Step] = field(default_factory=list)
    tests: list[Test | None] = field(default_factory=list)
    formulas: list[Equation] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    defaults: dict[str, sympy.Expr] = field(default_factory=dict)
    status: str = "derived"
    needs_edges: bool = False  # the formulas fail if some nodes have degree 0

    def _write(self, step: Step, test: Test | None) -> sympy.Basic:
        right = step.equation.right
        step = replace(step, equation=replace(step.equation, right=readable(right)))
        if test is not None and not test(step.equation.right):
            raise NumericalError(
                f"the step '{step.equation}' could not be checked: expected that {step.check}"
            )
        self.steps.append(step)
        self.tests.append(test)
        return right

    def exact(
        self,
        sentence: str,
        left: sympy.Basic,
        right: sympy.Basic,
        check: str,
        test: Test,
        sign: str = "=",
        when: sympy.Basic = sympy.true,
    ) -> sympy.Basic:
        """Write a step that follows from those before it, and return its right side."""
        return self._write(Step(sentence, Equation(left, sign, right, when), "exact", check), test)

    def approximate(
        self,
        sentence: str,
        left: sympy.Basic,
        right: sympy.Basic,
        check: str,
        test: Test,
        when: sympy.Basic = sympy.true,
    ) -> sympy.Basic:
        """Write an approximation, whose check bounds what it leaves out."""
        return self._write(Step(sentence, Equation(left, "~", right, when), "approximation", check), test)

    def assume(
        self,
        sentence: str,
        left: sympy.Basic,
        right: sympy.Basic,
        check: str | None = None,
        test: Test | None = None,
    ) -> sympy.Basic:
        """Write a premise or a definition, with a check of its consistency where it has one."""
        return self._write(Step(sentence, Equation(left, "=", right), "assumption", check), test)

    def refute(self, sentence: str, left: sympy.Basic, right: sympy.Basic, check: str, test: Test) -> None:
        """Write that two sides differ, where `test` tells whether the right side has a counterexample."""
        self._write(Step(sentence, Equation(left, "!=", right), "exact", check), test)

    def conclude(self, number: int = -1, when: sympy.Basic = sympy.true) -> None:
        """Make a step's equation one of the results. Those with the same left side are its cases."""
        e = self.steps[number].equation
        self.formulas.append(Equation(e.left, e.sign, e.right, sympy.And(e.when, when)))
