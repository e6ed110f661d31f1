"""The analysis of any reactions. Each entry yields whenever the sheet holds an answer worth returning."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import sympy

from epitheory.errors import InputError, NumericalError
from epitheory.model import Model
from epitheory.model.kinetics import Kinetics
from epitheory.model.roles import contacts
from epitheory.model.values import require_mixed_names
from epitheory.notation.symbols import symbol
from epitheory.symbolic.derive.catalogue.endemic import endemic_states
from epitheory.symbolic.derive.operations import R0, k1, k2, largest, same, samples, slope
from epitheory.symbolic.derive.steps import Sheet
from epitheory.symbolic.reproduction import (
    Endless,
    NextGeneration,
    State,
    healthy_state,
    next_generation,
    reproduction_number,
)


def _label(name: str, kinetics: Kinetics) -> sympy.Symbol:
    """Return the symbol of that name, with a suffix if the model already uses the name."""
    taken = {*kinetics.model.compartments, *kinetics.model.parameters}
    return symbol(f"{name}_gen" if name in taken else name)


def _equations(sheet: Sheet, model: Model) -> Kinetics:
    kinetics = Kinetics(model)
    kinetics.require_timeless("derive")
    sheet.notes += [*model.notes, *kinetics.notes]
    net = sum(sum(flow.change.values()) * flow.flux for flow in kinetics.flows)
    for x, rate in kinetics.rates.items():
        rest = sum(kinetics.rates.values()) - rate
        sentence = (
            "In a well-mixed population each reaction goes at its rate times its reactants."
            if x == kinetics.states[0]
            else "and"
        )
        sheet.assume(
            sentence,
            slope(x),
            rate,
            "the rates add up to births less deaths",
            lambda e, rest=rest: same(e + rest, net),
        )
    return kinetics


def _conserved(sheet: Sheet, kinetics: Kinetics) -> None:
    for number, quantity in enumerate([*kinetics.totals, *kinetics.integrals], 1):

        def constant(e: sympy.Expr) -> bool:
            return e.has(*kinetics.states) and same(kinetics.along(e), 0)

        sheet.exact(
            "This is conserved.", symbol(f"H_{number}"), quantity, "its time derivative is zero", constant
        )
    if not kinetics.totals:
        sheet.notes.append("no sum of compartments is conserved")


def _generation(
    sheet: Sheet, kinetics: Kinetics, infected: list[str], state: dict[str, sympy.Expr]
) -> tuple[NextGeneration, sympy.Expr]:
    found = next_generation(kinetics, infected, state)
    ill, free = found.infected, found.state
    sheet.notes += found.notes
    everyone = sympy.Matrix([kinetics.states])
    whole = not state and same(sum(free.values()), kinetics.size)

    def disease_free(e: sympy.Matrix) -> bool:
        at = dict(zip(kinetics.states, e, strict=True))
        still = kinetics.states if found.steady else ill
        return all(at[x] == 0 for x in ill) and all(same(kinetics.rates[x].xreplace(at), 0) for x in still)

    size = f", with a population of {kinetics.size}" if whole else ""
    sentence = (
        f"The infected compartments are {', '.join(map(str, ill))}. Before the infection comes, the state is "
        f"{'as given' if state else 'steady'}{size}."
    )
    check = "no infection appears" + (", and every rate is zero" if found.steady else "")
    sheet.assume(sentence, everyone, everyone.xreplace(free), check, disease_free)
    jacobian = sympy.Matrix([kinetics.rates[x] for x in ill]).jacobian(ill).xreplace(free)
    check = "F - V is the Jacobian of the infected compartments"
    sheet.exact(
        "Near that state, new infections come at the rates",
        _label("F", kinetics),
        found.new,
        check,
        lambda e: same(e - found.other, jacobian),
    )
    sheet.exact(
        "and the infected move on, recover or die at the rates",
        _label("V", kinetics),
        found.other,
        check,
        lambda e: same(found.new - e, jacobian),
    )
    number, matrix = reproduction_number(found), found.matrix
    sheet.exact(
        "The next-generation matrix F V^-1 is",
        _label("K", kinetics),
        matrix,
        "K V = F",
        lambda e: same(e * found.other, found.new),
    )
    rows = [n for n in range(len(ill)) if not matrix[n, :].is_zero_matrix]
    core = matrix.extract(rows, rows)

    def is_largest(e: sympy.Expr) -> bool:
        roots = (core - x * sympy.eye(len(rows)) for x in sympy.Max.make_args(e))
        exact = e.has(sympy.Float) or all(same(shifted.det(method="berkowitz"), 0) for shifted in roots)
        return exact and all(
            np.isclose(abs(np.linalg.eigvals(both[1:, 1:])).max(initial=0), both[0, 0], rtol=1e-4, atol=0)
            for both in samples(sympy.diag(e, core), 16)
        )

    if number.has(sympy.Float):
        check = "a numerical eigensolver agrees with this root of the characteristic polynomial"
        sheet.approximate("R0 is its largest eigenvalue.", R0, number, check, is_largest)
    else:
        check = "the characteristic polynomial is zero there, and no eigenvalue is larger at sample points"
        sheet.exact("R0 is its largest eigenvalue.", R0, number, check, is_largest)
    if isinstance(number, sympy.Max):
        sheet.notes.append("infections spread in separate groups, and R0 is the largest of theirs")
    return found, number


def _on_network(sheet: Sheet, kinetics: Kinetics, found: NextGeneration, number: sympy.Expr) -> None:
    """Write the threshold of the annealed theory, where each contact is made along each of k edges."""
    require_mixed_names(kinetics.model)
    meetings = contacts(kinetics)
    if not kinetics.one_kind or any(sorted(flow.change.values()) != [-1, 1] for flow in meetings):
        raise InputError(
            "the model has no threshold on a network: its compartments are not states of one kind of node"
        )
    c = sympy.Matrix(2, 2, sympy.symbols("c0:4", cls=sympy.Dummy))
    copies = [{x: sympy.Dummy() for x in kinetics.states} for _ in range(2)]
    rates = []
    for row, own in enumerate(copies):
        rate = dict.fromkeys(kinetics.states, sympy.S.Zero)
        for flow in kinetics.flows:
            flux = flow.flux.xreplace(own)
            if flow in meetings:
                source = min(flow.change, key=flow.change.__getitem__)
                flux = own[source] * sum(
                    c[row, n] * (flow.flux / source).xreplace(copies[n]) for n in range(2)
                )
            rate = {x: e + flow.change.get(x, 0) * flux for x, e in rate.items()}
        rates.append(rate)
    free = {copy[x]: value for copy in copies for x, value in found.state.items()}
    jacobian = sympy.Matrix([rate[x] for rate in rates for x in found.infected]).jacobian(
        [copy[x] for copy in copies for x in found.infected]
    )
    product = sympy.kronecker_product
    steady = all(same(e.xreplace(free), 0) for rate in rates for e in rate.values())
    if not steady or not same(
        jacobian.xreplace(free), product(c, found.new) - product(sympy.eye(2), found.other)
    ):
        raise InputError(
            "the model's threshold on a network is not set by Lambda_m alone: contacts do more than "
            "start infections, or infections start without one"
        )
    sentence = (
        "On an annealed ensemble, let each contact's rate times the population's size be its rate per "
        "edge. The next-generation matrix is then the Kronecker product of C = k P(k'|k) and K, with the "
        "largest eigenvalue"
    )
    check = "the equations of two classes have that Jacobian, and a single class with k = 1 gives R0"
    scaled = sheet.exact(
        sentence,
        symbol("R0_network"),
        largest * number,
        check,
        lambda e: same(e.xreplace({largest: 1}), number) and same(e.diff(largest), number),
    )
    per_edge = sorted(set().union(*(f.flux.free_symbols for f in meetings)) - set(kinetics.states), key=str)
    proportional = [x for x in per_edge if not sympy.cancel(number / x).has(x) and x != kinetics.size]
    x = next(
        (x for x in proportional if x.name.startswith(("beta", "b"))),
        proportional[0] if len(proportional) == 1 else largest,
    )
    value = sympy.factor(x / scaled) if x != largest else 1 / number
    name = symbol("Lambda_c" if x == largest else f"{x}_c")
    sheet.exact(
        f"An epidemic is possible when {x} is above",
        name,
        value,
        "R0 on the network is 1 there",
        lambda e: same(scaled.xreplace({x: e}), 1),
    )
    sheet.conclude()
    if x != largest:
        sentence = "Without correlations Lambda_m = <k^2>/<k>, as uncorrelated-eigenvalue shows."
        plain = {largest: k2 / k1}
        sheet.exact(
            sentence,
            symbol(f"{x}_uncorrelated"),
            value.xreplace(plain),
            "R0 on the network is 1 there",
            lambda e: same(scaled.xreplace(plain | {x: e}), 1),
        )
        sheet.conclude()


def r0(sheet: Sheet, model: Model, infected: list[str], state: dict[str, sympy.Expr]) -> Iterator[None]:
    """R0 of any model, by the next-generation matrix."""
    try:
        _generation(sheet, _equations(sheet, model), infected, state)
        sheet.conclude()
    except Endless as error:
        sheet.notes.append(str(error))
    yield


def threshold(
    sheet: Sheet, model: Model, infected: list[str], state: dict[str, sympy.Expr]
) -> Iterator[None]:
    """The threshold of any model on an annealed ensemble."""
    kinetics = _equations(sheet, model)
    _on_network(sheet, kinetics, *_generation(sheet, kinetics, infected, state))
    yield


def endemic(sheet: Sheet, model: Model, infected: list[str], state: dict[str, sympy.Expr]) -> Iterator[None]:
    """The endemic states of any model, where they have a closed form."""
    kinetics = _equations(sheet, model)
    try:
        found = next_generation(kinetics, infected, state)
        ill, free = found.infected, found.state
    except Endless:
        ill, free = healthy_state(kinetics, infected, state)
    endemic_states(sheet, kinetics, ill, free)
    yield


def analysis(sheet: Sheet, model: Model, infected: list[str], state: dict[str, sympy.Expr]) -> Iterator[None]:
    """All of it for any model: equations, conserved quantities, R0, threshold and endemic states."""
    kinetics = _equations(sheet, model)
    _conserved(sheet, kinetics)
    try:
        found, number = _generation(sheet, kinetics, infected, state)
    except Endless as error:
        sheet.notes.append(str(error))
        yield from _endemic(sheet, kinetics, *healthy_state(kinetics, infected, state))
        return
    sheet.conclude()
    try:
        _on_network(sheet, kinetics, found, number)
    except InputError as error:
        sheet.notes.append(str(error))
    yield from _endemic(sheet, kinetics, found.infected, found.state)


def _endemic(
    sheet: Sheet, kinetics: Kinetics, infected: tuple[sympy.Symbol, ...], free: State
) -> Iterator[None]:
    yield
    try:
        endemic_states(sheet, kinetics, infected, free)
    except (sympy.polys.polyerrors.BasePolynomialError, NotImplementedError, NumericalError):
        sheet.notes.append("no closed form was found for the endemic states")
    yield


ENTRIES = {"r0": r0, "threshold": threshold, "endemic": endemic, "model": analysis}
