"""Each formula against a numerical route that shares nothing with its derivation."""

import mpmath
import numpy as np
import pytest
from pytest import approx  # noqa: PT013
from scipy import integrate, linalg, optimize

from epitheory import InputError, derive

K = np.arange(2.0, 41)
P = K**-2.5 / np.sum(K**-2.5)
Q = K * P / (K @ P)
MOMENTS = {"mean_k": K @ P, "mean_k2": K**2 @ P}
LAW = "powerlaw(gamma=2.5, kmin=2, kmax=40)"


def run(rates, start, until, **more):
    return integrate.solve_ivp(lambda _, y: rates(*y), (0, until), start, rtol=1e-11, atol=1e-13, **more)


def sir(ratio):
    return lambda s, i: [-ratio * s * i, ratio * s * i - i]


def radius(matrix):
    return np.linalg.eigvals(matrix).real.max()


def assortative(alpha):
    return (1 - alpha) * Q + alpha * np.eye(len(K))


@pytest.mark.parametrize("mu", [0, 0.5, 1.5, 1.5 + 1e-13, 3])
def test_si_and_sis(derived, mu):
    expected = run(lambda i: [1.5 * i * (1 - i) - mu * i], [0.1], 2).y[0, -1]
    found = derived("sis-solution" if mu else "si-solution")
    assert found.evaluate(beta=1.5, i0=0.1, t=2, **({"mu": mu} if mu else {})) == approx(expected, rel=1e-9)
    if mu == 1.5:
        assert derived("misprint-sis-critical").evaluate(mu=mu, i0=0.1, t=2) == approx(expected, rel=1e-9)


def test_degenerate_starts_and_long_times(derived):
    assert derive("sis-solution", i0=0).result == "0"
    assert derive("sis-solution", beta=1, mu=1, i0=0.1).result == "1/(t + 10)"
    assert derived("sis-solution").evaluate(beta=2, mu=1, i0=0.1, t=1e9) == 0.5
    assert derived("sis-solution").evaluate("i_inf", beta=1, mu=2) == 0
    assert derived("misprint-sis-logistic").evaluate(R0=4, mu=1, i0=1e-9, t=50) == approx(0.75)


@pytest.mark.parametrize(
    ("ratio", "size"), [(0.5, 0), (1, 0), (1.000001, 1.999997333336e-6), (2, 0.79681213002002)]
)
def test_the_final_size_at_the_branch_point(derived, ratio, size):
    assert derived("sir-final-size").evaluate(R0=ratio) == approx(size, rel=1e-12, abs=0)


def test_the_final_size_to_many_digits(derived):
    with mpmath.workdps(200):
        excess = mpmath.mpf("1e-40")
        root = mpmath.findroot(lambda r: -mpmath.log(1 - r) / r - 1 - excess, (excess, 3 * excess))
        assert abs(derived("sir-final-size").evaluate(R0="1 + 1e-40", digits=80) / root - 1) < 1e-80
    assert derived("sir-near-threshold").evaluate(epsilon=1e-6) == approx(1.999997333336e-6, rel=1e-12)


@pytest.mark.parametrize(("ratio", "s0"), [(3, 0.9), (1.2, 0.5)])
def test_sir(derived, ratio, s0):
    course = run(sir(ratio), [s0, 1 - s0], 200, events=lambda _, y: y[0] - 1 / ratio)
    end, values = 1 - course.y[0, -1], {"R0": ratio, "s0": s0}
    assert derived("sir-final-size").evaluate(**values) == approx(end)
    assert derived("misprint-final-size").evaluate(r_inf=end, **values) == approx(end)
    assert derived("sir-orbit").evaluate(r=1 - course.y[:, 9].sum(), **values) == approx(course.y[0, 9])
    assert derived("sir-peak").evaluate(**values) == approx(
        max([1 - s0, *course.y_events[0].reshape(-1)[1:]])
    )


def test_sirs(derived):
    values = {"beta": 2, "mu": 1, "delta": 0.1}
    level = derived("sirs-endemic").evaluate(**values)

    def rates(s, i):
        return [0.1 * (1 - s - i) - 2 * s * i, 2 * s * i - i]

    course = run(rates, [0.9, 0.1], 300, events=lambda _, y: y[1] - level)
    assert course.y[1, -1] == approx(level)
    half_period = np.diff(course.t_events[0])[9]
    assert derived("sirs-oscillation").evaluate(**values) == approx(np.pi / half_period, rel=1e-3)
    with pytest.raises(InputError, match="holds only for"):
        derived("sirs-oscillation").evaluate(beta=2, mu=1, delta=10)


def test_early_growth_and_timescales(derived):
    excess, annealed = np.outer(K, (K - 1) * P / (K @ P)), np.outer(K, Q)
    course = linalg.expm(0.1 * excess) @ np.full(len(K), 1e-4)
    values = {"beta": 0.1, "i0": 1e-4, "t": 1, **MOMENTS}
    assert derived("early-growth").evaluate(**values) == approx(P @ course)
    assert derived("early-growth").evaluate("i_k(t)", k=40, **values) == approx(course[-1])
    assert derived("timescale-si").evaluate(beta=2, degrees=LAW) == approx(1 / (2 * radius(excess)))
    for name, matrix in (("timescale-sis", annealed), ("timescale-sir", excess)):
        assert derived(name).evaluate(beta=2, mu=1, **MOMENTS) == approx(1 / (2 * radius(matrix) - 1))
    poisson = derived("timescale-si").evaluate(beta=2, degrees="poisson(mean=4)", kc=60)
    assert derived("timescale-si").evaluate("tau_Poisson", beta=2, mean_k=4) == approx(poisson)
    # Where every node has degree 1 the formula is 0/0.
    assert derived("early-growth").evaluate(beta=1, i0=0.01, t=1, mean_k=1, mean_k2=1) == 0.01


def test_thresholds(derived):
    connectivity, branching = radius(np.outer(K, Q)), radius(np.outer(np.ones(len(K)), (K - 1) * Q))
    edge = optimize.brentq(lambda x: x / (1 + x) * branching - 1, 0, 10)
    for theory, expected in (("annealed", 1 / connectivity), ("excess", 1 / branching), ("edge", edge)):
        assert derived(f"threshold-{theory}").evaluate(**MOMENTS) == approx(expected)
        assert derived("three-thresholds").evaluate(f"lambda_{theory}", degrees=LAW) == approx(expected)
    assert derived("uncorrelated-eigenvalue").evaluate(degrees=LAW) == approx(connectivity)
    with pytest.raises(InputError, match="holds only for"):
        derived("threshold-edge").evaluate(degrees="regular(k=2)")


@pytest.mark.parametrize("gamma", [2, 2.5, 3, 3 + 1e-14, 4])
def test_power_law_moments(derived, gamma):
    def total(order):
        return integrate.quad(lambda k: k ** (order - gamma), 2, 40)[0]

    values = {"gamma": gamma, "kmin": 2, "kc": 40}
    for name, order in (("<k>", 1), ("<k^2>", 2)):
        assert derived("powerlaw-moments").evaluate(name, **values) == approx(total(order) / total(0))
        expected = np.sum(K ** (order - gamma)) / np.sum(K**-gamma * 1.0)
        assert derived("powerlaw-moments-discrete").evaluate(name, **values) == approx(expected)
    endless = derived("powerlaw-moments").evaluate("S_inf", gamma=gamma, kmin=2)
    assert (endless == np.inf) == (gamma <= 3)
    cutoff = derived("natural-cutoff").evaluate(gamma=gamma, kmin=2, N=50)
    beyond = [integrate.quad(lambda k: k**-gamma, low, np.inf)[0] for low in (cutoff, 2)]
    assert beyond[0] / beyond[1] == approx(1 / 50)


def test_barabasi_albert(derived):
    def average(f, power):  # over k = 3/u
        return integrate.quad(
            lambda u: power * u ** (power - 1) * f(3 / u), 0, 1, points=[1e-5, 1e-3], epsabs=0
        )[0]

    assert derived("ba-sis-prevalence").evaluate(lam=0.7) == approx(0.34654, abs=5e-6)
    theta = optimize.brentq(lambda x: average(lambda k: 0.2 * k / (1 + 0.2 * k * x), 1) - 1, 1e-3, 1)
    expected = average(lambda k: 0.2 * k * theta / (1 + 0.2 * k * theta), 2)
    assert derived("ba-sis-prevalence").evaluate(lam=0.2, m=3) == approx(expected)
    phi = optimize.brentq(lambda x: average(lambda k: -np.expm1(-0.04 * k * x), 1) / x - 1, 1e-4, 1)
    expected = average(lambda k: -np.expm1(-0.04 * k * phi), 2)
    assert derived("ba-sir-size").evaluate(lam=0.04, mean_k=6) == approx(expected, rel=2e-3)


def test_correlated_networks(derived):
    kernel = assortative(0.3)
    largest, knn = radius(K[:, None] * kernel), kernel @ K
    found = derive("threshold-correlated", degrees=LAW, kernel="assortative(alpha=0.3)")
    assert radius(found.value * K[:, None] * kernel - np.eye(len(K))) == approx(0, abs=1e-12)
    assert derived("assortative-secular").evaluate(alpha=0.3, Lambda_m=largest, degrees=LAW) == approx(1)
    assert derived("knn-identity").evaluate(degrees=LAW) == approx(np.sum(K * P * knn))
    assert derived("second-moment-bound").evaluate(degrees=LAW) <= largest
    assert derived("frobenius-bound").evaluate(F_min=np.min(kernel @ (K * knn))) <= largest
    deviation = K - Q @ K
    r = (Q * deviation) @ kernel @ deviation / (Q @ deviation**2)
    assert derived("assortative-correlation").evaluate(alpha=0.3) == approx(r)
    change = radius(K[:, None] * assortative(1e-5)) - radius(K[:, None] * assortative(0))
    ends = [derived("assortative-shift").evaluate(alpha=alpha, degrees=LAW) for alpha in (0, 1e-5)]
    assert ends[1] - ends[0] == approx(change, rel=1e-3)
    assert derived("hub-leaf-threshold").evaluate("B", a=0.5, gamma=2.5) == approx(
        1.97057056955506, rel=1e-14
    )
    r = derived("knn-scaling").evaluate(b=2, gamma=2.5)
    assert integrate.quad(lambda x: r * x**0.5, 0, 1)[0] == approx(integrate.quad(lambda x: x**-0.5, 0, 1)[0])


def test_graphs(derived):
    adjacency = np.array([[0, 1, 1, 0], [1, 0, 1, 0], [1, 1, 0, 1], [0, 0, 1, 0.0]])
    values, vectors = np.linalg.eigh(adjacency)
    modes = [derived("graph-modes").evaluate(a0=1, beta=0.3, kappa=kappa, t=2) for kappa in values]
    assert vectors * modes @ vectors.T == approx(linalg.expm(0.6 * adjacency))
    assert derived("misprint-modes").evaluate(a=2, beta=0.3, kappa=-1) == approx(-0.6)

    # On the path i - j - k with k infected, the pair equations are exact: j falls at rate 1, then i.
    def p(t):
        return t * np.exp(-t) / (np.exp(-t) + t * np.exp(-t))

    change = (p(1 + 1e-6) - p(1 - 1e-6)) / 2e-6
    assert derived("pair-reduction").evaluate(beta=1, p_ij=p(1), X=1) == approx(change)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"beta": 1, "mu": 2, "i0": 0.1}, "no value for t"),
        ({"beta": 1, "mu": 2, "i0": 2, "t": 1}, "holds only for"),
        ({"beta": -1}, "cannot be negative"),
        ({"betta": 1}, "did you mean 'beta'"),
    ],
)
def test_bad_values_are_refused(derived, values, message):
    with pytest.raises(InputError, match=message):
        derived("sis-solution").evaluate(**values)


def test_early_growth_refuses_degrees_with_isolated_nodes(derived):
    with pytest.raises(InputError, match="every node has an edge"):
        derived("early-growth").evaluate(beta=1, i0=1e-9, t=0.4, degrees="poisson(mean=4)", kc=40)
