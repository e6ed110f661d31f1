"""Uncorrelated networks by degree class: early growth, timescales and the three thresholds."""

from __future__ import annotations

import functools

import sympy

from epitheory.notation.printing import over
from epitheory.notation.symbols import P, k, symbol
from epitheory.symbolic.derive.catalogue.mixed import SOLVES
from epitheory.symbolic.derive.operations import (
    ON_CLASSES,
    QUADRATURE,
    Classes,
    beta,
    by_quadrature,
    class_rate,
    first_order,
    i0,
    k1,
    k2,
    lam,
    linear_solution,
    mu,
    of_t,
    s,
    same,
    second_order,
    slope,
    solves,
    t,
    threshold,
    total,
)
from epitheory.symbolic.derive.steps import Sheet

theta, tau, own = symbol("Theta"), symbol("tau"), symbol("i_k")
_infected = sympy.Function("i", positive=True)  # i_k under a sum
_THEORIES = {
    "annealed": (
        k,
        "Edges are redrawn all the time (annealed), and reach the degree k in proportion to k P(k), so",
    ),
    "excess": (
        k - 1,
        "An infected node got its infection along one edge, which leaves k - 1 to pass it on (excess), so",
    ),
}


def _growth(sheet: Sheet, model: str, theory: str) -> tuple[sympy.Expr, sympy.Expr, sympy.Expr]:
    """Return the linearised di_k/dt, the weight of a class in Theta, and Theta's growth rate."""
    full = class_rate(model, own, k * theta).xreplace({s: 1 - own - (symbol("r_k") if model == "sir" else 0)})
    sentence = f"{model.upper()} by degree class, where Theta is the chance that an edge brings infection."
    sheet.assume(
        sentence,
        slope(own),
        full,
        "nothing happens without infection",
        lambda e: e.xreplace({own: 0, theta: 0}) == 0,
    )
    ends, sentence = _THEORIES[theory]
    weight = ends * P(k) / k1
    sheet.assume(sentence, theta, over(k, ends * P(k) * _infected(k)) / k1)
    small = [own, theta, symbol("r_k")]
    linear = first_order(full, small)
    sheet.approximate(
        "Early on, few are infected.",
        slope(own),
        linear,
        "what is left out is quadratic",
        lambda e: second_order(full - e, small),
    )
    driven, decay = linear.xreplace({own: 0}), linear.diff(own)
    rate = sympy.collect(sympy.expand(total(k, weight * driven) / theta + decay), beta)
    defined = {theta: over(k, weight * _infected(k))}
    classes = Classes()

    def sums(e: sympy.Expr) -> bool:
        written = classes(defined[theta])
        each = over(k, weight * linear.xreplace({own: _infected(k), theta: written}))
        return classes.equal(each, e.xreplace({theta: written}))

    sheet.exact(
        "Summing with the weights of Theta closes the equation.", slope(theta), rate * theta, ON_CLASSES, sums
    )
    return linear, weight, rate


def _timescale(sheet: Sheet, rate: sympy.Expr) -> sympy.Expr:
    top, bottom = sympy.fraction(sympy.together(1 / rate))
    scale = top / sympy.collect(bottom, beta)
    check = "exp(t/tau) solves the equation"
    return sheet.exact(
        "So Theta grows like exp(t/tau), with",
        tau,
        scale,
        check,
        lambda e: solves(rate * theta, theta, 1)(sympy.exp(t / e)),
        when=sympy.Ne(sympy.factor_terms(bottom).as_independent(k2, as_Add=False)[1], 0),
    )


def early_growth(sheet: Sheet) -> None:
    """Theta(t), i_k(t) and i(t) of SI at early times."""
    linear, weight, rate = _growth(sheet, "si", "excess")
    start, sheet.needs_edges = sympy.factor(total(k, weight * i0)), True
    sheet.exact(
        "If every node has an edge and every class starts at i0,",
        of_t("Theta", 0),
        start,
        ON_CLASSES,
        lambda e: Classes().equal(over(k, weight * i0), e),
    )
    course = linear_solution(rate * theta, theta, start)
    sheet.exact("and then", of_t("Theta"), course, SOLVES, solves(rate * theta, theta, start))
    (rise,) = course.atoms(sympy.exp)
    driven = linear.xreplace({theta: course})
    each = i0 + sympy.factor(
        (linear_solution(driven, own, i0) - i0).replace(sympy.exp, lambda _: tau)
    ).xreplace({tau: rise})
    sheet.exact(
        "Each class gains in proportion to its degree.", of_t("i_k"), each, SOLVES, solves(driven, own, i0)
    )
    overall = i0 + total(k, P(k) * k) * (each - i0) / k

    def masked(e: sympy.Expr) -> sympy.Expr:  # the exponential is the same for every class
        return e.replace(sympy.exp, lambda power: tau ** sympy.cancel(power / rise.args[0]))

    sheet.exact(
        "Averaging over the classes gives the prevalence.",
        of_t("i"),
        overall,
        ON_CLASSES,
        lambda e: Classes().equal(over(k, P(k) * masked(each)), masked(e)),
    )
    for number in (-1, -2, -3):
        sheet.conclude(number, when=k2 >= k1**2)


def _timescale_of(model: str, theory: str, sheet: Sheet) -> None:
    scale = _timescale(sheet, _growth(sheet, model, theory)[2])
    sheet.conclude()
    z = symbol("z")
    generating = sympy.exp(k1 * (z - 1))
    second = sympy.expand((z * generating.diff(z)).diff(z).xreplace({z: 1}))

    def by_series(e: sympy.Expr) -> bool:
        terms = sum(sympy.S(n) ** 2 * k1**n / sympy.factorial(n) for n in range(9))
        return bool(sympy.series(e * sympy.exp(k1) - terms, k1, 0, 9).removeO() == 0)

    sentence = "For Poisson degrees the generating function is exp(<k>(z - 1)), so"
    sheet.exact(sentence, k2, second, "it matches the sum over k, power by power to the eighth", by_series)
    poisson = sympy.factor(scale.xreplace({k2: second}))
    sheet.exact(
        "and the timescale becomes",
        symbol("tau_Poisson"),
        poisson,
        "it is tau at that second moment",
        lambda e: same(scale.subs(k2, second) / e, 1),
    )
    sheet.conclude()


def _threshold(sheet: Sheet, rate: sympy.Expr, sentence: str, name: sympy.Symbol = threshold) -> sympy.Expr:
    scaled = sympy.numer(sympy.together(rate.xreplace({beta: lam * mu})))
    value = sympy.factor(sympy.solve(scaled, lam, check=False)[0])
    top, bottom = sympy.fraction(value)
    if top.could_extract_minus_sign():
        top, bottom = -top, -bottom
    return sheet.exact(
        sentence,
        name,
        top / bottom,
        "the growth is zero there",
        lambda e: same(rate.xreplace({beta: e * mu}), 0),
        when=bottom > 0,
    )


def _by_growth(model: str, theory: str, sheet: Sheet, name: sympy.Symbol = threshold) -> sympy.Expr:
    return _threshold(
        sheet, _growth(sheet, model, theory)[2], "The infection grows when lambda = beta/mu is above", name
    )


def _by_edges(sheet: Sheet, name: sympy.Symbol = threshold) -> sympy.Expr:
    density = beta * sympy.exp(-(beta + mu) * t)
    chance = sympy.factor(sympy.integrate(density, (t, 0, sympy.oo)))
    sentence = "On a static graph an edge transmits once at most, and only if that comes before recovery."
    sheet.exact(
        sentence,
        symbol("T"),
        chance,
        QUADRATURE,
        by_quadrature(density, t, 0),
    )
    sheet.assume(
        "The graph is taken to be a tree nearby, so each case reaches k - 1 fresh nodes.",
        symbol("R0"),
        symbol("T") * over(k, (k - 1) * k * P(k)) / k1,
    )
    number = sympy.factor(total(k, chance * (k - 1) * k * P(k) / k1))
    sheet.exact(
        "That is",
        symbol("R0"),
        number,
        ON_CLASSES,
        lambda e: Classes().equal(over(k, chance * (k - 1) * k * P(k) / k1), e),
    )
    return _threshold(sheet, number - 1, "R0 passes 1 when lambda = beta/mu is above", name)


def threshold_annealed(sheet: Sheet) -> None:
    """The threshold <k>/<k^2> of SIS and SIR on an annealed network."""
    _by_growth("sis", "annealed", sheet)
    sheet.conclude()


def threshold_excess(sheet: Sheet) -> None:
    """The SIR threshold <k>/(<k^2> - <k>), which leaves out the edge that brought the infection."""
    _by_growth("sir", "excess", sheet)
    sheet.conclude()


def threshold_edge(sheet: Sheet) -> None:
    """The SIR threshold <k>/(<k^2> - 2<k>) on a static, locally tree-like graph."""
    _by_edges(sheet)
    sheet.conclude()


def three_thresholds(sheet: Sheet) -> None:
    """The three SIR thresholds, and why they differ."""
    names = [symbol(f"lambda_{theory}") for theory in ("annealed", "excess", "edge")]
    values: list[sympy.Expr] = []
    for derive in (
        functools.partial(_by_growth, "sir", "annealed"),
        functools.partial(_by_growth, "sir", "excess"),
        _by_edges,
    ):
        values.append(derive(sheet, names[len(values)]))
        sheet.conclude()
    reasons = (
        "The excess theory drops one edge of each case: the one that it was infected by.",
        "The edge theory also lets an edge be used up, so that it decays at the rate beta + mu and not mu.",
    )
    for n, sentence in enumerate(reasons):
        step = sympy.cancel(1 / values[n] - 1 / values[n + 1])
        sheet.exact(
            sentence,
            1 / names[n] - 1 / names[n + 1],
            step,
            "it turns one threshold into the next",
            lambda e, n=n: same(values[n] / (1 - e * values[n]), values[n + 1]),
        )


def timescale_si(sheet: Sheet) -> None:
    """The timescale of SI on a network, and its Poisson limit."""
    _timescale_of("si", "excess", sheet)


def timescale_sis(sheet: Sheet) -> None:
    """The timescale of SIS on an annealed network, and its Poisson limit."""
    _timescale_of("sis", "annealed", sheet)
    sheet.notes.append(
        "a node can be reinfected along any edge, so SIS weights a class by k, and not by k - 1"
    )


def timescale_sir(sheet: Sheet) -> None:
    """The timescale of SIR on a network, and its Poisson limit."""
    _timescale_of("sir", "excess", sheet)


ENTRIES = {
    "early-growth": early_growth,
    "timescale-si": timescale_si,
    "timescale-sis": timescale_sis,
    "timescale-sir": timescale_sir,
    "threshold-annealed": threshold_annealed,
    "threshold-excess": threshold_excess,
    "threshold-edge": threshold_edge,
    "three-thresholds": three_thresholds,
}
