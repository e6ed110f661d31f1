"""Formulas of the lecture "Epidemic Spreading in Networks" that are wrong as printed, and their corrections.

The printed form is typed in. The correction is derived, and both go through the verifier.
"""

from __future__ import annotations

import functools

import sympy

from epitheory.notation.printing import readable, text
from epitheory.symbolic.derive.catalogue import graphs, mixed
from epitheory.symbolic.derive.operations import R0, beta, gap, i0, linear_solution, mu, of_t, s0, slope, t
from epitheory.symbolic.derive.steps import Sheet
from epitheory.symbolic.verify.decide import decide


def _compare(
    sheet: Sheet,
    sentence: str,
    left: sympy.Expr,
    printed: sympy.Expr,
    right: sympy.Expr,
    frame: str,
    model: str | None,
    assume: str = "",
    fault: str = "it is wrong",
) -> None:
    """Refute the printed form and prove the right one, each put into the claim `frame`."""

    @functools.cache
    def answer(e: sympy.Expr) -> tuple[str, str]:
        *_, last = decide([frame.format(text(e))], model, [assume] if assume else [])
        return last.status, last.reason

    remark, reason = f"The lecture prints this, and {fault}.", answer(readable(printed))[1]
    sheet.refute(remark, left, printed, reason, lambda e: answer(e)[0] == "refuted")
    condition = f", for {assume}" if assume else ""
    sheet.exact(sentence, left, right, f"verify proves it{condition}", lambda e: answer(e)[0] == "proved")


def sis_logistic(sheet: Sheet) -> None:
    """The lecture's SIS curve for R0 > 1, whose first term should be inverted."""
    solution = mixed.logistic(sheet, mixed.one_equation(sheet, "sis"), sympy.Ne(beta, mu))
    decay = sympy.exp(-mu * (R0 - 1) * t)
    inverse = sympy.expand(
        1 / solution.replace(sympy.exp, lambda _: 1 / gap).xreplace({beta: R0 * mu}).factor()
    )
    level = sympy.factor(inverse.xreplace({gap: 0}))
    seed = sympy.limit(sympy.factor(inverse.diff(gap) * i0), i0, 0) / i0  # the seed is small
    sentence = (
        r"With $R_0 = \beta/\mu$ and a small $i_0$, the first term is the inverse of the endemic level "
        "$1 - 1/R_0$."
    )
    _compare(
        sheet,
        sentence,
        of_t("i"),
        1 / (1 - 1 / R0 + decay / i0),
        1 / (level + seed * decay),
        "i(t) = {}",
        "sis",
        "R0 > 1",
    )
    sheet.conclude(when=R0 > 1)
    sheet.notes.append(
        "the corrected curve solves the equation, but starts at i0 only for small i0; sis-solution is exact"
    )


def sis_critical(sheet: Sheet) -> None:
    """The lecture's exponential decay of SIS, which fails at R0 = 1."""
    rate = mixed.one_equation(sheet, "sis")
    right = mixed.critical(sheet, rate, mixed.logistic(sheet, rate, sympy.Ne(beta, mu)))
    _compare(
        sheet,
        "At $R_0 = 1$ the right form is",
        of_t("i"),
        i0 * sympy.exp(mu * (R0 - 1) * t),
        right,
        "i(t) = {}",
        "sis",
        "R0 = 1",
        "it is wrong at $R_0 = 1$",
    )
    sheet.conclude(when=i0 <= 1)


def modes(sheet: Sheet) -> None:
    """The lecture's equation for a mode's amplitude, which lacks beta."""
    rate, a = graphs.mode_rate(sheet), graphs.amplitude
    frame = f"a(t) = {text(linear_solution(rate, a, graphs.a0))}; da/dt = {{}}"
    _compare(
        sheet,
        r"The solution that the lecture goes on to give needs the factor $\beta$.",
        slope(a),
        graphs.kappa * a,
        rate,
        frame,
        None,
    )
    sheet.conclude()


def final_size(sheet: Sheet) -> None:
    """The lecture's final-size equation, which needs s0 -> 1."""
    end = mixed.final_size_equation(sheet)
    printed = 1 - sympy.exp(-R0 * mixed.r_inf)
    fault = "it is wrong unless the seed vanishes"
    _compare(
        sheet, r"It is the limit $s_0 \to 1$ of", mixed.r_inf, printed, end, "r_inf = {}", "sir", "", fault
    )
    sheet.conclude(when=s0 <= 1)


ENTRIES = {
    "misprint-sis-logistic": sis_logistic,
    "misprint-sis-critical": sis_critical,
    "misprint-modes": modes,
    "misprint-final-size": final_size,
}
