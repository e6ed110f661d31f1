"""What `check` says of a family, of a proof and of a real size."""

import mpmath
import numpy as np
import pytest
import sympy
from scipy.special import zeta

import epitheory as et
from epitheory.present import page
from epitheory.present.mathtext import in_unicode
from epitheory.spectral.proofs.prover import every_theorem, prove
from epitheory.spectral.proofs.subject import Subject
from epitheory.spectral.scan import Scan
from epitheory.studies.check import proof_text

GAMMA, A = sympy.symbols("gamma a", real=True)
FLAGS = ["--degrees", "powerlaw(gamma=gamma, kmin=2)", "--kernel", "affinity((k + kp)^-a)"]
FLAGS += ["--assume", "gamma > 2, a real"]


def regions(degrees, kernel, assume=None):
    return et.check(et.Ensemble(degrees, kernel), assume=assume).regions["sis"]


def test_the_sentence_for_the_paper(cli):
    done = cli("check", *FLAGS)
    assert done.status == 0
    assert (
        "The threshold survives if and only if γ > 3 and γ ≥ a + 3 (proved). Otherwise Λ and B grow as "
        "k_c^θ, with θ = max((3 - γ)/2, min(1, a - γ + 3))." in " ".join(done.out.split())
    )
    assert (
        cli("check", *FLAGS, "--json").json["regions"]["sir"]["survives"] == "(gamma > 3) & (gamma >= a + 3)"
    )


def test_a_real_parameter_is_not_simplified_as_a_positive_one():
    for kernel in ("affinity((k + kp)^-abs(a))", et.kernels.affinity("(k + kp)^-abs(a)")):
        assert not regions("powerlaw(gamma=3.5, kmin=2)", kernel, "a real").survives.subs({A: -1})


def test_values_that_no_network_has_are_a_region_of_their_own():
    found = regions("powerlaw(gamma=gamma, kmin=2)", "assortative(alpha=a)", "a real")
    for gamma, a, kind in [
        (1, 0.5, "unphysical"),
        (4, -0.1, "unphysical"),
        (4, 1.5, "unphysical"),
        (4, 0, "survives"),
    ]:
        assert getattr(found, kind).subs({GAMMA: gamma, A: a})
    assert regions("powerlaw(gamma=4)", "affinity(1 + a*k)").undecided.subs({A: 1})  # it is not symmetric
    assert regions("powerlaw(gamma=4)", "a*q(kp)").undecided.subs({A: 2})  # its rows sum to a


@pytest.mark.parametrize(
    ("assume", "message"),
    [
        ("gama > 2", "did you mean 'gamma'"),
        ("gamma > 3, gamma < 2", "contradict"),
        ("gamma lovely", "assumption"),
    ],
)
def test_bad_assumptions_are_named(assume, message):
    with pytest.raises(et.InputError, match=message):
        regions("powerlaw(gamma=gamma)", None, assume)


def test_the_proof_in_each_form(cli, tmp_path):
    flags = [
        "check",
        "--degrees",
        "powerlaw(gamma=4, kmin=2)",
        "--kernel",
        "affinity(1/(k + kp))",
        "--cutoffs",
        100,
    ]
    text = " ".join(cli(*flags, "--proof").out.split())
    for part in ("The scaling lemma.", "Schur's test.", "q(k) is of the order 1/k³", "Λ is bounded"):
        assert part in text
    document = cli("check", *FLAGS, "--latex").out
    assert document.isascii()
    assert document.count("$") % 2 == 0
    assert document.count("{") == document.count("}")
    assert r"\gamma \geq a + 3" in document


def test_every_theorem_can_be_typeset_and_spelt():
    for _, words in [("", proof_text.TERMS), *proof_text.theorems(list(every_theorem()))]:
        assert page.prose(words).count("<svg") == words.count("$") / 2
        assert not set(in_unicode(words)) & set("\\{}$")


@pytest.mark.slow
def test_the_marks_of_a_phase_diagram_lie_in_their_regions(tmp_path):
    report = et.check(et.Ensemble(FLAGS[1], FLAGS[3]), assume=FLAGS[5])
    marks = [line for line in report.plot().axes[0].lines if line.get_marker() in ("o", "x")]
    assert len(marks) >= 12
    for mark in marks:
        gamma, a = mark.get_xydata()[0]
        assert (mark.get_marker() == "o") == (gamma > 3 and gamma >= 3 + a)
    report.write(tmp_path / "page.html")
    assert "The top block." in (tmp_path / "page.html").read_text()


def test_the_real_size_without_correlations():
    size = et.check(et.Ensemble("powerlaw(gamma=2.5, kmin=2)"), cutoffs=[100]).verdict["sis"].real_size
    assert (size.prefactor, size.law) == (pytest.approx(2 / zeta(1.5, 2)), "kc^0.5")
    degrees = np.arange(2.0, 10**4)
    ratio = np.cumsum(degrees**-0.5) / np.cumsum(degrees**-1.5)
    assert size.cutoff == pytest.approx(degrees[np.argmax(ratio >= 2 * ratio[98])], rel=0.03)
    assert size.natural_nodes == pytest.approx(zeta(2.5, 2) / zeta(2.5, size.cutoff))
    mean = (zeta(1.5, 2) - zeta(1.5, size.cutoff + 1)) / zeta(2.5, 2)
    assert size.structural_nodes == pytest.approx(size.cutoff**2 / mean)


def test_a_law_may_hold_the_cutoff():
    ensemble, degrees = et.Ensemble("formula(k^-2.5*exp(-k/kc), kmin=2)"), np.arange(2.0, 501)
    weights = degrees**-2.5 * np.exp(-degrees / 500)
    report = et.check(ensemble, cutoffs=[500])
    assert report.scan[0].connectivity.value == pytest.approx(weights @ degrees**2 / (weights @ degrees))
    assert report.verdict["sis"].real_size.prefactor == pytest.approx(
        float(mpmath.gammainc(0.5, 0, 1)) / zeta(1.5, 2), rel=1e-3
    )
    with pytest.raises(et.InputError, match="--cutoff"):
        et.predict("sis", ensemble, beta=1, mu=1)


@pytest.mark.parametrize(
    ("degrees", "words"),
    [
        ("poisson(mean=4)", "keeps a threshold too"),
        ("exponential(rate=1)", "too"),
        ("powerlaw(gamma=4)", "hubs keep"),
    ],
)
def test_the_remark_on_static_graphs_fits_the_law(degrees, words):
    assert words in et.check(et.Ensemble(degrees), cutoffs=[100]).verdict["sis"].reason


@pytest.mark.parametrize(
    "weight", ["1 + (k > 1e100)*(kp < 10)", "1 + delta(kp, 2*k)*(k > 2000)", "1 + 1e-40*k^2"]
)
def test_an_affinity_that_is_asymmetric_far_out_is_not_physical(weight):
    report = et.check(et.Ensemble("powerlaw(gamma=3.5, kmin=2)", f"affinity({weight})"), cutoffs=[100])
    assert (report.violations[0].rule, report.physical_proof) == ("detailed_balance", None)


@pytest.mark.parametrize(
    ("degrees", "kernel"),
    [
        ("formula(exp(-3*delta(k,1)/kc)/(k^2*(k+1)), kmin=1)", "affinity(1-delta(k,kp))"),
        ("formula(1/(1+delta(k,1)/log(kc+2)^2)/(k^2*(k+1)), kmin=1)", "affinity(abs(k-kp)/(k+kp))"),
    ],
)
def test_leaves_that_come_to_hold_half_of_the_edge_ends_break_the_scaling_lemma(degrees, kernel):
    ensemble = et.Ensemble(degrees, kernel)
    proof = prove(Subject(ensemble.cut_kernel, Scan(ensemble).law), "branching")
    assert proof is None or not proof.diverges  # B tends to 0


def test_degrees_that_occur_ever_more_rarely_give_no_exponent():
    law = "formula(delta(k,2^(2^floor(log(log(k)/log(2))/log(2))))*k^-1.5, kmin=4)"
    assert et.check(et.Ensemble(law)).verdict["sis"].exponent is None  # it swings between 1/4 and 1/2


def test_gamma_functions_that_cancel_are_followed_to_large_degrees():
    ensemble = et.Ensemble("formula(gamma(2*k)/(4^k*gamma(k)*gamma(k+2.5)), kmin=2)")
    logs = Scan(ensemble).law.log_weight(np.array([1e11, 1e30]))
    assert logs[0] - logs[1] == pytest.approx(2 * np.log(1e19), rel=1e-9)  # by the duplication formula
    assert et.check(ensemble, cutoffs=[100]).verdict["sis"].threshold == "vanishes"
