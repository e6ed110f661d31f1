"""What ``--csv`` writes."""

import csv
import math
import shlex

import pytest

from epitheory.present.output import write_csv

RATES = "--set beta=2,mu=1"
KARATE = "--graph karate --runs 20 --seed 1"
# A command, the number of rows, a column, and where the JSON has that column's last cell.
CASES = [
    ("check --degrees 'poisson(4)' --cutoffs 10,20", 2, "branching", "scan -1 branching value"),
    ("check --graph karate", 1, "graph_adjacency_lower", "graph adjacency lower"),
    (f"solve {RATES} --times 5", 5, "R", "compartments R -1"),
    (f"predict {RATES}", 1, "final_S", "compartments S"),
    ("predict --set mu=1 --vary beta=1,2,3", 3, "final_size", "final_size -1"),
    (f"simulate {RATES} {KARATE}", 20, "duration", "runs -1 duration"),
    (f"discrete --p 0.3 --steps 4 {KARATE}", 5, "R_error", "errors R -1"),
    (f"percolate --p 0.2,0.4 {KARATE}", 2, "outbreak", "outbreak -1"),
    (f"quasistationary {RATES} --samples 100 {KARATE}", 1, "prevalence_error", "prevalence -1 error"),
    (f"crosscheck {KARATE}", 5, "large", "comparisons -1 large value"),
    ("derive r0 --model sir --set beta=1,mu=3", 1, "value", "value"),
    ("verify 'x^2 = x'", 1, "at_x", "counterexample x"),
    ("generate 'barabasi_albert(n=30, m=2)'", 1, "clustering", "clustering"),
    ("reproduce lecture-si", None, "y", "figures lecture-si panels -1 series -1 y -1"),
    ("sweep predict --set mu=1 --vary beta=2,3 --workers 1", 2, "final_size", "rows -1 final_size"),
    ("derive --list", None, "title", "derivations -1 title"),
    ("reproduce boguna --list", 2, "title", "figures boguna-knn"),
]


@pytest.fixture
def written(cli, tmp_path):
    def run(line):
        data = cli(*shlex.split(line), "--json", "--csv", tmp_path / "table.csv").json
        with open(tmp_path / "table.csv", encoding="utf-8", newline="") as stream:
            header, *rows = csv.reader(stream)
        assert len(set(header)) == len(header)
        return data, [dict(zip(header, row, strict=True)) for row in rows]

    return run


@pytest.mark.parametrize(("line", "count", "column", "path"), CASES, ids=[case[0] for case in CASES])
def test_the_table_has_every_digit_of_the_json(written, line, count, column, path):
    data, rows = written(line)
    for key in path.split():
        data = data[-1 if key == "-1" else key]
    assert rows[-1][column] == str(data)
    assert count in (None, len(rows))
    assert not [cell for row in rows for cell in row.values() if cell.startswith(("[", "{"))]


def test_a_solution_is_the_logistic_curve(written):
    _, rows = written("solve --model si --set beta=1 --initial 10% --until 4 --times 9")
    assert list(rows[0]) == ["t", "S", "I"]
    for row in rows:
        assert float(row["I"]) == pytest.approx(1 / (1 + 9 * math.exp(-float(row["t"]))), rel=1e-6)


def test_an_unphysical_kernel_has_a_header_and_no_row(written):
    assert written("check --degrees 'powerlaw(gamma=3.5, kmax=50)' --kernel 'P(kp)'")[1] == []


def test_text_never_becomes_a_formula(written, tmp_path):
    assert written("verify '-x = -x'")[1][0]["claim"] == "'-x = -x"
    write_csv(tmp_path / "cells.csv", ["@name", "x"], [["=1+1", -0.1], ["a;+b", None]])
    assert (tmp_path / "cells.csv").read_text().split() == ["'@name,x", "'=1+1,-0.1", "a;'+b,"]


def test_a_table_that_fails_half_way_leaves_the_old_file(tmp_path):
    (path := tmp_path / "table.csv").write_text("old")
    with pytest.raises(ZeroDivisionError):
        write_csv(path, ["x"], ([1 / x] for x in (1, 0)))
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


def test_a_path_that_cannot_be_written_is_refused_before_the_work(cli, tmp_path):
    assert cli("solve", *RATES.split(), "--csv", tmp_path / "nowhere" / "table.csv")[:2] == (2, "")
