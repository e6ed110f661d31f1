"""Derivations for the user's own model, theory, degrees and kernel."""

import math
import random
from dataclasses import replace

import mpmath
import networkx as nx
import numpy as np
import pytest
import sympy
from scipy import optimize

import epitheory as et
from epitheory.notation import parse
from epitheory.notation.symbols import symbol
from epitheory.symbolic.derive import general
from epitheory.symbolic.derive.run import finished
from epitheory.symbolic.derive.steps import Sheet
from epitheory.symbolic.network.request import Request
from tests.symbolic.network_problems import (
    ASSORTATIVE,
    CUT,
    INFLATED,
    POISSON,
    POWER,
    REGULAR,
    STAGES,
    TWO,
    answer,
)

SIDARTHE = (
    "S' = -S*(a*I + b*D + c*A + d*R); I' = S*(a*I + b*D + c*A + d*R) - (p + z + l)*I; D' = p*I - (h + r)*D;"
    "A' = z*I - (w + m + x)*A; R' = h*D + w*A - (n + y)*R; H' = l*I + r*D + (m + x)*A + (n + y)*R"
)


def written(name, model=None, theory=None, degrees=None, kernel=None, **more):
    """Derive in this process, and return the sheet too."""
    *_, solver = general.write(sheet := Sheet(), name, Request.of(model, theory, degrees, kernel, **more))
    return replace(finished(name, sheet, solver), _model=model and et.Model(model)), sheet


def derived(*arguments, **more):
    return written(*arguments, **more)[0]


@pytest.mark.parametrize(
    ("problem", "printed"),
    [
        (("threshold", "sir", "edge", CUT), "mu/(polylog(a - 2, y)/polylog(a - 1, y) - 2)"),
        (("generating-function", None, None, CUT), "polylog(a, x*y)/polylog(a, y)"),
        (("threshold", "sis", "pairwise", REGULAR), "mu/(n - 1)"),
        (("endemic", "sis", "pairwise", REGULAR), "n*(beta*(n - 1) - mu)/(beta*n*(n - 1) - mu)"),
        (("threshold", "sirs", "pairwise", REGULAR), "mu*(mu + delta)/((n - 2)*mu + (n - 1)*delta)"),
        (("growth-rate", "sir", "pairwise", REGULAR), "beta*(n - 2) - mu"),
        (("threshold", STAGES, "edge", REGULAR), "2*mu*(sqrt((n - 1)/(n - 2)) - 1)"),
        (("final-size", STAGES, "mixed"), "1 + mu/beta*LambertW(-beta/mu*exp(-beta/mu))"),
        (("threshold", "sis", "individual"), "mu/Lambda_A"),
        (("threshold", "sir", "pair"), "mu/(Lambda_H - 1)"),
        (
            ("r0", SIDARTHE),
            "(a + b*p/(h + r) + c*z/(w + m + x) + d*(p*h/(h + r) + z*w/(w + m + x))/(n + y))/(p + z + l)",
        ),
    ],
)
def test_published_results(problem, printed):
    found = derived(*problem).formulas[0].right
    wanted = parse(printed, {"y": sympy.exp(-1 / symbol("kappa"))} if CUT in problem else {})
    point = {x: sympy.Rational(7 + 3 * n, 5) for n, x in enumerate(sorted(wanted.free_symbols, key=str))}
    point |= {symbol("n"): 6, symbol("beta"): 9, symbol("x"): sympy.S.Half}
    assert complex(found.xreplace(point)) == pytest.approx(complex(wanted.xreplace(point)), rel=1e-12)


MODELS = [
    "sis",
    "sirs",
    "sir",
    "seir",
    STAGES,
    "S + I -> E + I : beta; S + A -> E + A : beta/2; E -> I : sigma/3; E -> A : sigma; I -> R : mu; "
    "A -> R : 2",
    "S + I -> 2 I : beta; I -> R : mu; R -> S : delta; I -> S : sigma",
]
LAWS = {
    POISSON: {"z": 5},
    REGULAR: {"n": 4},
    "exponential(rate=a)": {"a": 0.25},
    "powerlaw(gamma=g, kmin=m, kmax=K)": {"g": 3, "m": 2, "K": 50},
    CUT: {"a": 1.5, "kappa": 9},
    TWO: {"p": 0.6, "a": 2, "b": 7},
    "formula(binomial(n, k)*p^k*(1 - p)^(n - k), kmin=0)": {"n": 12, "p": 0.4},
    "formula(binomial(k + s - 1, k)*p^k, kmin=0)": {"s": 2.5, "p": 0.6},
}


def problems(count):
    source = random.Random(14)
    while count:
        model, theory = (
            source.choice(MODELS),
            source.choice(["mixed", "annealed", "excess", "edge", "pairwise"]),
        )
        law, name = source.choice(list(LAWS)), source.choice(["threshold", "growth-rate", "r0", "end"])
        kernel = (
            source.choice([None, None, "assortative(alpha=0.2)"]) if law == TWO or "kmax" in law else None
        )
        returns = "-> S" in str(et.Model(model))
        if not (returns and (theory == "edge" or (theory == "pairwise" and law != REGULAR))):
            count -= 1
            yield {"end": "endemic" if returns else "final-size"}.get(name, name), model, theory, law, kernel


def agrees_with_predict_and_is_told_from_a_wrong_one(name, model, theory, law, kernel):
    found, rates = derived(name, model, theory, law, kernel), {"beta": 1.7, "mu": 1, "sigma": 2, "delta": 0.5}
    rates = {rate: rates[rate] for rate in et.Model(model).parameters}
    ensemble = found._solver.network.ensemble({symbol(x): sympy.nsimplify(v) for x, v in LAWS[law].items()})
    predicted = et.predict(model, ensemble, rates, theory=theory)
    figure = {"growth-rate": "growth_rate", "r0": "reproduction", "endemic": "prevalence"}
    wanted = getattr(predicted, figure.get(name, name.replace("-", "_")))
    assert found.evaluate(**rates, **LAWS[law]) == pytest.approx(wanted, rel=1e-8)

    left, right = found.formulas[0].left, found.result
    if not found._solver.is_open(found.formulas[0].right):
        assert answer(f"{left} = {right}", model, theory, law, kernel).status == "proved"
    left, right = ("tau", f"1/{wanted}") if name == "growth-rate" else (left, wanted)
    values = [f"{x} = {v}" for x, v in (rates | LAWS[law]).items() if f"{x}_c" != str(left)]
    assert answer(f"{left} = 1.001*{right}", model, theory, law, kernel, values).status == "refuted"


@pytest.mark.parametrize("problem", list(problems(12)), ids=str)
def test_random_problems(problem):
    agrees_with_predict_and_is_told_from_a_wrong_one(*problem)


@pytest.mark.slow
@pytest.mark.parametrize("problem", list(problems(100))[12:], ids=str)
def test_more_random_problems(problem):
    agrees_with_predict_and_is_told_from_a_wrong_one(*problem)


@pytest.mark.parametrize(
    "problem",
    [
        ("equations", "sis", "pairwise", POISSON, ASSORTATIVE),
        ("equations", "sir", "pair"),
        ("threshold", "sis", "pairwise"),
        (
            "threshold",
            "S + I -> 2 I : beta; S + J -> I + J : c*beta; I -> J : a; J -> R : g",
            "edge",
            POISSON,
        ),
        ("endemic", "sis", "pairwise", REGULAR),
        ("near-threshold", "sis", "individual"),
        ("eigenvalue", None, None, {1: 0.5, 2: 0.3, 5: 0.2}, ASSORTATIVE),
    ],
    ids=str,
)
def test_each_check_fails_on_a_corrupted_step(problem):
    sheet = written(*problem)[1]
    for step, test in zip(sheet.steps, sheet.tests, strict=True):
        right = step.equation.right
        assert test is None or not test(right * sympy.Rational(8, 7) if right != 0 else sympy.S.One), step


def size_on_a_power_law(theory, saturates, gamma, beta):
    """Solve the self-consistent equation for degrees from 2 on, summing by Euler and Maclaurin."""

    def mean(f):
        def term(k):
            return f(k) * k**-gamma

        tail = mpmath.quad(
            lambda u: term(mpmath.exp(u)) * mpmath.exp(u), mpmath.linspace(math.log(199.5), 150, 40)
        )
        rest = tail + (term(mpmath.mpf(200)) - term(mpmath.mpf(199))) / 24
        return (mpmath.fsum(term(mpmath.mpf(k)) for k in range(2, 200)) + rest) / mpmath.zeta(gamma, 2)

    def caught(edges, u):
        if theory == "edge":
            return -mpmath.expm1(edges * mpmath.log1p(-u))
        return beta * edges * u / (1 + beta * edges * u) if saturates else -mpmath.expm1(-beta * edges * u)

    lost, passed = (1, beta / (1 + beta)) if theory == "edge" else (0, 1)
    first = mean(lambda k: k)

    def gap(logarithm):
        u = mpmath.exp(logarithm)
        return float(mpmath.log(passed * mean(lambda k: k * caught(k - lost, u)) / first / u))

    u = mpmath.exp(optimize.brentq(gap, -60, -1, xtol=1e-6))
    return float(mean(lambda k: caught(k, u)))


@pytest.mark.parametrize(
    ("model", "theory", "gamma", "exponent", "distance", "error"),
    [
        ("sis", "annealed", 2.5, 2, 1e-5, 1e-3),
        ("sir", "edge", 2.5, 2, 1e-5, 1e-3),
        ("sis", "annealed", 3, math.inf, 0.025, 1e-4),
        ("sir", "edge", 3, math.inf, 0.025, 1e-4),
        ("sir", "annealed", 3.5, 2, 1e-4, 2e-3),
        ("sir", "edge", 3.5, 2, 1e-4, 5e-3),
        ("sis", "annealed", 4, 1, 1e-7, 0.2),  # what is left out falls only like log log over log
        ("sir", "edge", 5.5, 1, 1e-4, 1e-3),
    ],
)
def test_the_behaviour_near_the_threshold(model, theory, gamma, exponent, distance, error):
    found, values = derived("near-threshold", model, theory, POWER), {"g": gamma, "m": 2, "mu": 1}
    assert found.evaluate("exponent", g=gamma) == exponent
    beta = found.evaluate("beta_c", **values) + distance
    with mpmath.workdps(22):
        wanted = size_on_a_power_law(theory, model == "sis", gamma, mpmath.mpf(beta))
    assert found.evaluate(beta=beta, **values) == pytest.approx(wanted, rel=error, abs=0)


def test_the_amplitude_on_a_graph_is_that_of_its_eigenvector():
    graph = nx.Graph(nx.karate_club_graph().edges)
    values, vectors = np.linalg.eigh(nx.to_numpy_array(graph))
    v = np.abs(vectors[:, -1])
    found = et.derive("near-threshold", "sis", graph=graph).evaluate("amplitude", mu=1)
    assert found == pytest.approx(values[-1] * v.mean() / np.sum(v**3))


def test_a_formula_is_right_on_both_sides_of_a_boundary():
    threshold, size = (
        derived("threshold", "sis", "annealed", POWER),
        derived("endemic", "sis", "annealed", REGULAR),
    )
    for gamma, wanted in ((2.5, 0), (3, 0), (4, 0.730762969)):
        point = {symbol("g"): sympy.nsimplify(gamma), symbol("m"): 1, symbol("mu"): 1}
        assert threshold.evaluate(g=gamma, m=1, mu=1) == pytest.approx(wanted)
        assert float(threshold.expression.subs(point)) == pytest.approx(wanted)
    assert [size.evaluate(lam=lam, n=4) for lam in (0.2, 0.5)] == [0, 0.5]
    with pytest.raises(et.InputError, match="holds only for z > 1"):
        derived("threshold", "sir", "edge", POISSON).evaluate(z=0.5, mu=1)


def test_an_unknown_is_solved_for_in_the_expression_too():
    found = derived("final-size", "sir", "annealed", POISSON)
    wanted = et.predict("sir", "poisson(4)", beta=0.4, mu=1).final_size
    point = {symbol("z"): 4, symbol("beta"): sympy.Rational(2, 5), symbol("mu"): 1}
    assert float(found.expression.subs(point).doit().evalf()) == pytest.approx(wanted)
    assert found.to_dict()["where"][0]["equation"].startswith("Theta = ")
    assert mpmath.nstr(found.evaluate(z=1, beta="0.5 + 1e-30", mu=1, digits=30), 10) == "1.6e-30"


def test_values_that_change_the_derivation():
    found = et.derive("eigenvalue", degrees=POISSON, kernel=ASSORTATIVE)
    assert found.evaluate(z=3, alpha=0.2) == math.inf
    assert found.evaluate(z=3, alpha=0) == 4
    dense = et.Ensemble("poisson(3)", "assortative(0.2)").at(12)
    wanted = np.linalg.eigvals((dense.k - 1) * dense.matrix).real.max()
    assert found.evaluate("B", z=3, alpha=0.2, kc=12) == pytest.approx(wanted)
    with pytest.raises(et.InputError, match="not physical"):
        found.evaluate(z=3, alpha=1.5)
    assert et.derive("threshold", "sis", theory="annealed").evaluate(degrees="poisson(3)", mu=1) == 0.25


def test_an_affinity_on_two_classes_and_a_python_kernel():
    classes = et.Ensemble({1: 0.5, 5: 0.5}, "affinity(1 + delta(k, kp))").at()
    wanted = np.linalg.eigvals(classes.k * classes.matrix).real.max()
    found = derived("eigenvalue", None, None, {1: 0.5, 5: 0.5}, "affinity(1 + c*delta(k, kp))")
    assert found.evaluate(c=1) == pytest.approx(wanted)
    kernel = et.kernels.affinity(lambda k, kp: 1 + (k == kp))
    assert et.derive(
        "threshold", "sis", degrees={1: 0.5, 5: 0.5}, kernel=kernel, mu=1
    ).value == pytest.approx(1 / wanted)


def test_r0_is_explained_route_by_route():
    found = derived("r0", SIDARTHE)
    assert len(sympy.Add.make_args(found.expression)) == 5
    assert "A case starts in I, passes through D, and infects others from R" in " ".join(repr(found).split())


def test_many_groups_with_numbers_get_a_number():
    size = 16
    rates = 1 + np.add.outer(np.arange(size) ** 2, np.arange(size) ** 3) % 7
    reactions = [f"S{a} + I{b} -> I{a} + I{b} : {rate}" for (a, b), rate in np.ndenumerate(rates)]
    model = "; ".join(reactions + [f"I{a} -> R{a} : 2" for a in range(size)])
    found = et.derive("r0", model, disease_free={f"S{a}": 0.0625 for a in range(size)})
    assert found.value == pytest.approx(np.linalg.eigvals(rates / 32).real.max())


def test_two_groups_with_vaccination():
    def group(i):
        contacts = (
            f"S{i} + I{j} -> I{i} + I{j} : b{i}{j}; V{i} + I{j} -> I{i} + I{j} : e*b{i}{j}" for j in (1, 2)
        )
        deaths = (f"{name}{i} -> : m" for name in "SVIR")
        return "; ".join([f"-> S{i} : m/2; S{i} -> V{i} : v{i}; I{i} -> R{i} : g", *contacts, *deaths])

    values = {"b11": 3, "b12": 1, "b21": 2, "b22": 4, "e": 0.5, "m": 1, "v1": 1, "v2": 3, "g": 1}
    wanted = np.linalg.eigvals(np.array([[3, 1], [2, 4]]) * [[0.75 / 4], [0.625 / 4]]).max()
    assert derived("r0", f"{group(1)}; {group(2)}").evaluate(**values) == pytest.approx(wanted)


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (("threshold", "sis", "edge"), "not sound"),
        (("final-size", "sis", "annealed"), "derive its endemic state"),
        (("endemic", "sir", "annealed"), "derive its final size"),
        (("threshold", "sis", "individual", POISSON), "takes a graph"),
        (("threshold", "S + I -> 2 I : beta; I -> S : gamma", None, "powerlaw(gamma)"), "rename one"),
        (("threshold", "sir", "edge", "regular(k=2)"), "no value of beta"),
        (("eigenvalue", None, None, POISSON, "2*q(kp)"), "not physical"),
        (("generating-function",), "needs degrees"),
    ],
)
def test_what_has_no_answer_is_refused(problem, message):
    with pytest.raises(et.InputError, match=message):
        derived(*problem)


def test_only_derive_and_verify_take_a_degree_that_is_a_symbol():
    with pytest.raises(et.InputError, match="no value for n"):
        et.predict("sis", REGULAR, beta=1, mu=1)


@pytest.mark.parametrize(
    ("name", "model", "theory"), [("threshold", "seir", "edge"), ("endemic", "sirs", "annealed")]
)
def test_the_simulation_alone_tells_a_formula_that_is_off(name, model, theory):
    found = et.derive(name, model, theory=theory, degrees=POISSON)
    assert [row.agree for row in et.crosscheck(found, z=4, seed=1, runs=8).comparisons] == [True, True]
    off = replace(
        found, formulas=tuple(replace(e, right=e.right * sympy.Rational(11, 10)) for e in found.formulas)
    )
    rows = et.crosscheck(off, z=4, seed=1, runs=8).comparisons
    assert abs(rows[1].large.value - next(iter(rows[1].predicted.values()))) > rows[1].tolerance


@pytest.mark.parametrize(
    "name", ["equations", "r0", "growth-rate", "near-threshold", "eigenvalue", "generating-function"]
)
def test_each_result_has_a_cross_check(name):
    model = None if name in ("eigenvalue", "generating-function") else "sir"
    assert et.crosscheck(et.derive(name, model, degrees=POISSON), seed=1, runs=8).agree


def test_equations_are_drawn_and_never_wrapped(monkeypatch):
    monkeypatch.setenv("COLUMNS", "60")
    found = derived("endemic", "sirs", "pairwise", REGULAR)
    lines = repr(found).splitlines()
    assert max(map(len, lines)) <= 100
    assert max(len(line) for line in lines if line.startswith("    ")) <= 60
    assert "β" in repr(found)
    assert "Checked" not in repr(found)
    assert repr(found.with_checks()).count("[Checked") == len(found.steps)
    assert r"\(\Theta\)" in found._repr_html_()
    (line,) = found.plot(n=4, mu=1, delta=1, beta=(0, 2)).axes[0].lines
    assert line.get_ydata()[[0, -1]] == pytest.approx([0, 0.41240628])


THREE = "formula(0.5*delta(k, 1) + 0.3*delta(k, 3) + 0.2*delta(k, 9))"
BINOMIAL = "formula(binomial(n, k)*p^k*(1 - p)^(n - k), kmin=0, kmax=n)"
BORN_IMMUNE = (
    "-> S : (1 - f)*d; -> V : f*d; S + I -> 2 I : beta; I -> R : g; S -> : d; V -> : d; I -> : d; R -> : d"
)


@pytest.mark.parametrize(
    ("problem", "quantity", "values", "wanted"),
    [
        (("near-threshold", "sir", "edge", INFLATED), "amplitude", "w=0.3 z=4 mu=1", 3.15),
        (("near-threshold", "sis", "annealed", THREE, ASSORTATIVE), "amplitude", "alpha=0.4 mu=1", 2.110171),
        (
            ("threshold", "sis", "annealed", POWER, ASSORTATIVE),
            None,
            "g=3 m=2 alpha=0.1 mu=1 kc=60",
            0.132392,
        ),
        (("eigenvalue", None, None, TWO, ASSORTATIVE), None, "p=0.75 a=2 b=6 alpha=-1", math.sqrt(12)),
        (("generating-function", None, None, "barabasi_albert(m=m)"), "G1", "m=2 x=1", 1),
        (("generating-function", None, None, "barabasi_albert(m=m)"), "G0", "m=2 x=0", 0),
        (("growth-rate", "sir", "annealed", "poisson(mean=lam)"), None, "beta=0.5 mu=1 lam=3", 1),
        (("threshold", BORN_IMMUNE, "annealed", POISSON), None, "f=0.5 d=1 g=2 z=3", 1.5),
        (("final-size", "sir", "edge", BINOMIAL), None, "beta=1 mu=1 n=5 p=1", 0.9524935),
    ],
)
def test_values_worked_out_independently(problem, quantity, values, wanted):
    keywords = dict(zip(("theory", "degrees", "kernel"), problem[2:], strict=False))
    numbers = {name: float(value) for name, value in (pair.split("=") for pair in values.split())}
    assert et.derive(*problem[:2], **keywords).evaluate(quantity, **numbers) == pytest.approx(
        wanted, abs=1e-6
    )


def test_the_expression_has_no_value_where_there_is_no_threshold():
    e, g, m, mu = derived("threshold", "sir", "edge", POWER).expression, *map(symbol, ("g", "m", "mu"))
    assert e.subs({g: 4, m: 1, mu: 1}) is sympy.nan
    assert e.subs({g: 4, m: 2, mu: 1}) > 0


def test_powers_of_special_functions_are_drawn():
    assert "ζ" in repr(derived("near-threshold", "sis", "annealed", POWER))


def test_a_class_is_not_dropped_without_a_word():
    with pytest.raises(et.InputError, match="below kmin"):
        et.derive("final-size", "sir", degrees=TWO).evaluate(beta=1, mu=1, p=0.8, a=0, b=10)
