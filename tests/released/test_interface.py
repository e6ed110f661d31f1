"""What the last release offered still works: names, arguments, flags, JSON keys and stored files."""

import json
import runpy
import shutil
from pathlib import Path

import pytest

import epitheory as et

survey = runpy.run_path(str(Path(__file__).with_name("survey.py")))
DATA = survey["DATA"]
RELEASED = {}
for line in (DATA / "interface.jsonl").read_text().splitlines():
    part, name, value = json.loads(line)
    RELEASED.setdefault(part, {})[name] = value


def broken_arguments(released, now):
    """Return the released arguments that no longer work as they did, and new ones that must be given."""
    if released is None:
        return []
    present = {name: (place, kind, default) for place, (name, kind, default) in enumerate(now)}
    broken = []
    for place, (name, kind, default) in enumerate(released):
        new_place, new_kind, new_default = present.pop(name, (None, None, None))
        moved = kind.startswith("POSITIONAL") and new_place != place
        if moved or new_kind != kind or default not in ("required", new_default):
            broken.append(name)
    return broken + [name for name, (_, _, default) in present.items() if default == "required"]


def test_a_changed_signature_is_noticed():
    released = survey["arguments"](lambda a, b=1, *, c=2: None)
    for changed in (lambda b=1, a=0, *, c=2: 0, lambda a, b=3, *, c=2: 0, lambda a, b=1, *, c=2, d: 0):
        assert broken_arguments(released, survey["arguments"](changed))
    assert not broken_arguments(released, survey["arguments"](lambda a=0, b=1, *, d=0, c=2: 0))


def test_functions_keep_their_arguments():
    now = survey["calls"]()
    broken = {name: broken_arguments(old, now[name]) for name, old in RELEASED["calls"].items()}
    assert not any(broken.values()), broken


def test_results_keep_their_classes_and_members():
    now = {type(item).__name__: survey["members"](item) for item in survey["results"]()}
    for kind, members in RELEASED["classes"].items():
        assert members.keys() <= now[kind].keys(), kind
        assert not [name for name, old in members.items() if broken_arguments(old, now[kind][name])], kind


def test_commands_keep_their_flags():
    now = survey["flags"]()
    for command, flags in RELEASED["flags"].items():
        assert flags.items() <= now[command].items(), command


@pytest.mark.parametrize("name", RELEASED["json"])
def test_commands_keep_their_json_keys(name):
    status, data = survey["printed"](survey["COMMANDS"][name])
    assert status == RELEASED["json"][name]["status"]
    assert set(RELEASED["json"][name]["keys"]) <= survey["paths"](data)


@pytest.mark.parametrize("path", sorted(DATA.glob("saved-*.json")), ids=lambda path: path.stem)
def test_saved_results_open_whole(path):
    record, loaded = json.loads(path.read_text()), et.load(path)
    assert (loaded.kind, loaded.to_dict(), list(loaded.notes)) == tuple(
        record[key] for key in ("kind", "result", "notes")
    )
    assert repr(loaded)


@pytest.mark.parametrize("name", survey["sweeps"]())
def test_released_sweeps_resume_with_the_same_numbers(name, tmp_path):
    whole = shutil.copy(DATA / f"sweep-{name}.jsonl", tmp_path)
    half = tmp_path / "half.jsonl"
    half.write_text("".join(Path(whole).read_text().splitlines(keepends=True)[:2]))
    resumed = survey["sweep"](survey["sweeps"]()[name], half)
    assert resumed["final_size"] == pytest.approx(et.load_sweep(whole)["final_size"], rel=1e-9)
