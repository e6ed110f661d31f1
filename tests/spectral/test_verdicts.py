"""Each truth here is worked out by hand, from the moments or from how the scaled affinity falls off."""

import mpmath
import numpy as np
import pytest
from scipy.special import zeta

import epitheory as et
from epitheory.notation import parse, shape
from epitheory.notation.asymptotics.cases import Unknown
from epitheory.notation.asymptotics.formulas import Asymptotics
from epitheory.notation.symbols import NETWORK_FUNCTIONS
from epitheory.spectral.proofs.prover import Proof, Use
from epitheory.spectral.proofs.theorem import Bound


def law(gamma, kmin=2):
    return f"powerlaw(gamma={gamma}, kmin={kmin})"


def verdicts(degrees, kernel):
    return et.check(et.Ensemble(degrees, kernel), cutoffs=[10**3]).verdict


@pytest.mark.parametrize(
    ("degrees", "kernel", "basis", "exponent"),
    [
        (law(3.5, 3), "assortative(alpha=1e-4)", "proof", 1),
        (law(3, 3), "uncorrelated", "proof", 0),
        (law(3.5), "affinity(1/(k + kp))", "proof", 0.5),
        (law(3.95), "affinity(1/(k + kp))", "proof", 0.05),
        (law(2.5), "affinity(k + kp)", "proof", 0.25),
        (law(1.5), "uncorrelated", "proof", 1),
        (law(3.5), "assortative(alpha=1e-200)", "proof", 1),
        ("poisson(mean=4)", "0.9*q(kp) + 0.1*delta(k, kp)", "proof", 1),
        (law(3.5), "(1 - kc^-0.5)*q(kp) + delta(k, kp)/sqrt(kc)", "proof", 0.5),
        ("formula(k^-3/log(k), kmin=2)", "uncorrelated", "proof", 0),
        ("formula(k^-3.5 + 1e-15*k^-2.5)", "uncorrelated", "proof", 0.5),
        (law(3.5), "affinity(1/(1 + abs(k - kp)))", "proof", 0.5),
        (law(3.5), "affinity(exp(-(k - kp)^2))", "proof", 1),
        # The hubs' mode is still beneath the bulk's at a cutoff of 1e84.
        (law(3.5), "affinity(1 + 1e-9*(k*kp)^0.8*delta(k, kp))", "proof", 0.1),
        (law(3.5), "affinity(1 + kc^0.6*(k > 0.99*kc)*(kp > 0.99*kc))", "numerical", 0.1),  # a rich club
        (law(3.5), "affinity(1 + kc^2*(k > kc - 30)*(kp > kc - 30))", "numerical", 0.5),
        (law(2.02), "kp^-1.02/(zeta(1.02) - 1)", "proof", 0.98),
        ("formula(k^-2.5*(1 + (-1)^k), kmin=2)", "uncorrelated", "proof", 0.5),
        ("poisson(mean=3)", "affinity(delta(k, kp))", "proof", 1),
        (law(3.5), lambda k, kp, q: 0.9999 * q(kp) + 1e-4 * (k == kp), "numerical", 1),
    ],
)
def test_thresholds_that_vanish(degrees, kernel, basis, exponent):
    for verdict in verdicts(degrees, kernel).values():
        assert (verdict.threshold, verdict.basis, verdict.limit) == ("vanishes", basis, None)
        assert verdict.exponent == pytest.approx(exponent, abs=1e-3)


@pytest.mark.parametrize(
    ("degrees", "kernel", "basis", "limit"),
    [
        (law(3.05, 3), "uncorrelated", "proof", zeta(1.05, 3) / zeta(2.05, 3)),
        (law(3.0001, 3), "q(kp)", "proof", float(mpmath.zeta("1.0001", 3) / mpmath.zeta("2.0001", 3))),
        (law(4.5), "affinity(1/(k + kp))", "proof", 2.73930737),
        (law(4.5), et.kernels.affinity(lambda k, kp: 1 / (k + kp)), "numerical", 2.73930737),
        ("poisson(mean=4)", "uncorrelated", "proof", 5),
        ("regular(k=3)", "assortative(alpha=0.3)", "proof", 3),
        ("formula(gamma(k)/gamma(k + 3.2))", "uncorrelated", "proof", 11),
        (law(3.5), "(1 - 1/kc)*q(kp) + delta(k, kp)/kc", "proof", zeta(1.5, 2) / zeta(2.5, 2)),
        (law(3.5), "affinity(min(1, kc/(k*kp)))", "proof", zeta(1.5, 2) / zeta(2.5, 2)),
        (law(3.5), "affinity((1 - exp(-k*kp/kc))/(k*kp))", "proof", zeta(1.5, 2) / zeta(2.5, 2)),
        (law(6), "affinity(1 - ((k - kp)/(k + kp))^2)", "numerical", 2.23439241),  # as 4 k kp/(k + kp)^2
        ("formula(k^-4.5*(k > 500))", "uncorrelated", "proof", zeta(2.5, 501) / zeta(3.5, 501)),
        ("formula(k^-3/log(k)^2, kmin=2)", "uncorrelated", "proof", None),
        ("formula(k^-2.5*exp(-k/1e15), kmin=2)", "affinity(k + kp)", "proof", None),  # rises past 1e12
        (law(3.5), "affinity(1/(1 + abs(k - kp)) + 1e-9)", "proof", None),  # rises past 1e9
        (law(3.5), "affinity(1 + mod(k + kp, 2))", "proof", None),
        (None, "binomial(p=0.1, kappa=5)", "proof", None),
    ],
)
def test_thresholds_that_survive(degrees, kernel, basis, limit):
    sis, sir = verdicts(degrees, kernel).values()
    assert (sis.threshold, sir.threshold, sis.exponent) == ("survives", "survives", 0)
    assert sis.basis == basis
    assert limit is None or sis.limit == pytest.approx(limit, rel=1e-8)
    assert "annealed" in sis.reason or degrees == "regular(k=3)"


@pytest.mark.parametrize("degrees", [None, law(2.5)])
def test_leaves_can_save_the_sir_threshold_alone(degrees):
    sis, sir = verdicts(degrees, "hub_leaf(a=0.5, gamma=2.5)").values()
    assert (sis.threshold, sis.basis, sis.exponent) == ("vanishes", "proof", 0.25)
    assert (sir.threshold, sir.basis, sir.limit) == (
        "survives",
        "proof",
        pytest.approx(1.97057056955506, rel=1e-11),
    )


def test_hub_leaf_at_its_boundary_diverges_like_a_logarithm():
    sir = verdicts(None, "hub_leaf(a=0.25, gamma=2.5)")["sir"]
    assert (sir.threshold, sir.exponent) == ("vanishes", 0)


@pytest.mark.parametrize(
    ("degrees", "kernel", "wrong"),
    [
        (law(4), "affinity(1/(k + kp))", "vanishes"),
        (law(3.9999), "affinity(1/(k + kp))", "survives"),
        (law(3.0001), "affinity(k^0.001 + kp^0.001)", "vanishes"),
        ("formula(k^-2.5*exp(-k/1e100), kmin=2)", "affinity(k + kp)", "vanishes"),
        ("formula(k^-4.5 + 1e-90*k^-3.5, kmin=2)", "affinity(1/(k + kp))", "survives"),
        (law(4.5), "affinity(1/(k + kp) + 1e-300*k^3*delta(k, kp))", "survives"),
        (law(3.5), "affinity(mod(k + kp + 1, 2))", "vanishes"),
        (law(4.5), "affinity(1 - abs(k - kp)/kc)", "vanishes"),  # cancels to false zeros
        (
            "exponential(rate=0.5)",
            et.kernels.affinity(lambda k, kp: np.exp(-abs(k - kp) / 5)),
            "vanishes",
        ),  # underflows
        (law(3.5), "assortative(alpha=-1e-300)", "survives"),
    ],
)
def test_thin_evidence_never_gives_the_wrong_verdict(degrees, kernel, wrong):
    assert wrong not in {verdict.threshold for verdict in verdicts(degrees, kernel).values()}


@pytest.mark.parametrize(
    ("formula", "trend"),
    [
        ("log(k)^50/k^0.01", -1),
        ("exp(sqrt(log(k)))/log(k)^9", 1),
        ("k^9*4^k/k!", -1),
        ("(1 + 1/k)^k", 0),
        ("gamma(k + 1/2)/gamma(k)/sqrt(k)", 0),
        ("k*log(1 + 1/k)", 0),
        ("min(k, 1e99)", 0),
        ("k^2*(k < 1e50)", -1),
        ("k*(2 + sin(k))", 1),
        ("k^1.5*(k^-0.5 - (k + 1)^-0.5)", 0),
    ],
)
def test_growth_of_formulas(formula, trend):
    assert Asymptotics()(shape.canonical(parse(formula, functions=NETWORK_FUNCTIONS))).trend() == trend


@pytest.mark.parametrize("formula", ["1/sin(k)", "1/(sqrt(k^2 + 1) - k)", "exp(sqrt(k^2 + k) - k)"])
def test_growth_that_leading_terms_cannot_settle_is_unknown(formula):
    with pytest.raises(Unknown):
        Asymptotics()(parse(formula)).trend()


@pytest.mark.parametrize("gives_bounds", [True, False])
def test_a_proof_that_the_eigenvalues_contradict_is_not_printed(monkeypatch, gives_bounds):
    bounds = (lambda k1, k2: (0, 2 * k2 / k1)) if gives_bounds else None
    false = Use("bounded_affinity", Bound(None, None, "it stays finite", list, at_cutoff=bounds))
    monkeypatch.setattr("epitheory.spectral.verdict.prove", lambda *_: Proof(False, (false,), 0))
    report = et.check(et.Ensemble("powerlaw(gamma=3.5, kmin=2)", "assortative(0.1)"))
    assert {verdict.threshold for verdict in report.verdict.values()} == {"undecided"}
