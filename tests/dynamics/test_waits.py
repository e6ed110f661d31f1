"""Waiting times of any shape in predict and solve, and the sizes of small outbreaks."""

import math

import networkx as nx
import numpy as np
import pytest
from scipy import integrate, optimize, stats

import epitheory as et

ERLANG = "S + I -> 2 I : beta; I -> R after gamma(shape=2, scale=0.5)"
STAGES = "S + J -> 2 J : beta; S + I -> J + I : beta; J -> I : 2; I -> R : 2"
MIXING = et.Ensemble("powerlaw(gamma=2.5, kmax=20)", "assortative(alpha=0.2)")
SETTINGS = [
    ("mixed", None),
    *((theory, MIXING) for theory in ("annealed", "excess", "edge", "pairwise")),
    *((theory, nx.karate_club_graph()) for theory in ("individual", "pair")),
]
LAWS = {
    "weibull(shape=0.7, scale=2)": stats.weibull_min(0.7, scale=2),
    "weibull(shape=3, mean=2)": stats.weibull_min(3, scale=2 / math.gamma(4 / 3)),
    "gamma(mean=2, sd=3)": stats.gamma(4 / 9, scale=4.5),
    "gamma(shape=400, rate=200)": stats.gamma(400, scale=1 / 200),
    "lognormal(mu=0.3, sigma=0.8)": stats.lognorm(0.8, scale=math.exp(0.3)),
    "lognormal(mean=2, sd=1)": stats.lognorm(math.sqrt(math.log(1.25)), scale=2 / math.sqrt(1.25)),
}


def mean_of(law, f):
    return integrate.quad(lambda u: f(law.ppf(u)), 0, 1, epsabs=1e-12, limit=200)[0]


@pytest.mark.parametrize(("theory", "structure"), SETTINGS)
@pytest.mark.parametrize("beta", [0.05, 1.6])
def test_an_erlang_time_is_a_chain_of_stages(theory, structure, beta):
    waited, staged = (et.predict(model, structure, theory=theory, beta=beta) for model in (ERLANG, STAGES))
    for name in ("reproduction", "threshold", "growth_rate", "final_size", "outbreak_probability"):
        assert getattr(waited, name) == pytest.approx(getattr(staged, name), abs=1e-10)


@pytest.mark.parametrize(
    ("theory", "structure", "last"), [*((*s, "R") for s in SETTINGS), ("annealed", MIXING, "S")]
)
def test_so_is_its_time_course(theory, structure, last):
    options = {"theory": theory, "beta": 1.2, "until": 6, "times": 13}
    waited = et.solve(ERLANG.replace("R", last), structure, **options)
    staged = et.solve(STAGES.replace("R", last), structure, initial={"J": 0.01}, **options)
    assert waited.compartments[last] == pytest.approx(staged.compartments[last], abs=1e-5)


@pytest.mark.parametrize("wait", LAWS)
def test_each_family_against_quadrature(wait):
    found = et.predict(
        f"S + I -> 2 I : 0.5; I -> R after {wait}; I -> D : 0.1", "regular(k=5)", theory="edge"
    )

    def reproduction(r):
        return 4 * 0.5 * mean_of(LAWS[wait], lambda t: -math.expm1(-(0.6 + r) * t)) / (0.6 + r)

    assert found.reproduction == pytest.approx(reproduction(0), rel=1e-8)
    assert found.growth_rate == pytest.approx(optimize.brentq(lambda r: reproduction(r) - 1, 0, 5), rel=1e-7)
    dead = mean_of(LAWS[wait], lambda t: -math.expm1(-0.1 * t))
    assert found.compartments["D"] == pytest.approx(dead * found.final_size, rel=1e-8)


def test_a_fixed_period_is_a_delay_equation():
    """Until the seeds recover, SIR is SI; they all leave at once."""
    course = et.solve("S + I -> 2 I : 1; I -> R after fixed(2)", until=4, times=41).compartments
    assert course["I"][:20] == pytest.approx(1 / (1 + 99 * np.exp(-np.arange(20) / 10)), abs=1e-5)
    assert course["R"][20:] == pytest.approx(1 - course["S"][:21], abs=1e-5)


def test_a_shrinking_outbreak_with_a_fixed_period():
    rate = et.predict("S + I -> 2 I : 0.1; I -> R after fixed(2)").growth_rate
    assert 0.1 * -math.expm1(-2 * rate) / rate == pytest.approx(1)


def test_outbreak_sizes_of_the_general_epidemic_are_catalan_numbers():
    sizes = np.arange(1, 41)
    wanted = [math.comb(2 * n - 2, n - 1) / n * 0.6 ** (n - 1) * 0.4**n for n in sizes]
    found = et.predict("sir", beta=1.5, mu=1)
    assert found.outbreak_sizes(40) == pytest.approx(wanted, rel=1e-8)
    assert found.mean_small_outbreak == pytest.approx(1 / (1 - 1 / 1.5))


def test_outbreak_sizes_with_correlations_against_a_graph():
    graph = et.generate(
        "kernel",
        et.Ensemble(et.degrees.table([1, 2, 6], p=[0.5, 0.3, 0.2]), "assortative(alpha=0.4)"),
        nodes=30_000,
        seed=1,
    )
    model = "S + I -> E + I : 0.3; E -> I after fixed(1); I -> R after weibull(shape=0.8, scale=0.7)"
    found = et.predict(model, graph, theory="edge")
    seen = et.simulate(model, graph, runs=6_000, seed=1).outbreak_sizes(6)
    assert np.all(np.abs(seen - found.outbreak_sizes(6)) < 4 * np.sqrt(seen * (1 - seen) / 6_000))
    chances = found.outbreak_sizes(200)
    assert chances @ np.arange(1, 201) == pytest.approx(found.mean_small_outbreak, rel=1e-3)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: et.derive("threshold", ERLANG), "needs exponential"),
        (lambda: et.verify("R0 = beta", ERLANG), "needs exponential"),
        (lambda: et.crosscheck(ERLANG, "regular(k=4)", nodes=100, beta=1), "needs exponential"),
        (lambda: et.simulate(ERLANG, "regular(k=4)", nodes=100, beta=1), "needs exponential"),
        (lambda: et.quasistationary(ERLANG.replace("R", "S"), nx.path_graph(4), beta=1), "needs exponential"),
        (
            lambda: et.predict(ERLANG.replace("R", "S"), MIXING, theory="pairwise", beta=1),
            "needs exponential",
        ),
        (lambda: et.solve(ERLANG, initial=et.solve(ERLANG, beta=2), beta=2), "how long each node has waited"),
        (lambda: et.Model("I -> R after exponential(2)"), "it may be either"),
        (lambda: et.Model("I -> R after lognormal(mean=1, sigma=1)"), r"takes \(mu, sigma\) or \(mean, sd\)"),
        (lambda: et.Model("S + I -> 2 I after fixed(1)"), "one node's move"),
        (lambda: et.predict("S + I -> 2 I : 2; I -> R after fixed(T)", T=-1), "must be positive"),
    ],
)
def test_refusals(ask, message):
    with pytest.raises(et.InputError, match=message):
        ask()


@pytest.mark.parametrize("wait", [*LAWS, "fixed(2*T)"])
def test_a_model_reads_back_as_it_prints(wait):
    model = et.Model(f"S + I -> 2 I : beta; I -> R after {wait}")
    assert et.Model(str(model)) == model


@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("sis", {"theory": "pairwise"}),
        ("sis", {"theory": "effective"}),
        ("sir", {"theory": "pairwise", "clustering": 0.3}),
    ],
)
def test_cases_that_meet_each_other_are_no_branching_process(model, options):
    found = et.predict(model, "regular(k=6)", beta=0.15, mu=1, **options)
    assert found.mean_small_outbreak is None
    with pytest.raises(et.InputError, match="nobody infected twice"):
        found.outbreak_sizes(3)


def test_a_short_stage_needs_no_short_step():
    model = "S + I -> E + I : 0.3; E -> I after fixed(0.01); I -> R after fixed(7)"
    assert et.solve(model, until=200).compartments["S"][-1] == pytest.approx(0.175116, abs=1e-5)
