"""Well-mixed epidemics: SI, SIS, SIR and SIRS."""

from __future__ import annotations

import sympy

from epitheory.notation.symbols import symbol
from epitheory.symbolic.algebra import NEGATIVE, POSITIVE, signs
from epitheory.symbolic.derive.operations import (
    R0,
    beta,
    gap,
    i,
    i0,
    linear_solution,
    mu,
    of_t,
    r,
    s,
    s0,
    same,
    shares,
    slope,
    solves,
    t,
)
from epitheory.symbolic.derive.steps import Sheet, Test

SOLVES = "put back, it solves the equation and has the right start"
r_inf = symbol("r_inf")
_SHARE = i0 <= 1
_GROUPS = {s: "susceptible", i: "infected", r: "removed"}


def equations(sheet: Sheet, model: str) -> dict[sympy.Symbol, sympy.Expr]:
    """Write down a model's rate equations, and return them."""
    rates = shares(model)
    for x, rate in rates.items():
        others = sum(rates.values()) - rate
        premise = f"In the {model.upper()} model everyone mixes with everyone. " if x == s else ""
        sentence = f"{premise}The {_GROUPS[x]} share ${x}$ changes at the rate"
        sheet.assume(
            sentence, slope(x), rate, "the rates add up to zero", lambda e, rest=others: same(e, -rest)
        )
    return rates


def one_equation(sheet: Sheet, model: str) -> sympy.Expr:
    """Return di/dt of SI or SIS in terms of i alone."""
    rates = equations(sheet, model)
    rate = sympy.collect(sympy.expand(rates[i].xreplace({s: 1 - i})), i)
    check = "it is minus ds/dt at i = 1 - s"
    return sheet.exact(
        "The shares add up to 1.",
        slope(i),
        rate,
        check,
        lambda e: same(e.xreplace({i: 1 - s}), -rates[s].xreplace({i: 1 - s})),
    )


def logistic(sheet: Sheet, rate: sympy.Expr, when: sympy.Basic = sympy.true) -> sympy.Expr:
    """Solve a quadratic equation for i by way of u = 1/i."""
    u = symbol("u")
    linear = sympy.collect(sympy.expand(-(u**2) * rate.xreplace({i: 1 / u})), u)
    sheet.exact(
        "With $u = 1/i$ the equation is linear.",
        slope(u),
        linear,
        "by the chain rule",
        lambda e: same(-(i**2) * e.xreplace({u: 1 / i}), rate),
    )
    inverse = linear_solution(linear, u, 1 / i0)
    sheet.exact(
        "An integrating factor solves it.", of_t("u"), inverse, SOLVES, solves(linear, u, 1 / i0), when=when
    )
    growth = sympy.exp(sympy.factor(rate.diff(i).xreplace({i: 0})) * t)
    top, bottom = sympy.fraction(sympy.factor(1 / inverse.replace(sympy.exp, lambda _: 1 / gap)))
    if top.xreplace({gap: 1, mu: 0}).could_extract_minus_sign():
        top, bottom = sympy.factor(-top), -bottom
    solution = (top / sympy.collect(sympy.expand(bottom), beta * i0, sympy.factor)).xreplace({gap: growth})
    return sheet.exact(
        "Its reciprocal is the share that is infected.",
        of_t("i"),
        solution,
        SOLVES,
        solves(rate, i, i0),
        when=when,
    )


def si_solution(sheet: Sheet) -> None:
    """The logistic solution of the SI model."""
    logistic(sheet, one_equation(sheet, "si"))
    sheet.conclude(when=_SHARE)


def critical(sheet: Sheet, rate: sympy.Expr, solution: sympy.Expr) -> sympy.Expr:
    """Write the SIS solution at R0 = 1."""
    limit = sympy.factor(sympy.limit(solution.xreplace({beta: mu + gap}), gap, 0))
    sentence = r"At $R_0 = \beta/\mu = 1$ that is 0/0. Its limit decays like $1/t$, and not exponentially."
    test = solves(rate.xreplace({beta: mu}), i, i0)
    return sheet.exact(sentence, of_t("i"), limit, SOLVES, test, when=sympy.Eq(beta, mu))


def sis_solution(sheet: Sheet) -> None:
    """The solution of the SIS model, for R0 below, at and above 1."""
    rate = one_equation(sheet, "sis")
    solution = logistic(sheet, rate, sympy.Ne(beta, mu))
    sheet.conclude(when=_SHARE)
    critical(sheet, rate, solution)
    sheet.conclude(when=_SHARE)
    for sentence, high, low in (
        ("For $R_0 > 1$ the infection stays.", beta, mu),
        ("For $R_0 < 1$ it dies out.", mu, beta),
    ):
        end = sympy.expand(
            sympy.limit(solution.xreplace({high: low + gap}), t, sympy.oo)
            .xreplace({gap: high - low})
            .factor()
        )

        def stable(e: sympy.Expr, side: dict = {high: low + gap}) -> bool:  # noqa: B006
            return (
                same(rate.xreplace({i: e}), 0)
                and signs(rate.diff(i).xreplace({i: e}).xreplace(side)) == NEGATIVE
            )

        sheet.exact(
            sentence, symbol("i_inf"), end, "it is a steady state, and a stable one", stable, when=high > low
        )
        sheet.conclude()


def orbit(sheet: Sheet) -> tuple[dict[sympy.Symbol, sympy.Expr], sympy.Expr]:
    """Return the SIR equations with beta = R0 mu, and s as a function of r."""
    rates = {x: rate.xreplace({beta: R0 * mu}) for x, rate in equations(sheet, "sir").items()}
    ratio = sympy.cancel(rates[s] / rates[r])
    sentence = r"Dividing one equation by another removes the time. Here $R_0 = \beta/\mu$."
    sheet.exact(
        sentence, slope(s, r), ratio, "times dr/dt it gives ds/dt", lambda e: same(e * rates[r], rates[s])
    )
    curve = linear_solution(ratio, s, s0).xreplace({t: r})
    sheet.exact(
        "If nobody is removed at the start, its solution is",
        of_t("s", r),
        curve,
        SOLVES,
        solves(ratio, s, s0, r),
    )
    return rates, curve


def sir_orbit(sheet: Sheet) -> None:
    """The susceptible share of SIR as a function of the removed share."""
    orbit(sheet)
    sheet.conclude(when=s0 <= 1)


def sir_peak(sheet: Sheet) -> None:
    """The peak prevalence of SIR."""
    rates, curve = orbit(sheet)
    infected = sympy.expand(1 - s - sympy.solve(sympy.expand_log(sympy.log(curve / s)), r)[0])
    check = "with s(r) put in, the shares add up to 1"
    sheet.exact(
        "The rest are infected.",
        of_t("i", s),
        infected,
        check,
        lambda e: same(e.xreplace({s: curve}) + curve + r, 1),
    )
    turn = sympy.solve(rates[i], s)[0]
    sheet.exact(
        "Prevalence stops growing at",
        s,
        turn,
        "di/ds is zero there, and d2i/ds2 negative",
        lambda e: same(infected.diff(s).xreplace({s: e}), 0) and signs(infected.diff(s, 2)) == NEGATIVE,
    )
    peak = symbol("i_max")
    top = 1 - sympy.logcombine(sympy.expand(R0 * (1 - infected.xreplace({s: turn})))) / R0

    def on_orbit(at: sympy.Expr) -> Test:
        return lambda e: same(curve.xreplace({r: 1 - at - e}), at)

    check = "the point lies on the orbit s(r)"
    sheet.exact("If $s$ starts above that, the peak is", peak, top, check, on_orbit(turn), when=R0 * s0 > 1)
    sheet.conclude(when=s0 <= 1)
    sheet.exact(
        "Otherwise it is the start.", peak, infected.xreplace({s: s0}), check, on_orbit(s0), when=R0 * s0 <= 1
    )
    sheet.conclude(when=s0 <= 1)
    sheet.defaults["s0"] = sympy.S.One


def final_size_equation(sheet: Sheet) -> sympy.Expr:
    """Return the right side of the equation for r at the end."""
    rates, curve = orbit(sheet)
    end = (1 - curve).xreplace({r: r_inf})

    def at_rest(e: sympy.Expr) -> bool:
        return same(rates[r].xreplace({i: 1 - curve.xreplace({r: r_inf}) - e}), 0)

    return sheet.exact(
        "At the end nobody is infected, so $r = 1 - s$.", r_inf, end, "dr/dt is zero there", at_rest
    )


def sir_final_size(sheet: Sheet) -> None:
    """The final size of SIR for any s0, and its Lambert W form."""
    end = final_size_equation(sheet)
    closed = sympy.expand(sympy.solve(end - r_inf, r_inf, check=False, simplify=False)[0])
    sentence = (
        r"With $w = R_0 (r - 1)$ this is $w \exp(w) = -R_0 s_0 \exp(-R_0)$. The epidemic ends with "
        r"$R_0 s \leq 1$, so $w \geq -1$, which is the principal branch of Lambert's $W$."
    )

    def reached(e: sympy.Expr) -> bool:  # the other branch solves the equation too, with r < 0
        example = e.xreplace({R0: 2, s0: sympy.S.Half}).evalf()
        return bool(example.is_positive) and same(end.xreplace({r_inf: e}), e)

    sheet.exact(
        sentence, r_inf, closed, "it solves the equation, and is its positive root at R0 = 2", reached
    )
    sheet.conclude(when=s0 <= 1)
    small = sympy.expand(closed.xreplace({sympy.LambertW(-R0 * s0 * sympy.exp(-R0)): -R0}))
    sentence = (
        r"For a vanishing seed and $R_0 \leq 1$, $w = -R_0$ is on that branch, and there is no "
        "epidemic."
    )
    sheet.exact(
        sentence,
        r_inf,
        small,
        "it solves the equation",
        lambda e: same(end.xreplace({r_inf: e, s0: 1}), e),
        when=sympy.Eq(s0, 1) & (R0 <= 1),
    )
    sheet.conclude()
    sheet.defaults["s0"] = sympy.S.One


def sir_near_threshold(sheet: Sheet) -> None:
    """The final size of SIR just above R0 = 1."""
    end = final_size_equation(sheet)
    sheet.assume("Let the seed vanish.", s0, sympy.S.One)
    excess, c = symbol("epsilon"), sympy.Dummy()
    taylor = sympy.series(end.xreplace({s0: 1}) - r_inf, r_inf, 0, 5).removeO().xreplace({R0: 1 + excess})
    series = sympy.S.Zero
    for order in (1, 2, 3):
        trial = sympy.expand(sympy.cancel(taylor / r_inf).xreplace({r_inf: series + c * excess**order}))
        series += sympy.solve(trial.coeff(excess, order), c)[0] * excess**order

    def close(e: sympy.Expr) -> bool:  # the same equation, solved for R0
        inverse = sympy.series(-sympy.log(1 - gap) / gap, gap, 0, 4).removeO()
        return bool(sympy.rem(sympy.expand(inverse.xreplace({gap: e}) - 1 - excess), excess**4, excess) == 0)

    sentence = r"Expand in $\epsilon = R_0 - 1$ and match the powers one by one."
    check = "R0 = -log(1 - r)/r is recovered through the third order"
    sheet.approximate(sentence, r_inf, series, check, close)
    sheet.conclude()


def _sirs(sheet: Sheet) -> tuple[sympy.Matrix, sympy.Expr, sympy.Expr, list[int]]:
    rates = equations(sheet, "sirs")
    planar = sympy.Matrix([rates[s], rates[i]]).xreplace({r: 1 - s - i})
    (state,) = sympy.solve([planar[0], sympy.cancel(planar[1] / i)], [s, i], dict=True)
    state = {x: sympy.factor(value) for x, value in state.items()}
    state[r] = sympy.factor(1 - state[s] - state[i])
    first = len(sheet.steps)
    for x in (i, s, r):
        premise = "With $i > 0$ and $s + i + r = 1$, the rates vanish in one state. " if x == i else ""
        sentence = f"{premise}There the {_GROUPS[x]} share is"

        def steady(e: sympy.Expr, x: sympy.Symbol = x) -> bool:
            return all(same(rate.xreplace(state | {x: e}), 0) for rate in rates.values())

        sheet.exact(
            sentence, symbol(f"{x}_star"), state[x], "all three rates are zero", steady, when=beta > mu
        )
    jacobian = planar.jacobian([s, i]).xreplace(state).applyfunc(sympy.factor)
    push = sympy.Matrix(sympy.symbols("x y", cls=sympy.Dummy))
    moved = planar.xreplace({s: state[s] + push[0], i: state[i] + push[1]})

    def linearises(e: sympy.Matrix) -> bool:
        return all(sympy.Poly(sympy.cancel(rest), *push).monoms() == [(1, 1)] for rest in moved - e * push)

    sheet.exact(
        "Small departures of $s$ and $i$ follow the Jacobian",
        symbol("J"),
        jacobian,
        "what it leaves out is quadratic",
        linearises,
    )
    x = sympy.Dummy()
    _, minus_trace, determinant = jacobian.charpoly(x).all_coeffs()
    above = {beta: mu + gap}
    check = "it is a coefficient of the characteristic polynomial, and has that sign for beta > mu"
    trace = sheet.exact(
        "Its trace is negative.",
        symbol("T"),
        sympy.factor(jacobian.trace()),
        check,
        lambda e: same(e, -minus_trace) and signs(e.xreplace(above)) == NEGATIVE,
        when=beta > mu,
    )
    det = sheet.exact(
        "Its determinant is positive, so the endemic state is stable.",
        symbol("D"),
        sympy.factor(jacobian.det()),
        check,
        lambda e: same(e, determinant) and signs(e.xreplace(above)) == POSITIVE,
        when=beta > mu,
    )
    return jacobian, trace, det, [first, first + 1, first + 2]


def sirs_endemic(sheet: Sheet) -> None:
    """The endemic state of SIRS, and its stability."""
    for number in _sirs(sheet)[3]:
        sheet.conclude(number)


def sirs_oscillation(sheet: Sheet) -> None:
    """When SIRS spirals into its endemic state, and how fast it turns."""
    jacobian, trace, det, _ = _sirs(sheet)
    square = det - trace**2 / 4

    def eigenvalue(e: sympy.Expr) -> bool:
        return same((jacobian - (trace / 2 + sympy.I * e) * sympy.eye(2)).det(method="berkowitz"), 0)

    sentence = (
        "The eigenvalues are complex when $T^2 < 4 D$. The approach then oscillates, at the angular frequency"
    )
    check = "T/2 + sqrt(-1) omega is an eigenvalue"
    sheet.exact(sentence, symbol("omega"), sympy.sqrt(square), check, eigenvalue, when=trace**2 < 4 * det)
    sheet.conclude()
    check = "it is minus half the sum of the eigenvalues"
    sheet.exact(
        "The oscillation is damped at the rate",
        symbol("nu"),
        -trace / 2,
        check,
        lambda e: same(-2 * e, jacobian.trace()),
        when=trace**2 < 4 * det,
    )
    sheet.conclude()


ENTRIES = {
    "si-solution": si_solution,
    "sis-solution": sis_solution,
    "sir-orbit": sir_orbit,
    "sir-peak": sir_peak,
    "sir-final-size": sir_final_size,
    "sir-near-threshold": sir_near_threshold,
    "sirs-endemic": sirs_endemic,
    "sirs-oscillation": sirs_oscillation,
}
