"""How a formula behaves as one variable, t, grows without bound.

The proofs behind the verdicts rest on this. It takes leading terms only, so it always ends at once, and
it raises `Unknown` rather than guess.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import mpmath
import sympy

from epitheory.notation.ranges import bounds
from epitheory.notation.symbols import delta, k, step

t = k

# (p, l, m) stands for t^p (log t)^l (log log t)^m. Tuples compare as these scales do.
Scale = tuple[sympy.Expr, sympy.Expr, sympy.Expr]
_0, _1 = sympy.S.Zero, sympy.S.One
CONSTANT: Scale = (_0, _0, _0)
LOG: Scale = (_0, _1, _0)
LOGLOG: Scale = (_0, _0, _1)

_CANCELLED = 1e-6  # leading terms that add up to less than this share of their size may cancel
_LIMITS_AT_INFINITY = {sympy.tanh: 1, sympy.erf: 1, sympy.atan: mpmath.pi / 2}


class Unknown(Exception):
    """Leading terms do not settle the question."""


def _sign(number: sympy.Expr) -> int:
    if not number.is_Rational and abs(float(number)) < 1e-9:
        raise Unknown
    return 0 if number == 0 else 1 if number > 0 else -1


@dataclass(frozen=True)
class Growth:
    """f(t) = sign * factor * exp(sum of terms + o(slack)).

    A `sign` of 0 makes this an upper bound on the size only. A `factor` of None is a positive number
    that is not known, and a factor of 0 is a function that is zero for all large t.
    """

    sign: int
    factor: mpmath.mpf | None
    terms: Mapping[Scale, sympy.Expr] = field(default_factory=dict)
    slack: Scale = CONSTANT

    @classmethod
    def constant(cls, number: object) -> Growth:
        value = mpmath.mpf(number)
        return cls(int(mpmath.sign(value)), abs(value))

    @property
    def is_zero(self) -> bool:
        return self.factor == 0

    @property
    def limit(self) -> mpmath.mpf | None:
        """The limit, if it is finite and known."""
        if self.trend() < 0:
            return mpmath.mpf(0)
        return (
            self.sign * self.factor if self.trend() == 0 and self.sign and self.factor is not None else None
        )

    def __mul__(self, other: Growth) -> Growth:
        if self.is_zero or other.is_zero:
            return ZERO
        sums = {s: self.terms.get(s, _0) + other.terms.get(s, _0) for s in {*self.terms, *other.terms}}
        factor = None if self.factor is None or other.factor is None else self.factor * other.factor
        terms = {scale: weight for scale, weight in sums.items() if weight != 0}
        return Growth(self.sign * other.sign, factor, terms, max(self.slack, other.slack))

    def __pow__(self, exponent: sympy.Expr) -> Growth:
        if (self.sign == 0 and exponent < 0) or (self.sign < 0 and not exponent.is_Integer):
            raise Unknown
        factor = None if self.factor is None else self.factor ** mpmath.mpf(exponent.evalf(20))
        sign = -1 if self.sign < 0 and exponent % 2 == 1 else abs(self.sign)
        return Growth(
            sign, factor, {scale: weight * exponent for scale, weight in self.terms.items()}, self.slack
        )

    def trend(self) -> int:
        """Return 1 if the size (or its bound) grows without limit, -1 if it tends to 0, else 0."""
        if self.is_zero:
            return -1
        top = max(self.terms, default=CONSTANT)
        if top < self.slack:
            raise Unknown
        return _sign(self.terms[top]) if self.terms else 0

    def power(self) -> sympy.Expr:
        """Return p for a function that is t^p up to slower factors."""
        if self.sign == 0 or max([*self.terms, self.slack]) > LOG:
            raise Unknown
        return self.terms.get(LOG, _0)

    def partial_sums(self) -> Growth | None:
        """Return the growth of the sum up to t, or None if the series converges."""
        scaled = self * IDENTITY
        if self.is_zero or (scaled.trend() < 0 and max(scaled.terms) >= LOG):
            return None
        if max([*scaled.terms, scaled.slack]) > LOG:
            raise Unknown
        if LOG in scaled.terms:
            return scaled * Growth.constant(1 / float(scaled.terms[LOG]))
        if scaled.slack != CONSTANT or set(scaled.terms) - {LOGLOG}:
            raise Unknown
        logs = scaled.terms.get(LOGLOG, _0) + 1
        if _sign(logs) == 0:  # the sum is log log t, which has no scale of its own here
            return Growth(self.sign, None, {(_0, _0, sympy.S.Half): _1}, (_0, _0, sympy.S.Half))
        return None if logs < 0 else scaled * Growth(1, mpmath.mpf(1 / float(logs)), {LOGLOG: _1})

    def log_at(self, log_t: float) -> mpmath.mpf:
        """Return the logarithm of the leading term at a finite t."""
        bases = (mpmath.exp(log_t), mpmath.mpf(log_t), mpmath.log(log_t))
        sizes = (
            mpmath.mpf(weight.evalf(20))
            * mpmath.fprod(b ** float(e) for b, e in zip(bases, scale, strict=True))
            for scale, weight in self.terms.items()
        )
        return mpmath.log(1 if self.factor is None else self.factor) + mpmath.fsum(sizes)


ZERO, ONE = Growth.constant(0), Growth.constant(1)
BOUNDED = Growth(0, None)
IDENTITY = Growth(1, mpmath.mpf(1), {LOG: _1})


def _ratio(a: Growth, b: Growth) -> Growth:
    return replace(a, sign=1) * replace(b, sign=1) ** -_1


class Asymptotics:
    """Finds the growth of formulas in t, given that of any other parts they hold.

    `crossings` gathers the ratios of a leading term to one that it overtakes in the end. They tell
    whether a formula has reached its final form by some finite t.
    """

    def __init__(self, known: Mapping[sympy.Expr, Growth] | None = None) -> None:
        self.known = {t: IDENTITY, **(known or {})}
        self.crossings: list[Growth] = []

    def __call__(self, e: sympy.Expr) -> Growth:
        if e not in self.known:
            try:
                growth = self._find(e)
            except Unknown:
                if not all(map(mpmath.isfinite, bounds(e, 1))):
                    raise
                growth = BOUNDED
            if growth.sign == 0 and not growth.is_zero and not growth.terms and bounds(e, 1)[0] > 0:
                growth = replace(growth, sign=1, factor=None)
            self.known[e] = growth
        return self.known[e]

    def _find(self, e: sympy.Expr) -> Growth:
        if e.is_number and e.is_real and not e.has(delta, step):
            return Growth.constant(e.evalf(20))
        if e.is_Mul:
            result = ONE
            for factor in e.args:
                result = result * self(factor)
            return result
        if e.is_Add:
            return self._sum(e)
        if e.is_Pow and e.exp.is_number:
            return self(e.base) ** e.exp
        if e.is_Pow and self(e.base).sign > 0:
            return self._exp(e.exp * sympy.expand_log(sympy.log(e.base)))
        if e.func is sympy.exp:
            return self._exp(e.args[0])
        if e.func is sympy.gamma:
            return self._gamma(e.args[0])
        if e.func in (sympy.Min, sympy.Max):
            best = e.args[0]
            for other in e.args[1:]:
                best = (
                    other if self._eventual_sign(other - best) == (1 if e.func is sympy.Max else -1) else best
                )
            return self(best)
        if e.func is delta:
            return Growth.constant(int(self._eventual_sign(e.args[0] - e.args[1]) == 0))
        if e.func is step:
            return Growth.constant(int(self._eventual_sign(e.args[0]) >= 0))
        if len(e.args) == 1:
            return self._function(e, self(e.args[0]))
        raise Unknown

    def _function(self, e: sympy.Expr, inner: Growth) -> Growth:
        if e.func is sympy.Abs:
            return replace(inner, sign=abs(inner.sign))
        trend = inner.trend()
        if trend != 0 and not inner.is_zero:
            self.crossings.append(inner ** sympy.Integer(trend) if inner.sign else ONE)
        if e.func in (*_LIMITS_AT_INFINITY, sympy.sin) and trend < 0 and e.func is not sympy.erf:
            return inner
        if e.func in _LIMITS_AT_INFINITY and trend > 0 and inner.sign:
            return Growth.constant(inner.sign * _LIMITS_AT_INFINITY[e.func])
        if e.func in (sympy.floor, sympy.ceiling) and trend > 0:
            return inner
        if e.func is not sympy.log or inner.sign <= 0:
            raise Unknown
        if trend == 0:
            if inner.factor is None:
                return BOUNDED
            if abs(inner.factor - 1) > _CANCELLED:
                return Growth.constant(mpmath.log(inner.factor))
            return self(e.args[0] - 1)  # log x ~ x - 1
        top = max(inner.terms)
        if top[2] != 0:
            raise Unknown
        terms = {scale: weight for scale, weight in ((LOG, top[0]), (LOGLOG, top[1])) if weight != 0}
        return Growth.constant(inner.terms[top].evalf(20)) * Growth(1, mpmath.mpf(1), terms)

    def _eventual_sign(self, e: sympy.Expr) -> int:
        growth = self(e)
        if growth.sign == 0 and not growth.is_zero:
            raise Unknown
        return growth.sign

    def _sum(self, e: sympy.Expr) -> Growth:
        parts = [growth for growth in map(self, e.args) if not growth.is_zero]
        leaders = parts[:1]
        for part in parts[1:]:
            trend = _ratio(part, leaders[0]).trend()
            leaders = [part] if trend > 0 else [*leaders, part] if trend == 0 else leaders
        if not leaders:
            return ZERO
        self.crossings += [_ratio(leaders[0], part) for part in parts if part not in leaders]
        signs = {leader.sign for leader in leaders}
        factors = [leader.factor for leader in leaders if leader.factor is not None]
        if len(factors) < len(leaders) or 0 in signs:
            return replace(leaders[0], sign=signs.pop() if len(signs) == 1 else 0, factor=None)
        net = mpmath.fsum(leader.sign * factor for leader, factor in zip(leaders, factors, strict=True))
        if abs(net) > _CANCELLED * max(factors):
            return replace(leaders[0], sign=int(mpmath.sign(net)), factor=abs(net))
        settled = e.xreplace(
            {
                call: sympy.Integer(self(call).sign)
                for call in e.atoms(step, delta)
                if self(call).factor is not None
            }
        )
        if settled != e:
            return self(settled)
        return self._difference(e) or replace(leaders[0], sign=0, factor=None)

    def _difference(self, e: sympy.Expr) -> Growth | None:
        """Resolve c (t + a)^p - c (t + b)^p, a law given by its tail, by the mean value theorem."""
        if len(e.args) != 2:
            return None
        (c, first), (d, second) = (term.as_coeff_Mul() for term in e.args)
        (x, p), (y, r) = first.as_base_exp(), second.as_base_exp()
        if c + d != 0 or p != r or not (p.is_number and (x - y).is_number) or self(x).trend() <= 0:
            return None
        return self(c * p * (x - y)) * self(x) ** (p - 1)

    def _exp(self, exponent: sympy.Expr) -> Growth:
        result = ONE
        for term in sympy.Add.make_args(sympy.expand_mul(exponent, deep=False)):
            result = result * self._exp_of_term(term)
        return result

    def _exp_of_term(self, term: sympy.Expr) -> Growth:
        inner = self(term)
        trend = inner.trend()
        if trend == 0:
            return Growth(1, None if inner.limit is None else mpmath.exp(inner.limit))
        if not inner.is_zero:
            self.crossings.append(replace(inner, sign=1) ** sympy.Integer(trend))
        if trend < 0:
            return ONE
        if (
            inner.sign == 0
            or inner.factor is None
            or inner.slack != CONSTANT
            or set(inner.terms) - {LOG, LOGLOG}
        ):
            raise Unknown
        scale = (inner.terms.get(LOG, _0), inner.terms.get(LOGLOG, _0), _0)
        weight = term / (t ** scale[0] * sympy.log(t) ** scale[1])
        if weight.is_number:
            return Growth(1, mpmath.mpf(1), {scale: weight})
        return Growth(1, None, {scale: sympy.Float(inner.sign * inner.factor)}, scale)

    def _gamma(self, x: sympy.Expr) -> Growth:
        """Stirling's formula, for an argument a t + b."""
        b, linear = x.as_independent(t, as_Add=True)
        a = linear / t
        if not (a.is_number and b.is_number and a > 0):
            raise Unknown
        self(x)  # records when a t overtakes b
        half = b - sympy.S.Half
        terms = {(_1, _1, _0): a, (_1, _0, _0): a * sympy.log(a) - a, LOG: half}
        factor = mpmath.sqrt(2 * mpmath.pi) * mpmath.mpf(float(a)) ** float(half)
        return Growth(1, factor, {scale: weight for scale, weight in terms.items() if weight != 0})
