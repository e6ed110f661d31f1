import numpy as np
import pytest
from scipy.sparse.linalg import spsolve

import epitheory as et

TABLE = et.degrees.table([1, 3, 6], counts=[4, 3, 2])
KERNELS = ["assortative(alpha=0.3)", "affinity(1/(k + kp))", "power_knn(a=0.1)"]
SEEDS, RUNS = {3: 1}, 60_000
SIR = {"beta": 0.6, "mu": 1}


def run(model, classes, rates, **options):
    return et.simulate(model, classes, rates, **{"initial": SEEDS, "runs": RUNS, "seed": 1, **options})


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize(
    "options", [{}, {"final_size": True}, {"clock": "mean-wait", "final_size": True, "until": 60}], ids=str
)
def test_sir_final_sizes_are_exact_and_a_rate_5_percent_off_is_caught(master, kernel, options):
    classes = et.Ensemble(TABLE, kernel).at()
    result = run("sir", classes, SIR, **options)
    assert master("sir", classes, SIR, SEEDS).p_value(result, 60) > 1e-3
    assert master("sir", classes, {**SIR, "beta": 0.63}, SEEDS).p_value(result, 60) < 1e-4


@pytest.mark.parametrize("kernel", KERNELS[:2])
@pytest.mark.parametrize(
    ("model", "rates"),
    [
        ("si", {"beta": 0.3}),
        ("sis", SIR),
        ("sis", {"beta": 20, "mu": 1}),
        ("sir", {"beta": 30, "mu": 1}),
        ("sirs", {**SIR, "delta": 0.7}),
        ("seir", {**SIR, "sigma": 2}),
        ("rumour", {"beta": 0.6, "alpha": 0.4}),
    ],
)
def test_any_model_matches_its_master_equation_midway(master, kernel, model, rates):
    classes = et.Ensemble(TABLE, kernel).at()
    assert (
        master(model, classes, rates, SEEDS).p_value(
            run(model, classes, rates, until=1.5, final_size=True), 1.5
        )
        > 1e-3
    )


def test_the_rumour_ends_in_its_exact_distribution(master):
    classes, rates = et.Ensemble(TABLE, KERNELS[0]).at(), {"beta": 1, "alpha": 1}
    assert master("rumour", classes, rates, SEEDS).p_value(run("rumour", classes, rates), 200) > 1e-3


@pytest.mark.parametrize("kernel", KERNELS[:2])
@pytest.mark.parametrize(("model", "rates"), [("sir", SIR), ("rumour", {"beta": 1, "alpha": 0.5})])
def test_both_clocks_give_the_exact_mean_lifetime(master, kernel, model, rates):
    classes = et.Ensemble(TABLE, kernel).at()
    generator = master(model, classes, rates, SEEDS).generator
    alive = np.flatnonzero(generator.diagonal() < 0)
    lifetime = spsolve(-generator[alive][:, alive].T.tocsc(), np.ones(len(alive)))[0]
    for clock in ("exact", "mean-wait"):
        durations = run(model, classes, rates, clock=clock, final_size=True, until=1e3).duration
        assert abs(durations.mean() - lifetime) < 4 * durations.std() / RUNS**0.5


def test_the_mean_wait_clock_advances_by_exactly_one_over_the_total_rate():
    result = et.simulate("sir", "regular(k=2)", nodes=50, beta=0, mu=2, initial=10, runs=3, clock="mean-wait")
    assert result.duration == pytest.approx(sum(1 / (2 * n) for n in range(1, 11)), rel=1e-13)
    result = et.simulate("si", "regular(k=2)", nodes=30, beta=1, initial=1, runs=3, clock="mean-wait")
    assert result.duration == pytest.approx(sum(30 / (2 * n * (30 - n)) for n in range(1, 30)), rel=1e-12)


@pytest.mark.parametrize("until", [None, 3])
def test_the_time_profile_is_the_master_equations_mean(master, until):
    classes = et.Ensemble(TABLE, KERNELS[0]).at()
    exact, profile = master("sir", classes, SIR, SEEDS), run("sir", classes, SIR, until=until).profile
    for at in (0, 5, 20, 50):
        chances = exact.at(profile.t[at])
        mean, square = chances @ exact.totals[:, 1], chances @ exact.totals[:, 1] ** 2
        assert abs(profile.mean["I"][at] - mean) <= 4 * np.sqrt((square - mean**2) / RUNS) + 1e-12
        assert profile.deviation["I"][at] == pytest.approx(np.sqrt(square - mean**2), rel=0.05)


def test_the_quasi_stationary_state_is_the_leading_eigenvector(master):
    classes, rates = et.Ensemble(TABLE, KERNELS[0]).at(), {"beta": 0.4, "mu": 1}
    exact = master("sis", classes, rates, SEEDS)
    alive = exact.totals[:, 1] > 0
    values, vectors = np.linalg.eig(exact.generator.toarray()[np.ix_(alive, alive)])
    weights, infected = np.abs(vectors[:, values.real.argmax()]), exact.totals[alive, 1]
    mean, square = (np.average(infected**power, weights=weights) for power in (1, 2))
    result = et.quasistationary("sis", classes, rates, samples=10_000, runs=24, seed=1)
    assert abs(result.prevalence[0].value - mean / 9) < 4 * result.prevalence[0].error < 0.02 * mean / 9
    assert (
        abs(result.susceptibility[0].value - (square - mean**2) / mean) < 4 * result.susceptibility[0].error
    )


def test_the_susceptibility_peaks_where_the_exact_one_does():
    nodes, grid = 200, np.linspace(0.9, 1.4, 11)

    def susceptibility(beta):  # of the birth-death chain
        n = np.arange(1, nodes + 1)
        up = beta * n * (nodes - n) / nodes
        values, vectors = np.linalg.eig(np.diag(-up - n) + np.diag(up[:-1], -1) + np.diag(1.0 * n[1:], 1))
        weights = np.abs(vectors[:, values.real.argmax()])
        return np.average(n**2, weights=weights) / np.average(n, weights=weights) - np.average(
            n, weights=weights
        )

    peak = max(np.arange(1, 1.3, 0.01), key=susceptibility)
    result = et.quasistationary("sis", "regular(k=1)", nodes=nodes, beta=grid, mu=1, samples=8_000, seed=1)
    assert abs(result.threshold.value - peak) < 3 * result.threshold.error < 0.1
    assert result.plot().axes[0].get_ylabel() == "susceptibility"
