"""One formula in three spellings is one tree, and no mangled text gives anything but a tree or a refusal."""

import contextlib
import random

import pytest
import sympy

from epitheory import InputError, Model
from epitheory.notation import parse, printing, symbols
from epitheory.notation.formulas import tree_of
from epitheory.notation.ranges import bounds
from epitheory.symbolic.verify.reading import read
from epitheory.symbolic.verify.vocabulary import ModelNames

beta, x, mu1 = map(symbols.symbol, ("beta", "x", "mu_1"))
# Each is written as text, Unicode and LaTeX, and then comes its value.
LEAVES = [
    ("beta", "β", r"\beta ", beta),
    ("x", "𝑥", "x", x),
    ("mu_1", "μ₁", r"\mu_{1}", mu1),
    ("3", "3", "3", sympy.S(3)),
    ("0.25", "0.25", "0.25", sympy.Rational(1, 4)),
]
FORMS = [
    ("(#a) + (#b)", "(#a) + (#b)", r"\left(#a\right) + {#b}", lambda a, b: a + b),
    ("(#a) - (#b)", "(#a) − (#b)", r"(#a) - \left[#b\right]", lambda a, b: a - b),
    ("(#a)*(#b)", "(#a)·(#b)", r"\left(#a\right)\,\left(#b\right)", lambda a, b: a * b),
    ("(#a)/(#b)", "(#a)÷(#b)", r"\frac{#a}{#b}", lambda a, b: a / b),
    ("(#a)**2", "(#a)²", r"\left(#a\right)^{2}", lambda a, b: a**2),
    ("(#a)^-1", "(#a)⁻¹", r"(#a)^{-1}", lambda a, b: 1 / a),
    ("sqrt(#a)", "√(#a)", r"\sqrt{#a}", lambda a, b: sympy.sqrt(a)),
    ("abs(#a)", "|(#a)|", r"\left|#a\right|", lambda a, b: abs(a)),
    ("exp(-(#a))", "exp(−(#a))", r"\exp\bigl(-(#a)\bigr)", lambda a, b: sympy.exp(-a)),
    ("max(#a, #b)", "max(#a, #b)", r"\max\{#a, #b\}", lambda a, b: sympy.Max(a, b, evaluate=False)),
    ("floor(#a)", "⌊#a⌋", r"\lfloor #a \rfloor ", lambda a, b: sympy.floor(a)),
]


def formula(chance, depth):
    if depth == 0:
        return chance.choice(LEAVES)
    a, b, form = formula(chance, depth - 1), formula(chance, chance.randrange(depth)), chance.choice(FORMS)
    return (
        *(form[n].replace("#a", a[n]).replace("#b", b[n]) for n in range(3)),
        lambda: form[3](*map(value, (a, b))),
    )


def value(made):
    return made[3]() if callable(made[3]) and not isinstance(made[3], sympy.Basic) else made[3]


def test_three_spellings_give_one_tree_with_the_right_value():
    chance, point, compared = (
        random.Random(1),
        {beta: sympy.Rational(7, 3), x: sympy.Rational(5, 7), mu1: 11},
        0,
    )
    for _ in range(300):
        made = formula(chance, 3)
        assert tree_of(made[0]) == tree_of(made[1]) == tree_of(f"${made[2]}$"), made[:3]
        with contextlib.suppress(InputError, TypeError, ValueError):  # no real value
            want = float(value(made).xreplace(point))
            assert float(parse(f"${made[2]}$").xreplace(point)) == pytest.approx(want, rel=1e-9), made[2]
            compared += 1
    assert compared > 200


WHOLE = [
    r"\left. \frac{d}{dx} G_0(x) \right|_{x=1} = \sum_{k=0}^{\infty} k p_k \quad (2)",
    r"\int_0^\infty e^{-\mu t}\,dt = \lim_{x \to 0^+} "
    r"\begin{cases} 1/\mu & x > 0 \\ 0 & \text{else} \end{cases}",
    "⟨k²⟩/⟨k⟩ ≥ <k(k-1)>/E[k] for x in (0, 1], n integer",
    r"\begin{align} \dot S &= -\beta SI/N \\ I' &= \beta S I/N - \gamma I \end{align}",
    "S + I -> 2 I : beta*(t < 20); I -> R : mu; N = S + I + R",
]


@pytest.mark.parametrize("reader", [parse, Model, lambda text: read([text], [], ModelNames(("i",), ("mu",)))])
def test_mangled_text_is_read_or_refused_in_one_line(reader):
    chance, refused = random.Random(2), []
    for _ in range(1500):
        text = chance.choice([*WHOLE, *formula(chance, 2)[:3]])
        for _ in range(chance.randint(1, 3)):
            start, other = chance.randrange(len(text) + 1), chance.choice(WHOLE)
            piece = other[(at := chance.randrange(len(other))) : at + chance.randrange(6)]
            text = text[:start] + piece + text[start + chance.randrange(5) :]
        try:
            reader(text)
        except InputError as error:
            refused.append(str(error))
        except Exception as error:
            raise AssertionError(text) from error
    assert 0 < len(refused) < 1500
    assert not [message for message in refused if "\n" in message]


def test_bounds_hold_and_do_not_underflow():
    def of(text):
        return bounds(parse(text, functions=symbols.NETWORK_FUNCTIONS), 2)

    assert of("1 + 1e-400*k^5")[1] == float("inf")
    assert of("exp(-1000) + 1/k")[0] > 0
    assert of("2 + sin(k) - 1/(k + kp)") == (0.75, 3)
    low, high = of("1/3 + 0*k")
    assert 3 * low < 1 < 3 * high


@pytest.mark.parametrize(("number", "shown"), [("0.7", "0.7"), ("2.5e-7", "2.5e-07"), ("0", "0")])
def test_a_decimal_is_printed_without_trailing_zeros(number, shown):
    assert printing.text(sympy.Float(number, 15)) == shown
