"""The public calls, the command line, and the child process."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
import sympy

from epitheory import InputError, processes, verify

# True, but sympy takes minutes to multiply it out.
STUCK = "(a + b + c + d + f)^200 = (a^2 + 2*a*(b + c + d + f) + (b + c + d + f)^2)^100"


def test_sympy_input():
    x, t, beta = sympy.symbols("x t beta")
    y, i = sympy.Symbol("y", real=True), sympy.Function("i")
    assert verify(sympy.Eq(sympy.sqrt(x**2), x))
    assert verify(sympy.Eq(sympy.sqrt(x**2), -x), assume=x < 0)
    assert verify(sympy.Eq(sympy.sqrt(x**2), x), assume=sympy.Q.real(x)).counterexample["x"] < 0
    assert verify(sympy.Eq(sympy.sqrt(y**2), y)).counterexample["y"] < 0
    assert verify(sympy.Eq(i(t), 1 / (1 + 0.1 * sympy.exp(-beta * t))), model="si")
    assert verify(sympy.Eq(i(t).diff(t), beta * i(t) * (1 - i(t))), model="si")
    assert verify(sympy.Eq(sympy.Piecewise((1, x < 10**9), (2, True)), 1)).status == "refuted"
    assert verify(sympy.Eq(sympy.Piecewise((1, sympy.Eq(x, 7)), (x - 6, True)), x - 6))
    assert verify("x^2 = 4", assume={"x": 2})
    with pytest.raises(InputError, match="evaluate=False"):
        verify(sympy.Eq(x, x))


def test_the_time_limit_holds_in_a_thread():
    with ThreadPoolExecutor(1) as pool:
        answer = pool.submit(verify, STUCK, time_limit=0.5).result(timeout=120)
    assert answer.status == "undecided"
    assert "time limit" in answer.reason
    assert not processes._idle
    assert verify("x = x")


def test_an_interrupt_kills_the_child(monkeypatch):
    children = []

    def interrupted(child, call, deadline):
        children.extend(child._executor._processes)
        raise KeyboardInterrupt

    monkeypatch.setattr(processes, "_receive", interrupted)
    with pytest.raises(KeyboardInterrupt):
        verify(STUCK)
    assert not psutil.pid_exists(children[0])


@pytest.mark.skipif(not os.path.isdir("/proc/self"), reason="needs /proc to watch a process")
def test_the_child_does_not_outlive_a_killed_parent():
    code = (
        "from epitheory import processes, verify; verify('x = x');"
        f"print(*processes._idle[0]._executor._processes, flush=True); verify({STUCK!r}, time_limit=600)"
    )
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE) as parent:
        child = int(parent.stdout.readline())
        time.sleep(0.3)
        parent.send_signal(signal.SIGKILL)

    def running():
        try:
            with open(f"/proc/{child}/stat") as status:
                return status.read().split()[2] != "Z"
        except OSError:
            return False

    deadline = time.monotonic() + 60
    while running() and time.monotonic() < deadline:
        time.sleep(0.05)
    assert not running()


@pytest.mark.parametrize(
    ("arguments", "status", "word"),
    [
        (["-x - h = -(x + h)"], 0, "proved"),
        (["i(t) = 1/(t + 10)", "--model", "sis", "--set", "beta=1,mu=1"], 0, "proved"),
        (["sqrt((b - m)^2) = b - m", "--assume", "b < m"], 1, "refuted"),
        (["floor(x) + floor(x + 1/2) = floor(2x)"], 3, "undecided"),
    ],
)
def test_the_verify_command(cli, arguments, status, word):
    outcome = cli("verify", *arguments, "--json")
    assert (outcome.status, outcome.json["status"]) == (status, word)
    assert (outcome.json["counterexample"] is not None) == (word == "refuted")


def test_the_derive_command(cli):
    names = [entry["name"] for entry in cli("derive", "--list", "--json").json["derivations"]]
    assert {"sis-solution", "r0", "misprint-modes"} <= set(names)
    data = cli("derive", "r0", "--model", "seir", "--json").json
    assert (data["result"], data["latex"]) == ("beta/mu", r"\frac{\beta}{\mu}")
    assert {step["kind"] for step in data["steps"]} == {"assumption", "exact"}
    assert cli("derive", "sir-final-size", "--set", "R0=2", "--json").json["value"] == pytest.approx(
        0.79681213
    )
    assert cli("derive", "si-solution", "--latex").out.startswith(r"\documentclass")
    assert "for all a, b and any P(k)" in cli("derive", "kernel", "--kernel", "assortative(a*b)").out
    assert cli("derive", "kernel", "--kernel", "q(kp) + a*delta(k, kp)").status == 1


@pytest.mark.parametrize(
    "arguments",
    [
        ["derive"],
        ["derive", "sis-solutoin"],
        ["derive", "si-solution", "--model", "sir"],
        ["derive", "si-solution", "--degrees", "poisson(mean=4)"],
        ["derive", "si-solution", "--set", "name=1"],
        ["verify", "x = (x"],
        ["verify", "x = x", "--time-limit", "0"],
        ["verify", "x = x", "--model", "sri"],
    ],
)
def test_bad_input_gives_one_line(cli, arguments):
    outcome = cli(*arguments)
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1)
