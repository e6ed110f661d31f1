"""A sweep's rows against closed forms and single calls, and what it refuses."""

import csv
import json
import math
import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace

import matplotlib.pyplot as plt
import mpmath
import networkx as nx
import numpy as np
import pytest
import sympy

import epitheory as et

RUNS = {"degrees": "poisson(mean=c)", "nodes": 300, "runs": 20, "mu": 1, "final_size": True, "seed": 5}


@pytest.fixture(scope="module")
def phases():
    grid = {"gamma": [1, 2.5, 4.5], "alpha": [-0.5, 0, 0.1]}
    specs = {"degrees": "powerlaw(gamma=gamma, kmin=2)", "kernel": "assortative(alpha=alpha)"}
    return et.sweep("check", grid, **specs, cutoff=100, workers=1)


def test_the_threshold_survives_only_with_a_finite_second_moment_and_no_assortativity(phases):
    assert phases["status"].tolist() == ["failed"] * 3 + ["unphysical", "ok", "ok"] * 2
    assert phases["sis"].tolist()[3:] == ["", "vanishes", "vanishes", "", "survives", "vanishes"]
    limit = (mpmath.zeta(2.5) - 1) / (mpmath.zeta(3.5) - 1)
    assert phases["sis_limit"][7] == pytest.approx(float(limit), rel=1e-6)
    k = np.arange(2, 101.0)
    assert phases["connectivity"][4] == pytest.approx(np.sum(k**-0.5) / np.sum(k**-1.5), rel=1e-10)
    assert "cannot be normalised" in phases["message"][0]
    assert math.isnan(phases["connectivity"][0])
    json.dumps(phases.to_dict(), allow_nan=False)


def test_the_phase_diagram_tells_the_kinds_of_point_apart(phases):
    figure = phases.plot()
    cells = figure.axes[0].collections[0].get_array().reshape(3, 3, 3)  # alpha, gamma, colour
    failed, unphysical, vanishes, survives = map(tuple, (cells[0, 0], cells[0, 1], cells[1, 1], cells[1, 2]))
    assert len({failed, unphysical, vanishes, survives}) == 4
    assert tuple(cells[2, 2]) == vanishes
    labels = [text.get_text() for text in figure.legends[0].get_texts()]
    assert labels[:4] == ["survives (proved)", "vanishes (proved)", "unphysical", "failed"]
    assert "on the border: survives" in labels
    assert any("survives if γ > 3 and α = 0 (proved)" in note for note in phases.notes)
    plt.close(figure)


def test_predict_and_solve_match_the_closed_form_on_regular_degrees():
    grid, fixed = {"k": [3, 5], "β": [0.5, 1]}, {"model": "sis", "degrees": "regular(k=k)", "mu": 1}
    predicted = et.sweep("predict", grid, **fixed, workers=1)
    solved = et.sweep("solve", grid, **fixed, until=80, workers=1)
    exact = 1 - 1 / (predicted["k"] * predicted["beta"])
    assert predicted["prevalence"] == pytest.approx(exact, rel=1e-10)
    assert solved["final_I"] == pytest.approx(exact, rel=1e-8)


def test_a_simulated_row_is_the_single_call_with_its_seed():
    table = et.sweep("simulate", {"c": [4], "beta": [0.2, 0.9], "seed_degree": [2, 6]}, **RUNS, workers=1)
    assert len(set(table["seed"])) == 4
    for row in table.rows:
        start = {"initial": {row["seed_degree"]: 1}, "seed": row["seed"], "beta": row["beta"], "mu": 1}
        alone = et.simulate("sir", "poisson(mean=4)", nodes=300, runs=20, final_size=True, **start)
        shares = alone.final["R"] / 300
        assert row["final_R"] == pytest.approx(shares.mean())
        assert row["final_R_error"] == pytest.approx(shares.std(ddof=1) / math.sqrt(20))
    figure = table.plot(x="beta")
    line, _, (bars,) = figure.axes[0].containers[1]
    assert list(line.get_ydata()) == table["final_R"][1::2].tolist()
    assert np.ptp(bars.get_segments()[1][:, 1]) == pytest.approx(2 * table["final_R_error"][3])
    plt.close(figure)


def test_numbers_depend_on_the_seed_and_the_point_alone():
    grid = {"c": [3, 4], "beta": [0.5, 1]}
    alone = et.sweep("simulate", grid, **RUNS, workers=1).rows
    with ThreadPoolExecutor(3) as threads:
        assert et.sweep("simulate", grid, **RUNS, executor=threads).rows == alone
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as spawned:
        assert et.sweep("simulate", grid, **RUNS, executor=spawned).rows == alone
    other_grid = et.sweep("simulate", {"beta": np.array([1.0, 7]), "c": [4.0]}, **RUNS, workers=1)
    assert other_grid.rows[0] == alone[3]
    assert (
        et.sweep("simulate", grid, **{**RUNS, "seed": 6}, workers=1).rows[3]["final_R"] != alone[3]["final_R"]
    )


def test_structures_of_every_form():
    def threshold(grid, **structure):
        return et.sweep("predict", grid, model="sis", mu=1, workers=1, **structure)["threshold"]

    assert threshold({"beta": [1]}, graph=nx.star_graph(4)) == pytest.approx(1 / 2)
    assert threshold({"beta": [1]}, degrees=et.Ensemble("regular(k=4)").sample(50, 1)) == pytest.approx(1 / 4)
    two = et.degrees.table([1, 3], p=[0.6, 0.4])
    assert threshold({"beta": [1]}, degrees=two, kernel=lambda k, kp, q: q(kp)) == pytest.approx(3 / 7)
    for kernel in (et.kernels.assortative(sympy.Symbol("a")), "(1 - a) q(kp) + a delta(k, kp)"):
        assert threshold({"a": [0, 1]}, degrees=two, kernel=kernel, beta=1) == pytest.approx([3 / 7, 1 / 3])


def test_a_rate_called_delta_leaves_the_kernels_delta_alone():
    fixed = {"degrees": et.degrees.table([1, 3], p=[0.6, 0.4]), "kernel": "delta(k, kp)", "beta": 1, "mu": 1}
    table = et.sweep("predict", {"delta": [0.5]}, model="sirs", **fixed, workers=1)
    assert table["reproduction"] == pytest.approx(3)


@pytest.mark.parametrize(
    ("grid", "changes", "words"),
    [
        ({"betta": [1]}, {}, "did you mean 'beta'"),
        ({"beta": [1], "mean": [3]}, {}, "write mean=mean"),
        ({"lamb": [1]}, {}, "did you mean 'lambda'"),
        ({"beta": [1], "runs": [10]}, {}, "uses 'runs'"),
        ({"beta": [1], "mu": [2]}, {}, "both varied and fixed"),
        ({"beta": [1, 1.0]}, {}, "beta=1 twice"),
        ({"beta": []}, {}, "from 1 to"),
        ({"beta": 0.3}, {}, "list of values"),
        ({"beta": [math.nan]}, {}, "not a finite number"),
        ({"beta": [1], "cutoff": [2.5]}, {}, "whole number"),
        ({"beta": [1], "theory": ["edgy"]}, {}, "did you mean 'edge'"),
        ({"beta": [1]}, {"degrees": "poisson(mean=c)"}, "no value for c"),
        ({"beta": [1]}, {"degrees": "poison(mean=3)"}, "did you mean 'poisson'"),
        ({"beta": [1]}, {"kernel": "asortative(alpha=0)"}, "did you mean 'assortative'"),
        ({"beta": [1], "k": [2]}, {"kernel": "affinity(1/(k + kp))"}, "uses 'k'"),
        ({"beta": [1]}, {"workers": 2}, "only one of"),
        ({name: range(101) for name in ("beta", "a", "b")}, {}, "the limit is"),
    ],
)
def test_bad_input_is_refused_before_any_work(grid, changes, words, tmp_path):
    class Unused:
        def submit(self, *arguments):
            pytest.fail("work was started")

    given = {"degrees": "poisson(mean=4)", "mu": 1, **changes}
    with pytest.raises(et.InputError, match=words):
        et.sweep("predict", grid, **given, executor=Unused(), out=tmp_path / "s.jsonl")
    assert not list(tmp_path.iterdir())


def test_input_that_fails_everywhere_is_refused_and_leaves_no_file(tmp_path):
    with pytest.raises(et.InputError, match="give it a time with until"):
        et.sweep("simulate", {"c": [3, 4]}, model="sis", beta=1, **RUNS, workers=1, out=tmp_path / "s")
    assert not list(tmp_path.iterdir())


def test_csv_keeps_every_digit_and_holds_no_formula(phases, tmp_path):
    texts = ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t=1", "a\r=1", "a;=1", "plain"]
    rows = tuple({**row, "message": text} for row, text in zip(phases.rows, texts, strict=True))
    replace(phases, rows=rows).to_csv(tmp_path / "t.csv")
    with open(tmp_path / "t.csv", newline="") as stream:
        read = list(csv.DictReader(stream))
    safe = ["'=1+1", "'+1", "'-1", "'@SUM(A1)", "' =1", r"\t=1", r"a\r=1", "a;'=1", "plain"]
    assert [row["message"] for row in read] == safe
    assert (read[0]["alpha"], read[0]["connectivity"]) == ("-0.5", "")
    assert float(read[4]["connectivity"]) == phases["connectivity"][4]
