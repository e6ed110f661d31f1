import pickle

import numpy as np
import pytest

import epitheory as et

ROWS = [[0.5, 0.5], [0.25, 0.75]]
LAW = "powerlaw(gamma=3.5, kmin=2)"


def two_classes(p, rows):
    return et.check(et.Ensemble(et.degrees.table([1, 3], p=p), rows))


def test_balance_is_not_symmetry():
    row = two_classes([0.6, 0.4], ROWS).scan[0]
    assert (row.assortativity, row.connectivity.value, row.branching.value) == pytest.approx(
        (1 / 4, (11 + 73**0.5) / 8, 3 / 2)
    )


def test_a_failed_balance_names_the_pair_and_both_sides():
    report = two_classes([0.5, 0.5], ROWS)
    (violation,) = report.violations
    assert (violation.rule, violation.k, violation.kp) == ("detailed_balance", 1, 3)
    assert (violation.left, violation.right) == pytest.approx((0.25, 0.375))
    assert report.verdict is None
    assert "--repair" in report.hints[0]


def test_a_transposed_matrix_or_formula_gets_a_hint():
    assert "looks transposed" in two_classes([0.6, 0.4], np.transpose(ROWS)).hints[0]
    assert "swap k and kp" in et.check(et.Ensemble(LAW, "q(k)")).hints[0]


@pytest.mark.parametrize(
    ("kernel", "rule"),
    [
        ("P(kp)", "detailed_balance"),
        ("0.9*q(kp)", "normalisation"),
        ("assortative(alpha=-0.01)", "negative"),
        ("assortative(alpha=1.2)", "negative"),
        ("assortative(alpha=-1e-40)", "negative"),  # only beyond a cutoff of 1e12
        ("power_knn(a=0.1)", "negative"),
        ("q(kp)*(1 + 1e-6*(k > 1e7))", "detailed_balance"),  # only in the far tail
        ("q(kp)*(1 + kc/1e16)", "normalisation"),
        ("affinity(k)", "detailed_balance"),
        ("affinity(k + kp - 5)", "negative"),
        ("affinity(1 - delta(k, kp))", "normalisation"),  # degree 2 holds over half of all edge ends
    ],
)
def test_faults_are_found_whatever_rows_are_shown(kernel, rule):
    report = et.check(et.Ensemble(LAW, kernel), cutoffs=[10])
    assert rule in {violation.rule for violation in report.violations}
    assert report.to_dict()["verdict"] is None


def test_balance_is_checked_where_shares_underflow():
    with pytest.raises(et.UnphysicalKernel, match="detailed balance"):
        et.Ensemble("poisson(mean=4)", "q(kp)*(1 + (k == 300)*(kp == 400))").at(500)


def test_three_decimals_are_accepted_with_a_note():
    exact = et.Ensemble(et.degrees.table([1, 2, 7], counts=[50, 31, 9]), "affinity(k + kp)")
    classes = et.Ensemble(exact.degrees, exact.at().matrix.round(3)).at()
    assert "rounding" in classes.notes[0]
    assert classes.matrix == pytest.approx(exact.at().matrix, abs=1e-3)
    with pytest.raises(et.UnphysicalKernel):
        et.Ensemble(exact.degrees, exact.at().matrix.round(3) + np.outer([1, 0, 0], [0.01, -0.01, 0])).at()


@pytest.mark.parametrize("kernel", ["P(kp)", "assortative(alpha=-0.05)", lambda k, kp: 1 / (1 + kp)])
def test_repair_gives_a_physical_kernel(kernel):
    classes = et.Ensemble("powerlaw(gamma=2.5, kmin=2)", et.kernels.repaired(kernel)).at(80)
    edges = classes.q[:, None] * classes.matrix
    assert edges.min() >= 0
    assert edges == pytest.approx(edges.T, rel=1e-11, abs=0)
    assert classes.matrix.sum(axis=1) == pytest.approx(1, abs=1e-12)


def test_repair_leaves_a_physical_kernel_alone():
    before, after = (
        et.Ensemble(LAW, k).at(50).matrix for k in ("assortative(0.2)", "repaired(assortative(0.2))")
    )
    assert after == pytest.approx(before, rel=1e-11)


def test_a_kernel_normalised_only_over_all_degrees_is_cut_off_and_not_refused():
    report = et.check(et.Ensemble("powerlaw(gamma=3.5)", "kp^-2.5/zeta(2.5)"), cutoffs=[100])
    assert "only over all degrees" in report.notes[0]
    assert report.scan[0].connectivity.value == pytest.approx(report.scan[0].mean_k2 / report.scan[0].mean_k)


def test_irreducibility():
    table = et.degrees.table([2, 3, 4], counts=[10, 10, 10])
    assert et.check(et.Ensemble(table, "assortative(alpha=0.5)")).irreducible
    report = et.check(et.Ensemble(table, "affinity(mod(k + kp + 1, 2))"))
    assert (report.irreducible, "2 groups" in " ".join(repr(report).split())) == (False, True)


def test_the_structural_cutoff_of_an_uncorrelated_law_is_the_root_of_its_edge_ends():
    found = et.check(et.Ensemble("powerlaw(gamma=2.5, kmin=3)"), cutoffs=[100], nodes=10**6).realisation
    mean = et.Ensemble("powerlaw(gamma=2.5, kmin=3)").at(found.structural_cutoff).mean_k
    assert not found.possible
    assert found.structural_cutoff == pytest.approx((mean * 10**6) ** 0.5, rel=0.003)
    assert found.natural_cutoff == pytest.approx(2.5 * 10**4, rel=0.15)
    assert et.check(et.Ensemble("poisson(mean=4)"), cutoffs=[100], nodes=10**4).realisation.possible


def test_a_lone_hub_cannot_be_its_own_neighbour():
    ensemble = et.Ensemble(et.degrees.table([2, 10], counts=[50, 1]), "assortative(alpha=0.1)")
    found = et.check(ensemble, nodes=51).realisation
    assert (found.possible, found.k, found.kp, found.available) == (False, 10, 10, 0)


def test_check_says_when_the_rules_are_proved():
    assert "any P(k)" in et.check(et.Ensemble("regular(k=3)", "assortative(alpha=0.1)")).physical_proof


def test_two_decimals_get_a_hint():
    assert "two decimals" in two_classes([0.6, 0.4], [[0.33, 0.67], [0.33, 0.67]]).hints[0]


def test_a_report_can_be_pickled():
    report = et.check(et.Ensemble("powerlaw(gamma=2.5, kmax=20)", "assortative(alpha=0.1)"))
    assert pickle.loads(pickle.dumps(report)).to_dict() == report.to_dict()
