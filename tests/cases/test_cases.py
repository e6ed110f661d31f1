"""Inputs as people paste them, with model-labelled answers from closed forms or separate code."""

import json
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import sympy

import epitheory as et
from epitheory.spectral.proofs.prover import prove
from epitheory.spectral.proofs.subject import Subject
from epitheory.spectral.verdict import MODELS
from epitheory.studies.check.regions import KINDS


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
@pytest.mark.parametrize("case", cases("claims") + cases("network-claims"))
def test_claims(case):
    answer = outcome(case, lambda: et.verify(case["claim"], **case.get("options", {}), time_limit=120))
    assert answer is None or answer.status == {True: "proved", False: "refuted"}.get(case["truth"]), answer


@pytest.mark.parametrize("case", cases("models") + cases("derivations"))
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


def said(report, model):
    return report.verdict[model].threshold if report.physical else "unphysical"


@pytest.mark.slow
@pytest.mark.parametrize("case", cases("kernels-ordinary") + cases("kernels-hard"))
def test_kernels(case):
    report = et.check(et.Ensemble(case["degrees"], case["kernel"]), cutoffs=[1000])
    for model, exponent in zip(("sis", "sir"), case["exponents"], strict=True):
        assert said(report, model) in (case[model], "undecided" if case[model] != "unphysical" else None)
        found = report.verdict[model].exponent if report.physical else None
        assert None in (found, exponent) or found == pytest.approx(exponent, abs=0.02)


@pytest.mark.parametrize(("name", "least"), [("kernels-ordinary", 38), ("kernels-hard", 76)])
def test_the_theorems_alone_settle_most_kernels(name, least):
    settled = 0
    for case in (each.values[0] for each in cases(name) if each.values[0]["sis"] != "unphysical"):
        ensemble = et.Ensemble(case["degrees"], case["kernel"])
        proofs = {model: prove(Subject(ensemble.kernel, ensemble.degrees), MODELS[model]) for model in MODELS}
        assert all(
            proof.diverges == (case[model] == "vanishes") for model, proof in proofs.items() if proof
        ), case
        settled += all(proofs.values())
    assert settled >= least


@pytest.mark.parametrize("case", cases("regions"))
def test_regions(case):
    regions = et.check(et.Ensemble(case["degrees"], case["kernel"]), assume=case["assume"]).regions
    for values, *truths in case["points"]:
        for model, truth in zip(("sis", "sir"), truths, strict=True):
            conditions = {kind: getattr(regions[model], kind) for kind in KINDS}
            exact = {sympy.Symbol(name, real=True): sympy.nsimplify(x) for name, x in values.items()}
            assert [kind for kind, condition in conditions.items() if condition.subs(exact)] == [truth]


@pytest.mark.parametrize("case", cases("theory"))
def test_theory(case):
    found = eval(case["call"], {"et": et, "nx": nx, "np": np})
    assert found == pytest.approx(case["want"], rel=case.get("rtol", 1e-9))
