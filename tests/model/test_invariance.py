"""Answers do not depend on how a question is written, and the routes agree on random models."""

import random

import networkx as nx
import numpy as np
import pytest
import sympy

import epitheory as et
from epitheory import theories
from epitheory.model.kinetics import Kinetics
from epitheory.notation.printing import latex, text
from epitheory.theories import annealed, theory

GRAPH = nx.barabasi_albert_graph(40, 2, seed=1)


def random_model(seed):
    """Return reactions with one to three infected stages, some infectious, and their rates."""
    chance = random.Random(seed)
    stages = ["A", "B", "C"][: chance.randint(1, 3)]
    changes = []
    for n, stage in enumerate(stages):
        changes += [f"{stage} -> {later}" for later in (*stages[n + 1 :], "R")]
        if stage == stages[-1] or chance.random() < 0.6:
            changes += [f"S + {stage} -> {entry} + {stage}" for entry in stages[: 1 + seed % 2]]
    values = {
        f"r{n}": round(chance.uniform(0.3, 1) * (8 if "+" in c else 1), 2) for n, c in enumerate(changes)
    }
    return [f"{change} : r{n}" for n, change in enumerate(changes)], values


def figures(p):
    return [
        p.reproduction,
        p.final_size,
        p.outbreak_probability or 0,
        *(x or 0 for x in p.thresholds.values()),
    ]


@pytest.mark.parametrize("name", theories.NAMES)
@pytest.mark.parametrize("seed", range(4))
def test_order_names_labels_and_the_unit_of_time_change_nothing(seed, name):
    reactions, values = random_model(seed)
    values = {key: value / 4 for key, value in values.items()} if name != "mixed" else values
    graph = None if name == "mixed" else GRAPH
    first = et.predict("; ".join(reactions), graph, values, theory=name)
    renamed = "; ".join(reversed(reactions)).translate(str.maketrans("SABCR", "ZYXWS"))
    shuffled = graph and nx.Graph([(f"n{a}", f"n{b}") for a, b in reversed(list(graph.edges))])
    quick = {key: 8 * value for key, value in values.items()}
    second = et.predict(renamed, shuffled, quick, theory=name)
    assert figures(second)[:3] == pytest.approx(figures(first)[:3], rel=1e-7)
    assert [x / 8 for x in figures(second)[3:]] == pytest.approx(figures(first)[3:], rel=1e-7)
    assert second.growth_rate == pytest.approx(8 * first.growth_rate, rel=1e-7)
    starts = ("2%", "2%") if graph is None else ([0, 7], ["n7", "n0"])
    slow = et.solve("; ".join(reactions), graph, values, theory=name, initial=starts[0], until=4, times=2)
    fast = et.solve(renamed, shuffled, quick, theory=name, initial=starts[1], until=0.5, times=2)
    assert fast.compartments["Z"] == pytest.approx(slow.compartments["S"], rel=1e-7)


@pytest.mark.parametrize("seed", range(6))
def test_derive_predict_solve_and_simulate_agree(seed):
    reactions, values = random_model(seed)
    model = "; ".join(reactions)
    few, seeded = et.predict(model, None, values), et.predict(model, None, values, initial="2%")
    if seed % 2 == 0:  # with two entries the formula is long
        assert et.derive("r0", model).evaluate(**values) == pytest.approx(few.reproduction)
    course = et.solve(model, None, values, initial="2%", until=200, times=101)
    assert course.compartments["R"][-1] == pytest.approx(seeded.final_size, abs=1e-7)
    runs = et.simulate(model, None, values, nodes=20_000, initial="2%", until=2, runs=40, seed=seed)
    shares = runs.final["S"] / 20_000
    assert abs(shares.mean() - course.compartments["S"][1]) < 4 * shares.std() / 40**0.5 + 1e-3
    chance = et.simulate(model, None, values, nodes=2_000, runs=1_500, seed=seed).outbreak_probability
    assert abs(chance.value - few.outbreak_probability) < 4 * chance.error


@pytest.mark.parametrize("seed", range(6))
def test_a_models_own_equations_are_read_as_that_model(seed):
    reactions, _ = random_model(seed)
    model = et.Model("; ".join([*reactions, "0 -> S : b", "S -> 0 : m", "R -> 0 : m", "R -> S : (1 - p)*w"]))
    rates = Kinetics(model).rates
    typed = "; ".join(f"d{x}/dt = {text(e)}" for x, e in rates.items())
    for equations in (
        typed,
        r" \\ ".join(rf"\dot {x} &= {latex(e).replace('_', '')}" for x, e in rates.items()),
    ):
        again = et.Model(equations.replace("r{", "r").replace("}", "") if "dot" in equations else equations)
        assert len(again.reactions) == len(model.reactions)
        assert all(sympy.expand(e - rates[x]) == 0 for x, e in Kinetics(again).rates.items())


LEAKY = "S + I -> 2 I : b; V + I -> 2 I : (1 - e)*b; I -> R : 1"


@pytest.mark.parametrize("name", theories.NAMES)
def test_leaky_immunity_ends_where_its_equations_do(name):
    options = {"theory": name, "initial": {"V": 0.4, "I": 0.01}, "b": 0.9, "e": 0.7}
    ends = et.solve(LEAKY, GRAPH, until=100, times=2, **options).compartments
    assert et.predict(LEAKY, GRAPH, **options).compartments == pytest.approx(
        {c: x[-1] for c, x in ends.items()}, abs=1e-7
    )


def test_leaky_immunity_on_paper_and_on_a_static_graph():
    mixed = et.predict(LEAKY, initial={"V": 0.8}, b=2, e=0.5)
    assert (mixed.reproduction, mixed.threshold_of) == (pytest.approx(1.2), "b")
    assert mixed.thresholds == pytest.approx({"b": 1 / 0.6, "e": 0.625})
    options = {"initial": {"V": 0.5, "I": 0.02}, "b": 1.5, "e": 0.7}
    runs = et.simulate(LEAKY, nx.random_regular_graph(4, 10_000, seed=1), runs=30, seed=1, **options)
    size = et.predict(LEAKY, "regular(k=4)", theory="edge", **options).final_size
    assert runs.final["R"].mean() / 10_000 == pytest.approx(size, abs=0.008)


@pytest.mark.parametrize("name", theories.NAMES)
def test_going_on_from_a_result_is_one_longer_run(name):
    options = {"theory": name, "beta": 0.6, "mu": 1}
    half = et.solve("sir", GRAPH, until=2, **options)
    whole = et.solve("sir", GRAPH, times=[0, 5, 200], **options).compartments["R"]
    assert et.solve("sir", GRAPH, initial=half, until=3, **options).compartments["R"][-1] == pytest.approx(
        whole[1]
    )
    assert et.predict("sir", GRAPH, initial=half, **options).compartments["R"] == pytest.approx(whole[2])


@pytest.mark.parametrize(("structure", "nodes"), [(GRAPH, None), ("poisson(mean=4)", 300), (None, 300)])
def test_each_run_goes_on_from_its_own_end(structure, nodes):
    first = et.simulate("sir", structure, nodes=nodes, beta=1.5, mu=1, initial=3, until=1, runs=20, seed=1)
    second = et.simulate("sir", structure, nodes=nodes, beta=0, mu=1, initial=first, runs=20, seed=2)
    assert second.final["R"].tolist() == (first.final["R"] + first.final["I"]).tolist()


def test_births_and_deaths_are_simulated():
    model = "dS/dt = L - b*S*I/N - m*S; dI/dt = b*S*I/N - (g + m)*I; dR/dt = g*I - m*R"
    options = {"initial": {"S": 4500, "I": 500}, "until": 4, "L": 900, "b": 2, "m": 0.1, "g": 0.6}
    runs, course = et.simulate(model, runs=100, seed=1, **options), et.solve(model, **options)
    for name, counts in runs.final.items():
        assert abs(counts.mean() - 5000 * course.compartments[name][-1]) < 4 * counts.std() / 10 + 2


@pytest.mark.parametrize("name", theories.NAMES)
def test_a_trough_below_the_smallest_double_is_climbed_out_of(name):
    model = "S + I -> 2 I : b*(1 - (1 < t < 1001)); I -> R : mu*(t < 1001)"
    options = {"theory": name, "initial": 1e-30, "b": 1, "mu": 1}
    static = name in ("edge", "pairwise", "effective", "pair")
    if static:  # an edge that is spent slows the growth from 3 - 1 to 1
        rise, first = 1, 0
    else:
        rise, first = (2, 1) if name == "excess" else (3, 2)
    end = 1001 + (1000 - first) / rise
    infected = et.solve(model, nx.petersen_graph(), times=[0, end], **options).compartments["I"][-1]
    assert np.log(infected / 1e-30) == pytest.approx(0, abs=2 if static else 1e-5)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: et.predict("S + I -> 2 I : b*exp(-t); I -> R : 1", b=2), "cannot follow the time"),
        (lambda: et.simulate("S + I -> 2 I : exp(-t)", nodes=9), "a last time with until"),
        (lambda: et.derive("r0", "S + I -> 2 I : exp(-t); I -> R : 1"), "cannot follow the time"),
        (lambda: et.solve("S + I -> 2 I : b*k", GRAPH, b=1, k=2), "a constant or a degree"),
        (lambda: et.predict("sir", GRAPH, R0=2), "own reproduction number"),
        (lambda: et.predict("sir", beta=2, mu=1, N=100), "shares or to counts"),
        (lambda: et.solve("sir", GRAPH, beta=1, mu=1, initial=["Ann"]), "no node"),
        (lambda: et.solve("S + I -> 2 I : 1 - t"), "negative at t"),
    ],
)
def test_what_has_no_one_meaning_is_refused(ask, message):
    with pytest.raises(et.InputError, match=message):
        ask()


def test_a_theory_gets_nothing_that_it_does_not_supply(monkeypatch):
    class Timely(theory.Theory):
        name, follows, equations = "timely", "classes", annealed.THEORY.equations

    monkeypatch.setattr(theory, "every_theory", lambda: [Timely()])
    assert et.solve("si", "regular(k=2)", theory="timely", beta=1, until=50).compartments["I"][-1] > 0.99
    with pytest.raises(et.InputError, match="no threshold or end state"):
        et.predict("sir", "regular(k=2)", theory="timely", beta=1, mu=1)
