"""Proofs that an eigenvalue diverges or stays bounded as the cutoff grows, for a physical kernel."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import sympy

from epitheory.network.degrees.tail import Tail
from epitheory.network.kernels.kernel import Kernel
from epitheory.network.kernels.rules import FormulaRule
from epitheory.notation import shape
from epitheory.notation.asymptotics import ONE, Growth, Unknown
from epitheory.notation.ranges import bounds
from epitheory.notation.symbols import P, k, kc, kp, mean, q, summed
from epitheory.spectral.perron import MATRICES

SYMBOLS = {"connectivity": "Λ", "branching": "B"}
_UNCORRELATED = {"connectivity": "<k²>/<k>", "branching": "<k²>/<k> - 1"}


@dataclass(frozen=True)
class Finding:
    """Whether an eigenvalue diverges, why, and its exponent or its limit where they are known.

    A proof that bounds the eigenvalue at every cutoff gives those `bounds`, from <k> and <k²> there.
    """

    diverges: bool
    argument: str  # the kind of proof, or "trend"
    reason: str
    exponent: float | None = None
    limit: float | None = None
    bounds: Callable[[float, float], tuple[float, float]] | None = None


class Proofs:
    """Tries each proof in turn. `kmin` is the smallest degree, other than 0, that occurs."""

    def __init__(self, kernel: Kernel, tail: Tail, kmin: int) -> None:
        self.kernel, self.tail, self.kmin = kernel, tail, kmin
        self.terms = (
            kernel.rule.terms if isinstance(kernel.rule, FormulaRule) and kernel.is_low_rank else None
        )
        formula = kernel.formula
        self.spike = (
            0
            if formula is None
            else formula.xreplace({kp: k}) - shape.off_diagonal(formula).xreplace({kp: k})
        )

    def __call__(self, matrix: str) -> Finding | None:
        proofs: tuple[Callable[[str], Finding | None], ...] = (
            self._finite_support,
            self._closed_form,
            self._comparable,
            self._linear_diagonal,
            self._second_moment,
            self._diagonal,
            self._trace,
            self._low_rank_norm,
        )
        for proof in proofs:
            try:
                if (finding := proof(matrix)) is not None:
                    return finding
            except Unknown:
                continue
        return None

    @property
    def second_moment_diverges(self) -> bool:
        try:
            return _diverges(self.tail.growth(mean(summed**2)))
        except Unknown:
            return False

    def _finite_support(self, matrix: str) -> Finding | None:
        if self.tail.law.kmax is None and not self.tail.growth(self.tail.weight).is_zero:
            return None
        end = f"stop at {self.tail.law.kmax}" if self.tail.law.kmax else "are bounded"
        return Finding(
            False,
            "bounded_degrees",
            f"the degrees {end}, and {SYMBOLS[matrix]} cannot exceed the largest degree",
        )

    def _from_formula(
        self, argument: str, eigenvalue: sympy.Expr, opening: str, exact: bool = True
    ) -> Finding:
        growth = self.tail.growth(eigenvalue)
        if _diverges(growth):
            return Finding(True, argument, f"{opening}, which diverges", _power(growth))
        if growth.trend() > 0:
            raise Unknown
        return Finding(
            False,
            argument,
            f"{opening}, which stays finite",
            limit=self.tail.limit(eigenvalue) if exact else None,
        )

    def _closed_form(self, matrix: str) -> Finding | None:
        known, symbol = self.kernel.closed_forms.get(matrix), SYMBOLS[matrix]
        if isinstance(known, str):
            return Finding(False, "family_bound", known)
        if known is not None:
            return self._from_formula(
                "closed_form", known, f"for this family {symbol} is a ratio of two sums over the degrees"
            )
        # The only physical kernel of rank one is the uncorrelated one.
        if self.terms is not None and len(self.terms) == 1 and self.spike == 0:
            opening = f"without correlations {symbol} = {_UNCORRELATED[matrix]}"
            finding = self._from_formula("uncorrelated", _uncorrelated(matrix), opening)
            return replace(finding, bounds=_near_uncorrelated(matrix, 1))
        return None

    def _comparable(self, matrix: str) -> Finding | None:
        """With a <= w <= b, the scaled kernel lies between (a/b)² q(k') and (b/a)² q(k')."""
        if self.kernel.weight is None:
            return None
        # Factors in one degree alone are taken up by the scaling.
        core = sympy.Mul(*(f for f in sympy.Mul.make_args(self.kernel.weight) if f.has(k) and f.has(kp)))
        low, high = bounds(core, self.kmin)
        if not 0 < low <= high < math.inf:
            return None
        opening = (
            "the affinity lies between two positive constants, "
            f"so {SYMBOLS[matrix]} is within a fixed factor of"
        )
        finding = self._from_formula(
            "bounded_affinity", _uncorrelated(matrix), f"{opening} {_UNCORRELATED[matrix]}", exact=core == 1
        )
        return replace(finding, bounds=_near_uncorrelated(matrix, float(min((high / low) ** 2, 1e300))))

    def _second_moment(self, matrix: str) -> Finding | None:
        if not self.second_moment_diverges or (matrix == "branching" and self.kmin < 2):
            return None
        bound = "Λ >= sqrt(<k²>)" if matrix == "connectivity" else "B >= (1 - 1/k_min) sqrt(<k²>)"
        reason, factor = (
            f"<k²> diverges, and {bound} for every physical kernel",
            1 - MATRICES[matrix] / self.kmin,
        )
        return Finding(True, "second_moment", reason, bounds=lambda _, k2: (factor * math.sqrt(k2), math.inf))

    def _diagonal(self, matrix: str) -> Finding | None:
        if self.kernel.formula is None or not self.tail.unbounded:
            return None
        growth = self.tail.growth(k * shape.on_diagonal(self.kernel.formula))
        if not _diverges(growth):
            return None
        factor = "k" if matrix == "connectivity" else "(k-1)"
        reason = f"{factor} P(k|k) is unbounded, and {SYMBOLS[matrix]} is at least its largest value"
        # No eigenvalue exceeds the cutoff, so a linear lower bound settles the exponent.
        return Finding(True, "diagonal", reason, 1.0 if _power(growth) == 1 else None)

    def _linear_diagonal(self, matrix: str) -> Finding | None:
        finding = self._diagonal(matrix)
        return finding if finding is not None and finding.exponent == 1 else None

    def _trace(self, matrix: str) -> Finding | None:
        if self.terms is None or self.spike != 0:
            return None
        if not _diverges(self.tail.sum_growth(k * shape.on_diagonal(self.kernel.formula))):
            return None
        rank = len(self.terms)
        return Finding(
            True,
            "trace",
            f"the kernel has rank at most {rank} and its trace diverges, "
            f"and {SYMBOLS[matrix]} >= trace/{rank}",
        )

    def _low_rank_norm(self, matrix: str) -> Finding | None:
        """A term u(k) v(k') adds at most sqrt(Σ k q u² · Σ k v²/q) to the norm of the symmetric matrix."""
        if self.terms is None:
            return None
        for part in _monomials(self.spike):
            outside, inside = part.replace(q, lambda x: x * P(x) / mean(summed)).as_independent(
                k, as_Add=False
            )
            if inside.has(kc, mean):
                return None
            largest = self.tail.growth(k * inside)
            if (self.tail.growth(outside) * (largest if largest.trend() > 0 else ONE)).trend() > 0:
                return None
        for u, v in self.terms:
            lefts = [self.tail.sum_growth(k * q(k) * part**2) for part in _monomials(u)]
            rights = [self.tail.sum_growth(k * part**2 / q(k)) for part in _monomials(v.xreplace({kp: k}))]
            if any((left * right).trend() > 0 for left in lefts for right in rights):
                return None
        parts = "a bounded diagonal and " * (self.spike != 0) + "a few terms of rank one"
        return Finding(
            False,
            "low_rank",
            f"the matrix is {parts} whose norms stay finite, so {SYMBOLS[matrix]} is bounded",
        )

    def turns_negative(self) -> bool:
        """Tell whether the kernel is proved to be negative at some large enough degree."""
        rule = self.kernel.rule
        if not isinstance(rule, FormulaRule) or not self.tail.unbounded:
            return False
        for ray in rays(rule.formula, self.kmin):
            try:
                if self.tail.growth(ray).sign < 0:
                    return True
            except Unknown:
                continue
        return False


def rays(formula: sympy.Expr, kmin: int) -> list[sympy.Expr]:
    """Return a kernel's formula on the diagonal, beside it, and between hubs and the lowest degree."""
    lowest, beside = sympy.Float(kmin), shape.off_diagonal(formula)
    return [
        shape.on_diagonal(formula),
        beside.xreplace({kp: sympy.Float(0.4) * k}),
        beside.xreplace({kp: lowest}),
        beside.xreplace({k: lowest, kp: k}),
    ]


def _uncorrelated(matrix: str) -> sympy.Expr:
    return mean(summed * (summed - MATRICES[matrix])) / mean(summed)


def _near_uncorrelated(matrix: str, factor: float) -> Callable[[float, float], tuple[float, float]]:
    return lambda k1, k2: ((k2 / k1 - MATRICES[matrix]) / factor, (k2 / k1 - MATRICES[matrix]) * factor)


def _monomials(e: sympy.Expr) -> tuple[sympy.Expr, ...]:
    """Multiply a product out, leaving alone the sums that do not hold k."""
    if e == 0:
        return ()
    if sympy.sympify(e).is_Add and e.has(k):
        return tuple(part for term in e.args for part in _monomials(term))
    for factor in sympy.Mul.make_args(e):
        if factor.is_Add and factor.has(k):
            return tuple(part for term in factor.args for part in _monomials(e / factor * term))
    return (e,)


def _diverges(growth: Growth) -> bool:
    return growth.sign > 0 and growth.trend() > 0


def _power(growth: Growth) -> float | None:
    try:
        return float(growth.power())
    except Unknown:
        return None
