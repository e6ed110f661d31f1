"""Degree laws from data."""

import json

import mpmath
import networkx as nx
import numpy as np
import pytest
from scipy import stats

import epitheory as et


def zipf(gamma, kmin, count, seed=1):
    drawn = stats.zipf(gamma).rvs(60 * count * kmin, random_state=seed)
    return drawn[drawn >= kmin][:count]


def test_the_exponent_and_its_error_against_mpmath():
    degrees = zipf(2.5, 2, 2_000)
    found = et.fit(degrees, kmin=2, samples=0)
    gamma = mpmath.findroot(lambda a: mpmath.zeta(a, 2, 1) / mpmath.zeta(a, 2) + np.log(degrees).mean(), 2.5)
    curvature = mpmath.diff(lambda a: mpmath.log(mpmath.zeta(a, 2)), gamma, 2)
    assert found.parameters["gamma"] == pytest.approx(float(gamma), rel=1e-8)
    assert found.errors["gamma"] == pytest.approx(float(1 / mpmath.sqrt(len(degrees) * curvature)), rel=1e-4)


def test_light_tails_have_their_closed_forms():
    degrees = np.random.default_rng(1).poisson(6, 3_000)
    found = et.fit(degrees, "poisson", kmin=0, samples=40, seed=1)
    assert (found.parameters["mean"], found.errors["mean"]) == pytest.approx(
        (degrees.mean(), np.sqrt(degrees.mean() / 3_000)), rel=1e-5
    )
    rate = found.rivals["exponential"].parameters["rate"]
    assert rate == pytest.approx(np.log1p(1 / degrees.mean()), rel=1e-6)
    assert (found.rivals["exponential"].better, found.threshold) == ("poisson", "survives")


def test_kmin_is_found_where_the_law_begins():
    found = et.fit(np.append(zipf(2.4, 6, 3_000), np.arange(6_000) % 5 + 1), samples=40, seed=1)
    assert 6 <= found.kmin <= 9
    assert abs(found.parameters["gamma"] - 2.4) < 3 * found.errors["gamma"]
    assert found.threshold == et.check(found.ensemble).verdict["sis"].threshold == "vanishes"


def test_the_test_of_fit_rejects_as_often_as_it_should():
    chances = [et.fit(zipf(2.5, 1, 500, seed), kmin=1, samples=30, seed=seed).p_value for seed in range(20)]
    assert 0.3 < np.mean(chances) < 0.7
    assert et.fit(stats.geom(0.2).rvs(2_000, random_state=1), kmin=1, samples=30, seed=1).p_value < 0.05


@pytest.mark.parametrize(
    ("degrees", "reason"),
    [(zipf(3, 1, 600), "within two standard errors"), (zipf(2.2, 1, 30), "too few")],
)
def test_it_says_when_the_data_cannot_tell(degrees, reason):
    found = et.fit(degrees, kmin=1, samples=20, seed=1)
    assert found.threshold == "undecided"
    assert reason in found.reason
    assert "cannot tell" in repr(found)


@pytest.mark.parametrize(("kernel", "direction"), [(None, "none"), ("assortative(alpha=0.3)", "assortative")])
def test_the_trend_of_the_neighbours_degree(kernel, direction):
    graph = et.generate("kernel", et.Ensemble("poisson(mean=3, kmax=10)", kernel), nodes=20_000, seed=1)
    found = et.fit(graph, "poisson", kmin=1, samples=0)
    assert found.trend.direction == direction
    wanted = nx.average_degree_connectivity(graph.to_networkx(), weight=None)
    assert found.trend.knn == pytest.approx([wanted[k] for k in found.trend.k])
    assert found.threshold == ("survives" if kernel is None else "undecided")


@pytest.mark.parametrize(
    ("data", "message"), [("powerlaw(gamma=3)", "observed nodes"), ([3, 3, 3], "two different degrees")]
)
def test_refusals(data, message):
    with pytest.raises(et.InputError, match=message):
        et.fit(data)


def test_the_command(cli, tmp_path):
    outcome = cli("fit", "--graph", "karate", "--samples", "10", "--json", "--csv", tmp_path / "fit.csv")
    assert (outcome.status, json.loads(outcome.out)["threshold"]) == (3, "undecided")
    assert (tmp_path / "fit.csv").read_text().startswith("family,parameter,value,error")
