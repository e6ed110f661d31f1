import numpy as np
import pytest
import sympy

from epitheory import InputError, Model, derive
from epitheory.model.kinetics import Kinetics
from epitheory.notation import parse
from epitheory.symbolic.derive.catalogue import any_model
from epitheory.symbolic.derive.steps import Sheet

SIR = "S + I -> 2 I : beta; I -> R : mu"
SEIR = "S + I -> E + I : beta; E -> I : sigma; I -> R : mu"
DEATHS = "; S -> 0 : m; E -> 0 : m; I -> : m; R -> : m"
OPEN = "beta*sigma/((sigma + m)*(mu + m))"
VECTOR = "Sh + Iv -> Ih + Iv : a; Sv + Ih -> Iv + Ih : b; Ih -> Sh : g; Iv -> Sv : d"


@pytest.mark.parametrize(
    ("model", "options", "expected"),
    [
        (SIR, {}, "beta/mu"),
        (f"{SEIR}; 0 -> S : m{DEATHS}", {}, OPEN),
        (f"{SEIR.replace('beta', 'beta/N')}; -> S : m*N{DEATHS}", {}, OPEN),
        (f"{SEIR}; -> S : m*(S + E + I + R){DEATHS}", {}, OPEN),
        (f"{SEIR}; -> S : b{DEATHS}", {}, f"b/m*{OPEN}"),
        (f"{SEIR}; E -> S : m; I -> S : m; R -> S : m", {}, OPEN),
        ("S + I -> 2 I : beta/N; I -> R : gamma", {}, "beta/gamma"),
        ("S + I -> 2 I : beta/(S + I + R); I -> R : gamma", {}, "beta/gamma"),
        ("S + I -> 2 I : beta; I -> 0 : mu", {}, "beta/mu"),
        (f"{SIR}; R + I -> 2 I : c", {}, "beta/mu"),
        (f"{SIR}; S -> V : v; V -> S : w", {}, "beta/mu*w/(v + w)"),
        (f"{SIR}; S + W -> I + W : c; I -> I + W : x; W -> : d", {}, "(beta + c*x/d)/mu"),
        (
            "S -> E : b*(I + c*A); E -> I : p*s; E -> A : (1-p)*s; I -> R : u; A -> R : v",
            {},
            "b*(p/u + c*(1-p)/v)",
        ),
        ("S + I -> 2 I : a; S + J -> 2 J : b; I -> S : g; J -> S : h", {}, "max(a/g, b/h)"),
        (VECTOR, {"disease_free": "Sh=H, Sv=M"}, "sqrt(a*b*H*M/(g*d))"),
        (SIR, {"disease_free": {"S": 0.5, "R": 0.5}}, "beta/(2*mu)"),
        (f"{SIR}; I -> D : a", {}, "beta/(mu + a)"),
        (f"{SIR}; I -> I + C : 1", {}, "beta/mu"),
        ("S + I -> 2 I + C : beta; I -> R : mu", {}, "beta/mu"),
        ("S + I -> 2 I : beta; I -> R : mu/n", {}, "beta*n/mu"),
        (SIR, {"infected": "I, R"}, "beta/mu"),
        ("I -> 2 I : b; I -> D : d", {"infected": ["I"], "disease_free": "D=0"}, "b/d"),
    ],
)
def test_r0(model, options, expected):
    assert sympy.simplify(derive("r0", model=model, **options).expression - parse(expected)) == 0


def test_r0_is_one_where_the_growth_rate_is_zero():
    model = (
        "A + X -> 2 X : a; A + Y -> X + Y : b; B + X -> Y + X : c; B + Y -> 2 Y : d; X -> A : u; Y -> B : v"
    )
    values = {"a": 0.3, "b": 1.1, "c": 0.7, "d": 0.2, "u": 1.3, "v": 0.4}
    number = derive("r0", model=model, disease_free="A=2, B=3", **values).value
    jacobian = np.array([[0.6, 2.2], [2.1, 0.6]]) / number - np.diag([1.3, 0.4])
    assert np.linalg.eigvals(jacobian).real.max() == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (VECTOR, {}, "--disease-free 'Sh=..., Sv=...'"),
        ("S1 + I -> 2 I : a; S2 + I -> 2 I : b; I -> R : mu", {}, "not fixed by the reactions"),
        (f"{SIR}; S -> V : v", {}, "--disease-free"),
        ("A + B -> 2 B : a; B + C -> 2 C : b; C + A -> 2 A : c", {}, "--infected"),
        (f"{SIR}; S -> I : eps", {}, "no state is disease-free"),
        (SIR, {"infected": "J"}, "unknown compartment"),
        (SIR, {"disease_free": "S=1, I=1"}, "I cannot be 1"),
        (None, {}, "needs a model"),
    ],
)
def test_what_is_ambiguous_is_asked_for(model, options, message):
    with pytest.raises(InputError, match=message):
        derive("r0", model=model, **options)


def test_the_whole_analysis():
    found = derive(model=f"{SEIR}; -> S : m{DEATHS}")
    values = {"beta": 3, "sigma": 2, "mu": 1, "m": 0.5}
    assert found.evaluate(**values) == pytest.approx(1.6)
    assert found.evaluate("S*", **values) == pytest.approx(1 / 1.6)
    assert found.evaluate("I*", **values) == pytest.approx(0.5 * 0.6 / 3)
    assert found.evaluate("beta_c", Lambda_m=4, **values) == pytest.approx(3 / 1.6 / 4)
    assert any("no endemic state" in note for note in derive(model="sir").notes)
    assert derive("r0", model="si").result is None
    assert "no R0" in derive(model="si").notes[0]


def test_a_doubtful_reading_is_noted():
    assert "--disease-free 'S=1000'" in derive("r0", model=SIR.replace("beta", "beta/1000")).notes[0]
    assert derive("r0", model="S + I -> 2 I : pi; I -> R : e").symbols == ("e", "pi")


def test_a_tally_of_the_dead_does_not_hide_the_endemic_state():
    found = derive("endemic", model=f"{SEIR}; I -> D : a; -> S : m{DEATHS}")
    assert found.to_dict()["quantity"] == "I*"
    assert found.evaluate("S*", beta=6, sigma=2, mu=1, m=0.5, a=1.5) == pytest.approx(1 / 1.6)


def test_a_backward_bifurcation_has_two_states_and_the_upper_comes_first():
    # On s = 1 - i the growth per case is (beta + c i)(1 - i) - g, which has the roots 1/2 and 1/4 here.
    found = derive("endemic", model="S + 2 I -> 3 I : c; S + I -> 2 I : beta; I -> S : g")
    assert found.evaluate(c=8, beta=2, g=3) == pytest.approx(0.5)
    assert found.evaluate("I_2*", c=8, beta=2, g=3) == pytest.approx(0.25)
    for g in (1, 4):  # the lower state is negative, or not real
        with pytest.raises(InputError, match="holds only for"):
            found.evaluate("I_2*", c=8, beta=2, g=g)


def test_a_smaller_eigenvalue_does_not_pass_for_r0():
    sheet = Sheet()
    any_model.r0(sheet, Model("S + I -> 2 I : a; S + J -> 2 J : b; I -> S : g; J -> S : h"), [], {})
    assert not sheet.tests[-1](parse("a/g"))
    assert not sheet.tests[-1](parse("b/h"))


def test_the_threshold_on_an_ensemble():
    found = derive("threshold", model="seir", degrees="regular(k=4)", mu=2, sigma=1)
    assert found.value == pytest.approx(0.5)
    with pytest.raises(InputError, match="one kind of node"):
        derive("threshold", model=VECTOR, disease_free="Sh=1, Sv=1")


def test_conserved_quantities():
    kinetics = Kinetics(Model("sir"))
    assert kinetics.totals == [parse("S + I + R")]
    assert kinetics.integrals == [parse("log(S) + beta*R/mu")]
    assert Kinetics(Model(VECTOR)).totals == [parse("Sh + Ih"), parse("Sv + Iv")]
