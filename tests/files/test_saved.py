import json
from dataclasses import dataclass
from pathlib import Path

import pytest

import epitheory as et
from epitheory.present import Result, Table, Text

VERSION_1 = Path(__file__).parent / "data" / "result-v1.json"


@dataclass(frozen=True, repr=False, eq=False)
class Toy(Result):
    label: str = "<b>λ</b>\x1b[2J"
    notes: tuple[str, ...] = ("a note",)

    def to_dict(self):
        return {"inputs": {"label": self.label}, "seed": 2**63 - 1, "values": [0.1, None, 10**18]}

    def _blocks(self):
        return [Text(self.label, "Label:"), Table(("k", "p"), [("1", "0.5")])]


def test_a_result_of_any_kind_comes_back(tmp_path):
    et.save(Toy(), path := tmp_path / "toy.json")
    saved = et.load(path)
    assert (saved.kind, saved.package_version, saved.format_version) == ("Toy", et.__version__, 1)
    assert (saved.inputs, saved.seed, saved["values"]) == tuple(Toy().to_dict().values())
    assert (saved.to_dict(), repr(saved), saved._repr_html_()) == (
        Toy().to_dict(),
        repr(Toy()),
        Toy()._repr_html_(),
    )
    assert "\x1b" not in repr(saved)
    assert "<b>" not in saved._repr_html_()
    et.save(saved, again := tmp_path / "again.json")
    assert again.read_bytes() == path.read_bytes()


def test_a_file_of_format_version_1_opens():
    saved = et.load(VERSION_1)
    assert (saved.format_version, saved.package_version, saved.seed) == (1, "0.1.0", 1)
    assert [sum(run["final"].values()) for run in saved["runs"]] == [34, 34]
    assert saved.inputs
    assert "34 nodes" in repr(saved)


@pytest.mark.parametrize(
    "command",
    [
        ("check", "--graph", "petersen"),
        ("simulate", "--model", "sir", "--degrees", "regular(k=3)", "--nodes", "20", "--set", "beta=1,mu=1"),
    ],
)
def test_the_flag_saves_what_json_prints(cli, tmp_path, command):
    printed = cli(*command, "--json", "--save", tmp_path / "r.json").json
    saved = et.load(tmp_path / "r.json")
    assert (saved.to_dict(), saved.inputs, saved.seed) == (printed, printed["inputs"], printed.get("seed"))
    assert cli(*command, "--save", tmp_path / "no" / "r.json")[:2] == (2, "")


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    (path := tmp_path / "r.json").write_text("old")

    def full(*arguments, **keywords):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(json, "dumps", full)
    with pytest.raises(et.InputError, match="No space"):
        et.save(Toy(), path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format_version": 2, "result": None}, "format version 2.*upgrade"),
        ({"format": "other"}, "not a result"),
        ({"result": []}, "damaged"),
        ({"display": [{"header": ["a"], "rows": [["1", "2"]]}]}, "damaged"),
        ({"seed": float("nan")}, "strict JSON"),
    ],
)
def test_other_files_are_refused(write, change, cause):
    with pytest.raises(et.InputError, match=cause):
        et.load(write(json.dumps(json.loads(VERSION_1.read_text()) | change)))


@pytest.mark.parametrize("text", [VERSION_1.read_text()[:200], "[" * 10**5], ids=["cut", "deep"])
def test_broken_json_is_refused(write, text):
    with pytest.raises(et.InputError, match="JSON"):
        et.load(write(text))
