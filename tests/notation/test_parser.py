import random
import sys

import pytest
import sympy

from epitheory import InputError, limits
from epitheory.notation import assignments, number, parse, parse_call, symbols
from epitheory.notation.symbols import P, delta, k, kp, mean, q

alpha, beta, gamma, lam, kappa, sigma, S, E, I, N = map(  # noqa: E741
    symbols.symbol, ["alpha", "beta", "gamma", "lambda", "kappa", "sigma", "S", "E", "I", "N"]
)


def kernel(text):
    return parse(text, functions=symbols.NETWORK_FUNCTIONS)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("k^−γ", k**-gamma),
        ("k⁻ᵞ e^{−k/κ}", k**-gamma * sympy.exp(-k / kappa)),
        ("k⁻²·⁵", k ** sympy.Rational(-5, 2)),
        ("1.5 × 10⁻³", sympy.Rational(3, 2000)),
        ("1½", sympy.Rational(3, 2)),
        ("λ⟨k²⟩/⟨k⟩", lam * mean(k**2) / mean(k)),
        ("<k^2>/<k>", mean(k**2) / mean(k)),
        ("k′P(k′)/⟨k⟩", kp * P(kp) / mean(k)),
        ("kP(k)", k * P(k)),
        ("k^2P(k)", k**2 * P(k)),
        ("kk’", k * kp),
        ("(1−α)q(k′)+αδ(k,k′)", (1 - alpha) * q(kp) + alpha * delta(k, kp)),
        ("(1 – α) q_{k'} + α δ_{kk′}", (1 - alpha) * q(kp) + alpha * delta(k, kp)),
        ("δₖₖ′", delta(k, kp)),
        ("𝜆\u2062𝑘²\u00a0", lam * k**2),
        ("√(k·k′)", sympy.sqrt(k * kp)),
    ],
)
def test_pasted_formulas(text, expected):
    assert kernel(text) == expected


def test_the_names_of_the_field_are_plain_symbols():
    assert parse("beta*S*I/N - gamma*I") == beta * S * I / N - gamma * I
    assert parse("lambda*k + sigma*E + E*I*I") == lam * k + sigma * E + E * I**2


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1/2k", "two ways"),
        ("e^-λk", "two ways"),
        ("√2k", "two ways"),
        ("10% k", "percentage"),
        ("expp(k)", "did you mean 'exp'"),
        ("1/0", "division by zero"),
        ("__import__('os').getcwd()", "cannot read"),
        ("k.func", "cannot read"),
        ("k" + "+k" * limits.FORMULA_LENGTH, "characters"),
        ("(" * 51 + "k" + ")" * 51, "nested"),
        ("9^9^9^9", "too large"),
        ("1e99999999999", "too large"),
        ("(10^1000)!", "too large"),
        ("factorial(5000)", "too large"),
        ("exp(exp(exp(10)))", "too large"),
        ("(2^(10^900*k))^(1/k)", "too large"),
        ("exp(k*10^900*log(2))^(1/k)", "too large"),
        ("(k+1)^1000000 % 7", "too large"),
        ("zeta(500, 500)", "too large"),
        ("+".join(f"1/(10^900+{i})" for i in range(300)), "too large"),
        ("*".join(f"sqrt({10**40 + i})" for i in range(90)), "too large"),
    ],
    ids=lambda text: text[:25],
)
def test_refusals_name_their_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        parse(text)


def test_endless_work_is_stopped(monkeypatch):
    monkeypatch.setattr(limits, "FORMULA_WORK", 50_000)
    with pytest.raises(InputError, match="too much work"):
        parse("binomial(pi, 5000)")
    assert sys.getprofile() is None
    assert parse("binomial(5, 2)") == 10


def test_specs():
    assert assignments("β=0.3, μ=1×10⁻²") == {"beta": sympy.Rational(3, 10), "mu": sympy.Rational(1, 100)}
    assert parse_call("powerlaw(γ=2.5, k_min=2)").keywords == {"gamma": "2.5", "k_min": "2"}
    with pytest.raises(InputError, match="point, not a comma"):
        assignments("beta=0,3")
    for text in ("sqrt(-1)", "mean(2)", "k"):
        with pytest.raises(InputError, match="must be a real number"):
            number("x", text)


def expression(chance, depth):
    if depth == 0:
        return chance.choice([k, kp, lam, I, sympy.Rational(chance.randint(1, 9), chance.randint(1, 4))])
    a, b = expression(chance, depth - 1), expression(chance, chance.randrange(depth))
    return chance.choice([a + b, a * b, a / b, a ** chance.randint(-2, 3), sympy.exp(-a), sympy.sqrt(a) + b])


def test_what_sympy_prints_reads_back():
    chance, point = random.Random(1), {k: 2, kp: 3, lam: sympy.Rational(1, 7), I: sympy.Rational(5, 4)}
    for _ in range(150):
        value = expression(chance, 3)
        assert float(parse(str(value)).xreplace(point)) == pytest.approx(
            float(value.xreplace(point)), rel=1e-12
        )


PIECES = [
    *"kγ0129e+-*/^²⁻()(){}<>⟨|,=!%√½_\\\0٣",
    "k′",
    ".5",
    "1e9",
    "pi",
    "exp(",
    "log(",
    "max(",
    "zeta(",
    "P(",
]


@pytest.mark.parametrize("read", [kernel, parse_call, assignments, lambda text: number("x", text)])
def test_no_text_gives_a_traceback(read):
    chance, refusals = random.Random(1), []
    for _ in range(2000):
        try:
            read(chance.choice(["", "a=", "f("]) + "".join(chance.choices(PIECES, k=chance.randrange(1, 8))))
        except InputError as error:
            refusals.append(str(error))
    assert len(refusals) < 2000
    assert all("\n" not in message for message in refusals)
