"""Inputs as people paste them, with model-labelled answers from closed forms or separate code."""

import json
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import sympy

import epitheory as et


def cases(name):
    lines = Path(__file__).with_name(f"{name}.jsonl").read_text(encoding="utf-8").splitlines()
    return [pytest.param(json.loads(line), id=str(number)) for number, line in enumerate(lines, 1)]


def at(expression, **values):
    return float(expression.subs({s: sympy.nsimplify(values[s.name]) for s in expression.free_symbols}))


def outcome(case, ask):
    try:
        return ask()
    except et.InputError:
        if not case.get("may_refuse"):
            raise
        return None


@pytest.mark.slow
@pytest.mark.parametrize("case", cases("claims"))
def test_claims(case):
    answer = outcome(case, lambda: et.verify(case["claim"], **case.get("options", {}), time_limit=120))
    assert answer is None or answer.status == {True: "proved", False: "refuted"}.get(case["truth"]), answer


@pytest.mark.parametrize("case", cases("models"))
def test_models(case):
    got = outcome(case, lambda: eval(case["call"], {"et": et, "nx": nx, "at": at}))
    if got is not None or not case.get("may_refuse"):
        np.testing.assert_allclose(got, case["want"], case.get("rtol", 1e-6), case.get("atol", 0))


@pytest.mark.parametrize("case", cases("inputs"))
def test_inputs(case, tmp_path):
    def saved(name, text):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    names = {"et": et, "nx": nx, "saved": saved, "files": Path(__file__).with_name("files")}
    assert eval(case["call"], names) == pytest.approx(case["want"], rel=1e-9)
