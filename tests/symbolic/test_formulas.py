from dataclasses import replace

import pytest
from sympy import Rational

from epitheory import InputError, Model, derive
from epitheory.studies.crosscheck.counterparts import COUNTERPARTS
from epitheory.studies.crosscheck.formulas import crosscheck_formula

# These repeat the code of another entry, at the cost of seconds of simulation.
REPEATS = {"misprint-sis-critical", "misprint-final-size", "sirs-endemic"}
BOUNDS = {"frobenius-bound", "second-moment-bound"}


@pytest.mark.parametrize("name", [name for name in COUNTERPARTS if name not in REPEATS])
def test_a_formula_agrees_and_a_wrong_one_does_not(name, derived):
    found = replace(derived(name), _model=Model("sirs"), _solver=None)
    assert crosscheck_formula(found, seed=1, runs=8).agree
    if name not in ("ba-sis-prevalence", "sir-peak"):
        factor = 3 if name in BOUNDS else Rational(21, 20)
        wrong = replace(found, formulas=tuple(replace(e, right=e.right * factor) for e in found.formulas))
        assert not crosscheck_formula(wrong, seed=1, runs=4).agree


def test_the_engine_alone_can_tell_a_formula_five_percent_off(derived):
    (row,) = crosscheck_formula(derived("sis-solution"), seed=2).comparisons
    assert abs(row.large.value - row.predicted["closed_form"]) < row.tolerance < 0.04 * row.large.value


def test_values_come_from_the_derivation_and_the_call():
    check = crosscheck_formula(derive("timescale-si", beta=2), degrees="regular(k=3)")
    assert check.comparisons[0].predicted["eigenvalue"] == pytest.approx(1 / 4)
    assert check.to_dict()["agree"]
    assert "Agree." in repr(check)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("pair-reduction", {}, "no numerical counterpart"),
        ("threshold-annealed", {"kernel": "assortative(alpha=0.1)"}, "its own kernel"),
        ("threshold-annealed", {"beta": 1}, "unknown value"),
        ("sis-solution", {"t": 1e9}, "too many events"),
    ],
)
def test_bad_input(derived, name, options, message):
    with pytest.raises(InputError, match=message):
        crosscheck_formula(derived(name), **options)
