"""Proofs of random kernels against eigenvalues from separate code, and regions against single points."""

import itertools
import os
import random

import numpy as np
import pytest
import sympy
from scipy.special import logsumexp

import epitheory as et
from epitheory.notation.asymptotics.cases import Unknown
from epitheory.notation.symbols import k, kc, kp
from epitheory.spectral.proofs.prover import prove, uses
from epitheory.spectral.proofs.subject import Subject
from epitheory.studies.check.regions import KINDS

DRAWS = int(os.environ.get("EPITHEORY_DRAWS", "40"))
SMOOTH = ["k + kp", "max(k, kp)", "min(k, kp)", "1 + k*kp", "k^2 + kp^2", "k/kp + kp/k", "sqrt(k) + sqrt(kp)"]
SMOOTH += [
    "1 + k*kp/kc",
    "log(2 + k + kp)",
    "min(k, kp)^2 + max(k, kp)",
    "1 + log(k/kp)^2",
    "5 + k*kp*(k + kp)",
]
ROUGH = [
    "1 + abs(k - kp)",
    "1 + (k - kp)^2",
    "exp(abs(k - kp)/7)",
    "1 + delta(k, kp)*k^2",
    "exp(log(k/kp)^2)",
]
ROUGH += ["1 + (k <= 2*kp)*(kp <= 2*k)*k*kp", "exp(sqrt(abs(k - kp)))", "2 + sin(k + kp)", "exp(k*kp/50)"]
LIGHT = ["poisson(mean=3)", "exponential(rate=0.2)", "formula(exp(-sqrt(k)))", "formula(exp(-log(k)^2))"]


def weight(draw, parts, depth=2):
    if depth == 0 or draw.random() < 0.4:
        return f"({draw.choice(parts)})^({draw.choice([-2, -1, -1, -0.5, -0.25, 0.5, 1])})"
    frame = draw.choice(["({} + {})", "{}*{}", "min({}, {})", "max({}, {})", "1/({} + {})"])
    return frame.format(weight(draw, parts, depth - 1), weight(draw, parts, depth - 1))


def power_law(draw):
    gamma, logs = draw.choice([2.25, 2.5, 3, 3.25, 3.5, 4, 4.5, 5, 6.5]), draw.choice([0, 0, 0, 1, -2])
    return f"formula(k^-{gamma}*log(k + 1)^{logs}, kmin={draw.choice([1, 2, 3])})"


def eigenvalues(ensemble, cutoff):
    """Return Λ and B, with the degrees above 30 in bins, and the scaling found by plain iteration."""
    edges = np.append(np.arange(ensemble.degrees.kmin, 31), np.geomspace(31, cutoff, int(3 * np.log(cutoff))))
    degrees = np.sqrt(edges[:-1] * np.maximum(edges[1:] - 1, edges[:-1]))
    ends = np.log(sympy.lambdify(k, ensemble.degrees.weight)(degrees) * degrees * np.diff(edges))
    with np.errstate(over="ignore"):
        logs = np.log(
            sympy.lambdify((k, kp, kc), ensemble.kernel.weight)(*np.meshgrid(degrees, degrees), cutoff)
        )
    x = ends / 2
    for _ in range(3_000):
        x, before = (x + ends - logsumexp(logs + x, axis=1)) / 2, x
        if np.abs(x - before).max() < 1e-5:
            break
    share = np.exp(logs + (x - ends / 2) + (x - ends / 2)[:, None])
    return [np.linalg.eigvalsh(share * np.sqrt(np.outer(d, d)))[-1] for d in (degrees, degrees - 1)]


@pytest.mark.parametrize("seed", range(DRAWS))
def test_a_proof_agrees_with_the_eigenvalues(seed):
    draw = random.Random(seed)
    ensemble = et.Ensemble(power_law(draw), f"affinity({weight(draw, SMOOTH)})")
    subject = Subject(ensemble.kernel, ensemble.degrees)
    if not any(proofs := [prove(subject, matrix) for matrix in ("connectivity", "branching")]):
        pytest.skip("no theorem applies")
    slopes = np.log10(np.divide(eigenvalues(ensemble, 1e30), eigenvalues(ensemble, 1e20))) / 10
    for proof, slope in zip(proofs, slopes, strict=True):
        if proof and not proof.diverges:
            assert slope < 0.015, ensemble
        elif proof:
            # Logarithms add to the slope, and the bound's own are known.
            own = float(
                proof.bound.lower.log_at(np.log(1e30)) - proof.bound.lower.log_at(np.log(1e20))
            ) / np.log(1e10)
            assert slope > own - 0.03, ensemble
            assert proof.exponent is None or slope == pytest.approx(float(proof.exponent), abs=0.1), ensemble


@pytest.mark.parametrize("seed", range(2 * DRAWS))
def test_no_lower_bound_outgrows_an_upper_one(seed):
    draw = random.Random(seed)
    degrees = draw.choice(LIGHT) if seed % 3 == 0 else power_law(draw)
    ensemble = et.Ensemble(degrees, f"affinity({weight(draw, SMOOTH + 2 * ROUGH)})")
    subject = Subject(ensemble.kernel, ensemble.degrees)
    bounds = [use.bound for use in uses(subject, "branching")]
    assert all(bound.checked() for bound in bounds)
    for low, high in itertools.product(bounds, repeat=2):
        if low.lower and high.upper:
            try:
                assert (low.lower.size / high.upper.size).trend() <= 0, ensemble
            except Unknown:
                continue


@pytest.mark.parametrize("seed", range(DRAWS // 8))
def test_regions_part_the_plane_and_agree_with_single_points(seed):
    draw = random.Random(seed)
    degrees = f"powerlaw(gamma=GAMMA, kmin={draw.choice([1, 2])})"
    kernel = f"affinity(({draw.choice(SMOOTH + ROUGH[:2])})^(POWER)*{weight(draw, SMOOTH, 0)})"
    specs = (spec.replace("GAMMA", "gamma").replace("POWER", "a") for spec in (degrees, kernel))
    regions = et.check(et.Ensemble(*specs), assume="gamma > 2, a real").regions
    # Quarters put many points on the borders.
    for gamma, a in draw.sample(list(itertools.product(range(9, 24), range(-8, 5))), 12):
        ensemble = et.Ensemble(degrees.replace("GAMMA", f"{gamma}/4"), kernel.replace("POWER", f"{a}/4"))
        point = dict(
            zip(sympy.symbols("gamma a", real=True), (sympy.S(gamma) / 4, sympy.S(a) / 4), strict=True)
        )
        for model, matrix in (("sis", "connectivity"), ("sir", "branching")):
            (kind,) = (kind for kind in KINDS if getattr(regions[model], kind).subs(point))
            proof = prove(Subject(ensemble.kernel, ensemble.degrees), matrix)
            if proof and kind != "undecided":
                assert kind == ("vanishes" if proof.diverges else "survives"), (ensemble, model)
            exponent = (
                regions[model].exponent.subs(point)
                if kind == "vanishes" and regions[model].exponent
                else None
            )
            if proof and proof.exponent is not None and exponent not in (None, sympy.nan):
                assert exponent == proof.exponent, (ensemble, model)
