"""Going on from an infection that has faded far below the solver's absolute error."""

import pickle

import networkx as nx
import numpy as np
import pytest

import epitheory as et

MANY = "powerlaw(gamma=2.5, kmin=2, kmax=6000)"


@pytest.mark.parametrize(
    ("after", "structure", "theory", "low", "high", "pause"),
    [
        ("S", MANY, "annealed", 0.001, 0.04, 100),
        ("R", MANY, "annealed", 0.001, 0.04, 100),
        ("R", "powerlaw(gamma=2.5, kmin=2, kmax=200)", "edge", 0.001, 0.2, 100),
        ("S", "poisson(mean=4)", "pairwise", 0.01, 1, 80),
        ("R", nx.karate_club_graph(), "individual", 0.01, 0.6, 80),
        ("R", None, None, 0.3, 4, 100),
        ("S", None, None, 0.3, 12, 600),
    ],
)
def test_two_calls_give_the_wave_of_one_with_a_jump(after, structure, theory, low, high, pause):
    model, times = f"S + I -> 2 I : b; I -> {after} : 1", np.linspace(0, 60, 31)
    first = et.solve(model, structure, theory=theory, b=low, until=pause)
    second = et.solve(model, structure, theory=theory, b=high, initial=first, times=times)
    jump = model.replace(": b", f": {low} + {high - low}*(t >= {pause})")
    whole = et.solve(jump, structure, theory=theory, times=pause + times).compartments["I"]
    assert any("may have no right digit" in note for note in first.notes)
    assert whole.max() > 1e-3
    assert second.compartments["I"][0] == pytest.approx(whole[0], rel=1e-4, abs=0)
    assert second.compartments["I"] == pytest.approx(whole, abs=1e-5)


def test_the_trough_is_that_of_the_logistic_curve():
    first = et.solve("sis", beta=0.3, mu=1, until=100)
    exact = 0.7 / ((0.7 / 0.01 + 0.3) * np.exp(70) - 0.3)
    second = et.solve("sis", beta=2, mu=1, initial=first)
    assert second.compartments["I"][0] == pytest.approx(exact, rel=1e-8, abs=0)


def test_an_infection_too_faint_for_a_double_is_said_to_be_gone():
    first = et.solve("sis", beta=0.3, mu=1, until=2000)
    assert "nobody is infected" in et.solve("sis", beta=2, mu=1, initial=first).notes[-1]


@pytest.mark.parametrize("pause", [100, 400])
def test_predict_waits_for_the_wave(pause):
    first = et.solve("sir", "regular(k=3)", theory="edge", beta=0.01, mu=1, initial=1e-9, until=pause)
    found = et.predict("sir", "regular(k=3)", theory="edge", beta=2, mu=1, initial=first)
    assert found.final_size == pytest.approx(7 / 8, abs=1e-6)


def test_a_faded_result_goes_on_after_pickling():
    first = et.solve("sis", beta=0.3, mu=1, until=100)
    own, copied = (
        et.solve("sis", beta=9, mu=1, initial=x) for x in (first, pickle.loads(pickle.dumps(first)))
    )
    assert copied.compartments["I"].tolist() == own.compartments["I"].tolist()
