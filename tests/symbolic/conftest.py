import functools

import pytest

from epitheory import Model
from epitheory.symbolic.derive import run as catalogue
from epitheory.symbolic.derive.steps import Sheet


@pytest.fixture(scope="session")
def sheet_of():
    """Each derivation's sheet, written once. Those for any model analyse SIRS."""

    @functools.cache
    def write(name):
        sheet = Sheet()
        arguments = (Model("sirs"), [], {}) if name in catalogue.any_model.ENTRIES else ()
        list(catalogue.ENTRIES[name](sheet, *arguments) or ())
        return sheet

    return write


@pytest.fixture(scope="session")
def derived(sheet_of):
    return lambda name: catalogue._finished(name, sheet_of(name))
