"""A proof is withheld when the computed eigenvalues go against it, and only then."""

from types import SimpleNamespace

import pytest

import epitheory as et
from epitheory.notation.asymptotics.growth import ONE
from epitheory.present import silent
from epitheory.spectral import verdict
from epitheory.spectral.perron import Eigenvalue
from epitheory.spectral.proofs.prover import Proof, Use
from epitheory.spectral.proofs.theorem import Bound
from epitheory.spectral.scan import Scan


def verdicts(kmin=2):
    found = verdict.verdicts(Scan(et.Ensemble(f"powerlaw(gamma=3.5, kmin={kmin})")), silent)
    return [each.threshold for each in found.values()]


@pytest.fixture
def judged(monkeypatch):
    """Return the verdicts from a given proof, and a given eigenvalue at each cutoff."""

    def judge(bound, eigenvalue_at, error=0):
        def row(_, cutoff):
            value = eigenvalue_at(cutoff)
            found = Eigenvalue(value, value * (1 - error), value * (1 + error), False)
            return SimpleNamespace(cutoff=cutoff, mean_k=2, mean_k2=8, connectivity=found, branching=found)

        monkeypatch.setattr(Scan, "row", row)
        monkeypatch.setattr(verdict, "prove", lambda *_: Proof(False, (Use("bounded", bound),), 0))
        return set(verdicts())

    return judge


@pytest.mark.parametrize(
    ("value", "error", "threshold"),
    [
        (3.99, 0, "undecided"),
        (8.01, 0, "undecided"),
        (4 - 1e-9, 0, "survives"),
        (8 + 1e-9, 0, "survives"),
        (3.99, 0.01, "survives"),
        (8.01, 0.01, "survives"),
    ],
)
def test_a_proof_is_withheld_if_its_bounds_break_by_more_than_the_error(judged, value, error, threshold):
    bound = Bound(None, ONE, "it stays finite", list, limit=5, at_cutoff=lambda k1, k2: (k2 / k1, k2))
    assert judged(bound, lambda cutoff: value if cutoff == 10**9 else 5, error) == {threshold}


@pytest.mark.parametrize(("limit", "threshold"), [(5, "undecided"), (1e15, "survives")])
def test_growth_counts_against_a_finite_limit_only_once_it_is_past_it(judged, limit, threshold):
    assert judged(Bound(None, ONE, "it stays finite", list, limit=limit), float) == {threshold}


@pytest.mark.parametrize(
    ("kmin", "sis", "sir", "expected"),
    [
        (1, "survives", "vanishes", ["survives", "undecided"]),
        (2, "vanishes", "survives", ["vanishes", "undecided"]),
        (1, "vanishes", "survives", ["vanishes", "survives"]),
    ],
)
def test_a_trend_that_contradicts_the_other_models_proof_is_withheld(monkeypatch, kmin, sis, sir, expected):
    found = {
        "connectivity": verdict.Verdict(sis, "proof", ""),
        "branching": verdict.Verdict(sir, "numerical", ""),
    }
    monkeypatch.setattr(verdict._Judge, "verdict", lambda _, matrix: found[matrix])
    assert verdicts(kmin) == expected
