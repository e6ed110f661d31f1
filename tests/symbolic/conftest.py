import functools

import pytest

from epitheory.symbolic.derive import general
from epitheory.symbolic.derive import run as catalogue
from epitheory.symbolic.derive.steps import Sheet
from epitheory.symbolic.network.request import Request

PROBLEMS = {
    "equations": ("seir", "edge", "poisson(mean=z)", None),
    "growth-rate": ("seir", "edge", "poisson(mean=z)", None),
    "final-size": ("sir", "edge", "poisson(mean=z)", None),
    "near-threshold": ("sis", "annealed", "powerlaw(gamma=gamma, kmin=m)", None),
    "eigenvalue": (None, None, "poisson(mean=z, kmin=1)", "q(kp)*(1 + c*(1/k - 1/<k>)*(1/kp - 1/<k>))"),
    "generating-function": (None, None, "formula(k^-alpha*exp(-k/kappa))", None),
}


@pytest.fixture(scope="session")
def written():
    """Each derivation's sheet, written once. Those for any model take SIRS, or one of `PROBLEMS`."""

    @functools.cache
    def write(name):
        sheet = Sheet()
        if name in catalogue.FIXED:
            catalogue.FIXED[name](sheet)
            return sheet, None
        *_, solver = general.write(sheet, name, Request.of(*PROBLEMS.get(name, ("sirs", None, None, None))))
        return sheet, solver

    return write


@pytest.fixture(scope="session")
def sheet_of(written):
    return lambda name: written(name)[0]


@pytest.fixture(scope="session")
def derived(written):
    return lambda name: catalogue.finished(name, *written(name))
