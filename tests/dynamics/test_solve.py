import itertools

import EoN
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, special

import epitheory as et

GRAPH = nx.convert_node_labels_to_integers(nx.barabasi_albert_graph(40, 2, seed=1))
RATES = {"beta": 0.5, "mu": 1}
MODELS = {
    "si": {"beta": 0.5},
    "sis": RATES,
    "sir": RATES,
    "sirs": {**RATES, "delta": 0.3},
    "seir": {**RATES, "sigma": 2},
    "rumour": {"beta": 0.5, "alpha": 0.3},
}
SOUND = [
    (model, theory)
    for model in MODELS
    for theory in ("mixed", "annealed", "excess", "edge", "individual", "pair")
    if theory != "edge" or model in ("si", "sir", "seir")
]
EON = {"rho": 0.05, "tmax": 8, "tcount": 17}
OURS = {"initial": 0.05, "until": 8, "times": 17}


@pytest.mark.parametrize(("beta", "mu"), [(1.5, 0), (3, 1), (0.5, 1), (1, 1)])
@pytest.mark.parametrize(
    "structure", [None, "regular(k=1)", nx.path_graph(2)], ids=["mixed", "annealed", "individual"]
)
def test_sis_has_its_closed_form(beta, mu, structure):
    solution = et.solve("sis", structure, beta=beta, mu=mu, initial=0.1, until=15)
    t, growth = solution.t, beta - mu
    exact = (
        1 / (t + 10)
        if growth == 0
        else 1 / (10 * np.exp(-growth * t) - beta * np.expm1(-growth * t) / growth)
    )
    assert solution.compartments["I"] == pytest.approx(exact, abs=1e-10)


def test_sir_keeps_its_first_integral_and_reaches_its_lambert_size():
    shares = et.solve("sir", mean_degree=4, beta=0.5, mu=1, initial={"I": 0.1}, until=80).compartments
    assert shares["S"] == pytest.approx(0.9 * np.exp(-2 * shares["R"]), abs=1e-10)
    assert shares["R"][-1] == pytest.approx(1 + special.lambertw(-1.8 * np.exp(-2)).real / 2, abs=1e-10)


@pytest.mark.parametrize("seed", [1e-15, 1e-80])
def test_a_tiny_seed_is_followed_in_relative_terms(seed):
    solution = et.solve("si", "regular(k=1)", beta=1, initial=seed, until=200)
    assert solution.compartments["I"] == pytest.approx(
        special.expit(solution.t + special.logit(seed)), rel=1e-8, abs=0
    )


def test_no_seed_no_epidemic():
    assert not et.solve("sis", "poisson(mean=4)", RATES, initial="0%").compartments["I"].any()


def test_births_and_deaths_reach_the_endemic_state():
    model = "S + I -> 2 I : beta; I -> R : mu; 0 -> S : m; S -> 0 : m; I -> 0 : m; R -> 0 : m"
    shares = et.solve(model, beta=3, mu=1, m=0.5, until=200).compartments
    assert (shares["S"][-1], shares["I"][-1]) == pytest.approx((0.5, 1 / 6), abs=1e-9)


def close(solution, theirs):
    for name, counts in zip("SIR", theirs[1:], strict=False):
        assert solution.compartments[name] == pytest.approx(counts / len(GRAPH), abs=1e-6)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("model", ["sis", "sir"])
def test_against_eon(model):
    name, degrees = model.upper(), et.degrees.sequence([k for _, k in GRAPH.degree])
    annealed = getattr(EoN, f"{name}_heterogeneous_meanfield_from_graph")(GRAPH, 0.5, 1, **EON)
    close(et.solve(model, degrees, RATES, **OURS), annealed)
    for theory in ("individual", "pair"):
        theirs = getattr(EoN, f"{name}_{theory}_based")(GRAPH, 0.5, 1, **EON)
        close(et.solve(model, GRAPH, RATES, theory=theory, **OURS), theirs)


def test_the_edge_theory_against_eon_with_and_without_correlations():
    degrees = et.degrees.sequence([k for _, k in GRAPH.degree])
    close(et.solve("sir", degrees, RATES, theory="edge", **OURS), EoN.EBCM_from_graph(GRAPH, 0.5, 1, **EON))
    measured = EoN.EBCM_pref_mix(len(GRAPH), EoN.get_Pk(GRAPH), EoN.get_Pnk(GRAPH), 0.5, 1, **EON)
    close(et.solve("sir", GRAPH, RATES, theory="edge", **OURS), measured)


def test_the_excess_theory_grows_as_the_linearised_equations_say():
    classes = et.Ensemble("powerlaw(gamma=2.5, kmin=2)").at(30)
    solution = et.solve("si", classes, theory="excess", beta=0.2, initial=1e-13, until=2)
    mean, square = classes.mean_k, classes.mean_k2
    exact = 1 + (mean**2 - mean) / (square - mean) * np.expm1(0.2 * (square / mean - 1) * solution.t)
    assert solution.compartments["I"] == pytest.approx(1e-13 * exact, rel=1e-9, abs=0)


def test_the_pair_theory_is_exact_for_sir_on_a_tree_and_not_on_a_cycle():
    def error(graph):
        states = list(itertools.product(range(3), repeat=len(graph)))
        index, generator = {state: i for i, state in enumerate(states)}, np.zeros((len(states),) * 2)
        for state, node in itertools.product(states, graph):
            rate = (0.9 * sum(state[other] == 1 for other in graph[node]), 1, 0)[state[node]]
            if rate:
                generator[index[(*state[:node], state[node] + 1, *state[node + 1 :])], index[state]] += rate
                generator[index[state], index[state]] -= rate
        start = np.array([0.8, 0.2, 0])[np.array(states)].prod(axis=1)
        exact = (linalg.expm(2 * generator) @ start) @ (np.array(states) == 1)
        solution = et.solve("sir", graph, theory="pair", beta=0.9, mu=1, initial=0.2, until=2)
        return np.abs(solution.resolved["I"][-1] - exact[list(solution.nodes)]).max()

    assert error(nx.Graph([(0, 1), (1, 2), (1, 3), (3, 4)])) < 1e-10
    assert error(nx.cycle_graph(3)) > 1e-3


def test_many_stiff_classes_reach_the_fixed_point():
    classes = et.Ensemble("powerlaw(gamma=2.5, kmin=3)", "assortative(alpha=0.1)").at(3_000)
    solution = et.solve("sis", classes, beta=0.3, mu=1, until=40, times=3)
    fixed = et.predict("sis", classes, beta=0.3, mu=1).resolved["prevalence"]
    assert solution.resolved["I"][-1] == pytest.approx(fixed, abs=1e-7)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.sampled_from(SOUND), st.integers(0, 10**6), st.floats(0.05, 20), st.floats(0.001, 0.9))
def test_shares_relabelling_and_rescaled_time(case, seed, factor, initial):
    (model, theory), random = case, np.random.default_rng(seed)
    graph = nx.gnm_random_graph(12, 20, seed=seed)
    rates = {name: random.uniform(0.1, 3) for name in MODELS[model]}
    base = et.solve(model, graph, rates, theory=theory, initial=initial, until=3, times=7)
    shares = np.array(list(base.compartments.values()))
    assert shares.min() >= 0
    assert shares.sum(axis=0) == pytest.approx(1, abs=1e-9)

    edges = [(f"n{u}", f"n{v}") for u, v in random.permutation(list(graph.edges))]
    scaled = {name: rate * factor for name, rate in rates.items()}
    other = et.solve(
        model, et.Graph(edges), scaled, theory=theory, initial=initial, until=3 / factor, times=7
    )
    assert np.array(list(other.compartments.values())) == pytest.approx(shares, abs=1e-8)


@pytest.mark.parametrize(
    ("model", "structure", "options", "message"),
    [
        ("sis", "regular(k=3)", {"theory": "edge"}, "not sound .* use pairwise or annealed"),
        ("rumour", "regular(k=3)", {"theory": "edge"}, "use pairwise or annealed"),
        ("sir", "regular(k=3)", {"theory": "pair"}, "needs a graph"),
        ("sir", None, {"theory": "annealed"}, "needs degrees"),
        ("sir", None, {"theory": "mixd"}, "did you mean 'mixed'"),
        ("sir", None, {"initial": {"Ii": 0.1}}, "unknown compartment 'Ii'"),
        ("sir", None, {"initial": "I=0.7,R=0.6"}, "sum to 1"),
        ("sir", "regular(k=3)", {"initial": 10}, "needs node counts"),
        ("sir", None, {"until": 0}, "must be positive"),
    ],
)
def test_refusals_give_the_reason(model, structure, options, message):
    with pytest.raises(et.InputError, match=message):
        et.solve(model, structure, MODELS[model], **options)


def test_a_misspelt_compartment_in_a_reaction_is_named():
    with pytest.raises(et.InputError, match="'Ii'"):
        et.solve("S + I -> 2 I : beta; Ii -> R : mu", None, RATES)


def test_a_solver_that_fails_says_so():
    with pytest.raises(et.NumericalError, match="the solver failed at t = "):
        et.solve("2 X -> 3 X : 1", initial={"X": 1}, until=5)


def test_a_heavy_tail_without_a_cutoff_gets_a_note():
    solution = et.solve("sir", "powerlaw(gamma=2.5)", RATES, until=1, tolerance=1e-6, resolved=True)
    assert "the degrees were followed to" in solution.notes[0]
    assert np.shape(solution.to_dict()["resolved"]["I"]) == (101, 1000)
    assert solution.plot().axes[0].get_xlabel() == "time"


def test_the_decimals_of_a_rate_in_time_are_not_taken_for_a_population():
    assert not et.solve("S + I -> 2 I : 0.05 (1 + 0.9 sin(t)); I -> S : 1", until=1).notes
    assert "200 is its size" in et.solve("S + I -> 2 I : b/200; I -> S : 1", b=1, until=1).notes[0]
