"""Does the threshold vanish as the cutoff grows? By proof where one applies, else from the trend."""

from __future__ import annotations

import contextlib
import math
from dataclasses import dataclass, replace
from functools import cached_property

import sympy

from epitheory import limits
from epitheory.errors import InputError, NumericalError
from epitheory.network.degrees.tail import Tail
from epitheory.network.ensemble import Ensemble
from epitheory.network.kernels.rules import FormulaRule
from epitheory.notation import shape
from epitheory.present import Progress
from epitheory.spectral import evidence
from epitheory.spectral.evidence import Trend
from epitheory.spectral.proofs import SYMBOLS, Finding, Proofs, rays
from epitheory.spectral.scan import EXACT_DENSE, Scan

MODELS = {"sis": "connectivity", "sir": "branching"}

_ANNEALED = (
    " This is about the annealed network: on a static graph with unbounded degrees, hubs keep SIS alive."
)


@dataclass(frozen=True)
class Verdict:
    """What the threshold does as the cutoff grows.

    Attributes
    ----------
    threshold
        ``vanishes``, ``survives``, ``undecided`` or ``finite_network``.
    basis
        ``proof`` or ``numerical``.
    reason
        Why, in words.
    exponent
        The eigenvalue's growth as a power of the cutoff, 0 if it is bounded or logarithmic; None if unknown.
    limit, limit_error
        The eigenvalue's limit where the threshold survives, and an estimate of that figure's error.
    argument
        The name of the proof, such as ``second_moment``, or ``trend`` for numerical evidence.
    extrapolated
        Whether the exponent or the limit comes from the trend, even if the verdict itself is proved.
    """

    threshold: str
    basis: str
    reason: str
    exponent: float | None = None
    limit: float | None = None
    limit_error: float | None = None
    argument: str | None = None
    extrapolated: bool = False


def finite_verdicts() -> dict[str, Verdict]:
    """Return the verdicts on a table or a graph."""
    reason = (
        "The degrees are finite in number, so there is no limit to take; "
        "the thresholds are this network's own."
    )
    return dict.fromkeys(MODELS, Verdict("finite_network", "proof", reason))


def verdicts(scan: Scan, progress: Progress) -> dict[str, Verdict]:
    """Return the verdicts for SIS and SIR on a kernel that has passed the physical checks."""
    judge = _Judge(scan, progress)
    found = {model: judge.verdict(matrix) for model, matrix in MODELS.items()}
    sis, sir = found.values()
    # B <= Λ always, and Λ <= 2B without leaves, so one verdict may settle or contradict the other.
    linked = judge.proofs.kmin >= 2
    decided = {sis.threshold, sir.threshold} == {"vanishes", "survives"}
    if decided and (linked or sis.threshold == "survives"):
        doubt = Verdict("undecided", "numerical", "The trends of Λ and B contradict each other.")
        return {model: verdict if verdict.basis == "proof" else doubt for model, verdict in found.items()}
    for model, other, implies in (("sis", sir, "vanishes"), ("sir", sis, "survives")):
        if found[model].threshold == "undecided" != other.threshold and (
            linked or other.threshold == implies
        ):
            relation = "B <= Λ <= 2B when no node is a leaf" if linked else "B <= Λ"
            reason = f"{relation}, and the {'SIR' if model == 'sis' else 'SIS'} threshold {other.threshold}."
            power = other.exponent if linked or other.threshold == "survives" else None
            found[model] = Verdict(
                other.threshold, other.basis, reason, power, None, None, "comparison", other.extrapolated
            )
    if found["sis"].threshold == "survives" and scan.law.kmax is None:
        found["sis"] = replace(found["sis"], reason=found["sis"].reason + _ANNEALED)
    return found


class _Judge:
    def __init__(self, scan: Scan, progress: Progress) -> None:
        self.scan, self.progress = scan, progress
        self.kernel = scan.ensemble.cut_kernel
        self._tamed: dict[str, Trend] | None = None
        kmin = int(scan.law.up_to(scan.trial_cutoff).k[0])
        self.proofs = Proofs(self.kernel, Tail(scan.law), kmin)

    @cached_property
    def series(self) -> dict[str, Trend] | NumericalError:
        try:
            return evidence.gather(self.scan, self.progress)
        except NumericalError as error:
            return error

    def verdict(self, matrix: str) -> Verdict:
        if self.scan.law.kmax is None and self.proofs.turns_negative():
            self.series  # noqa: B018 - raises with the pair of degrees, if it is within reach
            return _undecided(
                "the kernel turns negative at degrees beyond the scan's reach, so it is not physical there"
            )
        finding, basis = self.proofs(matrix), "proof"
        if finding is not None and (doubt := self._contradiction(finding, matrix)):
            return _undecided(f"an argument ({finding.argument}) seems to apply, but {doubt}")
        if finding is None:
            if isinstance(self.series, NumericalError):
                return _undecided(
                    f"no proof applies, and the scan stops too early to show a trend: {self.series}"
                )
            series = self.series[matrix]
            finding, basis = evidence.judge(series, matrix, self.proofs.second_moment_diverges), "numerical"
            reach = f"a cutoff of 1e{series.decades[-1]:.0f}"
            if finding is None:
                return _undecided(
                    f"no proof applies, and by {reach} {SYMBOLS[matrix]} has neither settled nor "
                    "taken to a power law"
                )
            if not self._settled(series):
                return _undecided(
                    f"no proof applies, and a term of the formulas takes over only beyond {reach}"
                )
            if not self._survives_taming(finding, matrix):
                return _undecided(
                    f"no proof applies, and the trend up to {reach} may rest on a very large or "
                    "very small constant"
                )
        reason = _sentence(finding.reason)
        if finding.diverges:
            power = self._exponent(finding, matrix)
            return Verdict(
                "vanishes", basis, reason, power, None, None, finding.argument, power != finding.exponent
            )
        value, error = self._limit(finding, matrix) or (None, None)
        extrapolated = value != finding.limit and self.scan.law.kmax is None
        return Verdict("survives", basis, reason, 0.0, value, error, finding.argument, extrapolated)

    def _contradiction(self, finding: Finding, matrix: str) -> str | None:
        """Return how the computed eigenvalues go against a proof, if they do."""
        rows, name = [], SYMBOLS[matrix]
        for cutoff in (self.scan.trial_cutoff, 10**6, 10**9, 10**12) if self.scan.law.kmax is None else ():
            with contextlib.suppress(NumericalError, InputError):
                rows.append(self.scan.row(cutoff))
        values = [getattr(row, matrix) for row in rows]
        for row, found in zip(rows, values, strict=True):
            low, high = (0, math.inf) if finding.bounds is None else finding.bounds(row.mean_k, row.mean_k2)
            slack = (1e-6 + 10 * found.error) * max(found.value, 1)
            if not low - slack <= found.value <= high + slack:
                return f"{name} = {found.value:.6g} at the cutoff {row.cutoff:g} breaks its bound"
        if not finding.diverges and len(rows) == 4:
            *_, before, last = (found.value for found in values)
            if last > 30 * max(before, 1) and (finding.limit is None or last > 2 * finding.limit):
                return f"{name} still grows like a power of the cutoff, to {last:.6g} at 1e12"
        return None

    def _settled(self, series: Trend) -> bool:
        rule = self.kernel.rule
        formulas = rays(rule.formula, self.proofs.kmin) if isinstance(rule, FormulaRule) else []
        return Tail(self.scan.law).reached(formulas, 10 ** int(series.decades[-1]))

    def _survives_taming(self, finding: Finding, matrix: str) -> bool:
        """Tell whether the trend is the same with extreme coefficients brought near 1.

        Whether an eigenvalue diverges does not depend on such coefficients, but they can put off the
        crossover that shows it beyond any scan.
        """
        law, rule = self.scan.law, self.kernel.rule
        formula = rule.formula if isinstance(rule, FormulaRule) else None
        weight = shape.tamed(law.weight)
        if formula is not None and shape.tamed(formula) != formula:
            if not self.kernel.is_affinity:  # P(k'|k) itself would no longer be physical
                return all(
                    1e-12 <= abs(number) <= 1e12 for number in formula.atoms(sympy.Number) if number != 0
                )
            rule = FormulaRule(shape.tamed(formula))
        elif weight == law.weight:
            return True
        try:
            if self._tamed is None:
                kernel = replace(self.kernel, rule=rule, degrees=None)
                self._tamed = evidence.gather(
                    Scan(Ensemble(replace(law, weight=weight), kernel)), self.progress
                )
        except (NumericalError, InputError):
            return False
        other = evidence.judge(self._tamed[matrix], matrix, self.proofs.second_moment_diverges)
        return other is not None and other.diverges == finding.diverges

    def _usable(self, matrix: str) -> Trend | None:
        if isinstance(self.series, NumericalError) or not self._settled(self.series[matrix]):
            return None
        return self.series[matrix]

    def _exponent(self, finding: Finding, matrix: str) -> float | None:
        if finding.exponent is not None:
            return finding.exponent
        series = self._usable(matrix)
        return None if series is None else evidence.exponent(series)

    def _limit(self, finding: Finding, matrix: str) -> tuple[float, float] | None:
        if finding.limit is not None:
            return finding.limit, 1e-11 * finding.limit
        law = self.scan.law
        try:
            if law.kmax is not None:
                last = getattr(self.scan.row(law.kmax), matrix)
                return last.value, last.error * last.value
            if isinstance(self.series, NumericalError):
                return self._exact_limit(matrix)
            series = self._usable(matrix)
            if series is None or (found := evidence.limit(series)) is None:
                return None
            # The distant grids are coarse: correct them by a fine one at the first cutoff that both have.
            shared = int(abs(series.decades - 12).argmin())
            fine = getattr(self.scan.row(min(10 ** int(series.decades[shared]), limits.CUTOFF)), matrix)
        except NumericalError:
            return None
        shift = fine.value - float(series.eigenvalue[shared])
        return found[0] + shift, found[1] + abs(shift) + fine.error * fine.value

    def _exact_limit(self, matrix: str) -> tuple[float, float] | None:
        """Return the limit where exact classes have reached it, as they do for a light tail."""
        cutoffs = (self.scan.trial_cutoff, self.scan.law.kmin + EXACT_DENSE - 1)
        before, after = (getattr(self.scan.row(cutoff), matrix) for cutoff in cutoffs)
        if not math.isclose(before.value, after.value, rel_tol=1e-9) or not self.kernel.closed_forms:
            return None
        return after.value, abs(after.value - before.value) + after.error * after.value


def _sentence(text: str) -> str:
    return (text if text.startswith(("k ", "(k")) else text[0].upper() + text[1:]) + "."


def _undecided(reason: str) -> Verdict:
    return Verdict("undecided", "numerical", _sentence(reason))
