"""What a simulation counts as its population and as its cases."""

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import epitheory as et

BALANCED = "dS/dt = m*N - b*S*I/N - m*S; dI/dt = b*S*I/N - g*I - m*I; dR/dt = g*I - m*R"
REACTIONS = "0 -> S : m*N; S + I -> 2 I : b/N; I -> R : g; S -> 0 : m; I -> 0 : m; R -> 0 : m"


@pytest.mark.parametrize("model", [BALANCED, f"{BALANCED}; N = S + I + R", REACTIONS])
@pytest.mark.parametrize("size", [{"nodes": 50}, {"N": 50}, {"initial": {"S": 48, "I": 2}}], ids=str)
def test_balanced_births_and_deaths_are_a_critical_branching_process(model, size):
    result = et.simulate(model, b=6, g=1, m=1, runs=4_000, until=10, seed=3, **size)
    everyone = sum(result.final.values())
    assert everyone.mean() == pytest.approx(50, abs=2)
    assert everyone.var() == pytest.approx(2 * 50 * 10, rel=0.12)
    assert any("population of the moment" in note for note in result.notes)


def test_births_at_a_constant_rate_keep_a_poisson_population():
    model = BALANCED.replace("m*N ", "m*N0 ")
    result = et.simulate(model, nodes=50, N0=50, b=6, g=1, m=1, runs=4_000, until=10, seed=3)
    assert sum(result.final.values()).var() == pytest.approx(50, rel=0.12)


@pytest.mark.parametrize(("graph", "nodes"), [(None, 1000), (nx.karate_club_graph(), None)])
def test_each_continued_run_has_its_own_seeds(graph, nodes):
    options = {"beta": 0.5, "mu": 1, "runs": 500, "nodes": nodes}
    first = et.simulate("sir", graph, until=1, seed=3, **options)
    second = et.simulate("sir", graph, initial=first, seed=4, **options)
    cases = second.final["R"] - first.final["R"]
    assert second.outbreak_sizes(5) == pytest.approx([np.mean(cases == n) for n in range(1, 6)])


def test_germs_are_not_cases():
    model = "dS/dt = -b*S*W/N; dI/dt = b*S*W/N - I; dR/dt = I; dW/dt = 2*I - 2*W"
    result = et.simulate(model, b=0.1, initial={"S": 1000, "W": 20}, runs=500, until=80, seed=3)
    assert result.outbreak_sizes(4) == pytest.approx([np.mean(result.final["R"] == n) for n in range(1, 5)])


@pytest.mark.parametrize(
    ("model", "options", "impossible"),
    [
        ("sir", {"nodes": 3}, True),
        ("sir", {"nodes": 4}, False),
        ("sir", {"nodes": 3, "until": 50}, True),
        ("sis", {"nodes": 3, "until": 50}, False),
        ("sir", {"nodes": 1000, "initial": {"I": 1, "R": 900}}, True),
        ("sir", {"nodes": 1000, "initial": {"I": 1, "R": 899}}, False),
        ("sir", {"immunise": "uniform(0.8)"}, True),
        ("sir", {"immunise": "uniform(0.7)"}, False),
    ],
)
def test_a_note_says_when_no_run_can_be_major(model, options, impossible):
    graph = None if "nodes" in options else nx.complete_graph(100)
    result = et.simulate(model, graph, beta=1e-6, mu=1, runs=10, seed=1, **options)
    assert any("set major_size" in note for note in result.notes) == impossible


SIR = "dS/dt = -b*S*I/N; dI/dt = b*S*I/N - I; dR/dt = I"
BRANCHING = "dS/dt = -b*S*I/N; dE/dt = b*S*I/N - 2*E; dI/dt = 2*p*E - I; dA/dt = 2*(1-p)*E - A; R' = I + A"
SEIR = "S + I -> E + I : b/N; E -> I : 2; I -> R : 1"


@pytest.mark.parametrize(
    ("tallied", "plain", "seeds_counted"),
    [
        ("S + I -> 2 I + C : b/N; I -> R : 1", "S + I -> 2 I : b/N; I -> R : 1", 0),
        ("S + I -> 2 I : b/N; I -> C + R : 1", "S + I -> 2 I : b/N; I -> R : 1", 1),
        ("S + I -> 2 I + C : b/N", "S + I -> 2 I : b/N", 0),
        (
            "S + I -> E + I : b/N; E -> I + C : 2; I -> R : 1",
            "S + I -> E + I : b/N; E -> I : 2; I -> R : 1",
            0,
        ),
        (f"{SIR}; dC/dt = b*S*I/N", SIR, 0),
        (f"{SIR}; dC/dt = I", SIR, 1),
        (f"{BRANCHING}; dC/dt = 2*E; p = 0.7", f"{BRANCHING}; p = 0.7", 0),
    ],
)
def test_a_tally_counts_a_runs_own_events_and_changes_nothing(tallied, plain, seeds_counted):
    options = {"nodes": 100, "b": 4, "initial": {"I": 2}, "runs": 2_000}
    counted, bare = et.simulate(tallied, seed=1, **options), et.simulate(plain, seed=2, **options)
    assert np.array_equal(counted.final["C"], counted.infections + 2 * seeds_counted)
    assert stats.ks_2samp(counted.infections, bare.infections).pvalue > 1e-3
    one, other = (et.solve(model, b=4, initial={"I": 1e-4}, until=9) for model in (tallied, plain))
    assert one.compartments["S"] == pytest.approx(other.compartments["S"], abs=1e-6)


def test_a_tally_of_a_part_of_the_events_gets_a_note():
    result = et.simulate(f"{SIR}; dC/dt = I/2", nodes=100, b=4, until=99, runs=2_000, seed=1)
    assert result.final["C"].mean() == pytest.approx(result.final["R"].mean() / 2, rel=0.02)
    assert any("C has events of its own" in note for note in result.notes)


def test_germs_set_free_by_a_move_are_not_in_the_population():
    model = "S + W -> I + W : b/N; I -> R + W : 1; W -> 0 : 1"
    one, other = (et.solve(m, b=4, initial={"I": 0.01}, until=9) for m in (model, f"{model}; N = S + I + R"))
    assert one.compartments["S"] == pytest.approx(other.compartments["S"], abs=1e-9)


WATER = "dS/dt = -b*S*W/N; dI/dt = b*S*W/N - I; dR/dt = I; dW/dt = 2*I - 1.5*W"


def test_a_seed_is_a_person_where_only_a_reservoir_infects():
    result = et.simulate(WATER, b=1.5, nodes=2_000, initial=1, until=200, runs=4_000, seed=8)
    assert set(result.final["S"] + result.final["I"] + result.final["R"]) == {2_000}
    # A case sheds a geometric number of germs, of mean 2, and each makes one of cases, of mean 1.
    assert result.outbreak_probability.value == pytest.approx(1 / 3, abs=0.025)
    course = et.solve(WATER, b=1.5, initial="10%", until=50)
    assert course.compartments["R"][-1] == pytest.approx(0.8283, abs=1e-4)


@pytest.mark.parametrize(
    ("model", "start", "counts"),
    [
        (f"{SIR}; dC/dt = b*S*I/N", {"I": 1, "C": 1}, {"S": 99, "I": 1, "C": 1}),
        (WATER, {"I": 1, "W": 5}, {"S": 99, "I": 1, "W": 5}),
        (WATER, {"W": 5}, {"S": 100, "I": 0, "W": 5}),
        (WATER, {"I": 0.02, "W": 5}, {"S": 98, "I": 2, "W": 500}),
        (WATER, {"S": 1, "W": 5}, {"S": 100, "I": 0, "W": 500}),
    ],
)
def test_a_tally_or_a_reservoir_can_show_that_a_start_is_in_counts(model, start, counts):
    runs = et.simulate(model, b=1.5, nodes=100, initial=start, until=1, runs=2, seed=1)
    course = et.solve(model, b=1.5, N=100, initial=start, until=1)
    assert {name: runs.profile.mean[name][0] for name in counts} == counts
    assert {name: 100 * course.compartments[name][0] for name in counts} == pytest.approx(counts)
    assert any("W starts at 500" in note for note in runs.notes) == (counts.get("W") == 500)


def test_such_counts_need_a_population():
    with pytest.raises(et.InputError, match="need a population"):
        et.solve(WATER, b=1.5, initial={"I": 1, "W": 5}, until=1)


@pytest.mark.parametrize("degrees", [None, "regular(k=2)"])
def test_runs_that_go_on_with_the_same_seed_get_new_random_numbers(degrees):
    model, options = (
        "S + I -> 2 I : 1e-9; I -> R : 2*t",
        {"nodes": 10, "until": 0.4, "runs": 3_000, "seed": 1},
    )
    result = et.simulate(model, degrees, **options)
    for time in (0.8, 1.2):
        result = et.simulate(model, degrees, initial=result, **options)
        assert result.final["R"].mean() == pytest.approx(1 - np.exp(-(time**2)), abs=0.03)


def test_counts_that_miss_the_population_are_refused_as_counts():
    with pytest.raises(et.InputError, match="counts sum to 100, not to the 1000 nodes"):
        et.simulate("sir", nodes=1000, beta=2, mu=1, initial={"S": 90, "I": 10})


@pytest.mark.parametrize(
    ("removed", "declared"), [("R", ""), ("R", "; N = S + I + R"), ("Z", "; N = S + I + Z")]
)
def test_people_do_not_turn_into_germs_that_are_shed_at_the_rate_of_recovery(removed, declared):
    model = f"dS/dt = -b*S*W/N; dI/dt = b*S*W/N - I; d{removed}/dt = I; dW/dt = I - 2*W{declared}"
    result = et.simulate(model, nodes=200, b=4, runs=4_000, seed=2, until=200)
    assert set(result.final["S"] + result.final[removed]) == {200}
    # A case sheds a geometric number of germs, of mean 1, and each infects nobody with the chance 1/3.
    assert result.outbreak_sizes(1)[0] == pytest.approx(0.6, abs=0.03)


@pytest.mark.parametrize(
    ("structure", "options"),
    [
        (None, {"nodes": 30}),
        ("regular(k=4)", {"nodes": 30}),
        (nx.cycle_graph(12), {}),
        (nx.cycle_graph(12), {"history": True}),
    ],
)
@pytest.mark.parametrize("rate", ["2", "2*exp(-t/9)"])
def test_a_contact_that_protects_is_no_infection(structure, options, rate):
    model = f"S + I -> P + I : {rate}; S + I -> 2 I : 2; I -> R : 1"
    result = et.simulate(model, structure, until=60, runs=200, seed=9, **options)
    assert result.final["P"].any()
    assert np.array_equal(result.infections, result.final["R"] - 1)
    if result.history:
        assert sum(result.history.risk.values()) == pytest.approx(result.final["R"].mean())


@pytest.mark.parametrize(
    ("others", "first", "mean", "said"),
    [
        ("S + I -> Q + I : 0.5/N; Q -> R : 1", 1 / 2, 3, "so it is counted"),
        ("S + I -> Eq + I : 0.5/N; Eq -> H : 1; H -> R : 2", 1 / 2, 3, "so it is counted"),
        ("S + I -> V + I : 1/N", 2 / 3, 2, "so it is not counted"),
        ("S + I -> Sq + I : 1/N; Sq -> S : 1", 2 / 3, 2, "so it is not counted"),
    ],
)
def test_simulate_and_predict_count_the_same_cases(others, first, mean, said):
    """An outbreak has 2 infectious cases on average. Each lasts 1, and makes cases at the summed rate."""
    model = f"S + I -> 2 I : 0.5/N; I -> R : 1; {others}"
    runs, theory = et.simulate(model, nodes=10**6, until=200, runs=20_000, seed=1), et.predict(model)
    assert theory.outbreak_sizes(1)[0] == pytest.approx(first)
    assert theory.mean_small_outbreak == pytest.approx(mean)
    assert runs.outbreak_sizes(4) == pytest.approx(theory.outbreak_sizes(4), abs=0.012)
    assert runs.infections.mean() + 1 == pytest.approx(mean, abs=0.12)
    assert all(any(said in note for note in result.notes) for result in (runs, theory))


def test_a_contact_that_protects_spends_its_edge():
    model = "S + I -> 2 I : 1; S + I -> V + I : 2; I -> R : 1"
    theory = et.predict(model, "regular(k=2)", theory="edge").outbreak_sizes(3)
    runs = et.simulate(model, nx.cycle_graph(50), runs=40_000, seed=1).outbreak_sizes(3)
    assert theory[0] == pytest.approx(1 - 2 / 3 * 3 / 4 + 1 / 9 * (1 - 2 / 4 + 1 / 7))
    assert runs == pytest.approx(theory, abs=0.008)


def test_a_model_without_an_infection_has_no_outbreak_sizes():
    result = et.simulate("I -> 2 I : 0.6; I -> 0 : 1", nodes=1, initial={"I": 1}, until=9, runs=20, seed=1)
    assert any("no reaction can be told to be an infection" in note for note in result.notes)
    with pytest.raises(et.InputError, match="no infection that can be told"):
        result.outbreak_sizes(3)


def test_those_born_infected_get_a_note():
    model = "S + I -> 2 I : 0.5/100; I -> 2 I : 0.1; I -> R : 1"
    result = et.simulate(model, nodes=100, until=5, runs=5, seed=1)
    assert any("makes a case without a contact" in note for note in result.notes)


def test_empty_compartments_do_not_hide_that_one_is_everybody():
    result = et.simulate("sir", nodes=50, beta=2, mu=1, initial={"I": 1, "R": 0}, runs=2, seed=1)
    assert any("it is everybody" in note for note in result.notes)


def test_shares_of_no_whole_have_no_sum():
    assert not any("sum to" in note for note in et.solve("I' = 2*I*(1-I) - I", initial={"I": 0.1}).notes)


def test_a_final_size_says_that_it_holds_the_vaccinated():
    theory = et.predict("S + I -> 2 I : 3; I -> R : 1; S -> R : 0.1", initial={"S": 0.99, "I": 0.01})
    assert any("reach R without an infection" in note for note in theory.notes)
