"""Two solvable kernels: the assortative one of Moreno, Gómez and Pacheco (2003), and hubs with leaves."""

from __future__ import annotations

import sympy

from epitheory.network.kernels import families as kernels
from epitheory.notation.printing import given, over, readable
from epitheory.notation.symbols import P, k, kp, mean, q, symbol
from epitheory.symbolic.derive.catalogue.correlated import CONNECTIVITY, vector
from epitheory.symbolic.derive.catalogue.scale_free import kmin, power_sum
from epitheory.symbolic.derive.operations import ON_CLASSES, Classes, gamma, largest, same, threshold, total
from epitheory.symbolic.derive.steps import Sheet

alpha = symbol("alpha")


def _kernel(sheet: Sheet) -> tuple[sympy.Expr, Classes]:
    formula = kernels.assortative(alpha).formula
    assert formula is not None
    classes = Classes(lambda to, start: formula.xreplace({k: start, kp: to}))
    sentence = (
        "A share alpha of the edges stays within its class (Eq. 9 of Moreno et al.). q(k) = k P(k)/<k>."
    )
    sheet.assume(
        sentence, given(kp, k), formula, "each row sums to 1", lambda e: classes.equal(over(kp, e), 1, (k,))
    )
    return formula, classes


def _secular(sheet: Sheet) -> tuple[sympy.Expr, sympy.Matrix, Classes]:
    formula, classes = _kernel(sheet)
    overlap, inner = symbol("X"), over(kp, q(kp) * vector(kp))
    sheet.assume("Let v be the eigenvector of C = k P(k'|k) for Lambda_m, and", overlap, inner)
    image = total(kp, k * formula * vector(kp)).subs(total(kp, q(kp) * vector(kp)), overlap)
    image = sympy.collect(image, [overlap], sympy.factor)
    applied = over(kp, CONNECTIVITY * vector(kp))
    sheet.exact(
        "The eigenvalue equation is",
        largest * vector(k),
        image,
        ON_CLASSES,
        lambda e: classes.equal(applied, e.xreplace({overlap: inner}), (k,)),
    )
    solved = readable(sympy.factor(sympy.solve(largest * vector(k) - image, vector(k))[0]))
    sheet.exact(
        "so that",
        vector(k),
        solved,
        "it solves that equation",
        lambda e: same(image.xreplace({vector(k): e}), largest * e),
    )
    secular = sympy.factor(total(k, q(k) * solved / overlap))
    matrix = classes.matrix(CONNECTIVITY, k, kp)

    def is_eigenvector(e: sympy.Expr) -> bool:
        image = sympy.Matrix([x / (largest - alpha * x) for x in classes.k])
        return same((largest * sympy.eye(3) - matrix) * image, (1 - classes(e)) * sympy.Matrix(classes.k))

    sentence = (
        "Put into X, that gives the secular equation. For 0 < alpha < 1, Lambda_m is its root above "
        "alpha kc, so it diverges with kc."
    )
    sheet.exact(
        sentence,
        sympy.S.One,
        secular,
        "on three classes, v is an eigenvector exactly when it holds",
        is_eigenvector,
    )
    return secular, matrix, classes


def assortative_secular(sheet: Sheet) -> None:
    """The secular equation for Lambda_m of the assortative kernel."""
    _secular(sheet)
    sheet.conclude()


def assortative_shift(sheet: Sheet) -> None:
    """The first-order shift of Lambda_m with alpha."""
    secular, matrix, classes = _secular(sheet)
    first, shift = sympy.Dummy(positive=True), sympy.Dummy()
    (average,) = secular.atoms(mean)
    summand = secular.xreplace({average: P(k) * average.args[0]}).xreplace({largest: first + alpha * shift})
    orders = [total(k, summand.diff(alpha, n).xreplace({alpha: 0})) for n in (0, 1)]
    base = sympy.solve(orders[0] - 1, first)[0]
    series = base + alpha * sympy.expand(sympy.solve(orders[1].xreplace({first: base}), shift)[0])

    def perturbs(e: sympy.Expr) -> bool:  # first-order perturbation theory, with the two eigenvectors at 0
        right, left = sympy.Matrix(classes.k), sympy.Matrix([[x * p for x, p in classes.p.items()]])
        return same((left * matrix * right)[0], classes(e) * (left * right)[0])

    sentence = "Expand in alpha. That is good only while alpha kc is well below <k^2>/<k>."
    sheet.approximate(
        sentence, largest, series, "on three classes it equals first-order perturbation theory", perturbs
    )
    sheet.conclude()


def assortative_correlation(sheet: Sheet) -> None:
    """The assortativity of that kernel is r = alpha."""
    formula, classes = _kernel(sheet)
    pairs = over(k, over(kp, q(k) * given(kp, k) * k * kp))
    product = sympy.collect(total(k, total(kp, q(k) * formula * k * kp)), alpha)
    sheet.exact(
        "The mean product of the degrees at the two ends of an edge is",
        pairs,
        product,
        ON_CLASSES,
        lambda e: classes.equal(pairs, e),
    )
    middle, square = total(k, q(k) * k), total(k, q(k) * k**2)
    sentence = "r is their covariance over the variance of one end."
    definition = sheet.assume(sentence, symbol("r"), (pairs - middle**2) / (square - middle**2))
    value = sympy.cancel(definition.xreplace({pairs: product}))
    sheet.exact(
        "The moments cancel, unless all degrees are equal.",
        symbol("r"),
        value,
        ON_CLASSES,
        lambda e: classes.equal(pairs - middle**2, e * (square - middle**2)),
    )
    sheet.conclude()


def hub_leaf_threshold(sheet: Sheet) -> None:
    """The SIR threshold that survives when hubs mostly meet leaves."""
    a, branching, g = symbol("a"), symbol("B"), sympy.Function("g", positive=True)
    norm = over(symbol("l"), symbol("l") * g(symbol("l")) * P(symbol("l")))
    among = g(k) * g(kp) * kp * P(kp) / norm
    classes = Classes(lambda to, start: classes(among.xreplace({k: start, kp: to})))
    sentence = (
        "A node of degree k > 1 meets a leaf with probability 1 - g(k). Among the degrees above 1, "
        "over which all sums run,"
    )
    sheet.assume(
        sentence,
        given(kp, k),
        among,
        "each row sums to g(k)",
        lambda e: classes.equal(over(kp, e), g(k), (k,)),
    )
    sheet.assume(
        "A leaf passes nothing on, so only those degrees count in the branching matrix.",
        sympy.Function("M")(k, kp),
        (kp - 1) * given(kp, k),
    )
    term = (kp - 1) * among * g(kp) / g(k)
    value = over(kp, term * norm) / norm
    matrix = classes.matrix((kp - 1) * given(kp, k), k, kp)
    sentence = "It has rank one, with the eigenvector g and the eigenvalue"
    sheet.exact(
        sentence,
        branching,
        value,
        "on three classes M^2 = B M",
        lambda e: same(matrix * matrix, classes(e) * matrix),
    )
    sheet.assume("Let P(k) be proportional to k^-gamma from kmin = 2 on, and", g(k), k**-a)
    converges = (2 * a > 3 - gamma) & (gamma > 2)
    sums = []
    for call, name, sentence in (
        (over(kp, term * norm), "U", "The upper sum converges when a > (3 - gamma)/2,"),
        (norm, "L", "and the lower one is"),
    ):
        each = call.args[1].xreplace({call.args[0]: k}).xreplace({g(k): k**-a, P(k): k**-gamma})

        def test(e: sympy.Expr, term: sympy.Expr = each) -> bool:
            far = e.xreplace({kmin: 40, gamma: 30, a: 1}).evalf()
            return same(e - e.xreplace({kmin: kmin + 1}), term.xreplace({k: kmin})) and abs(far) < 1e-30

        sums.append(
            sheet.exact(
                sentence,
                symbol(name),
                power_sum(each, kmin),
                "raising kmin by 1 removes the first term, and it tends to 0",
                test,
            )
        )
    ratio = (sums[0] / sums[1]).xreplace({kmin: 2})
    sheet.exact(
        "So B is finite even where <k^2> is not.",
        branching,
        ratio,
        "it is U/L",
        lambda e: same(e * sums[1].xreplace({kmin: 2}), sums[0].xreplace({kmin: 2})),
        when=converges,
    )
    sentence = "So SIR has a threshold in the excess theory, though SIS has none for gamma <= 3."
    sheet.exact(
        sentence,
        threshold,
        1 / ratio,
        "each case then gives one more",
        lambda e: same(e * ratio, 1),
        when=converges,
    )
    sheet.conclude()
    sheet.conclude(-2)
    sheet.notes.append("for a <= (3 - gamma)/2 the upper sum diverges, and the threshold vanishes")


ENTRIES = {
    "assortative-secular": assortative_secular,
    "assortative-correlation": assortative_correlation,
    "assortative-shift": assortative_shift,
    "hub-leaf-threshold": hub_leaf_threshold,
}
