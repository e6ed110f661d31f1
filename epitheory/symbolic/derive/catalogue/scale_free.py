"""Power-law degrees: moments, the cutoff, and epidemics on the Barabási-Albert law."""

from __future__ import annotations

import sympy

from epitheory.notation.printing import shown
from epitheory.notation.symbols import P, k, kc, symbol
from epitheory.symbolic.algebra import tidy
from epitheory.symbolic.derive.catalogue.mixed import SOLVES
from epitheory.symbolic.derive.operations import (
    QUADRATURE,
    beta,
    by_quadrature,
    class_rate,
    gamma,
    gap,
    k1,
    k2,
    lam,
    linear_solution,
    mu,
    of_t,
    s,
    same,
    slope,
    solves,
    t,
    tends,
)
from epitheory.symbolic.derive.steps import Equation, Sheet, Test
from epitheory.symbolic.network.moments import BY_ADDING, adds_up, write_means
from epitheory.symbolic.network.structure import Network

kmin, m = symbol("kmin"), symbol("m")
INTEGRAL = "its derivative in kc is the integrand, and it is zero at kc = kmin"


def integral(integrand: sympy.Expr) -> sympy.Expr:
    """Integrate a power of k from kmin to kc. The exponent -1 is a case of its own."""
    primitive = sympy.integrate(sympy.powsimp(integrand), k, conds="none")
    return sympy.together(primitive.xreplace({k: kc}) - primitive.xreplace({k: kmin}))


def integrates(integrand: sympy.Expr) -> Test:
    """Return the test of an integral from kmin to kc."""
    return lambda e: same(e.diff(kc), integrand.xreplace({k: kc})) and same(e.xreplace({kc: kmin}), 0)


def powerlaw_moments(sheet: Sheet) -> None:
    """The moments of a continuous power law, for gamma below, at and above 3."""
    norm = symbol("Z")
    sheet.assume(r"Treat the degree as continuous, from $k_{\min}$ to $k_c$.", P(k), k**-gamma / norm)
    whole = sheet.exact(
        "The shares add up to 1.",
        norm,
        integral(k**-gamma),
        INTEGRAL,
        integrates(k**-gamma),
        when=gamma > 1,
        middle=sympy.Integral(k**-gamma, (k, kmin, kc)),
    )
    inside = (gamma > 1) & (kc > kmin)
    found = {}
    for order, left in ((2, k2), (1, k1)):
        for at, sentence in (
            ({}, f"Integrating $k^{order} P(k)$ gives the moment of order {order}."),
            ({gamma: order + 1}, rf"At $\gamma = {order + 1}$ the integral is a logarithm."),
        ):
            integrand, below = (k ** (order - gamma)).xreplace(at), whole.xreplace(at)
            when = sympy.Eq(gamma, order + 1) if at else sympy.Ne(gamma, order + 1)
            test = lambda e, f=integrand, z=below: integrates(f)(sympy.together(e * z))  # noqa: E731
            found[order, bool(at)] = sheet.exact(
                sentence,
                left,
                integral(integrand) / below,
                f"times Z, {INTEGRAL}",
                test,
                when=when,
                middle=sympy.Integral(integrand, (k, kmin, kc)) / norm,
            )
            sheet.conclude(when=inside)
    limit, general = symbol("S_inf"), found[2, False]
    rest = sympy.factor(general.replace(lambda p: p.is_Pow and p.base == kc, lambda _: sympy.S.Zero))
    check = "it is the limit of <k^2> as kc grows"
    sheet.exact(
        r"For $\gamma > 3$ the second moment has a limit as $k_c$ grows.",
        limit,
        sympy.powsimp(rest),
        check,
        lambda e: tends(general.xreplace({gamma: 3 + gap}), kc, e.xreplace({gamma: 3 + gap})),
        when=gamma > 3,
    )
    sheet.conclude()
    tail = sympy.factor(whole.replace(lambda p: p.is_Pow and p.base == kc, lambda _: sympy.S.Zero))
    check = "the ratio of the two sides tends to 1"
    growing = sympy.integrate(kc**-1, kc) / tail.xreplace({gamma: 3})
    sheet.approximate(
        r"At $\gamma = 3$ it grows like $\ln k_c$.",
        k2,
        growing,
        check,
        lambda e: tends(found[2, True] / e, kc, 1),
        when=sympy.Eq(gamma, 3),
    )
    growing = sympy.powsimp(sympy.integrate(kc ** (2 - gamma), kc, conds="none") / tail)

    def dominates(e: sympy.Expr) -> bool:  # both powers of kmin/kc vanish for 1 < gamma < 3
        ratio = general / e
        return all(tends(ratio.xreplace({gamma: sympy.Rational(n, 4)}), kc, 1) for n in (6, 10, 11))

    sheet.approximate(
        r"For $\gamma < 3$ it grows like a power of $k_c$.",
        k2,
        growing,
        f"{check}, at three exponents",
        dominates,
        when=(gamma > 1) & (gamma < 3),
    )

    def diverges(e: sympy.Expr) -> bool:
        limits = (sympy.limit(f, kc, sympy.oo) for f in (found[2, True], kc**gap))
        return all(value == e for value in limits) and same(growing.diff(kc) * kc / growing, 3 - gamma)

    sentence = (
        r"So for $\gamma \leq 3$ the second moment diverges, and the threshold $\langle k "
        r"\rangle/\langle k^2 \rangle$ vanishes."
    )
    sheet.exact(
        sentence,
        limit,
        sympy.limit(kc**gap, kc, sympy.oo),
        "both forms grow without bound",
        diverges,
        when=(gamma > 1) & (gamma <= 3),
    )
    sheet.conclude()


def discrete_moments(sheet: Sheet) -> None:
    """The moments of a power law on whole degrees, as Hurwitz zeta functions."""
    network = Network.of("powerlaw(gamma=gamma, kmin=kmin, kmax=kc)", None)
    write_means(sheet, network, k1 + k2)
    for order, left in ((2, k2), (1, k1)):
        general, special = network.law.closed(left), {gamma: sympy.S(order + 1)}
        sentence = f"At $\\gamma = {order + 1}$ the sum is harmonic."
        test = adds_up(network, left, special)
        sheet.exact(
            sentence, left, shown(general.xreplace(special)), BY_ADDING, test, when=sympy.Eq(gamma, order + 1)
        )
        inside = (gamma > 1) & (kc >= kmin)
        sheet.formulas.append(Equation(left, "=", shown(general), sympy.Ne(gamma, order + 1) & inside))
        sheet.conclude(when=inside)
    sheet.note(
        "without a cutoff the second moment diverges for gamma <= 3, whatever zeta's continuation gives"
    )


def natural_cutoff(sheet: Sheet) -> None:
    """The largest degree kc among N nodes of a power law."""
    size, shifted = symbol("N"), {gamma: 1 + gap}
    primitive = sympy.integrate(k**-gamma, k, conds="none")
    law = sympy.powsimp(-(k**-gamma) / primitive.xreplace({k: kmin}))
    check = "it integrates to 1"
    sheet.assume(
        r"Treat the degree as continuous, with $\gamma > 1$.",
        P(k),
        law,
        check,
        lambda e: same(-(e * k / (1 - gamma)).xreplace({k: kmin}), 1),
    )
    above = sympy.powsimp(sympy.cancel(primitive.xreplace({k: kc}) / primitive.xreplace({k: kmin})))
    check = "its derivative is -P(kc), and it tends to 0"
    sheet.exact(
        "The share of nodes above $k_c$ is",
        symbol("Q"),
        above,
        check,
        lambda e: same(e.diff(kc), -law.xreplace({k: kc})) and tends(e.xreplace(shifted), kc, 0),
        middle=sympy.Integral(law, (k, kc, sympy.oo)),
    )
    sheet.assume("Let $k_c$ be the degree that one node in $N$ exceeds.", symbol("Q"), 1 / size)
    x = sympy.Dummy(real=True)
    logarithm = sympy.solve(sympy.expand_log(sympy.log(size * above.xreplace({kc: kmin * sympy.exp(x)}))), x)[
        0
    ]
    cutoff = kmin * size ** sympy.factor(logarithm / sympy.log(size))
    sheet.exact(
        "Solving for it gives the natural cutoff.",
        kc,
        cutoff,
        "Q is 1/N there",
        lambda e: same(above.xreplace({kc: e}) * size, 1),
        when=gamma > 1,
    )
    sheet.conclude()


def _from_m(integrand: sympy.Expr) -> sympy.Expr:
    return sympy.Integral(integrand, (k, m, sympy.oo))


def _tail(integrand: sympy.Expr) -> sympy.Expr:
    """Integrate a rational function of k from m on."""
    primitive = sympy.integrate(sympy.apart(integrand, k), k)
    value = sympy.expand_log(sympy.limit(primitive, k, sympy.oo) - tidy(primitive.xreplace({k: m})))
    sums = (call.args[0] for call in value.atoms(sympy.log) if call.args[0].is_Add)  # gathered into one
    rule = {sympy.log(a): sympy.log(1 + 1 / (a - 1)) + sympy.expand_log(sympy.log(a - 1)) for a in sums}
    return sympy.expand(value.xreplace(rule), log=False)


def _ba_law(sheet: Sheet) -> tuple[sympy.Expr, sympy.Expr]:
    law = k**-3 / _tail(k**-3)
    sentence = "Take the Barabási-Albert degrees as continuous from $m$ on, uncorrelated and annealed."
    sheet.assume(sentence, P(k), law, "it integrates to 1", lambda e: by_quadrature(e, k, m)(sympy.S.One))
    return law, sheet.exact(
        "The mean degree is",
        k1,
        _tail(k * law),
        QUADRATURE,
        by_quadrature(k * law, k, m),
        middle=_from_m(k * law),
    )


def ba_sis_prevalence(sheet: Sheet) -> None:
    """The SIS prevalence on the Barabási-Albert law, for any m."""
    own, theta = symbol("rho_k"), symbol("Theta")
    rate = class_rate("sis", own, k * theta).xreplace({s: 1 - own, beta: lam, mu: 1})
    sheet.assume(r"This is SIS by degree class, with the time in units of $1/\mu$.", slope(own), rate)
    law, mean_degree = _ba_law(sheet)
    steady = sheet.exact(
        "In the steady state each class has the prevalence",
        own,
        sympy.solve(rate, own)[0],
        "the rate is zero there",
        lambda e: same(rate.xreplace({own: e}), 0),
    )
    weighted = k * law * steady / mean_degree
    closed = sympy.factor(_tail(weighted))
    sheet.exact(
        r"$\Theta$ is the average of that over the ends of edges.",
        theta,
        closed,
        QUADRATURE,
        by_quadrature(weighted, k, m),
        middle=_from_m(weighted),
    )
    (logarithm,) = closed.atoms(sympy.log)
    value = sympy.cancel(theta * logarithm / closed)
    root = sympy.factor(sympy.solve(logarithm.args[0] - sympy.exp(value), theta)[0])
    sheet.exact(
        r"Its positive solution exists for every $\lambda$.",
        theta,
        root,
        "it solves the equation",
        lambda e: same(closed.xreplace({theta: e}) / e, 1),
    )
    overall = sympy.factor(_tail(law * steady))
    prevalence = symbol("rho")
    sheet.exact(
        "The prevalence is the average over the nodes.",
        prevalence,
        overall,
        QUADRATURE,
        by_quadrature(law * steady, k, m),
        middle=_from_m(law * steady),
    )
    final = sympy.factor(overall.xreplace({logarithm: value})).xreplace({theta: root})
    sentence = r"Now put $\Theta$ in. The case $m = 1$ is Eq. 4 of Ossada et al. (2013)."
    sheet.exact(
        sentence,
        prevalence,
        final,
        "it equals the last step at that Theta",
        lambda e: same(overall.xreplace({theta: root}), e),
    )
    sheet.conclude()
    sheet.defaults["m"] = sympy.S.One


def ba_sir_size(sheet: Sheet) -> None:
    """The SIR size R ~ exp(-2/(<k> lambda)) on the Barabási-Albert law, for small lambda."""
    own, phi, x = symbol("s_k"), symbol("phi"), symbol("x")
    rate = -class_rate("si", own, k).xreplace({s: own, beta: lam})
    sentence = (
        r"This is SIR by degree class, with $\mu = 1$. Let $\phi$ be the time integral of $\Theta$, "
        "which at the end is the removed share of edge ends."
    )
    sheet.assume(sentence, slope(own, phi), rate)
    left = linear_solution(rate, own, sympy.S.One).xreplace({t: phi})
    sheet.exact(
        "From a vanishing seed its solution is", of_t("s_k", phi), left, SOLVES, solves(rate, own, 1, phi)
    )
    law, mean_degree = _ba_law(sheet)

    def removed(weight: sympy.Expr) -> tuple[sympy.Expr, Test]:
        # With k = m u, the integral of exp(-x u)/u^n from 1 on is the exponential integral E_n(x).
        factor, power = (m * weight.xreplace({k: m * gap})).as_independent(gap)
        test = by_quadrature(weight * (1 - left), k, m)
        return 1 - factor * sympy.expint(-power.exp, x), lambda e: test(e.xreplace({x: lam * m * phi}))

    ends, test = removed(k * law / mean_degree)
    sheet.exact(
        r"At the end $\phi$ is the removed share of edge ends. With $x = \lambda m \phi$ that is",
        phi,
        ends,
        QUADRATURE,
        test,
        middle=_from_m(k * law / mean_degree * (1 - left)),
    )
    size, test = removed(law)
    sheet.exact(
        "The share of nodes that is removed is",
        symbol("R"),
        size,
        QUADRATURE,
        test,
        middle=_from_m(law * (1 - left)),
    )

    def leading(e: sympy.Expr) -> sympy.Expr:
        # sympy's series of E_n takes a wrong branch, so go down to E_1 = -EulerGamma - log x + O(x).
        def lowered(n: int, _: sympy.Expr = x) -> sympy.Expr:
            return (
                -sympy.EulerGamma - sympy.log(x) if n == 1 else (sympy.exp(-x) - x * lowered(n - 1)) / (n - 1)
            )

        return sympy.factor(sympy.series(e.replace(sympy.expint, lowered), x, 0, 2).removeO())

    def near(exact: sympy.Expr) -> Test:
        return lambda e: abs(((exact - e) / x).xreplace({x: sympy.Rational(1, 10**12)}).evalf(15)) < 1e-9

    check = "at x = 1e-12 the error is below 1e-9 x"
    small = sheet.approximate(r"For a small $\lambda$, $x$ is small.", phi, leading(ends), check, near(ends))
    first = sheet.approximate(
        "To the same order, the share that is removed is", symbol("R"), leading(size), check, near(size)
    )
    root = sympy.exp(
        sympy.expand(
            sympy.solve((small / x).xreplace({sympy.log(x): gap}) - 1 / (lam * m), gap, check=False)[0]
        )
    )
    sheet.exact(
        "The first of these two can be solved for $x$.",
        x,
        root,
        "it solves that equation",
        lambda e: same(small.xreplace({x: e}) * lam * m, e),
    )
    final = first.xreplace({x: root}).xreplace({m: sympy.solve(mean_degree - k1, m)[0]})
    sentence = "So there is no threshold, but the outbreak is exponentially small."
    sheet.approximate(
        sentence,
        symbol("R"),
        final,
        "it is R at that x",
        lambda e: same(e.xreplace({k1: mean_degree}), first.xreplace({x: root})),
    )
    sheet.conclude()


ENTRIES = {
    "powerlaw-moments": powerlaw_moments,
    "powerlaw-moments-discrete": discrete_moments,
    "natural-cutoff": natural_cutoff,
    "ba-sis-prevalence": ba_sis_prevalence,
    "ba-sir-size": ba_sir_size,
}
