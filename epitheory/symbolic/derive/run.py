"""The catalogue of derivations, one file for each family."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any, overload

import sympy

from epitheory import limits
from epitheory.errors import InputError, NumericalError, unknown
from epitheory.model import Model, as_model
from epitheory.network.ensemble import Ensemble
from epitheory.notation import as_expression, parse, split
from epitheory.notation.symbols import kc, symbol
from epitheory.processes import run_timed
from epitheory.spectral.perron import perron
from epitheory.symbolic.derive.catalogue import (
    any_model,
    assortative,
    correlated,
    degree_based,
    graphs,
    misprints,
    mixed,
    physical_kernel,
    scale_free,
)
from epitheory.symbolic.derive.derivation import Catalogue, Derivation
from epitheory.symbolic.derive.steps import Sheet

_FAMILIES = (
    mixed,
    degree_based,
    scale_free,
    correlated,
    assortative,
    physical_kernel,
    graphs,
    misprints,
    any_model,
)
ENTRIES: dict[str, Callable[..., Any]] = {
    name: e for family in _FAMILIES for name, e in family.ENTRIES.items()
}


def _title(name: str) -> str:
    return str(ENTRIES[name].__doc__ or name).splitlines()[0].rstrip(".")


def _finished(name: str, sheet: Sheet) -> Derivation:
    parts = tuple(sheet.steps), tuple(sheet.formulas), sheet.status, tuple(sheet.notes), sheet.defaults
    return Derivation(name, _title(name), *parts, _needs_edges=sheet.needs_edges)


def analyse(name: str, *arguments: Any) -> Iterator[Derivation]:
    """Yield a model's derivation as far as it has come. This runs in the child process."""
    sheet = Sheet()
    for _ in ENTRIES[name](sheet, *arguments):
        yield _finished(name, sheet)


def _of_model(name: str, model: Model | str | None, infected: Any, state: Any) -> Derivation:
    if model is None:
        raise InputError(
            f"{name} needs a model: --model 'S + I -> 2 I : beta; I -> R : mu', or a name such as seir"
        )
    if isinstance(infected, str):
        infected = infected.replace(",", " ").split()
    if isinstance(state, str):
        pairs = [part.partition("=") for part in split(state, ",;") if part]
        if not all(sign for _, sign, _ in pairs):
            raise InputError("give the disease-free state as in 'S=N, R=0'")
        state = {left.strip(): parse(right) for left, _, right in pairs}
    if not isinstance(state, Mapping | None) or not isinstance(infected, list | tuple | set | None):
        raise InputError(
            "give the infected compartments as in 'E, I', and the disease-free state as in 'S=N'"
        )
    given = {str(key): as_expression(value) for key, value in (state or {}).items()}
    arguments = (name, as_model(model), [str(x) for x in infected or ()], given)
    found, finished = run_timed(__name__, "analyse", arguments, limits.DERIVE_SECONDS)
    late = f"sympy did not finish within {limits.DERIVE_SECONDS} s"
    if found is None:
        raise NumericalError(late)
    notes = found.notes if finished else (*found.notes, f"the endemic states are left out: {late}")
    return replace(found, notes=notes, _model=as_model(model))


def _on_ensemble(found: Derivation, ensemble: Ensemble) -> Derivation:
    """Take the moments, and the largest eigenvalue, from an ensemble."""
    values, notes, eigenvalue = found._values, found.notes, symbol("Lambda_m")
    if eigenvalue.name in found.symbols and eigenvalue not in values:
        classes = ensemble.at(float(values[kc]) if kc in values else None)
        values = values | {eigenvalue: sympy.Rational(repr(perron(classes, "connectivity")[0].value))}
        notes = (*notes, f"Lambda_m is that of {ensemble.label}, in floating point")
    elif ensemble.kernel.label != "uncorrelated":
        raise InputError(f"{found.name} does not depend on a kernel; leave it out")
    elif not any(name.startswith("mean_k") for name in found.symbols):
        raise InputError(f"{found.name} does not take degrees; its symbols are {', '.join(found.symbols)}")
    kernel = None if ensemble.kernel.label == "uncorrelated" else ensemble.kernel
    return replace(found, notes=notes, _values=values, _degrees=ensemble.degrees, _kernel=kernel)


@overload
def derive() -> Catalogue: ...


@overload
def derive(
    name: str | None = None,
    model: Model | str | None = None,
    *,
    infected: Any = None,
    disease_free: Any = None,
    degrees: Any = None,
    kernel: Any = None,
    **values: Any,
) -> Derivation: ...


def derive(
    name: str | None = None,
    model: Model | str | None = None,
    *,
    infected: Any = None,
    disease_free: Any = None,
    degrees: Any = None,
    kernel: Any = None,
    **values: Any,
) -> Derivation | Catalogue:
    """Derive a formula step by step, each step checked. Without a name or a model, list the catalogue.

    Parameters
    ----------
    name
        An entry of the catalogue. ``r0``, ``threshold``, ``endemic`` and ``model`` analyse any `model`.
    model
        A `Model`, a built-in name, or reactions, which may hold births and deaths.
    infected, disease_free
        Such as ``"E, I"`` and ``"S=N"``, for when the reactions leave them open.
    degrees, kernel
        The kernel to prove physical, or the ensemble (cut off at ``kc``) that supplies moments and Lambda_m.
    **values
        Numbers to put into the result; ``lam`` stands for lambda.

    Examples
    --------
    >>> derive("r0", model="seir").result
    'beta/mu'
    >>> derive("sis-solution", beta=1, mu=1, i0=0.1).result
    '1/(t + 10)'
    """
    if name is None and model is None:
        if values or any(given is not None for given in (infected, disease_free, degrees, kernel)):
            raise InputError("name the derivation; derive() or --list shows the names")
        return Catalogue({entry: _title(entry) for entry in ENTRIES})
    name = "model" if name is None else str(name).strip().lower().replace("_", "-")
    if name not in ENTRIES:
        raise unknown("derivation", name, ENTRIES)
    if isinstance(degrees, Ensemble) and kernel is None:
        degrees, kernel = degrees.degrees, degrees.kernel
    if name in any_model.ENTRIES:
        found = _of_model(name, model, infected, disease_free)
    elif any(given is not None for given in (model, infected, disease_free)):
        raise InputError(f"{name} has its own model; only {', '.join(any_model.ENTRIES)} take one")
    else:
        sheet = Sheet()
        ENTRIES[name](sheet, *((degrees, kernel) if name == "kernel" else ()))
        found = _finished(name, sheet)
    found = replace(found, _values=found._read(values))
    if name != "kernel" and (degrees is not None or kernel is not None):
        found = _on_ensemble(found, Ensemble(degrees, kernel))
    _ = found.expression  # values outside the formula's range are refused now, and not when it is printed
    return found
