"""The file that a sweep saves to."""

import json
from concurrent.futures import Executor, Future
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import epitheory as et
from epitheory.studies.sweep import journal

GRID = {"beta": [2, 4, -1]}
VERSION_1 = Path(__file__).parent / "data" / "version-1.jsonl"


class Counting(Executor):
    """Runs each point at once, and refuses work after `most` points."""

    def __init__(self, most=None):
        self.count, self.most = 0, most

    def submit(self, function, *arguments):
        if self.count == self.most:
            raise RuntimeError("the queue is closed")
        self.count += 1
        future = Future()
        future.set_result(function(*arguments))
        return future


def run(path, grid=GRID, executor=None, **changes):
    given = {"model": "sis", "mu": 1, **changes}
    return et.sweep("predict", grid, **given, out=path, executor=executor or Counting())


def test_a_file_cut_at_any_byte_keeps_its_finished_points(tmp_path, monkeypatch):
    monkeypatch.setattr("os.fsync", lambda descriptor: None)
    path = tmp_path / "s.jsonl"
    table = run(path)
    assert table["status"].tolist() == ["ok", "ok", "failed"]
    whole = path.read_bytes()
    lines = whole.splitlines()
    ends = [whole.index(line) + len(line) for line in lines]
    for cut in range(len(whole) + 1):
        path.write_bytes(whole[:cut])
        finished = sum(end <= cut for end in ends[1:])
        if cut % 199 == 0 or any(abs(cut - end) <= 1 for end in ends):
            executor = Counting()
            assert run(path, executor=executor).rows == table.rows
            assert executor.count == 3 - finished
        else:  # the file alone, which is much quicker
            file = journal.Journal(path)
            file.begin(journal.header_of(table.inputs, None))
            assert len(file.found.records) == finished
            for line in lines[1 + finished :]:
                file.add({key: value for key, value in json.loads(line).items() if key != "crc32"})
            file.close()
        assert path.read_bytes() == whole


def test_a_fresh_seed_is_taken_up_again_and_a_stopped_executor_fails_no_point(tmp_path):
    path, given = tmp_path / "s", {"degrees": "regular(k=4)", "nodes": 200, "mu": 1, "final_size": True}
    grid = {"beta": [0.3, 0.5, 0.7]}
    part = et.sweep("simulate", grid, **given, out=path, executor=Counting(most=1))
    assert part["status"].tolist() == ["ok", "pending", "pending"]
    assert "the queue is closed" in " ".join(part.notes)
    assert et.load_sweep(path).rows == part.rows
    rest = et.sweep("simulate", grid, **given, out=path, executor=Counting(most=2))
    assert rest.rows == et.sweep("simulate", grid, **given, seed=part.seed, workers=1).rows
    with pytest.raises(et.InputError, match="the seed"):
        et.sweep("simulate", grid, **given, out=path, seed=part.seed + 1)


def weight(power):
    return et.kernels.affinity(lambda k, kp: (k + kp) ** -power)


@pytest.mark.parametrize(
    ("before", "after", "words"),
    [
        ({}, {"mu": 2}, "mu: 1 there, 2 here"),
        ({}, {"grid": {"beta": [2, 4]}}, "the grid of beta"),
        ({}, {"model": "sir"}, "model"),
        ({}, {"mean_degree": 2}, "mean_degree: none there"),
        ({"degrees": "regular(k=3)"}, {"degrees": "regular(k=4)"}, "degrees"),
        ({"graph": nx.path_graph(4)}, {"graph": nx.star_graph(3)}, "graph"),
        ({"degrees": "poisson(3)", "kernel": weight(1)}, {"kernel": weight(2)}, "kernel"),
    ],
)
def test_other_inputs_are_refused(before, after, words, tmp_path):
    path = tmp_path / "s"
    run(path, **before)
    path.write_bytes(saved := path.read_bytes()[:-20])
    with pytest.raises(et.InputError, match=f"other inputs .*{words}"):
        run(path, **{**before, **after})
    assert path.read_bytes() == saved
    assert run(path, executor=Counting(most=1), **before).counts["pending"] == 0


@pytest.mark.parametrize("kernel", ["assortative(0.1)", "affinity(1/(k + kp))"])
@pytest.mark.parametrize("sampled", [False, True])
def test_classes_from_a_processor_that_rounds_differently_resume(tmp_path, monkeypatch, kernel, sampled):
    def classes(mean=3.3):  # at a whole mean two shares tie, and rounding would change the sample itself
        ensemble = et.Ensemble(f"poisson(mean={mean}, kmax=30)", kernel)
        return ensemble.sample(10**6, seed=1) if sampled else ensemble.at()

    first, exp = run(tmp_path / "s", degrees=classes()), np.exp
    assert not any("seven digits" in note for note in run(tmp_path / "s", degrees=classes()).notes)
    with monkeypatch.context() as patch:
        patch.setattr(np, "exp", lambda *given, **more: exp(*given, **more) * (1 - 2**-53))
        elsewhere = classes()
    again = run(tmp_path / "s", executor=Counting(most=0), degrees=elsewhere)
    assert again.rows == first.rows
    assert any("seven digits" in note for note in again.notes)
    with pytest.raises(et.InputError, match="other inputs"):
        run(tmp_path / "s", degrees=classes(3.3001))


def test_a_files_content_counts_and_its_name_does_not(tmp_path):
    for name in ("a.csv", "b.csv"):
        (tmp_path / name).write_text("k,count\n1,60\n3,40\n")
    first = run(tmp_path / "s", degrees=tmp_path / "a.csv")
    again = run(tmp_path / "s", {"beta": [-1, 4, 2]}, Counting(most=0), degrees=str(tmp_path / "b.csv"))
    assert again.rows == first.rows[::-1]
    (tmp_path / "a.csv").write_text("k,count\n1,61\n3,40\n")
    with pytest.raises(et.InputError, match="other inputs"):
        run(tmp_path / "s", degrees=tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"my notes", "not the file of a sweep"),
        (b"\n", "not the file of a sweep"),
        (b'{"format": "epitheory result"}\n', "not the file of a sweep"),
        (b'{"format": "epitheory sweep", "format_version": 2}', "upgrade epitheory"),
        (b'{"format": "epitheory sweep"}\n', "line 1 is damaged"),
        (VERSION_1.read_bytes().replace(b'"ok"', b'"OK"', 1), "line 2 is damaged"),
    ],
)
def test_a_foreign_or_damaged_file_is_left_alone(content, words, tmp_path):
    (path := tmp_path / "s").write_bytes(content)
    for attempt in (run, et.load_sweep):
        with pytest.raises(et.InputError, match=words):
            attempt(path)
    assert path.read_bytes() == content


def test_two_sweeps_cannot_write_one_file(tmp_path):
    refusals = []

    def intrude(label, done, total):
        with pytest.raises(et.InputError, match="another sweep is writing") as refusal:
            run(tmp_path / "s")
        refusals.append(refusal)
        assert et.load_sweep(tmp_path / "s").counts["pending"] == total - done

    table = run(tmp_path / "s", progress=intrude)
    assert refusals
    assert run(tmp_path / "s", executor=Counting(most=0)).rows == table.rows


def test_format_version_1_still_opens():
    table = et.load_sweep(VERSION_1)
    assert table["status"].tolist() == ["ok", "ok", "failed", "pending"]
    assert table["final_R"][0] == pytest.approx(1 / 100)  # at beta = 0 only the seed recovers
    assert (table.seed, table.grid) == (7, {"beta": [0, 1, -1, 2]})
    assert table["seed"][0] == 139693408174457
