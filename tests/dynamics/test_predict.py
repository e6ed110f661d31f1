import json
import pickle

import mpmath
import networkx as nx
import numpy as np
import pytest

import epitheory as et

GRAPH = nx.disjoint_union(nx.barabasi_albert_graph(60, 2, seed=2), nx.path_graph(3))
THEORIES = ["mixed", "annealed", "excess", "edge", "individual", "pair"]
BRANCHING = (
    "S + I -> E + I : beta; S + A -> E + A : beta/2; E -> I : 2; E -> A : 1; I -> R : mu; I -> D : "
    "0.2; A -> R : mu"
)


@pytest.mark.parametrize(
    ("ratio", "size"), [(0.5, 0), (1, 0), (1.000001, 1.999997333336e-6), (2, 0.79681213002002)]
)
def test_the_final_size_at_lambert_ws_branch_point(ratio, size):
    assert et.predict("sir", beta=ratio, mu=1).final_size == pytest.approx(size, rel=1e-9, abs=0)


def test_size_and_probability_differ_on_a_static_graph():
    found = et.predict("sir", "regular(k=3)", theory="edge", beta=2, mu=1)
    assert (found.reproduction, found.final_size, found.outbreak_probability) == pytest.approx(
        (4 / 3, 7 / 8, 165 / 224)
    )
    assert (found.threshold, found.growth_rate) == pytest.approx((1, 1))


def test_the_static_outbreak_probability_of_a_hub_against_a_hypergeometric_function():
    classes = et.Ensemble(et.degrees.table([3, 5000], counts=[10**6, 1])).at()
    chances = et.predict("sir", classes, theory="edge", beta=0.2, mu=1).resolved["outbreak_probability"]

    def reaches(edges, chance):  # 1 - E (1 - chance (1 - exp(-beta t)))^edges
        return 1 - mpmath.hyp2f1(-edges, 1, 6, chance, maxprec=30_000)

    edge = mpmath.findroot(
        lambda v: classes.q[0] * reaches(2, v) + classes.q[1] * reaches(4999, v) - v, 0.002
    )
    assert chances == pytest.approx([float(reaches(3, edge)), float(reaches(5000, edge))], rel=1e-9)


def test_the_reference_workload(shared):
    known = json.loads((shared / "reference-values.json").read_text())["classes-1e5"]
    ensemble = et.Ensemble(
        et.read_degrees(shared / "workloads" / "classes-1e5.csv"), "assortative(alpha=0.1)"
    )
    sir, sis = (et.predict(model, ensemble, beta=0.3, mu=1) for model in ("sir", "sis"))
    assert sir.final_size == pytest.approx(known["final_size_share_limit"], rel=1e-11)
    assert sir.resolved["outbreak_probability"][0] == pytest.approx(
        known["outbreak_probability_from_degree_3"], rel=1e-11
    )
    assert sis.prevalence == pytest.approx(known["sis_prevalence"], rel=1e-11)


@pytest.mark.parametrize("theory", THEORIES)
@pytest.mark.parametrize("model", ["sir", BRANCHING, "si"], ids=["sir", "branching", "si"])
def test_final_states_are_where_the_equations_end(theory, model):
    rates = {"beta": 0.5} if model == "si" else {"beta": 0.5, "mu": 1}
    found = et.predict(model, GRAPH, rates, theory=theory, initial="3%")
    ends = et.solve(model, GRAPH, rates, theory=theory, initial="3%", until=150, times=2).compartments
    assert found.compartments == pytest.approx({name: shares[-1] for name, shares in ends.items()}, abs=1e-8)


@pytest.mark.parametrize("theory", ["mixed", "annealed", "excess", "individual"])
def test_stationary_states_are_where_the_equations_settle(theory):
    rates = {"beta": 0.5, "mu": 1, "delta": 0.7}
    ends = et.solve("sirs", GRAPH, rates, theory=theory, until=300, times=2).compartments
    found = et.predict("sirs", GRAPH, rates, theory=theory)
    assert found.compartments == pytest.approx({name: shares[-1] for name, shares in ends.items()}, abs=1e-8)
    assert found.prevalence == pytest.approx(ends["I"][-1], abs=1e-8)


@pytest.mark.parametrize("theory", THEORIES)
def test_the_growth_rate_is_that_of_the_equations_and_is_zero_at_the_threshold(theory):
    rates = {"beta": 0.8, "sigma": 2, "mu": 1}
    found = et.predict("seir", GRAPH, rates, theory=theory)
    times = np.array([35, 36]) / found.growth_rate
    infected = et.solve(
        "seir", GRAPH, rates, theory=theory, initial=1e-25, times=times, tolerance=1e-9
    ).compartments["I"]
    assert np.log(infected[1] / infected[0]) == pytest.approx(1, rel=1e-5)
    critical = et.predict("seir", GRAPH, {**rates, "beta": found.threshold}, theory=theory)
    assert (critical.growth_rate, critical.reproduction) == pytest.approx((0, 1), abs=1e-10)


@pytest.mark.parametrize("kernel", ["uncorrelated", "affinity(1)"])
def test_next_to_the_threshold_the_expansions_hold(kernel):
    classes = et.Ensemble("powerlaw(gamma=3.5, kmin=2)", kernel).at(200)
    first, second, third = (classes.p @ classes.k**power for power in (1, 2, 3))
    for gap in (1e-6, 1e-9):
        rates, slope = {"beta": (1 + gap) * first / second, "mu": 1}, first * second / third
        assert et.predict("sis", classes, rates).prevalence == pytest.approx(slope * gap, rel=1e-4)
        assert et.predict("sir", classes, rates).final_size == pytest.approx(2 * slope * gap, rel=1e-4)
    assert et.predict("sir", classes, beta=(1 - 1e-9) * first / second, mu=1).final_size == 0


def test_a_curve_against_the_infection_rate():
    curve = et.predict("sis", beta=[0.5, 2, 4], mu=1)
    assert curve["prevalence"] == pytest.approx([0, 0.5, 0.75])
    assert curve.to_dict()["final_size"] == [None] * 3
    assert curve.plot().axes[0].get_xlabel() == "beta"


def test_a_star_has_no_static_outbreak_at_any_rate():
    found = et.predict("sir", nx.star_graph(4), theory="edge", beta=100, mu=1)
    assert (found.threshold, found.final_size) == (None, 0)


def test_what_has_no_fixed_point_is_followed_to_rest_or_refused():
    rumour = et.predict("rumour", "regular(k=3)", beta=1, alpha=1)
    assert (rumour.threshold, rumour.growth_rate) == (0, pytest.approx(3))
    assert rumour.final_size == pytest.approx(0.79681213002, abs=1e-9)  # Maki and Thompson: r = 1 - exp(-2r)
    with pytest.raises(et.InputError, match="use solve"):
        et.predict("rumour", GRAPH, theory="pair", beta=1, alpha=1)


@pytest.mark.parametrize(
    ("model", "theory"), [("sis", "annealed"), *(("sir", theory) for theory in THEORIES[1:])]
)
def test_infection_stays_in_the_part_of_a_network_that_is_seeded(model, theory):
    graph = nx.disjoint_union(nx.complete_graph(5), nx.complete_graph(8))
    options = {"theory": theory, "beta": 1, "mu": 1, "initial": {4: 1}}
    ends = et.solve(model, graph, until=80, times=2, **options).compartments["S"][-1]
    assert et.predict(model, graph, **options).compartments["S"] == pytest.approx(ends, abs=1e-8)
    assert ends > 8 / 13


def test_what_a_graph_loses_on_the_way_is_noted():
    ring = nx.cycle_graph(20, nx.DiGraph)
    for theory in ("individual", "annealed"):
        assert "ignored direction" in et.predict("sis", ring, theory=theory, beta=1, mu=1).notes[-1]
    assert "ignored direction" in et.quasistationary("sis", ring, beta=1, mu=1, samples=100, seed=1).notes[-1]


@pytest.mark.parametrize(
    ("structure", "options"),
    [
        (None, {}),
        ("poisson(mean=4)", {}),
        ("poisson(mean=4)", {"theory": "edge", "immunise": "acquaintance(0.1)"}),
    ],
)
def test_a_prediction_can_go_to_another_process(structure, options):
    found = et.predict("sir", structure, beta=2, mu=1, **options)
    copy = pickle.loads(pickle.dumps(found))
    assert copy.to_dict() == found.to_dict()
    assert copy.outbreak_sizes(3).tolist() == found.outbreak_sizes(3).tolist()


@pytest.mark.parametrize("rate", [0.1, 0.3])
def test_vectors_that_are_susceptible_are_not_past_the_infection(rate):
    model = "Sh + Iv -> Ih + Iv : b; Ih -> Rh : 0.2; Sv + Ih -> Iv + Ih : b; Iv -> Sv : 0.05"
    start = {"Sh": 0.25, "Sv": 0.75 - 1e-6, "Iv": 1e-6}
    found = et.predict(model, b=rate, initial=start)
    hosts = et.solve(model, b=rate, initial=start, until=5_000).compartments["Rh"][-1]
    assert found.final_size == pytest.approx(hosts, abs=1e-8)
    assert any("back in Sv" in note for note in found.notes)
    assert not any("past the infection" in note for note in found.notes)


def test_a_final_size_says_whom_it_leaves_out():
    found = et.predict("S + I -> 2 I : 2; I -> S : 0.9; I -> D : 0.1", initial={"I": 0.01})
    assert found.final_size == pytest.approx(0.55, abs=1e-4)
    assert any("infected and are back in S" in note for note in found.notes)


def test_the_reproduction_number_of_two_strains_says_whose_it_is():
    model = "S + I1 -> 2 I1 : 0.5; S + I2 -> 2 I2 : 3; I1 -> R : 1; I2 -> R : 1"
    found = et.predict(model, initial={"I1": 1e-4})
    assert found.reproduction == pytest.approx(3)
    assert any("the strain that would spread best" in note for note in found.notes)
