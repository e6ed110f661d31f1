"""Guards that good input never trips. Each is shown a fault, and must notice it."""

import json
import shutil
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import sympy

import epitheory as et
from epitheory import limits
from epitheory.dynamics import integration
from epitheory.network.kernels import balance
from epitheory.notation.evaluate import Logged
from epitheory.notation.intervals import Encloser, Undefined
from epitheory.spectral.perron import Eigenvalue
from epitheory.symbolic.verify import decide
from epitheory.theories import fixed_point, individual

SWEEP = Path(__file__).parent / "sweep" / "data" / "version-1.jsonl"
DEGREES = np.array([1.0, 2.0])
X = sympy.Symbol("x")

# Physical kernels


def pair(there, back, sign=1, size=None):
    """Return a kernel on two classes from the logarithms of its entries off the diagonal."""
    return Logged(np.array([[1, sign], [1, 1]]), np.array([[0, there], [back, 0.0]]), size)


def is_balanced(entries, rounding=0, p_rounding=0, plain=False):
    return not balance.unbalanced(entries, DEGREES, np.log([2 / 3, 1 / 3]), rounding, p_rounding, plain)


def test_an_entry_is_negative_however_small_unless_it_is_zero():
    assert balance.negative(pair(-5_000, 0, sign=-1), DEGREES)
    assert not balance.negative(pair(-np.inf, 0, sign=-1), DEGREES)


def test_balance_is_judged_to_nine_digits_and_with_signs():
    assert is_balanced(pair(-1, -1 + 1e-10))
    assert not is_balanced(pair(-1, -1 + 1e-8))
    assert not is_balanced(pair(-1, -1, sign=-1))


def test_balance_allows_for_the_rounding_of_large_logarithms():
    assert is_balanced(pair(-1e9, np.nextafter(-1e9, 0)))
    assert not is_balanced(pair(-1e9, -1e9 + 0.01))


def test_balance_allows_for_terms_that_cancelled():
    assert is_balanced(pair(-30, -30.001, size=np.zeros((2, 2))))
    assert not is_balanced(pair(-30, -30.001))


@pytest.mark.parametrize("plain", [True, False])
def test_underflow_is_an_excuse_only_in_plain_floating_point(plain):
    assert is_balanced(pair(-720, -np.inf), plain=plain) is plain
    assert (not balance.asymmetric(pair(-720, -np.inf), DEGREES, plain)) is plain
    assert not is_balanced(pair(-600, -np.inf), plain=plain)


@pytest.mark.parametrize("typed", ["rounding", "p_rounding"])
def test_balance_allows_for_typed_decimals_and_no_more(typed):
    assert is_balanced(pair(*np.log([0.5, 0.5005])), **{typed: 5e-4})
    assert not is_balanced(pair(*np.log([0.5, 0.505])), **{typed: 5e-4})


# Intervals


@pytest.mark.parametrize(
    "function", [sympy.Id, sympy.exp, sympy.atan, sympy.erfc, sympy.LambertW, sympy.gamma, sympy.zeta]
)
@pytest.mark.parametrize("x", [Fraction(1, 3), Fraction(3, 4), Fraction(22, 7)], ids=str)
def test_an_interval_holds_the_value_in_higher_precision(function, x):
    enclose = Encloser(30)
    low, high = enclose.ends(enclose(function(X), {X: x}))
    exact = enclose.mp.mpf(str(function(sympy.Rational(x)).evalf(70)))
    assert low < exact < high or low == high == x == 0.75
    assert high - low < 1e-26


def test_a_float_stands_for_the_numbers_that_round_to_it():
    enclose = Encloser(60)
    low, high = enclose.ends(enclose(sympy.sqrt(2).evalf(30), {}))
    assert low**2 < 2 < high**2


def test_an_interval_around_zero_has_no_sign():
    enclose = Encloser(30)
    assert enclose.sign(enclose(sympy.sin(X) ** 2 + sympy.cos(X) ** 2 - 1, {X: Fraction(1)})) is None


@pytest.mark.parametrize(
    "formula", [1 / X, sympy.gamma(X), sympy.floor(X), sympy.sign(X), sympy.log(sympy.I * X - 1)], ids=str
)
def test_an_interval_across_a_pole_or_a_jump_has_no_value(formula):
    enclose = Encloser(30)
    with pytest.raises(Undefined):
        enclose(formula, {X: enclose.iv.mpf([-1e-25, 1e-25])})


# Time courses


def solve_with_states(monkeypatch, state, model="sis"):
    monkeypatch.setattr(
        integration, "states", lambda equations, *_, **__: [np.reshape(state, equations.start.shape)] * 2
    )
    return et.solve(model, beta=2, mu=1, times=2)


@pytest.mark.parametrize("state", [(1.001, -0.001), (0.5, 0.501), (0.5, np.nan)])
def test_shares_that_go_negative_or_do_not_add_up_are_refused(monkeypatch, state):
    with pytest.raises(et.NumericalError, match="shares leave"):
        solve_with_states(monkeypatch, state)


def test_an_infinite_share_is_refused_in_an_open_population(monkeypatch):
    with pytest.raises(et.NumericalError, match="shares leave"):
        solve_with_states(monkeypatch, (0.5, np.inf), "S + I -> 2 I : beta; I -> 0 : mu")


def test_shares_that_stray_by_rounding_are_brought_back(monkeypatch):
    def states(equations, *_, **__):
        return [np.where(equations.start > 0.5, 1 + 1e-10, -1e-10)] * 2

    monkeypatch.setattr(integration, "states", states)
    for nodes in range(3, 25):  # the weights of the nodes can add up to just over 1
        found = et.solve("sis", et.Graph([(n, n + 1) for n in range(nodes)]), beta=2, mu=1, times=2)
        assert (found.resolved["S"].max(), found.resolved["I"].min()) == (1, 0)
        assert found.compartments["S"].max() <= 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tolerance": 1e-14}, "tolerance must be"),
        ({"tolerance": 0.01}, "tolerance must be"),
        ({"initial": {"I": 1e-150}}, "too small to follow"),
        ({"times": 1_000}, "fewer times"),
    ],
)
def test_what_the_solver_cannot_do_is_refused(monkeypatch, options, message):
    monkeypatch.setattr(limits, "SOLUTION_VALUES", 1_000)
    with pytest.raises(et.InputError, match=message):
        et.solve("sis", beta=2, mu=1, **options)


@pytest.mark.parametrize("fault", [{"status": "failed"}, {"t": 0.0}, {"y": np.array([1e200, 0])}], ids=str)
def test_a_step_that_fails_stalls_or_explodes_ends_the_solution(monkeypatch, fault):
    class Faulty(integration.LSODA):
        def step(self):
            assert self.t_old is None, "the solver went on after the fault"
            super().step()
            vars(self).update(fault)

    monkeypatch.setattr(integration, "LSODA", Faulty)
    with pytest.raises(et.NumericalError, match="the solver failed at t = "):
        et.solve("sis", beta=2, mu=1)


def test_the_steps_are_limited(monkeypatch):
    monkeypatch.setattr(integration, "_MOST_STEPS", 5)
    with pytest.raises(et.NumericalError, match="more than 5 steps"):
        et.solve("sis", beta=2, mu=1)


def implicit(slope):
    return integration._quietly(integration._implicit(slope, 0, np.ones(2), [10.0], {"jac": None}))


def test_the_implicit_solver_says_when_it_gives_up(monkeypatch):
    monkeypatch.setattr(integration, "_MOST_STEPS", 5)
    with pytest.raises(et.NumericalError, match="the solver failed"):
        implicit(lambda time, y: -y)


def test_the_implicit_solver_is_not_believed_about_a_state_that_is_not_finite(monkeypatch):
    monkeypatch.setattr(integration.ode, "integrate", lambda *_: np.array([1, np.nan]))
    with pytest.raises(et.NumericalError, match="the solver failed"):
        implicit(lambda time, y: -y)


def test_an_error_in_the_slope_passes_through_the_implicit_solver():
    with pytest.raises(ZeroDivisionError):
        implicit(lambda time, y: -y * (1 / (time < 1)))


def test_a_tiny_seed_on_a_network_is_followed_to_its_last_digits():
    found = et.solve("sis", "regular(k=3)", beta=1, mu=1, initial={"I": 1e-40}, until=5, times=2)
    assert found.compartments["I"][-1] == pytest.approx(1e-40 * np.exp(10), rel=1e-9, abs=0)


def test_a_slope_is_never_taken_on_a_jump():
    inside = integration._inside(lambda time, y: time, 2.0, 3.0)
    assert 2 < inside(0, None) < inside(1, None) < 3


# End states


def saturating(met):
    """F(x) = 2x/(1 + 2x), whose largest fixed point is 1/2."""
    return 2 * met / (1 + 2 * met), (2 / (1 + 2 * met) ** 2)[None]


def newton(slopes, right):
    return right / (1 - slopes)


def largest(direct, response=saturating):
    return fixed_point.largest(fixed_point.Operator(lambda u: u, direct), response, np.ones((1, 1))).item()


def test_an_end_state_that_is_never_reached_is_refused():
    with pytest.raises(et.NumericalError, match="did not converge"):
        largest(lambda slopes, right: 2e-3 * right)  # too slow to arrive, too quick to count as stalled


@pytest.mark.parametrize(
    "direct",
    [lambda slopes, right: np.linalg.solve([[0.0]], right), lambda slopes, right: right * np.nan],
    ids=["singular", "not finite"],
)
def test_plain_iteration_takes_over_when_newtons_step_fails(direct):
    assert largest(direct) == pytest.approx(0.5, rel=1e-12)


def test_a_wild_step_is_kept_below_the_ceiling():
    seen, steps = [], iter([np.array([-0.1]), np.array([1e6])])

    def response(met):
        seen.append(met.item())
        return saturating(met)

    assert largest(lambda *given: next(steps, newton(*given)), response) == pytest.approx(0.5)
    assert max(seen) == 1


def test_steps_that_rounding_keeps_from_shrinking_are_accepted():
    assert largest(lambda *given: newton(*given) + 1e-12 * np.sign(given[1])) == pytest.approx(0.5, rel=1e-10)


def test_rounding_takes_no_end_state_above_its_ceiling_and_no_force_below_zero():
    assert largest(newton, lambda met: (np.full_like(met, 1 + 1e-12), np.zeros((1, 1, 1)))) == 1
    assert fixed_point.Operator(lambda u: u - 1e-17)(np.zeros((1, 1))) == 0


@pytest.mark.parametrize("solver", ["contacts_eigenvalue", "directed_eigenvalue"])
def test_a_directed_eigenvalue_that_is_only_roughly_known_is_refused(monkeypatch, solver):
    monkeypatch.setattr(individual, solver, lambda _: Eigenvalue(1, 1 - 1e-6, 1 + 1e-6, True))
    graph = et.Graph([(0, 1), (1, 2), (2, 0)], directed=True)
    uneven = et.solve("sir", graph, beta=2, mu=1, initial=[0], until=1)
    with pytest.raises(et.NumericalError, match="only known to lie between"):
        et.predict("sir", graph, beta=2, mu=1, initial=uneven if solver == "directed_eigenvalue" else "1%")


# Proofs


def statuses(claim, *assume):
    return [answer.status for answer in decide.decide([claim], None, assume)]


def test_a_false_proof_is_caught_on_a_branch_that_the_first_points_miss(monkeypatch):
    monkeypatch.setattr(decide, "within", lambda *_: True)
    found = statuses("max(x/y - 7.0001, 7 - x/y, 0) > 0")
    assert found == ["undecided", "undecided", "refuted"]


def test_a_false_proof_about_unknowns_is_caught_by_an_example(monkeypatch):
    monkeypatch.setattr(decide, "_is_proved", lambda *_: True)
    assert statuses("sum(P(k)^2, k, 0, oo) = 1")[-1] == "refuted"


def test_a_proof_needs_a_point_at_which_the_claim_holds(monkeypatch):
    monkeypatch.setattr(decide.Sampler, "search", lambda *_: None)
    assert statuses("(x + 1)^2 = x^2 + 2*x + 1")[-1] == "undecided"


# Files


@pytest.mark.parametrize(
    "line",
    [
        "check --degrees mine --report mine",
        "check --kernel mine --save mine",
        "check --graph ~/mine --csv mine",
        "check --graph mine --csv linked",
        "solve --initial mine --save mine",
        "sweep show mine --csv mine",
        "verify x=x --save new --csv folder/../new",
    ],
)
def test_no_output_replaces_a_file_that_is_named_twice(cli, monkeypatch, tmp_path, line):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("USERPROFILE", str(tmp_path))
    shutil.copy(SWEEP, "mine")
    Path("linked").hardlink_to("mine")
    Path("folder").mkdir()
    status, _, err = cli(*line.split())
    assert (status, "named twice" in err) == (2, True)
    assert Path("mine").read_bytes() == SWEEP.read_bytes()


@pytest.mark.parametrize(
    ("number", "old", "new"),
    [(1, '"seed": 7', '"seed": 8'), (2, "0.99", "0.98"), (4, "negative", "positive")],
)
def test_a_changed_line_of_a_sweep_fails_its_checksum(tmp_path, number, old, new):
    (tmp_path / "sweep").write_text(SWEEP.read_text().replace(old, new))
    with pytest.raises(et.InputError, match=f"line {number} is damaged"):
        et.load_sweep(tmp_path / "sweep")


def test_a_line_of_a_sweep_without_a_checksum_is_damaged(tmp_path):
    header, first, *_ = map(json.loads, SWEEP.read_text().splitlines())
    del first["crc32"]
    (tmp_path / "sweep").write_text(f"{json.dumps(header)}\n{json.dumps(first)}\n")
    with pytest.raises(et.InputError, match="line 2 is damaged"):
        et.load_sweep(tmp_path / "sweep")
