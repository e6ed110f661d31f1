"""Any physical kernel: the threshold and its bounds (Boguñá, Pastor-Satorras and Vespignani 2003).

Sums are worked by rules that hold for any number of classes, and checked by writing them out on three.
"""

from __future__ import annotations

import sympy

from epitheory.notation.symbols import P, given, k, kc, kp, least, over, symbol
from epitheory.symbolic.algebra import POSITIVE, signs
from epitheory.symbolic.derive.catalogue.degree_based import onset_of, write_ratio
from epitheory.symbolic.derive.catalogue.scale_free import INTEGRAL, integral, integrates, kmin
from epitheory.symbolic.derive.operations import (
    ON_CLASSES,
    Classes,
    gamma,
    gap,
    k2,
    knn,
    largest,
    same,
    tends,
    total,
)
from epitheory.symbolic.derive.steps import Sheet
from epitheory.symbolic.network.eigenvalues import write_eigenvalue
from epitheory.symbolic.network.structure import Network

CONNECTIVITY = k * given(kp, k)
entry, vector, other = (
    sympy.Function("C"),
    sympy.Function("v", positive=True),
    sympy.Function("u", positive=True),
)
_BALANCE = {given(kp, k): kp * P(kp) * given(k, kp) / (k * P(k))}


def _connectivity(sheet: Sheet) -> None:
    sheet.assume(
        r"The connectivity matrix has the largest eigenvalue $\Lambda_m$.", entry(k, kp), CONNECTIVITY
    )


def _balance(sheet: Sheet) -> None:
    ends = k * P(k) * given(kp, k)
    sentence = "Every edge has two ends, which is detailed balance (Eq. 5)."
    sheet.assume(
        sentence,
        ends,
        ends.xreplace(_BALANCE),
        "the classes used in the checks obey it",
        lambda e: Classes().equal(ends, e, (k, kp)),
    )


def threshold_correlated(sheet: Sheet) -> None:
    """The threshold 1/Lambda_m of a correlated network, by linearisation."""
    write_ratio(onset_of(sheet, "sis", "annealed", Network()))


def uncorrelated_eigenvalue(sheet: Sheet) -> None:
    """Lambda_m = <k^2>/<k> without correlations."""
    write_eigenvalue(sheet, Network.of(None, None), "connectivity", largest)
    sheet.conclude()


def knn_identity(sheet: Sheet) -> None:
    """<k^2> as a sum over the neighbours' mean degree (Eq. 6 of Boguñá et al.)."""
    _balance(sheet)
    sheet.assume("The mean degree of a node's neighbours is", knn(k), over(kp, kp * given(kp, k)))
    term = k**2 * P(k) * given(kp, k)
    both = over(k, over(kp, term))
    right = total(kp, total(k, term.xreplace(_BALANCE)))
    sheet.exact(
        "Multiply the balance by $k$ and sum over both degrees. Its right side gives",
        both,
        right,
        ON_CLASSES,
        lambda e: Classes().equal(both, e),
    )
    sheet.exact(
        "By its left side, where the sum over $k'$ is 1, the same sum is",
        right,
        total(k, total(kp, term)),
        ON_CLASSES,
        lambda e: Classes().equal(right, e),
    )
    sheet.conclude()


def knn_scaling(sheet: Sheet) -> None:
    """Why k_nn must diverge with kc for 2 < gamma < 3 (Eqs. 7 and 8 of Boguñá et al.)."""
    c, a, b, r, part = map(symbol, ("C", "a", "b", "r", "S"))
    between = {gamma: 3 - 1 / (1 + gap)}
    sheet.assume(
        r"Take continuous degrees from $k_{\min}$ to $k_c$, with $2 < \gamma < 3$.", P(k), c * k**-gamma
    )
    exact = integral(c * k ** (2 - gamma))

    def upper(e: sympy.Expr) -> sympy.Expr:
        return sympy.powsimp(
            sympy.factor_terms(e.replace(lambda p: p.is_Pow and p.base == kmin, lambda _: sympy.S.Zero))
        )

    def keeps_growth(whole: sympy.Expr, e: sympy.Expr) -> bool:
        return same(e.diff(kc), whole.diff(kc)) and same(
            e.diff(kc, 2) * kc * e, (e.diff(kc) * kc - e) * e.diff(kc)
        )

    dropped = "it is a pure power of kc, and only a constant is left out"
    moment = sheet.approximate(
        r"By Eq. 6 the sum of $k P(k) k_{nn}(k)$ equals $\langle k^2 \rangle$, which diverges (Eq. 7).",
        k2,
        upper(exact),
        dropped,
        lambda e: keeps_growth(exact, e),
    )
    sheet.assume(
        r"Suppose that $k_{nn}$ is a power. The paper has $\alpha$ and $\beta$ for $a$ and $b$.",
        knn(k),
        a * k**b,
    )
    integrand = c * a * k ** (1 - gamma + b)
    summed = sheet.exact(
        "The sum is then",
        part,
        integral(integrand),
        INTEGRAL,
        integrates(integrand),
        when=sympy.Ne(b, gamma - 2),
        middle=sympy.Integral(integrand, (k, kmin, kc)),
    )
    bounded = sympy.factor_terms(summed.replace(lambda p: p.is_Pow and p.base == kc, lambda _: sympy.S.Zero))
    low = {gamma: b + 2 + gap}
    sentence = (
        r"For $b < \gamma - 2$, disassortative mixing included, it stays finite, so $a$ itself must "
        "diverge."
    )
    sheet.approximate(
        sentence,
        part,
        bounded,
        "it is the limit as kc grows",
        lambda e: tends(summed.xreplace(low), kc, e.xreplace(low)),
        when=b < gamma - 2,
    )
    ratio = sympy.powsimp(sympy.factor_terms(upper(summed) / moment))
    sentence = (
        r"For $\gamma - 2 < b < 1$ it diverges, but its share of $\langle k^2 \rangle$ falls, so again "
        "$a$ must diverge."
    )
    check = "times <k^2> it is the growing part of the sum"
    sheet.approximate(
        sentence, part / k2, ratio, check, lambda e: keeps_growth(summed, e * moment), when=b > gamma - 2
    )
    share = sympy.powsimp(ratio.xreplace({a: r * kc ** (1 - b)}))
    sentence = (
        r"For $b > 1$ the sum would be too large unless $a = r k_c^{1 - b}$, where $r \leq 1$ because "
        r"$k_{nn} \leq k_c$. Its share is then"
    )
    sheet.approximate(
        sentence,
        part / k2,
        share,
        "it does not depend on kc, and is the last step at that a",
        lambda e: not e.has(kc) and same(e.xreplace({r: a * kc ** (b - 1)}), ratio),
        when=b > 1,
    )
    needed = sympy.solve(share - 1, r, check=False)[0]

    def too_large(e: sympy.Expr) -> bool:
        return (
            same(share.xreplace({r: e}), 1)
            and signs((e - 1).xreplace(between | {b: 1 + symbol("x")})) == POSITIVE
        )

    sentence = (
        "Eq. 8 asks for that share to be 1, which takes an $r$ above 1. So $k_{nn}$ diverges at other "
        "degrees too."
    )
    sheet.exact(
        sentence,
        r,
        needed,
        "the share is 1 there, and r > 1",
        too_large,
        when=(b > 1) & (gamma > 2) & (gamma < 3),
    )
    sheet.conclude()


def _self_adjoint(sheet: Sheet) -> None:
    term = P(k) * other(k) * CONNECTIVITY * vector(kp)
    left, swap = over(k, over(kp, term)), {k: kp, kp: k}
    right = over(k, over(kp, term.xreplace(_BALANCE).xreplace(swap)))
    sentence = (
        "By balance, $C$ is self-adjoint under the weight $P(k)$: any two vectors $u$ and $v$ can "
        "change places."
    )
    sheet.exact(sentence, left, right, ON_CLASSES, lambda e: Classes().equal(left, e))


def _example(classes: Classes, kind: str) -> dict[sympy.Symbol, sympy.Expr]:
    """Return numbers for the three classes, with a kernel that is uncorrelated, bipartite or neither."""
    a, b, c = classes.k
    degree = {a: 2, b: 2, c: 5} if kind == "bipartite" else {a: 1, b: 2, c: 5}
    share = dict(zip(classes.k, (sympy.Rational(n, 7) for n in (3, 2, 2)), strict=True))
    ends = {x: degree[x] * share[x] for x in classes.k}
    edges = {}
    for pair, name in classes.edges.items():
        x, y = sorted(pair, key=classes.k.index)
        uncorrelated = ends[x] * ends[y] / sum(ends.values())
        edges[name] = {"uncorrelated": uncorrelated, "bipartite": ends[x] * int(y == c)}.get(
            kind, uncorrelated / 3
        )
    return {x: sympy.S(d) for x, d in degree.items()} | {classes.p[x]: share[x] for x in classes.k} | edges


def _bounds_square(bound: sympy.Expr, tight: str) -> bool:
    """Tell whether Lambda_m^2 >= bound on three examples, with equality on the one named."""
    classes = Classes()
    written = bound.replace(
        least,
        lambda x, body: sympy.Min(
            *(classes(classes.freed(body, {x: each})) for each in classes.k), evaluate=False
        ),
    )
    for kind in ("uncorrelated", "bipartite", "assortative"):
        numbers = _example(classes, kind)
        root = max(classes.matrix(CONNECTIVITY, k, kp).xreplace(numbers).charpoly().real_roots())
        slack = root**2 - classes(written).xreplace(numbers)
        if not (same(slack, 0) if kind == tight else slack == 0 or slack.evalf(30) > 0):
            return False
    return True


def frobenius_bound(sheet: Sheet) -> None:
    """The Frobenius bound on Lambda_m (Eqs. 4 and 9 of Boguñá et al.)."""
    _connectivity(sheet)
    _balance(sheet)
    _self_adjoint(sheet)
    middle, ratio = symbol("l"), sympy.Function("F")
    term = CONNECTIVITY.xreplace({kp: middle}) * CONNECTIVITY.xreplace({k: middle}) * kp / k
    twice, classes = over(middle, over(kp, term)), Classes()
    matrix = classes.matrix(CONNECTIVITY, k, kp)
    applied = matrix * matrix * sympy.Matrix(classes.k)

    def is_ratio(e: sympy.Expr) -> bool:
        return same(classes.matrix(e * k, k, symbol("unused"))[:, 0], applied)

    check = "on three classes it is that entry of the matrix product"
    sheet.exact("Apply $C$ twice to the vector $k$, and divide by $k$.", ratio(k), twice, check, is_ratio)
    short = sheet.exact(
        "The inner sum is the neighbours' mean degree.",
        ratio(k),
        total(middle, total(kp, term)),
        check,
        is_ratio,
    )
    sentence = (
        r"Take $u$ to be the positive eigenvector of $\Lambda_m$. Then $\Lambda_m^2$ is the average of "
        "$F(k)$ with the weights $P(k) u(k) k$, and so at least its smallest value (Eqs. 4 and 9)."
    )
    check = "it holds for three exact kernels, with equality for the uncorrelated one"
    sheet.exact(
        sentence, largest**2, least(k, short), check, lambda e: _bounds_square(e, "uncorrelated"), ">="
    )
    smallest = symbol("F_min")
    sheet.exact(
        "With $F_{min}$ for that smallest value, the bound is",
        largest,
        sympy.solve(largest**2 - smallest, largest)[0],
        check,
        lambda e: _bounds_square((e**2).xreplace({smallest: least(k, short)}), "uncorrelated"),
        ">=",
    )
    sheet.conclude()
    sheet.notes.append(
        "this bound can stay finite while Lambda_m diverges; second-moment-bound proves the theorem"
    )


def second_moment_bound(sheet: Sheet) -> None:
    """Lambda_m >= sqrt(<k^2>), so that no kernel restores the threshold when <k^2> diverges."""
    _connectivity(sheet)
    _balance(sheet)
    _self_adjoint(sheet)
    row = over(kp, CONNECTIVITY)
    image = sheet.exact(
        "$C$ maps the vector of ones to",
        row,
        total(kp, CONNECTIVITY),
        ON_CLASSES,
        lambda e: Classes().equal(row, e, (k,)),
    )
    length = over(k, P(k) * row**2)
    square = sheet.exact(
        "The ones have length 1 under that weight, and their image has the squared length",
        length,
        total(k, P(k) * image**2),
        ON_CLASSES,
        lambda e: Classes().equal(length, e),
    )
    sentence = "A self-adjoint, non-negative matrix stretches no vector by more than its largest eigenvalue."
    check = "it holds for three exact kernels, with equality for the bipartite one"
    sheet.exact(
        sentence, largest, sympy.sqrt(square), check, lambda e: _bounds_square(e**2, "bipartite"), ">="
    )
    sheet.conclude()


ENTRIES = {
    "threshold-correlated": threshold_correlated,
    "uncorrelated-eigenvalue": uncorrelated_eigenvalue,
    "knn-identity": knn_identity,
    "knn-scaling": knn_scaling,
    "frobenius-bound": frobenius_bound,
    "second-moment-bound": second_moment_bound,
}
