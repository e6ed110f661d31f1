"""One flag for one thing, generated graphs, and the overwrite guard."""

import os
import shlex

import pytest
import typer

import epitheory as et
from epitheory.cli.app import app

SPEC = "barabasi_albert(n=40, m=2)"
RATES = "--set beta=1,mu=1"
ON_A_GRAPH = {
    "check": "",
    "derive": "threshold --model sis",
    "verify": "'lambda_c = 1/Lambda_m' --model sis --theory individual",
    "solve": f"{RATES} --times 3",
    "predict": RATES,
    "immunise": RATES,
    "fit": "--samples 5",
    "simulate": f"{RATES} --runs 4",
    "discrete": "--p 0.3 --steps 5 --runs 4",
    "percolate": "--p 0.3 --runs 4",
    "quasistationary": f"{RATES} --samples 100",
    "crosscheck": "--runs 20",
    "generate": "rewire",
    "sweep": "predict --set mu=1 --vary beta=1,2 --workers 1",
}
FLAGS = {
    name: {flag for parameter in command.params for flag in parameter.opts}
    for name, command in typer.main.get_command(app).commands.items()
}


@pytest.fixture
def typed(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda line: cli(*shlex.split(line))


def test_flags_come_with_their_companions():
    assert {name for name, flags in FLAGS.items() if "--graph" in flags} == set(ON_A_GRAPH)
    for name, flags in FLAGS.items():
        assert {"--json", "--save", "--csv"} <= flags, name
        if "--graph" in flags:
            assert {"--seed", "--read", *([] if name == "verify" else ["--plot"])} <= flags, name
        if "--kernel" in flags:
            assert {"--set", "--transpose", "--repair", "--read"} <= flags, name


@pytest.mark.parametrize(
    ("command", "one", "other"),
    [
        ("check --degrees 'poisson(4)'", "--cutoffs 30", "--cutoff 30"),
        ("discrete --graph karate --seed 1", "--p 0.3 --steps 5", "--transmissibility 0.3 --until 5"),
        ("discrete --graph karate --seed 1 --steps 5", "--p 0.3", "--set p=0.3"),
        ("discrete --p 0.3 --steps 5 --seed 1 --graphs 2", f"--generate '{SPEC}'", f"--graph '{SPEC}'"),
        ("percolate --graph karate --seed 1", "--transmissibility 0.3", "--p 0.3"),
        ("generate --seed 1", f"'{SPEC}'", "'barabasi_albert(n=n)' --set n=40,m=2"),
        ("generate kalisky --nodes 50 --seed 1 --degrees", "'poisson(4)'", "'poisson(z)' --set z=4"),
        ("derive threshold-excess --degrees 'poisson(4)'", "--set kc=6.0", "--cutoff 6"),
        ("sweep solve --set mu=1 --vary beta=2 --workers 1", "--set times=3", "--times 3"),
    ],
)
def test_two_spellings_give_one_answer(typed, command, one, other):
    assert typed(f"{command} {one} --json").json == typed(f"{command} {other} --json").json


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("sweep predict --set mu=1 --vary beta=1 --clock exact", "clock"),
        (f"generate '{SPEC}' --repair", "give a structure"),
        (f"generate '{SPEC}' --set n=5", "n twice"),
        (f"generate '{SPEC}' --set seed=5", "not seed"),
        ("discrete --graph karate", "--p P"),
        ("discrete --graph karate --p 0.1 --set p=0.2", "--p P"),
        (f"percolate --graph '{SPEC}' --weighted", "generated graph"),
        (f"sweep check --vary nodes=50 --graph '{SPEC}' --read header=no", "generated graph"),
        ("check --graph 'barabasi_alberd(n=40, m=2)'", "did you mean 'barabasi_albert'"),
        ("check --graph 'edges(1).txt'", "edges(1).txt"),
    ],
)
def test_a_flag_that_does_not_apply_is_refused(typed, line, cause):
    status, out, err = typed(line)
    assert (status, out) == (2, "")
    assert cause in err


@pytest.mark.parametrize("name", ON_A_GRAPH)
def test_a_result_on_a_generated_graph_can_be_repeated_from_its_file(typed, name):
    first = typed(f"{name} {ON_A_GRAPH[name]} --graph '{SPEC}' --save saved.json --json")
    saved = et.load("saved.json")
    assert saved.inputs["graph"] == SPEC
    assert saved.seed == saved.inputs["seed"] == first.json["seed"]
    assert f"generated with the seed {saved.seed}" in first.err
    again = typed(f"{name} {ON_A_GRAPH[name]} --graph '{SPEC}' --seed {saved.seed} --json")
    assert again.json == saved.to_dict()


def test_the_graph_is_the_one_that_generate_makes_from_that_seed(typed):
    found = typed(f"check --graph '{SPEC}' --seed 7 --json").json["graph"]
    assert found == et.check(et.generate(SPEC, seed=7)).to_dict()["graph"]
    assert found != et.check(et.generate(SPEC, seed=8)).to_dict()["graph"]
    assert typed(f"simulate {RATES} --graph '{SPEC}' --directed --json").json["inputs"]["directed"]


def test_the_page_of_check_has_the_seed_that_was_drawn(typed, tmp_path):
    seed = typed(f"check --graph '{SPEC}' --report page.html --json").json["seed"]
    assert f"--seed {seed}" in (tmp_path / "page.html").read_text()


def test_a_file_named_like_a_spec_wins(typed, tmp_path):
    (tmp_path / SPEC).write_text("1 2\n2 3\n")
    answer = typed(f"check --graph '{SPEC}' --json").json
    assert (answer["graph"]["nodes"], "seed" in answer) == (3, False)


@pytest.mark.parametrize("question", ["predict", "simulate --runs 4 --directed"])
def test_a_sweep_resumes_on_the_graph_that_it_began_with(typed, tmp_path, question):
    line = f"sweep {question} --graph '{SPEC}' --set mu=1 --vary beta=1,2 --workers 1 --out s.jsonl --json"
    whole, file = typed(line).json, tmp_path / "s.jsonl"
    file.write_text("".join(file.read_text().splitlines(keepends=True)[:2]))
    resumed = typed(line)
    assert "1 of 2 points were read" in resumed.err
    assert resumed.json["rows"] == whole["rows"]
    assert typed("sweep show s.jsonl --json").json["seed"] == whole["seed"]
    assert f"seed: {whole['seed']} there" in typed(f"{line} --seed {whole['seed'] + 1}").err


@pytest.mark.parametrize(
    "line",
    [
        f"simulate --graph karate {RATES} --initial mine --csv mine",
        "check --graph mine --csv linked",
        "sweep --save=./mine show --json mine",
        "verify x=x --save mine --csv mine",
    ],
)
def test_no_output_replaces_an_input_or_another_output(typed, tmp_path, line):
    (tmp_path / "mine").write_text("1 2\n")
    os.link("mine", "linked")
    status, _, err = typed(line)
    assert (status, "named twice" in err, (tmp_path / "mine").read_text()) == (2, True, "1 2\n")


def test_a_saved_derivation_or_claim_says_what_was_asked(typed):
    typed("derive sis-solution --set beta=1,mu=1,i0=0.1,t=10 --latex --save derived.json")
    typed("verify 'x > 0' --assume 'x real' --save claim.json")
    derived, claim = et.load("derived.json"), et.load("claim.json")
    assert (derived.kind, derived["value"]) == ("Derivation", 0.05)
    assert derived.inputs["values"] == ["beta=1,mu=1,i0=0.1,t=10"]
    assert (claim["status"], claim.inputs["assume"]) == ("refuted", ["x real"])


def test_derive_reads_a_transposed_kernel(typed, tmp_path):
    (tmp_path / "degrees.csv").write_text("k,count\n1,60\n3,40\n")
    (tmp_path / "kernel.csv").write_text("k,1,3\n1,0.5,0.25\n3,0.5,0.75\n")
    line = "derive threshold-correlated --degrees degrees.csv --kernel kernel.csv --transpose --json"
    assert typed(line).json["value"] == pytest.approx(2 / (2.75 + (2.75**2 - 3) ** 0.5))


@pytest.mark.parametrize(
    "line",
    [
        "reproduce --list --full",
        "sweep predict --set mu=1 --vary beta=1 --seed 1 --repair",
        "predict --set mu=1 --vary beta=1,2 --vary beta=3,4",
    ],
)
def test_an_idle_flag_that_a_release_took_gets_a_note(typed, line):
    status, _, err = typed(line)
    assert status == 0
    assert "note: " in err
    assert " appl" in err
