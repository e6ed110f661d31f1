"""The quick routes of `solve` and `predict`, each against the plain one or an independent one."""

import pickle

import mpmath
import networkx as nx
import numpy as np
import pytest
from scipy import integrate, optimize

import epitheory as et
from epitheory.dynamics import time_course
from epitheory.network import skeleton
from epitheory.network.skeleton import Skeleton

LAW = "powerlaw(gamma=2.5, kmin=2)"
ASSORTATIVE = et.Ensemble(LAW, "assortative(alpha=0.3)")
RATES = {"beta": 0.2, "mu": 1}
SEIR = "S + I -> E + I : 0.2; E -> I : 2; I -> R : 1"
LEAKY = "S + I -> E + I : 0.2; V + I -> 2 I : 0.05; E -> I : 2; I -> R : 1"


def plainly(monkeypatch, route, *given, **options):
    with monkeypatch.context() as patch:
        patch.setattr(skeleton, "_FEWEST", 10**9)
        patch.setattr(time_course, "_MOST_CUMULATIVE_STEPS", 0)
        found = route(*given, **options)
        assert found.resolved
        return found


def assert_alike(found, plain, error=2e-7):
    for name, shares in plain.compartments.items():
        np.testing.assert_allclose(found.compartments[name], shares, rtol=0, atol=error)
        np.testing.assert_allclose(found.resolved[name], plain.resolved[name], rtol=0, atol=10 * error)


@pytest.mark.parametrize(
    ("model", "ensemble", "options"),
    [
        ("sis", ASSORTATIVE, RATES),
        ("sis", ASSORTATIVE, RATES | {"initial": 1e-12}),
        ("sirs", ASSORTATIVE, RATES | {"delta": 0.1, "theory": "excess"}),
        ("sir", ASSORTATIVE, RATES | {"theory": "edge"}),
        ("sir", ASSORTATIVE, RATES | {"theory": "edge", "immunise": "acquaintance(0.02)"}),
        ("sir", ASSORTATIVE, RATES | {"immunise": "targeted(0.0001)"}),
        (SEIR, et.Ensemble("powerlaw(gamma=2.2, kmin=1)"), {"theory": "edge"}),
        (SEIR, et.Ensemble("formula(exp(-k/40), kmin=1)"), {"theory": "edge"}),
        (LEAKY, ASSORTATIVE, {"theory": "edge", "initial": "I=0.01,V=0.4"}),
        (LEAKY, ASSORTATIVE, {"initial": "E=0.01,V=0.4"}),
        ("sis", et.Ensemble(LAW, "affinity(1/(k + kp))"), RATES),
        ("sis", et.Ensemble(LAW, "affinity(1 + 30 delta(k, 500) + 30 delta(kp, 500))"), RATES),
        ("S + I -> 2 I : 0.2 exp(-t/5); I -> S : 1", ASSORTATIVE, {}),
    ],
)
def test_a_skeleton_gives_the_course_of_every_class(monkeypatch, model, ensemble, options):
    classes, options = ensemble.at(900), options | {"until": 12, "times": 13}
    found = et.solve(model, classes, tolerance=1e-8, **options)
    assert isinstance(found._snapshot().origin, Skeleton)
    assert_alike(found, plainly(monkeypatch, et.solve, model, classes, tolerance=1e-10, **options))


def test_the_tight_default_tolerance_holds_on_a_skeleton(monkeypatch):
    found = et.solve("sis", ASSORTATIVE, RATES, cutoff=2_000, until=5)
    assert found.inputs["tolerance"] == 1e-12
    assert isinstance(found._snapshot().origin, Skeleton)
    assert_alike(
        found, plainly(monkeypatch, et.solve, "sis", ASSORTATIVE, RATES, cutoff=2_000, until=5), 1e-10
    )


def test_a_seed_in_one_class_is_not_smoothed_away(monkeypatch):
    degrees = np.arange(1, 1_200)
    ensemble = et.Ensemble(
        et.degrees.table(degrees, counts=1 + 10**6 // degrees**2), "assortative(alpha=0.5)"
    )
    options = {"beta": 0.01, "mu": 1, "initial": {777: 1}, "until": 3, "tolerance": 1e-9}
    assert_alike(
        et.solve("sir", ensemble, **options), plainly(monkeypatch, et.solve, "sir", ensemble, **options)
    )


def test_pairs_on_a_skeleton_agree_with_the_edge_theory():
    options = RATES | {"cutoff": 450, "until": 3, "tolerance": 1e-7}
    pairs, edges = (et.solve("sir", ASSORTATIVE, theory=name, **options) for name in ("pairwise", "edge"))
    assert_alike(pairs, edges, 2e-6)


@pytest.mark.parametrize("theory", ["individual", "pair"])
@pytest.mark.parametrize(("model", "initial"), [(SEIR, [5]), (LEAKY, "I=0.01,V=0.4")])
def test_the_cumulative_form_on_a_graph(monkeypatch, theory, model, initial):
    monkeypatch.setattr(time_course, "_SMALL", 0)
    monkeypatch.setattr(time_course, "_DEAR", 0)
    graph = nx.barabasi_albert_graph(40, 3, seed=1)
    graph.add_node("alone")
    graph, options = et.Graph(graph, keep_isolated=True), {"theory": theory, "initial": initial, "until": 8}
    found = pickle.loads(pickle.dumps(et.solve(model, graph, **options)))
    assert_alike(found, plainly(monkeypatch, et.solve, model, graph, tolerance=1e-10, **options))


@pytest.mark.parametrize(
    ("structure", "theory"),
    [(et.Ensemble(LAW).at(900), "edge"), (nx.karate_club_graph(), "pair"), (LAW, "edge")],
)
def test_a_course_in_two_parts_is_the_whole(monkeypatch, structure, theory):
    monkeypatch.setattr(time_course, "_SMALL", 0)
    options = RATES | {"theory": theory, "times": 2}
    second = et.solve(
        "sir", structure, initial=et.solve("sir", structure, until=1, **options), until=2, **options
    )
    whole = et.solve("sir", structure, until=3, **options)
    assert not any("independent" in note for note in second.notes)
    assert second.compartments["R"][-1] == pytest.approx(whole.compartments["R"][-1], abs=1e-6)


def test_predict_goes_on_from_a_skeleton():
    options = RATES | {"theory": "edge", "cutoff": 600}
    part = et.solve("sir", LAW, until=1, tolerance=1e-9, **options)
    whole = et.predict("sir", LAW, initial="1%", **options)
    assert et.predict("sir", LAW, initial=part, **options).final_size == pytest.approx(
        whole.final_size, abs=1e-7
    )


def test_the_tail_of_an_outbreak_keeps_its_relative_accuracy(monkeypatch):
    options = RATES | {"cutoff": 3_000, "until": 40, "times": 2}
    found = et.solve("sir", LAW, **options).compartments["I"][-1]
    plain = plainly(monkeypatch, et.solve, "sir", LAW, tolerance=1e-12, **options).compartments["I"][-1]
    assert plain < 1e-10
    assert found == pytest.approx(plain, rel=1e-2)


@pytest.mark.parametrize("model", ["sir", "S + I -> 2 I : beta; I -> L : mu; L -> I : 1; L -> R : 3"])
def test_the_outbreak_probability_against_an_integral_over_the_period(model):
    classes = et.Ensemble(LAW).at(3_000)
    rate = 1 if model == "sir" else 3 / 4  # the time spent in I is exponential either way

    def hit(weights, edges, onward):
        def given(period):
            return (
                rate
                * np.exp(-rate * period)
                * (1 - weights @ (1 + onward * np.expm1(-0.2 * period)) ** edges)
            )

        return integrate.quad(given, 0, 60, points=[1e-3, 0.1, 3], epsabs=1e-13, limit=200)[0]

    onward = optimize.brentq(lambda u: hit(classes.q, classes.k - 1, u) - u, 1e-3, 1, xtol=1e-14)
    found = et.predict(model, classes, theory="edge", **RATES)
    assert found.outbreak_probability == pytest.approx(hit(classes.p, classes.k, onward), abs=1e-10)


# A law with no largest degree


def endless_prevalence(weight, kmin, rate):
    def total(term):
        return float(mpmath.nsum(lambda k: weight(k) * term(k), [kmin, mpmath.inf], method="e"))

    mean = total(lambda k: k)
    theta = optimize.brentq(lambda x: total(lambda k: rate * k * k / (1 + rate * k * x)) / mean - 1, 1e-3, 1)
    return float(total(lambda k: rate * k * theta / (1 + rate * k * theta)) / total(lambda k: 1))


def test_the_barabasi_albert_law_is_followed_to_the_cutoff_that_it_needs():
    found = et.predict("sis", "barabasi_albert(m=3)", beta=0.1, mu=1)
    exact = endless_prevalence(lambda k: 1 / (k * (k + 1) * (k + 2)), 3, 0.1)
    assert found.prevalence == pytest.approx(exact, rel=1e-6)
    assert "keep growing with the cutoff" in found.notes[-1]
    assert found.degrees.tolist() == list(range(3, 1_001))
    course = et.solve("sis", "barabasi_albert(m=3)", beta=0.1, mu=1, until=200, times=3)
    assert course.compartments["I"][-1] == pytest.approx(exact, rel=1e-5)
    assert course.resolved["I"].shape == (3, 998)


def test_a_threshold_that_converges_is_that_of_the_moments():
    found = et.predict("sis", "powerlaw(gamma=4, kmin=1)", beta=0.1, mu=1)
    assert found.threshold == pytest.approx(float(mpmath.zeta(3) / mpmath.zeta(2)), rel=1e-6)
    assert "growing" not in found.notes[-1]


@pytest.mark.parametrize(
    ("ensemble", "options", "said"),
    [
        ("powerlaw(gamma=2.05)", {}, "still depends on that"),
        ("powerlaw(gamma=3)", {"beta": 1e-3}, "may still bring R above 1"),
        ("formula((2 + cos(pi k))/k^3, kmin=1)", {}, "could not be followed further"),
        (LAW, {"immunise": "targeted(1e-9)"}, "could not be followed further"),
        (LAW, {"cutoff": 50}, None),
    ],
)
def test_an_answer_that_has_not_settled_says_so(ensemble, options, said):
    notes = et.predict("sis", ensemble, **(RATES | options)).notes
    assert (said in notes[-1]) if said else not notes


@pytest.mark.parametrize(
    ("gamma", "alpha", "beta", "exact"), [(3.5, 0.2, 0.002, 3.010528e-8), (4.5, 0.5, 0.001, 9.098721e-12)]
)
def test_a_corner_among_the_hubs_is_resolved(gamma, alpha, beta, exact):
    """The exact values solve each class's quadratic, summed to 3e5 and by quadrature beyond."""
    ensemble = et.Ensemble(f"powerlaw(gamma={gamma}, kmin=2)", f"assortative(alpha={alpha})")
    assert et.predict("sis", ensemble, beta=beta, mu=1).prevalence == pytest.approx(exact, rel=2e-6, abs=0)


def test_immunising_only_the_largest_hubs_leaves_an_epidemic():
    found = et.predict("sis", "powerlaw(gamma=2.3, kmin=2)", beta=0.01, mu=1, immunise="targeted(1e-5)")
    assert found.prevalence == pytest.approx(0.0054, abs=1e-4)


@pytest.mark.parametrize(("model", "tail"), [("sis", 300), ("sis", 3_000), ("sir", 3_000)])
def test_a_dense_core_at_the_end_of_a_chain_is_reached_on_time(model, tail):
    graph = nx.disjoint_union(nx.path_graph(tail), nx.complete_graph(60))
    graph.add_edge(20, tail)
    adjacency, seed = nx.to_scipy_sparse_array(graph), 1.0 * (np.arange(tail + 60) == 0)

    def slope(_, y):
        s, i = y.reshape(2, -1)
        new = 0.2 * s * (adjacency @ i)
        return np.append(i * (model == "sis") - new, new - i)

    times = np.linspace(0, 12, 25)
    exact = integrate.solve_ivp(
        slope, (0, 12), np.append(1 - seed, seed), "DOP853", times, rtol=1e-11, atol=1e-40
    )
    found = et.solve(model, graph, initial=[0], times=times, **RATES).resolved["I"]
    np.testing.assert_allclose(found, exact.y[tail + 60 :].T, rtol=0, atol=1e-5)


def test_a_corner_next_to_the_end_of_a_panel_is_seen():
    """The exact value is by Newton's method on each class up to 40,000, and by quadrature beyond."""
    ensemble = et.Ensemble("powerlaw(gamma=5, kmin=2)", "assortative(alpha=0.1)")
    found = et.predict("sir", ensemble, theory="edge", beta=1e-3, mu=1)
    assert found.final_size == pytest.approx(3.6202977e-15, rel=1e-6, abs=0)


def test_going_on_at_an_earlier_cutoff_comes_with_a_warning():
    earlier = et.solve("sir", LAW, beta=0, mu=1, until=2, initial=1e-8)
    assert "may need more" in et.solve("sir", LAW, beta=0.01, mu=1, until=3, initial=earlier).notes[-1]


@pytest.mark.parametrize(("law", "alpha"), [("exponential(rate=0.5)", 0.1), ("powerlaw(gamma=6)", 1e-12)])
def test_a_threshold_that_rarer_hubs_would_lower_comes_with_a_warning(law, alpha):
    assert (
        "without limit" in et.predict("sis", et.Ensemble(law, f"assortative(alpha={alpha})"), RATES).notes[-1]
    )
    assert "without limit" not in et.predict("sis", law, RATES).notes[-1]
