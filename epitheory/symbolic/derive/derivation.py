"""What `derive` returns."""

from __future__ import annotations

import html
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import mpmath
import sympy

from epitheory import limits
from epitheory.errors import InputError, NumericalError, unknown
from epitheory.model import Model
from epitheory.model.values import aliases, without_aliases
from epitheory.network.degrees.families import DegreesLike, Parameter, as_degrees
from epitheory.network.degrees.forms import Degrees
from epitheory.network.kernels.kernel import Kernel
from epitheory.notation import as_expression
from epitheory.notation.printing import escaped, latex, text
from epitheory.present import Block, Result, Table, Text, figures, plain
from epitheory.present.blocks import to_html
from epitheory.present.figures import AxesLike
from epitheory.symbolic.derive import evaluation
from epitheory.symbolic.derive.evaluation import Values
from epitheory.symbolic.derive.steps import Equation, Step

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# An equation wider than the page is scaled down to fit.
_PREAMBLE = r"""\documentclass{article}
\usepackage{amsmath,amssymb,graphicx}
\setcounter{MaxMatrixCols}{50}
\newsavebox{\formula}
\newcommand{\fitted}[1]{\sbox{\formula}{$\displaystyle #1$}%
  \[\ifdim\wd\formula>\linewidth\resizebox{\linewidth}{!}{\usebox{\formula}}\else\usebox{\formula}\fi\]}
\begin{document}"""


def _remark(step: Step) -> str:
    continued = step.sentence[:1].islower()  # it goes on from the step before, which has named the kind
    return (
        step.sentence if step.kind == "exact" or continued else f"{step.kind.capitalize()}. {step.sentence}"
    )


def _checked(step: Step) -> str:
    return f"Checked: {step.check}." if step.check else ""


class Given(NamedTuple):
    """What `derive` was given beside the name."""

    values: Values
    degrees: Degrees | None
    kernel: Kernel | None
    model: Model | None


@dataclass(frozen=True, repr=False, eq=False)
class Derivation(Result):
    """A formula, and the checked steps that lead to it.

    Attributes
    ----------
    steps
        Each has a `sentence`, an `equation`, a `kind` and a `check`.
    formulas
        All that was concluded, the main result first. Those with the same left side are cases.
    status
        ``derived``; for a kernel also ``refuted`` or ``undecided``.
    """

    name: str
    title: str
    steps: tuple[Step, ...]
    formulas: tuple[Equation, ...]
    status: str = "derived"
    notes: tuple[str, ...] = ()
    _defaults: dict[str, sympy.Expr] = field(default_factory=dict)
    _values: Values = field(default_factory=dict)
    _degrees: Degrees | None = None
    _kernel: Kernel | None = None
    _model: Model | None = None
    _needs_edges: bool = False

    @property
    def symbols(self) -> tuple[str, ...]:
        """The names that values can be given for."""
        found = sympy.Tuple(*(part for e in self.formulas for part in (e.right, e.when))).free_symbols
        return tuple(sorted(s.name for s in found))

    @property
    def given(self) -> Given:
        return Given(self._values, self._degrees, self._kernel, self._model)

    def without_values(self) -> Derivation:
        return replace(self, _degrees=None, _values={})

    def _cases(self, quantity: str | None = None) -> list[Equation]:
        names = [text(e.left, True) for e in self.formulas]
        if not names:
            raise InputError(f"{self.name} ends in no formula")
        if quantity is not None and quantity not in names:
            raise unknown("quantity", quantity, set(names))
        return [e for e, name in zip(self.formulas, names, strict=True) if name == (quantity or names[0])]

    def _read(self, values: dict[str, Parameter]) -> Values:
        if self._model is not None and not {*aliases(self._model)} & {
            *self.symbols
        }:  # a rate that cancels from the result may still be given
            exact = without_aliases(
                self._model, {name: as_expression(value) for name, value in values.items()}
            )
            idle = {*self._model.parameters, "N"} - {*self.symbols}
            values = {name: value for name, value in exact.items() if name not in idle}
        return evaluation.read_values(values, [*self.symbols, "kc"])

    def require_edges(self, isolated: bool) -> None:
        if self._needs_edges and isolated:
            raise InputError(f"{self.name} holds only if every node has an edge; start the degrees at kmin=1")

    def evaluate(
        self,
        quantity: str | None = None,
        /,
        *,
        digits: int | None = None,
        degrees: DegreesLike | None = None,
        **values: Parameter,
    ) -> float | mpmath.mpf:
        """Return the result at given values: a float, or an mpmath number that is right to `digits`.

        `quantity` names another of the formulas by its left side. `degrees`, cut off at ``kc``, supplies
        the moments; or give them as ``mean_k`` and ``mean_k2``. ``lam`` stands for lambda.

        Examples
        --------
        >>> from epitheory import derive
        >>> derive("sis-solution").evaluate(beta=1, mu=1, i0=0.1, t=10)
        0.05
        """
        given = self._read(self._defaults) | self._values | self._read(values)
        law = self._degrees if degrees is None else as_degrees(degrees)
        self.require_edges(law is not None and law.kmin == 0)
        count = 20 if digits is None else limits.whole("digits", digits, 1, limits.NUMBER_DIGITS)
        value = evaluation.evaluate(self._cases(quantity), given, law, count)
        return float(value) if digits is None else value

    @property
    def value(self) -> float | None:
        """The result as a number, if `derive` was given all the values that it needs."""
        if not self.formulas or not (self._values or self._degrees):
            return None
        given = self._read(self._defaults) | self._values
        case = evaluation.case_of(self._cases(), given)
        conditions = case.when if len(self._cases()) > 1 else sympy.true
        return (
            None
            if evaluation.missing(sympy.Tuple(case.right, conditions), given, self._degrees)
            else self.evaluate()
        )

    @property
    def expression(self) -> sympy.Expr | None:
        """The result as a sympy expression, with any values put in."""
        if not self.formulas:
            return None
        e = evaluation.case_of(self._cases(), self._values).right
        exact = e.is_rational_function() and self._degrees is None and e.free_symbols <= self._values.keys()
        if self.value is not None and not exact:
            return sympy.Float(self.evaluate(digits=17), 15)
        e = evaluation.specialised(e, self._values)
        return sympy.factor(e) if self._values and e.is_rational_function() else e

    @property
    def result(self) -> str | None:
        """The result as text that `verify` reads."""
        return None if (e := self.expression) is None else text(e)

    def _conclusions(self) -> list[Equation]:
        if not self.formulas or not (self._values or self._degrees):
            return list(self.formulas)
        given = self._values | ({} if self.value is None else self._read(self._defaults) | self._values)
        shown = {s: v if v.is_Integer else sympy.Float(v, 15) for s, v in given.items()}
        where = sympy.And(*(sympy.Eq(sympy.Symbol(s.name), v) for s, v in shown.items()))
        return [
            *self.formulas,
            Equation(self.formulas[0].left, self.formulas[0].sign, self.expression, where),
        ]

    def to_dict(self) -> dict[str, Any]:
        """Return the derivation as strict JSON data."""
        e = self.expression
        main = evaluation.case_of(self._cases(), self._values) if self.formulas else None

        def described(formula: Equation) -> dict[str, Any]:
            when = None if formula.when is sympy.true else text(formula.when)
            return {"quantity": text(formula.left, True), "relation": formula.sign, "holds_for": when}

        return {
            "name": self.name,
            "title": self.title,
            "status": self.status,
            **(described(main) if main else {}),
            "result": None if e is None else text(e),
            "latex": None if e is None else latex(e),
            "value": plain(self.value),
            "formulas": [
                described(f) | {"result": text(f.right), "latex": latex(f.right)} for f in self.formulas
            ],
            "steps": [vars(s) | {"equation": str(s.equation), "latex": s.equation.latex} for s in self.steps],
            "notes": list(self.notes),
        }

    def to_latex(self) -> str:
        """Return the derivation as a whole LaTeX document."""
        lines = [_PREAMBLE, rf"\section*{{{escaped(self.title)}}}", r"\begin{enumerate}"]
        for step in self.steps:
            lines += [rf"\item {escaped(_remark(step))}", rf"\fitted{{{step.equation.latex}}}"]
            if step.check:
                lines.append(rf"{{\footnotesize {escaped(_checked(step))}}}")
        lines.append(r"\end{enumerate}")
        if self.formulas:
            lines.append(r"\subsection*{Result}")
        lines += [rf"\fitted{{{e.latex}}}" for e in self._conclusions()]
        lines += [rf"\par\noindent Note: {escaped(note)}" for note in self.notes]
        return "\n".join([*lines, r"\end{document}"])

    def _blocks(self) -> list[Block]:
        blocks: list[Block] = [Text("", self.title)]
        for number, step in enumerate(self.steps, 1):
            blocks += [Text(_remark(step), f"{number}."), Text(str(step.equation), "   ")]
            if step.check:
                blocks.append(Text(f"[{_checked(step)}]", "   "))
        return blocks + [Text(str(e), "Result:") for e in self._conclusions()]

    def _repr_html_(self) -> str:
        def shown(e: Equation) -> str:
            return f"<div>$${html.escape(e.latex)}$$</div>"

        items = "".join(
            f"<li>{html.escape(_remark(step))}{shown(step.equation)}<small>{html.escape(_checked(step))}</small></li>"
            for step in self.steps
        )
        results = "<p><strong>Result</strong></p>" if self.formulas else ""
        results += "".join(map(shown, self._conclusions()))
        notes = to_html(Text(note, "Note:") for note in self.notes)
        return f"<h4>{html.escape(self.title)}</h4><ol>{items}</ol>{results}{notes}"

    def plot(self, ax: AxesLike | None = None, **values: Any) -> Figure:
        """Draw the result against the symbol given a range, as in ``t=(0, 20)``; return the figure."""
        ranges = {name: value for name, value in values.items() if isinstance(value, tuple | list)}
        if [len(span) for span in ranges.values()] != [2]:
            raise InputError("give one symbol a range to draw over, as in t=(0, 20), and the others a value")
        ((name, (low, high)),) = ranges.items()
        xs, ys, refusal = [low + (high - low) * n / 200 for n in range(201)], [], None
        for x in xs:
            try:
                ys.append(self.evaluate(**(values | {name: x})))
            except (InputError, NumericalError) as error:  # the formula may hold on part of the range only
                ys.append(float("nan"))
                refusal = error
        if refusal is not None and all(y != y for y in ys):
            raise refusal
        (axis,) = figures.panels(ax, 1)
        axis.plot(xs, ys)
        axis.set(xlabel=name, ylabel=text(self.formulas[0].left, True), title=self.title)
        return figures.figure_of(axis)


@dataclass(frozen=True, repr=False, eq=False)
class Catalogue(Result):
    """The names that `derive` takes, with their `titles`."""

    titles: dict[str, str]
    notes: tuple[str, ...] = ()

    def __iter__(self) -> Iterator[str]:
        return iter(self.titles)

    def to_dict(self) -> dict[str, Any]:
        """Return the list as strict JSON data."""
        return {"derivations": [{"name": name, "title": title} for name, title in self.titles.items()]}

    def _blocks(self) -> list[Block]:
        width = max(map(len, self.titles.values()))
        return [
            Table(("name", "derives".ljust(width)), [(n, t.ljust(width)) for n, t in self.titles.items()])
        ]
