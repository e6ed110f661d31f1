import networkx as nx
import pytest

import epitheory as et
from epitheory.studies.crosscheck import on_classes as class_comparisons

DEGREES = "powerlaw(gamma=2.7, kmin=2, kmax=60)"
ENSEMBLE = et.Ensemble(DEGREES, "assortative(alpha=0.2)")
OPTIONS = {"nodes": 3_000, "runs": 400, "seed": 1}


@pytest.fixture(autouse=True)
def _fewer_events(monkeypatch):
    monkeypatch.setattr(class_comparisons, "_EVENTS", 4e6)


@pytest.mark.parametrize(
    ("model", "rates"),
    [
        ("sir", {"beta": 0.3, "mu": 1}),
        ("sir", {"beta": 0.02, "mu": 1}),
        ("sis", {"beta": 0.3, "mu": 1}),
        ("seir", {"beta": 0.3, "sigma": 2, "mu": 1}),
        ("sirs", {"beta": 0.3, "mu": 1, "delta": 0.5}),
        ("si", {"beta": 0.3}),
        ("rumour", {"beta": 1, "alpha": 1}),
        ("S + I -> 2 I : beta; I -> R : mu; S -> V : v", {"beta": 0.3, "mu": 1, "v": 0.1}),
    ],
)
def test_the_routes_agree(model, rates):
    result = et.crosscheck(model, ENSEMBLE, rates, **OPTIONS)
    assert result.agree, result
    assert any(row.large is not None and "ode" in row.predicted for row in result.comparisons)


@pytest.mark.parametrize("model", ["sir", "sis"])
def test_a_wrong_kernel_on_one_side_disagrees(model):
    wrong = et.Ensemble(DEGREES, "assortative(alpha=0.3)")
    result = et.crosscheck(model, ENSEMBLE, beta=0.3, mu=1, simulated=wrong, **OPTIONS)
    assert not result.agree
    assert not result.comparisons[0].agree
    assert "Disagree." in repr(result)


def test_closed_forms_join_in_and_finite_size_bias_is_told_apart():
    result = et.crosscheck("sir", "regular(k=4)", beta=0.4, mu=1, nodes=100, runs=20_000, seed=1)
    rows = {row.quantity: row for row in result.comparisons}
    assert result.agree, result
    assert rows["threshold"].predicted["closed_form"] == pytest.approx(0.25)
    assert rows["outbreak probability"].predicted["closed_form"] == pytest.approx(0.375)
    assert abs(rows["size of a major outbreak"].bias.value) > 5 * rows["size of a major outbreak"].bias.error
    assert result.plot().axes[0].get_xlabel().startswith("departure")


def test_a_reducible_kernel_has_an_outbreak_in_each_group():
    ensemble = et.Ensemble(et.degrees.table([1, 4, 9], counts=[500, 300, 200]), "assortative(alpha=1)")
    assert et.crosscheck("sir", ensemble, beta=0.5, mu=1, initial=2, seed=1).agree


def test_on_a_random_regular_graph_the_static_theories_are_the_ones_to_trust():
    result = et.crosscheck("sir", nx.random_regular_graph(4, 3_000, seed=1), beta=0.9, mu=1, runs=300, seed=1)
    differences = {row.theory: abs(row.difference) for row in result.graph.theories}
    assert result.agree, result
    assert result.graph.closest in ("edge", "pair")
    assert differences["edge"] < 0.01 < 0.1 < differences["annealed"]


@pytest.mark.parametrize("name", ["as20000102.txt", "CA-GrQc.txt"])
def test_it_runs_on_the_ensembles_of_real_networks(shared, name):
    assert et.crosscheck("sir", et.read_graph(shared / "networks" / name).ensemble(), seed=1).agree
