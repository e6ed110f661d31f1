"""What the tests of derivations and of claims on networks share."""

from epitheory.symbolic.verify.on_networks import decide_with

POISSON, REGULAR, POWER = "poisson(mean=z)", "regular(k=n)", "powerlaw(gamma=g, kmin=m)"
CUT, TWO = "formula(k^-a*exp(-k/kappa))", "formula(p*delta(k, a) + (1 - p)*delta(k, b))"
ASSORTATIVE = "assortative(alpha=alpha)"
STAGES = "S + I -> 2 I : beta; S + J -> I + J : beta; I -> J : 2*mu; J -> R : 2*mu"


def answer(claim, model=None, theory=None, degrees=None, kernel=None, assume=()):
    *_, last = decide_with([claim], list(assume), (model, theory, degrees, kernel))
    return last


INFLATED = "formula(w*delta(k, 0) + (1 - w)*exp(-z)*z^k/factorial(k), kmin=0)"
